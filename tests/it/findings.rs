//! `avis check` from the user's side: findings, groups, the baseline, reports and Ctrl-C.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Stdio;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use avis::{Budget, Campaign, CampaignOptions, Experiment, Firmware, Inputs, Replay};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use crate::support::{AVIS, Folder, Run, firmware};

fn check(folder: &Folder, firmware: &str, flags: &[&str]) -> Run {
    folder.avis(&[&["check", "--firmware", firmware, "--triage-seeds", "1"], flags].concat())
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

#[track_caller]
fn assert_replays(folder: &Folder, finding: &Value) {
    let flight = folder.avis(&["replay", text(&finding["replay"]), "--json"]).exits(1).json();
    assert_eq!((&flight["matches"], &flight["verdict"]), (&json!(true), &finding["verdict"]), "{finding}");
    let specs: Vec<&Value> = list(&flight["faults"]).iter().map(|fault| &fault["spec"]).collect();
    assert_eq!(json!(specs), finding["faults"]);
}

#[test]
fn the_demo_finds_bugs_and_prints_commands_that_replay_them() {
    let folder = Folder::new();
    let summary = folder.avis(&["demo", "--out", "it's here"]).exits(0).stdout;
    assert!(summary.ends_with("Report: it's here/report.html\n"), "{summary}");
    assert!(summary.contains("window  fires") && summary.contains(" of 3 seeds"), "{summary}");
    let command = summary.lines().find_map(|line| line.trim().strip_prefix("replay  avis ")).unwrap();
    let replayed = folder.run("sh", &["-c", &format!("\"$0\" {command}"), AVIS]).exits(1);
    assert!(replayed.stdout.contains("replay  matches"), "{replayed:?}");

    let page = folder.read("it's here/report.html");
    std::fs::remove_file(folder.path().join("it's here/report.html")).unwrap();
    folder.avis(&["report", "it's here"]).exits(0);
    assert_eq!(folder.read("it's here/report.html"), page);
    assert!(page.contains("<polyline class=\"estimate\"") && page.contains("<rect class=\"own\""));
}

#[test]
fn a_baseline_lets_only_new_groups_fail() {
    let folder = Folder::new();
    let first = check(&folder, "reference", &["--budget", "60", "--json"]).exits(1).json();
    for field in ["scenarios", "flown", "unsafe", "wall_seconds", "cpu_seconds", "triage_cpu_seconds"] {
        assert!(first[field].as_f64() > Some(0.0), "{field}");
    }
    list(&first["groups"]).iter().for_each(|group| assert_replays(&folder, group));
    let again =
        |flags: &[&str]| check(&folder, "reference", &[&["--budget", "60", "--resume"], flags].concat());
    again(&["--baseline", "avis-out/baseline.txt"]).is_refused(&["copy it"]);

    let (all, key) = (folder.read("avis-out/baseline.txt"), text(&first["groups"][0]["key"]));
    folder.write("known.txt", format!("{all}gps:backup/manual/crash\n"));
    let accepted = again(&["--baseline", "known.txt", "--json"]).exits(0).json();
    assert_eq!((&accepted["digest"], &accepted["findings"]), (&first["digest"], &first["findings"]));
    assert_eq!(accepted["baseline_unmet"], json!(["gps:backup/manual/crash"]));
    assert!(folder.read("avis-out/junit.xml").contains("failures=\"0\""));

    folder.write("known.txt", all.replace(&format!("\n{key}"), "\n#"));
    assert!(again(&["--baseline", "known.txt"]).exits(1).stdout.contains(", 1 new"));
    assert!(folder.read("avis-out/junit.xml").contains(&format!("name=\"{key}\"><failure")));
}

#[test]
fn a_folder_that_is_in_use_is_left_alone() {
    let folder = Folder::new();
    check(&folder, "reference-fixed", &["--strategy", "sabre", "--budget", "2", "--out", "first"]).exits(0);
    let before = std::fs::read(folder.path().join("first/campaign.sqlite")).unwrap();
    check(&folder, "reference", &["--out", "first"]).is_refused(&["first", "--resume"]);
    assert_eq!(std::fs::read(folder.path().join("first/campaign.sqlite")).unwrap(), before);
    folder.write("report.md", "mine");
    check(&folder, "reference", &["--out", "."]).is_refused(&["report.md", "--out"]);
    assert_eq!(folder.read("report.md"), "mine");
}

#[test]
fn a_flight_that_is_unsafe_without_faults_is_not_searched() {
    let folder = Folder::new();
    folder.write("low.toml", r#"version = 1
        limits = { tilt = 1 }
        steps = [{ wait = "3s" }, { mission = [{ takeoff = 8 }, { waypoint = { north = 20, east = 0 } }, "land"] }, "arm",
                 { mode = "mission" }, { wait-until = { height = 8 } }, { wait-until = { height = 0 } }]"#);
    let said = check(&folder, "reference-fixed", &["--workload", "low.toml"]).exits(1).stdout;
    assert!(said.contains("without faults is itself unsafe"), "{said}");
    let result = check(&folder, "reference-fixed", &["--workload", "low.toml", "--json"]).exits(1).json();
    assert_eq!((&result["scenarios"], &result["findings"][0]["faults"]), (&json!(0), &json!([])));
    assert_replays(&folder, &result["findings"][0]);
}

#[test]
fn a_rust_program_gets_the_same_report_and_replays() {
    let (folder, reference) = (Folder::new(), Path::new("reference"));
    let experiment = Experiment::new(Firmware::open(reference).unwrap(), Inputs::default()).unwrap();
    let mut options = CampaignOptions::default();
    options.budget = Budget::Scenarios(60);
    let mut campaign = Campaign::open(&experiment, options, None).unwrap();
    campaign.run(&AtomicBool::new(false), &mut |_| {}).unwrap();
    let replays = avis::write_report(&mut campaign, reference, &folder.path().join("library")).unwrap();
    let replay = Replay::read(&replays[0]).unwrap();
    assert!(replay.matches(&replay.fly(Firmware::open(replay.firmware_path()).unwrap()).unwrap()));
    folder.avis(&["check", "--firmware", "reference", "--budget", "60"]).exits(1);
    assert_eq!(folder.read("library/report.md"), folder.read("avis-out/report.md"));
}

/// Starts an endless check, and sends it a signal once it has stored an unsafe scenario.
fn interrupted(folder: &Folder, signal: Signal) -> Run {
    let mut command = folder.command(AVIS, &["check", "--firmware", "reference", "--time", "1h", "--json"]);
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let has_found = |_| {
        std::thread::sleep(Duration::from_millis(200));
        folder.avis(&["report", "avis-out"]).code == Some(0)
            && folder.read("avis-out/junit.xml").contains("<failure")
    };
    let found = (0..600).any(has_found);
    kill_process(Pid::from_child(&child), signal).unwrap();
    let run = Run::from(child.wait_with_output().unwrap());
    assert!(found, "{run:?}");
    run
}

#[test]
fn ctrl_c_keeps_what_was_found() {
    let folder = Folder::new();
    let result = interrupted(&folder, Signal::INT).exits(1).json();
    assert_eq!(result["end"], "stopped");
    assert_replays(&folder, &result["findings"][0]);
    assert!(folder.read(text(&result["report"])).contains("<polyline"));
}

#[test]
fn a_killed_campaign_still_gives_a_report_and_replays() {
    let folder = Folder::new();
    assert_eq!(interrupted(&folder, Signal::KILL).code, None);
    std::fs::remove_dir_all(folder.path().join("avis-out/replays")).unwrap();
    assert!(folder.avis(&["report", "avis-out"]).exits(0).stderr.contains("--resume"));
    let replay = folder.path().join("avis-out/replays").read_dir().unwrap().next().unwrap().unwrap().path();
    assert_eq!(folder.avis(&["replay", replay.to_str().unwrap(), "--json"]).exits(1).json()["matches"], true);
}

/// A finding belongs to the bugs whose switches make it safe.
#[test]
fn no_group_mixes_two_planted_bugs() {
    let manifest: toml::Table = include_str!("../../firmware-shims/reference/manifest.toml").parse().unwrap();
    let switches: Vec<&str> =
        manifest["bugs"].as_array().unwrap().iter().map(|b| b["switch"].as_str().unwrap()).collect();
    let folder = Folder::new();
    // Every flight sets every switch, since the pilot takes time over each parameter before it arms.
    let turn_off = |off: &[&str]| {
        let line = |switch| format!("{switch} {}\n", u8::from(!off.contains(switch)));
        folder.write("bugs.parm", switches.iter().map(line).collect::<String>());
    };
    turn_off(&[]);
    let flags = ["--params", "bugs.parm", "--strategy", "adaptive", "--budget", "300", "--json"];
    let result = check(&folder, "reference", &flags).exits(1).json();
    let is_cured = |finding: &Value, off: &[&str]| {
        turn_off(off);
        let mut fly = vec!["fly", "--firmware", "reference", "--params", "bugs.parm"];
        fly.extend(list(&finding["faults"]).iter().flat_map(|spec| ["--fail", text(spec)]));
        folder.avis(&fly).code == Some(0)
    };
    let mut bug_of_group: BTreeMap<&str, &str> = BTreeMap::new();
    for finding in list(&result["findings"]) {
        let bug = *bug_of_group.entry(text(&finding["group"])).or_insert_with(|| {
            let mut suspects = &switches[..];
            while suspects.len() > 1 {
                let (one, other) = suspects.split_at(suspects.len() / 2);
                suspects = if is_cured(finding, one) { one } else { other };
            }
            suspects[0]
        });
        assert!(is_cured(finding, &[bug]), "{finding} is not {bug}");
    }
    assert!(BTreeSet::from_iter(bug_of_group.values()).len() >= 3, "{bug_of_group:?}");
    assert!(list(&result["findings"]).len() > bug_of_group.len(), "no group had two findings to compare");
}

#[test]
#[ignore = "needs arducopter-3.6.9"]
fn needs_arducopter_3_6_9_two_hundred_scenarios_find_the_gyro_crash_and_the_barometer_fault() {
    let folder = Folder::new();
    let result =
        check(&folder, &firmware("arducopter-3.6.9"), &["--budget", "200", "--json"]).exits(1).json();
    let top: Vec<&str> = list(&result["groups"]).iter().take(3).map(|group| text(&group["key"])).collect();
    assert!(top.iter().any(|key| key.starts_with("gyro:primary/") && key.ends_with("/crash")), "{top:?}");
    assert!(top.iter().any(|key| key.starts_with("baro:all/") && key.ends_with("/fly-away")), "{top:?}");
    list(&result["groups"]).iter().for_each(|group| assert_replays(&folder, group));
}
