//! Holds a scenario's events during a flight. Values that pass it are altered, and for all else it
//! tells the flight which events are in force.

use serde::{Deserialize, Serialize};

use super::manner::MannerDef;
use super::readings::{Memory, Read};
use super::target::TargetDef;
use super::{AnyManner, Event, Instance, Kind, Place, Reading, Scenario, Sensor, SensorSet, Target};
use crate::time::Millis;

/// What one event met.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FaultEffect {
    /// For an event that alters no reading, the steps in which it acted.
    pub reads_affected: u32,
    #[serde(rename = "first_read_ms")]
    pub first_read: Option<Millis>,
    /// The flight found that what the event left could not hold the vehicle up.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) left_too_little: bool,
}

impl FaultEffect {
    /// Of an event that acted once.
    pub(crate) fn once(time: Millis) -> Self {
        Self { reads_affected: 1, first_read: Some(time), ..Self::default() }
    }
}

/// The events of one flight, with what each remembers.
#[derive(Debug, Clone)]
pub struct Injector {
    seed: u64,
    /// In order of time.
    events: Vec<Running>,
    /// Until then nothing is in force.
    first_start: Millis,
    /// Until then nothing but readings is altered.
    first_beyond_readings: Millis,
    seen: SensorSet,
}

#[derive(Debug, Clone)]
struct Running {
    event: Event,
    size: f64,
    end: Millis,
    effect: FaultEffect,
    last_asked: Option<Millis>,
    memory: Memory,
}

/// An event that is in force.
#[derive(Debug, Clone, Copy)]
pub struct InForce {
    pub instance: Instance,
    /// It has the axis and the word.
    pub kind: Kind,
    /// As given, or else the target's usual one.
    pub size: f64,
    /// The time since its start.
    pub age: Millis,
    /// Whether this is the first step in which the flight asked for it. An action happens then.
    pub is_new: bool,
}

impl InForce {
    pub fn is(&self, manner: &'static MannerDef) -> bool {
        self.kind.any_manner() == AnyManner(manner)
    }
}

impl Injector {
    pub fn new(seed: u64) -> Self {
        let never = Millis(u32::MAX);
        Self {
            seed,
            events: Vec::new(),
            first_start: never,
            first_beyond_readings: never,
            seen: SensorSet::default(),
        }
    }

    /// Takes a scenario's events. Those that it already had keep what they remember.
    pub fn load(&mut self, scenario: &Scenario) {
        let old = std::mem::take(&mut self.events);
        let running = |&event: &Event| {
            let (size, end) = (event.kind.size(event.target), event.end());
            let (effect, last_asked, memory) = Default::default();
            let fresh = Running { event, size, end, effect, last_asked, memory };
            old.iter().find(|running| running.event == event).cloned().unwrap_or(fresh)
        };
        self.events = scenario.events().iter().map(running).collect();
        self.first_start = scenario.events().first().map_or(Millis(u32::MAX), |event| event.time);
        let mut others = scenario.events().iter().filter(|event| event.target.place() != Place::Reading);
        self.first_beyond_readings = others.next().map_or(Millis(u32::MAX), |event| event.time);
    }

    /// Whether an event on a link, the body or the pilot has begun. Most flights never have one.
    #[inline]
    pub fn reaches_beyond_readings(&self, now: Millis) -> bool {
        now >= self.first_beyond_readings
    }

    /// Whether a target has any event in force. Asking does not count as its acting.
    pub fn has_in_force(&self, now: Millis, target: &'static TargetDef) -> bool {
        self.events.iter().any(|running| running.event.target == Target(target) && running.is_in_force(now))
    }

    /// The events that are in force and have acted. Unlike its start, an event's first act is the same in
    /// all the scenarios that merging takes for one.
    pub fn acting(&self, now: Millis) -> impl Iterator<Item = &Event> {
        let begun = self.events.iter().filter(|running| running.effect.first_read.is_some());
        begun.filter(move |running| now < running.end).map(|running| &running.event)
    }

    /// How many events have acted so far.
    pub fn begun(&self) -> usize {
        self.events.iter().filter(|running| running.effect.first_read.is_some()).count()
    }

    /// The size of a device's event of this manner, if one is in force. Asking does not count as its acting.
    pub fn size_in_force(
        &self,
        now: Millis,
        device: (Target, Instance),
        manner: &'static MannerDef,
    ) -> Option<f64> {
        let is_it = |running: &&Running| {
            running.event.device() == device
                && running.event.kind.any_manner() == AnyManner(manner)
                && running.is_in_force(now)
        };
        self.events.iter().find(is_it).map(|running| running.size)
    }

    /// Whether the scenario has the same events before a moment as the one that is loaded.
    pub fn shares_past_with(&self, scenario: &Scenario, now: Millis) -> bool {
        let loaded = self.events.iter().map(|running| &running.event).filter(|event| event.time < now);
        loaded.eq(scenario.events().iter().filter(|event| event.time < now))
    }

    /// Passes a sensor's reading through the events. Returns whether the device answers.
    #[inline]
    pub fn read(&mut self, now: Millis, sensor: Sensor, instance: Instance, reading: &mut Reading) -> bool {
        self.seen.include(sensor, instance);
        self.alter(now, Target::from(sensor).0, instance, reading)
    }

    /// The same for the values of any target, such as a command on its way to a motor.
    #[inline]
    pub fn alter(
        &mut self,
        now: Millis,
        target: &'static TargetDef,
        instance: Instance,
        values: &mut Reading,
    ) -> bool {
        let mut answers = true;
        if now >= self.first_start {
            for running in &mut self.events {
                if running.event.device() == (Target(target), instance) && running.is_in_force(now) {
                    answers &= running.alter(now, self.seed, values);
                }
            }
        }
        answers
    }

    /// The events of a target that are in force, oldest first. Each that the caller takes from
    /// the iterator counts as having acted in this step.
    #[inline]
    pub fn in_force(&mut self, now: Millis, target: &'static TargetDef) -> impl Iterator<Item = InForce> {
        let own = self.events.iter_mut().filter(move |running| running.event.target == Target(target));
        // A sensor's shared manners act at its reads alone, which merging relies on.
        own.filter(move |running| running.is_in_force(now) && !running.event.waits_for_reads())
            .map(move |running| running.ask(now))
    }

    /// Notes, for the target's excuse, that what its events leave cannot hold the vehicle up.
    pub fn leaves_too_little(&mut self, now: Millis, target: &'static TargetDef) {
        let own = self.events.iter_mut().filter(|running| running.event.target == Target(target));
        own.filter(|running| running.is_in_force(now))
            .for_each(|running| running.effect.left_too_little = true);
    }

    /// The devices that the firmware has read so far.
    pub fn seen(&self) -> SensorSet {
        self.seen
    }

    /// One for each event of the scenario.
    pub fn effects(&self) -> Vec<FaultEffect> {
        self.events.iter().map(|running| running.effect).collect()
    }
}

impl Running {
    #[inline]
    fn is_in_force(&self, now: Millis) -> bool {
        (self.event.time..self.end).contains(&now)
    }

    fn count(&mut self, now: Millis) {
        let is_repeat =
            self.last_asked.replace(now) == Some(now) && self.event.target.place() != Place::Reading;
        self.effect.reads_affected += u32::from(!is_repeat);
        self.effect.first_read.get_or_insert(now);
    }

    #[inline(never)]
    fn alter(&mut self, now: Millis, seed: u64, values: &mut Reading) -> bool {
        let Some(alter) = self.event.kind.any_manner().0.alter else { return true };
        self.count(now);
        let Self { event, size, memory, .. } = self;
        alter(&mut Read { event, size: *size, now, seed, memory }, values)
    }

    fn ask(&mut self, now: Millis) -> InForce {
        self.count(now);
        let Event { time, instance, kind, .. } = self.event;
        InForce {
            instance,
            kind,
            size: self.size,
            age: now - time,
            is_new: self.effect.first_read == Some(now),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fault::Fault;

    /// What gyro 0 gives every 10 ms for 3 s, when the truth on each axis is the time in seconds.
    fn gyro_under(kind: &str) -> Vec<Option<Reading>> {
        let mut injector = injector(Sensor::Gyro, kind);
        let read = |tick: u32| {
            let now = Millis(tick * 10);
            let mut reading = [now.seconds(), now.seconds(), now.seconds(), 0.0, 0.0, 0.0];
            injector.read(now, Sensor::Gyro, Instance(0), &mut reading).then_some(reading)
        };
        (0..300).map(read).collect()
    }

    fn injector(sensor: Sensor, kind: &str) -> Injector {
        let mut injector = Injector::new(1);
        injector.load(
            &vec![Fault { time: Millis(1000), sensor, instance: Instance(0), kind: kind.parse().unwrap() }]
                .into(),
        );
        injector
    }

    #[test]
    fn each_manner_has_the_size_asked_for() {
        for (kind, tick, x, z) in [
            ("bias:0.5", 99, 0.99, 0.99),
            ("bias:0.5,axis=z", 200, 2.0, 2.5),
            ("bias:0.5,for=1s", 200, 2.0, 2.0),
            ("stuck", 250, 1.0, 1.0),
            ("stuck,axis=x", 250, 1.0, 2.5),
            ("drift:2", 250, 5.5, 5.5),
            ("scale:2", 200, 4.0, 4.0),
            ("spike:7", 200, 9.0, 9.0),
            ("spike:7", 250, 2.5, 2.5),
            ("delay:500ms", 125, 1.0, 1.0),
            ("delay:500ms", 250, 2.0, 2.0),
        ] {
            let reading = gyro_under(kind)[tick].unwrap();
            assert_eq!((reading[0], reading[2]), (x, z), "{kind} at {tick}");
        }
    }

    #[test]
    fn a_dropout_recovers_and_a_clean_failure_does_not() {
        let silent = |kind| gyro_under(kind).iter().filter(|reading| reading.is_none()).count();
        assert_eq!((silent("dropout:0.3"), silent("clean")), (30, 200));
    }

    #[test]
    fn noise_has_the_deviation_asked_for() {
        let readings = gyro_under("noise:3");
        let squares = (100..300).map(|tick| readings[tick].unwrap()[0] - tick as f64 / 100.0).map(|e| e * e);
        assert!(((squares.sum::<f64>() / 200.0).sqrt() - 3.0).abs() < 0.4);
    }

    #[test]
    fn a_barometer_and_a_gps_err_in_metres() {
        let mut air = [101_325.0, 15.0, 0.0, 0.0, 0.0, 0.0];
        injector(Sensor::Baro, "bias:10").read(Millis(1000), Sensor::Baro, Instance(0), &mut air);
        assert!((air[0] - 101_204.9).abs() < 0.2, "the standard atmosphere at 10 m, not {}", air[0]);
        let mut fix = [0.0; 6];
        injector(Sensor::Gps, "bias:111.3,axis=north").read(Millis(1000), Sensor::Gps, Instance(0), &mut fix);
        assert!((fix[0] - 0.001).abs() < 1e-6 && fix[1] == 0.0);
    }
}
