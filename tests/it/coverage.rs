//! Coverage from the user's side: outcomes, what the firmware did, `avis coverage` and lcov.

use std::collections::BTreeSet;

use avis::{Experiment, Firmware, Inputs};
use serde_json::Value;

use crate::support::{Folder, firmware};

const MANIFEST: &str = include_str!("../../firmware-shims/reference/manifest.toml");

fn check(folder: &Folder, firmware: &str, flags: &[&str]) -> Value {
    let start = ["check", "--firmware", firmware, "--triage-seeds", "1", "--jobs", "1", "--json"];
    folder.avis(&[&start, flags].concat()).json()
}

/// The reference firmware as a user's own, after a short check.
fn own(flags: &[&str]) -> (Folder, Value) {
    let folder = Folder::new();
    folder.build_reference("cc", flags);
    folder.write("own.avis.toml", MANIFEST);
    let result = check(&folder, "./own.so", &["--strategy", "sabre", "--budget", "40"]);
    (folder, result)
}

fn named<'a>(parts: &'a Value, name: &str) -> &'a Value {
    let found = parts.as_array().unwrap().iter().find(|part| part["name"].as_str().unwrap().ends_with(name));
    found.unwrap_or_else(|| panic!("no {name}"))
}

#[test]
fn an_outcome_has_the_blocks_that_its_fault_added() {
    let experiment = Experiment::new(Firmware::open("reference-fixed").unwrap(), Inputs::default()).unwrap();
    let usual = BTreeSet::from_iter(experiment.baseline().coverage.blocks());
    assert!(usual.len() > 500 && experiment.baseline().coverage.new_blocks().is_empty());
    let scenario = experiment.resolve(&["gps:all@wp1".parse().unwrap()]).unwrap().scenario;
    let coverage = experiment.fly(&scenario).unwrap().coverage;
    let (all, new) = (BTreeSet::from_iter(coverage.blocks()), coverage.new_blocks());
    assert_eq!(&all - &usual, new.iter().map(|&(block, _)| block).collect());
    assert!(!new.is_empty() && new.iter().all(|(_, time)| *time >= scenario.events()[0].time));
    assert!(!usual.is_subset(&all), "it lands where it is, and so never returns");
}

#[test]
fn debug_information_gives_lines_files_and_lcov() {
    let (folder, result) = own(&["-O2", "-g"]);
    let first = &result["causes"][0]["reaction"][0];
    assert_eq!((&first["function"], &result["causes"][0]["noticed"]), (&"devices_read".into(), &true.into()));
    assert!(first["source"].as_str().unwrap().starts_with("devices.c:"), "{first}");
    assert!(folder.read("avis-out/report.html").contains("devices.c:"));

    let reached = folder.avis(&["coverage", "avis-out", "--lcov", "own.info", "--json"]).exits(0).json();
    let failsafe = named(&reached["files"], "/failsafe.c");
    assert!(failsafe["blocks"].as_u64() > failsafe["reached"].as_u64());
    assert!(failsafe["reached"].as_u64() > failsafe["reached_without_faults"].as_u64());
    assert!(named(&reached["functions"], "imu_drifts")["reached"].as_u64() > Some(0), "it is inlined");
    assert_eq!(reached["never_entered"], result["coverage"]["never_entered"]);
    assert!(reached["never_entered"].to_string().contains("failsafe_must_land"));

    let (info, source) = (folder.read("own.info"), include_str!("../../firmware-shims/reference/failsafe.c"));
    let record = info.split("end_of_record").find(|record| record.contains("/failsafe.c\n")).unwrap();
    for (code, count) in [("const bool knows_battery", 1), ("event_noticed(BATTERY_COLLAPSED)", 0)] {
        let line = 1 + source.lines().position(|line| line.contains(code)).unwrap();
        assert!(record.contains(&format!("\nDA:{line},{count}\n")), "{code}");
    }
    folder.avis(&["coverage", "avis-out", "--lcov", "own.so"]).is_refused(&["input"]);
    folder.avis(&["coverage", "avis-out", "--firmware", "reference"]).is_refused(&["another build"]);
    std::fs::remove_file(folder.path().join("own.so")).unwrap();
    let without = folder.avis(&["coverage", "avis-out"]).exits(0);
    assert!(without.stdout.contains("devices_read") && without.stderr.contains("--firmware"), "{without:?}");
}

#[test]
fn a_stripped_library_has_less_coverage_and_no_lines() {
    let (folder, result) = own(&["-O2", "-s"]);
    assert!(result["notes"].to_string().contains("stripped") && result["causes"][0].is_object(), "{result}");
    folder.avis(&["coverage", "avis-out", "--lcov", "own.info"]).is_refused(&["debug information", "-g"]);
}

#[test]
#[ignore = "needs lcov"]
fn needs_lcov_genhtml_reads_the_tracefile() {
    let (folder, _) = own(&["-O2", "-g"]);
    folder.avis(&["coverage", "avis-out", "--lcov", "own.info"]).exits(0);
    folder.run("genhtml", &["own.info", "--output-directory", "lines"]).exits(0);
    assert!(folder.read("lines/index.html").contains("reference"));
}

#[test]
#[ignore = "needs arducopter-4.6.2"]
fn needs_arducopter_4_6_2_a_drifting_barometer_goes_unnoticed() {
    // This seed starts the drift before the takeoff. A later one lengthens the track, which runs SmartRTL's clean-up.
    let flags = ["--targets", "baro", "--kinds", "drift", "--budget", "1", "--seed", "1"];
    let result = check(&Folder::new(), &firmware("arducopter-4.6.2"), &flags);
    let cause = &result["causes"][0];
    assert_eq!(
        (&cause["functions"], &cause["noticed"]),
        (&Value::Array(Vec::new()), &false.into()),
        "{cause}"
    );
}
