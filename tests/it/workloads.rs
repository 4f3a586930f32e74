//! The built-in workloads, workload files and Python workloads, flown.

use serde_json::Value;

use crate::support::{AVIS, Folder, Run, firmware};

const SQUARE: [[f64; 3]; 4] = [[20.0, 0.0, 20.0], [20.0, 20.0, 20.0], [0.0, 20.0, 20.0], [0.0, 0.0, 20.0]];

/// A flight's JSON, and its track as time, north, east and height.
pub struct Flown {
    pub json: Value,
    pub track: Vec<[f64; 4]>,
}

impl Flown {
    /// Flies, and asserts that the flight is safe.
    #[track_caller]
    pub fn safely(folder: &Folder, firmware: &str, more: &[&str]) -> Self {
        let arguments = [&["fly", "--json", "--csv", "track.csv", "--firmware", firmware], more].concat();
        let json = folder.avis(&arguments).exits(0).json();
        let sample = |line: &str| {
            let mut numbers = line.split(',').map(|cell| cell.parse::<f64>().unwrap());
            [1.0, 1.0, 1.0, -1.0].map(|sign| sign * numbers.next().unwrap())
        };
        let track = folder.read("track.csv").lines().skip(1).map(sample).collect();
        std::fs::remove_file(folder.path().join("track.csv")).unwrap();
        Self { json, track }
    }

    /// The position at a transition.
    #[track_caller]
    pub fn at(&self, name: &str) -> [f64; 3] {
        let transitions = self.json["transitions"].as_array().unwrap();
        let found = transitions.iter().find(|transition| transition["name"] == name);
        let time_s =
            found.unwrap_or_else(|| panic!("no {name} in {}", self.json))["time_s"].as_f64().unwrap();
        let [_, position @ ..] = *self.track.iter().rfind(|sample| sample[0] <= time_s).unwrap();
        position
    }

    /// Asserts that the vehicle passes these points in their order.
    #[track_caller]
    pub fn passes(&self, points: &[[f64; 3]], within_m: f64) {
        let mut rest = &self.track[..];
        for point in points {
            let near = rest.iter().position(|[_, north, east, height]| {
                distance_m(&[*north, *east], point) < within_m && is_at_height(*height, point[2])
            });
            rest = &rest[near.unwrap_or_else(|| panic!("{point:?} was missed in {}", self.json))..];
        }
    }

    pub fn highest_m(&self) -> f64 {
        self.track.iter().map(|[.., height]| *height).fold(0.0, f64::max)
    }

    pub fn notes(&self) -> String {
        self.json["notes"].to_string()
    }

    #[track_caller]
    pub fn lands_at(&self, [north, east]: [f64; 2]) {
        let end = self.at("disarmed");
        assert!(distance_m(&end, &[north, east, 0.0]) < 3.0, "{end:?} in {}", self.json);
    }
}

pub fn is_at_height(true_m: f64, wanted_m: f64) -> bool {
    (true_m - wanted_m).abs() < 2.0
}

pub fn distance_m(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// Flies the built-ins but the box, which every other test flies.
fn the_papers_workloads_fly(firmware: &str) {
    let folder = Folder::new();
    let fly = |workload| Flown::safely(&folder, firmware, &["--workload", workload]);

    let manual = fly("manual-box");
    for (name, corner) in ["wp1", "wp2", "wp3", "wp4"].into_iter().zip(SQUARE) {
        assert!(distance_m(&manual.at(name), &corner) < 2.0, "{name}");
    }
    manual.lands_at([0.0; 2]);

    let fenced = fly("fence-box");
    // A firmware may refuse the fenced corner and fly on, or turn back at the fence.
    fenced.passes(&[SQUARE[0], SQUARE[3]], 2.5);
    assert!(fenced.track.iter().all(|[_, north, east, _]| north.min(*east) < 14.0), "it entered the fence");
    fenced.lands_at([0.0; 2]);

    let straight = fly("takeoff-land");
    straight.passes(&[SQUARE[3]], 2.0);
    straight.lands_at([0.0; 2]);
}

fn every_step_flies(firmware: &str) {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/fuzz/seeds/workload/every-step.toml");
    let flown = Flown::safely(&Folder::new(), firmware, &["--workload", file]);
    assert!(distance_m(&flown.at("hover"), &[0.0, 0.0, 8.0]) < 2.0);
    flown.passes(&[[10.0, 0.0, 10.0], [10.0, 8.0, 10.0], [22.3, 0.0, 10.0], [0.0, -15.0, 12.0]], 3.0);
    flown.lands_at([0.0; 2]);
    assert!(["NO_SUCH_THING", "NOR_THIS", "command 31999"].iter().all(|word| flown.notes().contains(word)));
}

#[test]
fn the_papers_workloads_fly_on_the_reference() {
    the_papers_workloads_fly("reference-fixed");
}

#[test]
fn every_step_flies_on_the_reference() {
    every_step_flies("reference-fixed");
}

#[test]
fn sabre_searches_every_built_in() {
    for workload in ["box", "manual-box", "fence-box", "takeoff-land"] {
        let search = ["--strategy", "sabre", "--budget", "6", "--jobs", "1", "--workload", workload];
        let arguments = [&["check", "--json", "--firmware", "reference-fixed"], &search[..]].concat();
        assert_eq!(Folder::new().avis(&arguments).json()["scenarios"], 6, "{workload}");
    }
}

#[test]
fn a_mission_saved_on_windows_flies_as_the_clean_one() {
    let clean = include_str!("../../fuzz/seeds/workload/mission.waypoints");
    let saved =
        format!("\u{feff}# Höhe\r\n{}", clean.replace('\t', ";").replace('.', ",").replace('\n', "\r\n"));
    let folder = Folder::new();
    folder.write("clean.txt", clean);
    folder.write("saved.plan", saved.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    let [clean, saved] = ["clean.txt", "saved.plan"]
        .map(|file| Flown::safely(&folder, "reference-fixed", &["--workload", file]));
    assert_eq!(clean.json["digest"], saved.json["digest"]);
    let (first, second) = ([22.3, 0.0, 12.5], [22.3, 27.7, 15.0]);
    clean.passes(&[first, second, first, second], 3.0);
    clean.lands_at([22.3, 27.7]);
}

mod needs_python {
    use super::*;

    /// The steps of the paper's listing, under its names.
    const LISTING: &str = "from avis import workload_framework
class UpAndDown(workload_framework.Target):
    def test(self):
        print('recording')
        self.wait_time(40000)
        up = self.takeoff_mission(20, self.cur_lati, self.cur_longi, self.home_alti)
        self.upload_mission(up + self.land_mission())
        self.arm_system_completely()
        self.enter_auto_mode()
        for height in (20, 0):
            self.wait_altitude(height)
        self.pass_test()
";

    fn the_listing_flies(firmware: &str) {
        let folder = Folder::new();
        folder.write("listing", LISTING);
        let flown = Flown::safely(&folder, firmware, &["--workload", "listing"]);
        flown.passes(&[SQUARE[3]], 2.0);
        flown.lands_at([0.0; 2]);
    }

    #[test]
    #[ignore = "needs python3"]
    fn a_script_that_cannot_be_recorded_is_refused_by_its_line() {
        let folder = Folder::new();
        for (from, to, words) in [
            ("self.pass_test()", "if self.altitude > 1: self.land()", ["line 12", "Wait on a condition"]),
            ("self.pass_test()", "self.pass_test(", ["line 12", "SyntaxError"]),
            ("def test", "def toast", ["`test` method", "found none"]),
            ("self.pass_test()", "self.mark('1st')", ["step 7", "cannot name a mark"]),
        ] {
            folder.write("mine.py", LISTING.replace(from, to));
            folder.avis(&["fly", "--firmware", "reference", "--workload", "mine.py"]).is_refused(&words);
        }
    }

    #[test]
    #[ignore = "needs python3 with pytest"]
    fn the_packages_own_tests_pass() {
        let (folder, root) = (Folder::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/python"));
        let mut pytest = folder.command("python3", &["-B", "-m", "pytest", "-p", "no:cacheprovider", root]);
        Run::from(pytest.env("PYTHONPATH", root).env("AVIS_PROGRAM", AVIS).output().unwrap()).exits(0);
    }

    #[test]
    #[ignore = "needs python3 and arducopter-3.6.9"]
    fn needs_arducopter_3_6_9_the_listing_flies() {
        the_listing_flies(&firmware("arducopter-3.6.9"));
    }

    #[test]
    #[ignore = "needs python3 and px4-1.15"]
    fn needs_px4_1_15_the_listing_flies() {
        the_listing_flies(&firmware("px4-1.15"));
    }
}

macro_rules! on_real_firmware {
    ($($module:ident: $name:literal, $need:literal;)*) => {$(
        mod $module {
            #[test]
            #[ignore = $need]
            fn the_papers_workloads_fly() {
                super::the_papers_workloads_fly(&super::firmware($name));
            }

            #[test]
            #[ignore = $need]
            fn every_step_flies() {
                super::every_step_flies(&super::firmware($name));
            }
        }
    )*};
}

on_real_firmware! {
    needs_arducopter_3_6_9: "arducopter-3.6.9", "needs arducopter-3.6.9";
    needs_arducopter_4_6_2: "arducopter-4.6.2", "needs arducopter-4.6.2";
    needs_px4_1_15: "px4-1.15", "needs px4-1.15";
}

mod needs_arducopter_3_6_9_a_long_mission {
    use super::*;

    /// Rounds of a 100 m square, of about 88 s each.
    fn rounds(count: usize) -> String {
        let round = "{ waypoint = [100, 0] }, { waypoint = [100, 100] }, { waypoint = [0, 100] }, { waypoint = [0, 0] },";
        let mission = format!("{{ mission = [{{ takeoff = 10 }}, {} \"land\"] }}", round.repeat(count));
        format!("version = 1\nsteps = [{mission}, \"arm\", {{ mode = \"mission\" }}]")
    }

    #[test]
    #[ignore = "needs arducopter-3.6.9"]
    fn of_fifteen_minutes_is_flown_and_failed_near_its_end() {
        let (folder, firmware) = (Folder::new(), firmware("arducopter-3.6.9"));
        folder.write("long.toml", rounds(10));
        let arguments =
            ["fly", "--json", "--firmware", &firmware, "--workload", "long.toml", "--fail", "gyro:all@wp40"];
        let json = folder.avis(&arguments).exits(1).json();
        assert_eq!(json["verdict"], "crash");
        assert!(json["faults"][0]["time_s"].as_f64().unwrap() > 15.0 * 60.0, "{json}");
    }
}
