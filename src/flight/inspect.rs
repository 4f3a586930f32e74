//! What Avis finds in a firmware, and what it misses.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use serde::Serialize;

use super::setup::Setup;
use super::{Departure, Flight, Inputs};
use crate::Result;
use crate::fault::{AnyManner, Sensor, Target};
use crate::firmware::{Firmware, Hook};
use crate::time::Millis;

/// Long enough for every firmware to have started all of its drivers.
const BOOT: Millis = Millis(20_000);

#[derive(Debug, Clone, Serialize)]
pub struct Inspection {
    name: String,
    family: String,
    version: Option<String>,
    sha256: String,
    /// The instances that it read while it booted.
    sensors: BTreeMap<Sensor, u8>,
    /// Every target that it offers with the default parameters, with the manners that it can have here.
    targets: BTreeMap<String, Vec<&'static str>>,
    /// What it lacks the means for.
    lacking: Vec<String>,
    modes: Vec<String>,
    promises: Vec<String>,
    hooks: Vec<Hook>,
    unserved_imports: Vec<String>,
    departures: Vec<Departure>,
    warnings: Vec<String>,
}

impl Firmware {
    /// Boots it to count its sensors.
    pub(crate) fn inspect(&self) -> Result<Inspection> {
        let setup = Arc::new(Setup::new(self.clone(), Inputs::default())?);
        let mut flight = Flight::start(&setup, setup.rules(&[]), 0, false)?;
        flight.run_until(BOOT);
        let mut warnings = setup.warnings.clone();
        if flight.is_over() {
            warnings.extend(match flight.finish() {
                Ok(outcome) => {
                    outcome.violation.map(|violation| format!("while it booted, it {}", violation.what))
                }
                Err(error) => Some(error.to_string()),
            });
        }
        let seen = flight.sensors_seen();
        let unread = Sensor::ALL.into_iter().filter(|&sensor| seen.count(sensor) == 0);
        warnings.extend(
            unread.map(|sensor| {
                format!("no reading of a {} reached Avis, so none can be failed", sensor.noun())
            }),
        );
        let catalogue = setup.catalogue(seen);
        let manners = |target: Target| {
            target.manners().filter(|&manner| !catalogue.lacks(target, manner)).map(AnyManner::name).collect()
        };
        Ok(Inspection {
            targets: catalogue.targets().map(|target| (target.name().into(), manners(target))).collect(),
            lacking: setup.lacking(&catalogue),
            name: self.name().into(),
            family: self.family().into(),
            version: self.version().map(Into::into),
            sha256: self.hash().into(),
            sensors: Sensor::ALL.map(|sensor| (sensor, seen.count(sensor))).into(),
            modes: self.modes().iter().map(|mode| mode.name.clone()).collect(),
            promises: setup.written.listed().map(|promise| promise.name.clone()).collect(),
            hooks: self.hooks().to_vec(),
            unserved_imports: self.program().unserved_imports(),
            departures: setup.departures()?,
            warnings,
        })
    }
}

impl fmt::Display for Inspection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sensors: Vec<String> =
            self.sensors.iter().map(|(sensor, count)| format!("{count} {sensor}")).collect();
        writeln!(f, "firmware  {}", self.name)?;
        writeln!(f, "family    {}", self.family)?;
        writeln!(f, "version   {}", self.version.as_deref().unwrap_or("not stated"))?;
        writeln!(f, "sha256    {}", self.sha256)?;
        writeln!(f, "sensors   {}", sensors.join(", "))?;
        writeln!(f, "targets   {}", Vec::from_iter(self.targets.keys().cloned()).join(", "))?;
        self.lacking.iter().try_for_each(|what| writeln!(f, "lacks     {what}"))?;
        writeln!(f, "modes     {}", self.modes.join(", "))?;
        if !self.promises.is_empty() {
            writeln!(f, "promises  {}", self.promises.join(", "))?;
        }
        if self.hooks.is_empty() {
            writeln!(f, "hooks     none needed: it calls libhinj itself")?;
        }
        for Hook { purpose, attached, functions, .. } in &self.hooks {
            writeln!(
                f,
                "{}   {purpose}: {}",
                if *attached { "hooked " } else { "missing" },
                functions.join(", ")
            )?;
        }
        match self.unserved_imports.as_slice() {
            [] => writeln!(f, "imports   Avis provides every library function that it calls")?,
            names => writeln!(
                f,
                "imports   not served, which matters only if they are called: {}",
                names.join(", ")
            )?,
        }
        self.departures.iter().try_for_each(|departure| writeln!(f, "setting   {departure}"))?;
        self.warnings.iter().try_for_each(|warning| writeln!(f, "warning   {warning}"))
    }
}
