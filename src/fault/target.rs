//! A target: something that can fail or be acted on. Each is defined in a file of `targets/`.

use std::cmp::Ordering;
use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::excuse::ExcuseDef;
use super::manner::{AnyManner, MannerDef};
use super::readings::Values;
use super::{Instance, Sensor, targets};
use crate::{Error, Result};

/// All that Avis knows of a target, whatever the firmware and the vehicle.
pub struct TargetDef {
    /// On the command line and in every stored file.
    pub name: &'static str,
    /// In a sentence, without an article.
    pub noun: &'static str,
    pub place: Place,
    pub instances: Instances,
    pub values: Values,
    pub manners: &'static [TargetManner],
    /// When harm that follows its events is not the firmware's fault.
    pub excuses: &'static [ExcuseDef],
}

/// Where a target's events enter a flight.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// What the firmware reads of a sensor.
    Reading,
    /// What passes between the vehicle and the ground.
    Link,
    /// The vehicle itself.
    Body,
    /// What the operator does.
    Pilot,
}

/// What a target's instances are to each other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Instances {
    /// Instance 0 is the primary, and the others are backups that can stand in for it.
    Redundant,
    /// Each has a job of its own, as rotors do.
    Distinct,
    /// There is only one, and a spec leaves its number out.
    Single,
}

/// A manner as one target has it.
pub struct TargetManner {
    pub manner: &'static MannerDef,
    /// The size when none is given: that of a fault seen in the field.
    pub size: f64,
    pub unit: &'static str,
    /// The sizes that make sense for the target, where the manner allows more.
    pub sizes: RangeInclusive<f64>,
    /// Whether users meet it often enough for a search to try it unasked.
    pub is_common: bool,
}

impl TargetManner {
    /// One that takes no size.
    pub const fn plain(manner: &'static MannerDef) -> Self {
        Self::sized(manner, 0.0, "")
    }

    pub const fn sized(manner: &'static MannerDef, size: f64, unit: &'static str) -> Self {
        Self { manner, size, unit, sizes: f64::MIN..=f64::MAX, is_common: false }
    }

    pub const fn common(self) -> Self {
        Self { is_common: true, ..self }
    }
}

/// Something that can fail or be acted on, such as the gyros. It is stored by its name.
#[derive(Clone, Copy)]
pub struct Target(pub(crate) &'static TargetDef);

impl Target {
    /// Every target that Avis knows, whether or not an experiment has it.
    pub(crate) fn all() -> impl Iterator<Item = Self> + Clone {
        targets::ALL.iter().copied().map(Self)
    }

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        self.0.name
    }

    /// The name in a sentence.
    pub fn noun(self) -> &'static str {
        self.0.noun
    }

    pub fn place(self) -> Place {
        self.0.place
    }

    /// The sensor of libhinj that it is, if any.
    pub fn sensor(self) -> Option<Sensor> {
        Sensor::ALL.into_iter().find(|&sensor| Self::from(sensor) == self)
    }

    pub(crate) fn instances(self) -> Instances {
        self.0.instances
    }

    pub(crate) fn manners(self) -> impl Iterator<Item = AnyManner> {
        self.0.manners.iter().map(|own| AnyManner(own.manner))
    }

    pub(super) fn manner(self, manner: AnyManner) -> Option<&'static TargetManner> {
        self.0.manners.iter().find(|own| AnyManner(own.manner) == manner)
    }

    /// One instance as a spec names it: `gyro:0`, or the bare name of a single one.
    pub(crate) fn device(self, Instance(index): Instance) -> String {
        match self.instances() {
            Instances::Redundant | Instances::Distinct => format!("{self}:{index}"),
            Instances::Single => self.to_string(),
        }
    }
}

impl PartialEq for Target {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Target {}

impl Ord for Target {
    /// The sensors in libhinj's order and then the others by name, so that a new target moves none.
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |target: &Self| (target.sensor().map_or(usize::MAX, Sensor::number), target.name());
        if self == other { Ordering::Equal } else { key(self).cmp(&key(other)) }
    }
}

impl PartialOrd for Target {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl fmt::Debug for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Target {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::all().find(|target| target.name().eq_ignore_ascii_case(text)).ok_or_else(|| {
            let names = Vec::from_iter(Self::all().map(Self::name)).join(", ");
            Error::input(format!("unknown sensor `{text}`; use one of the targets {names}"))
        })
    }
}

impl Serialize for Target {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl<'de> Deserialize<'de> for Target {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}
