//! Flights that must be safe and keep every promise: with no fault, with one backup sensor lost, or with one harmless event.
//!
//! `AVIS_FALSE_ALARM_FLIGHTS` sets how many each firmware flies. They come in rounds, each with its
//! own seed and the next built-in workload; every other four rounds have wind and gusts. On real
//! firmware the rounds also go through vehicles and settings, which meet each workload in turn.

use avis::{Experiment, Firmware, Flight, Inputs, Instance, Millis, Outcome, Scenario, Workload, World};

use crate::events::{ARDUCOPTER, Build, PX4, REFERENCE};
use crate::support::firmware;
use crate::vehicles::{PX4_HEXACOPTER, parameters};

const WORKLOADS: [&str; 4] = ["box", "manual-box", "fence-box", "takeoff-land"];
const WIND: &str = "version = 1\nwind = { speed_mps = 3, from_deg = 250, gust_mps = 1 }";
const USUAL_FLIGHTS: usize = 10;
/// An odd number of each, so that they do not keep step with the workloads.
const ARDUCOPTERS: [&str; 5] = [
    "",
    "FRAME_CLASS 2\nMOT_THST_HOVER 0.2\nMOT_BAT_VOLT_MAX 25.2\nRTL_ALT 6000\nLAND_SPEED 30\nWPNAV_SPEED 1200",
    "FRAME_CLASS 4\nMOT_THST_HOVER 0.45\nMOT_BAT_VOLT_MAX 50.4\nINS_GYRO_FILTER 16\nATC_ACCEL_R_MAX 30000\n\
     ATC_ACCEL_P_MAX 30000\nANGLE_MAX 2000\nWPNAV_SPEED 200\nRTL_LOIT_TIME 20000\nGPS_TYPE2 1",
    "FRAME_CLASS 1\nFRAME_TYPE 3\nMOT_THST_HOVER 0.15\nINS_GYRO_FILTER 80\nATC_RAT_RLL_P 0.06\nATC_RAT_PIT_P 0.07\n\
     ATC_RAT_RLL_D 0.001\nATC_RAT_PIT_D 0.001\nPSC_ACCZ_P 0.2\nPSC_ACCZ_I 0.4\nWPNAV_SPEED_DN 300\nLAND_SPEED 100",
    "FRAME_CLASS 5\nFRAME_TYPE 10\nMOT_THST_EXPO 0.6\nRTL_SPEED 150\nRTL_CLIMB_MIN 1000\nWPNAV_SPEED_UP 100",
];
const PX4S: [&str; 3] = [
    "",
    PX4_HEXACOPTER,
    "MPC_THR_HOVER 0.3\nTHR_MDL_FAC 0.6\nBAT1_N_CELLS 4\nRTL_RETURN_ALT 70\nMPC_XY_CRUISE 10\nMPC_LAND_SPEED 0.6",
];
/// The first of a round has no fault. The others share its boot.
const LONGEST_ROUND: usize = 25;
/// Steps of this fraction spread faults evenly, and differently in each round.
const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;

/// With the failsafes for both links on.
const HARMLESS_EVENTS: [&str; 9] = [
    "rc@",
    "gcs@",
    "rc@=dropout:0.3",
    "gcs@=dropout:2",
    "rc@=dropout:4",
    "gps:0@=dropout:1",
    "airframe@=vibration:10",
    "motor:0@=scale:0.9",
    "motor:3@=scale:0.9",
];

/// What the flights of a run meet, as specs without their times.
#[derive(Clone, Copy)]
enum Trouble {
    LostBackups,
    /// With the parameters that they need.
    HarmlessEvents(&'static str),
}

/// One scenario for each flight, in order of time, from just before arming to the end.
fn scenarios(
    experiment: &Experiment,
    trouble: Trouble,
    numbers: std::ops::Range<usize>,
) -> Vec<(String, Scenario)> {
    let baseline = experiment.baseline();
    let armed = baseline.transitions.iter().find(|transition| transition.name == "armed").unwrap();
    let first = armed.time - Millis(2000);
    let backups = experiment.sensors().devices().filter(|(_, it)| *it != Instance::PRIMARY);
    let specs: Vec<String> = match trouble {
        Trouble::LostBackups => {
            backups.map(|(sensor, instance)| format!("{sensor}:{}@", instance.0)).collect()
        }
        Trouble::HarmlessEvents(_) => HARMLESS_EVENTS.map(String::from).into(),
    };
    let scenario = |number: usize| {
        let offset_s = (number as f64 * GOLDEN_RATIO).fract() * (baseline.duration - first).seconds();
        let spec =
            specs[number % specs.len()].replace('@', &format!("@{}", first + Millis::from_seconds(offset_s)));
        (spec.clone(), experiment.resolve(&[spec.parse().unwrap()]).unwrap().scenario)
    };
    let mut scenarios: Vec<_> = numbers.map(scenario).collect();
    scenarios.sort_by(|(_, one), (_, other)| one.cmp(other));
    scenarios
}

fn assert_no_alarm(name_or_path: &str, vehicles: &[&str]) {
    assert_no_alarm_in(Trouble::LostBackups, name_or_path, vehicles);
}

fn assert_events_are_harmless(build: &Build, vehicles: &[&str]) {
    assert_no_alarm_in(Trouble::HarmlessEvents(build.returns_without_links), &build.path(), vehicles);
}

fn assert_no_alarm_in(trouble: Trouble, name_or_path: &str, vehicles: &[&str]) {
    let flights =
        std::env::var("AVIS_FALSE_ALARM_FLIGHTS").map_or(USUAL_FLIGHTS, |text| text.parse().unwrap());
    let round_length = (flights / WORKLOADS.len()).clamp(1, LONGEST_ROUND);
    let firmware = Firmware::open(name_or_path).unwrap();
    let (mut flown, mut alarms, mut least_margin) = (0, 0, 1.0_f64);
    for (seed, first) in (0..flights).step_by(round_length).enumerate() {
        let (workload, windy) = (WORKLOADS[seed % 4], seed / 4 % 2 == 1);
        let mut judge = |fault: String, outcome: &Outcome| {
            flown += 1;
            match &outcome.violation {
                Some(violation) => {
                    alarms += 1;
                    println!("{workload}, seed {seed}, wind {windy}, {fault}: {violation:?}");
                }
                None => least_margin = least_margin.min(outcome.margin),
            }
        };
        let mut inputs = Inputs::default();
        (inputs.workload, inputs.seed) = (Workload::load(workload).unwrap(), seed as u64);
        inputs.promises = true;
        inputs.world = if windy { World::parse(WIND).unwrap() } else { World::default() };
        let failsafes = if let Trouble::HarmlessEvents(failsafes) = trouble { failsafes } else { "" };
        let settings = format!("{}\n{failsafes}", vehicles[seed % vehicles.len()]);
        if !settings.trim().is_empty() {
            inputs.parameters = parameters(&settings);
            inputs.vehicle = firmware.vehicle_for(&inputs.parameters).unwrap();
        }
        let experiment = Experiment::new(firmware.clone(), inputs).unwrap();
        judge("no fault".into(), experiment.baseline());

        let mut flight = Flight::new(&experiment).unwrap();
        for (spec, scenario) in scenarios(&experiment, trouble, first + 1..flights.min(first + round_length))
        {
            flight.run_until(scenario.events()[0].time);
            let snapshot = flight.snapshot();
            flight.load(&scenario);
            judge(spec, &flight.finish().unwrap());
            flight.restore(&snapshot);
        }
        println!("{}: {alarms} alarms in {flown} flights, least margin {least_margin:.2}", firmware.name());
    }
    assert_eq!((alarms, flown), (0, flights));
}

#[test]
fn reference_fixed() {
    assert_no_alarm("reference-fixed", &[""]);
}

#[test]
#[ignore = "needs ArduCopter 3.6.9"]
fn needs_arducopter_3_6_9() {
    assert_no_alarm(&firmware("arducopter-3.6.9"), &ARDUCOPTERS);
}

#[test]
#[ignore = "needs ArduCopter 4.6.2"]
fn needs_arducopter_4_6_2() {
    assert_no_alarm(&firmware("arducopter-4.6.2"), &ARDUCOPTERS);
}

#[test]
#[ignore = "needs the ArduCopter fork with libhinj"]
fn needs_arducopter_libhinj() {
    assert_no_alarm(&firmware("arducopter-libhinj"), &ARDUCOPTERS);
}

#[test]
#[ignore = "needs PX4 1.17"]
fn needs_px4_1_17() {
    assert_no_alarm(&firmware("px4-1.17"), &PX4S);
}

#[test]
#[ignore = "needs PX4 1.9"]
fn needs_px4_1_9() {
    assert_no_alarm(&firmware("px4-1.9"), &[""]);
}

#[test]
#[ignore = "needs ArduCopter 4.7"]
fn needs_arducopter_4_7_dev() {
    assert_no_alarm(&firmware("arducopter-4.7-dev"), &ARDUCOPTERS);
}

#[test]
#[ignore = "needs PX4 1.15"]
fn needs_px4_1_15() {
    assert_no_alarm(&firmware("px4-1.15"), &PX4S);
}

#[test]
fn harmless_events_on_the_reference() {
    assert_events_are_harmless(&REFERENCE, &[""]);
}

#[test]
#[ignore = "needs ArduCopter 4.6.2"]
fn harmless_events_needs_arducopter_4_6_2() {
    assert_events_are_harmless(&ARDUCOPTER, &ARDUCOPTERS);
}

#[test]
#[ignore = "needs ArduCopter 3.6.9"]
fn harmless_events_needs_arducopter_3_6_9() {
    assert_no_alarm_in(
        Trouble::HarmlessEvents("FS_THR_ENABLE 1\nFS_GCS_ENABLE 1"),
        &firmware("arducopter-3.6.9"),
        &ARDUCOPTERS,
    );
}

#[test]
#[ignore = "needs ArduCopter 4.7"]
fn harmless_events_needs_arducopter_4_7_dev() {
    let trouble = Trouble::HarmlessEvents(ARDUCOPTER.returns_without_links);
    assert_no_alarm_in(trouble, &firmware("arducopter-4.7-dev"), &ARDUCOPTERS);
}

#[test]
#[ignore = "needs PX4 1.15"]
fn harmless_events_needs_px4_1_15() {
    assert_events_are_harmless(&PX4, &PX4S);
}
