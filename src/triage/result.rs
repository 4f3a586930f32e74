//! What triage concludes: all that a summary or a report shows, with no need of the firmware.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::{FaultMap, Reaction, RuleCount};
use crate::coverage::Counts;
use crate::fault::Target;
use crate::flight::{Digest, Message, Outcome, Transition};
use crate::monitor::{Sample, Verdict, Violation};
use crate::replay::{FirmwareRecord, TimedFault};
use crate::rulebook::Signals;
use crate::time::Millis;

/// A picture keeps every sample of a flight's end, where the harm is, and thins the rest to so many.
const LAST_POINTS: usize = 100;
const EARLY_POINTS: usize = 400;

/// A campaign, come down to its distinct problems.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Triage {
    pub firmware: FirmwareRecord,
    pub workload: String,
    pub strategy: String,
    pub seed: u64,
    pub scenarios: u64,
    pub unsafe_scenarios: u64,
    pub digest: Digest,
    /// False when it was cut short or had no firmware to fly: its groups may then hold faults
    /// that play no part.
    pub complete: bool,
    /// The flights that triage itself took.
    pub flights: u64,
    /// The firmware's own, the most harmful first.
    pub problems: Vec<Problem>,
    /// One for each reason why no firmware could have stayed safe.
    pub unrecoverable: Vec<Problem>,
    pub fault_free: Picture,
    #[serde(rename = "coverage")]
    pub map: FaultMap,
    /// `None` where its flights have no coverage.
    #[serde(default)]
    pub code: Option<Code>,
    /// The blocks that safe flights ran.
    #[serde(default)]
    pub safe_blocks: BTreeSet<u32>,
    /// On how many seeds its groups were to be tried.
    #[serde(default)]
    pub seeds: u32,
    /// The targets that the experiment offers and the search left alone.
    #[serde(default)]
    pub untried: Vec<Target>,
    #[serde(default)]
    pub rules: Vec<RuleCount>,
    pub notes: Vec<String>,
}

/// How much of the firmware a campaign's flights ran.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Code {
    #[serde(flatten)]
    pub counts: Counts,
    /// The failure handlers, as the manifest names them, that no flight entered.
    pub never_entered: Vec<String>,
}

/// One group of findings.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Problem {
    /// Its name in an accepted list.
    pub key: String,
    /// What fails and in which phase, or why nothing could have helped.
    pub title: String,
    /// The campaign's unsafe scenarios that came down to this group.
    pub scenarios: u64,
    /// The simplest finding, on which the window, the seeds and the picture were taken.
    pub example: Finding,
    pub others: Vec<Finding>,
    pub window: Option<Window>,
    pub seeds: Option<Seeds>,
    pub picture: Option<Picture>,
    #[serde(default)]
    pub reaction: Reaction,
    /// Whether the accepted list has it.
    pub accepted: bool,
}

impl Problem {
    pub fn verdict(&self) -> Verdict {
        self.example.violation.verdict
    }

    /// The lower, the worse its harm.
    pub fn tier(&self) -> u8 {
        super::rank::tier(self.verdict())
    }

    /// The first part of its key.
    pub fn losses(&self) -> &str {
        self.key.split('/').next().unwrap_or_default()
    }

    /// The second.
    pub fn phase(&self) -> &str {
        self.key.split('/').nth(1).unwrap_or_default()
    }

    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        std::iter::once(&self.example).chain(&self.others)
    }
}

/// One unsafe scenario, after shrinking.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    /// The number of the campaign's first scenario that came down to it.
    pub scenario: u64,
    pub faults: Vec<TimedFault>,
    pub violation: Violation,
    pub digest: Digest,
    /// Whether the flight was shown to be safe with any one of the faults left out.
    pub minimal: bool,
    /// It killed Avis's own process, so triage never flies it.
    pub fatal: bool,
    /// Its replay file, within the campaign's folder.
    pub replay: String,
}

/// The start times of the first fault, around the example's, that gave the example's verdict.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Window {
    pub first: Millis,
    pub last: Millis,
    /// How many times were tried from `first` to `last`. All of them fired.
    pub tried: u64,
    /// The nearest times outside that were tried and did not fire.
    pub quiet_before: Option<Millis>,
    pub quiet_after: Option<Millis>,
}

/// On how many seeds, the campaign's own among them, the example gave its verdict.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Seeds {
    pub fired: u32,
    pub tried: u32,
}

/// What a report draws of one flight.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Picture {
    pub points: Vec<Point>,
    pub transitions: Vec<Transition>,
    pub messages: Vec<Message>,
    /// Of the flight's end only.
    #[serde(default)]
    pub motors: Vec<Commands>,
    /// What the broken rule read, where that is the verdict.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub signals: Option<Signals>,
}

/// What the firmware asked of each motor at one moment.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Commands {
    pub time: Millis,
    pub percent: Vec<u8>,
}

/// North, east and up. Whole centimetres are short in JSON, and never NaN or infinite, which
/// an estimate can be and JSON cannot.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Point {
    pub time: Millis,
    pub true_cm: [i32; 3],
    pub estimate_cm: Option<[i32; 3]>,
}

impl Picture {
    pub fn of(outcome: &Outcome) -> Self {
        let centimetres =
            |[north, east, down]: [f32; 3]| [north, east, -down].map(|m| (m * 100.0).round() as i32);
        let point = |sample: &Sample| Point {
            time: sample.time,
            true_cm: centimetres(sample.position_ned_m),
            estimate_cm: sample.estimate_ned_m.filter(|at| at.iter().all(|m| m.is_finite())).map(centimetres),
        };
        let (early, last) = outcome.trace.split_at(outcome.trace.len().saturating_sub(LAST_POINTS));
        let stride = early.len().div_ceil(EARLY_POINTS).max(1);
        let points = early.iter().step_by(stride).chain(last).map(point).collect();
        let commands = |sample: &Sample| Commands {
            time: sample.time,
            percent: sample.all_motors().map(|command| (command * 100.0).round() as u8).collect(),
        };
        let motors = last.iter().map(commands).collect();
        Self {
            points,
            transitions: outcome.transitions.clone(),
            messages: outcome.messages.clone(),
            motors,
            signals: outcome.signals.clone(),
        }
    }
}
