//! What the compass, barometer and GPS measure: the Earth's field, the air, and the recent past.

use nalgebra::{Vector3, Vector6};

use super::vehicle::LONGEST_GPS_LATENCY_S;
use super::{State, Vehicle, magnetism};
use crate::fault::Reading;
use crate::geo::Place;

/// The International Standard Atmosphere, which holds up to 11 km.
const SEA_LEVEL_PA: f64 = 101_325.0;
const SEA_LEVEL_K: f64 = 288.15;
const LAPSE_KPM: f64 = 0.0065;
const PRESSURE_POWER: f64 = 5.255_88;
const ZERO_CELSIUS_K: f64 = 273.15;

/// The past is kept at this spacing and interpolated, which keeps a snapshot small.
const PAST_STEPS: u32 = 20;
const PAST_LENGTH: usize = (LONGEST_GPS_LATENCY_S * 1000.0) as usize / PAST_STEPS as usize + 2;

#[derive(Debug, Clone)]
pub struct Surroundings {
    home: Place,
    field_ned_gauss: Vector3<f64>,
    home_pa: f64,
    home_k: f64,
    latency_steps: u32,
    /// Position and velocity, in a ring.
    past: [Vector6<f64>; PAST_LENGTH],
}

impl Surroundings {
    pub fn new(vehicle: &Vehicle, home: Place) -> Self {
        let home_k = air_kelvin(home.altitude_m);
        Self {
            home,
            field_ned_gauss: magnetism::field_ned_gauss(&home),
            home_pa: SEA_LEVEL_PA * libm::pow(home_k / SEA_LEVEL_K, PRESSURE_POWER),
            home_k,
            latency_steps: vehicle.gps_latency().0,
            past: [Vector6::zeros(); PAST_LENGTH],
        }
    }

    pub fn remember(&mut self, steps: u32, state: &State) {
        if steps.is_multiple_of(PAST_STEPS) {
            self.past[slot(steps)] = motion(state);
        }
    }

    pub fn field_body_gauss(&self, state: &State) -> Vector3<f64> {
        state.attitude.inverse_transform_vector(&self.field_ned_gauss)
    }

    /// Pascals and degrees Celsius.
    pub fn atmosphere(&self, state: &State) -> [f64; 2] {
        let warmer_k = LAPSE_KPM * state.position_ned_m.z.max(-11_000.0);
        // The binomial series of the power law about home, at a fraction of the cost of `pow`.
        let change = warmer_k / self.home_k;
        let term = |n: f64, rest: f64| 1.0 + (PRESSURE_POWER - n + 1.0) / n * change * rest;
        let ratio = term(1.0, term(2.0, term(3.0, term(4.0, term(5.0, 1.0)))));
        [self.home_pa * ratio, self.home_k + warmer_k - ZERO_CELSIUS_K]
    }

    /// Where the vehicle was, and how fast it went, one latency ago.
    pub fn fix(&self, steps: u32, state: &State) -> Reading {
        let then = steps.saturating_sub(self.latency_steps);
        let first = then - then % PAST_STEPS;
        let (span, next) = match steps - first {
            span @ ..PAST_STEPS => (span.max(1), motion(state)),
            _ => (PAST_STEPS, self.past[slot(first + PAST_STEPS)]),
        };
        let late = self.past[slot(first)].lerp(&next, f64::from(then - first) / f64::from(span));
        let place = self.home.moved([late[0], late[1], late[2]]);
        [place.latitude_deg, place.longitude_deg, place.altitude_m, late[3], late[4], late[5]]
    }
}

fn air_kelvin(altitude_m: f64) -> f64 {
    SEA_LEVEL_K - LAPSE_KPM * altitude_m.min(11_000.0)
}

/// The air's temperature at a height above the sea.
pub fn air_celsius(altitude_m: f64) -> f64 {
    air_kelvin(altitude_m) - ZERO_CELSIUS_K
}

fn slot(steps: u32) -> usize {
    (steps / PAST_STEPS) as usize % PAST_LENGTH
}

fn motion(State { position_ned_m: p, velocity_ned_mps: v, .. }: &State) -> Vector6<f64> {
    Vector6::new(p.x, p.y, p.z, v.x, v.y, v.z)
}
