//! The replay files in examples/replays, each on the firmware that it names.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::support::{avis, firmware};

const FIRMWARE: [&str; 5] = ["arducopter-3.6.9", "arducopter-4.6.2", "px4-1.9", "px4-1.17", "px4-libhinj"];

fn files_of(name: &str) -> Vec<PathBuf> {
    let names_it = |path: &PathBuf| {
        serde_json::from_slice::<Value>(&std::fs::read(path).unwrap()).unwrap()["firmware"]["path"] == name
    };
    all_files().into_iter().filter(names_it).collect()
}

fn all_files() -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/replays");
    folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
}

/// The build that made a file gives its digest. Another build of that release, or a later simulation,
/// gives its verdict.
fn replays_hold(name: &str) {
    let files = files_of(name);
    assert!(!files.is_empty());
    for file in files {
        let flight =
            avis(&["replay", file.to_str().unwrap(), "--json", "--firmware", &firmware(name)]).json();
        assert_eq!(flight["verdict"], flight["recorded_verdict"], "{file:?}: {}", flight["summary"]);
        assert!(flight["matches"] == true || flight["differs"] != json!([]), "{file:?}: {flight}");
    }
}

#[test]
fn every_file_opens_and_has_a_test() {
    all_files().iter().for_each(|file| drop(avis::Replay::read(file).unwrap()));
    assert_eq!(FIRMWARE.map(files_of).concat().len(), all_files().len());
}

#[test]
#[ignore = "needs ArduCopter 3.6.9"]
fn needs_arducopter_3_6_9() {
    replays_hold("arducopter-3.6.9");
}

#[test]
#[ignore = "needs ArduCopter 4.6.2"]
fn needs_arducopter_4_6_2() {
    replays_hold("arducopter-4.6.2");
}

#[test]
#[ignore = "needs PX4 1.9"]
fn needs_px4_1_9() {
    replays_hold("px4-1.9");
}

#[test]
#[ignore = "needs PX4 1.17"]
fn needs_px4_1_17() {
    replays_hold("px4-1.17");
}

#[test]
#[ignore = "needs the PX4 fork with libhinj"]
fn needs_px4_libhinj() {
    replays_hold("px4-libhinj");
}
