//! The result of a bench: for each strategy, medians over the trials with their intervals.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::Bench;
use super::trial::Tally;
use crate::campaign::Budget;
use crate::fault::Kind;
use crate::flight::Phase;
use crate::search::Targets;

const VERSION: u32 = 1;
/// The steps of a curve against CPU time.
pub(super) const CPU_STEPS: usize = 60;
/// The chance that the true median lies beyond one end of its interval.
const TAIL: f64 = 0.025;

/// How the strategies of a bench did. It prints as text and serialises as the JSON of `avis bench`.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    version: u32,
    pub firmware: String,
    pub workloads: Vec<String>,
    pub targets: Targets,
    /// With none, each target had its common ones.
    pub kinds: Vec<Kind>,
    pub budget: Budget,
    /// Those that were completed.
    pub trials: usize,
    pub planted_total: usize,
    pub strategies: Vec<Standing>,
}

/// How one strategy did. Each figure is a median over the trials.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Standing {
    pub name: String,
    pub scenarios: f64,
    /// Unrecoverable ones included, as the paper counts.
    #[serde(rename = "unsafe")]
    pub unsafe_scenarios: f64,
    pub unrecoverable: f64,
    /// Groups of findings that are the firmware's own, after shrinking.
    pub distinct: f64,
    /// Those groups, put together where they are probably one bug.
    pub causes: f64,
    /// The firmware's basic blocks that its flights ran and the flight without faults does not.
    pub new_blocks: f64,
    pub planted_found: f64,
    pub strategy_seconds: f64,
    pub cpu_seconds: f64,
    pub(super) intervals: Intervals,
    pub(super) unsafe_by_phase: BTreeMap<Phase, f64>,
    pub(super) planted: Vec<Planted>,
    /// A point wherever a median changes.
    pub(super) curve: Vec<Point>,
    /// At even steps of CPU time on one workload.
    pub(super) cpu_curve: Vec<CpuPoint>,
    pub(super) trials: Vec<Tally>,
}

#[derive(Debug, Clone, Serialize)]
pub(super) struct Intervals {
    #[serde(rename = "unsafe")]
    pub unsafe_scenarios: [f64; 2],
    pub distinct: [f64; 2],
    pub causes: [f64; 2],
    pub new_blocks: [f64; 2],
    pub planted_found: [f64; 2],
}

/// The scenarios that it took to find one bug. A trial that missed it counts as infinity, which
/// is `null` in JSON.
#[derive(Debug, Clone, Serialize)]
pub(super) struct Planted {
    pub name: String,
    pub trials_found: usize,
    pub flights: f64,
    pub interval: [f64; 2],
}

#[derive(Debug, Clone, Copy, Default, Serialize)]
pub(super) struct Point {
    pub flights: u64,
    pub distinct: f64,
    pub planted_found: f64,
}

#[derive(Debug, Clone, Copy, Default, Serialize)]
pub(super) struct CpuPoint {
    pub cpu_seconds: f64,
    pub causes: f64,
    pub new_blocks: f64,
}

/// One figure from each trial, sorted. There is at least one.
struct Figures(Vec<f64>);

impl Figures {
    fn of(trials: &[Tally], figure: impl Fn(&Tally) -> f64) -> Self {
        let mut values: Vec<f64> = trials.iter().map(figure).collect();
        values.sort_by(f64::total_cmp);
        Self(values)
    }

    fn median(&self) -> f64 {
        (self.0[(self.0.len() - 1) / 2] + self.0[self.0.len() / 2]) / 2.0
    }

    /// The narrowest pair of order statistics that holds the true median 95 times in 100, whatever
    /// the distribution. Fewer than six trials have none, and give their range.
    fn interval(&self) -> [f64; 2] {
        let count = self.0.len();
        let mut chance = libm::pow(0.5, count as f64);
        let (mut below, mut dropped) = (chance, 0);
        while dropped + 1 < count / 2 {
            chance *= (count - dropped) as f64 / (dropped + 1) as f64;
            below += chance;
            if below > TAIL {
                break;
            }
            dropped += 1;
        }
        [self.0[dropped], self.0[count - 1 - dropped]]
    }
}

impl Comparison {
    /// `trials` holds a tally for each entrant in each trial.
    pub(super) fn new(bench: &Bench, trials: &[Vec<Tally>]) -> Self {
        let bugs: Vec<&str> = bench.firmware.planted_bugs().iter().map(|bug| bug.name.as_str()).collect();
        let tallies = || trials.iter().flatten();
        let firsts =
            tallies().flat_map(|tally| tally.causes.values().chain(tally.new_blocks.values()).copied());
        let means = tallies().map(|tally| tally.cpu_seconds / bench.inputs.len() as f64);
        let longest_s = firsts.chain(means).fold(0.0, f64::max);
        let standing = |at: usize| {
            Standing::new(
                &bench.entrants[at].name,
                trials.iter().map(|trial| trial[at].clone()).collect(),
                &bugs,
                longest_s,
            )
        };
        Self {
            version: VERSION,
            firmware: bench.firmware.name().to_owned(),
            workloads: bench.inputs.iter().map(|inputs| inputs.workload.name().to_owned()).collect(),
            targets: bench.entrants[0].search.targets.clone(),
            kinds: bench.entrants[0].search.kinds.clone(),
            budget: bench.budget,
            trials: trials.len(),
            planted_total: bugs.len(),
            strategies: (0..bench.entrants.len()).map(standing).collect(),
        }
    }

    /// The most scenarios that any strategy asked for on one workload.
    pub(super) fn flights(&self) -> u64 {
        let tallies = self.strategies.iter().flat_map(|standing| &standing.trials);
        let per_workload = tallies.map(|tally| tally.scenarios.div_ceil(self.workloads.len() as u64));
        let found = self.strategies.iter().flat_map(|standing| &standing.curve).map(|point| point.flights);
        per_workload.chain(found).max().unwrap_or(0).max(1)
    }
}

impl Standing {
    fn new(name: &str, trials: Vec<Tally>, bugs: &[&str], longest_s: f64) -> Self {
        let causes = Figures::of(&trials, |tally| tally.causes.len() as f64);
        let new_blocks = Figures::of(&trials, |tally| tally.new_blocks.len() as f64);
        let unsafe_scenarios = Figures::of(&trials, |tally| tally.unsafe_scenarios as f64);
        let distinct = Figures::of(&trials, |tally| tally.groups.len() as f64);
        let planted_found = Figures::of(&trials, |tally| tally.planted.len() as f64);
        let in_phase = |&phase: &Phase| {
            (
                phase,
                Figures::of(&trials, |tally| *tally.unsafe_by_phase.get(&phase).unwrap_or(&0) as f64)
                    .median(),
            )
        };
        let planted = |&name: &&str| {
            let flights =
                Figures::of(&trials, |tally| tally.planted.get(name).map_or(f64::INFINITY, |&n| n as f64));
            let trials_found = flights.0.iter().filter(|flights| flights.is_finite()).count();
            Planted {
                name: name.to_owned(),
                trials_found,
                flights: flights.median(),
                interval: flights.interval(),
            }
        };
        Self {
            name: name.to_owned(),
            scenarios: Figures::of(&trials, |tally| tally.scenarios as f64).median(),
            unsafe_scenarios: unsafe_scenarios.median(),
            unrecoverable: Figures::of(&trials, |tally| tally.unrecoverable as f64).median(),
            distinct: distinct.median(),
            causes: causes.median(),
            new_blocks: new_blocks.median(),
            planted_found: planted_found.median(),
            strategy_seconds: Figures::of(&trials, |tally| tally.strategy_seconds).median(),
            cpu_seconds: Figures::of(&trials, |tally| tally.cpu_seconds).median(),
            intervals: Intervals {
                unsafe_scenarios: unsafe_scenarios.interval(),
                distinct: distinct.interval(),
                causes: causes.interval(),
                new_blocks: new_blocks.interval(),
                planted_found: planted_found.interval(),
            },
            unsafe_by_phase: trials
                .iter()
                .flat_map(|tally| tally.unsafe_by_phase.keys())
                .map(in_phase)
                .collect(),
            planted: bugs.iter().map(planted).collect(),
            curve: curve(&trials),
            cpu_curve: cpu_curve(&trials, longest_s),
            trials,
        }
    }

    /// The medians after so many flights.
    pub(super) fn after(&self, flights: u64) -> Point {
        self.curve.iter().rev().find(|point| point.flights <= flights).copied().unwrap_or_default()
    }
}

fn curve(trials: &[Tally]) -> Vec<Point> {
    let firsts = trials.iter().flat_map(|tally| tally.groups.values().chain(tally.planted.values()));
    let point = |flights| {
        let by_then = |firsts: &BTreeMap<String, u64>| {
            firsts.values().filter(|&&first| first <= flights).count() as f64
        };
        Point {
            flights,
            distinct: Figures::of(trials, |tally| by_then(&tally.groups)).median(),
            planted_found: Figures::of(trials, |tally| by_then(&tally.planted)).median(),
        }
    };
    let moments: BTreeSet<u64> = firsts.copied().chain([0]).collect();
    let mut points: Vec<Point> = moments.into_iter().map(point).collect();
    points.dedup_by_key(|point| (point.distinct, point.planted_found));
    points
}

fn cpu_curve(trials: &[Tally], longest_s: f64) -> Vec<CpuPoint> {
    let point = |step: usize| {
        let cpu_seconds = longest_s * (step as f64 / CPU_STEPS as f64);
        let is_past = |first: &&f64| **first <= cpu_seconds;
        CpuPoint {
            cpu_seconds,
            causes: Figures::of(trials, |tally| tally.causes.values().filter(is_past).count() as f64)
                .median(),
            new_blocks: Figures::of(trials, |tally| tally.new_blocks.values().filter(is_past).count() as f64)
                .median(),
        }
    };
    (0..=CPU_STEPS).map(point).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_are_those_of_the_sign_test() {
        for (count, ends) in [(1, [1, 1]), (5, [1, 5]), (8, [1, 8]), (9, [2, 8]), (10, [2, 9]), (20, [6, 15])]
        {
            assert_eq!(
                Figures((1..=count).map(f64::from).collect()).interval(),
                ends.map(f64::from),
                "{count}"
            );
        }
    }

    #[test]
    fn a_bug_that_most_trials_miss_has_no_median() {
        let tally = |found: &[(&str, u64)]| Tally {
            planted: found.iter().map(|&(name, flights)| (name.to_owned(), flights)).collect(),
            ..Tally::default()
        };
        let trials =
            vec![tally(&[("easy", 10), ("hard", 15)]), tally(&[("easy", 30)]), tally(&[("easy", 20)])];
        let standing = Standing::new("any", trials, &["easy", "hard"], 1.0);
        assert_eq!((standing.planted[0].flights, standing.planted[1].flights), (20.0, f64::INFINITY));
        assert_eq!([19, 20].map(|flights| standing.after(flights).planted_found), [0.0, 1.0]);
    }
}
