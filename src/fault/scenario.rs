//! A scenario: the events of one flight, each at a known millisecond.

use serde::{Deserialize, Serialize, Serializer};

use super::{Instance, Kind, Sensor, Target};
use crate::time::Millis;

/// One instance of a target that starts to fail, or is acted on, at one moment.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Event {
    #[serde(rename = "time_ms")]
    pub time: Millis,
    /// Files of version 1 call every target a sensor.
    #[serde(rename = "sensor")]
    pub target: Target,
    pub instance: Instance,
    pub kind: Kind,
}

impl Event {
    /// The moment from which it is no longer in force.
    pub(crate) fn end(&self) -> Millis {
        self.time + self.kind.duration(self.target).unwrap_or(Millis(u32::MAX))
    }

    pub(crate) fn device(&self) -> (Target, Instance) {
        (self.target, self.instance)
    }

    /// Whether it acts only when the firmware reads its device.
    pub(crate) fn waits_for_reads(&self) -> bool {
        self.target.sensor().is_some() && self.kind.any_manner().0.alter.is_some()
    }

    /// Whether all starts between the same two reads give the same flight.
    pub(crate) fn starts_at_a_read(&self) -> bool {
        let counts = self.kind.any_manner().0.counts_from_start || self.kind.duration(self.target).is_some();
        self.waits_for_reads() && !counts
    }

    fn fault(&self) -> Option<Fault> {
        let Self { time, target, instance, kind } = *self;
        Some(Fault { time, sensor: target.sensor()?, instance, kind })
    }
}

/// The event of a [`Sensor`]: one device that starts to fail at one moment. Every reading from
/// then on is affected.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Fault {
    #[serde(rename = "time_ms")]
    pub time: Millis,
    pub sensor: Sensor,
    pub instance: Instance,
    pub kind: Kind,
}

impl From<Fault> for Event {
    fn from(Fault { time, sensor, instance, kind }: Fault) -> Self {
        Self { time, target: sensor.into(), instance, kind }
    }
}

/// A set of events, in order of time. The default has none.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Scenario {
    events: Vec<Event>,
    faults: Vec<Fault>,
}

impl Scenario {
    pub fn of(events: impl IntoIterator<Item = Event>) -> Self {
        let mut events = Vec::from_iter(events);
        events.sort();
        events.dedup();
        Self { faults: events.iter().filter_map(Event::fault).collect(), events }
    }

    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// Those of its events whose target is a [`Sensor`].
    pub fn faults(&self) -> &[Fault] {
        &self.faults
    }

    /// This scenario with more faults.
    pub fn with(&self, more: impl IntoIterator<Item = Fault>) -> Self {
        self.with_events(more.into_iter().map(Event::from))
    }

    pub(crate) fn with_events(&self, more: impl IntoIterator<Item = Event>) -> Self {
        Self::of(self.events.iter().copied().chain(more))
    }

    /// The events that start before a moment. Flights that share them are the same until then.
    pub fn before(&self, time: Millis) -> Self {
        Self::of(self.events.iter().copied().take_while(|event| event.time < time))
    }
}

impl From<Vec<Fault>> for Scenario {
    fn from(faults: Vec<Fault>) -> Self {
        Self::from_iter(faults)
    }
}

impl FromIterator<Fault> for Scenario {
    fn from_iter<I: IntoIterator<Item = Fault>>(faults: I) -> Self {
        Self::of(faults.into_iter().map(Event::from))
    }
}

impl std::fmt::Debug for Scenario {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Scenario").field(&self.events).finish()
    }
}

impl Serialize for Scenario {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.events.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Scenario {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::<Event>::deserialize(deserializer).map(Self::of)
    }
}
