use std::collections::BTreeSet;

use crate::fault::{Fault, Scenario, Sensor};
use crate::flight::Phase;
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
