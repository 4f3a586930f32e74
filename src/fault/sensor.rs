//! The sensors of libhinj, and how many of each a firmware has.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{Target, targets};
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
        Target::from(self).name()
    }

    /// The name in a sentence.
    pub fn noun(self) -> &'static str {
        Target::from(self).noun()
    }

    /// Its number in libhinj, and its place in [`Sensor::ALL`].
    #[inline]
    pub(crate) fn number(self) -> usize {
        match self {
            Self::Gyro => 0,
            Self::Accel => 1,
            Self::Compass => 2,
            Self::Baro => 3,
            Self::Gps => 4,
            Self::Battery => 5,
        }
    }
}

impl From<Sensor> for Target {
    #[inline]
    fn from(sensor: Sensor) -> Self {
        Self(match sensor {
            Sensor::Gyro => &targets::gyro::TARGET,
            Sensor::Accel => &targets::accel::TARGET,
            Sensor::Compass => &targets::compass::TARGET,
            Sensor::Baro => &targets::baro::TARGET,
            Sensor::Gps => &targets::gps::TARGET,
            Sensor::Battery => &targets::battery::TARGET,
        })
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
        self.0[sensor.number()]
    }

    /// Every device, by sensor and then by instance.
    pub fn devices(self) -> impl Iterator<Item = (Sensor, Instance)> {
        Sensor::ALL.into_iter().flat_map(move |s| (0..self.count(s)).map(move |i| (s, Instance(i))))
    }

    pub(crate) fn include(&mut self, sensor: Sensor, instance: Instance) {
        let count = &mut self.0[sensor.number()];
        *count = (*count).max(instance.0 + 1);
    }
}
