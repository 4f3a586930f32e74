//! How a flight ended, and the rule that it broke.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::time::Millis;

/// How a flight ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Verdict {
    Safe,
    Crash,
    FlyAway,
    NoProgress,
    TakeoffFailure,
    FenceBreach,
    FirmwareCrash,
    FirmwareHang,
    /// A user's rule or a firmware's promise, with no other harm.
    BrokenRule,
}

impl Verdict {
    pub fn is_safe(self) -> bool {
        self == Self::Safe
    }

    /// Safe by the built-in rules.
    pub(crate) fn is_harmless(self) -> bool {
        matches!(self, Self::Safe | Self::BrokenRule)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Safe => "safe",
            Self::Crash => "crash",
            Self::FlyAway => "fly-away",
            Self::NoProgress => "no-progress",
            Self::TakeoffFailure => "takeoff-failure",
            Self::FenceBreach => "fence-breach",
            Self::FirmwareCrash => "firmware-crash",
            Self::FirmwareHang => "firmware-hang",
            Self::BrokenRule => "broken-rule",
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The broken rule behind an unsafe verdict.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Violation {
    pub verdict: Verdict,
    /// The rule's name in `docs/monitor.md`, such as `impact-speed`, or that of a written rule.
    pub rule: String,
    #[serde(rename = "time_ms")]
    pub time: Millis,
    /// What was measured and what was allowed, in `unit`. Always finite.
    pub value: f64,
    pub limit: f64,
    pub unit: String,
    /// What happened, to follow "the vehicle" or "the firmware": "hit the ground at 14.2 m/s".
    pub what: String,
}
