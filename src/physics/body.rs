//! The rigid body, and its motion where nothing touches it.

use nalgebra::{Quaternion, UnitQuaternion, Vector3};

use super::power::Load;
use super::{GRAVITY_MPS2, STEP_S, Vehicle};

/// Far beyond any flight. They keep the explicit integrator finite whatever a vehicle file says.
const TOP_SPEED_MPS: f64 = 200.0;
const TOP_RATE_RADPS: f64 = 200.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Body {
    pub position_ned_m: Vector3<f64>,
    pub velocity_ned_mps: Vector3<f64>,
    pub attitude: UnitQuaternion<f64>,
    pub rates_body_radps: Vector3<f64>,
}

impl Body {
    /// One step of semi-implicit Euler, which is also rapier's method.
    pub fn flown(&self, vehicle: &Vehicle, load: &Load) -> Self {
        let mut acceleration = self.attitude * load.force_n * vehicle.mass_kg.recip();
        acceleration.z += GRAVITY_MPS2;
        let velocity = self.velocity_ned_mps + acceleration * STEP_S;
        let velocity = velocity.map(|speed| speed.clamp(-TOP_SPEED_MPS, TOP_SPEED_MPS));

        let (inertia, rates) = (Vector3::from(vehicle.inertia_kgm2), self.rates_body_radps);
        let torque = load.torque_nm - rates.cross(&inertia.component_mul(&rates));
        let rates = rates + torque.component_div(&inertia) * STEP_S;
        let rates = rates.map(|rate| rate.clamp(-TOP_RATE_RADPS, TOP_RATE_RADPS));

        // The half angle is small, so two terms of its sine and cosine do, and one Newton step
        // restores the length.
        let half = rates * (STEP_S / 2.0);
        let square = half.norm_squared();
        let turn = Quaternion::from_parts(1.0 - square / 2.0, half * (1.0 - square * (1.0 / 6.0)));
        let attitude = self.attitude.quaternion() * turn;
        Self {
            position_ned_m: self.position_ned_m + velocity * STEP_S,
            velocity_ned_mps: velocity,
            attitude: UnitQuaternion::new_unchecked(attitude * (1.5 - attitude.norm_squared() / 2.0)),
            rates_body_radps: rates,
        }
    }

    /// The centre as north, east and height above the ground.
    pub fn centre_neu_m(&self, vehicle: &Vehicle) -> Vector3<f64> {
        let position = &self.position_ned_m;
        Vector3::new(position.x, position.y, vehicle.size_m[2] / 2.0 - position.z)
    }

    /// The height of the lowest corner above the ground.
    pub fn lowest_m(&self, vehicle: &Vehicle) -> f64 {
        let down_body = self.attitude.inverse_transform_vector(&Vector3::z());
        self.centre_neu_m(vehicle).z - down_body.abs().dot(&Vector3::from(vehicle.size_m)) / 2.0
    }
}
