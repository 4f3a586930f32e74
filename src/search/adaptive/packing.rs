//! Chooses the timed moves of one flight, greedily, for the most bugs that it can be expected to find.

use super::moves::{Moves, TimedMove};
use super::pairs::{Pairs, SOON};
use super::timeline::Timeline;
use crate::fault::{Excuse, Instance};
use crate::random::Random;
use crate::search::Space;
use crate::time::Millis;

const MOST_MOVES: usize = 6;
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
    pub timeline: &'a Timeline,
}

/// A timed move with what it is worth alone.
type Offer = (TimedMove, f64);

impl Packer<'_> {
    /// The timed moves in order of time, and their worth.
    pub fn best(&self, random: &mut Random) -> (Vec<TimedMove>, f64) {
        let mut offers: Vec<Offer> = self.moves.ids().map(|id| self.timeline.proposal(id)).collect();
        offers.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut rank = 0..;
        offers.retain(|(timed, _)| rank.next() < Some(MOST_PROPOSALS) || self.moves[timed.id].is_clean);

        let mut pack: Vec<Offer> = self.timeline.base.map(|base| (base, 0.0)).into_iter().collect();
        let mut worth = 0.0;
        while pack.len() < MOST_MOVES {
            let (mut best, mut trial) = (None, Vec::new());
            for &offer in offers.iter().filter(|(timed, _)| self.fits(&pack, *timed)) {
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

    /// Each timed move counts as far as the flight is still on course when it comes. Harm that is known
    /// already spoils the flight for all timed moves but its own.
    fn worth(&self, pack: &[Offer]) -> f64 {
        let timed_moves: Vec<TimedMove> = pack.iter().map(|(timed, _)| *timed).collect();
        let spares = |timed: &TimedMove| {
            if Some(*timed) == self.timeline.base { 1.0 } else { 1.0 - self.moves[timed.id].harms.value() }
        };
        let unspoiled: f64 = timed_moves.iter().map(spares).product();
        let (mut total, mut on_course) = (0.0, 1.0);
        for (at, &(timed, alone)) in
            pack.iter().enumerate().filter(|(_, (timed, _))| Some(*timed) != self.timeline.base)
        {
            let alone =
                if self.timeline.is_shadowed(&timed_moves[..at], timed, self.moves) { 0.0 } else { alone };
            let novelty = |timed| self.timeline.novelty(timed, self.moves);
            let pair = |&first: &TimedMove| novelty(first) * self.pairs.worth(first, timed, self.moves);
            let paired = novelty(timed) * timed_moves[..at].iter().map(pair).sum::<f64>();
            total += on_course * unspoiled * (alone / spares(&timed) + paired);
            on_course *= CLEAR_VIEW * (1.0 - self.moves[timed.id].diverts.value());
        }
        (0..self.moves.known_combinations(&timed_moves)).fold(total, |total, _| total * COMBINATION_SPARES)
    }
}
