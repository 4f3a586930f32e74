//! The reports of made-up campaigns: one full of hostile text, and one as large as they come.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use super::{html, junit, markdown};
use crate::fault::SensorSet;
use crate::flight::{Digest, Message};
use crate::monitor::{Sample, Verdict};
use crate::random::Random;
use crate::replay::{FirmwareRecord, TimedFault};
use crate::rulebook::{Listed, Series, Signals};
use crate::search::testing::{Toy, scenario};
use crate::time::Millis;
use crate::triage::{
    Cell, Code, FaultMap, Finding, PICTURED, Picture, Problem, Reaction, RuleCount, Seeds, Step, Triage,
    Window,
};

const HOSTILE: &str = "</title></pre>]]><img src=x onerror='alert(1)'><script>alert(\"2\")</script>&amp;```";

/// A campaign with so many groups, and `text` wherever a firmware, a file or a user has a say.
fn triage(groups: usize, text: &str) -> Triage {
    let (toy, mut random) = (Toy::copter(), Random::new(1, 0));
    let mut outcome = toy.unsafe_at(&scenario("gyro:0@60s"), Millis(100_000), Verdict::Crash);
    let mut anywhere = || [(); 3].map(|()| 50.0 * random.unit() as f32);
    let sample = |tenth: u32| Sample {
        time: Millis(100 * tenth),
        position_ned_m: anywhere(),
        estimate_ned_m: Some(if tenth < 990 { anywhere() } else { [f32::NAN, f32::INFINITY, 1e30] }),
        ..Sample::default()
    };
    outcome.trace = (0..1000).map(sample).collect();
    outcome.messages = (0..500).map(|n| Message { time: Millis(200 * n), text: text.into() }).collect();
    outcome.transitions[0].name = text.into();
    outcome.signals = Some(Signals {
        trigger: Some(Millis(61_000)),
        deadline: Some(Millis(64_000)),
        times: vec![Millis(60_000), Millis(65_000)],
        numbers: vec![Series { name: text.into(), unit: text.into(), values: vec![None, Some(3e38)] }],
        conditions: vec![Series { name: text.into(), unit: String::new(), values: vec![true, false] }],
    });
    let mut violation = outcome.violation.clone().unwrap();
    violation.what = text.into();
    let faults = vec![TimedFault { spec: "gyro:0@a<b>+1s".parse().unwrap(), time: Some(Millis(60_000)) }];
    let (digest, replay) = (Digest::default(), "replays/a.json".to_owned());
    let example = Finding { scenario: 1, faults, violation, digest, minimal: true, fatal: false, replay };
    let (first, last) = (Millis(45_000), Millis(99_000));
    let problem = |rank: usize| Problem {
        key: format!("group-{rank}"),
        title: "the primary gyro fails on the way to a waypoint".into(),
        scenarios: 1,
        example: example.clone(),
        others: vec![example.clone(); if rank < PICTURED { 20 } else { 0 }],
        window: Some(Window {
            first,
            last,
            tried: 9,
            quiet_before: None,
            quiet_after: Some(last + Millis(1)),
        }),
        seeds: Some(Seeds { fired: 2, tried: 3 }),
        picture: (rank < PICTURED).then(|| Picture::of(&outcome)),
        reaction: Reaction {
            steps: Some(vec![
                Step {
                    time: first,
                    function: text.into(),
                    blocks: 2,
                    source: Some(text.into())
                };
                99
            ]),
            ..Reaction::default()
        },
        accepted: rank == 1,
    };
    let mut map = FaultMap::new(&SensorSet::new([3; 6]).into(), toy.duration);
    map.rows.iter_mut().for_each(|row| row.cells[1..].fill(Cell { tried: 9, own: 1, unrecoverable: 0 }));
    let rule = Listed { name: text.into(), description: text.into(), is_promise: true, decides: false };
    Triage {
        firmware: FirmwareRecord { name: text.into(), path: text.into(), hash: text.into() },
        workload: text.into(),
        strategy: "sabre".into(),
        seed: 0,
        scenarios: groups as u64 + 1,
        unsafe_scenarios: groups as u64 + 1,
        digest,
        complete: true,
        flights: 0,
        problems: (0..groups).map(problem).collect(),
        unrecoverable: vec![problem(0)],
        fault_free: Picture::of(&outcome),
        map,
        code: Some(Code { counts: Default::default(), never_entered: vec![text.into()] }),
        safe_blocks: Default::default(),
        seeds: 3,
        untried: Vec::new(),
        rules: vec![RuleCount { rule, triggered: 0, broken: 1, example: Some((Vec::new(), text.into())) }],
        notes: vec![text.into(), format!("{text} ").repeat(9)],
    }
}

#[test]
fn a_triage_with_a_wild_estimate_can_be_stored() {
    let triage = triage(1, "text");
    assert_eq!(serde_json::from_str::<Triage>(&serde_json::to_string(&triage).unwrap()).unwrap(), triage);
}

#[test]
fn no_report_lets_markup_or_control_characters_through() {
    let text = format!("{HOSTILE}\x1b[2J\0\n# @all");
    let (triage, folder) = (triage(2, &text), Path::new(&text));
    let (page, xml, notes) =
        (html::page(&triage, folder), junit::page(&triage, folder), markdown::page(&triage));
    for markup in [&page, &xml] {
        assert!(
            markup.contains("&lt;img")
                && !["<img", "<script", "]]>", "<b>"].iter().any(|m| markup.contains(m))
        );
    }
    assert!(![&page, &xml, &notes].iter().any(|report| report.contains(['\x1b', '\0'])));
    assert!(!notes.contains("\n# @all") && notes.contains(" `@all`"));
    assert!(notes.starts_with("# Avis on `</title></pre>]]><img` `src=x` ```` onerror="), "{notes}");
}

#[test]
fn a_cause_is_shown_by_a_group_that_is_new() {
    let mut triage = triage(3, "text");
    triage.problems[0].accepted = true;
    let causes = crate::triage::Cause::of(&[&triage]);
    assert_eq!(super::campaign_text::headline(&[&triage], &causes), "3 problems with 1 cause, 1 new");
    assert_eq!((causes[0].example().rank, causes[0].is_accepted()), (2, false));
}

#[test]
fn both_reports_have_every_note_and_fold_the_long_ones() {
    let mut triage = triage(1, "text");
    triage.notes = vec!["The mass is assumed".into(), format!("Set aside: {}last", "größe ".repeat(99))];
    for report in [html::page(&triage, Path::new("out")), markdown::page(&triage)] {
        let (short, long) = report.rsplit_once("Notes").unwrap().1.split_once("Set aside").unwrap();
        let (shown, hidden) = long.split_once("</summary>").unwrap();
        assert!(short.contains("The mass is assumed") && shown.len() < 200 && hidden.contains("last"));
        assert_eq!(long.matches("größe").count(), 99);
    }
}

#[test]
fn a_chart_has_a_line_for_each_motor() {
    let mut triage = triage(1, "text");
    let picture = triage.problems[0].picture.as_mut().unwrap();
    picture.motors.iter_mut().for_each(|commands| commands.percent = vec![50; 8]);
    let page = html::page(&triage, Path::new("out"));
    assert!(page.contains("<title>motor 7</title></polyline>") && !page.contains("motor 8"));
}

#[test]
fn ten_thousand_scenarios_in_as_many_groups_stay_under_ten_megabytes() {
    let bytes = html::page(&triage(10_000, HOSTILE), Path::new("avis-out")).len();
    assert!(bytes < 10_000_000, "{bytes}");
}

#[test]
#[ignore = "needs python3"]
fn needs_python_an_xml_parser_reads_the_junit_file() {
    let (file, text) = (tempfile::NamedTempFile::new().unwrap(), format!("{HOSTILE}\x01\u{ffff}"));
    std::fs::write(&file, junit::page(&triage(3, &text), Path::new(&text))).unwrap();
    let script = "import sys, xml.etree.ElementTree as xml
suite = xml.parse(sys.argv[1]).find('testsuite')
print(*(f'{suite.get(total)}={len(suite.findall(path))}' for total, path in
        [('tests', 'testcase'), ('failures', '*/failure'), ('skipped', '*/skipped')]))
print(suite.find('*/failure').get('message'))";
    let output = Command::new("python3").args(["-c", script]).arg(file.path()).output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(printed.starts_with("5=5 2=2 2=2\n") && printed.contains(HOSTILE), "{output:?}");
}

/// Opens the report in a frame of some width, and writes down what the browser made of it.
const VIEWER: &str = r#"<!DOCTYPE html><body><iframe src="report.html" width="WIDTH" height="900" onload="
    const page = this.contentDocument, root = page.documentElement, all = s => [...page.querySelectorAll(s)];
    all('details').forEach(details => details.open = true);
    all('article').slice(0, 3).forEach(card => card.style.contentVisibility = 'visible');
    const seen = {
        overflow: Math.max(...[root, ...all('.card').slice(0, 5)].map(box => box.scrollWidth - box.clientWidth)),
        foreign: all('img, script, link, iframe, [onerror], [src]').length,
        fetched: this.contentWindow.performance.getEntriesByType('resource').length,
        heading: page.querySelector('h1').textContent,
        message: page.querySelector('.by-firmware td:last-child').textContent,
        cards: all('article').length,
        dangling: all('a').filter(link => !page.querySelector(link.getAttribute('href'))).length,
        drawn: all('#problem-1 .charts polyline').filter(line => line.getBoundingClientRect().width > 100).length,
        milliseconds: performance.now(),
    };
    document.body.textContent = 'SEEN' + JSON.stringify(seen).replace(/[<>&]/g, c => '\\u00' + c.charCodeAt().toString(16)) + 'SEEN';
"></iframe>"#;

fn in_browser(triage: &Triage, width_px: u32) -> Value {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("report.html"), html::page(triage, Path::new(HOSTILE))).unwrap();
    std::fs::write(folder.path().join("viewer.html"), VIEWER.replace("WIDTH", &width_px.to_string()))
        .unwrap();
    let mut browser = Command::new(std::env::var_os("AVIS_BROWSER").unwrap_or("chromium".into()));
    browser.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
    browser.args(["--disable-background-networking", "--disable-component-update"]);
    browser.args(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
    browser.arg(format!("--user-data-dir={}", folder.path().join("profile").display()));
    browser.args(["--allow-file-access-from-files", "--dump-dom"]).arg(folder.path().join("viewer.html"));
    let output = browser.output().expect("chromium is on the PATH, or AVIS_BROWSER names it");
    let dump = String::from_utf8_lossy(&output.stdout);
    let json = dump.split("SEEN").nth(1).unwrap_or_else(|| panic!("{output:?}"));
    serde_json::from_str(json).unwrap_or_else(|error| panic!("{error}: {json}"))
}

#[test]
#[ignore = "needs Chromium"]
fn needs_browser_hostile_text_stays_text_and_the_page_fits() {
    for (groups, width_px) in [(3, 360), (3, 1280), (10_000, 1280)] {
        let seen = in_browser(&triage(groups, HOSTILE), width_px);
        println!("{groups} groups at {width_px} px: {} ms", seen["milliseconds"]);
        for nothing in ["overflow", "foreign", "fetched", "dangling"] {
            assert_eq!(seen[nothing], 0, "{nothing} at {width_px} px");
        }
        assert!(seen["heading"].as_str().unwrap().starts_with(HOSTILE), "{seen}");
        assert_eq!(seen["message"], HOSTILE);
        assert_eq!((&seen["cards"], &seen["drawn"]), (&(groups.min(PICTURED) + 1).into(), &6.into()));
    }
}
