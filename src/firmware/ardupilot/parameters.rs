//! The parameters that ArduCopter boots with: Avis's own, which follow from the vehicle, under the user's.

use super::airframe::ThrustCurve;
use super::frames::Frame;
use crate::Result;
use crate::firmware::defaults::Defaults;
use crate::firmware::family::{Setting, frame_disagreement};
use crate::physics::{air_celsius, layouts_agree};
use crate::workload::Parameters;

const DEFAULTS: &str = include_str!("../../../firmware-shims/ardupilot/defaults.parm");
const LOGGING_CHECK: i32 = 1 << 10;
/// It arms only if the gyros are this much faster than its loop.
const GYRO_RATE_OVER_LOOP: f64 = 1.8;
const SLOWEST_IMU_HZ: f64 = 760.0;
const U_BLOX: f64 = 2.0;

/// The devices that the user's parameters ask for, beyond those of the Iris.
pub struct Devices {
    pub has_second_gps: bool,
    has_third_imu: bool,
    /// The samples that each IMU must give in a millisecond, where its usual rate will not do.
    pub imu_samples: Option<f64>,
    /// The pulse of the lowest throttle, which must be above the one that means a lost transmitter.
    pub lowest_throttle_us: f64,
}

impl Devices {
    pub fn new(setting: &Setting) -> Self {
        let needed_hz = GYRO_RATE_OVER_LOOP * setting.applied("SCHED_LOOP_RATE").unwrap_or(0.0);
        let second_gps = ["GPS_TYPE2", "GPS2_TYPE"].into_iter().filter_map(|name| setting.given.get(name));
        Self {
            has_second_gps: second_gps.fold(0.0, f64::max) > 0.0,
            has_third_imu: setting.applied("EK3_IMU_MASK").is_some_and(|mask| mask as i32 & 4 != 0),
            imu_samples: (needed_hz > SLOWEST_IMU_HZ).then(|| (needed_hz / 950.0).ceil().min(4.0)),
            lowest_throttle_us: (setting.applied("FS_THR_VALUE").unwrap_or(0.0) + 25.0)
                .round()
                .clamp(1000.0, 1200.0),
        }
    }
}

/// The frame that the user chose if the vehicle has it, or else the one that suits the vehicle.
pub fn frame(setting: &Setting, notes: &mut Vec<String>) -> Result<Frame> {
    let (class, kind) = (setting.given("FRAME_CLASS"), setting.given("FRAME_TYPE"));
    match class.or(kind).map(|_| Frame::chosen(class, kind)) {
        Some(Ok(frame)) if layouts_agree(&frame.rotors, &setting.vehicle.rotors) => return Ok(frame),
        Some(chosen) => {
            notes.push(frame_disagreement(
                chosen.map_or("frame that Avis cannot fly", |frame| frame.name),
                setting.vehicle,
            ));
        }
        None => {}
    }
    Frame::nearest(&setting.vehicle.rotors)
}

/// All that it boots with, and those of Avis's own that it must have.
pub fn parameters(setting: &Setting, frame: &Frame, devices: &Devices) -> Result<(Parameters, Parameters)> {
    let Setting { vehicle, logs, home, .. } = setting;
    let mut own = Defaults::default();
    own.read(DEFAULTS)?;
    own.set("FRAME_CLASS", frame.class)?;
    own.set("FRAME_TYPE", frame.kind())?;
    let curve = ThrustCurve::new(|name| setting.applied(name));
    own.set("MOT_THST_HOVER", curve.hover_thrust(vehicle.hover_command()))?;
    own.set("BATT_CAPACITY", (vehicle.battery.capacity_ah * 1000.0).round())?;
    // Its own limit is for three cells.
    own.set("BATT_LOW_VOLT", vehicle.battery.full_v() * 3.5 / 4.2)?;
    own.set("RC3_MIN", devices.lowest_throttle_us)?;
    own.set("GPS1_DELAY_MS", vehicle.gps_latency().0.into())?;
    own.set("SERIAL4_PROTOCOL", if devices.has_second_gps { 5.0 } else { -1.0 })?;
    if devices.has_second_gps {
        own.set("GPS2_TYPE", U_BLOX)?;
        own.set("GPS2_DELAY_MS", vehicle.gps_latency().0.into())?;
    }
    if devices.has_third_imu {
        own.set_optional("SIM_IMU_COUNT", 3.0)?;
        own.set_optional("SIM_ACC3_RND", 0.0)?;
        for axis in ["X", "Y", "Z"] {
            own.set(&format!("INS_ACC3OFFS_{axis}"), 0.001)?;
            own.set(&format!("INS_ACC3SCAL_{axis}"), 1.001)?;
        }
    }
    // Older releases turn pressure into height with the barometer's own temperature, so it must be the air's.
    for name in ["SIM_TEMP_START", "SIM_TEMP_FLIGHT"] {
        own.set_optional(name, air_celsius(home.altitude_m))?;
    }
    own.set("LOG_BACKEND_TYPE", f64::from(u8::from(*logs)))?;
    // Arming would wait for a log that is not open yet, and the flight would be another.
    own.set("LOG_DISARMED", f64::from(u8::from(*logs)))?;
    Ok(own.under_users(setting))
}

/// No log is written, which fails a pre-arm check in releases before 4.0. That check alone is left out.
pub fn skip_logging_check(all: &mut Parameters) -> Result<()> {
    // Bit 0 is "all". As a negative number the mask fits the 16 bits that it has there.
    let checks =
        all.get("ARMING_CHECK").map(|checks| checks as i32).filter(|checks| checks & 1 == 0).unwrap_or(!1);
    all.set("ARMING_CHECK", f64::from(checks & !LOGGING_CHECK)).map(drop)
}
