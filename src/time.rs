//! Simulated time. One step of a flight is one millisecond.

use std::fmt;
use std::ops::{Add, Sub};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// A moment since power-on, or a span, in milliseconds. Sums and differences saturate.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Millis(pub u32);

impl Millis {
    /// The nearest millisecond.
    pub fn from_seconds(seconds: f64) -> Self {
        Self((seconds * 1000.0).round() as u32)
    }

    pub fn seconds(self) -> f64 {
        f64::from(self.0) / 1000.0
    }

    /// This moment moved by a signed number of milliseconds, unless that is before power-on.
    pub fn shifted(self, offset_ms: i64) -> Option<Self> {
        u32::try_from(i64::from(self.0).checked_add(offset_ms)?).ok().map(Self)
    }
}

impl Add for Millis {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for Millis {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl fmt::Display for Millis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if (1..1000).contains(&self.0) { write!(f, "{}ms", self.0) } else { write!(f, "{}s", self.seconds()) }
    }
}

impl FromStr for Millis {
    type Err = Error;

    /// Reads `500ms`, `2.5s`, `10m` or `8h`.
    fn from_str(text: &str) -> Result<Self> {
        let lower = text.trim().to_ascii_lowercase();
        [("ms", 1.0), ("s", 1e3), ("min", 60e3), ("m", 60e3), ("h", 3600e3)]
            .iter()
            .find_map(|(unit, ms)| Some(lower.strip_suffix(unit)?.trim().parse::<f64>().ok()? * ms))
            .filter(|ms| (0.0..=f64::from(u32::MAX)).contains(ms))
            .map(|ms| Self(ms.round() as u32))
            .ok_or_else(|| {
                Error::input(format!(
                    "`{text}` is not a time; write it with a unit, as in 500ms, 2.5s or 10m"
                ))
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_time_reads_back_from_its_text() {
        for ms in (0..5000).chain([62_001, 3_599_999, u32::MAX]) {
            assert_eq!(Millis(ms).to_string().parse(), Ok(Millis(ms)));
        }
    }

    #[test]
    fn a_time_needs_a_unit_and_a_range() {
        assert_eq!("10m".parse(), Ok(Millis(600_000)));
        for bad in ["10", "", "s", "-1s", "nans", "infs", "1e30s"] {
            assert!(bad.parse::<Millis>().is_err(), "{bad}");
        }
    }
}
