//! Applies a scenario's faults to sensor readings as the firmware takes them.

use std::collections::VecDeque;

use super::{Fault, Instance, Manner, Reading, Scenario, Sensor, SensorSet};
use crate::geo::Place;
use crate::random::Random;
use crate::time::Millis;

const SPIKE_PERIOD: Millis = Millis(1000);
/// The height over which air pressure falls by a factor of e, at 15 °C.
const SCALE_HEIGHT_M: f64 = 8434.0;
const NOISE_STREAM: u64 = 0x6C69_6573;

/// The faults of one flight, with what each remembers.
#[derive(Debug, Clone)]
pub struct Injector {
    seed: u64,
    faults: Vec<Running>,
    /// For each sensor, a bit for each instance that has a fault.
    faulty: [u8; Sensor::ALL.len()],
    seen: SensorSet,
}

#[derive(Debug, Clone)]
struct Running {
    fault: Fault,
    reads: u32,
    first_read: Option<Millis>,
    next_spike: Millis,
    /// The reading that a stuck sensor repeats, or those that a late one has yet to give.
    past: VecDeque<(Millis, Reading)>,
}

impl Injector {
    pub fn new(seed: u64) -> Self {
        Self { seed, faults: Vec::new(), faulty: Default::default(), seen: SensorSet::default() }
    }

    /// Takes a scenario's faults. Those that it already had keep what they remember.
    pub fn load(&mut self, scenario: &Scenario) {
        let old = std::mem::take(&mut self.faults);
        let running = |&fault: &Fault| {
            let fresh =
                Running { fault, reads: 0, first_read: None, next_spike: fault.time, past: VecDeque::new() };
            old.iter().find(|running| running.fault == fault).cloned().unwrap_or(fresh)
        };
        self.faults = scenario.faults().iter().map(running).collect();
        self.faulty = Default::default();
        for fault in scenario.faults().iter().filter(|fault| fault.instance.0 < Instance::LIMIT) {
            self.faulty[fault.sensor as usize] |= 1 << fault.instance.0;
        }
    }

    /// Passes one reading through the faults. Returns whether the device answers.
    #[inline]
    pub fn read(&mut self, now: Millis, sensor: Sensor, instance: Instance, reading: &mut Reading) -> bool {
        self.seen.include(sensor, instance);
        self.faulty[sensor as usize] >> instance.0 & 1 == 0
            || self.read_faulty(now, sensor, instance, reading)
    }

    #[inline(never)]
    fn read_faulty(
        &mut self,
        now: Millis,
        sensor: Sensor,
        instance: Instance,
        reading: &mut Reading,
    ) -> bool {
        let mut answers = true;
        for running in &mut self.faults {
            let fault = &running.fault;
            if fault.sensor == sensor
                && fault.instance == instance
                && now >= fault.time
                && fault.kind.duration(sensor).is_none_or(|duration| now < fault.time + duration)
            {
                answers &= running.apply(now, self.seed, reading);
            }
        }
        answers
    }

    /// The devices that the firmware has read so far.
    pub fn seen(&self) -> SensorSet {
        self.seen
    }

    /// For each fault of the scenario, the reads that it met and the time of the first.
    pub fn reads(&self) -> impl Iterator<Item = (u32, Option<Millis>)> {
        self.faults.iter().map(|running| (running.reads, running.first_read))
    }
}

impl Running {
    fn apply(&mut self, now: Millis, seed: u64, reading: &mut Reading) -> bool {
        let Fault { time, sensor, instance, kind } = self.fault;
        self.reads += 1;
        self.first_read.get_or_insert(now);
        if kind.manner() == Manner::Clean {
            return false;
        }
        let size = kind.size(sensor);
        match kind.manner() {
            Manner::Clean | Manner::Dropout => return false,
            Manner::Stuck => {
                if self.past.is_empty() {
                    self.past.push_back((now, *reading));
                }
                self.repeat_oldest(reading);
            }
            Manner::Delay => {
                self.past.push_back((now, *reading));
                let due = now - Millis::from_seconds(size);
                while self.past.get(1).is_some_and(|(taken, _)| *taken <= due) {
                    self.past.pop_front();
                }
                self.repeat_oldest(reading);
            }
            Manner::Bias => self.offset(reading, || size),
            Manner::Drift => self.offset(reading, || size * (now - time).seconds()),
            Manner::Scale => self.axes().for_each(|axis| reading[axis] *= size),
            Manner::Noise => {
                let device = (sensor as u64) << 8 | u64::from(instance.0);
                let mut random = Random::new(seed ^ NOISE_STREAM, u64::from(now.0) << 16 | device);
                self.offset(reading, || size * random.normal());
            }
            Manner::Spike if now >= self.next_spike => {
                self.next_spike = now + SPIKE_PERIOD;
                self.offset(reading, || size);
            }
            Manner::Spike => {}
        }
        true
    }

    /// The values that an error in size falls on. A GPS errs on the map unless told otherwise.
    fn axes(&self) -> std::ops::Range<usize> {
        match (self.fault.kind.axis(), self.fault.sensor) {
            (Some(axis), _) => axis as usize..axis as usize + 1,
            (None, Sensor::Baro | Sensor::Battery) => 0..1,
            (None, Sensor::Gps) => 0..2,
            (None, _) => 0..3,
        }
    }

    fn repeat_oldest(&self, reading: &mut Reading) {
        let Some((_, old)) = self.past.front() else { return };
        match self.fault.kind.axis() {
            // A GPS has a speed on each axis too; other sensors have zeros there.
            Some(axis) => [axis as usize, axis as usize + 3].into_iter().for_each(|at| reading[at] = old[at]),
            None => *reading = *old,
        }
    }

    /// Adds an error to each axis: in metres for a barometer or a GPS, else in the reading's unit.
    fn offset(&self, reading: &mut Reading, mut error: impl FnMut() -> f64) {
        let mut errors = [0.0; 3];
        self.axes().for_each(|axis| errors[axis] = error());
        match self.fault.sensor {
            Sensor::Baro => reading[0] *= libm::exp((-errors[0] / SCALE_HEIGHT_M).min(10.0)),
            Sensor::Gps => {
                let place =
                    Place { latitude_deg: reading[0], longitude_deg: reading[1], altitude_m: reading[2] };
                let moved = place.moved(errors);
                reading[..3].copy_from_slice(&[moved.latitude_deg, moved.longitude_deg, moved.altitude_m]);
            }
            _ => self.axes().for_each(|axis| reading[axis] += errors[axis]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
