//! Turns a campaign's unsafe scenarios into a few distinct problems: shrinks them, groups and
//! ranks them, finds for each group its window of time, how many seeds show it and what the firmware
//! did, and puts the groups that are one bug together.

mod accepted;
mod blame;
mod cause;
mod group;
mod history;
mod labels;
mod map;
mod rank;
mod reaction;
mod result;
mod rules;
mod runner;
mod shrink;
pub mod sweep;
#[cfg(test)]
mod tests;
mod window;

pub use accepted::AcceptedList;
pub use blame::{excuse, excuse_for};
pub use cause::{Cause, Member};
pub use group::Group;
use history::{Harm, History};
#[cfg(test)]
pub use labels::labels;
pub use map::{Cell, FaultMap};
use rank::Ranked;
pub use reaction::{Reaction, Step};
pub use result::{Code, Commands, Finding, Picture, Point, Problem, Seeds, Triage, Window};
pub use rules::RuleCount;
pub use runner::{PICTURED, Runner};
use runner::{flyable, harm, harms, safe_blocks, take_pictures, try_seeds};

use std::collections::{BTreeMap, BTreeSet};

use crate::Result;
use crate::campaign::{Store, WorkerPool};
use crate::coverage::{Reach, Source};
use crate::fault::{Excuse, Scenario};
use crate::firmware::Firmware;
use crate::flight::Outcome;
use crate::replay::FirmwareRecord;

/// How many seeds each group is tried on, unless the user says.
pub const DEFAULT_SEEDS: u32 = 3;
/// The groups that get a window and other seeds, from the top.
const EXAMINED: usize = 20;

/// Names in the campaign's file. A result of another shape gets another name.
const RESULT_DOCUMENT: &str = "triage-1";
const FIRMWARE_DOCUMENT: &str = "firmware-1";

/// The flights that proofs of shrinking may take, and as many again for windows.
fn allowance(scenarios: u64) -> u64 {
    (scenarios / 8).max(24)
}

/// Notes in a campaign where its firmware is, for the replay files of a later `avis report`.
pub fn remember_firmware(store: &Store, firmware: &FirmwareRecord) -> Result<()> {
    store.put(FIRMWARE_DOCUMENT, firmware)
}

/// Where the firmware of a campaign was, or else its name.
pub fn firmware_of(store: &Store) -> Result<FirmwareRecord> {
    let (name, hash) = (store.header().firmware_name.clone(), store.header().firmware_hash.clone());
    Ok(store.get(FIRMWARE_DOCUMENT)?.unwrap_or_else(|| FirmwareRecord {
        path: name.clone().into(),
        name,
        hash,
    }))
}

impl Triage {
    /// Triages a campaign. Without a runner it makes do with the campaign's own flights.
    pub fn run(store: &Store, mut runner: Option<Runner>) -> Result<Self> {
        let header = store.header();
        let (mut history, mut map) = (
            History::new(),
            FaultMap::new(&header.search.targets.among(&header.catalogue), header.baseline.duration),
        );
        let (mut numbers, mut scenarios) = (Vec::new(), Vec::new());
        let (mut reach, mut safe) =
            (Reach::default(), BTreeSet::from_iter(header.baseline.coverage.blocks()));
        reach.add_fault_free(&header.baseline.coverage);
        let mut rules = RuleCount::start(header);
        // Taken first: a campaign that is still running may add scenarios meanwhile.
        let summary = store.summary()?;
        store.for_each(|record| {
            if record.number <= summary.scenarios {
                map.add_flight(&record.scenario, &record.outcome);
                reach.add(&record.outcome.coverage);
                safe.extend(safe_blocks(&record.outcome));
                let (fault_free, catalogue) = (&header.baseline, &header.catalogue);
                RuleCount::add(&mut rules, &record.scenario, &record.specs, &record.outcome, catalogue);
                let harm =
                    Harm::of(&record.scenario, &record.outcome, fault_free, catalogue, || record.specs);
                if harm.is_some() {
                    numbers.push(record.number);
                    scenarios.push(record.scenario.clone());
                }
                history.add(record.scenario, harm.map(|harm| Harm { fatal: record.fatal, ..harm }));
            }
            Ok(())
        })?;

        let mut fly =
            |batch: &[Scenario]| runner.as_mut().map_or(Ok(None), |a| a.fly("shrinking", batch, &mut safe));
        shrink::shrink_all(&mut scenarios, &mut history, &mut fly, allowance(summary.scenarios))?;
        for scenario in &scenarios {
            map.add_finding(scenario, history.harm(scenario).is_some_and(|harm| harm.excuse.is_some()));
        }
        let (mut own, mut unrecoverable) = rank::rank(&numbers, &scenarios, &history);

        let (functions, firmware) =
            (store.functions()?, runner.as_ref().map(|runner| runner.pool.experiment().firmware().clone()));
        let image = firmware.as_ref().map(Firmware::image);
        reaction::describe(&mut own, &history, &functions, None);
        let ranks = examples_of_causes_first(&mut own, &safe);

        let (mut problems, examples) = flyable(&mut own, EXAMINED);
        let mut fly = |batch: &[Scenario]| {
            runner.as_mut().map_or(Ok(None), |a| a.fly("finding windows", batch, &mut safe))
        };
        let duration = header.baseline.duration;
        let windows =
            window::windows(&examples, duration, &mut history, &mut fly, allowance(summary.scenarios))?;
        problems.iter_mut().zip(windows).for_each(|(problem, window)| problem.window = window);

        let mut flights = history.flights;
        if let Some(runner) = &mut runner {
            flights += try_seeds(&mut problems, runner)?;
            flights += take_pictures(&mut own, &history, runner)?;
            flights += take_pictures(&mut unrecoverable, &history, runner)?;
        }
        // The windows have told more of when each example is safe.
        reaction::describe(&mut own, &history, &functions, image.and_then(Source::of).as_ref());
        if let Some(runner) = &mut runner {
            flights += reaction::ask_for_health(&mut own, runner)?;
        }
        own.sort_by_key(|(problem, _)| ranks[&problem.key]);
        let code = (!header.baseline.coverage.is_empty()).then(|| {
            let breakdown = reach.breakdown(&functions, image);
            Code {
                counts: breakdown.counts,
                never_entered: breakdown.never_entered(&header.failure_handlers),
            }
        });
        Ok(Self {
            firmware: firmware_of(store)?,
            workload: header.inputs.workload.name().to_owned(),
            strategy: header.search.strategy.to_string(),
            seed: header.inputs.seed,
            scenarios: summary.scenarios,
            unsafe_scenarios: summary.unsafe_scenarios,
            digest: summary.digest,
            complete: runner.as_ref().is_some_and(|runner| !runner.is_stopped()),
            flights,
            problems: own.into_iter().map(|(problem, _)| problem).collect(),
            unrecoverable: unrecoverable.into_iter().map(|(problem, _)| problem).collect(),
            fault_free: Picture::of(
                runner.as_ref().map_or(&header.baseline, |a| a.pool.experiment().baseline()),
            ),
            map,
            code,
            safe_blocks: safe,
            seeds: runner.as_ref().map_or(1, |runner| runner.seeds),
            untried: header.search.untried(&header.catalogue),
            rules,
            notes: header.notes(),
        })
    }

    pub fn save(&self, store: &Store) -> Result<()> {
        store.put(RESULT_DOCUMENT, self)
    }

    /// The saved triage or, where the campaign was killed or has gone on since, one without flights.
    pub fn load(store: &Store) -> Result<Self> {
        Self::saved(store)?.map_or_else(|| Self::run(store, None), Ok)
    }

    /// The saved triage, unless the campaign has gone on since.
    pub fn saved(store: &Store) -> Result<Option<Self>> {
        let now = store.summary()?;
        let saved = store.get::<Self>(RESULT_DOCUMENT)?;
        Ok(saved.filter(|saved| (saved.scenarios, saved.digest) == (now.scenarios, now.digest)))
    }
}

/// Triage examines only so many groups, so it gives each cause a turn before any has a second. Returns
/// the rank that each key had.
fn examples_of_causes_first(own: &mut Ranked, safe: &BTreeSet<u32>) -> BTreeMap<String, usize> {
    let ranks: BTreeMap<String, usize> =
        own.iter().map(|(problem, _)| problem.key.clone()).zip(0..).collect();
    let causes = Cause::among([own.iter().map(|(problem, _)| problem)], safe);
    let examples: BTreeSet<usize> = causes.iter().map(|cause| cause.example().rank).collect();
    own.sort_by_key(|(problem, _)| !examples.contains(&ranks[&problem.key]));
    ranks
}

/// An unsafe flight, after shrinking.
#[derive(Debug, Clone)]
pub struct Shrunk {
    /// Its place among the flights that were given.
    pub index: usize,
    pub scenario: Scenario,
    pub group: Group,
    pub excuse: Option<Excuse>,
}

/// Shrinks and groups the unsafe ones among some flights, as a campaign's triage does, and gives each
/// with the problems of the firmware's own. The safe ones save it flights, and add their blocks to `safe`.
pub fn shrink(
    pool: &mut WorkerPool,
    flown: &[(Scenario, Outcome)],
    safe: &mut BTreeSet<u32>,
) -> Result<(Vec<Shrunk>, Vec<Problem>)> {
    let mut history = History::new();
    safe.extend(pool.experiment().baseline().coverage.blocks());
    for (scenario, outcome) in flown {
        history.add(scenario.clone(), harm(pool.experiment(), scenario, outcome));
        safe.extend(safe_blocks(outcome));
    }
    let harmed = flown.iter().enumerate().filter(|(_, (_, outcome))| outcome.violation.is_some());
    let (indices, mut scenarios): (Vec<_>, Vec<_>) = harmed.map(|(index, (s, _))| (index, s.clone())).unzip();
    let mut fly = |batch: &[Scenario]| harms(pool, batch, safe).map(Some);
    shrink::shrink_all(&mut scenarios, &mut history, &mut fly, allowance(flown.len() as u64))?;
    let numbers = Vec::from_iter(indices.iter().map(|&index| index as u64 + 1));
    let (mut own, _) = rank::rank(&numbers, &scenarios, &history);
    reaction::describe(&mut own, &history, &Default::default(), None);
    let shrunk = |(index, scenario): (usize, Scenario)| {
        let harm = history.harm(&scenario)?;
        Some(Shrunk { index, group: harm.group.clone(), excuse: harm.excuse, scenario })
    };
    let problems = own.into_iter().map(|(problem, _)| problem).collect();
    Ok((indices.into_iter().zip(scenarios).filter_map(shrunk).collect(), problems))
}
