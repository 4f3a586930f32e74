//! What every command owes its user: exit statuses, refusals of bad input, and good manners.

use std::process::Stdio;

use crate::support::{AVIS, Folder, Run, avis};

#[test]
fn help_version_and_completions_need_nothing() {
    assert_eq!(avis(&["--version"]).exits(0).stdout, format!("avis {}\n", env!("CARGO_PKG_VERSION")));
    assert!(avis(&["check", "--help"]).exits(0).stdout.contains("Examples:"));
    for shell in ["bash", "zsh", "fish"] {
        assert!(avis(&["completions", shell]).exits(0).stdout.contains("sabre-order"), "{shell}");
    }
    avis(&[]).is_refused(&["Usage"]);
}

#[test]
fn fly_gives_the_promised_fields() {
    let faults = ["--fail", "compass:1@wp1+500ms", "--fail", "gps:0@1000s"];
    let run = avis(&[&["fly", "--firmware", "reference-fixed", "--json"], &faults[..]].concat()).exits(0);
    let flight = run.json();
    assert_eq!((&flight["verdict"], flight["digest"].as_str().unwrap().len()), (&"safe".into(), 16));
    assert!(flight["sim_seconds"].as_f64() > Some(30.0) && flight["cpu_seconds"].as_f64() > Some(0.0));
    let wp1 = flight["transitions"].as_array().unwrap().iter().find(|t| t["name"] == "wp1").unwrap();
    let (met, unmet) = (&flight["faults"][0], &flight["faults"][1]);
    assert_eq!(met["spec"], "compass:1@wp1+500ms");
    assert!((met["time_s"].as_f64().unwrap() - wp1["time_s"].as_f64().unwrap() - 0.5).abs() < 1e-9);
    assert!(met["reads_affected"].as_u64() > Some(0) && unmet["reads_affected"] == 0);
    assert!(run.stderr.contains("warning: gps:0@1000s met no read"), "{}", run.stderr);
}

#[test]
fn an_unsafe_flight_exits_with_one_and_tells_why() {
    let text = avis(&["fly", "--firmware", "reference-fixed", "--fail", "gyro:all@wp2"]).exits(1).stdout;
    for words in ["crash: Every gyro failed at wp2", "the vehicle ", "limit", "unrecoverable"] {
        assert!(text.contains(words), "{words} in:\n{text}");
    }
}

#[test]
fn what_is_no_firmware_is_refused_and_nothing_is_written() {
    let folder = Folder::new();
    folder.write("notes.txt", "not a program");
    for command in ["fly", "check", "inspect"] {
        for path in ["absent", "notes.txt", "/bin/ls", "."] {
            folder.avis(&[command, "--firmware", path]).is_refused(&[path]);
        }
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn a_wrong_fault_names_the_choices() {
    for (spec, words) in [
        ("sonar:0@wp1", ["unknown sensor `sonar`", "gyro, accel"]),
        ("gyro:7@wp1", ["no gyro 7", "or all"]),
        ("gyro:0@wp9", ["wp9", "liftoff"]),
        ("gyro:0@wp1=melt", ["unknown kind", "stuck"]),
    ] {
        avis(&["fly", "--firmware", "reference", "--fail", spec]).is_refused(&words);
    }
}

#[test]
fn a_wrong_flag_or_file_is_refused_before_anything_is_written() {
    let folder = Folder::new();
    folder.write("wrong", "version = 1\nnonsense here = [");
    let check = |flags: &[&str]| folder.avis(&[&["check", "--firmware", "reference"], flags].concat());
    for flag in ["--workload", "--params", "--fence", "--vehicle", "--world", "--baseline"] {
        check(&[flag, "absent"]).is_refused(&["absent"]);
        check(&[flag, "wrong"]).is_refused(&["wrong"]);
    }
    check(&["--strategy", "best"]).is_refused(&["sabre", "random"]);
    check(&["--budget", "0"]).is_refused(&["budget"]);
    check(&["--budget", "5", "--time", "1m"]).is_refused(&["--time"]);
    check(&["--time", "10"]).is_refused(&["unit"]);
    check(&["--jobs", "0"]).is_refused(&["--jobs"]);
    check(&["--kinds", "melt"]).is_refused(&["stuck"]);
    check(&["--monitor", "strict"]).is_refused(&["paper"]);
    check(&["--out", "wrong"]).is_refused(&["wrong", "--out"]);
    folder.avis(&["report", "absent"]).is_refused(&["absent"]);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn a_closed_pipe_changes_no_exit_status() {
    let crash = ["fly", "--firmware", "reference", "--fail", "gyro:all@wp1"];
    for (arguments, code) in
        [(&["completions", "bash"][..], 0), (&["--help"], 0), (&crash, 1), (&["replay", "x"], 2)]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let folder = Folder::new();
        let mut command = folder.command(AVIS, arguments);
        command.stdout(writer.try_clone().unwrap()).stderr(writer);
        assert_eq!(command.status().unwrap().code(), Some(code), "{arguments:?}");
    }
}

#[test]
fn output_that_cannot_be_written_is_a_failure() {
    let (folder, full) = (Folder::new(), std::fs::File::options().write(true).open("/dev/full").unwrap());
    let output = folder.command(AVIS, &["completions", "bash"]).stdout(Stdio::from(full)).output().unwrap();
    assert!(Run::from(output).exits(3).stderr.contains("standard output"));
}

#[test]
#[ignore = "needs python3"]
fn needs_python_colour_and_the_bar_are_for_terminals_alone() {
    const GREEN: &str = "\x1b[32m";
    let folder = Folder::new();
    let on_terminal = |arguments: &[&str], no_color: &str| {
        let spawn = ["-c", "import pty, sys; pty.spawn(sys.argv[1:])", AVIS];
        let mut command = folder.command("python3", &[&spawn, arguments].concat());
        Run::from(command.env("TERM", "xterm").env("NO_COLOR", no_color).output().unwrap()).stdout
    };
    let fly = ["fly", "--firmware", "reference-fixed"];
    assert!(on_terminal(&fly, "").contains(GREEN));
    let plain = on_terminal(&fly, "1");
    assert!(plain.contains("safe") && !plain.contains('\x1b'), "{plain}");
    let check = ["check", "--firmware", "reference-fixed", "--budget", "8"];
    assert!(on_terminal(&check, "").contains('░'));
    let piped = folder.avis(&check);
    assert!(!(piped.stdout + &piped.stderr).contains(['\x1b', '\r', '░']));
}
