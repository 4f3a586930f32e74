//! Several workloads and settings in one check, and separate campaigns in one report.

use std::process::Stdio;
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::{AVIS, Folder, Run};

const START: [&str; 7] = ["check", "--firmware", "reference", "--triage-seeds", "1", "--strategy", "sabre"];
const ALL: [&str; 8] =
    ["--workload", "box", "--workload", "takeoff-land", "--vary", "LAND_SPEED=0.7,0.9", "--budget", "80"];

fn check(folder: &Folder, flags: &[&[&str]]) -> Run {
    folder.avis(&[&START[..], &flags.concat()].concat())
}

fn each(list: &Value, fields: &[&str]) -> Vec<Value> {
    list.as_array()
        .unwrap()
        .iter()
        .map(|item| fields.iter().map(|field| item[field].clone()).collect())
        .collect()
}

#[test]
fn killed_and_resumed_or_run_apart_and_merged_they_give_the_same() {
    let folder = Folder::new();
    let mut command = folder.command(AVIS, &[&START[..], &ALL, &["--out", "one", "--jobs", "1"]].concat());
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while !folder.path().join("one/2-box-LAND_SPEED-0.9/campaign.sqlite-wal").exists() {
        assert!(child.try_wait().unwrap().is_none(), "it ended before its second campaign");
        std::thread::sleep(Duration::from_millis(20));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(folder.avis(&["report", "one"]).exits(0).stderr.contains("has not started"));
    check(&folder, &[&ALL, &["--out", "one"]]).is_refused(&["--resume"]);
    check(&folder, &[&ALL[2..], &["--out", "one", "--resume"]]).is_refused(&["other workloads"]);
    let one = check(&folder, &[&ALL, &["--out", "one", "--resume", "--jobs", "3", "--json"]]).exits(1).json();
    assert_eq!(
        each(&one["campaigns"], &["workload", "parameters"])[3],
        json!(["takeoff-land", {"LAND_SPEED": 0.9}])
    );
    assert!(one["causes"].as_array().unwrap().iter().any(|cause| cause["campaigns"][2].is_string()), "{one}");

    let jobs = ["box", "takeoff-land"].map(|workload| ["0.7", "0.9"].map(|speed| (workload, speed)));
    let mut names = Vec::new();
    for (workload, speed) in jobs.concat() {
        let (vary, name) = (format!("LAND_SPEED={speed}"), format!("{workload}-{speed}"));
        check(&folder, &[&["--workload", workload, "--vary", &vary, "--budget", "20", "--out", &name]]);
        names.push(name);
    }
    let report =
        [&["report", "--out", "merged", "--json"][..], &Vec::from_iter(names.iter().map(String::as_str))];
    let merged = folder.avis(&report.concat()).exits(0).json();
    let fields = ["workload", "parameters", "digest"];
    assert_eq!(each(&merged["campaigns"], &fields), each(&one["campaigns"], &fields));
    let fields = ["title", "groups", "scenarios", "functions", "campaigns"];
    assert_eq!(each(&merged["causes"], &fields), each(&one["causes"], &fields));
    assert_eq!(folder.read("merged/report.md"), folder.read("one/report.md"));
    assert_eq!(folder.read("merged/junit.xml").matches("<testsuite ").count(), 4);
    assert!(folder.read("merged/report.html").contains("<th class=\"number\">LAND_SPEED</th>"));
    let replay = merged["causes"][0]["replay"].as_str().unwrap();
    assert_eq!(folder.avis(&["replay", replay, "--json"]).exits(1).json()["matches"], true);

    folder.write("known.txt", folder.read("merged/baseline.txt"));
    check(&folder, &[&ALL, &["--out", "one", "--resume", "--baseline", "known.txt"]]).exits(0);
    folder.avis(&["check", "--firmware", "reference-fixed", "--budget", "1", "--out", "fixed"]).exits(0);
    for (arguments, cause) in [
        (&["box-0.7", "fixed", "--out", "x"][..], "different builds"),
        (&["box-0.7", "one", "--out", "x"], "count twice"),
        (&["box-0.7", "box-0.9"], "--out"),
        (&["box-0.7", "box-0.9", "--out", "one"], "folder of its own"),
    ] {
        folder.avis(&[&["report"], arguments].concat()).is_refused(&[cause]);
    }
}

#[test]
fn combinations_that_make_no_sense_are_refused_before_anything_is_written() {
    let folder = Folder::new();
    for (flags, cause) in [
        (&["--vary", "RTL_HEIGHT=10,20,30", "--budget", "2"][..], "too many for a budget of 2"),
        (&["--vary", "RTL_HEIGHT=10,20", "--vary", "rtl_height=5"], "twice"),
        (&["--vary", "RTL_HEIGHT=10,10"], "twice"),
        (&["--vary", "RTL_HEIGHT=10,high"], "`high` is no number"),
        (&["--vary", "RTL_HEIGHT"], "FS_EKF_ACTION=1,2,3"),
        (&["--vary", "RTL_HIGHT=10,20"], "no such parameter"),
        (&["--workload", "box", "--workload", "box"], "twice"),
    ] {
        check(&folder, &[flags]).is_refused(&[cause]);
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_setting_that_is_unsafe_without_faults_fails_the_check_and_the_others_are_searched() {
    let (folder, flags) = (Folder::new(), ["--vary", "ROLL_GAIN=0.15,-0.15", "--budget", "2", "--json"]);
    let result = check(&folder, &[&flags]).exits(1).json();
    assert_eq!(each(&result["campaigns"], &["end"]), [json!(["budget"]), json!(["unsafe-without-faults"])]);
    assert_eq!(result["findings"][0]["faults"], json!([]));
    assert!(folder.read("avis-out/report.html").contains("unsafe without any fault"));
}
