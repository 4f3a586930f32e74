//! Turns a campaign's unsafe scenarios into a few distinct problems: shrinks them, groups and
//! ranks them, and finds for each group its window of time and how many seeds show it.

mod accepted;
mod blame;
mod coverage;
mod group;
mod history;
mod labels;
mod rank;
mod result;
mod runner;
mod shrink;
pub mod sweep;
#[cfg(test)]
mod tests;
mod window;

pub use accepted::AcceptedList;
pub use blame::excuse;
pub use coverage::{Cell, Coverage};
pub use group::Group;
use history::{Harm, History};
#[cfg(test)]
pub use labels::labels;
pub use result::{Commands, Finding, Picture, Point, Problem, Seeds, Triage, Window};
pub use runner::{PICTURED, Runner};
use runner::{flyable, harm, harms, take_pictures, try_seeds};

use crate::Result;
use crate::campaign::{Store, WorkerPool};
use crate::fault::{Excuse, Scenario};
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

impl Triage {
    /// Triages a campaign. Without a runner it makes do with the campaign's own flights.
    pub fn run(store: &Store, mut runner: Option<Runner>) -> Result<Self> {
        let header = store.header();
        let (mut history, mut coverage) = (
            History::new(),
            Coverage::new(&header.search.targets.among(&header.catalogue), header.baseline.duration),
        );
        let (mut numbers, mut scenarios) = (Vec::new(), Vec::new());
        // Taken first: a campaign that is still running may add scenarios meanwhile.
        let summary = store.summary()?;
        store.for_each(|record| {
            if record.number <= summary.scenarios {
                coverage.add_flight(&record.scenario, &record.outcome);
                let harm = Harm::of(&record.scenario, &record.outcome, &header.catalogue, || record.specs);
                if harm.is_some() {
                    numbers.push(record.number);
                    scenarios.push(record.scenario.clone());
                }
                history.add(record.scenario, harm.map(|harm| Harm { fatal: record.fatal, ..harm }));
            }
            Ok(())
        })?;

        let mut fly = |batch: &[Scenario]| runner.as_mut().map_or(Ok(None), |a| a.fly("shrinking", batch));
        shrink::shrink_all(&mut scenarios, &mut history, &mut fly, allowance(summary.scenarios))?;
        for scenario in &scenarios {
            coverage.add_finding(scenario, history.harm(scenario).is_some_and(|harm| harm.excuse.is_some()));
        }
        let (mut own, mut unrecoverable) = rank::rank(&numbers, &scenarios, &history);

        let (mut problems, examples) = flyable(&mut own, EXAMINED);
        let mut fly =
            |batch: &[Scenario]| runner.as_mut().map_or(Ok(None), |a| a.fly("finding windows", batch));
        let duration = header.baseline.duration;
        let windows =
            window::windows(&examples, duration, &mut history, &mut fly, allowance(summary.scenarios))?;
        problems.iter_mut().zip(windows).for_each(|(problem, window)| problem.window = window);

        let mut flights = history.flights;
        if let Some(runner) = &mut runner {
            flights += try_seeds(&mut problems, runner)?;
            flights += take_pictures(&mut own, runner)? + take_pictures(&mut unrecoverable, runner)?;
        }
        let unknown_place = || FirmwareRecord {
            name: header.firmware_name.clone(),
            path: header.firmware_name.clone().into(),
            hash: header.firmware_hash.clone(),
        };
        Ok(Self {
            firmware: store.get(FIRMWARE_DOCUMENT)?.unwrap_or_else(unknown_place),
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
            coverage,
            untried: header.search.untried(&header.catalogue),
            notes: header.notes(),
        })
    }

    pub fn save(&self, store: &Store) -> Result<()> {
        store.put(RESULT_DOCUMENT, self)
    }

    /// The saved triage or, where the campaign was killed or has gone on since, one without flights.
    pub fn load(store: &Store) -> Result<Self> {
        let now = store.summary()?;
        let saved = store.get::<Self>(RESULT_DOCUMENT)?;
        let current = saved.filter(|saved| (saved.scenarios, saved.digest) == (now.scenarios, now.digest));
        current.map_or_else(|| Self::run(store, None), Ok)
    }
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

/// Shrinks the unsafe ones among some flights, as a campaign's triage does. The safe ones save it flights.
pub fn shrink(pool: &mut WorkerPool, flown: &[(Scenario, Outcome)]) -> Result<Vec<Shrunk>> {
    let mut history = History::new();
    for (scenario, outcome) in flown {
        history.add(scenario.clone(), harm(pool.experiment(), scenario, outcome));
    }
    let harmed = flown.iter().enumerate().filter(|(_, (_, outcome))| outcome.violation.is_some());
    let (indices, mut scenarios): (Vec<_>, Vec<_>) = harmed.map(|(index, (s, _))| (index, s.clone())).unzip();
    let mut fly = |batch: &[Scenario]| harms(pool, batch).map(Some);
    shrink::shrink_all(&mut scenarios, &mut history, &mut fly, allowance(flown.len() as u64))?;
    let shrunk = |(index, scenario): (usize, Scenario)| {
        let harm = history.harm(&scenario)?;
        Some(Shrunk { index, group: harm.group.clone(), excuse: harm.excuse, scenario })
    };
    Ok(indices.into_iter().zip(scenarios).filter_map(shrunk).collect())
}
