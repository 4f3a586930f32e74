//! Shrinking, windows and ranking, against made-up firmware whose bugs are known.

use super::history::{Harm, History};
use super::rank::rank;
use super::shrink::{is_minimal, shrink_all};
use super::window::windows;
use super::{Cause, Problem, Window};
use crate::Result;
use crate::fault::{Instance, Scenario, Sensor};
use crate::monitor::{Verdict, Violation};
use crate::search::testing::{Toy, scenario};
use crate::time::Millis;

const END: Millis = Millis(120_000);

/// Crashes when the primary gyro is lost in the air or both accelerometers are; flies away when
/// the barometer is lost in a short window; lands a little too hard when a compass is lost
/// late; never disarms without a battery monitor.
fn judge(scenario: &Scenario) -> Option<Harm> {
    let lost = |sensor, index, times_ms: std::ops::Range<u32>| {
        let device = (sensor, Instance(index));
        scenario.faults().iter().any(|f| (f.sensor, f.instance) == device && times_ms.contains(&f.time.0))
    };
    let in_the_air = || 45_000..100_000;
    let no_accelerometer = lost(Sensor::Accel, 0, in_the_air()) && lost(Sensor::Accel, 1, in_the_air());
    let (verdict, value) = match () {
        () if lost(Sensor::Gyro, 0, in_the_air()) || no_accelerometer => (Verdict::Crash, 6.0),
        () if lost(Sensor::Baro, 0, 41_000..41_600) => (Verdict::FlyAway, 2.0),
        () if lost(Sensor::Compass, 2, 100_000..101_000) => (Verdict::Crash, 1.1),
        () if lost(Sensor::Battery, 0, in_the_air()) => (Verdict::NoProgress, 9.0),
        () => return None,
    };
    let toy = Toy::copter();
    let mut outcome = toy.unsafe_at(scenario, Millis(110_000), verdict);
    outcome.violation = outcome.violation.map(|violation| Violation { value, limit: 1.0, ..violation });
    Harm::of(scenario, &outcome, &toy.safe(&Scenario::default()), &toy.catalogue, Vec::new)
}

fn fly(batch: &[Scenario]) -> Result<Option<Vec<Option<Harm>>>> {
    Ok(Some(batch.iter().map(judge).collect()))
}

fn campaign<T: AsRef<str>>(texts: impl IntoIterator<Item = T>) -> (Vec<Scenario>, History) {
    let scenarios: Vec<Scenario> = texts.into_iter().map(|text| scenario(text.as_ref())).collect();
    let mut history = History::new();
    scenarios.iter().for_each(|scenario| history.add(scenario.clone(), judge(scenario)));
    (scenarios, history)
}

#[test]
fn only_the_faults_that_matter_are_kept() {
    let (mut found, mut history) = campaign([
        "gps:0@10s gyro:0@60s gyro:1@60s compass:2@70s",
        "compass:0@50s accel:0@55s accel:1@65s baro:0@80s",
    ]);
    shrink_all(&mut found, &mut history, &mut fly, 100).unwrap();
    assert_eq!(found, [scenario("gyro:0@60s"), scenario("accel:0@55s accel:1@65s")]);
    assert!(found.iter().all(|shrunk| is_minimal(shrunk, &history)));
}

#[test]
fn a_known_culprit_costs_one_flight() {
    let noisy = (50..90).map(|s| format!("gps:0@1s compass:0@2s compass:1@3s baro:0@4s gyro:0@{s}s"));
    let (mut found, mut history) = campaign((91..99).map(|s| format!("gyro:0@{s}s")).chain(noisy));
    shrink_all(&mut found, &mut history, &mut fly, 1000).unwrap();
    assert!(found.iter().all(|shrunk| shrunk.faults().len() == 1));
    assert_eq!(history.flights, 40);
}

#[test]
fn a_fault_that_was_needed_is_not_left_out_again_until_the_end() {
    let (mut found, mut history) =
        campaign(["compass:0@10s compass:1@11s gps:0@12s accel:0@55s accel:1@65s"]);
    shrink_all(&mut found, &mut history, &mut fly, 100).unwrap();
    assert!(found == [scenario("accel:0@55s accel:1@65s")] && is_minimal(&found[0], &history));
    assert_eq!(history.flights, 5 + 2);
}

#[test]
fn past_the_allowance_only_new_groups_are_proven() {
    let (mut found, mut history) = campaign((600..700).map(|ds| format!("accel:0@60s accel:1@{ds}00ms")));
    shrink_all(&mut found, &mut history, &mut fly, 0).unwrap();
    assert!(is_minimal(&found[0], &history) && !is_minimal(&found[99], &history));
    assert!(history.flights < 30, "{}", history.flights);
}

#[test]
fn without_flights_the_campaigns_own_still_shrink() {
    let (mut found, mut history) = campaign(["gyro:0@60s", "gyro:0@60s gps:0@61s", "gyro:0@62s gps:0@63s"]);
    shrink_all(&mut found, &mut history, &mut |_| Ok(None), 100).unwrap();
    assert_eq!(found, ["gyro:0@60s", "gyro:0@60s", "gyro:0@62s gps:0@63s"].map(scenario));
}

#[test]
fn a_window_brackets_the_true_edges() {
    for (example, first_ms, last_ms, slack_ms) in
        [("baro:0@41.2s", 41_000, 41_599, 100), ("gyro:0@60s", 45_000, 99_999, 6000)]
    {
        let (found, mut history) = campaign([example]);
        let window = windows(&[&found[0]], END, &mut history, &mut fly, 100).unwrap()[0].unwrap();
        let (before, after) = (window.quiet_before.unwrap(), window.quiet_after.unwrap());
        assert!(before.0 < first_ms && first_ms <= window.first.0, "{window:?}");
        assert!(window.last.0 <= last_ms && last_ms < after.0, "{window:?}");
        assert!((window.first - before).max(after - window.last).0 <= slack_ms, "{window:?}");
    }
}

#[test]
fn windows_keep_to_their_allowance() {
    let (found, mut history) = campaign(["baro:0@41.2s", "gyro:0@60s"]);
    windows(&[&found[0], &found[1]], END, &mut history, &mut fly, 5).unwrap();
    assert_eq!(history.flights, 5);
}

#[test]
fn distinct_problems_come_before_repeats_and_unrecoverable_ones_stand_apart() {
    let (found, history) = campaign([
        "battery:0@61s",
        "battery:0@62s",
        "battery:0@63s",
        "gyro:0@46s",
        "gyro:0@61s",
        "gyro:0@62s",
        "compass:2@100s",
        "baro:0@41.2s",
        "accel:0@60s accel:1@60s",
    ]);
    let (own, unrecoverable) = rank(&Vec::from_iter(1..=9), &found, &history);
    let keys: Vec<(&str, u64)> =
        own.iter().map(|(problem, _)| (problem.key.as_str(), problem.scenarios)).collect();
    let expected = [
        ("gyro:primary/waypoint/crash", 2),
        ("baro:all/takeoff/fly-away", 1),
        ("compass:backup/land/crash", 1),
        ("gyro:primary/takeoff/crash", 1),
        ("battery:all/waypoint/no-progress", 3),
    ];
    assert_eq!(keys, expected);
    assert_eq!(Vec::from_iter(unrecoverable.iter().map(|(problem, _)| &problem.key)), ["no-accelerometer"]);
}

/// A group with one finding, which ran these new blocks as soon as its last fault began.
fn group(faults: &str, rule: &str, blocks: impl IntoIterator<Item = u32>) -> Problem {
    let (toy, scenario) = (Toy::copter(), scenario(faults));
    let mut outcome = toy.unsafe_at(&scenario, END, Verdict::Crash);
    outcome.violation = outcome.violation.map(|violation| Violation { rule: rule.into(), ..violation });
    let specs = || faults.split(' ').map(|spec| spec.parse().unwrap()).collect();
    let mut history = History::new();
    history.add(scenario.clone(), Harm::of(&scenario, &outcome, &outcome, &toy.catalogue, specs));
    let (mut problem, _) = rank(&[1], std::slice::from_ref(&scenario), &history).0.remove(0);
    problem.reaction.steps = Some(Vec::new());
    problem.reaction.blocks =
        blocks.into_iter().map(|block| (block, scenario.events().last().unwrap().time)).collect();
    problem
}

/// Safe flights have run the blocks below 100, so those from 100 on are marks.
fn are_one_cause(one: &Problem, other: &Problem) -> bool {
    Cause::among([[one, other]], &(0..100).collect()).len() == 1
}

#[test]
fn a_mark_tells_two_bugs_of_one_device_apart_and_joins_one_bug_of_two() {
    let first = group("baro:0@42s", "path", [1, 2, 100]);
    assert!(are_one_cause(&first, &group("baro:0@80s=dropout", "path", [1, 100])));
    assert!(!are_one_cause(&first, &group("baro:0@80s", "path", [1, 2, 101])));
    assert!(!are_one_cause(&first, &group("baro:0@80s", "path", [1, 2])));
    let resumed = group("gps:0@42s compass:0@50s", "path", [3, 102]);
    assert!(are_one_cause(&resumed, &group("battery:0@42s compass:0@50s", "path", [4, 5, 102])));
}

#[test]
fn lies_of_one_sensor_go_together_and_its_silence_apart() {
    let drift = group("baro:0@60s=drift", "path", []);
    assert!(are_one_cause(&drift, &group("baro:0@45s=bias", "path", [7])));
    assert!(!are_one_cause(&drift, &group("baro:0@60s", "path", [])));
    assert!(!are_one_cause(&drift, &group("gps:0@60s=drift", "path", [])));
}

#[test]
fn without_coverage_only_a_window_joins_groups() {
    let (mut early, late) = (group("baro:0@42s", "path", []), group("baro:0@80s", "path", []));
    early.reaction.steps = None;
    assert!(!are_one_cause(&early, &late));
    early.window =
        Some(Window { first: Millis(42_000), last: END, tried: 9, quiet_before: None, quiet_after: None });
    assert!(are_one_cause(&early, &late));
}

#[test]
fn a_safe_flight_between_them_parts_two_symptoms() {
    let (mut early, late) = (group("compass:0@42s", "liftoff", [1]), group("compass:0@80s", "impact", [1]));
    assert!(are_one_cause(&early, &late));
    early.reaction.safe_after = Some(Millis(50_000));
    assert!(!are_one_cause(&early, &late));
}

#[test]
fn a_cause_takes_in_no_group_from_a_time_at_which_its_faults_are_safe() {
    let mut narrow = group("compass:0@80s", "path", [1, 2]);
    let others = ["compass:0@60s compass:1@60s", "compass:0@60s=bias", "compass:0@60s"].map(|faults| {
        let mut other = group(faults, "path", [1, 2, 3]);
        other.reaction.safe_after = Some(Millis(61_000));
        other
    });
    assert!(are_one_cause(&narrow, &others[0]) && are_one_cause(&narrow, &others[2]));
    narrow.reaction.safe_before = Some(Millis(79_000));
    assert!(others.iter().all(|other| !are_one_cause(&narrow, other)));
}

#[test]
fn a_group_with_the_faults_of_two_causes_does_not_join_them() {
    let problems = [
        group("gyro:0@60s=drift gps:0@60s=bias", "path", [1, 2, 3]),
        group("gyro:0@60s=drift", "path", [1]),
        group("gps:0@60s=bias", "path", [2, 3]),
    ];
    let causes = Cause::among([&problems], &(0..100).collect());
    let ranks = causes.iter().map(|cause| Vec::from_iter(cause.members.iter().map(|member| member.rank)));
    assert_eq!(Vec::from_iter(ranks), [vec![2, 0], vec![1]]);
}
