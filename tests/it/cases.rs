//! Users' missions and parameter lists that are ordinary, and easy to get wrong. The files are in tests/cases.

use crate::support::{Folder, avis, firmware};
use crate::workloads::{Flown, distance_m};

pub fn case(name: &str) -> String {
    format!("{}/tests/cases/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn fly(firmware: &str, arguments: &[&str]) -> Flown {
    Flown::safely(&Folder::new(), firmware, arguments)
}

fn sea_level_altitudes_need_a_home(firmware: &str) {
    let (folder, mission) = (Folder::new(), case("no-home-row.waypoints"));
    avis(&["fly", "--firmware", firmware, "--workload", &mission]).is_refused(&["line 2", "--home"]);
    let flags = ["--workload", &mission, "--home", "46.5,7.5,600", "--save", "saved.json"];
    Flown::safely(&folder, firmware, &flags).passes(&[[22.2, 0.0, 15.0], [22.2, 23.0, 15.0]], 3.0);
    assert_eq!(folder.avis(&["replay", "saved.json", "--json"]).exits(0).json()["matches"], true);
}

fn both_sorties_are_flown_and_judged(firmware: &str, parameters: &str) {
    let flags = ["--workload", &case("two-sorties.waypoints"), "--params", parameters];
    let flown = fly(firmware, &flags);
    flown.passes(&[[22.2, 0.0, 10.0], [22.2, 0.0, 0.0], [22.2, 23.0, 10.0]], 3.0);
    flown.lands_at([0.0; 2]);
    assert!(!flown.notes().contains("landing"), "{}", flown.notes());
    let fault = ["fly", "--json", "--firmware", firmware, "--fail", "gyro:all@climbed#2"];
    assert_eq!(avis(&[&fault[..], &flags].concat()).exits(1).json()["verdict"], "crash");
}

#[test]
fn a_home_can_be_given_on_the_reference() {
    sea_level_altitudes_need_a_home("reference-fixed");
    let folder = Folder::new();
    let check = ["check", "--firmware", "reference-fixed", "--budget", "1", "--out", "out"];
    folder.avis(&[&check[..], &["--home", "-33.9,-70.5,12"]].concat()).exits(0);
    let stored = avis::Store::open(&folder.path().join("out")).unwrap().header().inputs.clone();
    assert_eq!(serde_json::to_value(stored).unwrap()["workload"]["home"]["longitude"], -70.5);
    for (home, words) in
        [("46,5,7,5,600", "decimal points"), ("46.5,7.5", "sea level"), ("96,7,0", "latitude")]
    {
        avis(&["fly", "--firmware", "reference", "--home", home]).is_refused(&["--home", words]);
    }
}

#[test]
fn a_firmware_that_disarms_between_two_sorties_is_said_to() {
    let flown = fly("reference-fixed", &["--workload", &case("two-sorties.waypoints")]);
    flown.lands_at([22.2, 0.0]);
    assert!(flown.notes().contains("disarmed after its landing, before the takeoff of line 7"));
}

#[test]
fn a_fall_in_a_return_is_no_landing() {
    let flight =
        avis(&["fly", "--json", "--firmware", "reference-fixed", "--fail", "gyro:all@rtl+1s=bias:2"]).json();
    let names: Vec<_> =
        flight["transitions"].as_array().unwrap().iter().map(|it| it["name"].clone()).collect();
    // The failsafe comes two seconds into the fall.
    assert!(
        flight["verdict"] == "crash" && names.windows(2).any(|pair| pair == ["rtl", "failsafe"]),
        "{flight}"
    );
}

/// It never speaks, and exits with the status in `STATUS`, armed if `ARMED` is set.
const QUITTER: &str = r#"#include <stdlib.h>
#include "hinj.h"
int main(void) {
    struct hinj_world world;
    hinj_armed(hinj_parameter("ARMED", 0) != 0);
    for (int step = 0; step < 500; step++) hinj_step(&world);
    exit((int)hinj_parameter("STATUS", 0));
}"#;

#[test]
fn only_an_orderly_exit_while_disarmed_is_no_crash() {
    let folder = Folder::new();
    folder.write("quitter.c", QUITTER);
    let libhinj = concat!("-I", env!("CARGO_MANIFEST_DIR"), "/libhinj");
    folder.run("cc", &["-shared", "-fPIC", libhinj, "-o", "quitter.so", "quitter.c"]).exits(0);
    folder.write(
        "quitter.avis.toml",
        "version = 1\nname = 'q'\nsensors = {}\nmodes = [{ name = 'm', number = 0, role = 'mission' }]",
    );
    let fly = |parameter| {
        folder.write("it.parm", parameter);
        folder.avis(&["fly", "--json", "--firmware", "./quitter.so", "--params", "it.parm"])
    };
    fly("STATUS 0").is_refused(&["shut down on the ground"]);
    for parameter in ["STATUS 1", "ARMED 1"] {
        assert_eq!(fly(parameter).exits(1).json()["verdict"], "firmware-crash", "{parameter}");
    }
}

mod needs_arducopter_4_6_2 {
    use super::*;

    fn copter() -> String {
        firmware("arducopter-4.6.2")
    }

    #[test]
    #[ignore = "needs ArduCopter 4.6.2"]
    fn a_return_flies_at_the_height_that_it_was_told() {
        let flown =
            fly(&copter(), &["--params", &case("high-return.parm"), "--fail", "battery:0@wp2-3s=bias:-2.5"]);
        assert!(flown.highest_m() > 70.0, "{}", flown.highest_m());
        flown.lands_at([0.0; 2]);
    }

    #[test]
    #[ignore = "needs ArduCopter 4.6.2"]
    fn a_return_follows_the_landing_sequence() {
        let (mission, parameters) = (case("landing-sequence.waypoints"), case("landing-sequence.parm"));
        let flown = fly(
            &copter(),
            &["--workload", &mission, "--params", &parameters, "--fail", "battery:0@wp1=bias:-2.5"],
        );
        flown.passes(&[[155.6, 30.6, 15.0], [155.6, 0.0, 15.0]], 10.0);
        assert!(distance_m(&flown.at("land"), &[0.0, 0.0]) < 10.0 && flown.at("rtl") == flown.at("failsafe"));
        assert!(!flown.json["transitions"].to_string().contains("wp2"), "{}", flown.json);
    }

    #[test]
    #[ignore = "needs ArduCopter 4.6.2"]
    fn a_payload_is_placed() {
        let flown = fly(&copter(), &["--workload", &case("payload-place.waypoints")]);
        assert!(distance_m(&flown.at("touchdown"), &[22.2, 0.0, 0.0]) < 2.0);
        flown.passes(&[[22.2, 0.0, 0.0], [22.2, 0.0, 12.0], [22.2, 23.0, 12.0]], 3.0);
        flown.lands_at([0.0; 2]);
    }

    #[test]
    #[ignore = "needs ArduCopter 4.6.2"]
    fn a_mission_lands_and_takes_off_again() {
        both_sorties_are_flown_and_judged(&copter(), &case("two-sorties.parm"));
    }

    #[test]
    #[ignore = "needs ArduCopter 4.6.2"]
    fn a_home_can_be_given() {
        sea_level_altitudes_need_a_home(&copter());
    }

    #[test]
    #[ignore = "needs ArduCopter 4.6.2"]
    fn a_spreadsheet_flies_as_the_plain_list() {
        let folder = Folder::new();
        folder.write("plain.parm", "RTL_ALT 2500\nWPNAV_SPEED 600");
        let digest =
            |file: &str| Flown::safely(&folder, &copter(), &["--params", file]).json["digest"].clone();
        assert_eq!(digest(&case("title-row.csv")), digest("plain.parm"));
    }
}

mod needs_px4_1_15 {
    use super::*;

    #[test]
    #[ignore = "needs PX4 1.15"]
    fn a_shutdown_on_an_empty_battery_is_no_crash() {
        let flown = fly(&firmware("px4-1.15"), &["--fail", "battery:0@0s=bias:-2.5"]);
        assert!(
            flown.json["summary"].as_str().unwrap().contains("shut down on the ground"),
            "{}",
            flown.json
        );
    }
}
