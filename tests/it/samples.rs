//! Files from real users on real firmware, checked against what pymavlink reads in them.

mod needs_samples_needs_python {
    use std::collections::BTreeMap;

    use serde::de::DeserializeOwned;

    use crate::support::{Folder, firmware, sample};
    use crate::workloads::{Flown, distance_m, is_at_height};

    fn independently<T: DeserializeOwned>(folder: &Folder, arguments: &[&str]) -> T {
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/it/read_sample.py");
        let output = folder.run("python3", &[&[script], arguments].concat()).exits(0).stdout;
        serde_json::from_str(output.lines().last().unwrap()).unwrap()
    }

    fn mission_is_flown(name: &str, on: &str) -> Flown {
        let (folder, file) = (Folder::new(), sample(name));
        let waypoints: Vec<[f64; 3]> = independently(&folder, &["mission", &file]);
        assert!(waypoints.len() >= 3);
        let flown = Flown::safely(&folder, &firmware(on), &["--workload", &file]);
        flown.passes(&waypoints, 3.0);
        flown.lands_at([0.0; 2]);
        flown
    }

    /// Asserts that each parameter is held by the firmware or named in a note, and counts those held.
    fn parameters_are_applied(name: &str, on: &str, overrides: &str) -> usize {
        let (folder, file) = (Folder::new(), sample(name));
        folder.write("hop.toml", "version = 1\nsteps = [\"arm\", { takeoff = 3 }, \"land\"]");
        folder.write("more.parm", format!("NO_SUCH_THING 1\n{overrides}"));
        let flags =
            ["--workload", "hop.toml", "--params", &file, "--params", "more.parm", "--tlog", "t.tlog"];
        let flown = Flown::safely(&folder, &firmware(on), &flags);
        let read: BTreeMap<String, (f64, Option<f64>)> =
            independently(&folder, &["parameters", &file, "t.tlog"]);
        let is_noted = |name| [",", "."].iter().any(|end| flown.notes().contains(&format!(" {name}{end}")));
        let applied = read.iter().filter(|(name, _)| !is_noted(*name) && !overrides.contains(*name));
        applied
            .inspect(|(name, (value, held))| {
                assert_eq!(held.map(|held| held as f32), Some(*value as f32), "{name}")
            })
            .count()
    }

    /// Flies from `home` with a fence file. Returns the file's points, in metres from home, and the flight.
    fn fly_with(name: &str, on: &str, home: [&str; 2], waypoint: [f64; 2]) -> (Vec<[f64; 2]>, Flown) {
        let (folder, file) = (Folder::new(), sample(name));
        let ([latitude, longitude], [north, east]) = (home, waypoint);
        let workload = format!(
            r#"version = 1
            home = {{ latitude = {latitude}, longitude = {longitude} }}
            parameters = {{ WPNAV_SPEED = 250 }}
            steps = [{{ mission = [{{ takeoff = 5 }}, {{ waypoint = [{north}, {east}] }}, "return"] }}, "arm", {{ mode = "mission" }}]"#
        );
        folder.write("out.toml", workload);
        let flown = Flown::safely(&folder, &firmware(on), &["--workload", "out.toml", "--fence", &file]);
        (independently(&folder, &["points", &file, latitude, longitude]), flown)
    }

    fn turns_back_at_the_fence(name: &str, on: &str, home: [&str; 2], beyond: [f64; 2]) {
        let (corners, flown) = fly_with(name, on, home, beyond);
        let turn = flown.at("failsafe");
        let sides = corners.iter().zip(corners.iter().cycle().skip(1));
        let outline = sides.flat_map(|(from, to)| {
            (0..2000).map(|part| {
                [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * f64::from(part) / 2000.0)
            })
        });
        let gap_m = outline.map(|point| distance_m(&point, &turn)).fold(f64::MAX, f64::min);
        assert!(gap_m < 3.0, "it turned back {gap_m} m from the fence");
        flown.lands_at([0.0; 2]);
    }

    fn returns_to_the_nearest_rally_point(on: &str) {
        let (points, flown) =
            fly_with("pymavlink_rally_110.txt", on, ["40.071766", "-105.2298"], [0.0, -25.0]);
        flown.lands_at(points[0]);
    }

    mod needs_arducopter_3_6_9 {
        use super::*;

        const ON: &str = "arducopter-3.6.9";

        #[test]
        #[ignore = "needs the samples, pymavlink and arducopter-3.6.9"]
        fn missions_are_flown_without_the_items_that_it_lacks() {
            mission_is_flown("ardupilot_copter_mission.txt", ON);
            for (name, note) in [
                ("mavsdk_sample.plan", "command 2000, so it is left out: line 55"),
                ("mavsdk_old_fence_v1.plan", "command 2001, so it is left out: line 126"),
                ("mavsdk_survey.plan", "return to home was added"),
            ] {
                assert!(mission_is_flown(name, ON).notes().contains(note), "{name}");
            }
        }

        #[test]
        #[ignore = "needs the samples, pymavlink and arducopter-3.6.9"]
        fn the_structure_scan_goes_round_at_both_heights() {
            let file = sample("mavsdk_structured_scan.plan");
            let flown = Flown::safely(&Folder::new(), &firmware(ON), &["--workload", &file]);
            for (waypoint, height_m) in [("wp1", 50.0), ("wp4", 87.5), ("wp9", 62.5), ("wp12", 50.0)] {
                assert!(is_at_height(flown.at(waypoint)[2], height_m), "{waypoint}");
            }
        }

        /// ArduCopter returns in a straight line, and this plan has a fenced circle in the way.
        #[test]
        #[ignore = "needs the samples, pymavlink and arducopter-3.6.9"]
        fn a_return_through_a_fenced_area_is_a_breach() {
            let file = sample("px4_geofence_transcribed.plan");
            let json = Folder::new()
                .avis(&["fly", "--json", "--firmware", &firmware(ON), "--workload", &file])
                .exits(1)
                .json();
            assert_eq!(json["verdict"], "fence-breach");
            // It is on its way home when its own fence failsafe fires.
            let names = Vec::from_iter(json["transitions"].as_array().unwrap().iter().map(|it| &it["name"]));
            assert_eq!(names[names.len() - 2..], ["rtl", "failsafe"]);
        }

        #[test]
        #[ignore = "needs the samples, pymavlink and arducopter-3.6.9"]
        fn files_that_cannot_be_flown_are_refused_with_the_reason() {
            for (flag, name, words) in [
                ("--workload", "ardupilot_terrain_mission_crlf.txt", ["line 4", "8045 km from home"]),
                ("--workload", "dronekit_mpmission.txt", ["line 3", "484 m under the ground"]),
                ("--params", "orca4_sub_spaces.parm", ["refused to arm", "without your parameters"]),
            ] {
                Folder::new()
                    .avis(&["fly", "--firmware", &firmware(ON), flag, &sample(name)])
                    .is_refused(&words);
            }
        }

        #[test]
        #[ignore = "needs the samples, pymavlink and arducopter-3.6.9"]
        fn parameter_files_are_applied() {
            assert!(parameters_are_applied("ardupilot_iris_plus_comma.param", ON, "") >= 45);
            assert!(parameters_are_applied("ardupilot_gazebo_iris_tabs_spaces.parm", ON, "") >= 1);
        }

        #[test]
        #[ignore = "needs the samples, pymavlink and arducopter-3.6.9"]
        fn fences_and_rally_points_hold_by_the_old_messages() {
            turns_back_at_the_fence("pymavlink_fence_legacy.txt", ON, ["-35.3637", "149.1619"], [0.0, -60.0]);
            returns_to_the_nearest_rally_point(ON);
        }
    }

    #[test]
    #[ignore = "needs the samples, pymavlink and arducopter-4.6.2"]
    fn needs_arducopter_4_6_2_fences_and_rally_points_hold_by_the_mission_protocol() {
        turns_back_at_the_fence(
            "pymavlink_fence_110.txt",
            "arducopter-4.6.2",
            ["40.0712", "-105.2264"],
            [0.0, 40.0],
        );
        returns_to_the_nearest_rally_point("arducopter-4.6.2");
    }

    #[test]
    #[ignore = "needs the samples, pymavlink and px4-1.15"]
    fn needs_px4_1_15_a_plan_is_flown() {
        mission_is_flown("mavsdk_old_fence_v1.plan", "px4-1.15");
    }

    /// The file is from a vehicle that flies indoors by a camera, with GPS turned off.
    #[test]
    #[ignore = "needs the samples, pymavlink and px4-1.15"]
    fn needs_px4_1_15_a_full_dump_is_applied_and_flies_once_it_may_use_gps() {
        let name = "uosm_px4_1_16_qgc.params";
        let as_it_is =
            Folder::new().avis(&["fly", "--firmware", &firmware("px4-1.15"), "--params", &sample(name)]);
        as_it_is.is_refused(&["refused to arm", "only GPS"]);
        let by_gps = "EKF2_GPS_CTRL 7\nEKF2_EV_CTRL 0\nEKF2_HGT_REF 1";
        assert!(parameters_are_applied(name, "px4-1.15", by_gps) >= 350);
    }
}
