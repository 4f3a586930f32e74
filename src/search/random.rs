//! Random fault injection: any failure at any millisecond of the flight, all equally likely.

use super::Strategy;
use super::pruning::Pruning;
use super::space::{FailureId, Pick, Picks, Space, sorted};
use crate::fault::Scenario;
use crate::flight::Outcome;
use crate::random::Random;
use crate::time::Millis;

const STREAM: u64 = 0x7261_6E64;
/// After this many draws in a row that were flown before, the space counts as used up.
const MOST_DRAWS: usize = 10_000;

pub(super) struct Uniform {
    space: Space,
    random: Random,
    /// Only the set of scenarios seen: outcomes do not steer this strategy.
    seen: Pruning,
}

impl Uniform {
    pub fn new(space: Space) -> Self {
        Self { random: Random::new(space.seed(), STREAM), space, seen: Pruning::default() }
    }

    /// Half of the scenarios have one fault, a quarter have two, and so on.
    fn draw(&self, random: &mut Random) -> Option<Picks> {
        let (failures, span_ms) = (self.space.failures().len() as u64, self.space.baseline().duration.0);
        (0..MOST_DRAWS).filter(|_| failures > 0).find_map(|_| {
            let count = 1 + random.word().trailing_zeros();
            let pick = |_| Pick {
                time: Millis(random.below(span_ms.into()) as u32),
                failure: random.below(failures) as FailureId,
            };
            let picks = sorted((0..count).map(pick).collect());
            (self.seen.admits(&self.space, &picks) && !self.seen.has_seen(&picks)).then_some(picks)
        })
    }
}

impl Strategy for Uniform {
    fn next(&mut self) -> Option<Scenario> {
        let mut random = self.random.clone();
        let picks = self.draw(&mut random)?;
        self.random = random;
        self.seen.see(&picks);
        Some(self.space.scenario(&picks))
    }

    fn observe(&mut self, _: &Scenario, _: &Outcome) {}

    fn forecast(&self, count: usize) -> Vec<Scenario> {
        let mut random = self.random.clone();
        (0..count).map_while(|_| self.draw(&mut random)).map(|picks| self.space.scenario(&picks)).collect()
    }
}
