//! PX4's SITL executable. It is started from its own prompt, with no shell and no source tree,
//! and each decision follows from the commands and parameters that the release has.

mod airframe;
mod link;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use avis_ffi::{Boot, Image};

use self::link::HilLink;
use super::defaults::Defaults;
use super::family::{Family, Found, Launch, Setting, frame_disagreement, strings};
use super::link::Receivers;
use super::manifest::{Manifest, preset};
use crate::geo::Place;
use crate::physics::{Airframe, Turn, Vehicle, layouts_agree};
use crate::workload::{Edition, Parameters};
use crate::{Error, Result};

const SHIM: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/px4.so"));
const PROMISES: &str = include_str!("../../../firmware-shims/px4/promises.toml");
const MANIFEST: &str = include_str!("../../../firmware-shims/px4/manifest.toml");
const DEFAULTS: &str = include_str!("../../../firmware-shims/px4/defaults.parm");
const WITH_INSTANCES: &str = include_str!("../../../firmware-shims/px4/instances.parm");
const WITH_DRIVERS: &str = include_str!("../../../firmware-shims/px4/drivers.parm");
const WITH_RECEIVER: &str = include_str!("../../../firmware-shims/px4/receiver.parm");
const START: &str = include_str!("../../../firmware-shims/px4/start.txt");

pub const HOME: Place = Place { latitude_deg: 47.397742, longitude_deg: 8.545594, altitude_m: 488.0 };

struct Px4 {
    commands: BTreeSet<String>,
    /// Its simulator link takes each IMU and compass by a number of its own.
    link_has_instances: bool,
}

pub(super) fn recognise(image: &Arc<Image>, _: &Path) -> Option<Result<Found>> {
    strings(image).any(|text| text.contains("PX4_SITL")).then(|| found(image))
}

fn found(image: &Image) -> Result<Found> {
    let commands: BTreeSet<String> = image
        .functions()
        .filter_map(|function| Some(function.name.strip_suffix("_main")?.to_owned()))
        .collect();
    if !image.is_stripped() {
        for needed in [&["simulator_mavlink", "simulator"][..], &["mc_pos_control"], &["ekf2"], &["mavlink"]]
        {
            if !needed.iter().any(|&command| commands.contains(command)) {
                return Err(Error::input(format!(
                    "this PX4 lacks the module `{}`; pass a default SITL build",
                    needed[0]
                )));
            }
        }
        if !image.functions().any(|function| function.name.starts_with("LockstepScheduler::")) {
            return Err(Error::input("this PX4 was built without lock step; pass a default SITL build"));
        }
    }
    let link_has_instances = strings(image).any(|text| text.contains("simulated gyroscope"));
    // A source tree without tags gives itself the version 0.0.0.
    let version =
        image.first_text_in("px4_firmware_version").map(|text| text.trim_start_matches('v').to_owned());
    let family = Box::new(Px4 { commands, link_has_instances });
    Ok(Found { family, version, manifest: Manifest::with_promises(MANIFEST, PROMISES)?, shim: Some(SHIM) })
}

impl Px4 {
    fn has_drivers(&self) -> bool {
        self.commands.contains("gyrosim")
    }

    fn takes_receiver(&self) -> bool {
        self.commands.contains("manual_control")
    }

    fn parameters(&self, setting: &Setting) -> Result<(Parameters, Parameters)> {
        let vehicle = setting.vehicle;
        let mut all = Defaults::default();
        all.read(DEFAULTS)?;
        all.read(if self.has_drivers() { WITH_DRIVERS } else { WITH_INSTANCES })?;
        if self.takes_receiver() {
            all.read(WITH_RECEIVER)?;
        }
        if !self.link_has_instances {
            all.set_optional("EKF2_MULTI_IMU", 0.0)?;
            all.set_optional("SENS_IMU_MODE", 1.0)?;
        }
        // Where nothing simulates the power supply, its check must be off. Later releases turn the
        // battery's failsafes off with it, so it stays on wherever it can.
        if !self.has_drivers() && !self.commands.contains("system_power_simulator") {
            all.set("CBRK_SUPPLY_CHK", 894_281.0)?;
        }
        let model_factor = setting.applied("THR_MDL_FAC").unwrap_or(0.0);
        all.set("MPC_THR_HOVER", airframe::thrust(vehicle.hover_command(), model_factor))?;
        if !self.commands.contains("mixer") {
            all.set("CA_ROTOR_COUNT", vehicle.rotors.len() as f64)?;
            for (index, rotor) in vehicle.rotors.iter().enumerate() {
                let turn = if rotor.turns == Turn::Clockwise { -1.0 } else { 1.0 };
                all.set(&format!("CA_ROTOR{index}_PX"), rotor.position_m[0])?;
                all.set(&format!("CA_ROTOR{index}_PY"), rotor.position_m[1])?;
                all.set(&format!("CA_ROTOR{index}_KM"), turn * vehicle.motor.torque_per_thrust_m)?;
                all.set(&format!("PWM_MAIN_FUNC{}", index + 1), 101.0 + index as f64)?;
            }
        }
        all.set("BAT1_N_CELLS", vehicle.battery.cells.into())?;
        all.set("BAT1_CAPACITY", (vehicle.battery.capacity_ah * 1000.0).round())?;
        all.set("SENS_GPS0_DELAY", vehicle.gps_latency().0.into())?;
        all.set_optional("SENS_GPS1_DELAY", vehicle.gps_latency().0.into())?;
        Ok(all.under_users(setting))
    }

    /// What is typed at its prompt.
    fn script(&self, setting: &Setting, parameters: &Parameters) -> String {
        let mut script = String::new();
        for line in START.lines() {
            match line.split(' ').next().unwrap_or_default() {
                "parameters" => script
                    .extend(parameters.iter().map(|(name, value)| format!("param set {name} {value}\n"))),
                "logger" if !setting.logs => {}
                "simulator" if self.has_drivers() => {
                    script += &format!("{}\n", line.replace("start", "start -s"))
                }
                "pwm_out_sim" if self.has_drivers() => script += "pwm_out_sim start\n",
                command if self.commands.contains(command) => script += &format!("{line}\n"),
                _ => {}
            }
        }
        script
    }

    /// The mixer of the releases that have no control allocator.
    fn mixer(&self, vehicle: &Vehicle) -> Result<String> {
        let geometry = match vehicle.rotors.len() {
            4 => "4w",
            6 => "6x",
            8 => "8x",
            _ if !self.commands.contains("mixer") => "",
            count => {
                return Err(Error::input(format!(
                    "this PX4 has no mixer for {count} rotors; give the vehicle 4, 6 or 8"
                )));
            }
        };
        Ok(format!("R: {geometry} 10000 10000 10000 0\n"))
    }
}

impl Family for Px4 {
    fn home(&self) -> Place {
        HOME
    }

    fn launch(&self, setting: &Setting) -> Result<Launch> {
        let receivers = Receivers::new(setting.vehicle, has_second_gps(setting) && self.link_has_instances);
        let (parameters, required) = self.parameters(setting)?;
        let boot = Boot {
            // Under any other name it acts as a client of itself.
            arguments: ["px4", "-s", "etc/empty"].map(str::to_owned).to_vec(),
            files: vec![
                ("etc/empty".into(), Vec::new()),
                ("etc/frame.mix".into(), self.mixer(setting.vehicle)?.into()),
            ],
            input: self.script(setting, &parameters).into(),
            endpoints: link::ENDPOINTS.to_vec(),
            ..Boot::default()
        };
        let mut answers = Parameters::default();
        answers.set("LINK_INSTANCES", f64::from(u8::from(self.link_has_instances)))?;
        Ok(Launch {
            boot,
            link: Box::new(HilLink::new(
                setting.vehicle,
                receivers,
                self.link_has_instances,
                self.takes_receiver(),
            )),
            answers,
            parameters,
            required,
            notes: Vec::from_iter(disagreement(setting)),
        })
    }

    fn log_extension(&self) -> Option<&'static str> {
        Some("ulg")
    }

    fn airframe(&self, parameters: &Parameters) -> Result<Option<Airframe>> {
        airframe(parameters)
    }
}

pub(super) fn airframe(parameters: &Parameters) -> Result<Option<Airframe>> {
    airframe::airframe(parameters, &preset("px4")?)
}

/// A receiver needs a port. Blending says nothing, for the factory turns it on; it used to be how
/// Avis was asked for a second receiver, and stored flights keep theirs.
fn has_second_gps(setting: &Setting) -> bool {
    let is_set = |name: &str| setting.given(name).is_some_and(|value| value > 0.0);
    match setting.edition {
        Edition::FixedVehicle => is_set("SENS_GPS_MASK"),
        Edition::DerivedVehicle => is_set("GPS_2_CONFIG") || is_set("SENS_GPS_PRIME"),
    }
}

fn disagreement(setting: &Setting) -> Option<String> {
    let frame = match airframe::rotors(|name| setting.given(name)).transpose()? {
        Ok(rotors) if layouts_agree(&rotors, &setting.vehicle.rotors) => return None,
        Ok(rotors) => format!("frame with {} rotors", rotors.len()),
        Err(_) => "frame that Avis cannot fly".into(),
    };
    Some(frame_disagreement(&frame, setting.vehicle))
}
