//! Holds triage's causes to the planted bugs, whose switches tell which findings belong together.

use std::sync::atomic::AtomicBool;

use super::attribution::{Attribution, with_switches};
use crate::campaign::{Budget, Campaign, CampaignOptions};
use crate::firmware::Firmware;
use crate::flight::{Experiment, Inputs};
use crate::replay::TimedFault;
use crate::search::parse_sensor_kinds;
use crate::triage::{Cause, Group, Runner, Shrunk, Triage};

/// Pairs of findings.
#[derive(Debug, Default)]
struct Pairs {
    of_one_cause: u32,
    of_one_bug: u32,
    of_both: u32,
    /// Those of one cause and one bug that are in two groups.
    across_groups: u32,
}

impl Pairs {
    /// Adds those of one campaign. By its seed, it searches clean failures, every lie, or every target.
    fn add(&mut self, seed: u64, budget: u64) {
        let firmware = Firmware::open("reference").unwrap();
        let inputs = with_switches(&firmware, Inputs { seed, ..Inputs::default() }).unwrap();
        let experiment = Experiment::new(firmware, inputs).unwrap();
        let mut options = CampaignOptions { budget: Budget::Scenarios(budget), ..CampaignOptions::default() };
        options.workers.jobs = 1;
        match seed % 3 {
            0 => {}
            1 => options.search.kinds = parse_sensor_kinds("all").unwrap(),
            _ => (options.search.targets, options.search.kinds) = ("all".parse().unwrap(), Vec::new()),
        }
        let (stop, workers) = (&AtomicBool::new(false), &options.workers.clone());
        let mut campaign = Campaign::open(&experiment, options, None).unwrap();
        campaign.run(stop, &mut |_| ()).unwrap();
        let (store, pool) = campaign.parts();
        let runner = Runner { pool: &mut *pool, workers, seeds: 1, stop, progress: &mut |_| () };
        let triage = Triage::run(store, Some(runner)).unwrap();

        let mut findings = Vec::new();
        for (index, cause) in Cause::of(&[&triage]).iter().enumerate() {
            for finding in cause.problems().flat_map(|problem| problem.findings()) {
                let scenario = TimedFault::scenario(&finding.faults, experiment.catalogue()).unwrap();
                let outcome = &pool.fly_all(std::slice::from_ref(&scenario)).unwrap()[0];
                let group = Group::within(&scenario, outcome, experiment.catalogue()).unwrap();
                findings.push(Shrunk { index, scenario, group, excuse: None });
            }
        }
        let bugs = Attribution::default().attribute(&experiment, findings.iter(), workers, stop).unwrap();
        let known: Vec<_> = findings.iter().filter_map(|it| Some((it, bugs.get(&it.scenario)?))).collect();
        for (at, (one, its_bug)) in known.iter().enumerate() {
            for (other, bug) in &known[..at] {
                let (is_one_cause, is_one_bug) = (one.index == other.index, its_bug == bug);
                self.of_one_cause += u32::from(is_one_cause);
                self.of_one_bug += u32::from(is_one_bug);
                self.of_both += u32::from(is_one_cause && is_one_bug);
                self.across_groups += u32::from(is_one_cause && is_one_bug && one.group != other.group);
                if is_one_cause != is_one_bug {
                    println!("seed {seed}: {} is {its_bug}, {} is {bug}", one.group.key(), other.group.key());
                }
            }
        }
    }

    fn assert_good(&self) {
        let [precision, recall] =
            [self.of_one_cause, self.of_one_bug].map(|pairs| f64::from(self.of_both) / f64::from(pairs));
        println!("{self:?}: precision {precision:.3}, recall {recall:.3}");
        assert!(precision >= 0.95 && recall >= 0.85 && self.across_groups > 0);
    }
}

#[test]
fn findings_of_one_planted_bug_make_one_cause() {
    let mut pairs = Pairs::default();
    pairs.add(301, 400);
    pairs.assert_good();
}

#[test]
#[ignore = "takes two minutes"]
fn findings_of_one_planted_bug_make_one_cause_in_every_kind_of_search() {
    let mut pairs = Pairs::default();
    (300..303).for_each(|seed| pairs.add(seed, 400));
    pairs.assert_good();
}
