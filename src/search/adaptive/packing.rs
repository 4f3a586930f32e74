//! Chooses the timed moves of one flight, greedily, for the most bugs that it can be expected to find.
//!
//! A flight is flown from its first fault that no snapshot holds. So a pack keeps to one stage of its
//! course where it can, and an early moment does not make a late one dear.

use std::cmp::Reverse;

use super::causes::Causes;
use super::moves::{MoveId, Moves, TimedMove};
use super::pairs::{Pairs, SOON};
use super::timeline::{STAGES, Timeline};
use crate::fault::{Excuse, Instance};
use crate::random::Random;
use crate::search::Space;
use crate::time::Millis;

const MOST_MOVES: usize = 6;
/// A pack may add this many to a stem of any length.
const LEAST_ROOM: usize = 2;
/// What a moment in a later stage counts for, since a flight that starts there could have it for less.
const WORTH_OF_LATER_STAGE: f64 = 0.5;
/// A stage is drawn by this power of its worth over what is left to fly after it, and at least so much.
const STAGE_POWER: f64 = 8.0;
const LEAST_COST_S: f64 = 10.0;
/// Only the moves with the best proposals are weighed, and the clean ones for their pairs.
const MOST_PROPOSALS: usize = 24;
/// The chance that a fault does not hide the bug of a later one.
const CLEAR_VIEW: f64 = 0.9;
/// The chance that a combination that did harm before does none at other moments.
const COMBINATION_SPARES: f64 = 0.3;

pub struct Packer<'a> {
    pub space: &'a Space,
    pub moves: &'a Moves,
    pub pairs: &'a Pairs,
    pub causes: &'a Causes,
    pub timeline: &'a Timeline,
}

/// A timed move, with what does not depend on the rest of its pack.
#[derive(Clone, Copy)]
struct Offer {
    timed: TimedMove,
    alone: f64,
    novelty: f64,
}

/// Offers in order of time.
#[derive(Default)]
struct Pack {
    timed_moves: Vec<TimedMove>,
    offers: Vec<Offer>,
}

impl Pack {
    /// Returns its place.
    fn insert(&mut self, offer: Offer) -> usize {
        let at = self.timed_moves.partition_point(|other| *other < offer.timed);
        self.timed_moves.insert(at, offer.timed);
        self.offers.insert(at, offer);
        at
    }

    fn remove(&mut self, at: usize) {
        self.timed_moves.remove(at);
        self.offers.remove(at);
    }
}

impl Packer<'_> {
    /// The timed moves in order of time, and their worth.
    pub fn best(&self, random: &mut Random) -> (Vec<TimedMove>, f64) {
        let stage = self.stage(random);
        let mut proposals = Vec::from_iter(self.moves.ids().map(|id| self.proposal(id, stage)));
        proposals.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut rank = 0..;
        proposals.retain(|(timed, _)| rank.next() < Some(MOST_PROPOSALS) || self.moves[timed.id].is_clean);
        proposals.retain(|(timed, _)| self.timeline.holds(timed.time));
        let mut offers = Vec::from_iter(proposals.into_iter().map(|(timed, alone)| self.offer(timed, alone)));

        let (mut pack, mut worth) = (Pack::default(), 0.0);
        self.timeline.stem.iter().for_each(|&timed| _ = pack.insert(self.offer(timed, 0.0)));
        while pack.offers.len() < MOST_MOVES.max(self.timeline.stem.len() + LEAST_ROOM) {
            let mut best = None;
            // What does not fit a pack fits no larger one.
            offers.retain(|offer| self.fits(&pack.timed_moves, offer.timed));
            for &offer in &offers {
                let moved = self.soon_after(&pack.timed_moves, offer.timed, random);
                for offer in [Some(offer), moved].into_iter().flatten() {
                    let at = pack.insert(offer);
                    if let Some(greater) = self.worth_above(&pack, worth) {
                        (best, worth) = (Some(offer), greater);
                    }
                    pack.remove(at);
                }
            }
            let Some(best) = best else { break };
            pack.insert(best);
        }
        (pack.timed_moves, worth)
    }

    /// The best of the timed moves that have been proposed, for a flight of its own. Of equals it takes
    /// the last, so the stages end with those in mid-flight.
    pub fn best_alone(&self) -> Option<TimedMove> {
        let mut stages = Vec::from_iter(0..STAGES);
        stages.sort_by_key(|&stage| Reverse((2 * stage + 1).abs_diff(STAGES)));
        let offers =
            stages.into_iter().flat_map(|at| self.moves.ids().map(move |id| self.timeline.proposal(id, at)));
        // Rounding must not decide between them.
        offers.max_by(|a, b| (a.1 as f32).total_cmp(&(b.1 as f32))).map(|(timed, _)| timed)
    }

    /// How much known harm leaves of what the timed moves are worth.
    pub fn outlook(&self, timed_moves: &[TimedMove]) -> f64 {
        let own = &timed_moves[self.timeline.stem.len()..];
        let novelty = own.iter().map(|&timed| self.timeline.novelty(timed, self.moves));
        self.unspoiled(timed_moves) * novelty.fold(1.0, f64::min)
    }

    /// Draws a stage, mostly the one that has most to offer for the flying that it takes.
    fn stage(&self, random: &mut Random) -> usize {
        let odds = Vec::from_iter((0..STAGES).map(|stage| {
            let worth = |id| self.timeline.proposal(id, stage).1 * (1.0 - self.moves[id].harms.value());
            let worth = self.moves.ids().map(worth).sum::<f64>();
            libm::pow(worth, STAGE_POWER) / (self.timeline.seconds_after(stage) + LEAST_COST_S)
        }));
        let mut left = random.unit() * odds.iter().sum::<f64>();
        let is_drawn = |odds: &f64| {
            left -= odds;
            left < 0.0
        };
        odds.iter().position(is_drawn).unwrap_or(0)
    }

    fn offer(&self, timed: TimedMove, alone: f64) -> Offer {
        Offer { timed, alone, novelty: self.timeline.novelty(timed, self.moves) }
    }

    /// A move's best moment from a stage on.
    fn proposal(&self, id: MoveId, stage: usize) -> (TimedMove, f64) {
        let later = (stage + 1..STAGES).map(|at| self.timeline.proposal(id, at));
        let later = later.map(|(timed, worth)| (timed, WORTH_OF_LATER_STAGE * worth));
        later.fold(self.timeline.proposal(id, stage), |best, it| if it.1 > best.1 { it } else { best })
    }

    /// A device fails once, and a pack leaves enough sensors to fly with.
    fn fits(&self, pack: &[TimedMove], timed: TimedMove) -> bool {
        let (new, packed) = (&self.moves[timed.id], || pack.iter().map(|timed| &self.moves[timed.id]));
        if packed().any(|other| other.target == new.target && other.instances & new.instances != 0) {
            return false;
        }
        let has_failed = |target, at: Instance| {
            packed().chain([new]).any(|chosen| chosen.target == target && chosen.instances >> at.0 & 1 == 1)
        };
        pack.is_empty() || !Excuse::leaves_too_little(self.space.catalogue(), has_failed)
    }

    /// The move of a timed move, soon after one of the pack, since chance seldom puts two that close.
    fn soon_after(&self, pack: &[TimedMove], timed: TimedMove, random: &mut Random) -> Option<Offer> {
        let first =
            pack.get(random.below(pack.len() as u64) as usize).filter(|_| self.moves[timed.id].is_clean)?;
        let timed = TimedMove { time: first.time + Millis(1 + random.below(SOON.0.into()) as u32), ..timed };
        self.timeline.holds(timed.time).then(|| self.offer(timed, self.timeline.worth(timed, self.moves)))
    }

    fn spares(&self, timed: &TimedMove) -> f64 {
        1.0 - self.moves[timed.id].harms.value()
    }

    /// The stem has been flown safely.
    fn spared_by_each(&self, timed_moves: &[TimedMove]) -> f64 {
        timed_moves[self.timeline.stem.len()..].iter().map(|timed| self.spares(timed)).product()
    }

    /// The chance that no harm that is known already ends the flight.
    fn unspoiled(&self, timed_moves: &[TimedMove]) -> f64 {
        let alone = self.spared_by_each(timed_moves);
        (0..self.causes.combinations_among(timed_moves)).fold(alone, |chance, _| chance * COMBINATION_SPARES)
    }

    /// The worth of a pack, if it has more than `least`. Each timed move counts as far as the flight is still
    /// on course when it comes. Harm that is known already spoils the flight for all timed moves but its own.
    fn worth_above(&self, Pack { timed_moves, offers }: &Pack, least: f64) -> Option<f64> {
        let (mut total, mut on_course) = (0.0, 1.0);
        for (at, &Offer { timed, alone, novelty }) in offers.iter().enumerate().skip(self.timeline.stem.len())
        {
            let is_shadowed = self.timeline.is_shadowed(&timed_moves[..at], timed, self.moves);
            let alone = if is_shadowed { 0.0 } else { alone };
            let pair = |first: &Offer| first.novelty * self.pairs.worth(first.timed, timed, self.moves);
            let paired = novelty * offers[..at].iter().map(pair).sum::<f64>();
            total += on_course * (alone / self.spares(&timed) + paired);
            on_course *= CLEAR_VIEW * (1.0 - self.moves[timed.id].diverts.value());
        }
        // The known combinations are many, and can only lower it.
        let may_be_above = total * self.spared_by_each(timed_moves) > least;
        may_be_above.then(|| total * self.unspoiled(timed_moves)).filter(|&worth| worth > least)
    }
}
