//! One worker: a private copy of the firmware, which flies each scenario from its deepest snapshot.

use super::WorkerOptions;
use super::snapshots::Snapshots;
use crate::Result;
use crate::fault::Scenario;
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
        // After an error the copy is not put back, so the next flight starts with a new one.
        let mut warm = self.warm.take().map_or_else(|| self.load(), Ok)?;
        warm.flight.restore(warm.snapshots.deepest(scenario).unwrap_or(&warm.power_on));
        warm.flight.load(scenario);
        for time in self.stops(scenario) {
            if time >= warm.flight.now() + LEAST_GAP {
                warm.flight.run_until(time);
                if warm.flight.is_over() {
                    break;
                }
                let snapshot = warm.flight.snapshot();
                let bytes = snapshot.bytes() as u64;
                warm.snapshots.insert(scenario, time, snapshot, bytes);
            }
        }
        let outcome = warm.flight.finish()?;
        self.warm = Some(warm);
        Ok(outcome)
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

    /// Where other scenarios are likely to part from this one: on the grid while the flight is
    /// free of faults, and at each fault.
    fn stops(&self, scenario: &Scenario) -> Vec<Millis> {
        let starts = scenario.events().iter().map(|event| event.time);
        let first = starts.clone().next().unwrap_or_default();
        let spacing_ms = self.experiment.baseline().duration.0 / GRID_POINTS;
        let grid = (1..GRID_POINTS).map(|point| Millis(point * spacing_ms));
        grid.take_while(|&time| time < first).chain(starts).collect()
    }
}
