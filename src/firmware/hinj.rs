//! Firmware that calls libhinj itself and has a manifest beside it, the reference firmware among them.

use std::path::Path;
use std::sync::Arc;

use avis_ffi::{Boot, Endpoint, Image};

use super::family::{Family, Found, Launch, Setting, load_error};
use super::link::{Joystick, Link, Senses, Wires};
use super::manifest::Manifest;
use crate::geo::Place;
use crate::physics::{Airframe, MOST_ROTORS};
use crate::time::Millis;
use crate::workload::{Parameters, Sticks};
use crate::{Error, Result};

const REFERENCE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/reference.so"));
const REFERENCE_MANIFEST: &str = include_str!("../../firmware-shims/reference/manifest.toml");
const REFERENCE_PROMISES: &str = include_str!("../../firmware-shims/reference/promises.toml");
const FIXED: &str = "reference-fixed";

struct Hinj {
    parameters: Parameters,
}

/// Whether the name is that of the reference firmware, with its bugs or without.
pub fn is_built_in(name: &Path) -> bool {
    name.as_os_str() == "reference" || name.as_os_str() == FIXED
}

pub(super) fn built_in(name: &Path) -> Result<(Arc<Image>, Found)> {
    let mut manifest = Manifest::with_promises(REFERENCE_MANIFEST, REFERENCE_PROMISES)?;
    if name.as_os_str() == FIXED {
        for bug in std::mem::take(&mut manifest.bugs) {
            manifest.parameters.set(&bug.switch, 0.0)?;
        }
    }
    Ok((Arc::new(Image::parse(REFERENCE.to_vec()).map_err(load_error)?), found(manifest)))
}

pub(super) fn recognise(image: &Arc<Image>, path: &Path) -> Option<Result<Found>> {
    let mut names = image.imports().chain(image.functions().map(|function| function.name.as_str()));
    names.any(|name| name.starts_with("hinj_step_v")).then(|| {
        // A library from a later libhinj is the first thing to tell of, before its manifest.
        avis_ffi::check_hinj_version(image).map_err(load_error)?;
        read_manifest(&path.with_extension("avis.toml")).map(found)
    })
}

fn read_manifest(path: &Path) -> Result<Manifest> {
    if !path.exists() {
        return Err(Error::input(format!(
            "it calls libhinj but has no manifest; write {} as docs/porting.md says",
            path.display()
        )));
    }
    let checked = |manifest: Manifest| match (manifest.sensors(), manifest.hooks.is_empty()) {
        (None, _) => Err(Error::input("it has no [sensors]; give the number of instances of each")),
        (_, false) => Err(Error::input("`hooks` are for Avis's own shims; leave them out")),
        _ => Ok(manifest),
    };
    let text = crate::text::read(path)?;
    Manifest::parse(&text)
        .and_then(checked)
        .map_err(|error| error.within(format_args!("manifest {}", path.display())))
}

fn found(mut manifest: Manifest) -> Found {
    // Of what it says rather than of its text, so that a new comment is the same firmware.
    let modes = serde_json::json!(manifest.modes);
    manifest.identity = format!("{modes}{}", serde_json::json!(manifest.parameters));
    Found {
        family: Box::new(Hinj { parameters: manifest.parameters.clone() }),
        version: None,
        manifest,
        shim: None,
    }
}

impl Family for Hinj {
    fn home(&self) -> Place {
        super::px4::HOME
    }

    fn launch(&self, Setting { vehicle, parameters, .. }: &Setting) -> Result<Launch> {
        let mut answers = Parameters::default();
        answers.set("HOVER_COMMAND", vehicle.hover_command())?;
        answers.set("BATTERY_CELLS", vehicle.battery.cells.into())?;
        answers.set("GPS_LATENCY_S", vehicle.gps_latency().seconds())?;
        answers.merge(&self.parameters);
        answers.merge(parameters);
        let boot =
            Boot { arguments: vec!["firmware".into()], endpoints: vec![Endpoint::Hinj], ..Boot::default() };
        Ok(Launch {
            boot,
            link: Box::new(HinjLink::default()),
            answers,
            parameters: parameters.clone(),
            required: Parameters::default(),
            notes: Vec::new(),
        })
    }

    fn log_extension(&self) -> Option<&'static str> {
        None
    }

    fn airframe(&self, _: &Parameters) -> Result<Option<Airframe>> {
        Ok(None)
    }
}

/// The firmware calls libhinj for its sensors and its motors, which leaves only the transmitter.
#[derive(Clone, Default)]
struct HinjLink(Joystick);

impl Link for HinjLink {
    fn feed(&mut self, _: Millis, _: &mut dyn Senses, _: &mut dyn Wires) {}

    fn collect(&mut self, _: &mut dyn Wires) -> Option<[f32; MOST_ROTORS]> {
        None
    }

    fn transmit(&mut self, sticks: &Sticks, wires: &mut dyn Wires) {
        self.0.transmit(sticks, wires);
    }

    fn duplicate(&self) -> Box<dyn Link> {
        Box::new(self.clone())
    }
}
