//! `adaptive`: test several guesses with each flight, and never the same guess twice.
//!
//! A firmware survives most faults, so a flight with one fault tells little. This strategy packs
//! faults of different devices into one flight, each at the moment where a bug could best have
//! escaped the flights so far. A safe flight clears them all, and if it showed something new, later
//! packs build on it. An unsafe one is taken apart until the culprit is known, and later packs keep
//! away from it.

mod causes;
mod corpus;
mod isolation;
mod learning;
mod moves;
mod packing;
mod pairs;
mod prior;
mod queue;
#[cfg(test)]
mod tests;
mod timeline;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::Strategy;
use super::pruning::Pruning;
use super::random::draw;
use super::space::Space;
use crate::fault::{Place, Scenario, Target};
use crate::flight::Outcome;
use crate::random::Random;
use causes::Causes;
use corpus::Corpus;
use isolation::Isolation;
use moves::{MoveId, Moves, TimedMove};
use packing::Packer;
use pairs::Pairs;
use queue::{Planned, Purpose, Queue};
use timeline::{Stem, Timeline};

const STREAM: u64 = 0x6164_6170;
/// One flight in so many is drawn at random from all scenarios, so that none is out of reach.
const FLIGHTS_PER_DRAW: usize = 50;
/// A second fault may hide the answer to the first, or free the firmware from a promise. So one flight in
/// so many has a single fault. The second figure holds where links, the body or the pilot are searched,
/// whose faults are mostly answered by a failsafe.
const FLIGHTS_PER_LONE: [usize; 2] = [32, 5];
/// Where in the flight, as the prior weighs it, each plain move is first flown alone.
const MID_FLIGHT: (f64, f64) = (0.3, 0.6);
/// Both timelines are the flight without faults. The second has the moments at which moves were flown alone.
const ROOT: usize = 0;
const ALONE: usize = 1;

pub(super) struct Adaptive {
    space: Space,
    random: Random,
    /// Only the set of scenarios seen.
    seen: Pruning,
    moves: Moves,
    pairs: Pairs,
    causes: Causes,
    corpus: Corpus,
    /// By a number that is never used again, as are the isolations.
    timelines: BTreeMap<usize, Timeline>,
    isolations: BTreeMap<usize, Isolation>,
    numbered: usize,
    /// The targets and the transitions that they caused, for which there has been a timeline.
    reactions: BTreeSet<(Target, String)>,
    /// The plain moves that have yet to be flown alone.
    opening: VecDeque<MoveId>,
    flights_per_lone: usize,
    planned: usize,
    queue: Queue,
    due: Option<Planned>,
}

impl Adaptive {
    pub fn new(space: Space) -> Self {
        let (moves, mut random) = (Moves::new(&space), Random::new(space.seed(), STREAM));
        let fault_free = |id| (id, Timeline::new(Stem::ROOT, space.baseline(), &moves, &mut random));
        let is_beyond_readings = space.events().iter().any(|event| event.target.place() != Place::Reading);
        Self {
            timelines: [ROOT, ALONE].map(fault_free).into(),
            isolations: BTreeMap::new(),
            numbered: ALONE,
            pairs: Pairs::new(&moves),
            causes: Causes::default(),
            corpus: Corpus::new(&space, &moves),
            reactions: BTreeSet::new(),
            opening: moves.plain(&space).into(),
            flights_per_lone: FLIGHTS_PER_LONE[usize::from(is_beyond_readings)],
            seen: Pruning::default(),
            queue: Queue::default(),
            due: None,
            planned: 0,
            moves,
            random,
            space,
        }
    }

    fn plan(&mut self) -> Option<Planned> {
        self.planned += 1;
        let chosen = match self.planned {
            _ if !self.opening.is_empty() => self.open(),
            planned if planned.is_multiple_of(FLIGHTS_PER_DRAW) => None,
            planned if planned.is_multiple_of(self.flights_per_lone) => {
                self.packer(ALONE).best_alone().and_then(|timed| self.cover(ALONE, vec![timed]))
            }
            _ => self.pack(),
        };
        chosen.or_else(|| self.draw())
    }

    fn packer(&self, timeline: usize) -> Packer<'_> {
        let Self { space, moves, pairs, causes, .. } = self;
        Packer { space, moves, pairs, causes, timeline: &self.timelines[&timeline] }
    }

    fn open(&mut self) -> Option<Planned> {
        let (id, (from, to)) = (self.opening.pop_front()?, MID_FLIGHT);
        let time = self.timelines[&ALONE].moment(from + (to - from) * self.random.unit());
        self.cover(ALONE, vec![TimedMove { time, id }])
    }

    /// The best pack on the most promising timeline.
    fn pack(&mut self) -> Option<Planned> {
        let packed = self.timelines.iter().rev().filter(|(id, _)| **id != ALONE);
        let (&best, _) = packed.max_by(|a, b| a.1.promise.total_cmp(&b.1.promise))?;
        let mut random = Random::new(self.random.word(), STREAM);
        let (timed_moves, worth) = self.packer(best).best(&mut random);
        self.timelines.get_mut(&best)?.promise = worth;
        self.cover(best, timed_moves)
    }

    /// The timed moves count as safe until their outcome is known.
    fn cover(&mut self, timeline: usize, timed_moves: Vec<TimedMove>) -> Option<Planned> {
        let outlook = self.packer(timeline).outlook(&timed_moves);
        for id in [timeline].into_iter().chain((timeline == ALONE).then_some(ROOT)) {
            self.timelines.get_mut(&id)?.cover(&timed_moves, &self.moves, &mut self.random);
        }
        self.pairs.count(&timed_moves, 1);
        self.unseen(timed_moves, Purpose::Cover { timeline, outlook })
    }

    fn unseen(&mut self, timed_moves: Vec<TimedMove>, purpose: Purpose) -> Option<Planned> {
        let picks = self.moves.picks(&timed_moves);
        if picks.is_empty() || self.seen.has_seen(&picks) {
            return None;
        }
        self.seen.see(&picks);
        Some(Planned { picks, timed_moves, purpose })
    }

    fn draw(&mut self) -> Option<Planned> {
        let picks = draw(&self.space, &self.seen, &mut self.random)?;
        self.seen.see(&picks);
        Some(Planned { picks, timed_moves: Vec::new(), purpose: Purpose::Draw })
    }
}

impl Strategy for Adaptive {
    fn next(&mut self) -> Option<Scenario> {
        while self.queue.has_room() {
            let Some(planned) = self.plan() else { break };
            self.queue.push(planned);
        }
        self.due = self.queue.pop();
        self.due.as_ref().map(|due| self.space.scenario(&due.picks))
    }

    fn observe(&mut self, scenario: &Scenario, outcome: &Outcome) {
        if let Some(flown) = self.due.take() {
            self.learn(flown, scenario, outcome);
        }
    }

    fn forecast(&self, count: usize) -> Vec<Scenario> {
        self.queue.iter().take(count).map(|planned| self.space.scenario(&planned.picks)).collect()
    }
}
