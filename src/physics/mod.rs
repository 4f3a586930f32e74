//! The vehicle and its world, in steps of one millisecond.
//!
//! The world's axes are north, east and down from the centre of the body where it starts. The
//! body's are forward, right and down.

mod air;
mod airframe;
mod authority;
mod body;
mod contact;
mod control;
mod file;
mod ground_view;
mod layout;
mod magnetism;
mod noise;
mod power;
mod sensors;
#[cfg(test)]
mod tests;
mod vehicle;
mod world;

use std::sync::Arc;

use nalgebra::{UnitQuaternion, Vector3};

use self::air::Air;
use self::body::Body;
use self::power::{Condition, Load, Power};
use self::sensors::Surroundings;
use crate::fault::{Reading, Sensor};
use crate::geo::Place;

pub use airframe::{Airframe, Pack, propeller_inches_for_filter};
pub use contact::Contact;
pub use control::AxisControl;
pub use layout::{Rotor, Turn, centred, layout_mismatch, layouts_agree};
pub use noise::Noise;
pub use sensors::air_celsius;
pub use vehicle::Vehicle;
pub use world::World;

pub const GRAVITY_MPS2: f64 = 9.80665;
pub const MOST_ROTORS: usize = 12;
const AIR_DENSITY_KGPM3: f64 = 1.225;
const STEP_S: f64 = 0.001;
/// A vehicle that has touched down is on the ground until it is this far from it, so that
/// rocking on its feet is one touchdown.
const LIFTOFF_M: f64 = 0.05;
/// Contact is rigid, but legs and the accelerometer's mount are not: they pass on this share of
/// a jolt in each step. In one step, a firmware would clip the jolt or sample past it.
const JOLT_SHARE: f64 = 0.05;

/// The truth after a step.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct State {
    pub position_ned_m: Vector3<f64>,
    pub velocity_ned_mps: Vector3<f64>,
    /// Turns body axes into the world's.
    pub attitude: UnitQuaternion<f64>,
    pub rates_body_radps: Vector3<f64>,
    /// What a perfect accelerometer feels.
    pub specific_force_body_mps2: Vector3<f64>,
    /// On the ground or on a roof.
    pub on_ground: bool,
    /// What it ran into or slid on in this step. A vehicle at rest has none.
    pub contact: Option<Contact>,
    pub battery_flat: bool,
}

impl State {
    pub fn tilt_deg(&self) -> f64 {
        2.0 * libm::asin(self.attitude.coords.xy().norm().min(1.0)).to_degrees()
    }
}

/// One vehicle in one world. A clone flies on with the same bits.
#[derive(Debug, Clone)]
pub struct Physics {
    vehicle: Arc<Vehicle>,
    world: Arc<World>,
    radius_m: f64,
    steps: u32,
    state: State,
    power: Power,
    air: Air,
    surroundings: Surroundings,
    asleep: bool,
    /// The height of the surface that bore it last.
    floor_m: f64,
    /// It can go at least this far before it might touch an obstacle.
    room_m: f64,
    /// The change of velocity in contact that the accelerometer has yet to feel.
    jolt_ned_mps: Option<Vector3<f64>>,
    /// What pushes it from outside in the next step.
    push_ned_mps2: Option<Vector3<f64>>,
}

impl Physics {
    /// At rest at `home`, level and facing north.
    pub fn new(vehicle: &Arc<Vehicle>, world: &Arc<World>, home: Place, seed: u64) -> Self {
        Self {
            vehicle: Arc::clone(vehicle),
            world: Arc::clone(world),
            radius_m: vehicle.radius_m(),
            steps: 0,
            state: State {
                specific_force_body_mps2: Vector3::z() * -GRAVITY_MPS2,
                on_ground: true,
                ..State::default()
            },
            power: Power::new(vehicle),
            air: Air::new(&world.wind, seed),
            surroundings: Surroundings::new(vehicle, home),
            asleep: true,
            floor_m: 0.0,
            room_m: 0.0,
            jolt_ned_mps: None,
            push_ned_mps2: None,
        }
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    /// What a sensor without noise reads now.
    pub fn ideal(&self, sensor: Sensor) -> Reading {
        let three = |vector: Vector3<f64>| [vector.x, vector.y, vector.z, 0.0, 0.0, 0.0];
        let two = |[first, second]: [f64; 2]| [first, second, 0.0, 0.0, 0.0, 0.0];
        match sensor {
            Sensor::Gyro => three(self.state.rates_body_radps),
            Sensor::Accel => three(self.state.specific_force_body_mps2),
            Sensor::Compass => three(self.surroundings.field_body_gauss(&self.state)),
            Sensor::Baro => two(self.surroundings.atmosphere(&self.state)),
            Sensor::Gps => self.surroundings.fix(self.steps, &self.state),
            Sensor::Battery => two(self.power.meter(&self.vehicle)),
        }
    }

    /// Moves on by a millisecond. Each rotor heads for its top speed, at the battery's voltage, times its command.
    pub fn step(&mut self, motors: &[f64; MOST_ROTORS]) {
        let before = self.body();
        let wind_ned_mps = self.air.blow(self.steps, before.centre_neu_m(&self.vehicle).z);
        let airspeed = before.attitude.inverse_transform_vector(&(before.velocity_ned_mps - wind_ned_mps));
        let mut load = self.power.step(&self.vehicle, motors, &airspeed, &before.rates_body_radps);
        if let Some(push) = self.push_ned_mps2.take() {
            load.force_n += before.attitude.inverse_transform_vector(&push) * self.vehicle.mass_kg;
        }

        self.asleep = self.asleep && contact::holds(&self.vehicle, &load);
        let (after, contact) = if self.asleep { (before, None) } else { self.moved(&before, &load) };
        let gained_mps = after.velocity_ned_mps - before.velocity_ned_mps;
        let felt_mps2 =
            self.felt(gained_mps, contact.is_some()) * STEP_S.recip() - Vector3::z() * GRAVITY_MPS2;
        self.state = State {
            position_ned_m: after.position_ned_m,
            velocity_ned_mps: after.velocity_ned_mps,
            attitude: after.attitude,
            rates_body_radps: after.rates_body_radps,
            specific_force_body_mps2: after.attitude.inverse_transform_vector(&felt_mps2),
            on_ground: self.is_borne(&after, contact),
            contact,
            battery_flat: self.power.is_flat(),
        };
        self.steps += 1;
        self.surroundings.remember(self.steps, &self.state);
    }

    /// Accelerates it in the next step.
    pub fn push(&mut self, ned_mps2: Vector3<f64>) {
        *self.push_ned_mps2.get_or_insert_default() += ned_mps2;
    }

    pub fn charge(&self) -> f64 {
        self.power.battery.charge
    }

    pub fn battery(&mut self) -> &mut Condition {
        &mut self.power.battery
    }

    /// The mean speed of its rotors, and their thrust over that of a hover.
    pub fn mean_rotor(&self) -> (f64, f64) {
        let radps = self.power.mean_speed_radps(&self.vehicle);
        let over_hover = radps / (self.vehicle.hover_command() * self.vehicle.motor.top_speed_radps);
        (radps, over_hover * over_hover)
    }

    pub fn current_over_hover(&self) -> f64 {
        self.power.meter(&self.vehicle)[1] / self.vehicle.battery.hover_current_a.max(1e-3)
    }

    /// The share of their full thrust that the rotors can give on the battery as it is, under the load of a hover.
    pub fn full_thrust_share(&self) -> f64 {
        let supply = self.power.supply_in_hover(&self.vehicle);
        supply * supply
    }

    pub fn hover_time_left_s(&self) -> f64 {
        self.power.battery.charge * 3600.0 * self.vehicle.battery.capacity_ah
            / self.vehicle.battery.hover_current_a
    }

    /// Whether rotors that can give these shares of their full thrust could hold it up and level.
    pub fn can_hold_level(&self, shares: &[std::ops::RangeInclusive<f64>]) -> bool {
        authority::can_hold_level(&self.vehicle, shares)
    }

    /// The distance along its down axis to the ground or a roof, if that axis meets one.
    pub fn range_m(&self) -> Option<f64> {
        ground_view::range_m(&self.vehicle, &self.world, &self.state)
    }

    /// What a perfect optical flow sensor reads over a surface at this distance.
    pub fn flow_radps(&self, range_m: f64) -> [f64; 2] {
        ground_view::flow_radps(&self.state, range_m)
    }

    fn body(&self) -> Body {
        let State { position_ned_m, velocity_ned_mps, attitude, rates_body_radps, .. } = self.state;
        Body { position_ned_m, velocity_ned_mps, attitude, rates_body_radps }
    }

    /// Flies the step freely, and again through rapier if that might pass into something.
    fn moved(&mut self, before: &Body, load: &Load) -> (Body, Option<Contact>) {
        let vehicle = &*self.vehicle;
        let free = before.flown(vehicle, load);
        let centre = free.centre_neu_m(vehicle);
        let travel_m = free.velocity_ned_mps.abs().sum() * STEP_S;
        self.room_m -= travel_m;
        if self.room_m <= 0.0 {
            self.room_m = self.world.clearance_m(&centre) - self.radius_m;
        }
        if self.room_m > 0.0 && (centre.z > self.radius_m || free.lowest_m(vehicle) > 0.0) {
            return (free, None);
        }
        self.room_m = 0.0;
        let swing_m = free.rates_body_radps.norm() * self.radius_m * STEP_S;
        let reach_m = self.radius_m + travel_m + swing_m + 0.002;
        // The solver could hide a value that is not finite, on which the flight must stop.
        if !reach_m.is_finite() {
            return (free, None);
        }
        let (after, contact) = contact::solve(vehicle, &self.world, before, load, reach_m);
        let resting = contact
            .filter(|_| contact::holds(vehicle, load))
            .and_then(|contact| contact::settled(vehicle, &self.world, &after, &contact));
        self.asleep = resting.is_some();
        (resting.unwrap_or(after), contact)
    }

    /// The change of velocity that reaches the accelerometer in this step. None of it is lost.
    fn felt(&mut self, gained_mps: Vector3<f64>, touched: bool) -> Vector3<f64> {
        let (direct, jolt) = match (touched, self.jolt_ned_mps) {
            (false, None) => return gained_mps,
            (false, Some(jolt)) => (gained_mps, jolt),
            (true, jolt) => (Vector3::zeros(), jolt.unwrap_or_default() + gained_mps),
        };
        self.jolt_ned_mps = (jolt.norm() > 1e-9).then(|| jolt * (1.0 - JOLT_SHARE));
        direct + jolt * JOLT_SHARE
    }

    fn is_borne(&mut self, body: &Body, contact: Option<Contact>) -> bool {
        if contact.is_some_and(|contact| contact.bears) {
            self.floor_m = body.lowest_m(&self.vehicle);
            return true;
        }
        self.asleep || self.state.on_ground && (body.lowest_m(&self.vehicle) - self.floor_m).abs() < LIFTOFF_M
    }
}
