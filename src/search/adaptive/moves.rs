//! The moves that packs are made of, and what the flights so far tell of each.

use std::ops::Index;

use crate::fault::{Excuse, Instance, Instances, Target};
use crate::flight::Phase;
use crate::search::space::{FailureId, Pick, Picks, Space, sorted};
use crate::time::Millis;

/// How likely a move is to expose a bug, beside the clean failure of a primary.
const WEIGHT_OF_BACKUP: f64 = 0.4;
const WEIGHT_OF_WHOLE_TARGET: f64 = 0.6;
/// The blame rule excuses most of what these find.
const WEIGHT_OF_VITAL_TARGET: f64 = 0.02;
const WEIGHT_OF_LIE: f64 = 0.3;
/// What a finding leaves of the worth of the moments around it, in its own phase and in others.
const WORTH_BESIDE_FINDING: [f64; 2] = [0.2, 0.4];
/// Further findings on one side of a moment say nothing new of it.
const MOST_FINDINGS_BESIDE: usize = 4;
/// What is left of a move's worth everywhere when a known cause shows at another place, down to a floor.
const WORTH_OF_KNOWN_CAUSE: f64 = 0.6;
const LEAST_WORTH: f64 = 0.1;
/// What a move gains if prized code always follows it.
const GAIN_OF_PRIZE: f64 = 10.0;
/// A fault this long before an event is half as suspect as one just before it.
const HALF_SUSPECT_S: f64 = 8.0;
/// A fault is this much more suspect if code that no safe flight has run follows within this time.
const SUSPICION_OF_MARK: f64 = 6.0;
const REACTION: Millis = Millis(1000);

pub type MoveId = usize;

/// A move at a moment.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct TimedMove {
    pub time: Millis,
    pub id: MoveId,
}

/// One device that fails, or all the instances of a target together.
pub struct Move {
    failures: Vec<FailureId>,
    pub target: Target,
    /// A bit for each instance.
    pub instances: u32,
    /// Whether the firmware is told, which runs its handling of failures, where timing matters most.
    pub is_clean: bool,
    is_vital: bool,
    pub weight: f64,
    /// That the flight takes another course after it, so that later timed moves miss their moments.
    pub diverts: Chance,
    /// That it does harm that is known already.
    pub harms: Chance,
    /// That prized code runs after it.
    wins: Chance,
    /// What known causes have left of its worth.
    worth: f64,
    /// The phase of each finding that it made alone.
    found_in: Vec<Phase>,
    /// The moments at which it was flown on the fault-free course, in order, each with its phase if it did harm.
    results: Vec<(Millis, Option<Phase>)>,
}

/// A probability, estimated from a prior that counts as one trial.
#[derive(Clone, Copy)]
pub struct Chance {
    hits: f64,
    trials: f64,
}

impl Chance {
    fn with_prior(hits: f64) -> Self {
        Self { hits, trials: 1.0 }
    }

    fn add(&mut self, hit: f64) {
        (self.hits, self.trials) = (self.hits + hit, self.trials + 1.0);
    }

    pub fn value(self) -> f64 {
        self.hits / self.trials
    }
}

pub struct Moves {
    all: Vec<Move>,
}

impl Move {
    fn new(space: &Space, failures: Vec<FailureId>) -> Self {
        let first = space.failure(failures[0]);
        let count = space.catalogue().count(first.target);
        let is_whole = failures.len() == usize::from(count);
        let is_vital =
            is_whole && Excuse::leaves_too_little(space.catalogue(), |target, _| target == first.target);
        let is_clean = first.kind.any_manner().is_clean();
        let (weight, diverts, harms) = match first.instance {
            _ if is_vital => (WEIGHT_OF_VITAL_TARGET, 0.9, 0.9),
            _ if failures.len() > 1 => (WEIGHT_OF_WHOLE_TARGET, 0.5, 0.1),
            _ if is_whole => (1.0, 0.5, 0.1),
            _ if first.target.instances() == Instances::Distinct => (1.0 / f64::from(count), 0.5, 0.1),
            Instance::PRIMARY => (1.0, 0.1, 0.05),
            _ => (WEIGHT_OF_BACKUP, 0.02, 0.01),
        };
        Self {
            target: first.target,
            instances: failures.iter().fold(0, |bits, &id| bits | 1 << space.failure(id).instance.0),
            is_clean,
            is_vital,
            weight: weight * if is_clean { 1.0 } else { WEIGHT_OF_LIE },
            diverts: Chance::with_prior(diverts),
            harms: Chance::with_prior(harms),
            wins: Chance::with_prior(0.0),
            worth: 1.0,
            found_in: Vec::new(),
            results: Vec::new(),
            failures,
        }
    }

    /// Whether a later move meets its device in another role: as the one in use, or without this backup.
    pub fn changes_role_of(&self, later: &Self) -> bool {
        self.target == later.target
            && self.target.instances() == Instances::Redundant
            && (self.instances | later.instances) & 1 == 1
    }

    fn worth(&self) -> f64 {
        self.worth * (1.0 + GAIN_OF_PRIZE * self.wins.value())
    }

    /// The phases of the findings that no safe flight parts from a moment, and whose window may hold it.
    fn findings_beside(&self, time: Millis) -> impl Iterator<Item = Phase> {
        let (earlier, later) = self.results.split_at(self.results_before(time));
        let earlier = earlier.iter().rev().map_while(|(_, harm)| *harm);
        let later = later.iter().map_while(|(_, harm)| *harm);
        earlier.take(MOST_FINDINGS_BESIDE).chain(later.take(MOST_FINDINGS_BESIDE))
    }

    fn results_before(&self, time: Millis) -> usize {
        self.results.partition_point(|&(flown, _)| flown < time)
    }

    /// The result at a moment, which is safe if it is new.
    fn result(&mut self, time: Millis) -> &mut Option<Phase> {
        let at = self.results_before(time);
        if self.results.get(at).is_none_or(|&(flown, _)| flown != time) {
            self.results.insert(at, (time, None));
        }
        &mut self.results[at].1
    }

    /// What is left to gain from it at a moment of the fault-free course, beside what there was at first.
    pub fn novelty_at(&self, time: Millis, phase: Phase) -> f64 {
        let left = |found: Phase| WORTH_BESIDE_FINDING[usize::from(found != phase)];
        match self.found_in.is_empty() {
            true => self.worth(),
            false => self.worth() * self.findings_beside(time).map(left).product::<f64>(),
        }
    }

    /// The same on another course, whose moments compare only by their phase.
    pub fn novelty_in(&self, phase: Phase) -> f64 {
        let found = self.found_in.iter().filter(|&&found| found == phase);
        found.fold(self.worth(), |worth, _| worth * WORTH_BESIDE_FINDING[0])
    }
}

impl Index<MoveId> for Moves {
    type Output = Move;

    fn index(&self, id: MoveId) -> &Move {
        &self.all[id]
    }
}

fn recency(timed: &TimedMove, event: Millis) -> f64 {
    HALF_SUSPECT_S / (HALF_SUSPECT_S + (event - timed.time).seconds())
}

impl Moves {
    pub fn new(space: &Space) -> Self {
        let wholes = space.kinds().iter().flat_map(|&kind| space.whole_targets(kind));
        let sets = space.ids().map(|id| vec![id]).chain(wholes);
        Self { all: sets.map(|set| Move::new(space, set)).collect() }
    }

    pub fn ids(&self) -> std::ops::Range<MoveId> {
        0..self.all.len()
    }

    /// The moves whose handling every firmware is expected to have, one of each target first: the loss of
    /// a primary or of all its kind, and each manner of a target that is no sensor.
    pub fn plain(&self, space: &Space) -> Vec<MoveId> {
        let (mut seen, mut ranked) = (Vec::new(), Vec::new());
        for (id, it) in self.all.iter().enumerate() {
            let manner = space.failure(it.failures[0]).kind.any_manner();
            let key = (it.target, manner, it.instances);
            if it.instances & 1 == 1 && (it.is_clean || it.target.sensor().is_none()) && !seen.contains(&key)
            {
                let rank = seen.iter().filter(|(target, ..)| *target == it.target).count();
                ranked.extend((rank == 0 || !it.is_vital).then_some((rank, id)));
                seen.push(key);
            }
        }
        ranked.sort_unstable();
        ranked.into_iter().map(|(_, id)| id).collect()
    }

    pub fn picks(&self, timed_moves: &[TimedMove]) -> Picks {
        let picks =
            |&TimedMove { time, id }| self[id].failures.iter().map(move |&failure| Pick { time, failure });
        sorted(timed_moves.iter().flat_map(picks).collect())
    }

    /// Learns from timed moves that did no harm, after which the flight left its course or did not.
    /// Gives the one that most likely made it leave.
    pub fn learn_course(
        &mut self,
        timed_moves: &[TimedMove],
        departure: Option<Millis>,
    ) -> Option<TimedMove> {
        let suspicion =
            |timed| departure.map_or(0.0, |time| recency(timed, time) * self[timed.id].diverts.value());
        let shares: Vec<f64> = timed_moves.iter().map(suspicion).collect();
        let total = shares.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        for (timed, share) in timed_moves.iter().zip(&shares) {
            self.all[timed.id].diverts.add(share / total);
            self.all[timed.id].harms.add(0.0);
        }
        let most = timed_moves.iter().zip(&shares).max_by(|a, b| a.1.total_cmp(b.1));
        departure.and(most).map(|(timed, _)| *timed)
    }

    /// Timed moves that are in order of time, with the likeliest cause of a violation first. `marks` are the
    /// moments at which the flight ran code that no safe flight has run.
    pub fn by_suspicion(
        &self,
        timed_moves: &[TimedMove],
        violation: Millis,
        marks: &[Millis],
    ) -> Vec<TimedMove> {
        let suspicion = |(at, timed): (usize, &TimedMove)| {
            let next = timed_moves.get(at + 1).map_or(violation, |next| next.time);
            let reaction = timed.time..next.min(timed.time + REACTION);
            let is_marked = marks.iter().any(|mark| reaction.contains(mark));
            let alone =
                recency(timed, violation) * (self[timed.id].harms.value() + 0.1 * self[timed.id].weight);
            (if is_marked { SUSPICION_OF_MARK * alone } else { alone }, *timed)
        };
        let mut ranked = Vec::from_iter(timed_moves.iter().enumerate().map(suspicion));
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked.into_iter().map(|(_, timed)| timed).collect()
    }

    pub fn learn_prize(&mut self, id: MoveId, has_won: bool) {
        self.all[id].wins.add(u8::from(has_won).into());
    }

    /// Notes a timed move that did no harm on the fault-free course.
    pub fn clear(&mut self, timed: TimedMove) {
        self.all[timed.id].result(timed.time);
    }

    /// Notes a timed move that did harm alone.
    pub fn found(&mut self, timed: TimedMove, phase: Phase, is_known_cause: bool) {
        let culprit = &mut self.all[timed.id];
        culprit.harms.add(1.0);
        if is_known_cause && culprit.findings_beside(timed.time).next().is_none() {
            culprit.worth = LEAST_WORTH.max(culprit.worth * WORTH_OF_KNOWN_CAUSE);
        }
        *culprit.result(timed.time) = Some(phase);
        if culprit.found_in.iter().filter(|&&found| found == phase).count() < MOST_FINDINGS_BESIDE {
            culprit.found_in.push(phase);
        }
    }
}
