//! `avis bench`.

use crate::support::{Folder, avis};

#[test]
fn every_strategy_is_compared_in_every_format() {
    let folder = Folder::new();
    let arguments =
        ["bench", "--firmware", "reference", "--budget", "8", "--trials", "1", "--ablations", "--json"];
    let files = ["--workload", "takeoff-land", "--csv", "bench.csv", "--html", "bench.html"];
    let report = folder.avis(&[&arguments[..], &files].concat()).exits(0).json();
    let strategies = report["strategies"].as_array().unwrap();
    assert!(strategies.len() == 10 && report["planted_total"].as_u64().unwrap() >= 15);
    let (csv, html) = (folder.read("bench.csv"), folder.read("bench.html"));
    for (strategy, row) in strategies.iter().zip(csv.lines().skip(1)) {
        let name = strategy["name"].as_str().unwrap();
        let [harmful, distinct, planted] =
            ["unsafe", "distinct", "planted_found"].map(|field| strategy[field].as_f64().unwrap());
        assert!(harmful >= distinct && distinct >= planted, "{strategy}");
        let last = strategy["cpu_curve"].as_array().unwrap().last().unwrap();
        assert_eq!((&last["causes"], &last["new_blocks"]), (&strategy["causes"], &strategy["new_blocks"]));
        assert!(strategy["causes"].as_f64() <= Some(distinct) && html.contains("Causes against CPU seconds"));
        assert!(row.starts_with(&format!("{name},0,8,")), "{row}");
        assert!(html.contains(&format!("<title>{name}</title></polyline>")), "{name}");
    }
}

#[test]
fn a_finding_goes_to_the_bug_whose_switch_makes_it_safe() {
    let folder = Folder::new();
    let sabre = |more: &[&str]| {
        let bench =
            ["bench", "--firmware", "reference", "--strategy", "sabre", "--budget", "40", "--trials", "1"];
        folder.avis(&[&bench[..], &["--json"], more].concat()).exits(0).json()["strategies"][0]["trials"][0]
            .take()
    };
    let mut found = sabre(&[])["planted"].as_object().unwrap().clone();
    assert!(found.remove("takeoff-baro").is_some(), "{found:?}");
    folder.write("mended.parm", "BUG_TAKEOFF_BARO 0\n");
    assert!(sabre(&["--params", "mended.parm"])["planted"].as_object().unwrap().keys().eq(found.keys()));
}

#[test]
fn bad_choices_are_refused_with_the_good_ones() {
    let bench = |more: &[&str]| avis(&[&["bench", "--firmware", "reference"], more].concat());
    bench(&["--strategy", "sabre,best"]).is_refused(&["best", "stratified-bfi", "sabre-paper"]);
    bench(&["--strategy", "sabre,sabre"]).is_refused(&["twice"]);
    bench(&["--budget", "0"]).is_refused(&["zero", "--budget"]);
    bench(&["--time", "0s"]).is_refused(&["zero"]);
    bench(&["--trials", "0"]).is_refused(&["--trials"]);
    bench(&["--html", "."]).is_refused(&["folder"]);
}
