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

/// A timed move with what it is worth alone.
type Offer = (TimedMove, f64);

impl Packer<'_> {
    /// The timed moves in order of time, and their worth.
    pub fn best(&self, random: &mut Random) -> (Vec<TimedMove>, f64) {
        let stage = self.stage(random);
        let mut offers: Vec<Offer> = self.moves.ids().map(|id| self.offer(id, stage)).collect();
        offers.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut rank = 0..;
        offers.retain(|(timed, _)| rank.next() < Some(MOST_PROPOSALS) || self.moves[timed.id].is_clean);

        let mut pack: Vec<Offer> = self.timeline.stem.iter().map(|&timed| (timed, 0.0)).collect();
        let mut worth = 0.0;
        while pack.len() < MOST_MOVES.max(self.timeline.stem.len() + LEAST_ROOM) {
            let (mut best, mut trial) = (None, Vec::new());
            for &offer in
                offers.iter().filter(|(timed, _)| self.timeline.holds(timed.time) && self.fits(&pack, *timed))
            {
                for offer in [Some(offer), self.soon_after(&pack, offer.0, random)].into_iter().flatten() {
                    trial.clone_from(&pack);
                    trial.insert(pack.partition_point(|other| other.0 < offer.0), offer);
                    let trial_worth = self.worth(&trial);
                    if trial_worth > worth {
                        (best, worth) = (Some(trial.clone()), trial_worth);
                    }
                }
            }
            let Some(best) = best else { break };
            pack = best;
        }
        (pack.into_iter().map(|(timed, _)| timed).collect(), worth)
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

    /// A move's best moment from a stage on.
    fn offer(&self, id: MoveId, stage: usize) -> Offer {
        let later = (stage + 1..STAGES).map(|at| self.timeline.proposal(id, at));
        let later = later.map(|(timed, worth)| (timed, WORTH_OF_LATER_STAGE * worth));
        later.fold(self.timeline.proposal(id, stage), |best, it| if it.1 > best.1 { it } else { best })
    }

    /// A device fails once, and a pack leaves enough sensors to fly with.
    fn fits(&self, pack: &[Offer], timed: TimedMove) -> bool {
        let (new, packed) = (&self.moves[timed.id], || pack.iter().map(|(timed, _)| &self.moves[timed.id]));
        if packed().any(|other| other.target == new.target && other.instances & new.instances != 0) {
            return false;
        }
        let has_failed = |target, at: Instance| {
            packed().chain([new]).any(|chosen| chosen.target == target && chosen.instances >> at.0 & 1 == 1)
        };
        pack.is_empty() || !Excuse::leaves_too_little(self.space.catalogue(), has_failed)
    }

    /// The move of a timed move, soon after one of the pack, since chance seldom puts two that close.
    fn soon_after(&self, pack: &[Offer], timed: TimedMove, random: &mut Random) -> Option<Offer> {
        let (first, _) =
            pack.get(random.below(pack.len() as u64) as usize).filter(|_| self.moves[timed.id].is_clean)?;
        let timed = TimedMove { time: first.time + Millis(1 + random.below(SOON.0.into()) as u32), ..timed };
        self.timeline.holds(timed.time).then(|| (timed, self.timeline.worth(timed, self.moves)))
    }

    fn spares(&self, timed: &TimedMove) -> f64 {
        1.0 - self.moves[timed.id].harms.value()
    }

    /// The chance that no harm that is known already ends the flight. Its stem has been flown safely.
    fn unspoiled(&self, timed_moves: &[TimedMove]) -> f64 {
        let alone = timed_moves[self.timeline.stem.len()..].iter().map(|timed| self.spares(timed)).product();
        (0..self.causes.combinations_among(timed_moves)).fold(alone, |chance, _| chance * COMBINATION_SPARES)
    }

    /// Each timed move counts as far as the flight is still on course when it comes. Harm that is known
    /// already spoils the flight for all timed moves but its own.
    fn worth(&self, pack: &[Offer]) -> f64 {
        let timed_moves: Vec<TimedMove> = pack.iter().map(|(timed, _)| *timed).collect();
        let novelty = |&timed: &TimedMove| self.timeline.novelty(timed, self.moves);
        let novelties: Vec<f64> = timed_moves.iter().map(novelty).collect();
        let (mut total, mut on_course) = (0.0, 1.0);
        for (at, &(timed, alone)) in pack.iter().enumerate().skip(self.timeline.stem.len()) {
            let earlier = &timed_moves[..at];
            let alone = if self.timeline.is_shadowed(earlier, timed, self.moves) { 0.0 } else { alone };
            let pair =
                |(&first, novelty): (&TimedMove, &f64)| novelty * self.pairs.worth(first, timed, self.moves);
            let paired = novelties[at] * earlier.iter().zip(&novelties).map(pair).sum::<f64>();
            total += on_course * (alone / self.spares(&timed) + paired);
            on_course *= CLEAR_VIEW * (1.0 - self.moves[timed.id].diverts.value());
        }
        total * self.unspoiled(&timed_moves)
    }
}
