//! The ways in which a sensor fails: cleanly, or by lying.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::Sensor;
use crate::time::Millis;
use crate::{Error, Result};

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
        ["clean", "stuck", "bias", "drift", "scale", "noise", "spike", "delay", "dropout"][self as usize]
    }

    /// Whether it makes sense for the sensor. A position or a pressure has no zero to scale from.
    pub fn suits(self, sensor: Sensor) -> bool {
        !(self == Self::Scale && matches!(sensor, Sensor::Gps | Sensor::Baro))
    }

    /// The size of a fault seen in the field, in the units of `docs/faults.md`.
    fn usual_size(self, sensor: Sensor) -> f64 {
        let by_sensor = |sizes: [f64; 6]| sizes[sensor as usize];
        match self {
            Self::Clean | Self::Stuck => 0.0,
            Self::Bias => by_sensor([0.1, 1.0, 0.2, 10.0, 20.0, -1.5]),
            Self::Drift => by_sensor([0.01, 0.1, 0.02, -0.5, 1.0, -0.05]),
            Self::Scale => by_sensor([0.7, 0.9, 0.5, 1.0, 1.0, 0.8]),
            Self::Noise => by_sensor([0.2, 5.0, 0.1, 2.0, 3.0, 0.5]),
            Self::Spike => by_sensor([10.0, 80.0, 1.0, 50.0, 50.0, -5.0]),
            Self::Delay => by_sensor([0.02, 0.1, 0.5, 0.5, 1.0, 5.0]),
            Self::Dropout => by_sensor([0.5, 0.5, 3.0, 3.0, 5.0, 3.0]),
        }
    }
}

impl FromStr for Manner {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|manner| manner.name().eq_ignore_ascii_case(text)).ok_or_else(|| {
            let choices = Self::ALL.map(Self::name).join(", ");
            Error::input(format!("unknown kind of fault `{text}`; use one of {choices}"))
        })
    }
}

/// An axis of the body, or north, east and down for a GPS.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Axis {
    X,
    Y,
    Z,
}

impl Axis {
    fn name(self) -> &'static str {
        ["x", "y", "z"][self as usize]
    }

    fn parse(text: &str) -> Result<Self> {
        match text {
            "x" | "north" => Ok(Self::X),
            "y" | "east" => Ok(Self::Y),
            "z" | "down" => Ok(Self::Z),
            _ => Err(Error::input(format!("unknown axis `{text}`; use x, y or z, or north, east or down"))),
        }
    }
}

/// A size, ordered by its bits so that kinds can be keys.
#[derive(Debug, Clone, Copy)]
struct Size(f64);

impl Ord for Size {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Size {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Size {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Size {}

const LARGEST_SIZE: f64 = 1e6;
const LONGEST_DELAY_S: f64 = 60.0;

/// A manner with its size, axis and duration, written `MANNER[:SIZE][,axis=AXIS][,for=TIME]`.
/// The default is the clean failure.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Kind {
    manner: Manner,
    size: Option<Size>,
    axis: Option<Axis>,
    duration: Option<Millis>,
}

impl From<Manner> for Kind {
    /// The manner at its usual size, on every axis, for good.
    fn from(manner: Manner) -> Self {
        Self { manner, ..Self::default() }
    }
}

impl Kind {
    pub fn manner(&self) -> Manner {
        self.manner
    }

    /// Whether the sensor stops answering and never recovers.
    pub fn is_clean(&self) -> bool {
        *self == Self::default()
    }

    pub(crate) fn size(&self, sensor: Sensor) -> f64 {
        self.size.map_or_else(|| self.manner.usual_size(sensor), |size| size.0)
    }

    pub(crate) fn axis(&self) -> Option<Axis> {
        self.axis
    }

    /// How long the fault lasts, unless it is for good.
    pub(crate) fn duration(&self, sensor: Sensor) -> Option<Millis> {
        self.duration.or((self.manner == Manner::Dropout).then(|| Millis::from_seconds(self.size(sensor))))
    }

    /// Refuses a kind that means nothing for the sensor.
    pub(crate) fn check(&self, sensor: Sensor) -> Result<()> {
        if !self.manner.suits(sensor) {
            return Err(Error::input(format!(
                "a {} has no zero to scale from; use bias or drift",
                sensor.noun()
            )));
        }
        if self.axis.is_some() && matches!(sensor, Sensor::Baro | Sensor::Battery) {
            return Err(Error::input(format!("a {} has no axes; leave out `axis=`", sensor.noun())));
        }
        Ok(())
    }

    fn set_size(&mut self, text: &str) -> Result<()> {
        let name = self.manner.name();
        let is_time = matches!(self.manner, Manner::Delay | Manner::Dropout);
        let number = text
            .parse::<f64>()
            .ok()
            .or_else(|| Some(text.parse::<Millis>().ok().filter(|_| is_time)?.seconds()));
        let (least, most) = match self.manner {
            Manner::Clean | Manner::Stuck => return Err(Error::input(format!("`{name}` takes no size"))),
            Manner::Delay => (0.001, LONGEST_DELAY_S),
            Manner::Dropout => (0.001, LARGEST_SIZE),
            Manner::Noise => (0.0, LARGEST_SIZE),
            _ => (-LARGEST_SIZE, LARGEST_SIZE),
        };
        let size = number.filter(|size| (least..=most).contains(size)).ok_or_else(|| {
            Error::input(format!(
                "the size of `{name}` must be a number from {least} to {most}, not `{text}`"
            ))
        })?;
        self.size = Some(Size(size));
        Ok(())
    }
}

impl FromStr for Kind {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.to_ascii_lowercase();
        let mut parts = lower.split(',').map(str::trim);
        let head = parts.next().unwrap_or_default();
        let (name, size) = head.split_once(':').map_or((head, None), |(name, size)| (name, Some(size)));
        let mut kind = Self::from(name.parse::<Manner>()?);
        if let Some(size) = size {
            kind.set_size(size)?;
        }
        for option in parts {
            match option.split_once('=') {
                Some(("axis", _)) if matches!(kind.manner, Manner::Clean | Manner::Dropout) => {
                    return Err(Error::input(format!(
                        "`{name}` silences the whole sensor; leave out `axis=`"
                    )));
                }
                Some(("axis", axis)) => kind.axis = Some(Axis::parse(axis)?),
                Some(("for", time)) => kind.duration = Some(time.parse()?),
                _ => {
                    return Err(Error::input(format!(
                        "unknown option `{option}`; write a kind as in bias:0.2,axis=z,for=5s"
                    )));
                }
            }
        }
        Ok(kind)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.manner.name())?;
        if let Some(Size(size)) = self.size {
            write!(f, ":{size}")?;
        }
        if let Some(axis) = self.axis {
            write!(f, ",axis={}", axis.name())?;
        }
        self.duration.map_or(Ok(()), |duration| write!(f, ",for={duration}"))
    }
}

impl From<Kind> for String {
    fn from(kind: Kind) -> Self {
        kind.to_string()
    }
}

impl TryFrom<String> for Kind {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}
