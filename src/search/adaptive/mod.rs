//! `adaptive`: test several guesses with each flight, and never the same guess twice.
//!
//! A firmware survives most faults, so a flight with one fault tells little. This strategy packs
//! faults of different devices into one flight, each at the moment where a bug could best have
//! escaped the flights so far. A safe flight clears them all. An unsafe one is taken apart until
//! the culprit is known, and later packs keep away from it.

mod isolation;
mod moves;
mod packing;
mod pairs;
mod prior;
#[cfg(test)]
mod tests;
mod timeline;

use std::collections::{BTreeSet, VecDeque};

use super::Strategy;
use super::pruning::Pruning;
use super::random::draw;
use super::space::{Picks, Space};
use crate::fault::{Scenario, Target};
use crate::flight::Outcome;
use crate::monitor::Violation;
use crate::random::Random;
use isolation::Isolation;
use moves::{Moves, TimedMove};
use packing::Packer;
use pairs::Pairs;
use timeline::Timeline;

const STREAM: u64 = 0x6164_6170;
/// Flights are planned ahead of their outcomes, so that workers can share them: as many as this
/// share of those flown so far, within these bounds. The number of workers has no say in it.
const FLOWN_PER_PLANNED: usize = 8;
const LEAST_PLANNED: usize = 4;
const MOST_PLANNED: usize = 4096;
/// One flight in so many is drawn at random from all scenarios, so that none is out of reach.
const FLIGHTS_PER_DRAW: usize = 50;
const MOST_TIMELINES: usize = 32;

pub(super) struct Adaptive {
    space: Space,
    random: Random,
    /// Only the set of scenarios seen.
    seen: Pruning,
    moves: Moves,
    pairs: Pairs,
    /// The fault-free flight, and then those in which a fault led to something new.
    timelines: Vec<Timeline>,
    /// What led to each further timeline: the target, and the transition that it caused.
    reactions: BTreeSet<(Target, String)>,
    queue: VecDeque<(Picks, Purpose)>,
    due: Purpose,
    planned: usize,
    flown: usize,
}

#[derive(Default)]
enum Purpose {
    Cover {
        timeline: usize,
        timed_moves: Vec<TimedMove>,
    },
    Isolate {
        timeline: usize,
        isolation: Isolation,
    },
    #[default]
    Draw,
}

impl Adaptive {
    pub fn new(space: Space) -> Self {
        let (moves, mut random) = (Moves::new(&space), Random::new(space.seed(), STREAM));
        Self {
            timelines: vec![Timeline::new(None, space.baseline(), &moves, &mut random)],
            pairs: Pairs::new(&moves),
            reactions: BTreeSet::new(),
            seen: Pruning::default(),
            queue: VecDeque::new(),
            due: Purpose::Draw,
            planned: 0,
            flown: 0,
            moves,
            random,
            space,
        }
    }

    fn plan(&mut self) -> Option<(Picks, Purpose)> {
        self.planned += 1;
        let packed = if self.planned.is_multiple_of(FLIGHTS_PER_DRAW) { None } else { self.pack() };
        let plan =
            packed.or_else(|| Some((draw(&self.space, &self.seen, &mut self.random)?, Purpose::Draw)))?;
        self.seen.see(&plan.0);
        Some(plan)
    }

    /// The best pack on the most promising timeline. It counts as safe until its outcome is known.
    fn pack(&mut self) -> Option<(Picks, Purpose)> {
        let promise = |&at: &usize| self.timelines[at].promise;
        let best = (0..self.timelines.len()).rev().max_by(|a, b| promise(a).total_cmp(&promise(b)))?;
        let timeline = &mut self.timelines[best];
        let packer = Packer { space: &self.space, moves: &self.moves, pairs: &self.pairs, timeline };
        let (timed_moves, worth) = packer.best(&mut self.random);
        timeline.promise = worth;
        timeline.cover(&timed_moves, &self.moves, &mut self.random);
        self.pairs.count(&timed_moves, 1);
        let picks = self.moves.picks(&timed_moves);
        let is_new = !picks.is_empty() && !self.seen.has_seen(&picks);
        is_new.then_some((picks, Purpose::Cover { timeline: best, timed_moves }))
    }

    /// Takes back the timed moves that proved nothing.
    fn retract(&mut self, timeline: usize, timed_moves: &[TimedMove], proved: impl Fn(&TimedMove) -> bool) {
        let (kept, lost): (Vec<TimedMove>, Vec<TimedMove>) =
            timed_moves.iter().partition(|timed| proved(timed));
        self.timelines[timeline].uncover(&lost, &self.moves, &mut self.random);
        self.pairs.count(timed_moves, -1);
        self.pairs.count(&kept, 1);
    }

    fn learn_from_safe(&mut self, timeline: usize, timed_moves: &[TimedMove], outcome: &Outcome) {
        let line = &self.timelines[timeline];
        let departure = line.departure(outcome);
        let on_course = |timed: &TimedMove| departure.as_ref().is_none_or(|(time, _)| timed.time <= *time);
        let tested: Vec<TimedMove> = timed_moves
            .iter()
            .copied()
            .filter(|timed| on_course(timed) && Some(*timed) != line.base)
            .collect();
        let suspect = self.moves.learn_course(&tested, departure.as_ref().map(|(time, _)| *time));
        if timed_moves.iter().any(|timed| !on_course(timed)) {
            return self.retract(timeline, timed_moves, on_course);
        }
        if let (0, Some(timed), Some((_, Some(reaction)))) = (timeline, suspect, departure)
            && self.timelines.len() < MOST_TIMELINES
            && self.reactions.insert((self.moves[timed.id].target, reaction))
        {
            self.timelines.push(Timeline::new(Some(timed), outcome, &self.moves, &mut self.random));
        }
    }

    fn learn_from_unsafe(
        &mut self,
        timeline: usize,
        timed_moves: Vec<TimedMove>,
        violation: &Violation,
        outcome: &Outcome,
    ) {
        let mut causes: Vec<TimedMove> =
            timed_moves.iter().copied().filter(|timed| timed.time <= violation.time).collect();
        if let Some(known) = self.moves.known_culprits(&causes, violation.verdict) {
            causes = known;
            return self.convict(timeline, &Isolation::new(timed_moves, causes, violation.verdict, outcome));
        }
        self.moves.rank_by_suspicion(&mut causes, violation.time);
        self.isolate(timeline, Isolation::new(timed_moves, causes, violation.verdict, outcome));
    }

    fn isolate(&mut self, timeline: usize, mut isolation: Isolation) {
        while let Some(timed_moves) = isolation.step() {
            let picks = self.moves.picks(timed_moves);
            if !self.seen.has_seen(&picks) {
                self.seen.see(&picks);
                return self.queue.push_back((picks, Purpose::Isolate { timeline, isolation }));
            }
            isolation.learn(None);
        }
        self.convict(timeline, &isolation);
    }

    fn convict(&mut self, timeline: usize, isolation: &Isolation) {
        let culprits = isolation.culprits();
        let Some(last) = culprits.last() else { return };
        self.moves.found(&culprits, isolation.phase_at(last.time), isolation.verdict);
        self.retract(timeline, &isolation.pack, |timed| culprits.contains(timed));
        for timeline in &mut self.timelines {
            timeline.propose(last.id, &self.moves, &mut self.random);
        }
    }
}

impl Strategy for Adaptive {
    fn next(&mut self) -> Option<Scenario> {
        let ahead = (self.flown / FLOWN_PER_PLANNED).clamp(LEAST_PLANNED, MOST_PLANNED);
        while self.queue.len() < ahead {
            let Some(plan) = self.plan() else { break };
            self.queue.push_back(plan);
        }
        let picks;
        (picks, self.due) = self.queue.pop_front()?;
        Some(self.space.scenario(&picks))
    }

    fn observe(&mut self, _: &Scenario, outcome: &Outcome) {
        self.flown += 1;
        match (std::mem::take(&mut self.due), &outcome.violation) {
            (Purpose::Cover { timeline, timed_moves }, None) => {
                self.learn_from_safe(timeline, &timed_moves, outcome)
            }
            (Purpose::Cover { timeline, timed_moves }, Some(violation)) => {
                self.learn_from_unsafe(timeline, timed_moves, violation, outcome);
            }
            (Purpose::Isolate { timeline, mut isolation }, violation) => {
                isolation.learn(violation.as_ref().map(|violation| violation.verdict));
                self.isolate(timeline, isolation);
            }
            (Purpose::Draw, _) => {}
        }
    }

    fn forecast(&self, count: usize) -> Vec<Scenario> {
        self.queue.iter().take(count).map(|(picks, _)| self.space.scenario(picks)).collect()
    }
}
