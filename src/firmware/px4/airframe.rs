//! What PX4's parameters tell of the vehicle that they were tuned on.

use std::f64::consts::TAU;

use crate::physics::{
    Airframe, AxisControl, MOST_ROTORS, Pack, Rotor, Turn, Vehicle, centred, layouts_agree,
    propeller_inches_for_filter,
};
use crate::workload::{Dialect, Parameters};
use crate::{Error, Result};

/// Half of the 4 ms between two samples of the IMUs, as much for their averaging, and the step in which
/// the physics answers.
const DELAY_S: f64 = 0.006;

/// The thrust that PX4 believes a command to give, by THR_MDL_FAC.
pub fn thrust(command: f64, model_factor: f64) -> f64 {
    (1.0 - model_factor) * command + model_factor * command * command
}

/// The rotors that CA_ROTOR* describe, if the parameters have them.
pub fn rotors(get: impl Fn(&str) -> Option<f64>) -> Result<Option<Vec<Rotor>>> {
    let refused = |why: String| {
        Error::input(format!(
            "{why}; to check the other parameters on a vehicle that Avis can fly, give one with --vehicle"
        ))
    };
    if let Some(kind) = get("CA_AIRFRAME").filter(|kind| *kind != 0.0) {
        return Err(refused(format!("CA_AIRFRAME {kind} is not a multirotor with fixed rotors")));
    }
    let Some(count) = get("CA_ROTOR_COUNT").filter(|count| *count > 0.0) else { return Ok(None) };
    if !(4.0..=MOST_ROTORS as f64).contains(&count) {
        return Err(refused(format!(
            "CA_ROTOR_COUNT is {count}, and fixed rotors can steer with 4 to {MOST_ROTORS}"
        )));
    }
    let rotor = |index: usize| {
        let own = |suffix: &str| get(&format!("CA_ROTOR{index}_{suffix}"));
        // Its default is counter-clockwise.
        let turns =
            if own("KM").is_some_and(|km| km < 0.0) { Turn::Clockwise } else { Turn::CounterClockwise };
        Rotor { position_m: [own("PX").unwrap_or(0.0), own("PY").unwrap_or(0.0), 0.0], turns }
    };
    let rotors = centred(&(0..count as usize).map(rotor).collect::<Vec<_>>());
    let spans = |axis: usize| rotors.iter().any(|rotor| rotor.position_m[axis].abs() > 1e-6);
    if !(spans(0) && spans(1)) || rotors.iter().all(|rotor| rotor.turns == rotors[0].turns) {
        return Err(refused(format!(
            "CA_ROTOR_COUNT is {count}, but the rotors' _PX, _PY and _KM do not let it roll, pitch and yaw"
        )));
    }
    Ok(Some(rotors))
}

/// The allocator inverts the geometry, and scales roll and pitch together so that the squares of
/// the larger's factors add up to half the number of rotors.
fn mixer(rotors: &[Rotor]) -> Vec<[f64; 3]> {
    let squares =
        |axis: usize| rotors.iter().map(|rotor| rotor.position_m[axis] * rotor.position_m[axis]).sum::<f64>();
    let working =
        |axis: usize| rotors.iter().filter(|rotor| rotor.position_m[axis].abs() > 1e-3).count() as f64;
    let scale = |axis: usize| (2.0 / (squares(axis) * working(axis))).sqrt();
    let factor = |rotor: &Rotor, axis: usize| rotor.position_m[axis] / squares(axis) / scale(0).max(scale(1));
    rotors.iter().map(|rotor| [factor(rotor, 1), factor(rotor, 0), 1.0]).collect()
}

/// `axis` is as the names have it, and `usual` the default gain of the angle, and P, I and D of the rate.
fn control(get: &impl Fn(&str) -> Option<f64>, axis: &str, usual: [f64; 4]) -> AxisControl {
    let rate = |term: &str, usual: f64| {
        get(&format!("MC_{axis}RATE_K")).unwrap_or(1.0)
            * get(&format!("MC_{axis}RATE_{term}")).unwrap_or(usual)
    };
    let notch_s = |notch: &str| {
        let centre_hz = get(&format!("IMU_GYRO_{notch}_FRQ")).filter(|hz| *hz > 0.0)?;
        Some(get(&format!("IMU_GYRO_{notch}_BW")).unwrap_or(20.0) / (TAU * centre_hz * centre_hz))
    };
    AxisControl {
        angle_p: get(&format!("MC_{axis}_P")).unwrap_or(usual[0]),
        rate_p: rate("P", usual[1]),
        rate_i: rate("I", usual[2]),
        rate_d: rate("D", usual[3]),
        gyro_filter_hz: get("IMU_GYRO_CUTOFF").unwrap_or(40.0),
        error_filter_hz: if axis == "YAW" { get("MC_YAW_TQ_CUTOFF").unwrap_or(0.0) } else { 0.0 },
        d_filter_hz: get("IMU_DGYRO_CUTOFF").unwrap_or(30.0),
        delay_s: DELAY_S + ["NF0", "NF1"].into_iter().filter_map(notch_s).sum::<f64>(),
    }
}

pub fn airframe(parameters: &Parameters, dialect: &Dialect) -> Result<Option<Airframe>> {
    let get = |name: &str| dialect.renamed.find(name, |name| parameters.get(name));
    let positive = |name: &str| get(name).filter(|value| *value > 0.0);
    let (iris, given) = (Vehicle::iris(), rotors(get)?);
    let cells = positive("BAT1_N_CELLS").map_or(iris.battery.cells, |cells| cells as u8);
    // Failsafe settings and single gains are experiments on the Iris, and describe no vehicle.
    let has_other_frame = given.as_ref().is_some_and(|rotors| !layouts_agree(rotors, &iris.rotors));
    let is_tuned = given.is_some() && positive("MC_ROLLRATE_P").is_some();
    if !(has_other_frame || is_tuned || cells != iris.battery.cells || positive("MPC_THR_HOVER").is_some()) {
        return Ok(None);
    }
    let source = |name: &'static str| if positive(name).is_some() { name } else { "assumed" };
    let rotors = given.unwrap_or_else(|| centred(&iris.rotors));
    let hover_thrust = positive("MPC_THR_HOVER").unwrap_or(0.5).clamp(0.1, 0.8);
    let factor = get("THR_MDL_FAC").unwrap_or(0.0).clamp(0.0, 1.0);
    let slope = ((1.0 - factor) * (1.0 - factor) + 4.0 * factor * hover_thrust).sqrt();
    let propeller_inches = propeller_inches_for_filter(positive("IMU_GYRO_CUTOFF").unwrap_or(40.0));
    // PX4's "charged" is the voltage under load, and its default lies below a full cell's.
    let charged_v = positive("BAT1_V_CHARGED").unwrap_or(4.05);
    let pack = Pack {
        cells,
        full_cell_v: if (4.0..4.2).contains(&charged_v) { 4.2 } else { charged_v },
        lowest_cell_v: positive("BAT1_V_EMPTY").unwrap_or(3.6),
        capacity_ah: positive("BAT1_CAPACITY").map_or(iris.battery.capacity_ah, |mah| mah / 1e3),
        current_limit_a: None,
    };
    let lean = [6.5, 0.15, 0.2, 0.003];
    let estimates_drag = positive("EKF2_DRAG_CTRL").is_some();
    Ok(Some(Airframe {
        notes: vec![
            format!("{} rotors ({})", rotors.len(), source("CA_ROTOR_COUNT")),
            format!("hovering at {:.0}% of its thrust ({})", 100.0 * hover_thrust, source("MPC_THR_HOVER")),
            format!(
                "a tune for propellers of about {propeller_inches:.0} inches ({})",
                source("IMU_GYRO_CUTOFF")
            ),
            format!(
                "{cells} cells ({}) of {} Ah ({})",
                source("BAT1_N_CELLS"),
                pack.capacity_ah,
                source("BAT1_CAPACITY")
            ),
        ],
        name: format!("multirotor with {} rotors", rotors.len()),
        mixer: mixer(&rotors),
        rotors,
        propeller_inches,
        hover_command: 2.0 * hover_thrust / (1.0 - factor + slope),
        command_per_thrust: slope.recip(),
        control: [
            control(&get, "ROLL", lean),
            control(&get, "PITCH", lean),
            control(&get, "YAW", [2.8, 0.2, 0.1, 0.0]),
        ],
        pack,
        cruise_mps: positive("MPC_XY_CRUISE").unwrap_or(5.0),
        lean_limit_rad: positive("MPC_TILTMAX_AIR").unwrap_or(45.0).clamp(10.0, 80.0).to_radians(),
        rotor_drag_per_s: positive("EKF2_MCOEF").filter(|_| estimates_drag),
        ballistic_kgpm2: positive("EKF2_BCOEF_X").filter(|coefficient| estimates_drag && *coefficient > 1.0),
        gps_rate_hz: None,
    }))
}
