//! Flags that several commands share.

use std::path::{Path, PathBuf};

use clap::ValueHint;

use crate::firmware::Firmware;
use crate::flight::Inputs;
use crate::monitor::MonitorKind;
use crate::physics::{Vehicle, World};
use crate::rulebook::Rulebook;
use crate::workload::{Home, Parameters, Workload};
use crate::{Result, text};

pub const FIRMWARE_HELP: &str = "A SITL executable, a shared library that calls libhinj, or a built-in: \
    `reference` (with planted bugs) or `reference-fixed`";

/// Everything of a flight but its workload and faults.
#[derive(Debug, Clone, Default, clap::Args)]
#[command(next_help_heading = "Flight")]
pub struct FlightArgs {
    #[arg(long, value_name = "F", help = FIRMWARE_HELP, value_hint = ValueHint::FilePath)]
    pub firmware: PathBuf,
    #[command(flatten)]
    pub inputs: InputArgs,
}

/// The same without the firmware.
#[derive(Debug, Clone, Default, clap::Args)]
#[command(next_help_heading = "Flight")]
pub struct InputArgs {
    /// Firmware parameters (.parm, .param, .params); repeat it, and the later file wins
    #[arg(long, value_name = "FILE")]
    pub params: Vec<PathBuf>,
    /// A fence to add to the workload
    #[arg(long, value_name = "FILE")]
    fence: Option<PathBuf>,
    /// Where the flight starts, in degrees and metres above sea level [default: the workload's home]
    #[arg(long, value_name = "LAT,LON,ALT", allow_hyphen_values = true)]
    home: Option<Home>,
    /// Mass, rotors, battery and sensor noise [default: derived from --params, or else the 3DR Iris]
    #[arg(long, value_name = "FILE")]
    vehicle: Option<PathBuf>,
    /// Wind and obstacles [default: calm and empty]
    #[arg(long, value_name = "FILE")]
    world: Option<PathBuf>,
    /// The rules that judge a flight: default, or paper for the state distance of the Avis paper
    #[arg(long, value_name = "RULES", default_value = "default")]
    monitor: MonitorKind,
    /// A file of your own rules; repeat it for more
    #[arg(long, value_name = "FILE")]
    rules: Vec<PathBuf>,
    /// Count a broken promise of the firmware as unsafe; `--targets all` implies it
    #[arg(long)]
    pub promises: bool,
    /// Do not watch this promise; `avis inspect` lists them. Repeat it for more
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    no_promise: Vec<String>,
    /// Seeds sensor noise, gusts and the search
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
}

impl FlightArgs {
    pub fn open(&self) -> Result<Firmware> {
        Firmware::open(&self.firmware)
    }

    /// The files that the flags name.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let InputArgs { fence, vehicle, world, params, rules, .. } = &self.inputs;
        [fence, vehicle, world]
            .into_iter()
            .flatten()
            .chain(params)
            .chain(rules)
            .chain([&self.firmware])
            .map(PathBuf::as_path)
    }

    /// Reads the files that the flags name.
    pub fn inputs_for(&self, firmware: &Firmware, workload: &str) -> Result<Inputs> {
        self.inputs.with_parameters(firmware, workload, read_parameters(&self.inputs.params)?)
    }
}

impl InputArgs {
    /// Reads the files that the flags name, but for those of parameters.
    pub fn with_parameters(
        &self,
        firmware: &Firmware,
        workload: &str,
        parameters: Parameters,
    ) -> Result<Inputs> {
        let mut workload = Workload::load_at(workload, self.home)?;
        if let Some(path) = &self.fence {
            workload = workload.with_fence(path)?;
        }
        let frame = || firmware.airframe(&parameters).ok().flatten().map(|airframe| airframe.rotors);
        let vehicle = match &self.vehicle {
            // A frame that Avis cannot fly is what the file is there to replace.
            Some(path) => parse(path, |text| Vehicle::parse_on_frame(text, frame()))?,
            None => firmware.vehicle_for(&parameters)?,
        };
        let world = self.world.as_deref().map_or(Ok(World::default()), |path| parse(path, World::parse))?;
        Ok(Inputs {
            workload,
            parameters,
            vehicle,
            world,
            seed: self.seed,
            monitor: self.monitor,
            promises: self.promises,
            promises_off: self.no_promise.clone(),
            rules: self.rules.iter().map(|path| Rulebook::read(path)).collect::<Result<_>>()?,
            ..Inputs::default()
        })
    }
}

/// The files' values, each file over the ones before it.
pub fn read_parameters(paths: &[PathBuf]) -> Result<Parameters> {
    let mut parameters = Parameters::default();
    for path in paths {
        parameters.merge(&Parameters::read(path)?);
    }
    Ok(parameters)
}

fn parse<T>(path: &Path, parser: impl FnOnce(&str) -> Result<T>) -> Result<T> {
    parser(&text::read(path)?).map_err(|error| error.within(path.display()))
}

/// The one workload of `fly` and `sweep`.
#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Flight")]
pub struct WorkloadArg {
    /// A built-in (box, manual-box, fence-box, takeoff-land), a workload file, a mission (.plan,
    /// .waypoints) or a Python file
    #[arg(long, value_name = "W", default_value = "box", value_hint = ValueHint::FilePath)]
    pub workload: String,
}
