//! The manners in which a target can fail. Those that many targets share are defined here, and
//! one that only a single target has is defined in that target's file.

use std::cmp::Ordering;
use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::readings::{self, Alter};
use super::{Sensor, Target};
use crate::{Error, Result};

pub const LARGEST_SIZE: f64 = 1e6;

/// What a manner means for every target that has it.
pub struct MannerDef {
    /// No two manners share one.
    pub name: &'static str,
    /// What follows the colon.
    pub argument: Argument,
    /// Whether `axis=` can limit it, on a target that has axes.
    pub takes_axis: bool,
    /// After the target's noun: "the gyro sticks", and "the gyro stuck".
    pub does: &'static str,
    pub did: &'static str,
    /// What it does to values that pass the injector. Without it, the flight asks whether the
    /// event is in force and acts by itself.
    pub alter: Option<Alter>,
    /// Whether `alter` looks at the time of the event's start, and not only at the reads since.
    pub counts_from_start: bool,
}

pub enum Argument {
    Nothing,
    Size(RangeInclusive<f64>),
    /// A size in seconds, which may be written with a unit.
    Time(RangeInclusive<f64>),
    /// As `Time`, and the event ends after it.
    Duration,
    /// One of the words that the experiment's catalogue lists.
    Word,
}

impl MannerDef {
    /// A manner without an argument, on which the flight acts by itself.
    pub const fn new(name: &'static str, does: &'static str, did: &'static str) -> Self {
        let argument = Argument::Nothing;
        Self { name, argument, takes_axis: false, does, did, alter: None, counts_from_start: false }
    }

    const fn lie(self, argument: Argument, alter: Alter) -> Self {
        Self { argument, takes_axis: true, alter: Some(alter), ..self }
    }
}

const ANY_SIZE: Argument = Argument::Size(-LARGEST_SIZE..=LARGEST_SIZE);

pub static CLEAN: MannerDef =
    MannerDef { alter: Some(readings::silence), ..MannerDef::new("clean", "fails", "failed") };
pub static STUCK: MannerDef =
    MannerDef::new("stuck", "sticks", "stuck").lie(Argument::Nothing, readings::stick);
pub static BIAS: MannerDef =
    MannerDef::new("bias", "takes a bias", "took on a bias").lie(ANY_SIZE, readings::bias);
pub static DRIFT: MannerDef = MannerDef {
    counts_from_start: true,
    ..MannerDef::new("drift", "drifts", "began to drift").lie(ANY_SIZE, readings::drift)
};
pub static SCALE: MannerDef =
    MannerDef::new("scale", "goes out of scale", "went off scale").lie(ANY_SIZE, readings::scale);
pub static NOISE: MannerDef = MannerDef::new("noise", "turns noisy", "turned noisy")
    .lie(Argument::Size(0.0..=LARGEST_SIZE), readings::noise);
pub static SPIKE: MannerDef =
    MannerDef::new("spike", "spikes", "began to spike").lie(ANY_SIZE, readings::spike);
pub static DELAY: MannerDef =
    MannerDef::new("delay", "lags", "fell behind").lie(Argument::Time(0.001..=60.0), readings::delay);
pub static DROPOUT: MannerDef = MannerDef {
    argument: Argument::Duration,
    alter: Some(readings::silence),
    ..MannerDef::new("dropout", "drops out", "dropped out")
};

/// What a failing sensor does.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Manner {
    /// Stops answering.
    #[default]
    Clean,
    /// Repeats the first reading of the fault.
    Stuck,
    /// Is off by the size.
    Bias,
    /// Is off by the size more every second.
    Drift,
    /// Is multiplied by the size.
    Scale,
    /// Has added noise, with the size as its deviation.
    Noise,
    /// Is off by the size in one reading of every second.
    Spike,
    /// Is late by the size in seconds.
    Delay,
    /// Stops answering for the size in seconds, and recovers.
    Dropout,
    /// A manner that a target has of its own. Its [`Kind`](super::Kind) prints the name, and none
    /// can be made from this variant: that gives the clean failure.
    Other,
}

impl Manner {
    pub const ALL: [Self; 9] = [
        Self::Clean,
        Self::Stuck,
        Self::Bias,
        Self::Drift,
        Self::Scale,
        Self::Noise,
        Self::Spike,
        Self::Delay,
        Self::Dropout,
    ];

    pub fn name(self) -> &'static str {
        self.general().map_or("other", AnyManner::name)
    }

    /// Whether it makes sense for the sensor. A position or a pressure has no zero to scale from.
    pub fn suits(self, sensor: Sensor) -> bool {
        self.general().is_some_and(|manner| Target::from(sensor).manner(manner).is_some())
    }

    pub(super) fn general(self) -> Option<AnyManner> {
        Some(AnyManner(match self {
            Self::Clean => &CLEAN,
            Self::Stuck => &STUCK,
            Self::Bias => &BIAS,
            Self::Drift => &DRIFT,
            Self::Scale => &SCALE,
            Self::Noise => &NOISE,
            Self::Spike => &SPIKE,
            Self::Delay => &DELAY,
            Self::Dropout => &DROPOUT,
            Self::Other => return None,
        }))
    }
}

impl FromStr for Manner {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        text.parse::<AnyManner>().map(Self::from)
    }
}

impl From<AnyManner> for Manner {
    fn from(manner: AnyManner) -> Self {
        Self::ALL.into_iter().find(|shared| shared.general() == Some(manner)).unwrap_or(Self::Other)
    }
}

/// A manner of any target. It is stored by its name.
#[derive(Clone, Copy)]
pub struct AnyManner(pub(crate) &'static MannerDef);

impl AnyManner {
    /// The shared ones, and then the others by name.
    pub fn all() -> Vec<Self> {
        let mut all = Vec::from_iter(Target::all().flat_map(Target::manners));
        all.sort();
        all.dedup();
        all
    }

    pub fn name(self) -> &'static str {
        self.0.name
    }

    pub fn is_clean(self) -> bool {
        self == Self::default()
    }
}

impl Default for AnyManner {
    fn default() -> Self {
        Self(&CLEAN)
    }
}

impl PartialEq for AnyManner {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for AnyManner {}

impl Ord for AnyManner {
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |manner: &Self| (Manner::from(*manner), manner.name());
        if self == other { Ordering::Equal } else { key(self).cmp(&key(other)) }
    }
}

impl PartialOrd for AnyManner {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Debug for AnyManner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for AnyManner {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut known = Target::all().flat_map(Target::manners);
        known.find(|manner| manner.name().eq_ignore_ascii_case(text)).ok_or_else(|| {
            let choices = Vec::from_iter(Self::all().into_iter().map(Self::name)).join(", ");
            Error::input(format!("unknown kind of fault `{text}`; use one of {choices}"))
        })
    }
}

impl Serialize for AnyManner {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl<'de> Deserialize<'de> for AnyManner {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}
