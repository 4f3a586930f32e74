//! The scenarios that a search leaves out: those seen, those that hold a bug already found, and
//! those that differ from another only in which backup fails.

use std::collections::{BTreeMap, BTreeSet};

use super::SearchOptions;
use super::space::{Pick, Picks, Space};
use crate::fault::{Instance, Instances};

#[derive(Debug, Default)]
pub(super) struct Pruning {
    by_found_bugs: bool,
    by_symmetry: bool,
    seen: BTreeSet<Picks>,
    /// Unsafe scenarios by their last pick.
    bugs: BTreeMap<Pick, Vec<Picks>>,
}

impl Pruning {
    pub fn new(options: &SearchOptions) -> Self {
        Self {
            by_found_bugs: options.found_bug_pruning,
            by_symmetry: options.symmetry_pruning,
            ..Self::default()
        }
    }

    /// Whether the scenario, or one with more faults, could be worth a flight.
    pub fn admits(&self, space: &Space, picks: &[Pick]) -> bool {
        fails_each_device_once(space, picks)
            && (!self.by_symmetry || fails_backups_in_order(space, picks))
            && !self.holds_bug(picks)
    }

    pub fn has_seen(&self, picks: &[Pick]) -> bool {
        self.seen.contains(picks)
    }

    pub fn see(&mut self, picks: &Picks) {
        self.seen.insert(picks.clone());
    }

    /// For a scenario that was planned and then not flown.
    pub fn forget(&mut self, picks: &Picks) {
        self.seen.remove(picks);
    }

    pub fn found_bug(&mut self, picks: &Picks) {
        if let Some(&last) = picks.last().filter(|_| self.by_found_bugs) {
            self.bugs.entry(last).or_default().push(picks.clone());
        }
    }

    fn holds_bug(&self, picks: &[Pick]) -> bool {
        let mut bugs = picks.iter().filter_map(|pick| self.bugs.get(pick)).flatten();
        bugs.any(|bug| bug.iter().all(|pick| picks.contains(pick)))
    }
}

fn fails_each_device_once(space: &Space, picks: &[Pick]) -> bool {
    picks.iter().enumerate().all(|(at, pick)| {
        let failure = space.failure(pick.failure);
        !picks[..at].iter().any(|earlier| space.failure(earlier.failure).shares_device(failure))
    })
}

/// Of the scenarios that differ only in which backups fail, exactly one fails them in order.
fn fails_backups_in_order(space: &Space, picks: &[Pick]) -> bool {
    picks.iter().all(|pick| {
        let failure = space.failure(pick.failure);
        let Instance(index) = failure.instance;
        index < 2
            || failure.target.instances() != Instances::Redundant
            || picks.iter().any(|other| {
                let before = space.failure(other.failure);
                (before.target, before.instance) == (failure.target, Instance(index - 1))
                    && (other.time, before.kind) <= (pick.time, failure.kind)
            })
    })
}
