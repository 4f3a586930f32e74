//! The flights that are planned ahead of their outcomes, so that workers can share them.
//!
//! The number of workers has no say in how many those are. A new flight joins at the back, since one
//! near the front would make every worker wait for it. Dropping a flight makes nobody wait.

use std::collections::VecDeque;

use super::moves::TimedMove;
use crate::search::space::Picks;

/// As many are planned as have been flown, and at least this many.
const LEAST_PLANNED: usize = 24;
/// From here on, which is work for 256 workers, the plan grows more slowly.
const MANY_PLANNED: usize = 768;
const FLOWN_PER_FURTHER_PLANNED: usize = 4;
const MOST_PLANNED: usize = 4096;

pub struct Planned {
    pub picks: Picks,
    /// In order of time. A flight that was drawn at random has none.
    pub timed_moves: Vec<TimedMove>,
    pub purpose: Purpose,
}

#[derive(Clone, Copy)]
pub enum Purpose {
    /// With the outlook that it had when it was planned.
    Cover {
        timeline: usize,
        outlook: f64,
    },
    Trial {
        isolation: usize,
    },
    Draw,
}

#[derive(Default)]
pub struct Queue {
    planned: VecDeque<Planned>,
    flown: usize,
}

impl Queue {
    pub fn has_room(&self) -> bool {
        let most = MANY_PLANNED.max(self.flown / FLOWN_PER_FURTHER_PLANNED).min(MOST_PLANNED);
        self.planned.len() < self.flown.clamp(LEAST_PLANNED, most)
    }

    pub fn push(&mut self, planned: Planned) {
        self.planned.push_back(planned);
    }

    pub fn pop(&mut self) -> Option<Planned> {
        self.flown += 1;
        self.planned.pop_front()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Planned> {
        self.planned.iter()
    }

    /// Takes flights out of the plan.
    pub fn remove(&mut self, is_needless: impl Fn(&Planned) -> bool) -> Vec<Planned> {
        let mut removed = Vec::new();
        for at in (0..self.planned.len()).rev() {
            if is_needless(&self.planned[at]) {
                removed.extend(self.planned.remove(at));
            }
        }
        removed
    }
}
