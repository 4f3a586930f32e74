//! What the events on the body do: to the motors, the battery and the airframe.

use std::f64::consts::TAU;

use nalgebra::Vector3;

use crate::fault::manner::{CLEAN, DROPOUT, SCALE};
use crate::fault::targets::{airframe, motor, pack};
use crate::fault::{InForce, Injector, Instance, Reading, Sensor};
use crate::physics::{GRAVITY_MPS2, MOST_ROTORS, Physics};
use crate::time::Millis;

/// A push lasts this long, so that the accelerometers feel all of it.
const SHOVE: Millis = Millis(250);
/// Just under the 16 g at which the chips of today's flight controllers clip.
const ACCEL_RANGE_MPS2: f64 = 15.95 * GRAVITY_MPS2;
/// An unbalanced rotor shakes the frame along its own axis, and half as much round and round.
const LEVEL_VIBRATION: f64 = 0.5;
const GYRO_RADPS_PER_MPS2: f64 = 0.003;
/// The direction of the field of the power leads, unless an axis is given.
const LEADS: [f64; 3] = [0.48, 0.64, 0.6];
/// A firmware may take this long to be sure of a low battery, and then land this slowly.
const TIME_TO_REACT_S: f64 = 20.0;
const LANDING_MPS: f64 = 0.5;

#[derive(Debug, Clone, Default)]
pub struct Damage {
    /// The share of the battery's charge that its events have taken, and give back when they end.
    drained: f64,
    rotor_angle_rad: f64,
    shaking_mps2: Vector3<f64>,
    field_gauss: Vector3<f64>,
}

impl Damage {
    /// Applies the events for one step, and returns what the motors make of their commands.
    pub fn act(
        &mut self,
        now: Millis,
        injector: &mut Injector,
        physics: &mut Physics,
        commands: &[f64; MOST_ROTORS],
    ) -> [f64; MOST_ROTORS] {
        let mut obeyed = *commands;
        let mut has_changed = false;
        for event in Vec::from_iter(injector.in_force(now, &motor::TARGET)) {
            let index = usize::from(event.instance.0);
            has_changed |= event.is_new;
            let mut thrust = [commands[index] * commands[index], 0.0, 0.0, 0.0, 0.0, 0.0];
            let turns = injector.alter(now, &motor::TARGET, event.instance, &mut thrust);
            obeyed[index] = if turns { thrust[0].sqrt() } else { 0.0 };
        }
        has_changed |= self.wear_battery(now, injector, physics);
        self.disturb_airframe(now, injector, physics);
        if has_changed {
            judge_what_is_left(now, injector, physics, &obeyed);
        }
        obeyed
    }

    /// Returns whether an event began.
    fn wear_battery(&mut self, now: Millis, injector: &mut Injector, physics: &mut Physics) -> bool {
        let (mut resistance, mut is_drained, mut has_changed) = (1.0, false, false);
        for event in injector.in_force(now, &pack::TARGET) {
            has_changed |= event.is_new;
            is_drained |= event.is(&pack::DRAIN);
            if event.is(&pack::SAG) {
                resistance *= event.size;
            } else if event.is_new {
                let taken = (physics.battery().charge - event.size).max(0.0);
                physics.battery().charge -= taken;
                self.drained += taken;
            }
        }
        if !is_drained {
            physics.battery().charge += std::mem::take(&mut self.drained);
        }
        physics.battery().resistance_factor = resistance;
        has_changed
    }

    fn disturb_airframe(&mut self, now: Millis, injector: &mut Injector, physics: &mut Physics) {
        (self.shaking_mps2, self.field_gauss) = Default::default();
        let direction = |event: &InForce, usual: Vector3<f64>| {
            event.kind.axis().map_or(usual, |axis| Vector3::ith(axis.index(), 1.0))
        };
        let (rotor_radps, thrust_over_hover) = physics.mean_rotor();
        self.rotor_angle_rad = (self.rotor_angle_rad + rotor_radps * Millis(1).seconds()) % TAU;
        for event in injector.in_force(now, &airframe::TARGET) {
            if event.is(&airframe::VIBRATION) {
                let (sin, cos) = libm::sincos(self.rotor_angle_rad);
                let round = Vector3::new(LEVEL_VIBRATION * cos, LEVEL_VIBRATION * sin, sin);
                let along = event.kind.axis().map(|axis| Vector3::ith(axis.index(), sin));
                self.shaking_mps2 += along.unwrap_or(round) * event.size * thrust_over_hover;
            } else if event.is(&airframe::MAGNETIC) {
                self.field_gauss +=
                    direction(&event, LEADS.into()) * event.size * physics.current_over_hover();
            } else if event.age < SHOVE {
                physics.push(direction(&event, Vector3::y()) * event.size / SHOVE.seconds());
            }
        }
    }

    /// Adds the vibration and the interference of this step to a reading. A firmware samples them when
    /// it reads, so a vibration above half of its rate aliases.
    pub fn disturb(&self, sensor: Sensor, reading: &mut Reading) {
        let (added, range) = match sensor {
            Sensor::Accel if self.shaking_mps2 != Vector3::zeros() => (self.shaking_mps2, ACCEL_RANGE_MPS2),
            Sensor::Gyro => (self.shaking_mps2.yxz() * GYRO_RADPS_PER_MPS2, f64::MAX),
            Sensor::Compass => (self.field_gauss, f64::MAX),
            Sensor::Accel | Sensor::Baro | Sensor::Gps | Sensor::Battery => return,
        };
        reading
            .iter_mut()
            .zip(added.iter())
            .for_each(|(value, added)| *value = (*value + added).clamp(-range, range));
    }
}

/// Tells the events' excuses whether any firmware could have flown on.
fn judge_what_is_left(now: Millis, injector: &mut Injector, physics: &Physics, obeyed: &[f64; MOST_ROTORS]) {
    let full = physics.full_thrust_share();
    let mut shares = vec![0.0..=full; MOST_ROTORS];
    for event in injector.in_force(now, &motor::TARGET) {
        let Instance(index) = event.instance;
        let (share, held) =
            (&mut shares[usize::from(index)], obeyed[usize::from(index)] * obeyed[usize::from(index)]);
        *share = if event.is(&CLEAN) || event.is(&DROPOUT) {
            0.0..=0.0
        } else if event.is(&SCALE) {
            share.start() * event.size..=share.end() * event.size
        } else {
            // A rotor that is stuck or late gives thrust, but cannot be steered with.
            held..=held
        };
    }
    let landing_s = TIME_TO_REACT_S + (-physics.state().position_ned_m.z).max(0.0) / LANDING_MPS;
    if !physics.can_hold_level(&shares) {
        injector.leaves_too_little(now, &motor::TARGET);
        injector.leaves_too_little(now, &pack::TARGET);
    } else if physics.hover_time_left_s() < landing_s {
        injector.leaves_too_little(now, &pack::TARGET);
    }
}
