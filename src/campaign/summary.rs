//! A campaign in numbers.

use serde::{Deserialize, Serialize};

use super::{Labels, Record};
use crate::flight::Digest;

/// What a campaign has done so far.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// Those that the strategy asked for.
    pub scenarios: u64,
    /// Without those that were merged with an earlier one.
    pub flown: u64,
    pub unsafe_scenarios: u64,
    /// The unsafe ones that the blame rule excuses as they stand, before any shrinking.
    pub unrecoverable: u64,
    /// Over the digest and the verdict of every outcome, in order.
    pub digest: Digest,
    /// The scenarios that were in the store when this run began.
    pub resumed: u64,
    /// The CPU time of the strategy's own choosing and learning.
    pub strategy_seconds: f64,
    /// `None` while it runs, and after it was killed.
    pub end: Option<End>,
}

/// Why a search ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum End {
    Budget,
    /// The strategy has no more scenarios.
    Exhausted,
    Stopped,
}

impl Summary {
    pub(super) fn count(&mut self, record: &Record, labels: &Labels) {
        let verdict = record.outcome.verdict();
        self.scenarios += 1;
        self.flown += u64::from(!record.merged);
        self.unsafe_scenarios += u64::from(!verdict.is_safe());
        self.unrecoverable += u64::from(labels.excuse.is_some());
        self.digest.add(record.outcome.digest.word());
        self.digest.add(verdict as u64);
    }
}
