//! ArduCopter's SITL executable, from 3.6 on.

mod airframe;
mod frames;
mod link;
mod parameters;
mod ublox;

use std::path::Path;
use std::sync::Arc;

use avis_ffi::{Boot, Image};

use self::link::GazeboLink;
use self::parameters::Devices;
use super::family::{Family, Found, Launch, Setting, strings};
use super::link::Receivers;
use super::manifest::{Manifest, preset};
use crate::geo::Place;
use crate::physics::Airframe;
use crate::workload::{Edition, Parameters};
use crate::{Error, Result};

const SHIM: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/ardupilot.so"));
const PROMISES: &str = include_str!("../../../firmware-shims/ardupilot/promises.toml");
const MANIFEST: &str = include_str!("../../../firmware-shims/ardupilot/manifest.toml");
const DEFAULTS_FILE: &str = "defaults.parm";
const SIMULATED_AHRS: f64 = 10.0;
const VEHICLES: [&str; 7] =
    ["ArduCopter", "APM:Copter", "ArduPlane", "ArduRover", "ArduSub", "AntennaTracker", "Blimp"];

struct ArduCopter {
    /// The options that name the first and the second GPS's port.
    gps_options: [&'static str; 2],
    /// It sends every step to a viewer unless it is told not to.
    feeds_viewer: bool,
    /// It will not arm without a log, even if it is told to write none.
    insists_on_logging: bool,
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
    let mut manifest = Manifest::with_promises(MANIFEST, PROMISES)?;
    manifest.mavlink = manifest.mavlink.for_version(major, minor);
    let gps_options = if has_string("serial3") { ["--serial3", "--serial4"] } else { ["--uartB", "--uartE"] };
    Ok(Found {
        family: Box::new(ArduCopter {
            gps_options,
            feeds_viewer: has_string("disable-fgview"),
            insists_on_logging: major < 4,
        }),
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
        let (devices, mut notes) = (Devices::new(setting), Vec::new());
        let frame = parameters::frame(setting, &mut notes)?;
        let (mut parameters, required) = parameters::parameters(setting, &frame, &devices)?;
        if self.insists_on_logging && !setting.keeps_factory_safety {
            parameters::skip_logging_check(&mut parameters)?;
        }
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
        let link = GazeboLink::new(
            Receivers::new(setting.vehicle, devices.has_second_gps),
            devices.lowest_throttle_us,
        );
        let files = vec![(DEFAULTS_FILE.into(), defaults.into())];
        let boot = Boot { arguments, files, endpoints: link.endpoints(), ..Boot::default() };
        let mut answers = Parameters::default();
        answers.set("IMU_SAMPLES", devices.imu_samples.unwrap_or(0.0))?;
        // The simulated AHRS reads the simulator's attitude in every loop.
        let needs_simulator = setting.applied("AHRS_EKF_TYPE") == Some(SIMULATED_AHRS);
        answers.set("BYPASS_SIMULATOR", f64::from(u8::from(!needs_simulator)))?;
        Ok(Launch { boot, link: Box::new(link), answers, parameters, required, notes })
    }

    fn log_extension(&self) -> Option<&'static str> {
        Some("BIN")
    }

    fn airframe(&self, parameters: &Parameters) -> Result<Option<Airframe>> {
        airframe(parameters)
    }
}

pub(super) fn airframe(parameters: &Parameters) -> Result<Option<Airframe>> {
    airframe::airframe(parameters, &preset("ardupilot")?.in_edition(Edition::DerivedVehicle))
}
