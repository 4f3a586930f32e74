//! Everything that one flight tells.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::coverage::Coverage;
use crate::fault::FaultEffect;
use crate::monitor::{RuleResult, Sample, Verdict, Violation};
use crate::rulebook::Signals;
use crate::time::Millis;
use crate::{Error, Result};

/// The result of one flight. Equal inputs give equal outcomes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The broken rule, unless the flight was safe.
    pub violation: Option<Violation>,
    /// How a safe flight ended: "completed the workload", "refused to arm".
    pub ending: String,
    pub digest: Digest,
    /// From power-on.
    pub duration: Millis,
    /// The least room that any rule had left: 1 is all of it, 0 or less is a violation.
    pub margin: f64,
    /// The user's rules and the firmware's promises that triggered.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rules: Vec<RuleResult>,
    /// What the broken rule read, where that is the verdict. Like the trace, it is not stored.
    #[serde(skip)]
    pub(crate) signals: Option<Signals>,
    /// The firmware stopped its motors, as its settings asked.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) was_set_to_fall: bool,
    pub transitions: Vec<Transition>,
    /// One for each event of the scenario, in its order.
    pub effects: Vec<FaultEffect>,
    /// The firmware's own status texts.
    pub messages: Vec<Message>,
    /// What Avis wants the user to know, such as a parameter that the firmware refused.
    pub notes: Vec<String>,
    /// The firmware's code that it ran.
    #[serde(default)]
    pub coverage: Coverage,
    /// Too large to store with every outcome; fly again to get it.
    #[serde(skip)]
    pub trace: Vec<Sample>,
}

impl Outcome {
    pub fn verdict(&self) -> Verdict {
        self.violation.as_ref().map_or(Verdict::Safe, |violation| violation.verdict)
    }

    /// The phase that a fault starting at `time` meets.
    pub fn phase_at(&self, time: Millis) -> Phase {
        Phase::at(time, &self.transitions)
    }
}

/// A moment at which the firmware starts to do something else.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Transition {
    /// Unique in its flight: a repeat is `failsafe#2`.
    pub name: String,
    #[serde(rename = "time_ms")]
    pub time: Millis,
    /// The phase that starts or goes on here.
    pub phase: Phase,
    /// The name of the mode that the firmware chose, where it is a failsafe.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) failsafe_mode: Option<String>,
}

/// A part of a flight.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Phase {
    /// Before arming.
    Preflight,
    /// From arming to the end of the first climb.
    Takeoff,
    /// Flown by the sticks.
    Manual,
    /// Flying to waypoints, or holding between them.
    Waypoint,
    Return,
    /// From the start of the final descent.
    Land,
}

impl Phase {
    /// The phase at a moment of the flight that has these transitions.
    pub(crate) fn at(time: Millis, transitions: &[Transition]) -> Self {
        let passed = &transitions[..transitions.partition_point(|transition| transition.time <= time)];
        passed.last().map_or(Self::Preflight, |transition| transition.phase)
    }
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Preflight => "preflight",
            Self::Takeoff => "takeoff",
            Self::Manual => "manual",
            Self::Waypoint => "waypoint",
            Self::Return => "return",
            Self::Land => "land",
        })
    }
}

/// A status text of the firmware. Treat it as untrusted text.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Message {
    #[serde(rename = "time_ms")]
    pub time: Millis,
    pub text: String,
}

/// A running hash, shown as 16 hex digits. Each word enters by a bijection, so one changed bit
/// always changes it. It detects differences; it does not resist forgery.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Digest(u64);

impl Digest {
    pub(crate) fn add(&mut self, word: u64) {
        self.0 = (self.0.rotate_left(29) ^ word).wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    }

    pub(crate) fn word(self) -> u64 {
        self.0
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

impl From<Digest> for String {
    fn from(digest: Digest) -> Self {
        digest.to_string()
    }
}

impl TryFrom<String> for Digest {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        let word = u64::from_str_radix(&text, 16).ok().filter(|_| text.len() == 16);
        word.map(Self).ok_or_else(|| Error::input(format!("`{text}` is not a digest of 16 hex digits")))
    }
}

#[cfg(test)]
mod tests {
    use super::Digest;

    #[test]
    fn any_one_bit_changes_the_digest() {
        let digest_of = |words: &[u64]| {
            let mut digest = Digest::default();
            words.iter().for_each(|&word| digest.add(word));
            digest
        };
        let words = [0, 1.5f64.to_bits(), 0, u64::MAX, 0];
        for bit in 0..64 * words.len() {
            let mut changed = words;
            changed[bit / 64] ^= 1 << (bit % 64);
            assert_ne!(digest_of(&changed), digest_of(&words));
        }
    }
}
