//! SABRE to the letter of the paper's Algorithm 1.

use std::collections::VecDeque;

use super::Start;
use crate::flight::Outcome;
use crate::search::order::Order;
use crate::search::pruning::Pruning;
use crate::search::sets::Sets;
use crate::search::space::{Picks, Space};
use crate::time::Millis;

pub struct Paper {
    /// The paper's transition queue. The entries that one flight adds are kept as one.
    queue: VecDeque<Start>,
    /// The place among the moments of the queue's front.
    moment: usize,
    sets: Sets,
}

impl Paper {
    pub fn new(space: &Space) -> Self {
        let queue = [Start::new(Picks::default(), space.baseline(), Millis(0))].into();
        Self { queue, moment: 0, sets: Sets::all() }
    }
}

impl Order for Paper {
    fn next(&mut self, space: &Space, pruning: &Pruning) -> Option<Picks> {
        loop {
            let start = self.queue.front()?;
            let Some(&time) = start.moments.get(self.moment) else {
                self.queue.pop_front();
                self.moment = 0;
                continue;
            };
            if let Some(picks) = self.sets.next(space, pruning, &start.base, time) {
                return Some(picks);
            }
            // Where every device has failed already, no later moment has anything to try.
            let later = time + Millis(1);
            if later < start.end && start.base.len() < space.catalogue().devices().count() {
                let again = Start { moments: [later].into(), ..start.clone() };
                self.queue.push_back(again);
            }
            self.moment += 1;
            self.sets = Sets::all();
        }
    }

    fn extend(&mut self, safe: &Picks, outcome: &Outcome) {
        self.queue.push_back(Start::new(safe.clone(), outcome, Millis(0)));
    }

    fn head(&self, count: usize) -> Self {
        let queue = self.queue.iter().take(count).cloned().collect();
        Self { queue, moment: self.moment, sets: self.sets.clone() }
    }
}
