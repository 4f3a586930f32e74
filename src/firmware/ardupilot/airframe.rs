//! What ArduCopter's parameters tell of the vehicle that they were tuned on.

use std::f64::consts::TAU;

use super::frames::Frame;
use crate::Result;
use crate::physics::{Airframe, AxisControl, Pack, Vehicle, propeller_inches_for_filter};
use crate::workload::{Dialect, Parameters};

/// The firmware holds MOT_THST_HOVER within these.
const HOVER_THRUST: (f64, f64) = (0.125, 0.6875);
/// The voltages of a battery, each with what is usual for one cell.
const THRESHOLDS: [(&str, f64); 4] =
    [("BATT_LOW_VOLT", 3.55), ("BATT_CRT_VOLT", 3.4), ("BATT_ARM_VOLT", 3.8), ("MOT_BAT_VOLT_MIN", 3.3)];
const FULL_CELL_V: f64 = 4.2;

/// How the firmware turns the thrust that it wants into a motor's command.
pub struct ThrustCurve {
    expo: f64,
    spin_min: f64,
    spin_max: f64,
}

impl ThrustCurve {
    /// What is not given is as in defaults.parm, or as the firmware has it.
    pub fn new(get: impl Fn(&str) -> Option<f64>) -> Self {
        Self {
            expo: get("MOT_THST_EXPO").unwrap_or(0.8).clamp(-0.9, 1.0),
            spin_min: get("MOT_SPIN_MIN").unwrap_or(0.15).clamp(0.0, 0.3),
            spin_max: get("MOT_SPIN_MAX").unwrap_or(0.95).clamp(0.5, 1.0),
        }
    }

    /// MOT_THST_HOVER for a vehicle that hovers at this command.
    pub fn hover_thrust(&self, command: f64) -> f64 {
        let spin = (command - self.spin_min) / (self.spin_max - self.spin_min);
        ((1.0 - self.expo) * spin + self.expo * spin * spin).clamp(HOVER_THRUST.0, HOVER_THRUST.1)
    }

    /// The command for a thrust, and its slope there.
    fn command(&self, thrust: f64) -> (f64, f64) {
        let (linear, range) = (1.0 - self.expo, self.spin_max - self.spin_min);
        let slope = (linear * linear + 4.0 * self.expo * thrust).sqrt();
        (self.spin_min + range * 2.0 * thrust / (linear + slope), range / slope)
    }
}

/// A user's parameters, under the names and in the units of 4.6.
struct Dump<'a>(&'a Parameters, &'a Dialect);

impl Dump<'_> {
    fn get(&self, name: &str) -> Option<f64> {
        self.1.renamed.find(name, |name| self.0.get(name))
    }

    /// For parameters in which 0 means "off".
    fn positive(&self, name: &str) -> Option<f64> {
        self.get(name).filter(|value| *value > 0.0)
    }

    /// `axis` is as the names have it, and `usual` the default P, I and D, and filters of the error and of D.
    fn control(&self, axis: &str, usual: [f64; 5]) -> AxisControl {
        let [rate_p, rate_i, rate_d, error_filter_hz, d_filter_hz] = std::array::from_fn(|index| {
            self.get(&format!("ATC_RAT_{axis}_{}", ["P", "I", "D", "FLTE", "FLTD"][index]))
                .unwrap_or(usual[index])
        });
        // Half a loop, and the step in which the physics answers.
        let delay_s = 0.5 / self.positive("SCHED_LOOP_RATE").unwrap_or(400.0) + 0.002;
        AxisControl {
            angle_p: self.get(&format!("ATC_ANG_{axis}_P")).unwrap_or(4.5),
            rate_p,
            rate_i,
            rate_d,
            gyro_filter_hz: self.get("INS_GYRO_FILTER").unwrap_or(20.0),
            error_filter_hz,
            d_filter_hz,
            delay_s: delay_s + self.notch_delay_s("INS_HNTCH") + self.notch_delay_s("INS_HNTC2"),
        }
    }

    /// Well below its frequency a notch is a delay. Its harmonics add half as much again.
    fn notch_delay_s(&self, notch: &str) -> f64 {
        let own = |suffix: &str| {
            let name = format!("{notch}_{suffix}");
            self.positive(&name).filter(|_| self.1.why_set_aside(&name, self.0).is_none())
        };
        let centre_hz = own("FREQ").unwrap_or(80.0);
        own("ENABLE").map_or(0.0, |_| 1.5 * own("BW").unwrap_or(40.0) / (TAU * centre_hz * centre_hz))
    }

    /// The first guess of a tune follows the propellers: 10 inches take 1100 °/s², and 20 inches 500.
    fn propeller_inches(&self) -> (f64, &'static str) {
        let by_filter = self.positive("INS_GYRO_FILTER").map(propeller_inches_for_filter);
        let by_limit =
            self.positive("ATC_ACCEL_R_MAX").map(|limit| 10.0 * libm::pow(110_000.0 / limit, 0.85));
        match (by_filter, by_limit) {
            (Some(one), Some(other)) => ((one * other).sqrt(), "INS_GYRO_FILTER, ATC_ACCEL_R_MAX"),
            (Some(inches), None) => (inches, "INS_GYRO_FILTER"),
            (None, Some(inches)) => (inches, "ATC_ACCEL_R_MAX"),
            (None, None) => (10.0, "assumed"),
        }
    }

    fn highest_threshold_v(&self) -> f64 {
        THRESHOLDS.iter().filter_map(|(name, _)| self.positive(name)).fold(0.0, f64::max)
    }

    fn pack(&self) -> (Pack, &'static str) {
        let by_threshold =
            THRESHOLDS.iter().filter_map(|&(name, cell_v)| Some((self.positive(name)? / cell_v, name)));
        let (cells, source) = match self.positive("MOT_BAT_VOLT_MAX") {
            Some(full_v) => (full_v / FULL_CELL_V, "MOT_BAT_VOLT_MAX"),
            None => by_threshold.max_by(|one, other| one.0.total_cmp(&other.0)).unwrap_or((3.0, "assumed")),
        };
        let cells = cells.round().clamp(1.0, 100.0);
        let full_cell_v = self.positive("MOT_BAT_VOLT_MAX").map_or(FULL_CELL_V, |full_v| full_v / cells);
        // A threshold far below any cell's voltage is left over from a smaller battery.
        let thresholds = THRESHOLDS.iter().filter_map(|(name, _)| Some(self.positive(name)? / cells));
        let pack = Pack {
            cells: cells as u8,
            full_cell_v,
            lowest_cell_v: thresholds.filter(|cell_v| *cell_v > 0.58 * full_cell_v).fold(f64::MAX, f64::min),
            capacity_ah: self
                .positive("BATT_CAPACITY")
                .map_or(Vehicle::iris().battery.capacity_ah, |mah| mah / 1e3),
            current_limit_a: self.positive("MOT_BAT_CURR_MAX"),
        };
        (pack, source)
    }

    /// Failsafe settings and single gains are experiments on the Iris, and describe no vehicle.
    fn describes_a_vehicle(&self, frame: &Frame) -> bool {
        !frame.is_quad_x()
            || self.positive("MOT_THST_HOVER").or(self.positive("MOT_BAT_VOLT_MAX")).is_some()
            || self.positive("FRAME_CLASS").and(self.positive("ATC_RAT_RLL_P")).is_some()
            || self.highest_threshold_v() > Vehicle::iris().battery.full_v() + 0.5
    }
}

pub fn airframe(parameters: &Parameters, dialect: &Dialect) -> Result<Option<Airframe>> {
    let dump = Dump(parameters, dialect);
    let frame = Frame::chosen(dump.get("FRAME_CLASS"), dump.get("FRAME_TYPE"))?;
    if !dump.describes_a_vehicle(&frame) {
        return Ok(None);
    }
    let hover = dump.positive("MOT_THST_HOVER");
    // The gain that holds the height is tuned to about the hover thrust. A figure far below it is stale.
    let least_hover = dump.positive("PSC_ACCZ_P").unwrap_or(0.0) / 2.5;
    let hover_thrust = hover.unwrap_or(0.35).max(least_hover).clamp(HOVER_THRUST.0, HOVER_THRUST.1);
    let (hover_command, command_per_thrust) = ThrustCurve::new(|name| dump.get(name)).command(hover_thrust);
    let ((propeller_inches, size_source), (pack, pack_source)) = (dump.propeller_inches(), dump.pack());
    let source = |name: &'static str| if dump.positive(name).is_some() { name } else { "assumed" };
    let lean = [0.135, 0.135, 0.0036, 0.0, 20.0];
    Ok(Some(Airframe {
        notes: vec![
            format!("a {} (FRAME_CLASS, FRAME_TYPE)", frame.name),
            format!("hovering at {:.0}% of its thrust ({})", 100.0 * hover_thrust, source("MOT_THST_HOVER")),
            format!("a tune for propellers of about {propeller_inches:.0} inches ({size_source})"),
            format!(
                "{} cells ({pack_source}) of {} Ah ({})",
                pack.cells,
                pack.capacity_ah,
                source("BATT_CAPACITY")
            ),
        ],
        name: frame.name.into(),
        mixer: frame.mixer(),
        rotors: frame.rotors,
        propeller_inches,
        hover_command,
        command_per_thrust,
        control: [
            dump.control("RLL", lean),
            dump.control("PIT", lean),
            dump.control("YAW", [0.18, 0.018, 0.0, 2.5, 0.0]),
        ],
        pack,
        cruise_mps: dump.positive("WPNAV_SPEED").unwrap_or(1000.0) / 100.0,
        lean_limit_rad: (dump.positive("ANGLE_MAX").unwrap_or(3000.0) / 100.0).clamp(10.0, 80.0).to_radians(),
        rotor_drag_per_s: dump.positive("EK3_DRAG_MCOEF"),
        ballistic_kgpm2: dump.positive("EK3_DRAG_BCOEF_X").filter(|coefficient| *coefficient > 1.0),
        gps_rate_hz: dump.positive("GPS1_RATE_MS").map(|period_ms| (1000.0 / period_ms).clamp(5.0, 20.0)),
    }))
}
