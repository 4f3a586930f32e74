//! What users stored with a release opens in every later one. `tests/released/N` holds files of
//! version N as that release wrote or read them, and is never written again. Its `program.rs` is a
//! test of its own in Cargo.toml.

use std::path::Path;

use avis::Store;

use crate::support::{AVIS, Folder, Run};

fn copy_of(version: &str) -> Folder {
    let folder = Folder::new();
    for file in Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").join(version).read_dir().unwrap()
    {
        let file = file.unwrap();
        folder.write(file.file_name().to_str().unwrap(), std::fs::read(file.path()).unwrap());
    }
    folder
}

#[test]
fn a_campaign_and_a_baseline_of_version_1_open_whole() {
    let folder = copy_of("1");
    let (mut scenarios, mut harmful) = (0, 0);
    let count = |record: avis::Record| {
        scenarios += 1;
        assert_eq!(record.outcome.coverage.blocks().count(), 0);
        harmful += usize::from(record.outcome.violation.is_some());
        Ok(())
    };
    Store::open(folder.path()).unwrap().for_each(count).unwrap();
    assert_eq!((scenarios, harmful), (24, 3));

    folder.write("known.txt", folder.read("baseline.txt"));
    folder.avis(&["report", ".", "--baseline", "known.txt"]).exits(0);
    assert!(folder.read("report.html").contains("baro:primary/takeoff/fly-away"));
    folder.avis(&["coverage", "."]).is_refused(&["no coverage", "earlier Avis"]);
    assert_eq!(folder.read("junit.xml").matches("<skipped").count(), 2);
    assert_eq!(folder.path().join("replays").read_dir().unwrap().count(), 2);
}

#[test]
fn files_of_version_1_stay_as_they_are_and_may_be_read_only() {
    let (folder, names) = (copy_of("1"), ["campaign.sqlite", "replay.json", "known.txt"]);
    folder.write("known.txt", folder.read("baseline.txt"));
    let contents = || names.map(|name| std::fs::read(folder.path().join(name)).unwrap());
    let before = contents();
    for mode in ["644", "444"] {
        folder.run("chmod", &[&[mode], &names[..]].concat()).exits(0);
        folder.avis(&["report", ".", "--baseline", "known.txt"]).exits(0);
        avis::Replay::read(&folder.path().join("replay.json")).unwrap();
        folder.avis(&["check", "--firmware", "reference-fixed", "--out", ".", "--resume"]).exits(2);
        assert!(contents() == before, "mode {mode}");
    }
}

#[test]
fn a_replay_and_a_workload_of_version_1_fly() {
    let folder = copy_of("1");
    assert_eq!(folder.avis(&["replay", "replay.json", "--json"]).exits(1).json()["verdict"], "fly-away");
    let flight =
        folder.avis(&["fly", "--firmware", "reference-fixed", "--workload", "workload.toml"]).exits(0);
    assert!(flight.stdout.contains("transition  between") && flight.stdout.contains("transition  rtl"));
}

#[test]
fn a_vehicle_and_a_world_of_version_1_fly() {
    let flags = ["--vehicle", "vehicle.toml", "--world", "world.toml", "--save", "saved.json"];
    let folder = copy_of("1");
    folder.avis(&[&["fly", "--firmware", "reference-fixed"], &flags[..]].concat()).exits(0);
    let inputs = &serde_json::from_str::<serde_json::Value>(&folder.read("saved.json")).unwrap()["inputs"];
    assert_eq!(inputs["vehicle"]["mass_kg"], 1.7);
    assert_eq!(inputs["world"]["obstacles"][1]["name"], "silo");
}

/// The reference firmware, built as a user's own, stands behind each manifest.
#[test]
fn manifests_of_version_1_keep_their_presets() {
    let folder = copy_of("1");
    folder.build_reference("cc", &["-O1"]);
    folder.write("ports.parm", "SERIAL1_BAUD 57");
    folder.write("hop.toml", "version = 1\nsteps = ['arm', { takeoff = 6 }, { mode = 'down' }]");
    let with = |preset: &str, arguments: &[&str]| {
        folder.write("own.avis.toml", folder.read(&format!("{preset}.avis.toml")));
        folder.avis(&[arguments, &["--firmware", "./own.so", "--workload", "hop.toml"]].concat())
    };
    for (preset, sets_ports_aside) in [("plain", false), ("ardupilot", true)] {
        let flight = with(preset, &["fly", "--params", "ports.parm", "--json"]).exits(0).json();
        assert!(
            flight["transitions"].as_array().unwrap().iter().any(|it| it["name"] == "climbed"),
            "{flight}"
        );
        assert_eq!(flight["notes"].to_string().contains("set aside"), sets_ports_aside, "{flight}");
    }
    // PX4's takeoff chooses its own mode, which this firmware's does not.
    with("px4", &["fly"]).is_refused(&["refused to take off"]);
}

#[test]
#[ignore = "needs python3"]
fn needs_python_a_script_of_version_1_runs() {
    let folder = copy_of("1");
    let mut python = folder.command("python3", &["-B", "script.py"]);
    python.env("PYTHONPATH", concat!(env!("CARGO_MANIFEST_DIR"), "/python")).env("AVIS_PROGRAM", AVIS);
    Run::from(python.output().unwrap()).exits(0);
}

#[test]
fn the_check_before_a_release_fails_without_firmware() {
    let folder = Folder::new();
    let mut check = folder.command(concat!(env!("CARGO_MANIFEST_DIR"), "/.ci/run"), &["--strict"]);
    check.env("AVIS_FIRMWARE_DIR", folder.path()).env("AVIS_SAMPLES_DIR", folder.path());
    let said = Run::from(check.output().unwrap()).exits(1).stderr;
    assert!(["arducopter-4.7-dev", "px4-1.15", "sample files"].iter().all(|it| said.contains(it)), "{said}");
}
