//! ArduCopter with its simulator bypassed, beside the same firmware with its simulator running.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use avis_ffi::{Guest, HinjWorld, Hooks};

use super::{Aircraft, Flight, Inputs, Setup};
use crate::fault::{Reading, Sensor};
use crate::firmware::{Firmware, Launch, Link, MAVLINK_PORT};
use crate::time::Millis;

/// The most by which a reading may differ: in rad/s, m/s², gauss and Pa. For the IMUs it is the noise that
/// the simulator always adds, and each copy's own calibration of its gyros. The other two sample up to
/// 9 ms sooner or later, while the vehicle moves.
const BOUNDS: [(Sensor, f64); 4] =
    [(Sensor::Gyro, 0.0035), (Sensor::Accel, 0.011), (Sensor::Compass, 0.005), (Sensor::Baro, 0.6)];

/// A copy of the firmware whose sensors ride on another's vehicle. It keeps what its drivers hand over.
struct Passenger {
    guest: Guest,
    link: Box<dyn Link>,
    recorder: Recorder,
    simulator_steps: u32,
}

struct Recorder {
    aircraft: Aircraft,
    readings: BTreeMap<(Sensor, u32), Vec<(Millis, Reading)>>,
}

impl Hooks for Recorder {
    fn read(&mut self, sensor: u32, instance: u32, values: &mut Reading) -> bool {
        let device = (Sensor::ALL[sensor as usize], instance);
        self.readings.entry(device).or_default().push((self.aircraft.now, *values));
        self.aircraft.read(sensor, instance, values)
    }

    fn world(&mut self) -> HinjWorld {
        self.aircraft.world()
    }

    fn parameter(&mut self, name: &str) -> Option<f64> {
        self.aircraft.parameter(name)
    }

    fn motors(&mut self, _: &[f32]) {}
    fn mode(&mut self, _: u32) {}
    fn armed(&mut self, _: bool) {}
    fn mission_item(&mut self, _: u32) {}
}

impl Passenger {
    fn new(setup: &Setup, bypasses: bool) -> Self {
        let Launch { boot, link, mut answers, .. } = setup.launch(false).unwrap();
        answers.set("BYPASS_SIMULATOR", u8::from(bypasses).into()).unwrap();
        let recorder = Recorder { aircraft: setup.aircraft(0, answers), readings: BTreeMap::new() };
        Self { guest: setup.firmware.guest(boot).unwrap(), link, recorder, simulator_steps: 0 }
    }

    fn step(&mut self, flown: &Aircraft) {
        let aircraft = &mut self.recorder.aircraft;
        (aircraft.now, aircraft.physics) = (flown.now, flown.physics.clone());
        self.link.feed(flown.now, aircraft, &mut self.guest);
        self.guest.step(&mut self.recorder).unwrap();
        self.simulator_steps += u32::from(self.link.collect(&mut self.guest).is_some());
        self.guest.receive(MAVLINK_PORT, &mut Vec::new());
    }
}

/// Each copy first calibrates its gyros. That takes as long as its own noise needs, and no barometer is read meanwhile.
fn after_boot(readings: &[(Millis, Reading)]) -> &[(Millis, Reading)] {
    &readings[readings.partition_point(|(time, _)| *time <= Millis(10_000))..]
}

/// Flies the box until `end`, checks the bounds times `slack`, and gives the share of steps in which the simulator ran.
fn compare(name: &str, parameters: &[(&str, f64)], end: Millis, slack: f64) -> f64 {
    let home = || std::env::home_dir().unwrap().join(".cache/avis/firmware");
    let path = std::env::var_os("AVIS_FIRMWARE_DIR").map_or_else(home, PathBuf::from).join(name);
    let mut inputs = Inputs::default();
    for &(name, value) in parameters {
        inputs.parameters.set(name, value).unwrap();
    }
    let setup = Arc::new(Setup::new(Firmware::open(path).unwrap(), inputs).unwrap());
    let mut flight = Flight::start(&setup, setup.rules(&[]), 0, false).unwrap();
    let [mut fast, mut slow] = [true, false].map(|bypasses| Passenger::new(&setup, bypasses));
    while !flight.is_over() && flight.now() < end {
        fast.step(flight.aircraft());
        slow.step(flight.aircraft());
        flight.run_until(flight.now() + Millis(1));
    }
    let (ours, theirs) = (&fast.recorder.readings, &slow.recorder.readings);
    assert!(ours.keys().eq(theirs.keys()));
    for (sensor, bound) in BOUNDS {
        assert!(ours.contains_key(&(sensor, 0)));
        for (device, readings) in ours.iter().filter(|((read, _), _)| *read == sensor) {
            let (readings, others) = (after_boot(readings), after_boot(&theirs[device]));
            assert!(
                readings.len().abs_diff(others.len()) <= others.len() / 100,
                "{device:?} has another rate"
            );
            // The second IMU skips some steps, and a copy that boots a millisecond later skips others.
            let most_apart_ms = if matches!(sensor, Sensor::Gyro | Sensor::Accel) { 0 } else { 100 };
            let difference = |(time, reading): &(Millis, Reading)| {
                let after = others.partition_point(|(other, _)| other < time).min(others.len() - 1);
                let around = &others[after.saturating_sub(1)..=after];
                let (then, other) = around.iter().min_by_key(|(other, _)| other.0.abs_diff(time.0))?;
                let most = reading.iter().zip(other).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
                (then.0.abs_diff(time.0) <= most_apart_ms).then_some(most)
            };
            let differences = Vec::from_iter(readings.iter().filter_map(difference));
            assert!(2 * differences.len() > readings.len(), "{device:?} samples at other times");
            let most = differences.into_iter().fold(0.0, f64::max);
            println!("{name}: {device:?} differs by at most {most:.5}");
            assert!(most <= slack * bound, "{device:?} differs by {most}");
        }
    }
    f64::from(fast.simulator_steps) / f64::from(slow.simulator_steps)
}

fn the_bypass_changes_no_reading(name: &str, accelerometer_bias: &str) {
    assert!(compare(name, &[], Millis(u32::MAX), 1.0) < 0.11);
    // Only the simulator knows of this bias, so it has to run, and both copies have its noise.
    assert!(compare(name, &[(accelerometer_bias, 0.2)], Millis(20_000), 2.0) > 0.9);
}

#[test]
#[ignore = "needs ArduCopter 3.6.9"]
fn needs_arducopter_3_6_9() {
    the_bypass_changes_no_reading("arducopter-3.6.9", "SIM_ACC_BIAS_X");
}

#[test]
#[ignore = "needs ArduCopter 4.6.2"]
fn needs_arducopter_4_6_2() {
    the_bypass_changes_no_reading("arducopter-4.6.2", "SIM_ACC1_BIAS_X");
}

#[test]
#[ignore = "needs ArduCopter 4.7"]
fn needs_arducopter_4_7_dev() {
    the_bypass_changes_no_reading("arducopter-4.7-dev", "SIM_ACC1_BIAS_X");
}
