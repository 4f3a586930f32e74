//! The causes of harm that are known, so that packs keep away from them and none is taken apart twice.

use super::corpus::Corpus;
use super::moves::{MoveId, Moves, TimedMove};
use crate::fault::Scenario;
use crate::flight::{Outcome, Signature};
use crate::monitor::Verdict;

/// Each pack is checked against the causes, so only so many are kept.
const MOST_CAUSES: usize = 256;
/// A move that has done harm alone in this share of its flights is the likeliest culprit of any.
const USUALLY_HARMS: f64 = 0.3;

/// What an unsafe flight showed.
#[derive(Clone)]
pub struct Symptom {
    verdict: Verdict,
    signature: Signature,
    /// The blocks that it ran before the violation and no safe flight had run, by address.
    marks: Vec<u32>,
}

impl Symptom {
    /// `None` for a safe flight.
    pub fn of(scenario: &Scenario, outcome: &Outcome, corpus: &Corpus) -> Option<Self> {
        let violation = outcome.violation.as_ref()?;
        let before = outcome.coverage.new_blocks().iter().filter(|(_, time)| *time <= violation.time);
        let mut marks = Vec::from_iter(before.map(|&(block, _)| block).filter(|&at| !corpus.has_reached(at)));
        marks.sort_unstable();
        Some(Self { verdict: violation.verdict, signature: Signature::of(scenario, outcome)?, marks })
    }

    fn has_mark(&self, block: &u32) -> bool {
        self.marks.binary_search(block).is_ok()
    }
}

/// Moves that did harm together, in their order. Its marks are those that all its flights had.
struct Cause {
    moves: Vec<MoveId>,
    symptom: Symptom,
}

impl Cause {
    /// Its moves among timed moves that are in order of time.
    fn among(&self, timed_moves: &[TimedMove]) -> impl Iterator<Item = Option<TimedMove>> {
        let mut rest = timed_moves.iter().copied();
        self.moves.iter().map(move |&id| rest.find(|timed| timed.id == id))
    }

    fn has_marked(&self, symptom: &Symptom, corpus: &Corpus) -> bool {
        let mut marks = self.symptom.marks.iter().filter(|&&block| !corpus.has_reached(block)).peekable();
        marks.peek().is_some() && marks.all(|block| symptom.has_mark(block))
    }
}

#[derive(Default)]
pub struct Causes {
    alone: Vec<Cause>,
    combined: Vec<Cause>,
}

impl Causes {
    /// The timed moves that repeat a known cause, if that is likely.
    pub fn culprits_among(
        &self,
        timed_moves: &[TimedMove],
        symptom: &Symptom,
        moves: &Moves,
        corpus: &Corpus,
    ) -> Option<Vec<TimedMove>> {
        let is_likely = |cause: &&Cause| {
            moves[cause.moves[0]].harms.value() > USUALLY_HARMS || cause.has_marked(symptom, corpus)
        };
        let likely = self.alone.iter().filter(is_likely).chain(&self.combined);
        let mut alike = likely.filter(|cause| cause.symptom.verdict == symptom.verdict);
        alike.find_map(|cause| cause.among(timed_moves).collect())
    }

    /// How many causes of several moves the timed moves would set up again.
    pub fn combinations_among(&self, timed_moves: &[TimedMove]) -> usize {
        self.combined.iter().filter(|cause| cause.among(timed_moves).all(|timed| timed.is_some())).count()
    }

    /// Notes culprits, which are in order of time, with the symptom of their own flight. Returns whether
    /// the cause was known.
    pub fn note(&mut self, culprits: &[TimedMove], symptom: &Symptom) -> bool {
        let moves = Vec::from_iter(culprits.iter().map(|timed| timed.id));
        let causes = if moves.len() == 1 { &mut self.alone } else { &mut self.combined };
        let mut is_known = false;
        for cause in causes.iter_mut().filter(|cause| cause.moves == moves) {
            let is_like = cause.symptom.signature.is_like(&symptom.signature);
            is_known |= is_like;
            if cause.symptom.verdict == symptom.verdict && (is_like || moves.len() > 1) {
                cause.symptom.marks.retain(|block| symptom.has_mark(block));
                return is_known;
            }
        }
        if causes.len() < MOST_CAUSES {
            causes.push(Cause { moves, symptom: symptom.clone() });
        }
        is_known
    }
}
