//! The firmware's promises: whole builds keep them under every documented action, and cut copies do not.

use std::collections::BTreeSet;

use avis::{Experiment, FaultSpec, Firmware, Flight, Inputs, Outcome, Verdict, Workload};
use serde_json::Value;

use crate::cut::cut_copy;
use crate::support::{Folder, avis, firmware};
use crate::vehicles::parameters;

/// A workload, parameters, and the faults of each flight beside the one without any.
type Round = (&'static str, String, &'static [&'static str]);

const LOW_BATTERY: &str = "BATT_LOW_VOLT 11\nBATT_CRT_VOLT 10\nBATT_LOW_TIMER 3";

fn arducopter_rounds(is_old: bool) -> Vec<Round> {
    const FAULTS: &[&str] =
        &["rc@wp2", "gcs@wp1", "battery:0@wp1=bias:-1.5", "battery:0@climbed=drift:-0.15", "gps:all@wp1"];
    let actions = |n: u32| {
        // From 4.0 on, FS_OPTIONS has taken the place of the value 2, and it does not arm with that.
        let link = if n == 2 && !is_old { 1 } else { n };
        let options =
            if is_old { String::new() } else { format!("FS_OPTIONS {}", [0, 16, 3, 8][n as usize % 4]) };
        let settings = format!(
            "{LOW_BATTERY}\n{options}\nFS_THR_ENABLE {link}\nFS_GCS_ENABLE {link}\nBATT_FS_LOW_ACT {n}\n\
             BATT_FS_CRT_ACT {}\nFS_EKF_ACTION {}\nRTL_ALT 3000",
            n % if is_old { 5 } else { 7 } + 1,
            n % 3 + 1
        );
        (if is_old { "fence-box" } else { "box" }, settings, FAULTS)
    };
    let fence = |n: u32| {
        (
            "box",
            format!("FENCE_ENABLE 1\nFENCE_TYPE 2\nFENCE_RADIUS 30\nFENCE_ACTION {n}"),
            &["airframe@wp2=shove:12"][..],
        )
    };
    let no_smart_rtl =
        ("manual-box", "FS_THR_ENABLE 5\nSRTL_POINTS 0".to_owned(), &["rc@wp1", "gps:all@wp1"][..]);
    let (last_action, last_fence) = if is_old { (5, 2) } else { (7, 5) };
    (1..=last_action).map(actions).chain((1..=last_fence).map(fence)).chain([no_smart_rtl]).collect()
}

fn px4_rounds() -> Vec<Round> {
    const FAULTS: &[&str] = &["rc@wp2", "gcs@wp1", "battery:0@climbed=drift:-0.15", "gps:all@wp1"];
    let actions = |(n, workload)| {
        // Set to terminate, 1.15 keeps that action from before the ground station's first heartbeat, and never flies.
        let (station, battery, position) = (if n == 5 { 6 } else { n }, n % 3 + 1, n % 2);
        let settings = format!(
            "NAV_RCL_ACT {n}\nNAV_DLL_ACT {station}\nCOM_DL_LOSS_T 5\nCOM_LOW_BAT_ACT {battery}\nCOM_POSCTL_NAVL {position}"
        );
        (workload, settings, FAULTS)
    };
    let fence =
        |n: u32| ("box", format!("GF_MAX_HOR_DIST 30\nGF_ACTION {n}"), &["airframe@wp2=shove:12"][..]);
    let rounds = [(1, "box"), (2, "manual-box"), (2, "fence-box"), (3, "box"), (5, "manual-box"), (6, "box")];
    rounds.map(actions).into_iter().chain((2..=5).map(fence)).collect()
}

fn assert_every_promise_triggers_and_is_kept(name_or_path: &str, rounds: Vec<Round>) {
    let firmware = Firmware::open(name_or_path).unwrap();
    let (mut untriggered, mut alarms) = (None::<BTreeSet<String>>, Vec::new());
    for (workload, settings, faults) in rounds {
        let mut inputs = Inputs::default();
        (inputs.workload, inputs.parameters, inputs.promises) =
            (Workload::load(workload).unwrap(), parameters(&settings), true);
        let experiment = Experiment::new(firmware.clone(), inputs).unwrap();
        let notes = &experiment.baseline().notes;
        assert!(notes.iter().all(|note| !note.contains("not watched")), "{notes:?}");
        let untriggered =
            untriggered.get_or_insert_with(|| experiment.rule_names().map(String::from).collect());
        let mut judge = |spec: &str, outcome: &Outcome| {
            untriggered.retain(|name| outcome.rules.iter().all(|rule| rule.name != *name));
            // The action Terminate ends in a crash, which the outcome excuses.
            let fell_as_set = serde_json::json!(outcome)["was_set_to_fall"] == true;
            let harm = outcome.violation.as_ref().filter(|it| !(fell_as_set && it.verdict == Verdict::Crash));
            let broken = outcome.rules.iter().filter_map(|rule| rule.violation.as_ref()).chain(harm);
            alarms.extend(broken.take(1).map(|it| format!("{workload}, {spec}, {settings:?}: {it:?}")));
        };
        judge("no fault", experiment.baseline());
        let scenario =
            |spec: &str| experiment.resolve(&[spec.parse::<FaultSpec>().unwrap()]).unwrap().scenario;
        let mut scenarios = Vec::from_iter(faults.iter().map(|spec| (scenario(spec), spec)));
        scenarios.sort();
        let mut flight = Flight::new(&experiment).unwrap();
        for (scenario, spec) in scenarios {
            flight.run_until(scenario.events()[0].time);
            let snapshot = flight.snapshot();
            flight.load(&scenario);
            judge(spec, &flight.finish().unwrap());
            flight.restore(&snapshot);
        }
    }
    assert!(
        alarms.is_empty() && untriggered == Some(BTreeSet::new()),
        "{}\n{untriggered:?}",
        alarms.join("\n")
    );
}

#[test]
fn the_reference_keeps_its_promises() {
    const FAULTS: &[&str] = &["rc@wp2", "gcs@wp1", "battery:0@wp1"];
    let rounds = [1, 2].map(|n| ("box", format!("RC_FAILSAFE {n}\nGCS_FAILSAFE {n}"), FAULTS));
    assert_every_promise_triggers_and_is_kept("reference-fixed", rounds.into());
}

#[test]
#[ignore = "needs ArduCopter 3.6.9"]
fn every_action_needs_arducopter_3_6_9() {
    assert_every_promise_triggers_and_is_kept(&firmware("arducopter-3.6.9"), arducopter_rounds(true));
}

#[test]
#[ignore = "needs ArduCopter 4.6.2"]
fn every_action_needs_arducopter_4_6_2() {
    assert_every_promise_triggers_and_is_kept(&firmware("arducopter-4.6.2"), arducopter_rounds(false));
}

#[test]
#[ignore = "needs ArduCopter 4.7"]
fn every_action_needs_arducopter_4_7_dev() {
    assert_every_promise_triggers_and_is_kept(&firmware("arducopter-4.7-dev"), arducopter_rounds(false));
}

#[test]
#[ignore = "needs PX4 1.15"]
fn every_action_needs_px4_1_15() {
    assert_every_promise_triggers_and_is_kept(&firmware("px4-1.15"), px4_rounds());
}

/// Searches with every target, until the whole firmware passes a finding that breaks this rule, if one is named.
fn assert_check_finds(folder: &Folder, whole: &str, flags: &[&str], rule: Option<&str>) {
    for (budget, resume) in [("30", None), ("100", Some("--resume")), ("300", Some("--resume"))] {
        let start =
            ["check", "--firmware=cut", "--out=out", "--json", "--triage-seeds=1", "--budget", budget];
        let check = folder.avis(&[&start, flags, resume.as_slice()].concat()).json();
        let has_rule = |finding: &&Value| rule.is_none_or(|rule| finding["violation"]["rule"] == rule);
        let is_passed = |finding: &Value| {
            let replay =
                ["replay", finding["replay"].as_str().unwrap(), "--firmware", &firmware(whole), "--json"];
            folder.avis(&replay).json()["verdict"] == "safe"
        };
        let findings = check["findings"].as_array().unwrap().iter().filter(has_rule);
        // Only a fault that takes the position away can show that its failsafe is gone.
        let mut findings =
            findings.filter(|it| rule.is_some() || it["group"].as_str().unwrap().contains("gps"));
        if findings.any(is_passed) {
            return println!("{whole}, {rule:?}: found within {budget} scenarios");
        }
    }
    panic!("{whole}: no finding of {rule:?} in 300 scenarios");
}

fn assert_cuts_are_found(whole: &str) {
    for (function, rule) in [
        ("Copter::failsafe_radio_on_event", Some("transmitter-failsafe")),
        ("Copter::handle_battery_failsafe", Some("low-battery-failsafe")),
        ("Copter::ekf_check", None),
    ] {
        let folder = Folder::new();
        cut_copy(&folder, whole, function);
        folder.write("on.parm", "FS_THR_ENABLE 1\nBATT_FS_LOW_ACT 2");
        assert_check_finds(&folder, whole, &["--targets=all", "--params=on.parm"], rule);
    }
}

#[test]
#[ignore = "needs ArduCopter 3.6.9"]
fn a_missing_failsafe_is_found_needs_arducopter_3_6_9() {
    assert_cuts_are_found("arducopter-3.6.9");
}

#[test]
#[ignore = "needs ArduCopter 4.6.2"]
fn a_missing_failsafe_is_found_needs_arducopter_4_6_2() {
    assert_cuts_are_found("arducopter-4.6.2");
}

#[test]
#[ignore = "needs ArduCopter 3.6.9"]
fn a_broken_promise_is_reported_and_decides_only_when_asked_to_needs_arducopter_3_6_9() {
    let folder = Folder::new();
    cut_copy(&folder, "arducopter-3.6.9", "Copter::failsafe_radio_on_event");
    let fly = |flags: &[&str]| folder.avis(&[&["fly", "--firmware=cut", "--fail=rc@wp2"], flags].concat());
    assert!(fly(&[]).exits(0).stdout.contains("promise transmitter-failsafe: broken at"));
    assert_eq!(fly(&["--promises", "--json"]).exits(1).json()["violation"]["rule"], "transmitter-failsafe");
    fly(&["--promises", "--no-promise=transmitter-failsafe"]).exits(0);
}

#[test]
#[ignore = "needs ArduCopter 3.6.9"]
fn an_unasked_turn_is_found_needs_arducopter_3_6_9() {
    let (folder, whole) = (Folder::new(), "arducopter-3.6.9");
    cut_copy(&folder, whole, "Copter::check_ekf_reset");
    let flags = ["--workload=manual-box", "--fail=gyro:0@climbed=bias:0.2,axis=z", "--promises", "--json"];
    let fly = |firmware: &str| folder.avis(&[&["fly", "--firmware", firmware], &flags[..]].concat());
    assert_eq!(fly("cut").exits(1).json()["violation"]["rule"], "no-unasked-turn");
    fly(&firmware(whole)).exits(0);
    assert_check_finds(&folder, whole, &["--promises", "--kinds=bias:0.2,axis=z"], Some("no-unasked-turn"));
}

#[test]
#[ignore = "needs PX4 1.9"]
fn a_hover_where_a_landing_was_due_is_found_needs_px4_1_9() {
    let (folder, parameters) =
        (Folder::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/examples/by-voltage.parm"));
    let build = firmware("px4-1.9");
    let start = [
        "check",
        "--firmware",
        &build,
        "--params",
        parameters,
        "--workload=manual-box",
        "--kinds=clean,scale",
    ];
    let finds_it = |budget: &&str| {
        let flags = ["--promises", "--triage-seeds=1", "--json", "--out=out", "--resume", "--budget", budget];
        let check = folder.avis(&[&start[..], &flags].concat()).json();
        check["groups"]
            .as_array()
            .unwrap()
            .iter()
            .any(|it| it["key"].as_str().unwrap().ends_with("-battery-failsafe"))
    };
    let budget = ["100", "200", "300"].into_iter().find(finds_it).expect("no finding in 300 scenarios");
    println!("px4-1.9: found within {budget} scenarios");
}

#[test]
fn an_unknown_promise_is_refused() {
    avis(&["fly", "--firmware=reference", "--no-promise=transmiter-failsafe"])
        .is_refused(&["no promise", "did you mean `transmitter-failsafe`?"]);
}
