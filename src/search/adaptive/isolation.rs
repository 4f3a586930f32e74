//! Takes an unsafe pack apart in few rounds, since each waits for the whole plan: the likeliest timed
//! move alone, then the pack without each of its timed moves, and then what those leave.

use super::causes::Symptom;
use super::moves::TimedMove;
use crate::flight::{Outcome, Phase, Transition};
use crate::shrink::{self, Knowledge};
use crate::time::Millis;

pub struct Isolation {
    pub timeline: usize,
    /// The timed moves of the flight that had begun when it became unsafe.
    pub pack: Vec<TimedMove>,
    /// Of the unsafe flight with the fewest timed moves.
    pub symptom: Symptom,
    transitions: Vec<Transition>,
    /// Timed moves that are unsafe together, the likeliest culprit first.
    suspects: Vec<TimedMove>,
    trials: Trials,
    /// The flights of this round that have yet to land.
    awaited: usize,
}

/// It takes every part of a safe set of timed moves for safe, which saves flights.
struct Trials {
    likeliest: Option<TimedMove>,
    safe: Vec<Vec<TimedMove>>,
    harmful: Vec<Vec<TimedMove>>,
}

fn is_within(part: &[TimedMove], whole: &[TimedMove]) -> bool {
    part.iter().all(|timed| whole.contains(timed))
}

impl Knowledge<TimedMove> for Trials {
    fn is_unsafe(&self, timed_moves: &[TimedMove]) -> Option<bool> {
        let is_it =
            |known: &Vec<TimedMove>| known.len() == timed_moves.len() && is_within(timed_moves, known);
        let is_safe = || self.safe.iter().any(|safe| is_within(timed_moves, safe));
        if self.harmful.iter().any(is_it) { Some(true) } else { is_safe().then_some(false) }
    }

    /// The likeliest alone, and what all the unsafe flights have in common.
    fn guesses(&self, timed_moves: &[TimedMove]) -> Vec<Vec<TimedMove>> {
        let alone = self.likeliest.iter().filter(|timed| timed_moves.contains(timed)).map(|&it| vec![it]);
        let is_common = |timed: &TimedMove| self.harmful.iter().all(|harmful| harmful.contains(timed));
        alone.chain([timed_moves.iter().copied().filter(is_common).collect()]).collect()
    }

    fn wants_proof(&self, _: &[TimedMove]) -> bool {
        true
    }
}

impl Isolation {
    /// The suspects are the pack in another order, the likeliest culprit first.
    pub fn new(timeline: usize, suspects: Vec<TimedMove>, symptom: Symptom, outcome: &Outcome) -> Self {
        let likeliest = suspects.first().copied();
        let trials = Trials { likeliest, safe: vec![Vec::new()], harmful: vec![suspects.clone()] };
        let (mut pack, transitions) = (suspects.clone(), outcome.transitions.clone());
        pack.sort();
        Self { timeline, pack, symptom, transitions, suspects, trials, awaited: 0 }
    }

    /// The flights of the next round, each in order of time. There are none once the culprits are known.
    pub fn next_round(&mut self) -> Vec<Vec<TimedMove>> {
        let mut round = shrink::advance(&mut self.suspects, &self.trials);
        round.iter_mut().for_each(|timed_moves| timed_moves.sort());
        self.awaited = round.len();
        round
    }

    /// Takes the symptom of one of those flights, if it was unsafe. Returns whether the round is over.
    pub fn learn(&mut self, flown: &[TimedMove], symptom: Option<Symptom>) -> bool {
        self.awaited -= 1;
        let Some(symptom) = symptom else {
            self.trials.safe.push(flown.to_vec());
            return self.awaited == 0;
        };
        if self.trials.harmful.iter().all(|harmful| flown.len() < harmful.len()) {
            self.symptom = symptom;
        }
        self.trials.harmful.push(flown.to_vec());
        self.awaited == 0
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
    use super::super::{corpus::Corpus, moves::Moves};
    use super::*;
    use crate::monitor::Verdict;
    use crate::search::testing::Toy;

    #[test]
    fn any_one_or_two_culprits_of_five_are_found_in_three_rounds() {
        let (toy, scenario) = (Toy::copter(), Default::default());
        let (space, outcome) =
            (toy.space(&Default::default()), toy.unsafe_at(&scenario, Millis(9), Verdict::Crash));
        let symptom = Symptom::of(&scenario, &outcome, &Corpus::new(&space, &Moves::new(&space))).unwrap();
        let pack: Vec<TimedMove> = (0..5).map(|id| TimedMove { time: Millis(id as u32), id }).collect();
        for (first, second) in (0..5).flat_map(|first| (first..5).map(move |second| (first, second))) {
            let mut guilty = vec![pack[first], pack[second]];
            guilty.dedup();
            let mut isolation = Isolation::new(0, pack.clone(), symptom.clone(), &outcome);
            for _ in 0..3 {
                for trial in isolation.next_round() {
                    if isolation.learn(&trial, is_within(&guilty, &trial).then(|| symptom.clone())) {
                        break;
                    }
                }
            }
            assert!(isolation.next_round().is_empty());
            assert_eq!(isolation.culprits(), guilty);
        }
    }
}
