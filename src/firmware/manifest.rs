//! A firmware's manifest: its sensors, modes and MAVLink dialect. `docs/porting.md` has the format.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;

use super::attach::HookSpec;
use crate::fault::{Instance, Sensor, SensorSet};
use crate::mode::Mode;
use crate::rulebook::{RuleText, Rulebook};
use crate::versioned::Format;
use crate::workload::{Dialect, Parameters};
use crate::{Error, Result};

const FORMAT: Format = Format { noun: "manifest", migrations: &[] };
const PRESETS: [(&str, &str); 3] = [
    ("ardupilot", include_str!("../../firmware-shims/ardupilot/dialect.toml")),
    ("px4", include_str!("../../firmware-shims/px4/dialect.toml")),
    ("plain", ""),
];

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Manifest {
    #[serde(rename = "version")]
    _version: i64,
    pub name: String,
    sensors: Option<BTreeMap<Sensor, u8>>,
    #[serde(default, deserialize_with = "dialect_over_preset")]
    pub mavlink: Dialect,
    #[serde(default)]
    pub parameters: Parameters,
    pub modes: Vec<Mode>,
    #[serde(default)]
    pub failure_handlers: Vec<String>,
    #[serde(default)]
    pub bugs: Vec<PlantedBug>,
    #[serde(default, deserialize_with = "rulebook")]
    pub promises: Rulebook,
    /// Only a shim's manifest has these.
    #[serde(default)]
    pub hooks: Vec<HookSpec>,
    /// What it adds to the firmware's hash. A shim's manifest is a part of Avis, and adds nothing.
    #[serde(skip)]
    pub identity: String,
}

/// A bug that was put in on purpose, as ground truth for comparing strategies.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct PlantedBug {
    pub name: String,
    /// The parameter that turns it off when it is 0.
    pub switch: String,
    #[serde(default)]
    pub summary: String,
}

impl Manifest {
    pub fn parse(text: &str) -> Result<Self> {
        let wrong = |error: toml::de::Error| Error::input(error.to_string().trim_end().to_owned());
        let version =
            text.parse::<toml::Table>().map_err(wrong)?.get("version").and_then(toml::Value::as_integer);
        let version = version.ok_or_else(|| {
            Error::input(format!("it has no version; start it with `version = {}`", FORMAT.version()))
        })?;
        let text = &FORMAT.upgrade(version, text.to_owned())?;
        let mut manifest: Self = toml::from_str(text).map_err(wrong)?;
        manifest.check()?;
        manifest.promises.locate("promises", text, "");
        manifest.promises.check()?;
        Ok(manifest)
    }

    /// The manifest of a family, whose promises have a file of their own.
    pub fn with_promises(text: &str, promises: &str) -> Result<Self> {
        Ok(Self { promises: Rulebook::parse(promises, "")?, ..Self::parse(text)? })
    }

    fn check(&self) -> Result<()> {
        if let Some((sensor, count)) =
            self.sensors.iter().flatten().find(|(_, count)| **count > Instance::LIMIT)
        {
            return Err(Error::input(format!(
                "`{sensor} = {count}` is too many; Avis takes up to {} of a sensor",
                Instance::LIMIT
            )));
        }
        let (mut names, mut numbers) = (BTreeSet::new(), BTreeSet::new());
        match self
            .modes
            .iter()
            .find(|mode| !(names.insert(mode.name.to_lowercase()) && numbers.insert(mode.number)))
        {
            Some(mode) => Err(Error::input(format!(
                "the mode `{}` repeats a name or a number; give each mode its own",
                mode.name
            ))),
            None => Ok(()),
        }
    }

    pub fn sensors(&self) -> Option<SensorSet> {
        self.sensors
            .as_ref()
            .map(|counts| SensorSet::new(Sensor::ALL.map(|sensor| counts.get(&sensor).copied().unwrap_or(0))))
    }
}

fn rulebook<'de, D: serde::Deserializer<'de>>(input: D) -> std::result::Result<Rulebook, D::Error> {
    Vec::<RuleText>::deserialize(input).map(Rulebook::of)
}

/// A `[mavlink]` table names a preset, and may replace any of its keys.
fn dialect_over_preset<'de, D: serde::Deserializer<'de>>(input: D) -> std::result::Result<Dialect, D::Error> {
    dialect(toml::Table::deserialize(input)?).map_err(serde::de::Error::custom)
}

fn dialect(mut own: toml::Table) -> std::result::Result<Dialect, String> {
    let name = own.remove("preset").unwrap_or("plain".into());
    let Some((_, text)) = PRESETS.iter().find(|(known, _)| name.as_str() == Some(known)) else {
        return Err(format!(
            "there is no preset {name}; choose {}",
            PRESETS.map(|(name, _)| name).join(", ")
        ));
    };
    let mut whole: toml::Table = text.parse().map_err(|error: toml::de::Error| error.to_string())?;
    whole.extend(own);
    whole.try_into().map_err(|error: toml::de::Error| error.message().to_owned())
}

/// The dialect of a family, by the name of its preset.
pub fn preset(name: &str) -> Result<Dialect> {
    dialect(toml::Table::from_iter([("preset".to_owned(), name.into())])).map_err(Error::internal)
}

#[cfg(test)]
mod tests {
    use super::*;

    const GOOD: &str = "version = 1\nname = 'x'\nmodes = [{ name = 'land', number = 9, role = 'land' }]\n[sensors]\ngyro = 2\n";

    #[test]
    fn sensors_that_are_left_out_are_none() {
        assert_eq!(Manifest::parse(GOOD).unwrap().sensors(), Some(SensorSet::new([2, 0, 0, 0, 0, 0])));
    }

    #[test]
    fn a_wrong_manifest_names_its_cause() {
        for (from, to, cause) in [
            ("version = 1", "version = 2", "upgrade Avis"),
            ("version = 1", "", "no version"),
            ("gyro = 2", "sonar = 2", "sonar"),
            ("gyro = 2", "gyro = 9", "too many"),
            ("[sensors]", "[mavlink]\npreset = 'inav'\n[sensors]", "ardupilot, px4, plain"),
            ("[sensors]", "[mavlink]\ntakes_nun = true\n[sensors]", "takes_nun"),
            ("role = 'land'", "role = 'dive'", "dive"),
            ("}]", "}, { name = 'other', number = 9 }]", "`other` repeats"),
        ] {
            let error = Manifest::parse(&GOOD.replace(from, to)).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
