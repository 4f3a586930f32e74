//! The motors, rotors and battery, and the load that they and the air put on the body.

use nalgebra::Vector3;

use super::layout::Turn;
use super::vehicle::{Battery, Vehicle};
use super::{AIR_DENSITY_KGPM3, MOST_ROTORS, STEP_S};

/// What the flight controller and radios draw.
const IDLE_CURRENT_A: f64 = 0.3;
/// A lithium-polymer cell at rest, from flat to full in tenths.
const CELL_VOLTS: [f64; 11] = [3.3, 3.68, 3.73, 3.77, 3.8, 3.84, 3.88, 3.95, 4.02, 4.11, 4.2];
/// The capacitors of the speed controllers pass on this share of a change of voltage in a step.
const SUPPLY_SHARE: f64 = 0.02;
/// A slower rotor stops, or its speed would decay into subnormal numbers, which are slow.
const STOPPED_RADPS: f64 = 1e-3;

/// Force and torque about the centre of mass, in body axes, without gravity or contact.
#[derive(Debug, Clone, Copy, Default)]
pub struct Load {
    pub force_n: Vector3<f64>,
    pub torque_nm: Vector3<f64>,
}

/// The state that the battery is in.
#[derive(Debug, Clone, Copy)]
pub struct Condition {
    /// From 1 when full to 0 when flat.
    pub charge: f64,
    /// Its resistance over that of the vehicle file.
    pub resistance_factor: f64,
}

#[derive(Debug, Clone)]
pub struct Power {
    speeds_radps: [f64; MOST_ROTORS],
    pub battery: Condition,
    current_a: f64,
    /// The voltage at the motors, over that of a full battery in a hover.
    supply: f64,
    supply_per_volt: f64,
    /// The share of the way to its commanded speed that a rotor goes in a step.
    rise: f64,
    fall: f64,
    amperes_per_radps3: f64,
    charge_per_ampere_step: f64,
    thrust_loss_per_mps: f64,
}

impl Power {
    pub fn new(vehicle: &Vehicle) -> Self {
        let hover = vehicle.hover_command() * vehicle.motor.top_speed_radps;
        let battery = &vehicle.battery;
        let hover_v = battery.full_v() - (IDLE_CURRENT_A + battery.hover_current_a) * battery.resistance_ohm;
        Self {
            speeds_radps: [0.0; MOST_ROTORS],
            battery: Condition { charge: 1.0, resistance_factor: 1.0 },
            current_a: IDLE_CURRENT_A,
            supply: 1.0,
            supply_per_volt: hover_v.max(battery.full_v() / 2.0).recip(),
            rise: -libm::expm1(-STEP_S / vehicle.motor.spin_up_s.abs()),
            fall: -libm::expm1(-STEP_S / vehicle.motor.spin_down_s.abs()),
            amperes_per_radps3: vehicle.battery.hover_current_a
                / (vehicle.rotors.len() as f64 * hover * hover * hover),
            charge_per_ampere_step: STEP_S / 3600.0 / vehicle.battery.capacity_ah,
            thrust_loss_per_mps: vehicle.motor.zero_thrust_airspeed_mps.recip(),
        }
    }

    /// Runs the motors for a step, on a body that moves through the air and turns as given.
    pub fn step(
        &mut self,
        vehicle: &Vehicle,
        commands: &[f64; MOST_ROTORS],
        airspeed_body_mps: &Vector3<f64>,
        rates_body_radps: &Vector3<f64>,
    ) -> Load {
        let motor = &vehicle.motor;
        self.supply += (self.supply_at(vehicle, self.current_a) - self.supply) * SUPPLY_SHARE;
        let top_radps = if self.is_flat() { 0.0 } else { motor.top_speed_radps * self.supply };
        let drag_n_per_mps = 0.5 * AIR_DENSITY_KGPM3 * vehicle.drag_area_m2 * airspeed_body_mps.norm();
        let mut load = Load { force_n: airspeed_body_mps * -drag_n_per_mps, ..Load::default() };
        let mut cubes = 0.0;
        for ((rotor, speed), &command) in vehicle.rotors.iter().zip(&mut self.speeds_radps).zip(commands) {
            // A command that is not a number stops the motor.
            let goal = if command > 0.0 { command.min(1.0) * top_radps } else { 0.0 };
            let gained_radps = (goal - *speed) * if goal > *speed { self.rise } else { self.fall };
            *speed += gained_radps;
            if *speed < STOPPED_RADPS {
                *speed = 0.0;
                continue;
            }
            let speed = *speed;
            let arm_m = Vector3::from(rotor.position_m);
            let air_mps = airspeed_body_mps + rates_body_radps.cross(&arm_m);
            let share = (1.0 - air_mps.z.abs() * self.thrust_loss_per_mps).max(0.0);
            let thrust_n = motor.thrust_n_per_radps2 * speed * speed * share;
            let drag = -motor.drag_n_per_radps_mps * speed;
            let force_n = Vector3::new(drag * air_mps.x, drag * air_mps.y, -thrust_n);
            load.force_n += force_n;
            load.torque_nm += arm_m.cross(&force_n);
            // The body turns against its rotor, and yaw is positive clockwise from above.
            let sign = if rotor.turns == Turn::Clockwise { -1.0 } else { 1.0 };
            load.torque_nm.z += sign
                * (motor.torque_per_thrust_m * thrust_n
                    + motor.rotor_inertia_kgm2 * gained_radps * STEP_S.recip());
            cubes += speed * speed * speed;
        }
        self.current_a = IDLE_CURRENT_A + cubes * self.amperes_per_radps3;
        self.battery.charge = (self.battery.charge - self.current_a * self.charge_per_ampere_step).max(0.0);
        load
    }

    pub fn is_flat(&self) -> bool {
        self.battery.charge <= 0.0
    }

    /// Volts at the terminals, and amperes.
    pub fn meter(&self, vehicle: &Vehicle) -> [f64; 2] {
        [self.volts_at(vehicle, self.current_a), self.current_a]
    }

    pub fn mean_speed_radps(&self, vehicle: &Vehicle) -> f64 {
        self.speeds_radps.iter().sum::<f64>() / vehicle.rotors.len() as f64
    }

    /// The top speed that the battery would allow in a hover, over that of a full and healthy one.
    pub fn supply_in_hover(&self, vehicle: &Vehicle) -> f64 {
        if self.is_flat() { 0.0 } else { self.supply_at(vehicle, vehicle.battery.hover_current_a) }
    }

    fn supply_at(&self, vehicle: &Vehicle, current_a: f64) -> f64 {
        if vehicle.motor.follows_voltage {
            self.volts_at(vehicle, current_a) * self.supply_per_volt
        } else {
            1.0
        }
    }

    fn volts_at(&self, vehicle: &Vehicle, current_a: f64) -> f64 {
        let tenths = self.battery.charge * 10.0;
        let below = (tenths as usize).min(9);
        let cell = CELL_VOLTS[below] + (CELL_VOLTS[below + 1] - CELL_VOLTS[below]) * (tenths - below as f64);
        // Other chemistries have the same curve between their own ends.
        let Battery { cells, resistance_ohm, full_cell_v, flat_cell_v, .. } = vehicle.battery;
        let share = (cell - CELL_VOLTS[0]) * (CELL_VOLTS[10] - CELL_VOLTS[0]).recip();
        let volts = (flat_cell_v + share * (full_cell_v - flat_cell_v)) * f64::from(cells)
            - current_a * resistance_ohm * self.battery.resistance_factor;
        volts.max(0.0)
    }
}
