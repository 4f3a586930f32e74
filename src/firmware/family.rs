//! What each family of firmware provides: how to recognise a file, how to start it, and what its
//! parameters tell of the vehicle.

use avis_ffi::{Boot, Image};

use super::link::Link;
use super::manifest::Manifest;
use crate::Result;
use crate::geo::Place;
use crate::physics::{Airframe, Vehicle};
use crate::workload::{Dialect, Edition, Parameters};

/// What a family makes of a file that is one of its own.
pub(super) struct Found {
    pub family: Box<dyn Family>,
    pub version: Option<String>,
    pub manifest: Manifest,
    pub shim: Option<&'static [u8]>,
}

/// How the firmware of one family is started.
pub(super) trait Family: Send + Sync {
    /// Where a flight starts unless its workload says.
    fn home(&self) -> Place;
    fn launch(&self, setting: &Setting) -> Result<Launch>;
    /// The extension of its own log files.
    fn log_extension(&self) -> Option<&'static str>;
    /// The vehicle that a user's parameters describe, if they describe one.
    fn airframe(&self, parameters: &Parameters) -> Result<Option<Airframe>>;
}

/// What a firmware is started with.
pub struct Setting<'a> {
    pub vehicle: &'a Vehicle,
    pub home: Place,
    /// The user's and the workload's, without those that are set aside.
    pub parameters: Parameters,
    /// All of them, which tell what devices the real vehicle carries.
    pub given: Parameters,
    pub dialect: &'a Dialect,
    pub edition: Edition,
    /// Whether it is to write its own log.
    pub logs: bool,
    /// Avis leaves the firmware's safety settings as they are, in order to learn them.
    pub keeps_factory_safety: bool,
}

impl Setting<'_> {
    /// The value that the user gave a parameter under any of its names, even if it is set aside.
    pub(super) fn given(&self, name: &str) -> Option<f64> {
        self.dialect.renamed.find(name, |name| self.given.get(name))
    }

    /// The value that the user gave a parameter, if it is applied.
    pub(super) fn applied(&self, name: &str) -> Option<f64> {
        self.dialect.renamed.find(name, |name| self.parameters.get(name))
    }
}

/// A firmware's start: what its guest finds, and the link as it is at power-on.
pub struct Launch {
    pub boot: Boot,
    pub link: Box<dyn Link>,
    /// The answers to `hinj_parameter`.
    pub answers: Parameters,
    /// All that it boots with, Avis's and the user's, under every name.
    pub parameters: Parameters,
    /// Those of Avis's own parameters that it must have.
    pub required: Parameters,
    /// What the user should know of it.
    pub notes: Vec<String>,
}

/// The runs of text among an image's constants. One may start with the last bytes of another constant.
pub(super) fn strings(image: &Image) -> impl Iterator<Item = &str> {
    image
        .constants()
        .split(|byte| !(b' '..=b'~').contains(byte))
        .filter_map(|bytes| std::str::from_utf8(bytes).ok())
}

/// A file that cannot be loaded is the user's to mend, and a host that refuses memory is not.
pub(super) fn load_error(error: avis_ffi::Error) -> crate::Error {
    match error {
        avis_ffi::Error::Program(text) => crate::Error::Input(text),
        avis_ffi::Error::Host(text) => crate::Error::Internal(text),
    }
}

/// The note for a vehicle whose rotors are not those of the frame that the parameters choose.
pub(super) fn frame_disagreement(frame: &str, vehicle: &Vehicle) -> String {
    format!(
        "The parameters choose a {frame}, but the vehicle `{}` has {} rotors in another layout, and the vehicle \
         wins. Leave `rotors` out of the vehicle file to fly that frame.",
        vehicle.name,
        vehicle.rotors.len()
    )
}
