//! A firmware's file, and what its family needs in order to fly: a shim, a boot and a simulator link.

mod ardupilot;
mod attach;
mod defaults;
mod hinj;
mod link;
mod manifest;
mod px4;

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use avis_ffi::{Boot, Guest, Image, Program};
use sha2::{Digest, Sha256};

pub use attach::Hook;
pub use hinj::is_built_in;
pub use link::{Link, MAVLINK_PORT, Motion, Senses, Wires};
#[cfg(any(fuzzing, test))]
pub use manifest::preset;
pub use manifest::{Manifest, PlantedBug};

use crate::fault::SensorSet;
use crate::geo::Place;
use crate::mode::Mode;
use crate::physics::Vehicle;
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
}

/// What a family makes of a file that is one of its own.
struct Found {
    family: Box<dyn Family>,
    version: Option<String>,
    manifest: Manifest,
    shim: Option<&'static [u8]>,
}

/// How the firmware of one family is started.
trait Family: Send + Sync {
    /// Where a flight starts unless its workload says.
    fn home(&self) -> Place;
    fn launch(&self, setting: &Setting) -> Result<Launch>;
    /// The extension of its own log files.
    fn log_extension(&self) -> Option<&'static str>;
}

/// What a firmware is started with.
pub struct Setting<'a> {
    pub vehicle: &'a Vehicle,
    pub home: Place,
    /// The user's and the workload's.
    pub parameters: Parameters,
    pub dialect: &'a Dialect,
    /// Whether it is to write its own log.
    pub logs: bool,
    /// Avis leaves the firmware's safety settings as they are, in order to learn them.
    pub keeps_factory_safety: bool,
}

/// A firmware's start: what its guest finds, and the link as it is at power-on.
pub struct Launch {
    pub boot: Boot,
    pub link: Link,
    /// The answers to `hinj_parameter`.
    pub answers: Parameters,
    /// All that it boots with, Avis's and the user's, under every name.
    pub parameters: Parameters,
    /// Those of Avis's own parameters that it must have.
    pub required: Parameters,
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
        Ok(Self(Arc::new(Parts { name, hash, program, hooks, found })))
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

/// A file that cannot be loaded is the user's to mend, and a host that refuses memory is not.
fn load_error(error: avis_ffi::Error) -> Error {
    match error {
        avis_ffi::Error::Program(text) => Error::Input(text),
        avis_ffi::Error::Host(text) => Error::Internal(text),
    }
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

/// The runs of text among an image's constants. One may start with the last bytes of another constant.
fn strings(image: &Image) -> impl Iterator<Item = &str> {
    image
        .constants()
        .split(|byte| !(b' '..=b'~').contains(byte))
        .filter_map(|bytes| std::str::from_utf8(bytes).ok())
}
