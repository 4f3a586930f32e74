//! What Avis assumes of a build is checked: the signatures that it hooks, and the parameters that it sets.

use serde_json::json;

use crate::support::{Folder, Run, avis, firmware};

/// Just enough of an ArduCopter to be taken for one.
const LOOKALIKE: &str = r#"
    #include <cstdio>
    #include <unistd.h>
    template <class T> struct Vector3 { T x, y, z; };
    enum class ModeReason : unsigned char {};
    struct Mode { enum class Number : unsigned char {}; };
    struct AP_Mission { struct Mission_Command {}; };
    struct Copter { bool set_mode(Mode::Number, ModeReason); };
    struct ModeAuto { bool start_command(const AP_Mission::Mission_Command &); };
    struct AP_Motors { void armed(ARMED); };
    struct AP_Compass_Backend {
        void accumulate_sample(COMPASS);
        void publish_filtered_field(const Vector3<float> &, unsigned char);
        void publish_raw_field(const Vector3<float> &, unsigned char);
    };
    bool Copter::set_mode(Mode::Number, ModeReason) { return puts("mode"); }
    bool ModeAuto::start_command(const AP_Mission::Mission_Command &) { return puts("item"); }
    void AP_Motors::armed(ARMED) { puts("armed"); }
    void AP_Compass_Backend::accumulate_sample(COMPASS) { puts("sample"); }
    void AP_Compass_Backend::publish_filtered_field(const Vector3<float> &, unsigned char) { puts("filtered"); }
    void AP_Compass_Backend::publish_raw_field(const Vector3<float> &, unsigned char) { puts("raw"); }
    int main() {
        puts("ArduCopter V4.9.0"), puts("gazebo");
        for (;;) sleep(1);
    }"#;

fn with_signatures(armed: &str, compass: &str, command: &[&str]) -> Run {
    let folder = Folder::new();
    folder.write("copter.cpp", LOOKALIKE.replace("ARMED", armed).replace("COMPASS", compass));
    folder.run("c++", &["-O0", "-fPIE", "-pie", "-o", "copter", "copter.cpp"]).exits(0);
    folder.avis(&[command, &["--firmware", "./copter"]].concat())
}

#[test]
fn a_required_hook_with_an_unknown_signature_is_refused_by_name() {
    with_signatures("bool, int", "Vector3<float> &, unsigned", &["inspect"])
        .is_refused(&["AP_Motors::armed(bool, int)"]);
}

#[test]
fn a_sensor_hook_attaches_only_to_a_signature_that_it_knows() {
    let compass = |signature: &str| {
        let json = with_signatures("bool", signature, &["inspect", "--json"]).exits(0).json();
        let hook =
            json["hooks"].as_array().unwrap().iter().find(|hook| hook["purpose"] == "compass").unwrap();
        (
            hook["attached"] == true,
            json["warnings"].to_string().contains("accumulate_sample(Vector3<float>&, double)"),
        )
    };
    assert_eq!(compass("Vector3<float> &, unsigned"), (true, false));
    // The functions that older releases are hooked at are there too, and no reading passes them.
    assert_eq!(compass("Vector3<float> &, double"), (false, true));
}

#[test]
fn a_build_that_avis_does_not_know_is_not_the_users_fault() {
    let run = with_signatures("bool", "Vector3<float> &, double", &["fly"]);
    run.is_refused(&["Avis does not fully know this build", "accumulate_sample"]);
    assert!(!run.stderr.contains("your parameters"));
}

#[test]
fn a_build_whose_simulator_cannot_be_bypassed_says_so() {
    let run = with_signatures("bool", "Vector3<float> &, unsigned", &["inspect"]);
    assert!(run.stdout.contains("missing   bypass of its own simulator: "), "{}", run.stdout);
}

#[test]
fn the_shim_fills_memory_with_nan_as_the_firmware_would() {
    let folder = Folder::new();
    folder
        .run("cc", &["-O2", "-o", "fill", concat!(env!("CARGO_MANIFEST_DIR"), "/tests/it/fill.c")])
        .exits(0);
    folder.run("sh", &["-c", "./fill"]).exits(0);
}

fn departures(name: &str) -> Vec<serde_json::Value> {
    let json = avis(&["inspect", "--json", "--firmware", &firmware(name)]).exits(0).json();
    json["departures"].as_array().unwrap().clone()
}

#[test]
#[ignore = "needs px4-1.15"]
fn needs_px4_1_15_to_list_where_avis_departs_from_its_defaults() {
    let departures = departures("px4-1.15");
    assert!(departures.contains(&json!({"name": "COM_LOW_BAT_ACT", "value": 3.0, "default": 0.0})));
    assert!(departures.contains(&json!({"name": "NAV_RCL_ACT", "value": 0.0, "default": 2.0})));
    let folder = Folder::new();
    folder.avis(&["check", "--firmware", &firmware("px4-1.15"), "--budget", "1", "--triage-seeds", "1"]);
    assert!(folder.read("avis-out/report.html").contains("COM_LOW_BAT_ACT is 3 where the firmware has 0"));
}

#[test]
#[ignore = "needs arducopter-4.7-dev"]
fn needs_arducopter_4_7_dev_to_take_parameters_by_their_old_names() {
    assert_eq!(departures("arducopter-4.7-dev"), Vec::<serde_json::Value>::new());
    let folder = Folder::new();
    folder.write("old.parm", "RTL_ALT 4000\nARMING_CHECK 1");
    folder.write(
        "return.toml",
        "version = 1\nsteps = ['arm', { takeoff = 5 }, { go-to = { north = 30 } }, 'return']",
    );
    let files = ["--params", "old.parm", "--workload", "return.toml", "--csv", "t.csv"];
    let run = folder
        .avis(&[&["fly", "--json", "--firmware", &firmware("arducopter-4.7-dev")], &files[..]].concat());
    assert!(!run.exits(0).json()["notes"].to_string().contains("lacks"));
    let trace = folder.read("t.csv");
    let heights = trace.lines().skip(1).map(|row| -row.split(',').nth(3).unwrap().parse::<f64>().unwrap());
    assert!((heights.fold(0.0, f64::max) - 40.0).abs() < 2.0);
}

fn gps_count(name: &str, parameters: &str) -> u8 {
    crate::vehicles::experiment(name, crate::vehicles::parameters(parameters), |_| ())
        .sensors()
        .count(avis::Sensor::Gps)
}

#[test]
#[ignore = "needs arducopter-4.6.2"]
fn needs_arducopter_4_6_2_to_give_a_second_gps_of_any_type_and_spelling() {
    for dump in ["GPS_TYPE2 9", "GPS2_TYPE 5\nGPS_TYPE2 0\nGPS1_DELAY_MS 0"] {
        let experiment =
            crate::vehicles::experiment("arducopter-4.6.2", crate::vehicles::parameters(dump), |_| ());
        let lost =
            experiment.fly(&experiment.resolve(&["gps:0@wp1".parse().unwrap()]).unwrap().scenario).unwrap();
        assert!(
            lost.verdict().is_safe()
                && lost.transitions.iter().all(|transition| transition.name != "failsafe")
        );
    }
}

#[test]
#[ignore = "needs px4-1.15"]
fn needs_px4_1_15_to_give_a_second_gps_only_if_one_is_configured() {
    assert_eq!(["SENS_GPS_MASK 7", "GPS_2_CONFIG 202"].map(|dump| gps_count("px4-1.15", dump)), [1, 2]);
}

#[test]
#[ignore = "needs arducopter-3.6.9"]
fn needs_arducopter_3_6_9_to_hold_its_height_on_the_centred_throttle() {
    let experiment = crate::vehicles::experiment(
        "arducopter-3.6.9",
        crate::vehicles::parameters("FS_EKF_ACTION 2"),
        |_| (),
    );
    let lost =
        experiment.fly(&experiment.resolve(&["gps:0@wp1".parse().unwrap()]).unwrap().scenario).unwrap();
    let failsafe = lost.transitions.iter().find(|transition| transition.name == "failsafe").unwrap().time;
    let heights = Vec::from_iter(
        lost.trace.iter().filter(|sample| sample.time >= failsafe).map(|sample| -sample.position_ned_m[2]),
    );
    assert!(
        heights.len() > 50 && heights.iter().all(|height| (height - heights[0]).abs() < 2.0),
        "{heights:?}"
    );
    assert_eq!(lost.violation, None);
}

#[test]
#[ignore = "needs arducopter-4.6.2"]
fn needs_arducopter_4_6_2_to_fly_the_same_with_a_log() {
    let folder = Folder::new();
    folder
        .avis(&[
            "fly",
            "--firmware",
            &firmware("arducopter-4.6.2"),
            "--workload",
            "takeoff-land",
            "--save",
            "f.json",
        ])
        .exits(0);
    assert_eq!(
        folder.avis(&["replay", "f.json", "--log", "f.bin", "--json"]).exits(0).json()["matches"],
        true
    );
    assert!(folder.path().join("f.bin").metadata().unwrap().len() > 100_000);
}
