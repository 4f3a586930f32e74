//! Sizes a plausible vehicle from what a firmware's parameters tell of it. `docs/vehicle.md` has the method.

use std::f64::consts::{PI, TAU};

use super::control::{Actuator, AxisControl, Fit};
use super::layout::{Rotor, centred};
use super::vehicle::{Battery, Motor};
use super::{AIR_DENSITY_KGPM3, GRAVITY_MPS2, Vehicle};
use crate::Result;

const INCH_M: f64 = 0.0254;
/// Mass over the area that the rotors sweep, as on the Iris.
const DISC_LOADING_KGPM2: f64 = 7.0;
/// A full battery's energy over the whole vehicle's mass, at most. It is the Iris's.
const ENERGY_WH_PER_KG: f64 = 85.0;
/// From hub to hub of neighbours, in propeller diameters.
const HUB_SPACING: f64 = 1.3;
const HOVER_TIP_SPEED_MPS: f64 = 85.0;
/// The Iris's motors take 12.5 ms to speed up its propellers of 10 inches, and twice that to slow them.
const SPIN_UP_S_PER_M: f64 = 0.05;
/// Motors are made quicker or slower than their size suggests only as far as the gains need it.
const LAG_FACTORS: [f64; 9] = [1.0, 1.5, 0.6, 2.2, 0.35, 3.3, 5.0, 0.2, 8.0];
const WELL_DAMPED_PEAK: f64 = 1.6;
/// Above it, a flight without faults may wobble.
const POORLY_DAMPED_PEAK: f64 = 2.5;
/// The time in which drag takes over from a rotor's inertia in turning the body, unless a filter tells it.
const YAW_LEAD_S: f64 = 0.05;
const HOVER_HOURS: f64 = 0.6;
/// The share of its voltage that the battery loses in a hover.
const HOVER_SAG: f64 = 0.018;
/// The Iris's drag for each kilogram: of its rotors, per second, and of its body, in square metres.
const ROTOR_DRAG_PER_S: f64 = 0.3;
const DRAG_AREA_M2_PER_KG: f64 = 0.0173;
/// The share of its lean that a vehicle needs in order to hold its cruising speed, at most.
const CRUISING_LEAN: f64 = 0.6;

/// What a firmware's parameters tell of a vehicle, in terms that hold for any firmware.
#[derive(Debug, Clone)]
pub struct Airframe {
    pub name: String,
    /// At any scale.
    pub rotors: Vec<Rotor>,
    pub propeller_inches: f64,
    /// The command to each motor that holds it in a hover.
    pub hover_command: f64,
    /// How much that command grows for each unit of thrust that the firmware asks for.
    pub command_per_thrust: f64,
    /// The thrust that the mixer asks of each rotor for a unit of roll, pitch and yaw.
    pub mixer: Vec<[f64; 3]>,
    pub control: [AxisControl; 3],
    pub pack: Pack,
    pub cruise_mps: f64,
    pub lean_limit_rad: f64,
    /// The estimator's own figures, where it has them: rotor drag, and mass for each square metre of drag.
    pub rotor_drag_per_s: Option<f64>,
    pub ballistic_kgpm2: Option<f64>,
    pub gps_rate_hz: Option<f64>,
    /// Which parameters gave which figures.
    pub notes: Vec<String>,
}

/// The battery.
#[derive(Debug, Clone, Copy)]
pub struct Pack {
    pub cells: u8,
    pub full_cell_v: f64,
    /// The lowest voltage at which the firmware still expects to fly.
    pub lowest_cell_v: f64,
    pub capacity_ah: f64,
    pub current_limit_a: Option<f64>,
}

impl Airframe {
    pub fn vehicle(&self) -> Result<Vehicle> {
        let (diameter_m, mass_kg) = self.diameter_and_mass();
        let (rotors, _) = self.spaced_rotors(diameter_m);
        let count = rotors.len() as f64;
        let (hover_n, hover_radps) = (mass_kg * GRAVITY_MPS2 / count, 2.0 * HOVER_TIP_SPEED_MPS / diameter_m);
        let yaw_filter_hz = self.control[2].error_filter_hz;
        let lead_s = if yaw_filter_hz > 0.0 { (TAU * yaw_filter_hz).recip().min(0.2) } else { YAW_LEAD_S };
        let (spin_up_s, fits) = self.fit(SPIN_UP_S_PER_M * diameter_m, lead_s);

        // Thrust grows with the square of the command.
        let newtons_per_thrust = 2.0 * hover_n * self.command_per_thrust / self.hover_command;
        let leverage = |axis: usize, lever: fn(&Rotor) -> f64| {
            let each = rotors.iter().zip(&self.mixer).map(|(rotor, mix)| (mix[axis] * lever(rotor)).abs());
            each.sum::<f64>() * newtons_per_thrust / fits[axis].response_radps2
        };
        let (roll_kgm2, pitch_kgm2) =
            (leverage(0, |rotor| rotor.position_m[1]), leverage(1, |rotor| rotor.position_m[0]));
        let yaw_kgm2 = 0.95 * (roll_kgm2 + pitch_kgm2);
        let torque_per_thrust_m = (yaw_kgm2 / leverage(2, |_| 1.0)).min(1.0);

        let (rotor_drag_per_s, drag_area_m2_per_kg) = self.drag();
        let span_m =
            2.0 * rotors.iter().flat_map(|rotor| rotor.position_m).fold(0.0, |most, at| at.abs().max(most));
        let mut vehicle = Vehicle::iris();
        vehicle.name = self.name.clone();
        vehicle.mass_kg = mass_kg;
        vehicle.inertia_kgm2 = [roll_kgm2, pitch_kgm2, yaw_kgm2];
        vehicle.size_m = [span_m, span_m, span_m / 4.0];
        vehicle.drag_area_m2 = drag_area_m2_per_kg * mass_kg;
        vehicle.rotors = rotors;
        vehicle.motor = Motor {
            top_speed_radps: hover_radps / self.hover_command,
            thrust_n_per_radps2: hover_n / (hover_radps * hover_radps),
            torque_per_thrust_m,
            drag_n_per_radps_mps: rotor_drag_per_s * mass_kg / (count * hover_radps),
            zero_thrust_airspeed_mps: vehicle.motor.zero_thrust_airspeed_mps.max(2.5 * self.cruise_mps),
            follows_voltage: true,
            spin_up_s,
            spin_down_s: 2.0 * spin_up_s,
            rotor_inertia_kgm2: lead_s * 2.0 * torque_per_thrust_m * hover_n / hover_radps,
        };
        vehicle.battery = self.pack.battery();
        vehicle.sensors.gps_rate_hz = self.gps_rate_hz.unwrap_or(vehicle.sensors.gps_rate_hz);
        vehicle.notes = self.notes(&vehicle, fits);
        vehicle.rounded()
    }

    /// The propellers carry what the Iris's do for their area, unless the battery alone asks for more.
    fn diameter_and_mass(&self) -> (f64, f64) {
        let (tuned_m, (_, discs)) =
            (self.propeller_inches.clamp(3.0, 48.0) * INCH_M, self.spaced_rotors(1.0));
        let tuned_kg = DISC_LOADING_KGPM2 * discs * PI * tuned_m * tuned_m / 4.0;
        let energy_wh = self.pack.capacity_ah * f64::from(self.pack.cells) * self.pack.full_cell_v;
        let mass_kg = (energy_wh / ENERGY_WH_PER_KG).clamp(tuned_kg, 10.0 * tuned_kg);
        (tuned_m * (mass_kg / tuned_kg).sqrt().sqrt(), mass_kg)
    }

    /// The rotors about their own centre, far enough apart for their propellers, and how many discs
    /// they sweep: a coaxial pair sweeps one.
    fn spaced_rotors(&self, diameter_m: f64) -> (Vec<Rotor>, f64) {
        let rotors = centred(&self.rotors);
        let apart = |one: &Rotor, other: &Rotor| {
            libm::hypot(one.position_m[0] - other.position_m[0], one.position_m[1] - other.position_m[1])
        };
        let gaps = |index: usize| {
            rotors[..index].iter().map(|other| apart(&rotors[index], other)).collect::<Vec<_>>()
        };
        let gaps: Vec<Vec<f64>> = (0..rotors.len()).map(gaps).collect();
        let coaxial = 0.05 * gaps.iter().flatten().fold(0.0, |most, gap| gap.max(most));
        let discs = gaps.iter().filter(|gaps| gaps.iter().all(|&gap| gap > coaxial)).count();
        let nearest =
            gaps.iter().flatten().filter(|&&gap| gap > coaxial).fold(f64::MAX, |least, gap| gap.min(least));
        let scale = HUB_SPACING * diameter_m / nearest;
        let scaled = |rotor: &Rotor| Rotor { position_m: rotor.position_m.map(|at| at * scale), ..*rotor };
        (rotors.iter().map(scaled).collect(), discs as f64)
    }

    /// The motors' time constant, and the response on each axis, that the gains suit.
    fn fit(&self, usual_spin_up_s: f64, yaw_lead_s: f64) -> (f64, [Fit; 3]) {
        let tried = LAG_FACTORS.map(|factor| {
            let spin_up_s = usual_spin_up_s * factor;
            // The mean of speeding up and slowing down.
            let actuator =
                |axis| Actuator { lag_s: 1.5 * spin_up_s, lead_s: if axis == 2 { yaw_lead_s } else { 0.0 } };
            (spin_up_s, std::array::from_fn(|axis| self.control[axis].fit(actuator(axis))))
        });
        let badness = |(_, fits): &(f64, [Fit; 3])| worst_peak(fits).max(WELL_DAMPED_PEAK);
        tried
            .into_iter()
            .fold(tried[0], |best, next| if badness(&next) < 0.97 * badness(&best) { next } else { best })
    }

    /// As on the Iris for each kilogram, or less if the vehicle could not otherwise cruise within its lean.
    fn drag(&self) -> (f64, f64) {
        let body_mps2 = 0.5 * AIR_DENSITY_KGPM3 * DRAG_AREA_M2_PER_KG * self.cruise_mps * self.cruise_mps;
        let spare_mps2 = GRAVITY_MPS2 * libm::tan(CRUISING_LEAN * self.lean_limit_rad);
        let share = (spare_mps2 / (ROTOR_DRAG_PER_S * self.cruise_mps + body_mps2)).min(1.0);
        (
            self.rotor_drag_per_s.unwrap_or(share * ROTOR_DRAG_PER_S),
            self.ballistic_kgpm2.map_or(share * DRAG_AREA_M2_PER_KG, f64::recip),
        )
    }

    fn notes(&self, vehicle: &Vehicle, fits: [Fit; 3]) -> Vec<String> {
        let mut notes = vec![
            format!("The vehicle is derived from the parameters: {}.", self.notes.join("; ")),
            format!(
                "Assumed of the vehicle: {:.1} kg and {:.2} m across, to go with its tune and its battery; the inertia and \
                 the motors' lag that its rate gains suit best; {:.0} minutes of hovering; the Iris's sensors.",
                vehicle.mass_kg,
                vehicle.size_m[0],
                60.0 * vehicle.battery.capacity_ah / vehicle.battery.hover_current_a
            ),
        ];
        if worst_peak(&fits) > POORLY_DAMPED_PEAK {
            notes.push(
                "No vehicle of that size is well damped by these attitude gains, so it may oscillate.".into(),
            );
        }
        notes
    }
}

impl Pack {
    fn battery(&self) -> Battery {
        let usual = Vehicle::iris().battery;
        let hover_current_a =
            (self.capacity_ah / HOVER_HOURS).min(self.current_limit_a.unwrap_or(f64::MAX) / 2.5);
        Battery {
            cells: self.cells,
            capacity_ah: self.capacity_ah,
            resistance_ohm: HOVER_SAG * self.full_cell_v * f64::from(self.cells) / hover_current_a,
            hover_current_a,
            full_cell_v: self.full_cell_v,
            // The battery must outlast the firmware's last warning.
            flat_cell_v: (usual.flat_cell_v * self.full_cell_v / usual.full_cell_v)
                .min(self.lowest_cell_v - 0.1),
        }
    }
}

fn worst_peak(fits: &[Fit; 3]) -> f64 {
    fits.iter().fold(0.0, |worst, fit| fit.peak.max(worst))
}

/// The propeller that goes with a gyro filter: 40 Hz suits 10 inches, and 20 Hz about 23.
pub fn propeller_inches_for_filter(gyro_filter_hz: f64) -> f64 {
    10.0 * libm::pow(40.0 / gyro_filter_hz.clamp(10.0, 200.0), 1.2)
}
