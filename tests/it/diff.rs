//! `avis diff`, on the reference firmware rebuilt with a change, and on real firmware and its cut copies.

use std::path::Path;

use serde_json::{Value, json};

use crate::cut::cut_copy;
use crate::support::{Folder, Run, firmware};

fn diff(folder: &Folder, flags: &[&str]) -> Run {
    folder.avis(&[&["diff", "--json"], flags].concat())
}

fn assert_reports_nothing(document: &Value) {
    for list in ["regressions", "fixes", "changes", "unconfirmed", "changed_functions"] {
        assert_eq!(document[list], json!([]), "{list}");
    }
    assert!(document["scenarios"].as_u64().unwrap() > 0);
}

fn has_fault(difference: &Value, start: &str) -> bool {
    matches!(&difference["faults"].as_array().unwrap()[..], [fault] if fault.as_str().unwrap().starts_with(start))
}

/// The reference firmware without its planted bugs, as a user's own build, with one piece of a file replaced.
fn build(folder: &Folder, name: &str, (from, to): (&str, &str)) {
    let (root, copy) = (Path::new(env!("CARGO_MANIFEST_DIR")), Folder::new());
    let sources = root.join("firmware-shims/reference");
    let (mut files, mut is_replaced) = (Vec::new(), from.is_empty());
    for path in sources.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let (file, text) =
            (path.file_name().unwrap().to_str().unwrap().to_owned(), std::fs::read_to_string(&path).unwrap());
        is_replaced |= text.contains(from) && file.ends_with(".c");
        copy.write(&file, if from.is_empty() { text } else { text.replace(from, to) });
        files.extend(file.ends_with(".c").then_some(file));
    }
    assert!(is_replaced, "{from}");
    files.sort();
    let mut compile = copy.command(
        "cc",
        &["-std=c11", "-O1", "-fno-inline", "-ffp-contract=off", "-fno-strict-aliasing", "-shared", "-fPIC"],
    );
    compile
        .arg("-I")
        .arg(&sources)
        .args(files)
        .arg("-lm")
        .arg("-o")
        .arg(folder.path().join(format!("{name}.so")));
    Run::from(compile.output().unwrap()).exits(0);

    let manifest = copy.read("manifest.toml");
    let switches = manifest.lines().filter_map(|line| line.strip_prefix("switch = "));
    let off: String = switches.map(|switch| format!("{switch} = 0\n")).collect();
    let promise = "[[promises]]\nname = 'returns'\nwhen = \"airborne and failed('rc=clean')\"\n\
        then = \"mode == 'return' or mode == 'land'\"\nwithin = '2s'\nunless = 'height < 1'";
    folder.write(&format!("{name}.avis.toml"), format!("{manifest}\n[parameters]\n{off}{promise}"));
}

#[test]
fn a_changed_line_is_named_and_its_regression_found_and_bisected() {
    let folder = Folder::new();
    build(&folder, "old", ("", ""));
    build(
        &folder,
        "new",
        ("now_ms - sticks_ms > STICKS_LAST_MS", "now_ms - sticks_ms > 7 * STICKS_LAST_MS + station_ms"),
    );
    let found = diff(&folder, &["old.so", "new.so", "--budget=40", "--out=out"]).exits(1).json();
    assert_eq!(found["changed_functions"], json!(["commander_has_lost_sticks"]));
    assert_eq!((&found["steered"], &found["unreached_functions"]), (&json!(true), &json!([])));
    let regression = &found["regressions"][0];
    assert!(has_fault(regression, "rc@"), "{found}");
    assert_eq!([&regression["old_verdict"], &regression["new_verdict"]], ["safe", "broken-rule"]);
    let replay = regression["replay"].as_str().unwrap();
    assert_eq!(folder.avis(&["replay", replay, "--json"]).exits(1).json()["matches"], true);
    folder.avis(&["replay", replay, "--firmware=old.so", "--bisect"]).exits(0);
    assert!(folder.read("out/report.md").starts_with("### Avis: 1 regression"));
    assert!(folder.read("out/report.html").contains("<title>the old build</title>"));

    folder.write("known.txt", format!("avis-baseline 1\n{}", regression["group"].as_str().unwrap()));
    let flags =
        ["old.so", "new.so", "--budget=40", "--out=out", "--resume", "--baseline=known.txt", "--jobs=1"];
    assert_eq!(diff(&folder, &flags).exits(0).json()["regressions"][0]["faults"], regression["faults"]);
    let back = diff(&folder, &["new.so", "old.so", "--budget=40", "--targets=rc"]).exits(0).json();
    assert!(has_fault(&back["fixes"][0], "rc@"), "{back}");
}

#[test]
fn a_change_of_data_alone_is_told_and_finds_nothing() {
    let folder = Folder::new();
    build(&folder, "old", ("", ""));
    build(&folder, "new", ("Failsafe: no transmitter", "Failsafe: the transmitter is out of reach"));
    let same = diff(&folder, &["old.so", "new.so", "--budget=30"]).exits(0).json();
    assert_reports_nothing(&same);
    assert_eq!((&same["only_data_changed"], &same["steered"]), (&json!(true), &json!(false)));
}

#[test]
fn one_build_is_compared_under_two_parameter_files() {
    let folder = Folder::new();
    folder.write("lands.parm", "RC_FAILSAFE 2");
    let flags = ["reference-fixed", "--new-params=lands.parm", "--targets=rc,gcs", "--budget=10"];
    let changes = &diff(&folder, &flags).exits(0).json()["changes"];
    assert!(has_fault(&changes[0], "rc@"), "{changes}");
    let [old, new] = ["old", "new"].map(|build| changes[0][build].as_str().unwrap());
    assert!(old.contains("mode return") && new.contains("mode land"), "{changes}");

    folder.write("fast.parm", "LAND_SPEED 1.5");
    folder.write(
        "rules.toml",
        "version = 1\n[[rules]]\nname = 'gentle'\nalways = 'height > 1 or sink_rate < 1.2'",
    );
    let broken =
        diff(&folder, &["reference-fixed", "--new-params=fast.parm", "--rules=rules.toml"]).exits(1).json();
    assert_eq!((&broken["regressions"][0]["faults"], &broken["scenarios"]), (&json!([]), &json!(0)));
    diff(&folder, &["reference"]).is_refused(&["give a second build"]);
}

#[test]
#[ignore = "needs ArduCopter 4.6.2"]
fn a_build_does_not_differ_from_itself_needs_arducopter_4_6_2() {
    let build = firmware("arducopter-4.6.2");
    assert_reports_nothing(&diff(&Folder::new(), &[&build, &build, "--budget=12"]).exits(0).json());
}

#[test]
#[ignore = "needs ArduCopter 3.6.9"]
fn the_regression_of_a_cut_copy_is_found_needs_arducopter_3_6_9() {
    for (function, fault) in [("Copter::failsafe_radio_on_event", "rc@"), ("Copter::ekf_check", "")] {
        let folder = Folder::new();
        cut_copy(&folder, "arducopter-3.6.9", function);
        let flags = [&firmware("arducopter-3.6.9"), "cut", "--budget=30"];
        let found = diff(&folder, &flags).exits(1).json();
        assert_eq!(found["changed_functions"], json!([function]));
        assert!(found["regressions"].as_array().unwrap().iter().any(|it| has_fault(it, fault)), "{found}");
    }
}

#[test]
#[ignore = "needs ArduCopter 3.6.9 and 4.6.2"]
fn the_lost_gyro_is_fixed_needs_arducopter_3_6_9_needs_arducopter_4_6_2() {
    let [old, new] = ["arducopter-3.6.9", "arducopter-4.6.2"].map(firmware);
    let found = diff(&Folder::new(), &[&old, &new, "--targets=gyro", "--kinds=clean", "--budget=4"]).json();
    assert!(found["fixes"].as_array().unwrap().iter().any(|fix| has_fault(fix, "gyro:0@")), "{found}");
}
