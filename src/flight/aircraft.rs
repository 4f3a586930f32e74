//! The vehicle as its firmware meets it: sensors to read and motors to set.

use std::collections::BTreeMap;
use std::sync::Arc;

use avis_ffi::{HinjWorld, Hooks};

use super::damage::Damage;
use crate::fault::targets::gps;
use crate::fault::{Injector, Instance, Reading, Sensor};
use crate::firmware::{Firmware, Motion, Receivers, Reception, Senses};
use crate::geo::Place;
use crate::mode::Report;
use crate::physics::{MOST_ROTORS, Noise, Physics, Vehicle, World};
use crate::time::Millis;
use crate::workload::Parameters;

/// A device that is read more seldom than this is no quieter for it.
const LONGEST_SAMPLE: Millis = Millis(100);
/// A firmware that floods a step with changes has its last ones dropped.
const MOST_REPORTS: usize = 256;

/// The moments at which each device was read.
pub type ReadTimes = BTreeMap<(Sensor, Instance), Vec<Millis>>;

/// What the primary battery monitor has told the firmware.
#[derive(Debug, Clone, Copy, Default)]
pub struct BatteryMeter {
    /// None while it does not answer.
    pub volts: Option<f64>,
    pub used_mah: f64,
}

#[derive(Clone)]
pub struct Aircraft {
    pub now: Millis,
    pub physics: Physics,
    pub injector: Injector,
    pub motors: [f64; MOST_ROTORS],
    pub mode: u32,
    pub armed: bool,
    /// The transmitter's last frame arrived.
    pub receiver_hears: bool,
    pub battery_meter: BatteryMeter,
    /// The changes of this step.
    pub reports: Vec<Report>,
    /// Kept in a profiling run only.
    pub read_times: Option<ReadTimes>,
    noise: Noise,
    damage: Damage,
    receivers: Receivers,
    last_reads: [[Millis; Instance::LIMIT as usize]; Sensor::ALL.len()],
    rotors: usize,
    seed: u64,
    supplies_battery: bool,
    answers: Arc<Parameters>,
}

impl Aircraft {
    pub fn new(
        firmware: &Firmware,
        vehicle: &Arc<Vehicle>,
        world: &Arc<World>,
        home: Place,
        seed: u64,
        answers: Parameters,
    ) -> Self {
        Self {
            now: Millis(0),
            physics: Physics::new(vehicle, world, home, seed),
            injector: Injector::new(seed),
            motors: [0.0; MOST_ROTORS],
            mode: 0,
            armed: false,
            receiver_hears: true,
            battery_meter: BatteryMeter::default(),
            reports: Vec::new(),
            read_times: None,
            noise: Noise::new(vehicle, seed),
            damage: Damage::default(),
            receivers: Receivers::new(vehicle, false),
            last_reads: Default::default(),
            rotors: vehicle.rotors.len(),
            seed,
            supplies_battery: firmware.has_shim(),
            answers: Arc::new(answers),
        }
    }

    pub fn rotors(&self) -> &[f64] {
        &self.motors[..self.rotors]
    }

    /// Moves the vehicle on by a step.
    #[inline]
    pub fn fly(&mut self) {
        if self.injector.reaches_beyond_readings(self.now) {
            let obeyed = self.damage.act(self.now, &mut self.injector, &mut self.physics, &self.motors);
            self.physics.step(&obeyed);
        } else {
            self.physics.step(&self.motors);
        }
    }

    /// `GPS0_SATELLITES` and its kin, for firmware that makes its own GPS readings.
    fn fix_quality(&self, name: &str) -> Option<f64> {
        let (instance, figure) = name.strip_prefix("GPS")?.split_once('_')?;
        let quality = self.receivers.quality(self.reception(Instance(instance.parse().ok()?)));
        match figure {
            "SATELLITES" => Some(quality.satellites.into()),
            "ACCURACY_M" => Some(quality.accuracy_m),
            _ => None,
        }
    }

    fn report(&mut self, report: Report) {
        if self.reports.len() < MOST_REPORTS {
            self.reports.push(report);
        }
    }

    #[cold]
    fn note_read(&mut self, sensor: Sensor, instance: Instance) {
        if let Some(read_times) = &mut self.read_times {
            read_times.entry((sensor, instance)).or_default().push(self.now);
        }
    }

    #[inline(always)]
    fn sense(&mut self, sensor: Sensor, instance: Instance, reading: &mut Reading) -> bool {
        let last_read =
            std::mem::replace(&mut self.last_reads[sensor.number()][usize::from(instance.0)], self.now);
        if !matches!(sensor, Sensor::Gyro | Sensor::Accel) && self.read_times.is_some() {
            self.note_read(sensor, instance);
        }
        if self.injector.reaches_beyond_readings(self.now) {
            self.damage.disturb(sensor, reading);
        }
        let period = (self.now - last_read).min(LONGEST_SAMPLE);
        self.noise.add(self.now, sensor, instance, period, reading);
        let answers = self.injector.read(self.now, sensor, instance, reading);
        if sensor == Sensor::Battery && instance == Instance::PRIMARY {
            self.battery_meter.volts = answers.then_some(reading[0]);
            self.battery_meter.used_mah +=
                if answers { reading[1] * f64::from(period.0) / 3600.0 } else { 0.0 };
        }
        answers
    }
}

impl Senses for Aircraft {
    #[inline]
    fn motion(&self) -> Motion {
        let state = self.physics.state();
        Motion {
            position_ned_m: state.position_ned_m.into(),
            velocity_ned_mps: state.velocity_ned_mps.into(),
            attitude_wxyz: [state.attitude.w, state.attitude.i, state.attitude.j, state.attitude.k],
        }
    }

    #[inline]
    fn ideal(&self, sensor: Sensor) -> Reading {
        self.physics.ideal(sensor)
    }

    fn measure(&mut self, sensor: Sensor, instance: Instance, mut reading: Reading) -> Option<Reading> {
        self.sense(sensor, instance, &mut reading).then_some(reading)
    }

    fn reception(&self, instance: Instance) -> Reception {
        let size = |manner| self.injector.size_in_force(self.now, (Sensor::Gps.into(), instance), manner);
        size(&gps::NO_FIX)
            .map(|_| Reception::NoFix)
            .or(size(&gps::WEAK).map(Reception::Weak))
            .unwrap_or(Reception::Good)
    }
}

impl Hooks for Aircraft {
    fn read(&mut self, sensor: u32, instance: u32, values: &mut Reading) -> bool {
        let Some(&sensor) = Sensor::ALL.get(sensor as usize).filter(|_| instance < Instance::LIMIT.into())
        else {
            return false;
        };
        if sensor == Sensor::Battery && self.supplies_battery {
            *values = self.ideal(sensor);
        }
        self.sense(sensor, Instance(instance as u8), values)
    }

    fn world(&mut self) -> HinjWorld {
        fn first<const COUNT: usize>(reading: Reading) -> [f64; COUNT] {
            std::array::from_fn(|index| reading[index])
        }
        HinjWorld {
            time_us: u64::from(self.now.0) * 1000,
            seed: self.seed,
            gyro: first(self.ideal(Sensor::Gyro)),
            accel: first(self.ideal(Sensor::Accel)),
            compass: first(self.ideal(Sensor::Compass)),
            baro: first(self.ideal(Sensor::Baro)),
            gps: self.ideal(Sensor::Gps),
            battery: first(self.ideal(Sensor::Battery)),
        }
    }

    fn inertial(&mut self) -> [[f64; 3]; 2] {
        let state = self.physics.state();
        [state.rates_body_radps.into(), state.specific_force_body_mps2.into()]
    }

    /// A command that is not a number stops its motor.
    #[inline]
    fn motors(&mut self, commands: &[f32]) {
        for (motor, &command) in self.motors[..self.rotors].iter_mut().zip(commands) {
            *motor = if command > 0.0 { f64::from(command.min(1.0)) } else { 0.0 };
        }
    }

    fn mode(&mut self, mode: u32) {
        if std::mem::replace(&mut self.mode, mode) != mode {
            self.report(Report::Mode(mode));
        }
    }

    fn armed(&mut self, armed: bool) {
        if std::mem::replace(&mut self.armed, armed) != armed {
            self.report(Report::Armed(armed));
        }
    }

    fn mission_item(&mut self, sequence: u32) {
        self.report(Report::MissionItem(sequence));
    }

    fn parameter(&mut self, name: &str) -> Option<f64> {
        match name {
            "RECEIVER_HEARS" => Some(u8::from(self.receiver_hears).into()),
            _ => self.fix_quality(name).or_else(|| self.answers.get(&name.to_ascii_uppercase())),
        }
    }
}
