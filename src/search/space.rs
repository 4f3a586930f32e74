//! What there is to search: the failures that can be injected, and the flight that they disturb.

use std::rc::Rc;

use crate::fault::{Fault, Instance, Kind, Scenario, Sensor, SensorSet};
use crate::flight::Outcome;
use crate::time::Millis;

/// One way in which one device can fail: a fault without its time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    pub sensor: Sensor,
    pub instance: Instance,
    pub kind: Kind,
}

impl Failure {
    pub fn at(self, time: Millis) -> Fault {
        Fault { time, sensor: self.sensor, instance: self.instance, kind: self.kind }
    }

    pub(super) fn shares_device(self, other: Self) -> bool {
        (self.sensor, self.instance) == (other.sensor, other.instance)
    }
}

/// All that a strategy knows before its first flight.
#[derive(Debug, Clone)]
pub struct Space {
    sensors: SensorSet,
    kinds: Vec<Kind>,
    failures: Vec<Failure>,
    baseline: Outcome,
    seed: u64,
}

/// A place in [`Space::failures`].
pub(super) type FailureId = u16;

/// A fault in a fifth of the room, because a search remembers millions of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pick {
    pub time: Millis,
    pub failure: FailureId,
}

/// A scenario as sorted picks.
pub(super) type Picks = Rc<[Pick]>;

/// `base` with a set of failures that all start at `time`.
pub(super) fn joined(base: &[Pick], time: Millis, set: &[FailureId]) -> Picks {
    sorted(base.iter().copied().chain(set.iter().map(|&failure| Pick { time, failure })).collect())
}

pub(super) fn sorted(mut picks: Vec<Pick>) -> Picks {
    picks.sort_unstable();
    picks.into()
}

impl Space {
    pub(crate) fn new(sensors: SensorSet, kinds: &[Kind], baseline: Outcome, seed: u64) -> Self {
        let of_device = |(sensor, instance)| {
            let suited = kinds.iter().filter(move |kind| kind.check(sensor).is_ok());
            suited.map(move |&kind| Failure { sensor, instance, kind })
        };
        let failures = sensors.devices().flat_map(of_device).collect();
        Self { sensors, kinds: kinds.to_vec(), failures, baseline, seed }
    }

    pub fn sensors(&self) -> SensorSet {
        self.sensors
    }

    /// Every device with every kind of fault that the user allowed and that suits it.
    pub fn failures(&self) -> &[Failure] {
        &self.failures
    }

    /// The flight without faults, with its trace.
    pub fn baseline(&self) -> &Outcome {
        &self.baseline
    }

    /// The seed for a strategy's own choices.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    pub(super) fn kinds(&self) -> &[Kind] {
        &self.kinds
    }

    pub(super) fn failure(&self, id: FailureId) -> Failure {
        self.failures[usize::from(id)]
    }

    pub(super) fn ids(&self) -> std::ops::Range<FailureId> {
        0..self.failures.len() as FailureId
    }

    /// For each sensor with a backup, the failures that take all its instances in one way.
    pub(super) fn whole_sensors(&self, kind: Kind) -> Vec<Vec<FailureId>> {
        let whole = |sensor| {
            let fits = |&id: &FailureId| self.failure(id).sensor == sensor && self.failure(id).kind == kind;
            self.ids().filter(fits).collect::<Vec<_>>()
        };
        Sensor::ALL.into_iter().map(whole).filter(|set| set.len() > 1).collect()
    }

    pub(super) fn scenario(&self, picks: &[Pick]) -> Scenario {
        picks.iter().map(|pick| self.failure(pick.failure).at(pick.time)).collect()
    }

    #[cfg(test)]
    pub(super) fn with_failures_reversed(mut self) -> Self {
        self.failures.reverse();
        self
    }
}
