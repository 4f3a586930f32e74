//! Whether the rotors, as they are, could hold the vehicle up and level.
//!
//! Each rotor gives thrust and three torques in proportion, between its least and its most. All that
//! they can give together is a zonotope in four dimensions, and the question is what lies inside it.

use std::ops::RangeInclusive;

use nalgebra::{Matrix3, Vector4};

use super::layout::Turn;
use super::{GRAVITY_MPS2, Vehicle};

/// It must be able to check a descent, and to come down and stay down.
const THRUSTS_OVER_WEIGHT: [f64; 2] = [1.1, 0.6];
/// With a torque to spare about each level axis, as a share of its weight times its longest arm, and with
/// none about the third: a vehicle that must spin to stay level is beyond an ordinary controller.
const SPARE_TORQUE: f64 = 0.02;

/// `shares` has, for each rotor, the shares of its full thrust that it can still be made to give.
pub fn can_hold_level(vehicle: &Vehicle, shares: &[RangeInclusive<f64>]) -> bool {
    let motor = &vehicle.motor;
    let (full_n, weight_n) = (
        motor.thrust_n_per_radps2 * motor.top_speed_radps * motor.top_speed_radps,
        vehicle.mass_kg * GRAVITY_MPS2,
    );
    let (mut centre, mut reaches) = (Vector4::zeros(), Vec::new());
    let mut arm_m = 0.0_f64;
    for (rotor, share) in vehicle.rotors.iter().zip(shares) {
        let [forward, right, _] = rotor.position_m;
        let turn = if rotor.turns == Turn::Clockwise { -1.0 } else { 1.0 };
        let effect = Vector4::new(1.0, -right, forward, turn * motor.torque_per_thrust_m) * full_n;
        centre += effect * (share.start() + share.end()) / 2.0;
        reaches.push(effect * (share.end() - share.start()) / 2.0);
        arm_m = arm_m.max(libm::hypot(forward, right));
    }
    let spare_nm = SPARE_TORQUE * weight_n * arm_m;
    let needs = THRUSTS_OVER_WEIGHT.into_iter().flat_map(|thrust| {
        [[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0]].map(|[roll, pitch]| {
            Vector4::new(thrust * weight_n, roll * spare_nm, pitch * spare_nm, 0.0) - centre
        })
    });
    contains_all(&reaches, &Vec::from_iter(needs))
}

/// Each face of a zonotope lies along three of its reaches. Without any face, it is flat.
fn contains_all(reaches: &[Vector4<f64>], points: &[Vector4<f64>]) -> bool {
    let count = reaches.len();
    let triples = (0..count).flat_map(|a| (0..a).flat_map(move |b| (0..b).map(move |c| [a, b, c])));
    let normals =
        triples.filter_map(|triple| normal(triple.map(|index| reaches[index])).try_normalize(1e-15));
    let is_within = |normal: Vector4<f64>| {
        let extent: f64 = reaches.iter().map(|reach| reach.dot(&normal).abs()).sum();
        points.iter().all(|point| point.dot(&normal).abs() <= extent)
    };
    normals.map(is_within).reduce(|all, next| all && next).unwrap_or(false)
}

fn normal(three: [Vector4<f64>; 3]) -> Vector4<f64> {
    Vector4::from_fn(|left_out, _| {
        let minor = Matrix3::from_fn(|row, column| three[row][column + usize::from(column >= left_out)]);
        minor.determinant() * if left_out % 2 == 0 { 1.0 } else { -1.0 }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::Rotor;

    fn holds(rotors: usize, first: RangeInclusive<f64>, others: f64) -> bool {
        let mut vehicle = Vehicle::iris();
        let rotor = |index: usize| {
            let (sin, cos) = libm::sincos((index as f64 + 0.5) * std::f64::consts::TAU / rotors as f64);
            Rotor {
                position_m: [0.25 * cos, 0.25 * sin, 0.0],
                turns: [Turn::Clockwise, Turn::CounterClockwise][index % 2],
            }
        };
        vehicle.rotors = (0..rotors).map(rotor).collect();
        vehicle.mass_kg *= rotors as f64 / 4.0;
        can_hold_level(&vehicle, &Vec::from_iter([first].into_iter().chain(vec![0.0..=others; rotors - 1])))
    }

    #[test]
    fn only_an_octocopter_has_a_rotor_to_spare() {
        assert_eq!([4, 6, 8].map(|rotors| holds(rotors, 0.0..=1.0, 1.0)), [true; 3]);
        assert_eq!([4, 6, 8].map(|rotors| holds(rotors, 0.0..=0.0, 1.0)), [false, false, true]);
        assert_eq!([4, 8].map(|rotors| holds(rotors, 0.7..=0.7, 1.0)), [false, true]);
    }

    #[test]
    fn weak_rotors_must_still_lift_it() {
        assert_eq!([0.6, 0.1].map(|share| holds(4, 0.0..=share, 1.0)), [true, false]);
        assert!(!holds(8, 0.0..=0.3, 0.3));
    }
}
