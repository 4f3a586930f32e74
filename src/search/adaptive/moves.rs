//! The moves that packs are made of, and what the flights so far tell of each.

use std::ops::Index;

use crate::fault::{Excuse, Instance, Instances, Target};
use crate::flight::Phase;
use crate::monitor::Verdict;
use crate::search::space::{FailureId, Pick, Picks, Space, sorted};
use crate::time::Millis;

/// How likely a move is to expose a bug, beside the clean failure of a primary.
const WEIGHT_OF_BACKUP: f64 = 0.4;
const WEIGHT_OF_WHOLE_TARGET: f64 = 0.6;
/// The blame rule excuses most of what these find.
const WEIGHT_OF_VITAL_TARGET: f64 = 0.02;
const WEIGHT_OF_LIE: f64 = 0.3;
/// What is left of the worth of a group each time it is found.
const WORTH_OF_REPEAT: f64 = 0.1;
/// A fault this long before an event is half as suspect as one just before it.
const HALF_SUSPECT_S: f64 = 8.0;

/// Each pack is checked against the findings, so only so many are kept.
const MOST_FINDINGS: usize = 256;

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
    pub weight: f64,
    /// That the flight takes another course after it, so that later timed moves miss their moments.
    pub diverts: Chance,
    /// That it does harm that is known already.
    pub harms: Chance,
    /// The phase of each finding that it made alone.
    found_in: Vec<Phase>,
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

/// Moves that did harm together, in their order.
#[derive(PartialEq)]
struct Finding {
    moves: Vec<MoveId>,
    verdict: Verdict,
}

pub struct Moves {
    all: Vec<Move>,
    findings: Vec<Finding>,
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
            weight: weight * if is_clean { 1.0 } else { WEIGHT_OF_LIE },
            diverts: Chance::with_prior(diverts),
            harms: Chance::with_prior(harms),
            found_in: Vec::new(),
            failures,
        }
    }

    /// Whether it makes a backup of the other's target take over.
    pub fn takes_primary_of(&self, other: &Self) -> bool {
        self.target == other.target
            && self.target.instances() == Instances::Redundant
            && self.instances & 1 == 1
    }

    /// What is left to gain from it in a phase, from 1 down.
    pub fn novelty(&self, phase: Phase) -> f64 {
        self.found_in.iter().filter(|&&found| found == phase).fold(1.0, |worth, _| worth * WORTH_OF_REPEAT)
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

impl Finding {
    /// Its moves among timed moves that are in order of time.
    fn among<'a>(&self, timed_moves: &'a [TimedMove]) -> impl Iterator<Item = Option<&'a TimedMove>> {
        let mut rest = timed_moves.iter();
        self.moves.iter().map(move |&id| rest.find(|timed| timed.id == id))
    }
}

impl Moves {
    pub fn new(space: &Space) -> Self {
        let wholes = space.kinds().iter().flat_map(|&kind| space.whole_targets(kind));
        let sets = space.ids().map(|id| vec![id]).chain(wholes);
        Self { all: sets.map(|set| Move::new(space, set)).collect(), findings: Vec::new() }
    }

    pub fn ids(&self) -> std::ops::Range<MoveId> {
        0..self.all.len()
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

    /// Puts the likeliest cause of a violation first.
    pub fn rank_by_suspicion(&self, timed_moves: &mut [TimedMove], violation: Millis) {
        let suspicion = |timed: &TimedMove| {
            recency(timed, violation) * (self[timed.id].harms.value() + 0.1 * self[timed.id].weight)
        };
        timed_moves.sort_by(|a, b| suspicion(b).total_cmp(&suspicion(a)));
    }

    /// The timed moves that repeat an earlier finding with the same symptom, if that is likely.
    pub fn known_culprits(&self, timed_moves: &[TimedMove], verdict: Verdict) -> Option<Vec<TimedMove>> {
        let likely = |finding: &&Finding| match finding.moves[..] {
            [alone] => self[alone].harms.value() > 0.3,
            _ => true,
        };
        let mut alike = self.findings.iter().filter(|finding| finding.verdict == verdict).filter(likely);
        alike.find_map(|finding| finding.among(timed_moves).map(|timed| timed.copied()).collect())
    }

    /// How many findings of several moves the timed moves would set up again.
    pub fn known_combinations(&self, timed_moves: &[TimedMove]) -> usize {
        let combined = self.findings.iter().filter(|finding| finding.moves.len() > 1);
        combined.filter(|finding| finding.among(timed_moves).all(|timed| timed.is_some())).count()
    }

    /// Notes culprits, which are in order of time.
    pub fn found(&mut self, culprits: &[TimedMove], phase: Phase, verdict: Verdict) {
        if let [alone] = culprits {
            let culprit = &mut self.all[alone.id];
            culprit.harms.add(1.0);
            if culprit.novelty(phase) > f64::EPSILON {
                culprit.found_in.push(phase);
            }
        }
        let finding = Finding { moves: culprits.iter().map(|timed| timed.id).collect(), verdict };
        if !self.findings.contains(&finding) && self.findings.len() < MOST_FINDINGS {
            self.findings.push(finding);
        }
    }
}
