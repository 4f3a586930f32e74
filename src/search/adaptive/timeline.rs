//! A known course of the flight, and the moments of it at which each move has been tried.
//!
//! A bug is taken to be a window of time, of unknown place and width, in which a move does harm.
//! A timed move is worth the chance that such a window holds it and holds no timed move before it.

use std::collections::BTreeSet;

use super::moves::{MoveId, Moves, TimedMove};
use super::prior::TimePrior;
use crate::flight::{Outcome, Phase, Transition};
use crate::random::Random;
use crate::time::Millis;

/// Widths of a window as parts of the flight as the prior weighs it, with the chance of each for a
/// clean failure and for a lie. An estimator is misled by a lie in much the same way at any moment.
const WINDOWS: [(f64, f64, f64); 6] = [
    (1.0, 0.10, 0.40),
    (1.0 / 4.0, 0.15, 0.30),
    (1.0 / 16.0, 0.30, 0.20),
    (1.0 / 48.0, 0.30, 0.08),
    (1.0 / 256.0, 0.10, 0.015),
    (1.0 / 4096.0, 0.05, 0.005),
];
/// A bug behind a first fault and the firmware's answer to it, beside one that needs no other.
const WEIGHT_OF_REACTION: f64 = 0.03;
/// The gaps that are looked at for a move's next moment.
const GAPS_SAMPLED: usize = 12;
/// A transition that comes later or sooner than this has left the course.
const TOLERANCE: Millis = Millis(1500);

pub struct Timeline {
    /// The fault that leads to this course, which every pack on it starts with.
    pub base: Option<TimedMove>,
    /// The worth of its last pack, which the next will hardly pass.
    pub promise: f64,
    transitions: Vec<Transition>,
    end: Millis,
    prior: TimePrior,
    tried: Vec<BTreeSet<Millis>>,
    /// For each move, a good next moment and its worth.
    proposals: Vec<(Millis, f64)>,
}

impl Timeline {
    pub fn new(base: Option<TimedMove>, outcome: &Outcome, moves: &Moves, random: &mut Random) -> Self {
        let start = base.map_or(Millis(0), |timed| timed.time + Millis(1));
        let times: Vec<Millis> =
            outcome.transitions.iter().map(|at| at.time).filter(|&time| time >= start).collect();
        let mut timeline = Self {
            base,
            promise: f64::MAX,
            transitions: outcome.transitions.clone(),
            end: outcome.duration,
            prior: TimePrior::new(start, &times, outcome.duration),
            tried: moves.ids().map(|_| BTreeSet::new()).collect(),
            proposals: moves.ids().map(|_| (start, 0.0)).collect(),
        };
        moves.ids().for_each(|id| timeline.propose(id, moves, random));
        timeline
    }

    pub fn proposal(&self, id: MoveId) -> (TimedMove, f64) {
        let (time, worth) = self.proposals[id];
        (TimedMove { time, id }, worth)
    }

    pub fn holds(&self, time: Millis) -> bool {
        self.base.is_none_or(|base| base.time < time) && time < self.end
    }

    /// The chance that the timed move finds a bug that the earlier timed moves of its move have missed.
    pub fn worth(&self, timed: TimedMove, moves: &Moves) -> f64 {
        let (chosen, place) = (&moves[timed.id], self.prior.place(timed.time));
        let (before, after) = self.gap(timed.id, timed.time).unwrap_or((place - 1.0, place + 1.0));
        let missed = |&(width, clean, lie): &(f64, f64, f64)| {
            let starts = (place - before).min(width) + (after - place).min(width) - width;
            starts.max(0.0) * if chosen.is_clean { clean } else { lie }
        };
        let weight = chosen.weight * if self.base.is_some() { WEIGHT_OF_REACTION } else { 1.0 };
        weight * self.novelty(timed, moves) * WINDOWS.iter().map(missed).sum::<f64>()
    }

    /// What is left to gain from the timed move's move in its phase, from 1 down.
    pub fn novelty(&self, timed: TimedMove, moves: &Moves) -> f64 {
        moves[timed.id].novelty(Phase::at(timed.time, &self.transitions))
    }

    /// The places of the tried moments around a time, with the flight closed into a ring.
    fn gap(&self, id: MoveId, time: Millis) -> Option<(f64, f64)> {
        let (tried, place) = (&self.tried[id], |time: &Millis| self.prior.place(*time));
        let before = tried.range(..=time).next_back().map_or(place(tried.last()?) - 1.0, place);
        let after = tried.range(time..).next().map_or(place(tried.first()?) + 1.0, place);
        Some((before, after))
    }

    /// Chooses a move's next moment: near the middle of a wide gap.
    pub fn propose(&mut self, id: MoveId, moves: &Moves, random: &mut Random) {
        let candidate = |_| {
            let place = random.unit();
            let middle = |(before, after)| before + (after - before) * (0.4 + 0.2 * random.unit());
            let place = self.gap(id, self.prior.time(place)).map_or(place, middle);
            let time = self.prior.time(place - place.floor());
            (time, self.worth(TimedMove { time, id }, moves))
        };
        let best = (0..GAPS_SAMPLED).map(candidate).max_by(|a, b| a.1.total_cmp(&b.1));
        self.proposals[id] = best.unwrap_or_default();
    }

    /// Notes the timed moves of a pack as tried. One behind a failed primary of its own target is not:
    /// it meets its device in another role.
    pub fn cover(&mut self, timed_moves: &[TimedMove], moves: &Moves, random: &mut Random) {
        for (at, timed) in timed_moves.iter().enumerate() {
            if Some(*timed) != self.base {
                if !self.is_shadowed(&timed_moves[..at], *timed, moves) {
                    self.tried[timed.id].insert(timed.time);
                }
                self.propose(timed.id, moves, random);
            }
        }
    }

    pub fn is_shadowed(&self, earlier: &[TimedMove], timed: TimedMove, moves: &Moves) -> bool {
        let took_primary = |other: &TimedMove| moves[other.id].takes_primary_of(&moves[timed.id]);
        earlier.iter().any(|other| Some(*other) != self.base && took_primary(other))
    }

    pub fn uncover(&mut self, timed_moves: &[TimedMove], moves: &Moves, random: &mut Random) {
        for timed in timed_moves {
            if self.tried[timed.id].remove(&timed.time) {
                self.propose(timed.id, moves, random);
            }
        }
    }

    /// When a flight left this course, and the transition that it made instead of the one due.
    pub fn departure(&self, outcome: &Outcome) -> Option<(Millis, Option<String>)> {
        let is_same = |(due, made): &(&Transition, &Transition)| {
            due.name == made.name && due.time.0.abs_diff(made.time.0) <= TOLERANCE.0
        };
        let shared = self.transitions.iter().zip(&outcome.transitions).take_while(is_same).count();
        match (self.transitions.get(shared), outcome.transitions.get(shared)) {
            (None, None) => None,
            (Some(due), None) => Some((due.time, None)),
            (due, Some(made)) => {
                let instead = due.is_none_or(|due| due.name != made.name).then(|| made.name.clone());
                Some((due.map_or(made.time, |due| due.time.min(made.time)), instead))
            }
        }
    }
}
