//! What an unsafe flight has in common with others of the same cause.

use std::collections::BTreeSet;

use super::Outcome;
use crate::fault::{Instance, Scenario, Target};

/// The overlap of two reactions from which they are alike, after faults of the same devices or of others.
const ALIKE_ON_SAME_DEVICES: f64 = 0.5;
const ALIKE_ON_OTHER_DEVICES: f64 = 0.8;

/// The faults of one unsafe flight, and the firmware's reaction to them. It costs no flight.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Signature {
    /// Each with whether it is the primary. Backups are alike.
    devices: BTreeSet<(Target, bool)>,
    /// The blocks that ran before the violation and never run without faults, by address.
    reaction: Vec<u32>,
}

impl Signature {
    /// `None` for a safe flight. A fault that plays no part in the harm blurs it, so shrink first.
    pub fn of(scenario: &Scenario, outcome: &Outcome) -> Option<Self> {
        let broken = outcome.violation.as_ref()?.time;
        let events = scenario.events().iter().zip(&outcome.effects);
        let acted = events.filter(|(_, met)| met.first_read.is_some_and(|read| read <= broken));
        let new = outcome.coverage.new_blocks().iter().filter(|(_, time)| *time <= broken);
        let mut reaction: Vec<u32> = new.map(|&(block, _)| block).collect();
        reaction.sort_unstable();
        let devices = acted.map(|(event, _)| (event.target, event.instance == Instance::PRIMARY)).collect();
        Some(Self { devices, reaction })
    }

    /// Whether the two flights probably have one cause.
    pub fn is_like(&self, other: &Self) -> bool {
        let shared = self.reaction.iter().filter(|block| other.reaction.binary_search(block).is_ok()).count();
        let all = self.reaction.len() + other.reaction.len() - shared;
        match self.devices == other.devices {
            true => shared as f64 >= ALIKE_ON_SAME_DEVICES * all as f64,
            false => all > 0 && shared as f64 >= ALIKE_ON_OTHER_DEVICES * all as f64,
        }
    }
}
