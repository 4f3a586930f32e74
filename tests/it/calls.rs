//! `--calls`: the firmware's calls into the virtual OS, for finding where two runs part.

use crate::support::{AVIS, Folder, firmware};

/// Saves a flight as `NAME.json`, and gives the calls of its replay, which must match.
fn calls_of(folder: &Folder, name: &str, firmware: &str, more: &[&str]) -> String {
    let (replay, calls) = (format!("{name}.json"), format!("{name}.txt"));
    let fly = ["fly", "--firmware", firmware, "--workload", "takeoff-land", "--save", &replay];
    folder.avis(&[&fly, more].concat()).exits(0);
    assert_eq!(
        folder.avis(&["replay", &replay, "--calls", &calls, "--json"]).exits(0).json()["matches"],
        true
    );
    folder.read(&calls)
}

fn first_difference<'a>(one: &'a str, other: &'a str) -> Option<(&'a str, &'a str)> {
    one.lines().zip(other.lines()).find(|(one, other)| one != other)
}

/// Two processes map everything at other addresses, so an address in a line would differ.
fn repeats(firmware: &str) -> String {
    let folder = Folder::new();
    let (one, other) = (calls_of(&folder, "one", firmware, &[]), calls_of(&folder, "other", firmware, &[]));
    assert_eq!(first_difference(&one, &other), None);
    assert!(one.len() == other.len() && one.lines().count() > 10_000);
    one
}

#[test]
fn two_runs_differ_first_at_the_call_that_a_fault_changed() {
    let plain = repeats("reference-fixed");
    let faulty = calls_of(&Folder::new(), "faulty", "reference-fixed", &["--fail", "gyro:1@5001ms"]);
    let (before, after) = first_difference(&plain, &faulty).unwrap();
    assert!(before.starts_with("5.001 1:main hinj_read_v1(0, 1) = 0 ["), "{before}");
    assert_eq!(after, "5.001 1:main hinj_read_v1(0, 1) = 1 [0.0, 0.0, 0.0]");
}

#[test]
fn the_calls_replace_no_input() {
    let folder = Folder::new();
    folder
        .avis(&["fly", "--firmware", "reference-fixed", "--workload", "takeoff-land", "--save", "f.json"])
        .exits(0);
    folder.avis(&["replay", "f.json", "--calls", "f.json"]).is_refused(&["already reads or writes"]);
}

#[test]
#[ignore = "needs ArduCopter 4.6.2"]
fn needs_arducopter_4_6_2() {
    let (folder, firmware) = (Folder::new(), firmware("arducopter-4.6.2"));
    folder.avis(&["fly", "--firmware", &firmware, "--workload", "takeoff-land", "--save", "f.json"]).exits(0);
    // The calls are too many to keep, so they go through a pipe.
    let script = r#""$0" replay f.json --json --calls /dev/fd/3 3>&1 >flight.json | cksum"#;
    let checksum = || folder.run("sh", &["-c", script, AVIS]).exits(0).stdout;
    let first = checksum();
    assert_eq!(first, checksum());
    assert!(first.split_whitespace().nth(1).unwrap().parse::<u64>().unwrap() > 1_000_000, "{first}");
    assert_eq!(
        serde_json::from_str::<serde_json::Value>(&folder.read("flight.json")).unwrap()["matches"],
        true
    );
}
