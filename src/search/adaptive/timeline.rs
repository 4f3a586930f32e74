//! A known course of the flight, and the moments of it at which each move has been tried.
//!
//! A bug is taken to be a window of time, of unknown place and width, in which a move does harm.
//! A timed move is worth the chance that such a window holds it and holds no timed move before it.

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
/// A course is cut into stages that the prior weighs alike, and each move has a next moment in each.
pub const STAGES: usize = 6;
/// The gaps that are looked at for that moment.
const GAPS_SAMPLED: usize = 6;
/// The first pack on a new course is worth about this, times the course's weight.
const FIRST_PROMISE: f64 = 0.5;
/// A transition that comes later or sooner than this has left the course.
const TOLERANCE: Millis = Millis(1500);

/// The faults that lead to a course, which every pack on it starts with. Flights that share them
/// share their snapshots too, so the courses form a tree.
pub struct Stem {
    pub timed_moves: Vec<TimedMove>,
    /// When it ran the code that it is kept for, which counts as a transition.
    pub moment: Option<Millis>,
    /// The chance of a bug behind it, beside that of one which needs no earlier fault.
    pub weight: f64,
}

impl Stem {
    /// That of the flight without faults.
    pub const ROOT: Self = Self { timed_moves: Vec::new(), moment: None, weight: 1.0 };
}

pub struct Timeline {
    pub stem: Vec<TimedMove>,
    /// The worth of its last pack, which the next will hardly pass.
    pub promise: f64,
    /// Later faults had no part in the transitions that it expects, so leaving them tells something.
    pub knows_course: bool,
    weight: f64,
    transitions: Vec<Transition>,
    end: Millis,
    prior: TimePrior,
    /// For each move, its moments in order, with their places in the prior.
    tried: Vec<Vec<(Millis, f64)>>,
    /// For each move and stage, a good next moment and its worth.
    proposals: Vec<[(Millis, f64); STAGES]>,
}

impl Timeline {
    pub fn new(stem: Stem, outcome: &Outcome, moves: &Moves, random: &mut Random) -> Self {
        let start = stem.timed_moves.last().map_or(Millis(0), |timed| timed.time + Millis(1));
        let times = outcome.transitions.iter().map(|at| at.time).chain(stem.moment.map(|at| at.max(start)));
        let mut times = Vec::from_iter(times.filter(|&time| time >= start));
        times.sort_unstable();
        let mut timeline = Self {
            stem: stem.timed_moves,
            promise: FIRST_PROMISE * stem.weight,
            knows_course: stem.moment.is_none(),
            weight: stem.weight,
            transitions: outcome.transitions.clone(),
            end: outcome.duration,
            prior: TimePrior::new(start, &times, outcome.duration),
            tried: vec![Vec::new(); moves.ids().len()],
            proposals: vec![Default::default(); moves.ids().len()],
        };
        moves.ids().for_each(|id| timeline.propose(id, moves, random));
        timeline
    }

    pub fn proposal(&self, id: MoveId, stage: usize) -> (TimedMove, f64) {
        let (time, worth) = self.proposals[id][stage];
        (TimedMove { time, id }, worth)
    }

    /// The moment before which a share of the course lies, as the prior weighs it.
    pub fn moment(&self, share: f64) -> Millis {
        self.prior.time(share)
    }

    /// What a flight that starts in the middle of a stage has left to fly.
    pub fn seconds_after(&self, stage: usize) -> f64 {
        (self.end - self.moment((stage as f64 + 0.5) / STAGES as f64)).seconds()
    }

    /// Whether a moment lies between the stem and the end.
    pub fn holds(&self, time: Millis) -> bool {
        self.stem.last().is_none_or(|last| last.time < time) && time < self.end
    }

    /// The chance that the timed move finds a bug that the earlier timed moves of its move have missed.
    pub fn worth(&self, timed: TimedMove, moves: &Moves) -> f64 {
        let (chosen, place) = (&moves[timed.id], self.prior.place(timed.time));
        let (before, after) = self.gap(timed.id, timed.time).unwrap_or((place - 1.0, place + 1.0));
        let missed = |&(width, clean, lie): &(f64, f64, f64)| {
            let starts = (place - before).min(width) + (after - place).min(width) - width;
            starts.max(0.0) * if chosen.is_clean { clean } else { lie }
        };
        self.weight * chosen.weight * self.novelty(timed, moves) * WINDOWS.iter().map(missed).sum::<f64>()
    }

    /// What is left to gain from the timed move, beside what there was at first.
    pub fn novelty(&self, timed: TimedMove, moves: &Moves) -> f64 {
        let (chosen, phase) = (&moves[timed.id], Phase::at(timed.time, &self.transitions));
        if self.stem.is_empty() { chosen.novelty_at(timed.time, phase) } else { chosen.novelty_in(phase) }
    }

    /// The places of the tried moments around a time, with the flight closed into a ring.
    fn gap(&self, id: MoveId, time: Millis) -> Option<(f64, f64)> {
        let tried = &self.tried[id];
        let (earlier, later) = match self.find(TimedMove { time, id }) {
            Ok(at) => (&tried[..=at], &tried[at..]),
            Err(at) => tried.split_at(at),
        };
        let before = earlier.last().map_or(tried.last()?.1 - 1.0, |&(_, place)| place);
        let after = later.first().map_or(tried.first()?.1 + 1.0, |&(_, place)| place);
        Some((before, after))
    }

    /// Where a timed move is among those tried, or else where it belongs.
    fn find(&self, timed: TimedMove) -> Result<usize, usize> {
        self.tried[timed.id].binary_search_by_key(&timed.time, |&(time, _)| time)
    }

    /// Chooses a move's next moments: near the middle of a wide gap, where the stage has one.
    pub fn propose(&mut self, id: MoveId, moves: &Moves, random: &mut Random) {
        for stage in 0..STAGES {
            let candidate = |_| {
                let place = (stage as f64 + random.unit()) / STAGES as f64;
                let middle = |(before, after): (f64, f64)| {
                    (before + (after - before) * (0.4 + 0.2 * random.unit())).rem_euclid(1.0)
                };
                let middle = self.gap(id, self.prior.time(place)).map(middle);
                let place =
                    middle.filter(|middle| (middle * STAGES as f64) as usize == stage).unwrap_or(place);
                let time = self.prior.time(place);
                (time, self.worth(TimedMove { time, id }, moves))
            };
            let best = (0..GAPS_SAMPLED).map(candidate).max_by(|a, b| a.1.total_cmp(&b.1));
            self.proposals[id][stage] = best.unwrap_or_default();
        }
    }

    /// Notes the timed moves of a pack as tried. One that meets its device in another role is not.
    pub fn cover(&mut self, timed_moves: &[TimedMove], moves: &Moves, random: &mut Random) {
        for (at, timed) in timed_moves.iter().enumerate() {
            if !self.stem.contains(timed) {
                if !self.is_shadowed(&timed_moves[..at], *timed, moves)
                    && let Err(index) = self.find(*timed)
                {
                    self.tried[timed.id].insert(index, (timed.time, self.prior.place(timed.time)));
                }
                self.propose(timed.id, moves, random);
            }
        }
    }

    pub fn is_shadowed(&self, earlier: &[TimedMove], timed: TimedMove, moves: &Moves) -> bool {
        let changed_role = |other: &TimedMove| moves[other.id].changes_role_of(&moves[timed.id]);
        earlier.iter().any(|other| !self.stem.contains(other) && changed_role(other))
    }

    pub fn uncover(&mut self, timed_moves: &[TimedMove], moves: &Moves, random: &mut Random) {
        for timed in timed_moves {
            if let Ok(index) = self.find(*timed) {
                self.tried[timed.id].remove(index);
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
