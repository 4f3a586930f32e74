use std::collections::BTreeSet;

use crate::coverage::Coverage;
use crate::fault::{Fault, Scenario, Sensor};
use crate::flight::{Outcome, Phase};
use crate::search::testing::Toy;
use crate::search::{SearchOptions, StrategyName};
use crate::time::Millis;

fn search(toy: &Toy, budget: usize) -> Vec<Scenario> {
    toy.search(&SearchOptions { strategy: StrategyName::Adaptive, ..Default::default() }, budget)
}

fn start(scenario: &Scenario, sensor: Sensor, index: u8) -> Option<Millis> {
    let is_it = |fault: &&Fault| (fault.sensor, fault.instance.0) == (sensor, index);
    scenario.faults().iter().find(is_it).map(|fault| fault.time)
}

#[test]
fn it_finds_a_window_far_from_any_transition_on_the_last_backup() {
    let mut toy = Toy::copter();
    toy.breaks =
        |scenario| start(scenario, Sensor::Compass, 2).filter(|time| (93_000..97_000).contains(&time.0));
    assert!(search(&toy, 200).iter().any(|scenario| (toy.breaks)(scenario).is_some()));
}

#[test]
fn it_finds_two_faults_in_order_and_flies_them_alone() {
    let mut toy = Toy::copter();
    toy.breaks = |scenario| {
        let (first, second) = (start(scenario, Sensor::Compass, 0)?, start(scenario, Sensor::Accel, 0)?);
        (first < second && second - first < Millis(3000)).then_some(second)
    };
    let flown = search(&toy, 200);
    assert!(flown.iter().any(|scenario| scenario.faults().len() == 2 && (toy.breaks)(scenario).is_some()));
}

#[test]
fn it_stops_spending_on_a_bug_that_it_has_found() {
    let mut toy = Toy::copter();
    toy.breaks = |scenario| start(scenario, Sensor::Gyro, 0);
    let flown = search(&toy, 400);
    let hits =
        |flights: &[Scenario]| flights.iter().filter(|scenario| (toy.breaks)(scenario).is_some()).count();
    assert!(hits(&flown[..50]) > 0 && hits(&flown[200..]) < 20, "{}", hits(&flown[200..]));
}

#[test]
fn without_a_budget_it_reaches_every_scenario() {
    let toy = Toy::new([2, 0, 0, 1, 0, 0], &[(1, Phase::Takeoff), (3, Phase::Land)], 4);
    let flown = search(&toy, 1000);
    assert_eq!((flown.len(), BTreeSet::from_iter(&flown).len()), (5 * 5 * 5 - 1, 5 * 5 * 5 - 1));
}

/// Searches a firmware whose outcomes `alter` changes, with block 7 prized or not.
fn search_altered(is_prized: bool, budget: usize, alter: impl Fn(&Scenario, &mut Outcome)) -> Vec<Scenario> {
    let (toy, options) = (Toy::copter(), SearchOptions::default());
    let mut strategy =
        options.build(toy.space(&options).with_prized_blocks(is_prized.then_some(7).into_iter().collect()));
    let flight = |_| {
        let scenario = strategy.next().unwrap();
        let mut outcome = toy.safe(&scenario);
        alter(&scenario, &mut outcome);
        strategy.observe(&scenario, &outcome);
        scenario
    };
    (0..budget).map(flight).collect()
}

/// How many flights add faults to the first one in which a device failed, as it was up to that failure.
fn built_on(flown: &[Scenario], sensor: Sensor, index: u8) -> usize {
    let (first, time) = flown.iter().find_map(|it| Some((it, start(it, sensor, index)?))).unwrap();
    let stem = |scenario: &Scenario| scenario.before(time + Millis(1));
    flown.iter().filter(|other| *other != first && stem(other) == stem(first)).count()
}

fn runs_code_after(sensor: Sensor, index: u8, blocks: u32) -> impl Fn(&Scenario, &mut Outcome) {
    move |scenario, outcome| {
        let new = start(scenario, sensor, index).map(|time| (7..7 + blocks).map(move |block| (block, time)));
        outcome.coverage = Coverage::of_new_blocks(new.into_iter().flatten());
    }
}

#[test]
fn it_opens_with_each_plain_failure_alone_and_in_mid_flight() {
    let flown = search(&Toy::copter(), 6);
    for sensor in Sensor::ALL {
        let alone = flown.iter().filter(|scenario| scenario.faults().len() == 1);
        assert!(alone.filter_map(|it| start(it, sensor, 0)).any(|time| (52_000..86_000).contains(&time.0)));
    }
}

#[test]
fn it_builds_on_new_code_and_on_a_near_miss_and_on_nothing_else() {
    let nearly_falls = |scenario: &Scenario, outcome: &mut Outcome| {
        outcome.margin = if start(scenario, Sensor::Gps, 0).is_some() { 0.1 } else { 1.0 };
    };
    assert_eq!(built_on(&search_altered(false, 600, |_, _| ()), Sensor::Gps, 0), 0);
    assert!(built_on(&search_altered(false, 600, runs_code_after(Sensor::Gps, 0, 60)), Sensor::Gps, 0) > 0);
    assert!(built_on(&search_altered(false, 600, nearly_falls), Sensor::Gps, 0) > 0);
}

#[test]
fn it_prefers_the_faults_that_lead_to_prized_code() {
    let [plain, prized] = [false, true].map(|is_prized| {
        let flown = search_altered(is_prized, 300, runs_code_after(Sensor::Accel, 1, 1));
        flown[100..].iter().filter(|scenario| start(scenario, Sensor::Accel, 1).is_some()).count()
    });
    assert!(2 * prized > 3 * plain, "{prized} against {plain}");
}

#[test]
fn its_packs_start_all_over_the_flight_and_not_at_the_takeoff() {
    let flown = search(&Toy::copter(), 300);
    let mean_start_ms = flown.iter().map(|scenario| scenario.events()[0].time.0).sum::<u32>() / 300;
    assert!(mean_start_ms > 62_000, "{mean_start_ms}");
}

#[test]
fn it_has_work_for_many_workers_early() {
    let (toy, options) = (Toy::copter(), SearchOptions::default());
    let mut strategy = options.build(toy.space(&options));
    for flown in 0..300 {
        let scenario = strategy.next().unwrap();
        assert!(strategy.forecast(usize::MAX).len() + 1 >= flown.max(24));
        strategy.observe(&scenario, &toy.safe(&scenario));
    }
}
