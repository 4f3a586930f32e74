//! What every built-in strategy must do.

use std::collections::BTreeSet;

use super::testing::Toy;
use super::{SabreOrder, SearchOptions, StrategyName, parse_kinds};
use crate::fault::Sensor;

fn every_strategy() -> impl Iterator<Item = SearchOptions> {
    let paper =
        SearchOptions { strategy: StrategyName::Sabre, sabre_order: SabreOrder::Paper, ..Default::default() };
    StrategyName::ALL
        .into_iter()
        .map(|strategy| SearchOptions { strategy, ..Default::default() })
        .chain([paper])
}

fn fragile_copter() -> Toy {
    let mut toy = Toy::copter();
    toy.breaks = |scenario| {
        scenario.faults().iter().find(|fault| fault.sensor == Sensor::Baro).map(|fault| fault.time)
    };
    toy
}

#[test]
fn none_repeats_a_scenario_or_leaves_the_kinds_allowed() {
    for options in every_strategy() {
        let options = SearchOptions { kinds: parse_kinds("stuck,scale").unwrap(), ..options };
        let flown = fragile_copter().search(&options, 500);
        assert_eq!(BTreeSet::from_iter(&flown).len(), 500, "{}", options.strategy);
        let mut faults = flown.iter().flat_map(|scenario| scenario.faults());
        assert!(faults.all(
            |fault| options.kinds.contains(&fault.kind) && fault.kind.check(fault.sensor.into()).is_ok()
        ));
    }
}

#[test]
fn each_runs_out_in_a_small_space() {
    for options in every_strategy() {
        let count = Toy::of_the_paper().search(&options, 1000).len();
        assert!((1..7 * 7).contains(&count), "{}: {count}", options.strategy);
    }
}

#[test]
fn forecasts_mostly_come_true() {
    let toy = fragile_copter();
    for options in every_strategy() {
        let mut strategy = options.build(toy.space(&options));
        let (mut guesses, mut flown) = (BTreeSet::new(), BTreeSet::new());
        for _ in 0..400 {
            let scenario = strategy.next().unwrap();
            guesses.extend(strategy.forecast(3));
            strategy.observe(&scenario, &toy.fly(&scenario, strategy.needs_trace()));
            flown.insert(scenario);
        }
        let right = guesses.intersection(&flown).count();
        assert!(right >= 360 && guesses.len() <= 600, "{}: {right} of {}", options.strategy, guesses.len());
    }
}
