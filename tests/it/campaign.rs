//! Campaigns give one result, however they are flown and however often they are broken off.

use std::process::Stdio;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use avis::{Budget, Campaign, CampaignOptions, End, Experiment, Firmware, Inputs, Millis, Outcome, Scenario};
use avis::{Space, Store, Strategy, StrategyName, Summary, Workload};

use crate::support::{AVIS, Folder};

fn experiment(firmware: &str) -> Experiment {
    Experiment::new(Firmware::open(firmware).unwrap(), Inputs::default()).unwrap()
}

fn options(strategy: StrategyName, scenarios: u64, jobs: usize) -> CampaignOptions {
    let mut options = CampaignOptions::default();
    (options.search.strategy, options.budget, options.workers.jobs) =
        (strategy, Budget::Scenarios(scenarios), jobs);
    options
}

fn finish(campaign: &mut Campaign) -> Summary {
    campaign.run(&AtomicBool::new(false), &mut |_| ()).unwrap()
}

fn search(experiment: &Experiment, options: CampaignOptions) -> Summary {
    finish(&mut Campaign::open(experiment, options, None).unwrap())
}

#[track_caller]
fn assert_one_digest(experiment: &Experiment, strategy: StrategyName, scenarios: u64, jobs: &[usize]) {
    let result = |&jobs: &usize| {
        let summary = search(experiment, options(strategy, scenarios, jobs));
        (summary.scenarios, summary.flown, summary.digest)
    };
    let results: Vec<_> = jobs.iter().map(result).collect();
    assert!(
        results.iter().all(|result| *result == results[0] && result.0 == scenarios),
        "{strategy}: {results:?}"
    );
}

/// Faults a millisecond or a few apart, alone and behind another, of kinds that merge and that do not.
struct Neighbours(Vec<Scenario>);

impl Neighbours {
    fn around_a_transition(space: Space, stride: usize) -> Box<dyn Strategy> {
        let transitions = &space.baseline().transitions;
        let time = transitions[transitions.len() * 2 / 3].time;
        let primaries: Vec<_> = space.failures().iter().filter(|failure| failure.instance.0 == 0).collect();
        let mut scenarios = Vec::new();
        for (at, failure) in primaries.iter().enumerate().step_by(stride) {
            let (other, backup) = (primaries[(at + 5) % primaries.len()], &space.failures()[3]);
            for later in [Millis(1), Millis(3)] {
                let fault = failure.at(time + later);
                scenarios.push(vec![fault].into());
                scenarios.push(vec![fault, other.at(time + Millis(2))].into());
                scenarios.push(vec![backup.at(time - Millis(2000)), fault].into());
            }
        }
        Box::new(Self(scenarios))
    }
}

impl Strategy for Neighbours {
    fn next(&mut self) -> Option<Scenario> {
        self.0.pop()
    }

    fn observe(&mut self, _: &Scenario, _: &Outcome) {}

    fn forecast(&self, count: usize) -> Vec<Scenario> {
        self.0.iter().rev().take(count).cloned().collect()
    }
}

fn assert_shortcuts_change_nothing(experiment: &Experiment, stride: usize) {
    let flights = |shortcuts| {
        let mut options = options(StrategyName::default(), 1000, 2);
        options.search.kinds = ["clean", "stuck", "drift"].map(|kind| kind.parse().unwrap()).to_vec();
        options.workers.shortcuts = shortcuts;
        let strategy = |space| Neighbours::around_a_transition(space, stride);
        let mut campaign = Campaign::open_with(experiment, &options, None, strategy).unwrap();
        let (summary, mut outcomes) = (finish(&mut campaign), Vec::new());
        let collect = |record: avis::Record| {
            outcomes.push((record.specs, record.outcome));
            Ok(())
        };
        campaign.store().for_each(collect).unwrap();
        (summary, outcomes)
    };
    let ((with, outcomes), (without, plain_outcomes)) = (flights(true), flights(false));
    outcomes.iter().zip(&plain_outcomes).for_each(|(outcome, plain)| assert_eq!(outcome, plain));
    assert_eq!((with.digest, with.end), (without.digest, Some(End::Exhausted)));
    assert!(with.flown < with.scenarios && without.flown == without.scenarios, "{with:?} {without:?}");
}

#[test]
fn no_strategy_has_a_digest_that_depends_on_the_jobs() {
    let experiment = experiment("reference");
    for strategy in StrategyName::ALL {
        assert_one_digest(
            &experiment,
            strategy,
            32,
            if strategy == StrategyName::default() { &[1, 2, 7] } else { &[1, 3] },
        );
    }
}

#[test]
fn sixty_four_workers_and_no_room_for_snapshots_change_nothing() {
    let experiment = experiment("reference");
    let digest = |jobs, snapshot_bytes| {
        let mut options = options(StrategyName::Sabre, 64, jobs);
        options.workers.snapshot_bytes = snapshot_bytes;
        search(&experiment, options).digest
    };
    assert_eq!(digest(64, Some(0)), digest(2, None));
}

#[test]
fn shortcuts_change_no_outcome() {
    assert_shortcuts_change_nothing(&experiment("reference"), 2);
}

#[test]
fn a_stopped_campaign_goes_on_to_a_larger_budget() {
    let experiment = experiment("reference");
    // The second has to fly its training flights again, for their traces.
    for strategy in [StrategyName::Adaptive, StrategyName::StratifiedBfi] {
        let (folder, stop) = (Folder::new(), AtomicBool::new(false));
        let mut first = Campaign::open(&experiment, options(strategy, 20, 2), Some(folder.path())).unwrap();
        let stopped =
            first.run(&stop, &mut |summary| stop.store(summary.scenarios == 9, Ordering::Relaxed)).unwrap();
        assert_eq!((stopped.scenarios, stopped.end), (9, Some(End::Stopped)));

        let mut more = options(strategy, 30, 3);
        more.resume = true;
        let second_writer = Campaign::open(&experiment, more.clone(), Some(folder.path())).err().unwrap();
        assert!(second_writer.to_string().contains("another process"), "{second_writer}");
        drop(first);
        let resumed = finish(&mut Campaign::open(&experiment, more.clone(), Some(folder.path())).unwrap());
        assert_eq!((resumed.resumed, resumed.digest), (9, search(&experiment, more).digest));
    }
}

#[test]
fn a_campaign_killed_twenty_times_ends_like_an_unbroken_one() {
    let (folder, out) = (Folder::new(), "out");
    let check =
        ["check", "--firmware", "reference-fixed", "--budget", "100", "--out", out, "--resume", "--json"];
    let stored =
        || Store::open(&folder.path().join(out)).and_then(|store| store.summary()).map_or(0, |s| s.scenarios);
    for kill in 0..20_u64 {
        let before = stored();
        let mut child =
            folder.command(AVIS, &check).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        // Every other kill waits for progress, so that they reach the search on a host of any speed.
        while kill % 2 == 1 && stored() == before && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(2));
        }
        std::thread::sleep(Duration::from_micros(
            kill * 0x9E37_79B9 % if kill % 2 == 1 { 30_000 } else { 300_000 },
        ));
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(stored() >= before);
    }
    assert!(stored() >= 10);
    let unbroken = search(&experiment("reference-fixed"), options(StrategyName::default(), 100, 2));
    assert_eq!(folder.avis(&check).json()["digest"], unbroken.digest.to_string());
}

#[test]
fn a_campaign_that_cannot_write_says_so_and_goes_on_later() {
    let folder = Folder::new();
    let check =
        ["check", "--firmware", "reference-fixed", "--budget", "120", "--out", "out", "--resume", "--json"];
    // A limit on the size of files stands in for a full disk. It leaves room for the firmware's copies.
    let limited = ["-c", "trap '' XFSZ; ulimit -f 600; exec \"$@\"", "bash", AVIS];
    let run = folder.run("bash", &[&limited[..], &check].concat()).exits(3);
    assert!(run.stderr.contains("campaign.sqlite") && run.stderr.contains("--resume"), "{}", run.stderr);
    assert!(
        (1..120).contains(&Store::open(&folder.path().join("out")).unwrap().summary().unwrap().scenarios)
    );
    let unbroken = search(&experiment("reference-fixed"), options(StrategyName::default(), 120, 2));
    assert_eq!(folder.avis(&check).json()["digest"], unbroken.digest.to_string());
}

/// Ends the whole process, past every guard, when the primary compass fails.
const KILLER: &str = r#"
#include "hinj.h"
enum hinj_status __real_hinj_read_v1(enum hinj_sensor, uint32_t, double *);
enum hinj_status __wrap_hinj_read_v1(enum hinj_sensor sensor, uint32_t instance, double *values) {
    const enum hinj_status status = __real_hinj_read_v1(sensor, instance, values);
    if (status == HINJ_FAILED && sensor == HINJ_COMPASS && instance == 0)
        __asm__ volatile("syscall" : : "a"(231), "D"(99));
    return status;
}
"#;

#[test]
fn a_scenario_that_kills_the_process_is_named_and_passed_over() {
    let (folder, root) = (Folder::new(), env!("CARGO_MANIFEST_DIR"));
    let example = |name: &str| format!("{root}/examples/autopilot/{name}");
    folder.write("killer.c", KILLER);
    folder.write("killer.avis.toml", std::fs::read(example("autopilot.avis.toml")).unwrap());
    let (include, sources) = (format!("-I{root}/libhinj"), [example("autopilot.c"), example("link.c")]);
    let flags = ["-O2", "-shared", "-fPIC", "-Wl,--wrap=hinj_read_v1", "-o", "killer.so"];
    folder
        .run("cc", &[&flags[..], &[&include, "killer.c", &sources[0], &sources[1], "-lm"]].concat())
        .exits(0);

    let check = [
        "check",
        "--firmware",
        "./killer.so",
        "--strategy",
        "sabre",
        "--budget",
        "6",
        "--out",
        "out",
        "--resume",
    ];
    let codes: Vec<_> = (0..4).map(|_| folder.avis(&check).code).collect();
    assert_eq!(codes, [Some(99), Some(99), Some(99), Some(1)]);
    let report = folder.avis(&[&check[..], &["--json"]].concat()).json();
    let mut findings = report["findings"].as_array().unwrap().iter();
    let fatal = findings.find(|finding| finding["violation"]["rule"] == "host-process").unwrap();
    assert_eq!((&report["scenarios"], &fatal["faults"][0]), (&6.into(), &"compass:0@armed".into()));
}

#[test]
fn a_folder_takes_only_its_own_campaign() {
    let folder = Folder::new();
    let check = |more: &[&str]| {
        folder.avis(
            &[&["check", "--firmware", "reference-fixed", "--budget", "2", "--out", "out"], more].concat(),
        )
    };
    check(&[]).exits(0);
    let stored = || std::fs::read(folder.path().join("out/campaign.sqlite")).unwrap();
    let before = stored();
    check(&[]).is_refused(&["holds a campaign", "--resume"]);
    check(&["--resume", "--seed", "5", "--kinds", "stuck"]).is_refused(&["seed was 0 and is 5", "kinds was"]);
    check(&["--resume", "--workload", "takeoff-land"]).is_refused(&["workload"]);
    assert_eq!(stored(), before);
}

macro_rules! on_real_firmware {
    ($module:ident, $name:literal, $scenarios:literal) => {
        mod $module {
            use super::*;
            use crate::support::firmware;

            #[test]
            #[ignore = "needs real firmware"]
            fn the_digest_is_the_same_with_1_2_and_7_jobs() {
                assert_one_digest(
                    &experiment(&firmware($name)),
                    StrategyName::default(),
                    $scenarios,
                    &[1, 2, 7],
                );
            }

            #[test]
            #[ignore = "needs real firmware"]
            fn no_rival_has_a_digest_that_depends_on_the_jobs() {
                let mut inputs = Inputs::default();
                inputs.workload = Workload::load("takeoff-land").unwrap();
                let experiment = Experiment::new(Firmware::open(firmware($name)).unwrap(), inputs).unwrap();
                for strategy in StrategyName::ALL.into_iter().filter(|name| *name != StrategyName::default())
                {
                    // The learners fly 24 scenarios before their model has a say.
                    let learns = matches!(strategy, StrategyName::Bfi | StrategyName::StratifiedBfi);
                    assert_one_digest(&experiment, strategy, if learns { 28 } else { 4 }, &[1, 3]);
                }
            }

            #[test]
            #[ignore = "needs real firmware"]
            fn shortcuts_change_no_outcome() {
                assert_shortcuts_change_nothing(&experiment(&firmware($name)), 12);
            }
        }
    };
}

on_real_firmware!(needs_arducopter_3_6_9, "arducopter-3.6.9", 16);
on_real_firmware!(needs_px4_1_15, "px4-1.15", 8);
