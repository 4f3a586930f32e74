//! The sensors that can fail, and how many of each a firmware has.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// A type of sensor. The order is libhinj's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Sensor {
    Gyro,
    Accel,
    Compass,
    Baro,
    Gps,
    Battery,
}

/// The values of one reading as `libhinj/hinj.h` lays them out; the rest are zero.
pub type Reading = [f64; 6];

impl Sensor {
    pub const ALL: [Self; 6] = [Self::Gyro, Self::Accel, Self::Compass, Self::Baro, Self::Gps, Self::Battery];

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        ["gyro", "accel", "compass", "baro", "gps", "battery"][self as usize]
    }

    /// The name in a sentence.
    pub fn noun(self) -> &'static str {
        ["gyro", "accelerometer", "compass", "barometer", "GPS", "battery monitor"][self as usize]
    }
}

impl fmt::Display for Sensor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Sensor {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|sensor| sensor.name().eq_ignore_ascii_case(text)).ok_or_else(|| {
            Error::input(format!(
                "unknown sensor `{text}`; use one of {}",
                Self::ALL.map(Self::name).join(", ")
            ))
        })
    }
}

/// One device of a type. Instance 0 is the primary and the others are backups.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Instance(pub u8);

impl Instance {
    pub const PRIMARY: Self = Self(0);
    /// The most instances of one sensor that a firmware may have.
    pub(crate) const LIMIT: u8 = 8;
}

/// How many instances of each sensor a firmware reads.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SensorSet([u8; 6]);

impl SensorSet {
    /// The counts in the order of [`Sensor::ALL`].
    pub fn new(counts: [u8; 6]) -> Self {
        Self(counts)
    }

    pub fn count(&self, sensor: Sensor) -> u8 {
        self.0[sensor as usize]
    }

    /// Every device, by sensor and then by instance.
    pub fn devices(self) -> impl Iterator<Item = (Sensor, Instance)> {
        Sensor::ALL.into_iter().flat_map(move |s| (0..self.count(s)).map(move |i| (s, Instance(i))))
    }

    pub(crate) fn include(&mut self, sensor: Sensor, instance: Instance) {
        let count = &mut self.0[sensor as usize];
        *count = (*count).max(instance.0 + 1);
    }
}
