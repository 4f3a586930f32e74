//! A flight is a pure function of its inputs, on every family of firmware.

use avis::{Experiment, FaultSpec, Firmware, Flight, Inputs, Millis, Scenario};

use crate::support::{AVIS, Folder, avis, firmware};

fn experiment(firmware: &str) -> Experiment {
    Experiment::new(Firmware::open(firmware).unwrap(), Inputs::default()).unwrap()
}

fn scenario(experiment: &Experiment, specs: &[&str]) -> Scenario {
    let specs: Vec<FaultSpec> = specs.iter().map(|spec| spec.parse().unwrap()).collect();
    experiment.resolve(&specs).unwrap().scenario
}

/// From a cold start, from a snapshot after another flight has crashed in the same copy, and in a new process.
fn is_the_same_however_it_starts(firmware: &str) {
    let experiment = experiment(firmware);
    let (wanted, other) =
        (scenario(&experiment, &["gps:all@wp1+1s"]), scenario(&experiment, &["gyro:all@wp1"]));
    let cold = experiment.fly(&wanted).unwrap();
    assert!(cold.effects.iter().all(|effect| effect.reads_affected > 0));
    assert_ne!(cold.digest, experiment.baseline().digest);

    let mut flight = Flight::new(&experiment).unwrap();
    flight.run_until(other.faults()[0].time - Millis(1234));
    let snapshot = flight.snapshot();
    flight.load(&other);
    assert!(!flight.finish().unwrap().verdict().is_safe());
    flight.restore(&snapshot);
    flight.load(&wanted);
    assert_eq!(flight.finish().unwrap(), cold);

    // With other maths routines of glibc, and without address randomisation where a container allows that.
    let folder = Folder::new();
    let can_fix_addresses =
        folder.command("setarch", &["-R", "true"]).output().is_ok_and(|tried| tried.status.success());
    let launcher: &[&str] = if can_fix_addresses { &["setarch", "-R"] } else { &[] };
    let fly = [AVIS, "fly", "--json", "--firmware", firmware, "--fail", "gps:all@wp1+1s"];
    let mut command = folder.command("env", &[launcher, &fly].concat());
    let output = command
        .env("GLIBC_TUNABLES", "glibc.cpu.hwcaps=-FMA,-FMA4,-AVX2,-AVX,-AVX512F,-SSE4_1")
        .output()
        .unwrap();
    let json: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(json["digest"], cold.digest.to_string());
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0, "a flight writes no file");
}

fn has_sensors(name: &str, [gyro, accel, compass, baro]: [u8; 4]) {
    let json = avis(&["inspect", "--json", "--firmware", &firmware(name)]).exits(0).json();
    let sensors = serde_json::json!({"gyro": gyro, "accel": accel, "compass": compass, "baro": baro, "gps": 1, "battery": 1});
    assert_eq!(json["sensors"], sensors);
    // Only PX4's own physics, which no flight starts, computes in long doubles.
    assert!(json["unserved_imports"].as_array().unwrap().iter().all(|name| name == "cosl"), "{json}");
    assert_eq!(json["warnings"], serde_json::json!([]));
    assert!(json["hooks"].as_array().unwrap().iter().all(|hook| hook["attached"] == true));
}

fn loses_every_gyro_for_real(name: &str) {
    let fly = |more: &[&str]| avis(&[&["fly", "--json", "--firmware", &firmware(name)], more].concat());
    assert_eq!(fly(&[]).exits(0).json()["verdict"], "safe");
    assert_eq!(fly(&["--fail", "gyro:all@wp2"]).exits(1).json()["verdict"], "crash");
}

fn fails_a_second_gps_by_itself(name: &str, parameters: &str) {
    let folder = Folder::new();
    folder.write("gps.parm", parameters);
    let failsafes = |fault| {
        let json = folder
            .avis(&["fly", "--json", "--firmware", &firmware(name), "--params", "gps.parm", "--fail", fault])
            .json();
        assert!(json["faults"][0]["reads_affected"].as_u64() > Some(0));
        json["transitions"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|transition| transition["name"] == "failsafe")
            .count()
    };
    assert_eq!([failsafes("gps:1@wp1"), failsafes("gps:all@wp1")], [0, 1]);
}

fn notices(name: &str, fault: &str, text: &str) {
    let json = avis(&["fly", "--json", "--firmware", &firmware(name), "--fail", fault]).json();
    assert!(json["messages"].to_string().contains(text), "{}", json["messages"]);
}

#[test]
#[ignore = "needs arducopter-4.6.2"]
fn needs_arducopter_4_6_2_to_notice_a_dead_battery_monitor() {
    notices("arducopter-4.6.2", "battery:0@wp1", "Battery Failsafe");
}

#[test]
#[ignore = "needs px4-1.17"]
fn needs_px4_1_17_to_notice_a_dead_battery_monitor() {
    notices("px4-1.17", "battery:0@wp1", "Battery 1 disconnected");
}

#[test]
fn the_reference_firmware_is_the_same_however_it_starts() {
    is_the_same_however_it_starts("reference-fixed");
}

#[test]
fn the_smallest_lie_and_another_seed_change_the_digest() {
    let first = experiment("reference-fixed");
    let lie = first.fly(&scenario(&first, &["gyro:all@wp2=bias:1e-6,axis=x,for=10ms"])).unwrap();
    assert_ne!(lie.digest, first.baseline().digest);
    let mut inputs = Inputs::default();
    inputs.seed = 1;
    assert_ne!(
        Experiment::new(first.firmware().clone(), inputs).unwrap().baseline().digest,
        first.baseline().digest
    );
}

#[test]
fn described_faults_resolve_to_the_same_scenario() {
    let experiment = experiment("reference-fixed");
    for specs in [
        &["gps:all@wp2-700ms", "baro:0@failsafe+1s=stuck"][..],
        &["accel:1@1s"],
        &["compass:0@wp1", "gyro:2@wp3-200ms"],
    ] {
        let scenario = scenario(&experiment, specs);
        let described = experiment.describe(&scenario, &experiment.fly(&scenario).unwrap());
        assert_eq!(described.len(), specs.len());
        assert_eq!(experiment.resolve(&described).unwrap().scenario, scenario);
    }
}

/// The tests that every real firmware gets.
macro_rules! real {
    ($module:ident, $name:literal, $sensors:expr $(, $second_gps:literal)?) => {
        mod $module {
            #[test]
            #[ignore = "needs real firmware"]
            fn is_the_same_however_it_starts() {
                super::is_the_same_however_it_starts(&crate::support::firmware($name));
            }

            #[test]
            #[ignore = "needs real firmware"]
            fn has_every_hook_and_import() {
                super::has_sensors($name, $sensors);
            }

            $(
                #[test]
                #[ignore = "needs real firmware"]
                fn fails_a_second_gps_by_itself() {
                    super::fails_a_second_gps_by_itself($name, $second_gps);
                }
            )?
        }
    };
}

real!(needs_arducopter_3_6_9, "arducopter-3.6.9", [2, 2, 3, 1], "GPS_TYPE2 1");
real!(needs_arducopter_4_6_2, "arducopter-4.6.2", [2, 2, 3, 2], "GPS2_TYPE 1");
real!(needs_arducopter_4_7_dev, "arducopter-4.7-dev", [2, 2, 3, 2], "GPS2_TYPE 1");
real!(needs_arducopter_libhinj, "arducopter-libhinj", [2, 2, 3, 3]);
real!(needs_px4_1_15, "px4-1.15", [3, 3, 2, 2], "GPS_2_CONFIG 202");
real!(needs_px4_1_17, "px4-1.17", [3, 3, 2, 2], "GPS_2_CONFIG 202");
real!(needs_px4_1_9, "px4-1.9", [1, 2, 1, 1]);

#[test]
#[ignore = "needs arducopter-libhinj"]
fn needs_arducopter_libhinj_to_lose_every_gyro_for_real() {
    loses_every_gyro_for_real("arducopter-libhinj");
}

#[test]
#[ignore = "needs arducopter-libhinj.so"]
fn needs_shared_arducopter_to_lose_every_gyro_for_real() {
    loses_every_gyro_for_real("arducopter-libhinj.so");
}
