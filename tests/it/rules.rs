//! Users' own rules, from a file to a verdict, a replay file and a report.

use serde_json::{Value, json};

use crate::support::Folder;

const RULES: &str = r#"
[[rules]]
name = "Gentle"
always = "height > 2 or sink_rate < 1.2"

[[rules]]
name = "Lost-Radio-Lands"
description = "It <b>lands</b> at once."
when = "airborne and failed('rc') and param('RC_FAILSAFE') > 0"
then = "mode == 'land'"
within = "3s"
unless = "height < 3"

[[rules]]
name = "idle"
when = "said('no such text')"
then = "false"
"#;

fn with_rules() -> Folder {
    let folder = Folder::new();
    folder.write("rules.toml", format!("version = 1\n{RULES}"));
    folder
}

fn fly(folder: &Folder, flags: &[&str]) -> crate::support::Run {
    folder.avis(&[&["fly", "--firmware=reference-fixed", "--json"], flags].concat())
}

fn rule<'a>(document: &'a Value, name: &str) -> &'a Value {
    document["rules"].as_array().unwrap().iter().find(|rule| rule["name"] == name).unwrap()
}

#[test]
fn a_broken_rule_is_the_verdict_and_travels_in_the_replay_file() {
    let folder = with_rules();
    let (plain, kept) = (fly(&folder, &[]).json(), fly(&folder, &["--rules=rules.toml"]).exits(0).json());
    assert_eq!(kept["digest"], plain["digest"]);
    assert!((0.1..0.6).contains(&rule(&kept, "Gentle")["margin"].as_f64().unwrap()), "{kept}");
    assert_eq!([&rule(&kept, "Gentle")["triggered"], &rule(&kept, "idle")["triggered"]], [true, false]);

    let broken = fly(&folder, &["--rules=rules.toml", "--fail=rc@wp2", "--save=saved.json"]).exits(1).json();
    assert_eq!([&broken["verdict"], &broken["violation"]["rule"]], ["broken-rule", "Lost-Radio-Lands"]);
    let delay_s =
        broken["violation"]["time_s"].as_f64().unwrap() - broken["faults"][0]["time_s"].as_f64().unwrap();
    assert!((3.0..3.3).contains(&delay_s), "{delay_s}");
    std::fs::remove_file(folder.path().join("rules.toml")).unwrap();
    let again = folder.avis(&["replay", "saved.json", "--json"]).exits(1).json();
    assert_eq!((&again["matches"], &again["violation"]), (&json!(true), &broken["violation"]));
}

#[test]
fn harm_outranks_a_broken_rule_unless_a_later_fault_did_it() {
    let folder = with_rules();
    folder.write("level.toml", "version = 1\n[[rules]]\nname = 'level'\nalways = 'tilt < 50'");
    let crash = fly(&folder, &["--rules=level.toml", "--fail=motor:0@wp1"]).json();
    assert_eq!((&crash["verdict"], &rule(&crash, "level")["broken"]), (&json!("crash"), &json!(true)));
    let later = fly(&folder, &["--rules=rules.toml", "--fail=rc@wp1", "--fail=motor:0@wp1+5s"]).json();
    assert_eq!(later["verdict"], "broken-rule");
}

#[test]
fn a_workload_has_rules_too_and_they_follow_its_parameters() {
    let folder = Folder::new();
    let steps =
        "steps = ['arm', { takeoff = 10 }, { parameters = { RTL_HEIGHT = 5 } }, { wait = '1s' }, 'land']";
    let rules = "[[rules]]\nname = 'Under-RTL'\nalways = \"height < param('RTL_HEIGHT')\"";
    folder.write("mine.toml", format!("version = 1\n{steps}\n{rules}"));
    let violation = &fly(&folder, &["--workload=mine.toml"]).exits(1).json()["violation"];
    assert_eq!((&violation["rule"], &violation["limit"]), (&json!("Under-RTL"), &json!(5.0)));

    folder.write("mine.toml", format!("version = 1\n{steps}\n{}", rules.replace("height <", "hight <")));
    fly(&folder, &["--workload=mine.toml"]).is_refused(&["mine.toml", "line 5", "did you mean `height`?"]);
    folder.write("mine.toml", format!("version = 1\n{steps}\n{}", rules.replace("RTL_HEIGHT", "RTL_HIGHT")));
    fly(&folder, &["--workload=mine.toml"]).is_refused(&["line 5", "did you mean `RTL_HEIGHT`?"]);
}

#[test]
fn a_check_groups_by_rule_draws_it_and_names_what_never_triggered() {
    let folder = with_rules();
    let check = |flags: &[&str]| {
        let start =
            ["check", "--firmware=reference-fixed", "--rules=rules.toml", "--targets=rc", "--kinds=clean"];
        folder.avis(&[&start[..], &["--budget=8", "--triage-seeds=1"], flags].concat())
    };
    let found = check(&["--out=out", "--json"]).exits(1).json();
    let groups = found["groups"].as_array().unwrap();
    assert!(groups.iter().all(|it| it["key"].as_str().unwrap().ends_with("/broken-rule:lost-radio-lands")));
    assert!(!groups.is_empty() && rule(&found, "idle")["triggered"] == false);
    let page = folder.read("out/report.html");
    for part in [
        "<line class=\"trigger\"",
        "<line class=\"deadline\"",
        "height (m)",
        "mode return",
        "proved nothing: idle",
    ] {
        assert!(page.contains(part), "{part}");
    }
    assert!(!page.contains("<b>lands"));
    let accepted = check(&["--out=again", "--baseline=out/baseline.txt"]).exits(0);
    assert!(accepted.stdout.contains("Rules that never triggered, and so proved nothing: idle."));
}
