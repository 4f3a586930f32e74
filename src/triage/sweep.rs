//! Moves the latest faults of a scenario across a span of time, in each of some kinds.

use super::excuse;
use crate::campaign::WorkerPool;
use crate::fault::{Event, FaultSpec, Kind, Scenario, When};
use crate::flight::{Digest, Experiment, Outcome};
use crate::monitor::{Verdict, Violation};
use crate::time::Millis;
use crate::{Error, Result};

/// The traces of a batch are in memory at once.
const BATCH_PER_WORKER: usize = 16;

pub struct Sweep {
    fixed: Scenario,
    /// The moving faults of each flight, by time and then by kind.
    moves: Vec<Vec<Event>>,
}

/// One flight of a sweep.
pub struct Point {
    pub time: Millis,
    pub kind: Kind,
    pub specs: Vec<FaultSpec>,
    pub violation: Option<Violation>,
    pub is_unrecoverable: bool,
    /// Of the moving faults.
    pub reads_affected: u64,
    pub digest: Digest,
}

impl Point {
    pub fn verdict(&self) -> Verdict {
        self.violation.as_ref().map_or(Verdict::Safe, |violation| violation.verdict)
    }
}

impl Sweep {
    /// `until` is looked up in the flight with the faults that stay. A kind that does not suit
    /// every moving fault's target is left out.
    pub fn new(
        experiment: &Experiment,
        scenario: &Scenario,
        until: &When,
        points: u32,
        kinds: Option<&[Kind]>,
    ) -> Result<Self> {
        let start = scenario.events().last().map_or(Millis(0), |event| event.time);
        let fixed = scenario.before(start);
        let moving = &scenario.events()[fixed.events().len()..];
        let flown = (!fixed.events().is_empty()).then(|| experiment.fly(&fixed)).transpose()?;
        let end = end(flown.as_ref().unwrap_or(experiment.baseline()), start, until)?;

        let catalogue = experiment.catalogue();
        let misfit =
            |kind: &Kind| moving.iter().find_map(|event| catalogue.check(event.target, None, *kind).err());
        let columns: Vec<Option<Kind>> = kinds.map_or(vec![None], |kinds| {
            let suited =
                moving.iter().fold(kinds.to_vec(), |kinds, event| catalogue.suited(event.target, &kinds));
            suited.into_iter().map(Some).collect()
        });
        if let (true, Some(error)) = (columns.is_empty(), kinds.into_iter().flatten().find_map(misfit)) {
            return Err(error.within("--kinds"));
        }
        let (span_ms, gaps) = (u64::from((end - start).0), u64::from(points.max(2) - 1));
        let mut times: Vec<Millis> =
            (0..=gaps).map(|at| start + Millis((span_ms * at / gaps) as u32)).collect();
        times.dedup();
        let moved = |time, kind: Option<Kind>| {
            moving.iter().map(|event| Event { time, kind: kind.unwrap_or(event.kind), ..*event }).collect()
        };
        let moves =
            times.iter().flat_map(|&time| columns.iter().map(move |&kind| moved(time, kind))).collect();
        Ok(Self { fixed, moves })
    }

    pub fn flights(&self) -> usize {
        self.moves.len()
    }

    /// Flies them all, and tells `progress` how many are done.
    pub fn fly(&self, pool: &mut WorkerPool, progress: &mut dyn FnMut(usize)) -> Result<Vec<Point>> {
        let mut points = Vec::new();
        for batch in self.moves.chunks(BATCH_PER_WORKER * pool.jobs()) {
            let scenarios: Vec<Scenario> =
                batch.iter().map(|moving| self.fixed.with_events(moving.clone())).collect();
            for ((moving, scenario), outcome) in batch.iter().zip(&scenarios).zip(pool.fly_all(&scenarios)?) {
                let (experiment, effects) =
                    (pool.experiment(), &outcome.effects[self.fixed.events().len()..]);
                points.push(Point {
                    time: moving[0].time,
                    kind: moving[0].kind,
                    specs: experiment.describe(scenario, &outcome),
                    is_unrecoverable: excuse(scenario, &outcome, experiment.catalogue()).is_some(),
                    reads_affected: effects.iter().map(|effect| u64::from(effect.reads_affected)).sum(),
                    digest: outcome.digest,
                    violation: outcome.violation,
                });
            }
            progress(points.len());
        }
        Ok(points)
    }
}

fn end(flight: &Outcome, start: Millis, until: &When) -> Result<Millis> {
    match flight.time_of(until) {
        Some(end) if end >= start => Ok(end),
        Some(end) => Err(Error::input(format!(
            "--until {until} is at {end}, before the latest fault at {start}; give a later moment"
        ))),
        None => Err(Error::input(format!(
            "--until {until} is not in this flight; use a time, as in 62s, or one of: {}",
            flight.transition_names()
        ))),
    }
}
