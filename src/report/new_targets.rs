//! Targets that only tests know go through every strategy, the store, triage and the reports.

use std::collections::BTreeSet;

use super::{ACCEPTED_FILE, HTML_FILE, MARKDOWN_FILE, write_all};
use crate::campaign::{Record, Store};
use crate::fault::targets::made_up;
use crate::fault::{Event, FaultSpec, Scenario, When};
use crate::replay::{Replay, TimedFault};
use crate::search::testing::{Toy, scenario};
use crate::search::{SearchOptions, StrategyName, parse_kinds};
use crate::triage::{AcceptedList, Triage, labels};

/// It falls when the last winch fails or tugs, or when the crew calls it home.
fn toy() -> Toy {
    let mut toy = Toy::copter();
    toy.catalogue = made_up::added_to(toy.catalogue);
    toy.breaks = |scenario| {
        let harms = |event: &&Event| {
            event.target.device(event.instance) == "winch:2" || event.kind.word() == Some("home")
        };
        scenario.events().iter().find(harms).map(|event| event.time)
    };
    toy
}

fn options(targets: &str, kinds: &str) -> SearchOptions {
    let kinds = parse_kinds(kinds).unwrap_or_default();
    SearchOptions { targets: targets.parse().unwrap(), kinds, ..SearchOptions::default() }
}

fn tried(options: &SearchOptions, budget: usize) -> BTreeSet<String> {
    let name = |event: &Event| format!("{}={}", event.target.device(event.instance), event.kind);
    toy().search(options, budget).iter().flat_map(Scenario::events).map(name).collect()
}

#[test]
fn every_strategy_tries_each_instance_in_the_common_manners() {
    let winches = (0..3).flat_map(|at| ["clean", "hard-tug"].map(|kind| format!("winch:{at}={kind}")));
    let expected = winches.chain(["crew=call:home", "crew=call:wait"].map(String::from)).collect();
    for strategy in StrategyName::ALL {
        assert_eq!(
            tried(&SearchOptions { strategy, ..options("winch,crew", "") }, 150),
            expected,
            "{strategy}"
        );
    }
}

#[test]
fn the_user_chooses_targets_and_kinds() {
    let (toy, sensors) = (toy(), SearchOptions::default());
    assert_eq!(toy.search(&sensors, 50), Toy::copter().search(&sensors, 50));
    let all = toy.space(&options("all", ""));
    assert!(all.events().iter().any(|event| event.target.name() == "crew"));
    assert_eq!(all.failures().len() + 8, all.events().len());
    assert_eq!(
        tried(&options("crew,gps", "call:go_on,scale,stuck"), 9),
        ["crew=call:go_on", "gps:0=stuck"].map(String::from).into()
    );

    for (targets, kinds, catalogue, cause) in [
        ("gyro,crew", "", &Toy::copter().catalogue, "--targets crew: Avis can fail no crew"),
        ("gyro,winch", "dropout", &toy.catalogue, "--targets winch: this firmware lacks the means"),
        ("sensors", "call", &toy.catalogue, "no sensor"),
    ] {
        let error = options(targets, kinds).check_targets(catalogue).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn their_findings_are_stored_shrunk_grouped_excused_and_reported() {
    let (toy, folder) = (toy(), tempfile::tempdir().unwrap());
    let store = Store::in_memory(toy.header(options("gps,winch,crew", ""))).unwrap();
    let flights = [
        "winch:2@60s=hard-tug:3,axis=z",
        "gps:0@58s winch:0@59s winch:2@60s=hard-tug:3,axis=z",
        "winch:0@50s winch:1@50s",
        "crew@90s=call:home",
        "winch:2@45s",
    ];
    for (number, scenario) in (1..).zip(flights.map(scenario)) {
        let mut outcome = toy.fly(&scenario, false);
        outcome.effects[0].left_too_little = number == 5;
        let spec = |&Event { time, target, instance, kind }| FaultSpec {
            target,
            instance: Some(instance),
            when: When::At(time),
            kind,
        };
        let specs = scenario.events().iter().map(spec).collect();
        let labels = labels(&scenario, &outcome, &toy.catalogue);
        let record =
            Record { number, scenario, specs, outcome, merged: false, cpu_seconds: 0.0, fatal: false };
        store.add(&record, &labels, &record.scenario, record.outcome.digest).unwrap();
    }
    let mut triage = Triage::run(&store, None).unwrap();
    let groups = triage.problems.iter().chain(&triage.unrecoverable).map(|p| (p.key.as_str(), p.scenarios));
    let expected = [("winch:one=hard-tug/waypoint/crash", 2), ("crew=call/land/crash", 1), ("no-winch", 1)];
    assert_eq!(Vec::from_iter(groups), expected);

    write_all(&triage, store.header(), folder.path()).unwrap();
    let read = |file| std::fs::read_to_string(folder.path().join(file)).unwrap();
    for text in [
        "Targets not tried: gyro, accel, compass, baro, battery.",
        "one winch tugs on the way to a waypoint",
        "The crew called home at 90 s.",
        "The load was too heavy",
    ] {
        assert!(read(MARKDOWN_FILE).contains(text), "{text}");
    }
    assert!(read(HTML_FILE).contains("winch:1 from 49.0 to 50.4 s: 1 tried, 0 unsafe"));
    assert!(read(HTML_FILE).contains(">crew</text>") && !read(HTML_FILE).contains(">gyro:0</text>"));
    let unmet = AcceptedList::read(&folder.path().join(ACCEPTED_FILE)).unwrap().apply(&mut triage);
    assert!(unmet.is_empty() && triage.problems.iter().all(|problem| problem.accepted));
    let replay = Replay::read(&folder.path().join(&triage.problems[1].example.replay)).unwrap();
    assert_eq!(TimedFault::scenario(&replay.faults, &toy.catalogue), Ok(scenario(flights[3])));
}
