//! Turns a campaign's unsafe scenarios into a few distinct problems: shrinks them, groups and
//! ranks them, and finds for each group its window of time and how many seeds show it.

mod baseline;
mod coverage;
mod ledger;
mod rank;
mod result;
mod shrink;
#[cfg(test)]
mod tests;
mod window;

use std::sync::atomic::{AtomicBool, Ordering};

pub use baseline::Baseline;
pub use coverage::{Cell, Coverage};
use ledger::{Harm, Ledger};
use rank::Ranked;
pub use result::{Finding, Picture, Point, Problem, Seeds, Triage, Window};

use super::{Fleet, Store, WorkerOptions};
use crate::fault::{FaultSpec, Scenario};
use crate::flight::{Experiment, Inputs, Outcome};
use crate::replay::FirmwareRecord;
use crate::search::{Excuse, Group};
use crate::{Error, Result};

/// How many seeds each group is tried on, unless the user says.
pub const DEFAULT_SEEDS: u32 = 3;
/// The groups that get a window and other seeds, from the top.
const EXAMINED: usize = 20;
/// The groups that get a picture, from the top.
pub const PICTURED: usize = 100;
/// The same, once the user has asked to stop.
const PICTURED_IN_HASTE: usize = 5;

/// Names in the campaign's file. A result of another shape gets another name.
const RESULT_DOCUMENT: &str = "triage-1";
const FIRMWARE_DOCUMENT: &str = "firmware-1";

/// The flights that proofs of shrinking may take, and as many again for windows.
fn allowance(scenarios: u64) -> u64 {
    (scenarios / 8).max(24)
}

/// What triage needs in order to fly.
pub struct Airfield<'a> {
    pub fleet: &'a mut Fleet,
    pub workers: &'a WorkerOptions,
    /// How many seeds to try each group on, the campaign's own among them.
    pub seeds: u32,
    pub stop: &'a AtomicBool,
    pub progress: &'a mut dyn FnMut(&str),
}

impl Airfield<'_> {
    fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    fn fly(&mut self, doing: &str, batch: &[Scenario]) -> Result<Option<Vec<Option<Harm>>>> {
        (self.progress)(doing);
        if self.is_stopped() { Ok(None) } else { harms(self.fleet, batch).map(Some) }
    }
}

fn harm(experiment: &Experiment, scenario: &Scenario, outcome: &Outcome) -> Option<Harm> {
    Harm::of(scenario, outcome, experiment.sensors(), || experiment.describe(scenario, outcome))
}

fn harms(fleet: &mut Fleet, batch: &[Scenario]) -> Result<Vec<Option<Harm>>> {
    let outcomes = fleet.fly_all(batch)?;
    Ok(batch
        .iter()
        .zip(&outcomes)
        .map(|(scenario, outcome)| harm(fleet.experiment(), scenario, outcome))
        .collect())
}

/// Notes in a campaign where its firmware is, for the replay files of a later `avis report`.
pub fn remember_firmware(store: &Store, firmware: &FirmwareRecord) -> Result<()> {
    store.put(FIRMWARE_DOCUMENT, firmware)
}

impl Triage {
    /// Triages a campaign. Without an airfield it makes do with the campaign's own flights.
    pub fn run(store: &Store, mut airfield: Option<Airfield>) -> Result<Self> {
        let header = store.header();
        let (mut ledger, mut coverage) =
            (Ledger::new(), Coverage::new(header.sensors, header.baseline.duration));
        let (mut numbers, mut scenarios) = (Vec::new(), Vec::new());
        // Taken first: a campaign that is still running may add scenarios meanwhile.
        let summary = store.summary()?;
        store.for_each(|record| {
            if record.number <= summary.scenarios {
                coverage.add_flight(&record.scenario, &record.outcome);
                let harm = Harm::of(&record.scenario, &record.outcome, header.sensors, || record.specs);
                if harm.is_some() {
                    numbers.push(record.number);
                    scenarios.push(record.scenario.clone());
                }
                ledger.add(record.scenario, harm.map(|harm| Harm { fatal: record.fatal, ..harm }));
            }
            Ok(())
        })?;

        let mut fly = |batch: &[Scenario]| airfield.as_mut().map_or(Ok(None), |a| a.fly("shrinking", batch));
        shrink::shrink_all(&mut scenarios, &mut ledger, &mut fly, allowance(summary.scenarios))?;
        for scenario in &scenarios {
            coverage.add_finding(scenario, ledger.harm(scenario).is_some_and(|harm| harm.excuse.is_some()));
        }
        let (mut own, mut unrecoverable) = rank::rank(&numbers, &scenarios, &ledger);

        let (mut problems, examples) = flyable(&mut own, EXAMINED);
        let mut fly =
            |batch: &[Scenario]| airfield.as_mut().map_or(Ok(None), |a| a.fly("finding windows", batch));
        let duration = header.baseline.duration;
        let windows =
            window::windows(&examples, duration, &mut ledger, &mut fly, allowance(summary.scenarios))?;
        problems.iter_mut().zip(windows).for_each(|(problem, window)| problem.window = window);

        let mut flights = ledger.flights;
        if let Some(airfield) = &mut airfield {
            flights += try_seeds(&mut problems, airfield)?;
            flights += take_pictures(&mut own, airfield)? + take_pictures(&mut unrecoverable, airfield)?;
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
            complete: airfield.as_ref().is_some_and(|airfield| !airfield.is_stopped()),
            flights,
            problems: own.into_iter().map(|(problem, _)| problem).collect(),
            unrecoverable: unrecoverable.into_iter().map(|(problem, _)| problem).collect(),
            fault_free: Picture::of(
                airfield.as_ref().map_or(&header.baseline, |a| a.fleet.experiment().baseline()),
            ),
            coverage,
            notes: header.baseline.notes.clone(),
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

/// The first problems whose examples can be flown, and those examples.
fn flyable(ranked: &mut Ranked, most: usize) -> (Vec<&mut Problem>, Vec<&Scenario>) {
    let top = ranked.iter_mut().take(most).filter(|(problem, _)| !problem.example.fatal);
    top.map(|(problem, scenario)| (problem, &*scenario)).unzip()
}

/// Flies each example on further seeds, at its offsets from that seed's transitions. A seed that
/// is unsafe or refuses to fly without faults tells nothing and is left out. Returns the number of flights.
fn try_seeds(problems: &mut [&mut Problem], airfield: &mut Airfield) -> Result<u64> {
    let own = airfield.fleet.experiment().clone();
    let mut flights = 0;
    for step in 1..airfield.seeds {
        if problems.is_empty() || airfield.is_stopped() {
            break;
        }
        (airfield.progress)(&format!("trying seed {} of {}", step + 1, airfield.seeds));
        let inputs = Inputs { seed: own.inputs().seed.wrapping_add(step.into()), ..own.inputs().clone() };
        let experiment = match Experiment::new(own.firmware().clone(), inputs) {
            Ok(experiment) if experiment.baseline().verdict().is_safe() => experiment,
            Ok(_) | Err(Error::Input(_)) => continue,
            Err(error) => return Err(error),
        };
        let resolve = |problem: &&mut Problem| {
            let specs: Vec<FaultSpec> =
                problem.example.faults.iter().map(|fault| fault.spec.clone()).collect();
            match experiment.resolve(&specs) {
                Ok(resolved) => Ok(resolved.scenario),
                // On this seed it would start before power-on, so it cannot fire.
                Err(Error::Input(_)) => Ok(Scenario::default()),
                Err(error) => Err(error),
            }
        };
        let scenarios = problems.iter().map(resolve).collect::<Result<Vec<_>>>()?;
        let outcomes = Fleet::new(&experiment, airfield.workers)?.fly_all(&scenarios)?;
        flights += outcomes.len() as u64;
        for (problem, outcome) in problems.iter_mut().zip(outcomes) {
            let Seeds { fired, tried } = problem.seeds.unwrap_or(Seeds { fired: 1, tried: 1 });
            let fires = outcome.verdict() == problem.verdict();
            problem.seeds = Some(Seeds { fired: fired + u32::from(fires), tried: tried + 1 });
        }
    }
    Ok(flights)
}

/// Returns the number of flights.
fn take_pictures(ranked: &mut Ranked, airfield: &mut Airfield) -> Result<u64> {
    (airfield.progress)("drawing");
    let (problems, examples) =
        flyable(ranked, if airfield.is_stopped() { PICTURED_IN_HASTE } else { PICTURED });
    let outcomes = airfield.fleet.fly_all(&examples.into_iter().cloned().collect::<Vec<_>>())?;
    problems
        .into_iter()
        .zip(&outcomes)
        .for_each(|(problem, outcome)| problem.picture = Some(Picture::of(outcome)));
    Ok(outcomes.len() as u64)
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
pub fn shrink(fleet: &mut Fleet, flown: &[(Scenario, Outcome)]) -> Result<Vec<Shrunk>> {
    let mut ledger = Ledger::new();
    for (scenario, outcome) in flown {
        ledger.add(scenario.clone(), harm(fleet.experiment(), scenario, outcome));
    }
    let harmed = flown.iter().enumerate().filter(|(_, (_, outcome))| outcome.violation.is_some());
    let (indices, mut scenarios): (Vec<_>, Vec<_>) = harmed.map(|(index, (s, _))| (index, s.clone())).unzip();
    let mut fly = |batch: &[Scenario]| harms(fleet, batch).map(Some);
    shrink::shrink_all(&mut scenarios, &mut ledger, &mut fly, allowance(flown.len() as u64))?;
    let shrunk = |(index, scenario): (usize, Scenario)| {
        let harm = ledger.harm(&scenario)?;
        Some(Shrunk { index, group: harm.group.clone(), excuse: harm.excuse, scenario })
    };
    Ok(indices.into_iter().zip(scenarios).filter_map(shrunk).collect())
}
