//! Depth-first search: every scenario that starts at the end of the flight before any that
//! starts one step earlier.

use super::order::Order;
use super::pruning::Pruning;
use super::sets::Sets;
use super::space::{Picks, Space};
use crate::time::Millis;

#[derive(Clone)]
pub(super) struct Dfs {
    step: Millis,
    last: Millis,
    /// No deeper than there are devices.
    stack: Vec<Level>,
}

#[derive(Clone)]
struct Level {
    base: Picks,
    time: Millis,
    sets: Sets,
}

impl Dfs {
    pub fn new(space: &Space, step: Millis) -> Self {
        let last = Millis((space.baseline().duration - Millis(1)).0 / step.0 * step.0);
        Self { step, last, stack: vec![Level { base: Picks::default(), time: last, sets: Sets::all() }] }
    }
}

impl Order for Dfs {
    fn next(&mut self, space: &Space, pruning: &Pruning) -> Option<Picks> {
        loop {
            let level = self.stack.last_mut()?;
            if let Some(picks) = level.sets.next(space, pruning, &level.base, level.time) {
                if level.time < self.last {
                    self.stack.push(Level { base: picks.clone(), time: self.last, sets: Sets::all() });
                }
                return Some(picks);
            }
            let first = level.base.last().map_or(Millis(0), |pick| pick.time + self.step);
            if level.time > first {
                (level.time, level.sets) = (level.time - self.step, Sets::all());
            } else {
                self.stack.pop();
            }
        }
    }

    fn head(&self, _: usize) -> Self {
        self.clone()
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
            SearchOptions { strategy: StrategyName::Dfs, steps: vec![Millis(1)], ..Default::default() };
        let flown = Toy::of_the_paper().search(&options, 6);
        assert_eq!(letters(&flown), ["G5", "B5", "B5 G5", "G4", "G4 B5", "B4"]);
    }
}
