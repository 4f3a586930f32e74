//! The reference firmware under the events beyond the six sensors, and the bugs that only those reach.

use avis::{Experiment, Firmware, Outcome, Workload, World};

use crate::reference::{HUNTS, Hunt, LEGS, experiment, fly, is_excused, scenario, set_switches};
use crate::vehicles::parameters;

const GROUND_SENSORS: &str = "RANGE_FINDER 1\nOPTICAL_FLOW 1\n";

const EVENT_HUNTS: [Hunt; 8] = [
    Hunt("no-sticks", &["rc@T pilot@failsafe+2s=mode:loiter"], &["wp3"], &[0]),
    Hunt("rc-disarm", &["rc@T=dropout"], &["wp1", "wp2"], &[0]),
    Hunt("stick-land", &["gcs@T"], &["climbed", "wp1"], &[2000]),
    Hunt("link-restart", &["gcs@T=dropout"], &["rtl"], &[0]),
    Hunt("resume-home", &["rc@T pilot@failsafe+2s=resume"], &["wp3"], &[0]),
    Hunt("shake-climb", &["airframe@T=vibration"], LEGS, &[1000]),
    Hunt("idle-landing", &["pack@T=drain"], &["wp1", "wp2"], &[0]),
    Hunt("range-step", &["rangefinder:0@T"], LEGS, &[1000]),
];

fn fixed(settings: &str) -> Experiment {
    experiment("reference-fixed", |inputs| inputs.parameters = parameters(settings))
}

fn fly_safely(experiment: &Experiment, faults: &str) -> Outcome {
    let outcome = fly(experiment, faults);
    assert_eq!(outcome.violation, None, "{faults}");
    outcome
}

/// The modes that it was in, one after the other, while it was in the air.
fn modes(outcome: &Outcome) -> Vec<&'static str> {
    const NAMES: [&str; 5] = ["position", "guided", "mission", "return", "land"];
    let flying = outcome.trace.iter().filter(|sample| !sample.on_ground);
    let mut modes = Vec::from_iter(flying.map(|sample| NAMES[sample.mode as usize]));
    modes.dedup();
    modes
}

fn has_said(outcome: &Outcome, text: &str) -> bool {
    outcome.messages.iter().any(|message| message.text.contains(text))
}

#[test]
fn every_planted_bug_is_hunted() {
    let firmware = Firmware::open("reference").unwrap();
    let planted = Vec::from_iter(firmware.planted_bugs().iter().map(|bug| bug.name.as_str()));
    assert_eq!(planted, Vec::from_iter(HUNTS.iter().chain(&EVENT_HUNTS).map(|hunt| hunt.0)));
}

fn each_bug_does_harm_that_its_switch_mends(seed: u64) {
    let with_range_finder = |firmware: &str, off: &str| {
        experiment(firmware, |inputs| {
            inputs.seed = seed;
            inputs.parameters.set("RANGE_FINDER", 1.0).unwrap();
            if firmware == "reference" {
                set_switches(inputs, off);
            }
        })
    };
    let (buggy, sound) = (with_range_finder("reference", ""), with_range_finder("reference-fixed", ""));
    for hunt in &EVENT_HUNTS {
        let name = hunt.0;
        let harmful = hunt.tries().into_iter().find(|faults| fly(&buggy, faults).violation.is_some());
        let faults = harmful.unwrap_or_else(|| panic!("{name} does no harm with seed {seed}"));
        assert!(!is_excused(&buggy, scenario(&buggy, &faults)), "{name} is excused with seed {seed}");

        let mended = with_range_finder("reference", name);
        assert_eq!(mended.baseline().digest, buggy.baseline().digest, "{name} acts without a fault");
        fly_safely(&mended, &faults);
        fly_safely(&sound, &faults);
    }
}

#[test]
fn each_bug_is_reachable_with_seed_0() {
    each_bug_does_harm_that_its_switch_mends(0);
}

#[test]
fn each_bug_is_reachable_with_seed_2() {
    each_bug_does_harm_that_its_switch_mends(2);
}

#[test]
fn a_lost_ground_station_brings_the_configured_failsafe() {
    for (setting, expected) in [(0, "mission"), (1, "mission return"), (2, "mission land")] {
        let outcome = fly_safely(&fixed(&format!("GCS_FAILSAFE {setting}\n")), "gcs@wp1");
        assert_eq!(modes(&outcome).join(" "), expected);
    }
}

#[test]
fn the_operator_can_leave_a_failsafe_that_leaves_a_choice() {
    let sound = experiment("reference-fixed", |_| {});
    for (faults, expected) in [
        ("rc@wp1 pilot@failsafe+2s=mode:loiter", "mission return position"),
        ("rc@wp1 pilot@wp1+3s=resume", "mission return mission"),
        // The cause has gone away and come back.
        ("rc@wp1=dropout pilot@wp1+5s=resume rc@wp1+10s", "mission return mission return"),
        ("pack@wp1=drain pilot@failsafe+2s=resume", "mission land"),
    ] {
        assert_eq!(modes(&fly_safely(&sound, faults)).join(" "), expected, "{faults}");
    }
}

#[test]
fn a_landing_that_is_stopped_at_the_last_moment_ends_in_a_hover() {
    let sound = experiment("reference-fixed", |_| {});
    let outcome = fly_safely(&sound, "rc@land+8s pilot@touchdown-200ms=mode:position");
    assert!(outcome.trace.last().unwrap().position_ned_m[2] < -0.5);
}

#[test]
fn it_ends_the_mission_only_for_what_it_cannot_fly_with() {
    let sound = experiment("reference-fixed", |_| {});
    for (faults, last_mode, text) in [
        ("gcs@wp1=dropout:3", "mission", "Landed"),
        ("gps:0@wp1=no-fix", "mission", "GPS 0 has no fix"),
        ("gps:0@wp1=weak", "mission", "Landed"),
        ("gps:0@wp1=speed-bias:3,axis=down", "mission", "GPS 0 is implausible"),
        ("airframe@wp1=vibration", "mission", "Vibration is high"),
        ("motor:2@wp1=scale", "mission", "Landed"),
        ("pack@wp1=sag", "mission", "Landed"),
        ("gps:all@wp1=weak", "return", "GPS is weak"),
        ("airframe@wp1=magnetic", "return", "no compass"),
        ("gps:all@wp1=no-fix", "land", "no position"),
        ("gps:all@wp1=speed-bias", "land", "no position"),
        ("gps:0@wp1=spoof", "land", "GPS receivers disagree"),
        ("pack@wp1=drain", "land", "battery critical"),
    ] {
        let outcome = fly_safely(&sound, faults);
        assert_eq!(modes(&outcome).last(), Some(&last_mode), "{faults}");
        assert!(has_said(&outcome, text), "{faults}");
    }
}

#[test]
fn it_outlasts_the_common_events_under_the_sticks() {
    let workload = Workload::load("manual-box").unwrap();
    let sound = experiment("reference-fixed", |inputs| inputs.workload = workload);
    let events = "rc@T gcs@T motor:0@T=scale gps:all@T=no-fix gps:all@T=weak gps:all@T=speed-bias \
                  airframe@T=vibration airframe@T=magnetic pack@T=drain pack@T=sag";
    for moment in ["liftoff", "wp1+2s"] {
        for event in events.split_whitespace() {
            fly_safely(&sound, &event.replace('T', moment));
        }
    }
}

#[test]
fn the_range_finder_slows_a_landing_on_a_roof() {
    let barn = "version = 1\n[[obstacles]]\nname = 'barn'\nnorth_m = 20\neast_m = 20\nheight_m = 10\n\
                shape.cylinder.radius_m = 10";
    let last_sink_mps = |range_finder: f64| {
        let sound = experiment("reference-fixed", |inputs| {
            inputs.world = World::parse(barn).unwrap();
            inputs.parameters.set("RANGE_FINDER", range_finder).unwrap();
        });
        let outcome = fly_safely(&sound, "pilot@wp2=mode:land");
        outcome.trace.iter().rev().find(|sample| !sample.on_ground).unwrap().velocity_ned_mps[2]
    };
    let (without, with) = (last_sink_mps(0.0), last_sink_mps(1.0));
    assert!(without > 1.8 && with < 0.9, "{without} and {with} m/s");
}

#[test]
fn optical_flow_keeps_the_place_where_dead_reckoning_loses_it() {
    let faults = "gps:all@wp1+2s gyro:all@wp1+3s=bias:0.01";
    assert!(fly(&fixed("OPTICAL_FLOW 0\n"), faults).violation.is_some());
    let outcome = fly_safely(&fixed("OPTICAL_FLOW 1\n"), faults);
    // The leg runs east, 20 m north of home.
    let north_m = outcome.trace.last().unwrap().position_ned_m[0];
    assert!((north_m - 20.0).abs() < 1.0, "{north_m}");
}

#[test]
fn it_notices_a_failed_range_finder_or_flow_and_does_without() {
    let sound = fixed(GROUND_SENSORS);
    for (faults, text) in [
        ("rangefinder:0@wp1", "Range finder is silent"),
        ("rangefinder:0@land=stuck", "Range finder is stuck"),
        ("flow:0@wp1", "Optical flow is silent"),
        ("flow:0@wp1=stuck", "Optical flow is stuck"),
        ("gps:all@wp1+2s flow:0@wp1+3s=noise", "Optical flow is implausible"),
    ] {
        assert!(has_said(&fly_safely(&sound, faults), text), "{faults}");
    }
}
