//! What there is to search: the failures that can be injected, and the flight that they disturb.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::SearchOptions;
use crate::fault::{Catalogue, Event, Fault, Instance, Instances, Kind, Scenario, Sensor, SensorSet, Target};
use crate::flight::Outcome;
use crate::time::Millis;

/// One thing that can happen to one instance of a target.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct UntimedEvent {
    pub target: Target,
    pub instance: Instance,
    pub kind: Kind,
}

impl UntimedEvent {
    pub fn at(self, time: Millis) -> Event {
        Event { time, target: self.target, instance: self.instance, kind: self.kind }
    }

    pub(super) fn shares_device(self, other: Self) -> bool {
        (self.target, self.instance) == (other.target, other.instance)
    }

    fn of_sensor(&self) -> Option<Failure> {
        Some(Failure { sensor: self.target.sensor()?, instance: self.instance, kind: self.kind })
    }
}

/// One way in which one [`Sensor`] can fail: a fault without its time.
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
}

/// All that a strategy knows before its first flight.
#[derive(Debug, Clone)]
pub struct Space {
    sensors: SensorSet,
    /// The targets that are searched.
    catalogue: Catalogue,
    kinds: Vec<Kind>,
    events: Vec<UntimedEvent>,
    failures: Vec<Failure>,
    baseline: Outcome,
    seed: u64,
    prized: BTreeSet<u32>,
}

/// A place in [`Space::events`].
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
    pub(crate) fn new(offered: &Catalogue, options: &SearchOptions, baseline: Outcome, seed: u64) -> Self {
        let catalogue = options.targets.among(offered);
        let of_device = |(target, instance)| {
            options.kinds_of(target, offered).into_iter().map(move |kind| UntimedEvent {
                target,
                instance,
                kind,
            })
        };
        let events: Vec<UntimedEvent> = catalogue.devices().flat_map(of_device).collect();
        let mut kinds = options.kinds.clone();
        for event in &events {
            if !kinds.contains(&event.kind) {
                kinds.push(event.kind);
            }
        }
        let failures = events.iter().filter_map(UntimedEvent::of_sensor).collect();
        Self {
            sensors: offered.sensors(),
            catalogue,
            kinds,
            events,
            failures,
            baseline,
            seed,
            prized: BTreeSet::new(),
        }
    }

    /// Marks blocks of the firmware, by address, as worth more than others. `adaptive` then prefers the faults
    /// that lead to them, and builds on the flights that ran them. A block that runs without faults tells it nothing.
    pub(crate) fn with_prized_blocks(self, prized: BTreeSet<u32>) -> Self {
        Self { prized, ..self }
    }

    pub(super) fn is_prized(&self, block: u32) -> bool {
        self.prized.contains(&block)
    }

    pub fn sensors(&self) -> SensorSet {
        self.sensors
    }

    /// Every instance of the chosen targets, with every kind that the user allowed and that suits it.
    pub fn events(&self) -> &[UntimedEvent] {
        &self.events
    }

    /// Those of the events whose target is a [`Sensor`].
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

    pub(super) fn catalogue(&self) -> &Catalogue {
        &self.catalogue
    }

    pub(super) fn kinds(&self) -> &[Kind] {
        &self.kinds
    }

    pub(super) fn failure(&self, id: FailureId) -> UntimedEvent {
        self.events[usize::from(id)]
    }

    pub(super) fn ids(&self) -> std::ops::Range<FailureId> {
        0..self.events.len() as FailureId
    }

    /// For each target with a backup, the failures that take all its instances in one way.
    pub(super) fn whole_targets(&self, kind: Kind) -> Vec<Vec<FailureId>> {
        let whole = |target| {
            let fits = |&id: &FailureId| self.failure(id).target == target && self.failure(id).kind == kind;
            self.ids().filter(fits).collect::<Vec<_>>()
        };
        let redundant = self.catalogue.targets().filter(|target| target.instances() == Instances::Redundant);
        redundant.map(whole).filter(|set| set.len() > 1).collect()
    }

    pub(super) fn scenario(&self, picks: &[Pick]) -> Scenario {
        Scenario::of(picks.iter().map(|pick| self.failure(pick.failure).at(pick.time)))
    }

    #[cfg(test)]
    pub(super) fn with_failures_reversed(mut self) -> Self {
        self.events.reverse();
        self
    }
}
