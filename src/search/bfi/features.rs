//! The variables of one time slice, and the safety margin that they give.
//!
//! Each is a departure from the fault-free flight at the same time. Sideways errors are sizes,
//! since a linear model would average their directions to nothing.

use crate::monitor::Sample;

pub const COUNT: usize = 10;
pub type Slice = [f64; COUNT];

const OFF_PATH_M: usize = 0;
const OFF_SPEED_MPS: usize = 1;
const DOWN_M: usize = 2;
const DOWN_SPEED_MPS: usize = 3;

/// What a small multicopter can brake with, upwards or sideways.
const BRAKING_MPS2: f64 = 5.0;
/// The width that the model allows the path. Its predictions are means, so this is narrow.
const ALLOWED_PATH_M: f64 = 3.0;
/// A touchdown as fast as braking over this distance allows is still a landing.
const GIVE_OF_GROUND_M: f64 = 0.5;

fn distance(a: &[f32], b: &[f32]) -> f64 {
    a.iter().zip(b).map(|(a, b)| f64::from(a - b) * f64::from(a - b)).sum::<f64>().sqrt()
}

/// State, the firmware's reading of it, motors and mode.
pub fn slice(flown: &Sample, nominal: &Sample) -> Slice {
    let thrust = |sample: &Sample| f64::from(sample.all_motors().sum::<f32>());
    let misreading =
        |sample: &Sample| sample.estimate_ned_m.map_or(0.0, |at| distance(&at, &sample.position_ned_m));
    [
        distance(&flown.position_ned_m[..2], &nominal.position_ned_m[..2]),
        distance(&flown.velocity_ned_mps[..2], &nominal.velocity_ned_mps[..2]),
        f64::from(flown.position_ned_m[2] - nominal.position_ned_m[2]),
        f64::from(flown.velocity_ned_mps[2] - nominal.velocity_ned_mps[2]),
        distance(&flown.attitude_rad[..2], &nominal.attitude_rad[..2]),
        distance(&flown.rates_body_radps, &nominal.rates_body_radps),
        misreading(flown) - misreading(nominal),
        thrust(flown) - thrust(nominal),
        distance(&Vec::from_iter(flown.all_motors()), &Vec::from_iter(nominal.all_motors())),
        f64::from(u8::from(flown.mode != nominal.mode)),
    ]
}

/// The room left to brake before the ground or the edge of the allowed path.
pub fn margin_m(slice: &Slice, nominal: &Sample) -> f64 {
    let braking_m = |speed_mps: f64| speed_mps.max(0.0) * speed_mps.max(0.0) / (2.0 * BRAKING_MPS2);
    let sideways = ALLOWED_PATH_M - slice[OFF_PATH_M] - braking_m(slice[OFF_SPEED_MPS]);
    let upwards = ALLOWED_PATH_M + slice[DOWN_M] - braking_m(-slice[DOWN_SPEED_MPS]);
    let downwards = ALLOWED_PATH_M - slice[DOWN_M] - braking_m(slice[DOWN_SPEED_MPS]);
    let height_m = (-f64::from(nominal.position_ned_m[2]) - slice[DOWN_M]).max(0.0);
    let sinking_mps = f64::from(nominal.velocity_ned_mps[2]) + slice[DOWN_SPEED_MPS];
    let ground =
        if nominal.on_ground { f64::MAX } else { height_m + GIVE_OF_GROUND_M - braking_m(sinking_mps) };
    sideways.min(upwards).min(downwards).min(ground)
}
