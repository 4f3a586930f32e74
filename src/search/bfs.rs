//! Breadth-first search: every set of failures at each step from power-on, and only then
//! scenarios whose faults start at different times.

use std::collections::VecDeque;

use super::order::Order;
use super::pruning::Pruning;
use super::sets::Sets;
use super::space::{Picks, Space};
use crate::flight::Outcome;
use crate::time::Millis;

pub(super) struct Bfs {
    step: Millis,
    queue: VecDeque<Node>,
    sets: Sets,
}

/// A safe scenario, and the part of its flight that is left to add faults to.
#[derive(Clone)]
struct Node {
    base: Picks,
    time: Millis,
    end: Millis,
}

impl Bfs {
    pub fn new(space: &Space, step: Millis) -> Self {
        let root = Node { base: Picks::default(), time: Millis(0), end: space.baseline().duration };
        Self { step, queue: [root].into(), sets: Sets::all() }
    }
}

impl Order for Bfs {
    fn next(&mut self, space: &Space, pruning: &Pruning) -> Option<Picks> {
        loop {
            let node = self.queue.front_mut()?;
            if node.time >= node.end {
                self.queue.pop_front();
            } else if let Some(picks) = self.sets.next(space, pruning, &node.base, node.time) {
                return Some(picks);
            } else {
                (node.time, self.sets) = (node.time + self.step, Sets::all());
            }
        }
    }

    fn extend(&mut self, safe: &Picks, outcome: &Outcome) {
        let time = safe.last().map_or(Millis(0), |pick| pick.time + self.step);
        self.queue.push_back(Node { base: safe.clone(), time, end: outcome.duration });
    }

    fn head(&self, count: usize) -> Self {
        Self {
            step: self.step,
            queue: self.queue.iter().take(count).cloned().collect(),
            sets: self.sets.clone(),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::search::testing::{Toy, letters};
    use crate::search::{SearchOptions, StrategyName};
    use crate::time::Millis;

    #[test]
    fn follows_the_papers_sequence() {
        let options =
            SearchOptions { strategy: StrategyName::Bfs, steps: vec![Millis(1)], ..Default::default() };
        let flown = letters(&Toy::of_the_paper().search(&options, 19));
        assert_eq!(flown[..7], ["G0", "B0", "B0 G0", "G1", "B1", "B1 G1", "G2"]);
        assert_eq!(flown[18], "G0 B1");
    }
}
