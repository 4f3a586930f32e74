//! The power set of the failures at one moment, smallest sets first, made one set at a time:
//! with every kind of fault allowed it has billions of members.

use std::ops::RangeInclusive;

use super::pruning::Pruning;
use super::space::{FailureId, Pick, Picks, Space, joined};
use crate::time::Millis;

#[derive(Debug, Clone)]
pub(super) struct Sets {
    chosen: Vec<FailureId>,
    size: usize,
    largest: usize,
    /// Pruning that leaves no set of one size leaves no larger one.
    size_has_sets: bool,
}

impl Sets {
    pub fn all() -> Self {
        Self::of_sizes(1..=usize::MAX)
    }

    pub fn of_sizes(sizes: RangeInclusive<usize>) -> Self {
        Self { chosen: Vec::new(), size: *sizes.start(), largest: *sizes.end(), size_has_sets: false }
    }

    /// `base` with the next set that pruning leaves, failed at `time`.
    pub fn next(&mut self, space: &Space, pruning: &Pruning, base: &[Pick], time: Millis) -> Option<Picks> {
        let mut candidate = self.chosen.pop().map_or(0, |last| last + 1);
        while self.size <= self.largest {
            if space.ids().contains(&candidate) {
                self.chosen.push(candidate);
                candidate += 1;
                let picks = joined(base, time, &self.chosen);
                if !pruning.admits(space, &picks) {
                    self.chosen.pop();
                } else if self.chosen.len() == self.size {
                    self.size_has_sets = true;
                    if !pruning.has_seen(&picks) {
                        return Some(picks);
                    }
                    self.chosen.pop();
                }
            } else if let Some(last) = self.chosen.pop() {
                candidate = last + 1;
            } else {
                if !std::mem::take(&mut self.size_has_sets) {
                    self.largest = self.size;
                }
                self.size += 1;
                candidate = 0;
            }
        }
        None
    }
}
