//! ArduCopter's SITL executable, from 3.6 on.

mod link;
mod ublox;

use std::path::Path;
use std::sync::Arc;

use avis_ffi::{Boot, Image};

pub use link::Link;

use super::defaults::Defaults;
use super::link::Receivers;
use super::manifest::Manifest;
use super::{Family, Found, Launch, Setting, strings};
use crate::geo::Place;
use crate::physics::air_celsius;
use crate::workload::Parameters;
use crate::{Error, Result};

const SHIM: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/ardupilot.so"));
const MANIFEST: &str = include_str!("../../../firmware-shims/ardupilot/manifest.toml");
const DEFAULTS: &str = include_str!("../../../firmware-shims/ardupilot/defaults.parm");
const DEFAULTS_FILE: &str = "defaults.parm";
const VEHICLES: [&str; 7] =
    ["ArduCopter", "APM:Copter", "ArduPlane", "ArduRover", "ArduSub", "AntennaTracker", "Blimp"];

/// The one pre-arm check that is left out, since no log is written.
const LOGGING_CHECK: i32 = 1 << 10;

struct ArduCopter {
    /// The options that name the first and the second GPS's port.
    gps_options: [&'static str; 2],
    /// It sends every step to a viewer unless it is told not to.
    feeds_viewer: bool,
}

pub(super) fn recognise(image: &Arc<Image>, _: &Path) -> Option<Result<Found>> {
    let (vehicle, version) = strings(image).find_map(|text| {
        let (before, rest) = text.split_once(" V")?;
        let version =
            rest.split(' ').next().filter(|version| version.starts_with(|c: char| c.is_ascii_digit()))?;
        Some((VEHICLES.into_iter().find(|vehicle| before.ends_with(vehicle))?, version))
    })?;
    Some(found(image, vehicle, version))
}

fn found(image: &Image, vehicle: &str, version: &str) -> Result<Found> {
    if !vehicle.ends_with("Copter") || image.function("Copter::heli_init").is_some() {
        let vehicle = if vehicle.ends_with("Copter") { "ArduCopter for helicopters" } else { vehicle };
        return Err(Error::input(format!(
            "it is {vehicle}, and Avis flies multicopters only; pass `arducopter`"
        )));
    }
    let mut numbers = version.split(['.', '-']).map(|number| number.parse::<u32>().unwrap_or(0));
    let (major, minor) = (numbers.next().unwrap_or(0), numbers.next().unwrap_or(0));
    if (major, minor) < (3, 6) {
        return Err(Error::input(format!("it is ArduCopter {version}; Avis needs 3.6 or later")));
    }
    let has_string = |wanted: &str| strings(image).any(|text| text.ends_with(wanted));
    if !has_string("gazebo") {
        return Err(Error::input(
            "it lacks the `gazebo` model, through which Avis gives it physics; pass a default SITL build",
        ));
    }
    let mut manifest = Manifest::parse(MANIFEST)?;
    manifest.mavlink = manifest.mavlink.for_version(major, minor);
    let gps_options = if has_string("serial3") { ["--serial3", "--serial4"] } else { ["--uartB", "--uartE"] };
    Ok(Found {
        family: Box::new(ArduCopter { gps_options, feeds_viewer: has_string("disable-fgview") }),
        version: Some(version.into()),
        manifest,
        shim: Some(SHIM),
    })
}

impl Family for ArduCopter {
    fn home(&self) -> Place {
        Place { latitude_deg: -35.363261, longitude_deg: 149.165230, altitude_m: 584.0 }
    }

    fn launch(&self, setting: &Setting) -> Result<Launch> {
        let second_gps = setting.dialect.renamed.find("GPS2_TYPE", |name| setting.parameters.get(name));
        let has_second_gps = second_gps.is_some_and(|kind| kind > 0.0);
        let (parameters, required) = parameters(setting, has_second_gps)?;
        let defaults: String =
            parameters.iter().map(|(name, value)| format!("{name} {}\n", value as f32)).collect();
        let Place { latitude_deg, longitude_deg, altitude_m } = setting.home;
        let home = format!("{latitude_deg:.8},{longitude_deg:.8},{altitude_m:.2},0");
        // The speed-up only keeps it from sleeping; the link sets the pace.
        let options = [
            "arducopter",
            "--model",
            "gazebo-iris",
            "--speedup",
            "100",
            "--defaults",
            DEFAULTS_FILE,
            "--home",
            &home,
        ];
        let mut arguments = options.map(str::to_owned).to_vec();
        // It parses this address in every step, and the link takes its packets wherever they go.
        arguments.extend(["--sim-address", "0"].map(str::to_owned));
        arguments.extend(self.feeds_viewer.then(|| "--disable-fgview".to_owned()));
        for (option, port) in self.gps_options.iter().zip(link::GPS_TCP_PORTS) {
            arguments.extend([(*option).to_owned(), format!("tcp:{port}")]);
        }
        let link = Link::new(Receivers::new(setting.vehicle, has_second_gps));
        let files = vec![(DEFAULTS_FILE.into(), defaults.into())];
        let boot = Boot { arguments, files, endpoints: link.endpoints(), ..Boot::default() };
        Ok(Launch {
            boot,
            link: super::Link::ArduPilot(link),
            answers: Parameters::default(),
            parameters,
            required,
        })
    }

    fn log_extension(&self) -> Option<&'static str> {
        Some("BIN")
    }
}

fn parameters(setting: &Setting, has_second_gps: bool) -> Result<(Parameters, Parameters)> {
    let Setting { vehicle, logs, home, .. } = setting;
    let frame_class = match vehicle.rotors.len() {
        4 => 1.0,
        6 => 2.0,
        8 => 3.0,
        count => {
            return Err(Error::input(format!(
                "ArduCopter has no frame with {count} rotors; give the vehicle 4, 6 or 8"
            )));
        }
    };
    // The inverse of its thrust curve, between MOT_SPIN_MIN and MOT_SPIN_MAX.
    let spin = (vehicle.hover_command() - 0.15) / 0.8;
    let mut all = Defaults::default();
    all.read(DEFAULTS)?;
    all.set("FRAME_CLASS", frame_class)?;
    all.set("MOT_THST_HOVER", (0.2 * spin + 0.8 * spin * spin).clamp(0.125, 0.6875))?;
    all.set("BATT_CAPACITY", (vehicle.battery.capacity_ah * 1000.0).round())?;
    // Its own limit is for three cells.
    all.set("BATT_LOW_VOLT", 3.5 * f64::from(vehicle.battery.cells))?;
    all.set("GPS1_DELAY_MS", vehicle.gps_latency().0.into())?;
    all.set_optional("GPS2_DELAY_MS", vehicle.gps_latency().0.into())?;
    // Older releases turn pressure into height with the barometer's own temperature, so it must be the air's.
    for name in ["SIM_TEMP_START", "SIM_TEMP_FLIGHT"] {
        all.set_optional(name, air_celsius(home.altitude_m))?;
    }
    all.set("SERIAL4_PROTOCOL", if has_second_gps { 5.0 } else { -1.0 })?;
    all.set("LOG_BACKEND_TYPE", f64::from(u8::from(*logs)))?;
    all.set("ARMING_CHECK", 1.0)?;
    let (mut all, required) = all.under_users(setting);
    if let (Some(checks), Some(skipped)) = (all.get("ARMING_CHECK"), all.get("ARMING_SKIPCHK")) {
        // Bit 0 is "all". As a negative number the mask fits the 16 bits that it has in 3.6.
        let checks = if checks as i32 & 1 == 1 { !1 } else { checks as i32 };
        all.set("ARMING_CHECK", f64::from(checks & !LOGGING_CHECK))?;
        all.set("ARMING_SKIPCHK", f64::from(skipped as i32 | LOGGING_CHECK))?;
    }
    Ok((all, required))
}
