//! What known faults, wind and obstacles do to each firmware, as `avis fly` reports it.

use avis::{Experiment, Firmware, Inputs};
use serde_json::Value;

use crate::support::{Folder, firmware};

const WIND: &str = "version = 1\nwind = { speed_mps = 5, from_deg = 250 }";
/// Across the box's first leg.
const WALL: &str = "version = 1\n[[obstacles]]\nname = 'north wall'\nnorth_m = 12\neast_m = 0\n\
                    height_m = 30\nshape.box = { length_m = 1, width_m = 10 }";

/// Flies with these arguments, and asserts the verdict with its exit status.
#[track_caller]
fn flies(firmware: &str, arguments: &[&str], verdict: &str) -> Value {
    let folder = Folder::new();
    folder.write("wind.toml", WIND);
    folder.write("wall.toml", WALL);
    let run = folder.avis(&[&["fly", "--json", "--firmware", firmware], arguments].concat());
    let flight = run.json();
    assert_eq!(flight["verdict"], verdict, "{arguments:?}: {}", flight["summary"]);
    run.exits(i32::from(verdict != "safe"));
    flight
}

/// As [`flies`], with a fault that must have met a read.
#[track_caller]
fn fails(firmware: &str, fault: &str, verdict: &str) -> Value {
    let flight = flies(firmware, &["--fail", fault], verdict);
    assert!(flight["faults"][0]["reads_affected"].as_u64() > Some(0), "{fault} met no read");
    flight
}

fn has_failsafe(flight: &Value) -> bool {
    flight["transitions"].as_array().unwrap().iter().any(|transition| transition["name"] == "failsafe")
}

fn meets_its_world(firmware: &str) {
    flies(firmware, &["--world", "wind.toml"], "safe");
    let crash = flies(firmware, &["--world", "wall.toml"], "crash");
    assert!(crash["summary"].as_str().unwrap().contains("north wall"), "{crash}");
}

fn lands_without_gps_and_falls_without_gyros(firmware: &str) {
    assert!(has_failsafe(&fails(firmware, "gps:all@wp2", "safe")));
    assert_eq!(fails(firmware, "gyro:all@wp2", "crash")["violation"]["rule"], "impact-speed");
}

/// The box is flown at 20 m, by the barometer.
fn flies_as_high_as_it_believes(firmware: &str) {
    let experiment = Experiment::new(Firmware::open(firmware).unwrap(), Inputs::default()).unwrap();
    let baseline = experiment.baseline();
    let wp2 = baseline.transitions.iter().find(|transition| transition.name == "wp2").unwrap();
    let height_m = -baseline.trace.iter().find(|sample| sample.time >= wp2.time).unwrap().position_ned_m[2];
    assert!((height_m - 20.0).abs() < 0.4, "{height_m}");
}

fn arducopter(name: &str, primary_gyro: &str) {
    let firmware = &firmware(name);
    flies_as_high_as_it_believes(firmware);
    assert!(!has_failsafe(&flies(firmware, &[], "safe")));
    fails(firmware, "gyro:0@wp2", primary_gyro);
    fails(firmware, "gyro:1@wp2", "safe");
    fails(firmware, "compass:0@wp2", "safe");
    fails(firmware, "baro:all@armed", "fly-away");
    lands_without_gps_and_falls_without_gyros(firmware);
    meets_its_world(firmware);
}

#[test]
fn the_reference_firmware() {
    lands_without_gps_and_falls_without_gyros("reference-fixed");
    meets_its_world("reference-fixed");
}

#[test]
fn the_papers_monitor_passes_a_lost_backup_and_flags_a_wrong_position() {
    flies("reference-fixed", &["--monitor", "paper", "--fail", "gyro:1@wp2"], "safe");
    let astray =
        flies("reference-fixed", &["--monitor", "paper", "--fail", "gps:all@wp1=drift:0.4"], "fly-away");
    assert_eq!(astray["violation"]["rule"], "paper-distance");
}

#[test]
#[ignore = "needs ArduCopter 3.6.9"]
fn needs_arducopter_3_6_9() {
    arducopter("arducopter-3.6.9", "crash");
}

#[test]
#[ignore = "needs ArduCopter 4.6.2"]
fn needs_arducopter_4_6_2() {
    arducopter("arducopter-4.6.2", "safe");
}

#[test]
#[ignore = "needs the ArduCopter fork with libhinj"]
fn needs_arducopter_libhinj() {
    let firmware = &firmware("arducopter-libhinj");
    flies(firmware, &[], "safe");
    fails(firmware, "gyro:all@wp2", "crash");
}

#[test]
#[ignore = "needs PX4 1.15"]
fn needs_px4_1_15() {
    let firmware = &firmware("px4-1.15");
    assert!(!has_failsafe(&flies(firmware, &[], "safe")));
    assert!(!has_failsafe(&fails(firmware, "gyro:0@wp2", "safe")));
    // A crash if it takes off sooner after power-on than a real vehicle can.
    fails(firmware, "gyro:0@takeoff+1s=bias", "safe");
    lands_without_gps_and_falls_without_gyros(firmware);
    meets_its_world(firmware);
}

#[test]
#[ignore = "needs the PX4 fork with libhinj"]
fn needs_px4_libhinj() {
    let firmware = &firmware("px4-libhinj");
    assert!(!has_failsafe(&fails(firmware, "gyro:0@wp2", "safe")));
    // With the true rates from a FIFO topic, the rate controller would keep it up for 9 s.
    let lie = fails(firmware, "gyro:all@wp2=scale:-1", "crash");
    assert!(
        lie["sim_seconds"].as_f64() < lie["faults"][0]["time_s"].as_f64().map(|time_s| time_s + 4.0),
        "{lie}"
    );
}

#[test]
#[ignore = "needs PX4 1.9"]
fn needs_px4_1_9() {
    assert!(!has_failsafe(&flies(&firmware("px4-1.9"), &[], "safe")));
}
