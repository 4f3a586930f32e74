//! One trial: every strategy on every workload with one seed, and what each found.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Serialize, Serializer};

use super::attribution::{Attribution, with_switches};
use super::{Bench, Entrant};
use crate::campaign::{Campaign, End};
use crate::clock::Stopwatch;
use crate::flight::{Digest, Experiment, Inputs, Phase};
use crate::triage::{Cause, Group, Problem, Shrunk, shrink};
use crate::{Error, Result};

/// What one strategy did in one trial, over all workloads.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub(super) struct Tally {
    pub seed: u64,
    pub scenarios: u64,
    pub flown: u64,
    #[serde(rename = "unsafe")]
    pub unsafe_scenarios: u64,
    pub unrecoverable: u64,
    pub unsafe_by_phase: BTreeMap<Phase, u64>,
    /// The groups of the firmware's own, each with the scenarios that it took to find it.
    pub groups: BTreeMap<String, u64>,
    /// The causes, each under the key of its first group, with the CPU seconds that it took to find it.
    /// They are made of the groups of all strategies, so a cause has one name in a trial.
    pub causes: BTreeMap<String, f64>,
    /// The blocks that its flights ran and the flight without faults does not, with the same.
    #[serde(serialize_with = "count_of")]
    pub new_blocks: BTreeMap<u32, f64>,
    pub planted: BTreeMap<String, u64>,
    /// The groups with a finding that no planted bug's switch makes safe.
    pub unplanted_groups: BTreeSet<String>,
    pub strategy_seconds: f64,
    pub cpu_seconds: f64,
    /// Whether the strategy ran out of scenarios on some workload.
    pub exhausted: bool,
    /// One for each workload.
    pub digests: Vec<Digest>,
}

fn count_of<S: Serializer>(
    blocks: &BTreeMap<u32, f64>,
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    blocks.len().serialize(serializer)
}

fn note_first<K: Ord, T: PartialOrd + Copy>(firsts: &mut BTreeMap<K, T>, name: K, cost: T) {
    let first = firsts.entry(name).or_insert(cost);
    if cost < *first {
        *first = cost;
    }
}

/// What one campaign found of the firmware's own.
struct Found {
    findings: Vec<Shrunk>,
    problems: Vec<Problem>,
    /// The CPU time that it had taken after each scenario.
    cpu_seconds: Vec<f64>,
}

/// `campaigns` has one for each entrant on each workload in turn.
fn note_causes(tallies: &mut [Tally], campaigns: &[Found], safe: &BTreeSet<u32>) {
    for cause in Cause::among(campaigns.iter().map(|found| &found.problems), safe) {
        for member in &cause.members {
            let (found, tally) = (&campaigns[member.campaign], member.campaign % tallies.len());
            if let Some(first) = found.findings.iter().find(|it| it.group.key() == member.problem.key) {
                let name = cause.example().problem.key.clone();
                note_first(&mut tallies[tally].causes, name, found.cpu_seconds[first.index]);
            }
        }
    }
}

/// A tally for each entrant, unless the trial was stopped.
pub(super) fn run(
    bench: &Bench,
    number: u32,
    attribution: &mut Attribution,
    stop: &AtomicBool,
    progress: &mut dyn FnMut(&str, f64),
) -> Result<Option<Vec<Tally>>> {
    let seed = |inputs: &Inputs| inputs.seed.wrapping_add(number.into());
    let mut tallies = vec![Tally { seed: seed(&bench.inputs[0]), ..Tally::default() }; bench.entrants.len()];
    let (mut campaigns, mut safe) = (Vec::new(), BTreeSet::new());
    for (workload, inputs) in bench.inputs.iter().enumerate() {
        let seeded = with_switches(&bench.firmware, Inputs { seed: seed(inputs), ..inputs.clone() })?;
        let experiment = Experiment::new(bench.firmware.clone(), seeded)?;
        let place =
            |error: Error| error.within(format_args!("{}, seed {}", inputs.workload.name(), seed(inputs)));
        let done = |entrants: usize| {
            (workload as f64 + entrants as f64 / (bench.entrants.len() + 1) as f64)
                / bench.inputs.len() as f64
        };
        let mut findings = Vec::new();
        for (at, (entrant, tally)) in bench.entrants.iter().zip(&mut tallies).enumerate() {
            progress(&entrant.name, done(at));
            let Some(own) = search(bench, &experiment, entrant, tally, &mut safe, stop).map_err(place)?
            else {
                return Ok(None);
            };
            findings.push(own);
        }
        progress("telling the planted bugs apart", done(bench.entrants.len()));
        let all = findings.iter().flat_map(|found| &found.findings);
        let bugs = attribution.attribute(&experiment, all, &bench.workers, stop)?;
        if stop.load(Ordering::Relaxed) {
            return Ok(None);
        }
        for (tally, found) in tallies.iter_mut().zip(&findings) {
            for finding in &found.findings {
                let scenarios = finding.index as u64 + 1;
                note_first(&mut tally.groups, finding.group.key(), scenarios);
                match bugs.get(&finding.scenario) {
                    Some(bug) => note_first(&mut tally.planted, bug.clone(), scenarios),
                    None => drop(tally.unplanted_groups.insert(finding.group.key())),
                }
            }
        }
        campaigns.extend(findings);
    }
    note_causes(&mut tallies, &campaigns, &safe);
    Ok(Some(tallies))
}

/// Runs one campaign into a tally, and gives the findings that are the firmware's own.
fn search(
    bench: &Bench,
    experiment: &Experiment,
    entrant: &Entrant,
    tally: &mut Tally,
    safe: &mut BTreeSet<u32>,
    stop: &AtomicBool,
) -> Result<Option<Found>> {
    let cpu = Stopwatch::process_cpu();
    let mut campaign = Campaign::open_with(experiment, &bench.options(entrant), None, &entrant.build)?;
    let mut cpu_seconds = Vec::new();
    let summary = campaign.run(stop, &mut |_| cpu_seconds.push(cpu.seconds()))?;
    if summary.end == Some(End::Stopped) {
        return Ok(None);
    }
    tally.cpu_seconds += cpu.seconds();
    tally.strategy_seconds += summary.strategy_seconds;
    tally.scenarios += summary.scenarios;
    tally.flown += summary.flown;
    tally.unsafe_scenarios += summary.unsafe_scenarios;
    tally.exhausted |= summary.end == Some(End::Exhausted);
    tally.digests.push(summary.digest);

    let (store, pool) = campaign.parts();
    let mut flights = Vec::new();
    store.for_each(|mut record| {
        if let Some(group) = Group::within(&record.scenario, &record.outcome, experiment.catalogue()) {
            *tally.unsafe_by_phase.entry(group.phase).or_default() += 1;
        }
        for &(block, _) in record.outcome.coverage.new_blocks() {
            note_first(&mut tally.new_blocks, block, cpu_seconds[flights.len()]);
        }
        record.outcome.messages = Vec::new();
        flights.push((record.scenario, record.outcome));
        Ok(())
    })?;
    let (shrunk, problems) = shrink(pool, &flights, safe)?;
    let (findings, excused): (Vec<_>, Vec<_>) =
        shrunk.into_iter().partition(|shrunk| shrunk.excuse.is_none());
    tally.unrecoverable += excused.len() as u64;
    Ok(Some(Found { findings, problems, cpu_seconds }))
}
