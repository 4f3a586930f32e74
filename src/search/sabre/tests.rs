use std::collections::BTreeSet;

use crate::fault::{Instance, Scenario, Sensor};
use crate::flight::Phase;
use crate::search::testing::{Toy, letters, scenario};
use crate::search::{SabreOrder, SearchOptions, StrategyName, parse_kinds};
use crate::time::Millis;

fn sabre(sabre_order: SabreOrder) -> SearchOptions {
    SearchOptions { strategy: StrategyName::Sabre, sabre_order, ..Default::default() }
}

fn at_first_transition(toy: &Toy, options: &SearchOptions) -> Vec<Scenario> {
    let first =
        |scenario: &Scenario| scenario.faults().iter().all(|fault| fault.time == toy.transitions[0].time);
    toy.search(options, 1100).into_iter().take_while(first).collect()
}

#[test]
fn the_literal_order_is_the_papers_worked_example() {
    let flown = letters(&Toy::of_the_paper().search(&sabre(SabreOrder::Paper), 100));
    assert_eq!(flown[..9], ["G1", "B1", "B1 G1", "G2", "B2", "B2 G2", "G4", "B4", "B4 G4"]);
    // Then the safe flights with more faults at their transitions, and the moments one step on.
    assert_eq!(flown[9..13], ["G1 B2", "G1 B4", "B1 G2", "B1 G4"]);
    assert!(
        flown.iter().position(|flight| flight == "G3") > flown.iter().position(|flight| flight == "G2 B4")
    );
    assert_eq!(flown.len(), 6 * 6 - 1, "each sensor fails at one of five steps, or never");
}

#[test]
fn symmetry_leaves_five_ways_to_fail_three_compasses() {
    let toy = Toy::new([0, 0, 3, 0, 0, 0], &[(1, Phase::Takeoff)], 3);
    let instances = |scenario: &Scenario| scenario.faults().iter().map(|fault| fault.instance.0).collect();
    let sets: Vec<Vec<u8>> =
        at_first_transition(&toy, &sabre(SabreOrder::Paper)).iter().map(instances).collect();
    assert_eq!(sets, [vec![0], vec![1], vec![0, 1], vec![1, 2], vec![0, 1, 2]]);
    let unpruned = SearchOptions { symmetry_pruning: false, ..sabre(SabreOrder::Paper) };
    assert_eq!(at_first_transition(&toy, &unpruned).len(), 7);
}

#[test]
fn a_found_bug_prunes_the_sets_that_hold_it() {
    let mut toy = Toy::copter();
    assert_eq!(at_first_transition(&toy, &sabre(SabreOrder::Paper)).len(), 767);
    toy.breaks =
        |scenario| scenario.faults().iter().find(|fault| fault.sensor == Sensor::Gps).map(|gps| gps.time);
    assert_eq!(at_first_transition(&toy, &sabre(SabreOrder::Paper)).len(), 767 / 2 + 1);
    let unpruned = SearchOptions { found_bug_pruning: false, ..sabre(SabreOrder::Paper) };
    assert_eq!(at_first_transition(&toy, &unpruned).len(), 767);
}

#[test]
fn the_default_order_takes_singles_then_whole_sensors_then_both_sides() {
    let toy = Toy::copter();
    let flown = toy.search(&sabre(SabreOrder::Spread), 200);
    let (singles, wholes) = (9 * 13, 3 * 13);
    for time in toy.transitions.iter().map(|transition| transition.time) {
        for (sensor, Instance(index)) in toy.catalogue.devices().filter(|device| device.1 < Instance(2)) {
            assert!(flown[..singles].contains(&scenario(&format!("{sensor}:{index}@{time}"))));
        }
        for sensor in ["gyro", "accel", "compass"] {
            assert!(flown[singles..singles + wholes].contains(&scenario(&format!("{sensor}:all@{time}"))));
        }
    }
    assert!(flown.contains(&scenario("gps:0@39s")) && flown.contains(&scenario("gps:0@42s")));
}

#[test]
fn users_choose_the_steps_and_the_kinds() {
    let kinds = parse_kinds("stuck,scale").unwrap();
    let options = SearchOptions { steps: vec![Millis(70)], kinds, ..sabre(SabreOrder::Spread) };
    let flown = Toy::copter().search(&options, 1000);
    for faults in ["gps:0@39.93s=stuck", "gyro:0@40.07s=scale", "baro:0@40.14s=stuck"] {
        assert!(flown.contains(&scenario(faults)), "{faults}");
    }
    assert!(
        flown.iter().flat_map(Scenario::faults).all(|fault| fault.kind.check(fault.sensor.into()).is_ok())
    );
}

#[test]
fn the_default_order_ends_after_each_scenario_once() {
    let options = SearchOptions { steps: vec![Millis(1)], ..sabre(SabreOrder::Spread) };
    let toy = Toy::new([0, 0, 0, 1, 1, 0], &[(1, Phase::Takeoff), (5, Phase::Land)], 6);
    let flown = toy.search(&options, 100);
    assert_eq!((flown.len(), BTreeSet::from_iter(&flown).len()), (7 * 7 - 1, 7 * 7 - 1));
}
