//! One worker: a private copy of the firmware, which flies each scenario from its deepest snapshot.

use super::WorkerOptions;
use super::snapshots::Snapshots;
use crate::Result;
use crate::fault::{FaultSpec, Scenario};
use crate::flight::{Experiment, Flight, Outcome, Snapshot};
use crate::time::Millis;

/// Flying less than this again costs about as much as a snapshot does.
const LEAST_GAP: Millis = Millis(250);
/// The fault-free flight leaves this many snapshots on its way, so that no time is far from one.
const GRID_POINTS: u32 = 24;

pub(super) struct Worker {
    experiment: Experiment,
    snapshot_bytes: u64,
    shortcuts: bool,
    warm: Option<Warm>,
}

struct Warm {
    power_on: Snapshot,
    snapshots: Snapshots<Snapshot>,
    flight: Flight,
}

impl Worker {
    pub fn new(experiment: Experiment, options: &WorkerOptions) -> Self {
        Self {
            experiment,
            snapshot_bytes: options.snapshot_bytes_each(),
            shortcuts: options.shortcuts,
            warm: None,
        }
    }

    pub fn fly(&mut self, scenario: &Scenario) -> Result<Outcome> {
        if !self.shortcuts {
            return self.experiment.fly(scenario);
        }
        let mut warm = self.bring_to_last_event(scenario, Millis(u32::MAX))?;
        let outcome = warm.flight.finish()?;
        self.warm = Some(warm);
        Ok(outcome)
    }

    /// Flies faults that are timed by the transitions of this very flight.
    pub fn fly_timed(&mut self, specs: &[FaultSpec]) -> Result<Outcome> {
        let Some((first, later)) = self.experiment.first_events(specs)?.filter(|_| self.shortcuts) else {
            return self.fly(&self.experiment.resolve(specs)?.scenario);
        };
        let start = first.events().first().map_or(Millis(0), |event| event.time);
        let mut warm = self.bring_to_last_event(&first, start)?;
        let outcome = self.experiment.finish_timed(&mut warm.flight, first, later)?;
        self.warm = Some(warm);
        Ok(outcome)
    }

    /// Makes the snapshots of the flight without faults before any scenario needs them.
    pub fn warm_up(&mut self) -> Result<()> {
        if self.shortcuts && self.warm.is_none() {
            let mut warm = self.load()?;
            warm.leave_snapshots(&Scenario::default(), self.grid());
            self.warm = Some(warm);
        }
        Ok(())
    }

    /// Flies from the deepest snapshot up to `until`, and leaves snapshots where other
    /// scenarios are likely to part from this one: on the grid while it is free of faults, and at each fault.
    /// The caller puts the copy back, so that after an error the next flight starts with a new one.
    fn bring_to_last_event(&mut self, scenario: &Scenario, until: Millis) -> Result<Warm> {
        let mut warm = self.warm.take().map_or_else(|| self.load(), Ok)?;
        let deepest = warm.snapshots.deepest(scenario, until);
        warm.flight.restore(deepest.unwrap_or(&warm.power_on));
        warm.flight.load(scenario);
        let starts = scenario.events().iter().map(|event| event.time);
        let first = starts.clone().next().unwrap_or_default();
        warm.leave_snapshots(scenario, self.grid().take_while(|&time| time < first).chain(starts));
        Ok(warm)
    }

    /// Flies in a fresh copy, and from the first fault on tells `watch` of each step before it.
    pub fn fly_watched(&self, scenario: &Scenario, mut watch: impl FnMut(Millis)) -> Result<Outcome> {
        let mut flight = Flight::new(&self.experiment)?;
        flight.load(scenario);
        flight.run_until(scenario.events().first().map_or(Millis(0), |event| event.time));
        while !flight.is_over() {
            watch(flight.now());
            flight.run_until(flight.now() + Millis(1));
        }
        flight.finish()
    }

    fn load(&self) -> Result<Warm> {
        let mut flight = Flight::new(&self.experiment)?;
        let power_on = flight.snapshot();
        let snapshots = Snapshots::new(self.snapshot_bytes.saturating_sub(power_on.bytes() as u64));
        Ok(Warm { power_on, snapshots, flight })
    }

    fn grid(&self) -> impl Iterator<Item = Millis> + use<> {
        let spacing_ms = self.experiment.baseline().duration.0 / GRID_POINTS;
        (1..GRID_POINTS).map(move |point| Millis(point * spacing_ms))
    }
}

impl Warm {
    fn leave_snapshots(&mut self, scenario: &Scenario, stops: impl Iterator<Item = Millis>) {
        for time in stops {
            if time >= self.flight.now() + LEAST_GAP {
                self.flight.run_until(time);
                if self.flight.is_over() {
                    break;
                }
                let snapshot = self.flight.snapshot();
                let bytes = snapshot.bytes() as u64;
                self.snapshots.insert(scenario, time, snapshot, bytes);
            }
        }
    }
}
