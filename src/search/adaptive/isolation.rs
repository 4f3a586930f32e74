//! Takes an unsafe pack apart: the likeliest shots alone, and if none of them does harm alone,
//! the pack without one shot after another.

use super::moves::Shot;
use crate::flight::{Outcome, Phase, Transition};
use crate::monitor::Verdict;
use crate::time::Millis;

/// The suspects that are flown alone before a combination is assumed.
const TRIED_ALONE: usize = 2;

pub struct Isolation {
    /// All the shots of the flight that was unsafe.
    pub pack: Vec<Shot>,
    pub verdict: Verdict,
    transitions: Vec<Transition>,
    /// Shots that are unsafe together, the likeliest culprit first.
    suspects: Vec<Shot>,
    /// How many suspects were safe alone, and how many of the last are known to be needed.
    safe_alone: usize,
    needed: usize,
}

pub enum Step {
    Try(Vec<Shot>),
    Done,
}

impl Isolation {
    pub fn new(pack: Vec<Shot>, suspects: Vec<Shot>, verdict: Verdict, outcome: &Outcome) -> Self {
        Self { pack, verdict, transitions: outcome.transitions.clone(), suspects, safe_alone: 0, needed: 0 }
    }

    pub fn step(&self) -> Step {
        let count = self.suspects.len();
        if count <= 1 || self.needed == count {
            Step::Done
        } else if self.safe_alone < TRIED_ALONE {
            Step::Try(vec![self.suspects[self.safe_alone]])
        } else {
            let mut others = self.suspects.clone();
            others.remove(count - 1 - self.needed);
            Step::Try(others)
        }
    }

    /// Takes the verdict of the step's flight, which is `None` if it was safe.
    pub fn learn(&mut self, harm: Option<Verdict>) {
        match (self.step(), harm) {
            (Step::Try(shots), Some(verdict)) => (self.suspects, self.verdict) = (shots, verdict),
            _ if self.safe_alone < TRIED_ALONE => self.safe_alone += 1,
            _ => self.needed += 1,
        }
    }

    /// The suspects that are left, in order of time.
    pub fn culprits(&self) -> Vec<Shot> {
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
        let pack: Vec<Shot> = (0..5).map(|id| Shot { time: Millis(id as u32), id }).collect();
        for (first, second) in (0..5).flat_map(|first| (first..5).map(move |second| (first, second))) {
            let mut guilty = vec![pack[first], pack[second]];
            guilty.dedup();
            let outcome = Toy::copter().safe(&Default::default());
            let mut isolation = Isolation::new(pack.clone(), pack.clone(), Verdict::Crash, &outcome);
            while let Step::Try(shots) = isolation.step() {
                isolation.learn(guilty.iter().all(|shot| shots.contains(shot)).then_some(Verdict::Crash));
            }
            assert_eq!(isolation.culprits(), guilty);
        }
    }
}
