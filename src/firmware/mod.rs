//! A firmware's file, and what its family needs in order to fly: a shim, a boot and a simulator link.

mod ardupilot;
mod attach;
mod defaults;
mod family;
mod hinj;
mod link;
mod manifest;
mod px4;

use std::io::Read;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use avis_ffi::{Boot, Guest, Image, Program};
use sha2::{Digest, Sha256};

pub use attach::Hook;
use family::{Found, load_error};
pub use family::{Launch, Setting};
pub use hinj::is_built_in;
pub use link::{Link, MAVLINK_PORT, Motion, Receivers, Reception, Senses, Wires};
pub use manifest::PlantedBug;
#[cfg(any(fuzzing, test))]
pub use manifest::{Manifest, preset};

use crate::coverage::Functions;
use crate::fault::SensorSet;
use crate::geo::Place;
use crate::mode::Mode;
use crate::physics::{Airframe, Vehicle};
use crate::rulebook::Rulebook;
use crate::workload::{Dialect, Parameters};
use crate::{Error, Result};

/// Far above a PX4 with debug information.
const LARGEST_FILE_BYTES: u64 = 2 << 30;

/// A firmware that is ready to fly. Clones share the file.
#[derive(Clone)]
pub struct Firmware(Arc<Parts>);

struct Parts {
    name: String,
    hash: String,
    program: Program,
    hooks: Vec<Hook>,
    found: Found,
    functions: OnceLock<Functions>,
}

impl Firmware {
    /// Opens a SITL executable or a libhinj firmware by its path, or `reference` or `reference-fixed`.
    pub fn open(name_or_path: impl AsRef<Path>) -> Result<Self> {
        let path = name_or_path.as_ref();
        Self::read(path).map_err(|error| error.within(format_args!("firmware {}", path.display())))
    }

    fn read(path: &Path) -> Result<Self> {
        let (image, found) = if is_built_in(path) { hinj::built_in(path) } else { recognise(path) }?;
        let hash =
            Sha256::new().chain_update(image.bytes()).chain_update(&found.manifest.identity).finalize();
        let mut program = Program::new(image.clone()).map_err(load_error)?;
        let (attachments, hooks) = attach::choose(&image, &found.manifest.hooks)?;
        if let Some(shim) = found.shim {
            program =
                program.with_shim(Arc::new(Image::parse(shim.to_vec()).map_err(load_error)?), attachments);
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let hash = hash.iter().map(|byte| format!("{byte:02x}")).collect();
        Ok(Self(Arc::new(Parts { name, hash, program, hooks, found, functions: OnceLock::new() })))
    }

    /// The name of its file.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The SHA-256 of its file, followed by its manifest where that is the user's.
    pub fn hash(&self) -> &str {
        &self.0.hash
    }

    /// The bugs that its manifest says were put in on purpose.
    pub fn planted_bugs(&self) -> &[PlantedBug] {
        &self.0.found.manifest.bugs
    }

    /// The vehicle that a parameter dump describes, or the Iris if it describes none.
    pub fn vehicle_for(&self, parameters: &Parameters) -> Result<Vehicle> {
        self.airframe(parameters)?.map_or_else(|| Ok(Vehicle::iris()), |airframe| airframe.vehicle())
    }

    pub(crate) fn airframe(&self, parameters: &Parameters) -> Result<Option<Airframe>> {
        self.0.found.family.airframe(parameters)
    }

    pub(crate) fn family(&self) -> &str {
        &self.0.found.manifest.name
    }

    pub(crate) fn version(&self) -> Option<&str> {
        self.0.found.version.as_deref()
    }

    pub(crate) fn modes(&self) -> &[Mode] {
        &self.0.found.manifest.modes
    }

    pub(crate) fn dialect(&self) -> &Dialect {
        &self.0.found.manifest.mavlink
    }

    pub(crate) fn promises(&self) -> &Rulebook {
        &self.0.found.manifest.promises
    }

    pub(crate) fn hooks(&self) -> &[Hook] {
        &self.0.hooks
    }

    /// The sensors that its manifest promises, if it is the user's.
    pub(crate) fn declared_sensors(&self) -> Option<SensorSet> {
        self.0.found.manifest.sensors()
    }

    /// A shim has no battery of its own to read, so the vehicle's is put in its readings.
    pub(crate) fn has_shim(&self) -> bool {
        self.0.found.shim.is_some()
    }

    pub(crate) fn image(&self) -> &Image {
        self.0.program.firmware()
    }

    pub(crate) fn functions(&self) -> &Functions {
        self.0.functions.get_or_init(|| Functions::of(self.image()))
    }

    /// The names of the functions that run only when something has failed. `*` stands for any text.
    pub(crate) fn failure_handlers(&self) -> &[String] {
        &self.0.found.manifest.failure_handlers
    }

    pub(crate) fn program(&self) -> &Program {
        &self.0.program
    }

    /// A private copy of it, at power-on.
    pub(crate) fn guest(&self, boot: Boot) -> Result<Guest> {
        Guest::new(&self.0.program, boot)
            .map_err(|error| load_error(error).within(format_args!("firmware {}", self.name())))
    }

    pub(crate) fn home(&self) -> Place {
        self.0.found.family.home()
    }

    pub(crate) fn launch(&self, setting: &Setting) -> Result<Launch> {
        self.0.found.family.launch(setting)
    }

    pub(crate) fn log_extension(&self) -> Option<&'static str> {
        self.0.found.family.log_extension()
    }
}

impl std::fmt::Debug for Firmware {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Firmware").field("name", &self.name()).field("hash", &self.hash()).finish()
    }
}

/// What parameters describe, by the first family that makes a vehicle of them. No two families name one alike.
pub fn airframe_of_any_family(parameters: &Parameters) -> Result<Option<Airframe>> {
    let mut readings = [ardupilot::airframe, px4::airframe].into_iter().map(|read| read(parameters));
    readings.find_map(Result::transpose).transpose()
}

/// Reads a file, and finds the family that it belongs to.
fn recognise(path: &Path) -> Result<(Arc<Image>, Found)> {
    let image = Arc::new(Image::parse(read_file(path)?).map_err(load_error)?);
    let mut families = [hinj::recognise, ardupilot::recognise, px4::recognise].into_iter();
    let found = families.find_map(|recognise| recognise(&image, path)).ok_or_else(|| {
        Error::input("it is neither ArduCopter nor PX4, and it does not call libhinj; pass a SITL executable")
    })??;
    Ok((image, found))
}

fn read_file(path: &Path) -> Result<Vec<u8>> {
    let remedy = "pass the path of a SITL executable, or `reference` or `reference-fixed`";
    let unreadable = |error: std::io::Error| Error::input(format!("cannot read it: {error}; {remedy}"));
    let metadata = std::fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() || metadata.len() > LARGEST_FILE_BYTES {
        return Err(Error::input(format!(
            "it is not a file of at most {} GB; {remedy}",
            LARGEST_FILE_BYTES >> 30
        )));
    }
    let mut bytes = Vec::new();
    std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes)).map_err(unreadable)?;
    Ok(bytes)
}
