//! Takes an unsafe pack apart: the likeliest timed moves alone, and if none of them does harm alone,
//! the pack without one timed move after another.

use super::moves::TimedMove;
use crate::flight::{Outcome, Phase, Transition};
use crate::monitor::Verdict;
use crate::shrink::{self, Knowledge};
use crate::time::Millis;

/// The suspects that are flown alone before a combination is assumed.
const TRIED_ALONE: usize = 2;

pub struct Isolation {
    /// All the timed moves of the flight that was unsafe.
    pub pack: Vec<TimedMove>,
    pub verdict: Verdict,
    transitions: Vec<Transition>,
    /// Timed moves that are unsafe together, the likeliest culprit first.
    suspects: Vec<TimedMove>,
    trials: Trials,
    /// The timed moves whose flight is awaited.
    due: Vec<TimedMove>,
}

/// It takes every part of a safe set of timed moves for safe, which saves flights.
struct Trials {
    likeliest: Vec<TimedMove>,
    safe: Vec<Vec<TimedMove>>,
    last_unsafe: Vec<TimedMove>,
}

impl Knowledge<TimedMove> for Trials {
    fn is_unsafe(&self, timed_moves: &[TimedMove]) -> Option<bool> {
        let is_safe = self.safe.iter().any(|safe| timed_moves.iter().all(|timed| safe.contains(timed)));
        if timed_moves == self.last_unsafe { Some(true) } else { is_safe.then_some(false) }
    }

    fn guesses(&self, timed_moves: &[TimedMove]) -> Vec<Vec<TimedMove>> {
        self.likeliest.iter().filter(|timed| timed_moves.contains(timed)).map(|&timed| vec![timed]).collect()
    }

    fn wants_proof(&self, _: &[TimedMove]) -> bool {
        true
    }
}

impl Isolation {
    pub fn new(pack: Vec<TimedMove>, suspects: Vec<TimedMove>, verdict: Verdict, outcome: &Outcome) -> Self {
        let likeliest = suspects.iter().copied().take(TRIED_ALONE).collect();
        let trials = Trials { likeliest, safe: vec![Vec::new()], last_unsafe: suspects.clone() };
        Self { pack, verdict, transitions: outcome.transitions.clone(), suspects, trials, due: Vec::new() }
    }

    /// The timed moves to fly next, until the culprits are known.
    pub fn step(&mut self) -> Option<&[TimedMove]> {
        self.due = shrink::advance(&mut self.suspects, &self.trials)?;
        Some(&self.due)
    }

    /// Takes the verdict of the step's flight, which is `None` if it was safe.
    pub fn learn(&mut self, harm: Option<Verdict>) {
        let flown = std::mem::take(&mut self.due);
        match harm {
            Some(verdict) => (self.trials.last_unsafe, self.verdict) = (flown, verdict),
            None => self.trials.safe.push(flown),
        }
    }

    /// The suspects that are left, in order of time.
    pub fn culprits(&self) -> Vec<TimedMove> {
        let mut culprits = self.suspects.clone();
        culprits.sort();
        culprits
    }

    pub fn phase_at(&self, time: Millis) -> Phase {
        Phase::at(time, &self.transitions)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::testing::Toy;

    #[test]
    fn any_one_or_two_culprits_of_five_are_found() {
        let pack: Vec<TimedMove> = (0..5).map(|id| TimedMove { time: Millis(id as u32), id }).collect();
        for (first, second) in (0..5).flat_map(|first| (first..5).map(move |second| (first, second))) {
            let mut guilty = vec![pack[first], pack[second]];
            guilty.dedup();
            let outcome = Toy::copter().safe(&Default::default());
            let mut isolation = Isolation::new(pack.clone(), pack.clone(), Verdict::Crash, &outcome);
            while let Some(timed_moves) = isolation.step() {
                let is_unsafe = guilty.iter().all(|timed| timed_moves.contains(timed));
                isolation.learn(is_unsafe.then_some(Verdict::Crash));
            }
            assert_eq!(isolation.culprits(), guilty);
        }
    }
}
