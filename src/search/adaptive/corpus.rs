//! Which safe flights are worth building on: those that ran code which no safe flight had run, and
//! those that came nearer to a limit than their moves had come before.

use std::collections::BTreeSet;

use super::moves::{Moves, TimedMove};
use super::timeline::Stem;
use crate::flight::Outcome;
use crate::search::Space;
use crate::time::Millis;

/// The chance of a bug behind a stem, beside that of one which needs no earlier fault.
const WEIGHT_OF_NEW_CODE: f64 = 0.01;
const WEIGHT_OF_PRIZED_CODE: f64 = 0.5;
const WEIGHT_OF_NEAR_LIMIT: f64 = 0.03;
/// Fewer blocks than the first of these are a branch of some filter, and the second has the whole weight.
const LEAST_BLOCKS: usize = 4;
const MANY_BLOCKS: usize = 40;
/// A flight is near a limit with less than this part of the margin that the flight without faults has.
const NEAR: f64 = 0.5;
/// It is nearer than before with less than this part of the earlier margin.
const NEARER: f64 = 0.8;

pub struct Corpus {
    /// The blocks that safe flights have run, and the flight without faults never runs.
    reached: BTreeSet<u32>,
    /// For each move, the margin below which a flight with it is kept.
    margins: Vec<f64>,
}

/// How many of the timed moves had begun at a moment.
fn begun(timed_moves: &[TimedMove], time: Millis) -> usize {
    timed_moves.partition_point(|timed| timed.time <= time)
}

impl Corpus {
    pub fn new(space: &Space, moves: &Moves) -> Self {
        Self { reached: BTreeSet::new(), margins: vec![NEAR * space.baseline().margin; moves.ids().len()] }
    }

    pub fn has_reached(&self, block: u32) -> bool {
        self.reached.contains(&block)
    }

    /// Notes a safe flight, and gives the part of it that later flights should start with.
    pub fn admit(&mut self, timed_moves: &[TimedMove], outcome: &Outcome, space: &Space) -> Option<Stem> {
        let timed_moves = &timed_moves[..begun(timed_moves, outcome.duration)];
        let stems = [self.by_code(timed_moves, outcome, space), self.by_margin(timed_moves, outcome)];
        stems.into_iter().flatten().max_by(|a, b| a.weight.total_cmp(&b.weight))
    }

    /// The timed moves up to the one that most new code followed.
    fn by_code(&mut self, timed_moves: &[TimedMove], outcome: &Outcome, space: &Space) -> Option<Stem> {
        let blocks = outcome.coverage.new_blocks().iter().copied();
        let unseen = Vec::from_iter(blocks.filter(|&(block, _)| self.reached.insert(block)));
        let stem = |blocks: &[(u32, Millis)]| {
            let (weight, moment) = match blocks.iter().find(|(block, _)| space.is_prized(*block)) {
                Some(&(_, time)) => (WEIGHT_OF_PRIZED_CODE, time),
                None if blocks.len() < LEAST_BLOCKS => return None,
                None => {
                    let share = blocks.len().min(MANY_BLOCKS) as f64 / MANY_BLOCKS as f64;
                    (WEIGHT_OF_NEW_CODE * share, blocks[blocks.len() / 2].1)
                }
            };
            let timed_moves = timed_moves[..begun(timed_moves, moment)].to_vec();
            (!timed_moves.is_empty()).then_some(Stem { timed_moves, moment: Some(moment), weight })
        };
        let runs = unseen.chunk_by(|a, b| begun(timed_moves, a.1) == begun(timed_moves, b.1));
        runs.filter_map(stem).max_by(|a, b| a.weight.total_cmp(&b.weight))
    }

    /// An outcome does not tell when it came near, so all its timed moves stay.
    fn by_margin(&mut self, timed_moves: &[TimedMove], outcome: &Outcome) -> Option<Stem> {
        if timed_moves.is_empty() || timed_moves.iter().any(|timed| outcome.margin >= self.margins[timed.id])
        {
            return None;
        }
        timed_moves.iter().for_each(|timed| self.margins[timed.id] = NEARER * outcome.margin);
        Some(Stem { timed_moves: timed_moves.to_vec(), moment: None, weight: WEIGHT_OF_NEAR_LIMIT })
    }
}

/// The timed moves after which a prized block ran, before the next began.
pub fn prize_winners(timed_moves: &[TimedMove], outcome: &Outcome, space: &Space) -> BTreeSet<TimedMove> {
    let prized = outcome.coverage.new_blocks().iter().filter(|(block, _)| space.is_prized(*block));
    prized.filter_map(|&(_, time)| timed_moves[..begun(timed_moves, time)].last().copied()).collect()
}
