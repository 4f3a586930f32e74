//! The flights that triage itself takes: of smaller or moved scenarios, on other seeds, and for pictures.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};

use super::history::{Harm, History};
use super::rank::Ranked;
use super::{Picture, Problem, Seeds};
use crate::campaign::{WorkerOptions, WorkerPool, fly_timed};
use crate::fault::Scenario;
use crate::flight::{Experiment, Outcome};
use crate::{Error, Result};

/// The groups that get a picture, from the top.
pub const PICTURED: usize = 100;
/// The same, once the user has asked to stop.
const PICTURED_IN_HASTE: usize = 5;

/// What triage needs in order to fly.
pub struct Runner<'a> {
    pub pool: &'a mut WorkerPool,
    pub workers: &'a WorkerOptions,
    /// How many seeds to try each group on, the campaign's own among them.
    pub seeds: u32,
    pub stop: &'a AtomicBool,
    pub progress: &'a mut dyn FnMut(&str),
}

impl Runner<'_> {
    pub(super) fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    pub(super) fn fly(
        &mut self,
        doing: &str,
        batch: &[Scenario],
        safe: &mut BTreeSet<u32>,
    ) -> Result<Option<Vec<Option<Harm>>>> {
        (self.progress)(doing);
        if self.is_stopped() { Ok(None) } else { harms(self.pool, batch, safe).map(Some) }
    }
}

pub(super) fn harm(experiment: &Experiment, scenario: &Scenario, outcome: &Outcome) -> Option<Harm> {
    Harm::of(scenario, outcome, experiment.baseline(), experiment.catalogue(), || {
        experiment.describe(scenario, outcome)
    })
}

/// The blocks that are new in a flight, if it is safe.
pub(super) fn safe_blocks(outcome: &Outcome) -> impl Iterator<Item = u32> {
    outcome.coverage.new_blocks().iter().map(|&(block, _)| block).filter(|_| outcome.violation.is_none())
}

/// Adds the blocks that the safe flights ran to `safe`.
pub(super) fn harms(
    pool: &mut WorkerPool,
    batch: &[Scenario],
    safe: &mut BTreeSet<u32>,
) -> Result<Vec<Option<Harm>>> {
    let outcomes = pool.fly_all(batch)?;
    safe.extend(outcomes.iter().flat_map(safe_blocks));
    let pictured = |(scenario, outcome)| {
        let harm = harm(pool.experiment(), scenario, outcome)?;
        Some(Harm { picture: Some(Picture::of(outcome).into()), ..harm })
    };
    Ok(batch.iter().zip(&outcomes).map(pictured).collect())
}

/// The first problems whose examples can be flown, and those examples.
pub(super) fn flyable(ranked: &mut Ranked, most: usize) -> (Vec<&mut Problem>, Vec<&Scenario>) {
    let top = ranked.iter_mut().take(most).filter(|(problem, _)| !problem.example.fatal);
    top.map(|(problem, scenario)| (problem, &*scenario)).unzip()
}

/// Flies each example on further seeds, at its offsets from that seed's transitions. A seed that
/// is unsafe or refuses to fly without faults tells nothing and is left out. Returns the number of flights.
pub(super) fn try_seeds(problems: &mut [&mut Problem], runner: &mut Runner) -> Result<u64> {
    let own = runner.pool.experiment().clone();
    let mut flights = 0;
    for step in 1..runner.seeds {
        if problems.is_empty() || runner.is_stopped() {
            break;
        }
        (runner.progress)(&format!("trying seed {} of {}", step + 1, runner.seeds));
        let experiment = match own.on_seed(own.inputs().seed.wrapping_add(step.into())) {
            Ok(experiment) if experiment.baseline().verdict().is_safe() => experiment,
            Ok(_) | Err(Error::Input(_)) => continue,
            Err(error) => return Err(error),
        };
        let specs =
            |problem: &&mut Problem| problem.example.faults.iter().map(|it| it.spec.clone()).collect();
        let outcomes = fly_timed(&experiment, runner.workers, &Vec::from_iter(problems.iter().map(specs)))?;
        flights += outcomes.len() as u64;
        for (problem, outcome) in problems.iter_mut().zip(outcomes) {
            let Seeds { fired, tried } = problem.seeds.unwrap_or(Seeds { fired: 1, tried: 1 });
            let fires = match outcome {
                Ok(outcome) => outcome.verdict() == problem.verdict(),
                // On this seed it would start before power-on.
                Err(Error::Input(_)) => false,
                Err(error) => return Err(error),
            };
            problem.seeds = Some(Seeds { fired: fired + u32::from(fires), tried: tried + 1 });
        }
    }
    Ok(flights)
}

/// Flies the examples of which the history has no picture. Returns the number of flights.
pub(super) fn take_pictures(ranked: &mut Ranked, history: &History, runner: &mut Runner) -> Result<u64> {
    (runner.progress)("drawing");
    let (problems, examples) =
        flyable(ranked, if runner.is_stopped() { PICTURED_IN_HASTE } else { PICTURED });
    let (mut lacking, mut to_fly) = (Vec::new(), Vec::new());
    for (problem, example) in problems.into_iter().zip(examples) {
        problem.picture = history.harm(example).and_then(|harm| harm.picture.as_deref().cloned());
        if problem.picture.is_none() {
            lacking.push(problem);
            to_fly.push(example.clone());
        }
    }
    for (problem, outcome) in lacking.into_iter().zip(runner.pool.fly_all(&to_fly)?) {
        problem.picture = Some(Picture::of(&outcome));
    }
    Ok(to_fly.len() as u64)
}
