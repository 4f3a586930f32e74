//! `avis sweep`.

use crate::support::{Run, avis};

fn sweep(arguments: &str) -> Run {
    avis(
        &[&["sweep", "--firmware", "reference-fixed"], &arguments.split(' ').collect::<Vec<_>>()[..]]
            .concat(),
    )
}

#[test]
fn the_latest_fault_moves_and_each_flight_is_that_of_fly() {
    let arguments =
        "--fail gps:all@wp1 --fail baro:0@wp1+1s --until failsafe+2s --points 3 --kinds clean,scale,stuck";
    let report = sweep(&format!("{arguments} --json")).exits(0).json();
    let flights = report["flights"].as_array().unwrap();
    // A barometer has no scale.
    let kinds: Vec<_> = flights.iter().map(|flight| flight["kind"].as_str().unwrap()).collect();
    assert_eq!(kinds, ["clean", "stuck"].repeat(3));
    assert_eq!(flights[0]["faults"][0], "gps:all@wp1");
    let [first, middle, last] = [0, 2, 4].map(|at| flights[at]["time_s"].as_f64().unwrap());
    assert!(first < last && (2.0 * middle - first - last).abs() < 0.002);

    let fly = ["fly", "--json", "--firmware", "reference-fixed", "--fail", "gps:all@wp1", "--fail"];
    let alone = avis(&[&fly[..], &["baro:0@failsafe+2s=stuck"]].concat()).json();
    assert_eq!(alone["digest"], flights[5]["digest"]);
    assert_ne!(flights[4]["digest"], flights[5]["digest"]);
}

#[test]
fn the_table_marks_what_is_unrecoverable_and_what_met_no_read() {
    let text = sweep("--fail gyro:all@wp1 --until 900s --points 2").exits(1).stdout;
    for words in [" s  crash*\n", "900.000 s  -\n", "crash: --fail gyro:all@wp1\n", "Unsafe: 1 of 2 flights."]
    {
        assert!(text.contains(words), "{words} in:\n{text}");
    }
}

#[test]
fn a_span_or_kind_that_cannot_be_is_refused() {
    sweep("--fail gyro:0@wp2 --until wp1").is_refused(&["--until wp1", "later"]);
    sweep("--fail gyro:0@wp2 --until wp9").is_refused(&["wp9", "touchdown"]);
    sweep("--fail gyro:0@wp9 --until land").is_refused(&["wp9", "touchdown"]);
    sweep("--fail gps:all@wp1 --fail gyro:0@wp4 --until land").is_refused(&["gyro:0@wp4", "never comes"]);
    sweep("--fail baro:0@wp1 --until wp2 --kinds scale").is_refused(&["--kinds", "scale"]);
    sweep("--fail baro:0@wp1 --until wp2 --points 1").is_refused(&["--points"]);
}
