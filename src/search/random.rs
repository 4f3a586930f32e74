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

/// A scenario not seen yet. Half have one fault, a quarter have two, and so on.
pub(super) fn draw(space: &Space, seen: &Pruning, random: &mut Random) -> Option<Picks> {
    let (failures, span_ms) = (space.events().len() as u64, space.baseline().duration.0);
    (0..MOST_DRAWS).find_map(|_| {
        let count = 1 + random.word().trailing_zeros();
        let pick = |_| Pick {
            time: Millis(random.below(span_ms.into()) as u32),
            failure: random.below(failures) as FailureId,
        };
        let picks = sorted((0..count).map(pick).collect());
        (seen.admits(space, &picks) && !seen.has_seen(&picks)).then_some(picks)
    })
}

impl Uniform {
    pub fn new(space: Space) -> Self {
        Self { random: Random::new(space.seed(), STREAM), space, seen: Pruning::default() }
    }
}

impl Strategy for Uniform {
    fn next(&mut self) -> Option<Scenario> {
        let picks = draw(&self.space, &self.seen, &mut self.random)?;
        self.seen.see(&picks);
        Some(self.space.scenario(&picks))
    }

    fn observe(&mut self, _: &Scenario, _: &Outcome) {}

    fn forecast(&self, count: usize) -> Vec<Scenario> {
        let mut random = self.random.clone();
        let coming = (0..count).map_while(|_| draw(&self.space, &self.seen, &mut random));
        coming.map(|picks| self.space.scenario(&picks)).collect()
    }
}
