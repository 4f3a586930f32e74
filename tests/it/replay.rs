//! Replay files, and looking inside a replay.

use std::net::UdpSocket;
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::{AVIS, Folder, Run, firmware};

/// A folder that holds `flight.json`, an unsafe flight of this firmware.
fn saved(firmware: &str, fault: &str) -> Folder {
    let folder = Folder::new();
    folder.avis(&["fly", "--firmware", firmware, "--fail", fault, "--save", "flight.json"]).exits(1);
    folder
}

fn replay(folder: &Folder, flags: &[&str]) -> Run {
    folder.avis(&[&["replay", "flight.json"], flags].concat())
}

fn edit(folder: &Folder, pointer: &str, value: Value) {
    let mut file: Value = serde_json::from_str(&folder.read("flight.json")).unwrap();
    *file.pointer_mut(pointer).unwrap() = value;
    folder.write("flight.json", file.to_string());
}

#[test]
fn a_replay_needs_none_of_the_files_that_made_it() {
    let folder = Folder::new();
    folder.write(
        "mine.toml",
        r#"version = 1
        steps = [{ wait = "3s" }, { mission = [{ takeoff = 8 }, "land"] }, "arm", { mode = "mission" },
                 { wait-until = { height = 8 } }, { wait-until = { height = 0 } }]"#,
    );
    folder.write("mine.parm", "BUG_TAKEOFF_BARO 0\n");
    let flags = [
        "--workload",
        "mine.toml",
        "--params",
        "mine.parm",
        "--seed",
        "7",
        "--save",
        "flight.json",
        "--json",
    ];
    let flown = folder.avis(&[&["fly", "--firmware", "reference"], &flags[..]].concat()).exits(0).json();
    let elsewhere = Folder::new();
    elsewhere.write("flight.json", folder.read("flight.json"));
    drop(folder);
    let again = replay(&elsewhere, &["--json"]).exits(0).json();
    assert_eq!(
        (&again["matches"], &again["digest"], &again["seed"]),
        (&json!(true), &flown["digest"], &json!(7))
    );
}

#[test]
fn a_mismatch_is_a_failure_only_where_it_should_have_matched() {
    let folder = saved("reference", "gyro:all@wp1+1s");
    edit(&folder, "/digest", json!("0123456789abcdef"));
    assert_eq!(replay(&folder, &["--json"]).exits(3).json()["matches"], false);
    replay(&folder, &["--bisect"]).exits(125);
    let other = replay(&folder, &["--firmware", "reference-fixed", "--bisect"]).exits(1);
    assert!(other.stdout.contains("the firmware differs"), "{}", other.stdout);
    assert_eq!(replay(&folder, &["--seed", "5", "--json"]).exits(1).json()["differs"], json!(["seed"]));
    edit(&folder, "/simulation_version", json!(0));
    assert_eq!(replay(&folder, &["--json"]).exits(1).json()["differs"], json!(["simulation"]));
}

#[test]
fn a_damaged_replay_is_refused_and_bisect_skips_it() {
    let folder = saved("reference", "gyro:all@wp1");
    let whole = folder.read("flight.json");
    for (pointer, value, words) in [
        ("/version", json!(99), "upgrade Avis"),
        ("/faults/0/spec", json!("gyro:7@wp1"), "no gyro 7"),
        ("/inputs/vehicle", json!({}), "damaged"),
        ("/inputs/workload/steps", json!([]), "step"),
        ("/firmware/path", json!("/absent"), "--firmware"),
    ] {
        folder.write("flight.json", &whole);
        edit(&folder, pointer, value);
        replay(&folder, &[]).is_refused(&[words]);
    }
    folder.write("flight.json", &whole[..whole.len() / 2]);
    replay(&folder, &[]).is_refused(&["flight.json", "damaged"]);
    replay(&folder, &["--bisect"]).exits(125);
}

#[test]
fn an_export_replaces_no_input() {
    let folder = saved("reference", "gyro:all@wp1");
    let whole = folder.read("flight.json");
    replay(&folder, &["--csv", "./flight.json"]).is_refused(&["another name"]);
    replay(&folder, &["--csv", "out", "--tlog", "out"]).is_refused(&["another name"]);
    replay(&folder, &["--tlog", "absent/out"]).is_refused(&["folder"]);
    replay(&folder, &["--stop-at", "touchdown+9h"]).is_refused(&["not in this flight", "wp1"]);
    assert_eq!((folder.read("flight.json"), folder.path().read_dir().unwrap().count()), (whole, 1));
}

#[test]
fn the_trace_and_the_ground_station_see_the_same_flight() {
    let (folder, station) = (saved("reference", "gyro:all@wp1"), UdpSocket::bind("127.0.0.1:0").unwrap());
    let live = format!("--live={}", station.local_addr().unwrap());
    let flags = [
        "--json",
        "--csv",
        "trace.csv",
        "--tlog",
        "flight.tlog",
        "--stop-at",
        "fault",
        &live,
        "--speed",
        "50",
    ];
    let flight = replay(&folder, &flags).exits(1).json();
    assert_eq!(flight["matches"], true);

    let mut reader = csv::Reader::from_path(folder.path().join("trace.csv")).unwrap();
    let down = reader.headers().unwrap().iter().position(|name| name == "down_m").unwrap();
    let heights: Vec<f64> = reader.records().map(|row| -row.unwrap()[down].parse::<f64>().unwrap()).collect();
    assert!((heights.len() as f64 - 10.0 * flight["sim_seconds"].as_f64().unwrap()).abs() <= 2.0);
    assert!((19.0..30.0).contains(&heights.iter().copied().fold(0.0, f64::max)));

    station.set_read_timeout(Some(Duration::from_secs(10))).unwrap();
    let (tlog, mut datagram) = (std::fs::read(folder.path().join("flight.tlog")).unwrap(), [0; 300]);
    let mut rest = &tlog[..];
    for _ in 0..20 {
        let size = station.recv(&mut datagram).unwrap();
        rest = rest[8..].strip_prefix(&datagram[..size]).expect("the same frames in the same order");
    }
}

/// Replays with both logs, and gives what a Python script prints of them.
fn read_logs(folder: &Folder, log: &str, script: &str) -> Value {
    assert_eq!(
        replay(folder, &["--json", "--tlog", "flight.tlog", "--log", log]).exits(1).json()["matches"],
        true
    );
    let script = format!(
        "import json\nfrom pymavlink import mavutil\n\
         def read(path): return list(iter(mavutil.mavlink_connection(path).recv_msg, None))\n\
         sent = read('flight.tlog')\n\
         bad = sum(m.get_type() == 'BAD_DATA' for m in sent)\n\
         sent_m = max(m.relative_alt for m in sent if m.get_type() == 'GLOBAL_POSITION_INT') / 1000\n\
         {script}\nprint(json.dumps([bad, float(sent_m), float(logged_m)]))"
    );
    folder
        .command("python3", &["-c", &script])
        .env("MAVLINK20", "1")
        .output()
        .map(Run::from)
        .unwrap()
        .exits(0)
        .json()
}

#[track_caller]
fn assert_both_logs_show_the_box(read: &Value) {
    assert_eq!(read[0], 0, "bad frames");
    assert!([1, 2].iter().all(|&log| (19.0..30.0).contains(&read[log].as_f64().unwrap())), "{read}");
}

const READ_BIN: &str = "logged_m = max(m.Alt for m in read('flight.BIN') if m.get_type() == 'CTUN')";

#[test]
#[ignore = "needs arducopter-3.6.9 and pymavlink"]
fn needs_arducopter_3_6_9_needs_python_pymavlink_reads_both_logs() {
    let folder = saved(&firmware("arducopter-3.6.9"), "gyro:0@wp2");
    assert_both_logs_show_the_box(&read_logs(&folder, "flight.BIN", READ_BIN));
}

#[test]
#[ignore = "needs arducopter-4.6.2 and pymavlink"]
fn needs_arducopter_4_6_2_needs_python_pymavlink_reads_both_logs() {
    let folder = saved(&firmware("arducopter-4.6.2"), "gyro:all@wp2");
    assert_both_logs_show_the_box(&read_logs(&folder, "flight.BIN", READ_BIN));
}

#[test]
#[ignore = "needs px4-1.15, pymavlink and pyulog"]
fn needs_px4_1_15_needs_python_pyulog_reads_the_log() {
    let folder = saved(&firmware("px4-1.15"), "gyro:all@wp2");
    let script = "import pyulog\nlogged_m = -min(pyulog.ULog('flight.ulg').get_dataset('vehicle_local_position').data['z'])";
    assert_both_logs_show_the_box(&read_logs(&folder, "flight.ulg", script));
}

#[test]
#[ignore = "needs arducopter-3.6.9 and gdb"]
fn needs_arducopter_3_6_9_needs_gdb_a_script_stops_in_the_firmware() {
    let folder = saved(&firmware("arducopter-3.6.9"), "gyro:0@wp2");
    let commands = ["run", "break Copter::fast_loop", "continue", "backtrace", "delete", "continue"];
    let mut arguments = vec!["-batch", "-nx"];
    arguments.extend(commands.into_iter().flat_map(|command| ["-ex", command]));
    arguments.extend(["--args", AVIS, "replay", "flight.json", "--stop-at", "fault"]);
    let seen = folder.command("gdb", &arguments).env("DEBUGINFOD_URLS", "").output().map(Run::from).unwrap();
    let frame = |name| seen.stdout.lines().any(|line| line.starts_with('#') && line.contains(name));
    assert!(frame("Copter::fast_loop") && frame("AP_Scheduler::loop"), "{seen:?}");
    assert!(seen.stdout.contains("replay  matches"), "{seen:?}");
}

#[test]
#[ignore = "needs arducopter-3.6.9 and arducopter-4.6.2"]
fn needs_arducopter_3_6_9_needs_arducopter_4_6_2_faults_keep_their_offsets_on_another_build() {
    let folder = saved(&firmware("arducopter-3.6.9"), "gyro:0@wp2+1s");
    let flight =
        replay(&folder, &["--firmware", &firmware("arducopter-4.6.2"), "--bisect", "--json"]).exits(0).json();
    assert_eq!((&flight["matches"], &flight["differs"]), (&json!(false), &json!(["firmware"])));
    let wp2 = flight["transitions"].as_array().unwrap().iter().find(|t| t["name"] == "wp2").unwrap();
    let offset_s = flight["faults"][0]["time_s"].as_f64().unwrap() - wp2["time_s"].as_f64().unwrap();
    assert!((offset_s - 1.0).abs() < 1e-9, "{offset_s}");
}
