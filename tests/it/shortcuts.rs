//! Generated scenarios give the outcome of a cold flight, whatever shortcuts and workers fly them.

use std::sync::atomic::AtomicBool;

use avis::{
    Campaign, CampaignOptions, Event, Experiment, Firmware, Inputs, Manner, Millis, Outcome, Scenario,
};
use avis::{Space, Strategy, Workload};

use crate::support::firmware;

/// A linear congruential generator, of which the high bits are used.
struct Dice(u64);

impl Dice {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % limit
    }
}

/// Each scenario is new, or an earlier one with an event nudged or added. Nudges make scenarios
/// that merge or just fail to, and additions those that start from a snapshot with faults in it.
fn generate(space: &Space, seed: u64, count: usize) -> Vec<Scenario> {
    let (mut dice, mut scenarios) = (Dice(seed), Vec::<Scenario>::new());
    let end = space.baseline().duration;
    let any_event = |dice: &mut Dice, from: Millis| {
        let time = from + Millis(dice.below((end - from).0 as usize + 1) as u32);
        space.events()[dice.below(space.events().len())].at(time)
    };
    while scenarios.len() < count {
        let mut events: Vec<Event> = match scenarios.len() % 4 {
            0 => Vec::new(),
            _ => scenarios[scenarios.len() - 1 - dice.below(scenarios.len() % 4)].events().to_vec(),
        };
        match events.last().map(|last| last.time) {
            None => events.push(any_event(&mut dice, Millis(0))),
            Some(last) if dice.below(2) == 0 => {
                let from = if dice.below(4) == 0 { Millis(0) } else { last };
                events.push(any_event(&mut dice, from));
            }
            Some(_) => {
                let (at, most_ms) = (dice.below(events.len()), [3, 30][dice.below(2)]);
                events[at].time = events[at].time + Millis(1 + dice.below(most_ms) as u32);
            }
        }
        scenarios.push(Scenario::of(events));
    }
    scenarios
}

struct Listed(std::vec::IntoIter<Scenario>);

impl Strategy for Listed {
    fn next(&mut self) -> Option<Scenario> {
        self.0.next()
    }

    fn observe(&mut self, _: &Scenario, _: &Outcome) {}

    fn forecast(&self, count: usize) -> Vec<Scenario> {
        self.0.clone().take(count).collect()
    }
}

/// Returns how many scenarios were merged in the last run.
fn assert_as_cold(firmware: &str, seed: u64, count: usize) -> u64 {
    let mut inputs = Inputs::default();
    (inputs.workload, inputs.seed) = (Workload::load("takeoff-land").unwrap(), seed);
    let experiment = Experiment::new(Firmware::open(firmware).unwrap(), inputs).unwrap();
    let mut options = CampaignOptions::default();
    options.search.targets = "all".parse().unwrap();
    let (mut cold, mut merged) = (Vec::new(), 0);
    // With no kinds, each target has its common ones.
    let shared = Manner::ALL.map(Into::into).into_iter().chain(["bias,for=300ms".parse().unwrap()]);
    options.search.kinds = if seed.is_multiple_of(2) { shared.collect() } else { Vec::new() };
    for (jobs, snapshot_bytes) in [(1, None), (2, Some(1 << 20)), (5, None)] {
        (options.workers.jobs, options.workers.snapshot_bytes) = (jobs, snapshot_bytes);
        let listed = |space| Box::new(Listed(generate(&space, seed, count).into_iter())) as Box<dyn Strategy>;
        let mut campaign = Campaign::open_with(&experiment, &options, None, listed).unwrap();
        let summary = campaign.run(&AtomicBool::new(false), &mut |_| ()).unwrap();
        assert_eq!(summary.scenarios, count as u64);
        merged = summary.scenarios - summary.flown;
        let compare = |record: avis::Record| {
            if cold.len() < count {
                cold.push(experiment.fly(&record.scenario)?);
            }
            let expected = &mut cold[record.number as usize - 1];
            expected.trace.clear();
            assert_eq!(record.outcome, *expected, "seed {seed}, {jobs} workers: {:?}", record.scenario);
            Ok(())
        };
        campaign.store().for_each(compare).unwrap();
    }
    merged
}

#[test]
fn generated_scenarios_fly_as_from_power_on() {
    let merged: u64 = (0..4).map(|seed| assert_as_cold("reference", seed, 24)).sum();
    assert!(merged >= 8, "only {merged} were merged, so merging was hardly tested");
}

#[test]
#[ignore = "needs real firmware"]
fn generated_scenarios_fly_as_from_power_on_needs_arducopter_4_6_2() {
    assert_as_cold(&firmware("arducopter-4.6.2"), 0, 8);
}
