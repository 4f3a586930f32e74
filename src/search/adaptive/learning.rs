//! What `adaptive` makes of an outcome.

use super::causes::Symptom;
use super::corpus::prize_winners;
use super::isolation::Isolation;
use super::moves::TimedMove;
use super::queue::{Planned, Purpose};
use super::timeline::{Stem, Timeline};
use super::{ALONE, Adaptive, ROOT};
use crate::fault::Scenario;
use crate::flight::Outcome;

/// A bug behind a first fault and the firmware's answer to it, beside one that needs no other.
const WEIGHT_OF_REACTION: f64 = 0.015;
/// Beyond this, a new timeline takes the place of the least promising.
const MOST_TIMELINES: usize = 64;
/// Longer stems leave no devices to fail, and their findings take many flights to shrink.
const LONGEST_STEM: usize = 6;
/// A stem needs this long before the last transition, or the vehicle has as good as landed, or never armed.
const LEAST_LEFT_S: f64 = 5.0;
/// A planned pack is dropped when a new cause leaves less than this of its outlook.
const LEAST_OUTLOOK: f64 = 0.4;

impl Adaptive {
    pub(super) fn learn(&mut self, flown: Planned, scenario: &Scenario, outcome: &Outcome) {
        let Planned { timed_moves, purpose, .. } = flown;
        let winners = prize_winners(&timed_moves, outcome, &self.space);
        timed_moves.iter().for_each(|timed| self.moves.learn_prize(timed.id, winners.contains(timed)));
        winners.iter().for_each(|timed| self.propose_anew(timed));
        let symptom = Symptom::of(scenario, outcome, &self.corpus);
        if symptom.is_none()
            && let Some(stem) = self.corpus.admit(&timed_moves, outcome, &self.space)
        {
            self.branch(stem, outcome);
        }
        match (purpose, symptom) {
            (Purpose::Cover { timeline, .. }, None) => self.learn_from_safe(timeline, &timed_moves, outcome),
            (Purpose::Cover { timeline, .. }, Some(symptom)) => {
                self.learn_from_unsafe(timeline, &timed_moves, symptom, outcome);
            }
            (Purpose::Trial { isolation: id }, symptom) => {
                if self.isolations.get_mut(&id).is_some_and(|it| it.learn(&timed_moves, symptom)) {
                    self.isolate(id);
                }
            }
            (Purpose::Draw, _) => {}
        }
    }

    fn number(&mut self) -> usize {
        self.numbered += 1;
        self.numbered
    }

    fn branch(&mut self, stem: Stem, outcome: &Outcome) {
        let is_known = self.timelines.values().any(|timeline| timeline.stem == stem.timed_moves);
        let times = stem.timed_moves.last().zip(outcome.transitions.last());
        let left_s = times.map_or(0.0, |(timed, last)| (last.time - timed.time).seconds());
        if is_known || stem.timed_moves.len() > LONGEST_STEM || left_s < LEAST_LEFT_S {
            return;
        }
        let (id, timeline) = (self.number(), Timeline::new(stem, outcome, &self.moves, &mut self.random));
        self.timelines.insert(id, timeline);
        let least = self.timelines.range(ALONE + 1..).min_by(|a, b| a.1.promise.total_cmp(&b.1.promise));
        if let Some((&least, _)) = least.filter(|_| self.timelines.len() > MOST_TIMELINES) {
            self.timelines.remove(&least);
        }
    }

    /// For a move whose worth has changed. Other timelines see that when they next try it.
    fn propose_anew(&mut self, timed: &TimedMove) {
        for (_, timeline) in self.timelines.range_mut(..=ALONE) {
            timeline.propose(timed.id, &self.moves, &mut self.random);
        }
    }

    /// Takes back the timed moves that proved nothing.
    fn retract(&mut self, timeline: usize, timed_moves: &[TimedMove], proved: impl Fn(&TimedMove) -> bool) {
        let (kept, lost): (Vec<TimedMove>, Vec<TimedMove>) = timed_moves.iter().partition(|it| proved(it));
        if let Some(timeline) = self.timelines.get_mut(&timeline) {
            timeline.uncover(&lost, &self.moves, &mut self.random);
        }
        self.pairs.count(timed_moves, -1);
        self.pairs.count(&kept, 1);
    }

    fn learn_from_safe(&mut self, timeline: usize, timed_moves: &[TimedMove], outcome: &Outcome) {
        let Some(line) = self.timelines.get(&timeline).filter(|line| line.knows_course) else { return };
        let departure = line.departure(outcome);
        let on_course = |timed: &TimedMove| departure.as_ref().is_none_or(|(time, _)| timed.time <= *time);
        let tested = Vec::from_iter(timed_moves[line.stem.len()..].iter().copied().filter(on_course));
        for (at, &timed) in tested.iter().enumerate().filter(|_| line.stem.is_empty()) {
            if !line.is_shadowed(&tested[..at], timed, &self.moves) {
                self.moves.clear(timed);
            }
        }
        let suspect = self.moves.learn_course(&tested, departure.as_ref().map(|(time, _)| *time));
        if timed_moves.iter().any(|timed| !on_course(timed)) {
            return self.retract(timeline, timed_moves, on_course);
        }
        if let (ROOT | ALONE, Some(timed), Some((_, Some(reaction)))) = (timeline, suspect, departure)
            && self.reactions.insert((self.moves[timed.id].target, reaction))
        {
            self.timelines.retain(|_, timeline| timeline.stem != [timed]);
            self.branch(Stem { timed_moves: vec![timed], moment: None, weight: WEIGHT_OF_REACTION }, outcome);
        }
    }

    fn learn_from_unsafe(
        &mut self,
        timeline: usize,
        pack: &[TimedMove],
        symptom: Symptom,
        outcome: &Outcome,
    ) {
        let broken = outcome.violation.as_ref().map_or(outcome.duration, |violation| violation.time);
        self.retract(timeline, pack, |timed| timed.time <= broken);
        let begun = &pack[..pack.partition_point(|timed| timed.time <= broken)];
        let unseen =
            outcome.coverage.new_blocks().iter().filter(|(block, _)| !self.corpus.has_reached(*block));
        let suspects = self.moves.by_suspicion(begun, broken, &Vec::from_iter(unseen.map(|&(_, time)| time)));
        // The verdict on the others would come too late, so their moments are free to be tried again.
        if let Some(line) = self.timelines.get_mut(&timeline) {
            line.uncover(suspects.get(1..).unwrap_or_default(), &self.moves, &mut self.random);
        }
        let id = self.number();
        self.isolations.insert(id, Isolation::new(timeline, suspects, symptom, outcome));
        if self.isolations[&id].pack.len() == 1 || !self.explain(id) {
            self.isolate(id);
        }
    }

    /// Plans the next round of an isolation, or ends it.
    fn isolate(&mut self, id: usize) {
        let Some(mut isolation) = self.isolations.remove(&id) else { return };
        loop {
            let (round, mut trials) = (isolation.next_round(), Vec::new());
            if round.is_empty() {
                break;
            }
            for timed_moves in round {
                match self.unseen(timed_moves.clone(), Purpose::Trial { isolation: id }) {
                    Some(trial) => trials.push(trial),
                    None => drop(isolation.learn(&timed_moves, None)),
                }
            }
            if !trials.is_empty() {
                self.isolations.insert(id, isolation);
                return trials.into_iter().for_each(|trial| self.queue.push(trial));
            }
        }
        let culprits = isolation.culprits();
        let is_known = !culprits.is_empty() && self.causes.note(&culprits, &isolation.symptom);
        self.convict(id, &isolation, &culprits, is_known);
        for other in Vec::from_iter(self.isolations.keys().copied()) {
            self.explain(other);
        }
    }

    /// Ends an isolation that a known cause probably accounts for, and returns whether it did.
    fn explain(&mut self, id: usize) -> bool {
        let known = |it: &Isolation| {
            self.causes.culprits_among(&it.culprits(), &it.symptom, &self.moves, &self.corpus)
        };
        let Some(culprits) = self.isolations.get(&id).and_then(known) else { return false };
        if let Some(isolation) = self.isolations.remove(&id) {
            self.convict(id, &isolation, &culprits, true);
        }
        true
    }

    /// Learns of the culprits, and drops the planned flights that they make needless.
    fn convict(&mut self, id: usize, isolation: &Isolation, culprits: &[TimedMove], is_known: bool) {
        let Some(last) = culprits.last() else { return };
        if let [alone] = culprits {
            self.moves.found(*alone, isolation.phase_at(alone.time), is_known);
            self.propose_anew(alone);
        }
        self.retract(isolation.timeline, &isolation.pack, |timed| culprits.contains(timed));
        let mut queue = std::mem::take(&mut self.queue);
        let needless = queue.remove(|Planned { timed_moves, purpose, .. }| match *purpose {
            Purpose::Cover { timeline, outlook } => {
                timed_moves.iter().any(|timed| timed.id == last.id)
                    && self.timelines.contains_key(&timeline)
                    && self.packer(timeline).outlook(timed_moves) < LEAST_OUTLOOK * outlook
            }
            Purpose::Trial { isolation } => isolation == id,
            Purpose::Draw => false,
        });
        self.queue = queue;
        for Planned { picks, timed_moves, purpose } in needless {
            self.seen.forget(&picks);
            if let Purpose::Cover { timeline, .. } = purpose {
                self.retract(timeline, &timed_moves, |_| false);
            }
        }
    }
}
