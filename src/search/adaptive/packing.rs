//! Chooses the shots of one flight, greedily, for the most bugs that it can be expected to find.

use super::moves::{Moves, Shot};
use super::pairs::{Pairs, SOON};
use super::timeline::Timeline;
use crate::fault::{Excuse, Instance};
use crate::random::Random;
use crate::search::Space;
use crate::time::Millis;

const MOST_SHOTS: usize = 6;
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

/// A shot with what it is worth alone.
type Offer = (Shot, f64);

impl Packer<'_> {
    /// The shots in order of time, and their worth.
    pub fn best(&self, random: &mut Random) -> (Vec<Shot>, f64) {
        let mut offers: Vec<Offer> = self.moves.ids().map(|id| self.timeline.proposal(id)).collect();
        offers.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut rank = 0..;
        offers.retain(|(shot, _)| rank.next() < Some(MOST_PROPOSALS) || self.moves[shot.id].is_clean);

        let mut pack: Vec<Offer> = self.timeline.base.map(|base| (base, 0.0)).into_iter().collect();
        let mut worth = 0.0;
        while pack.len() < MOST_SHOTS {
            let (mut best, mut trial) = (None, Vec::new());
            for &offer in offers.iter().filter(|(shot, _)| self.fits(&pack, *shot)) {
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
        (pack.into_iter().map(|(shot, _)| shot).collect(), worth)
    }

    /// A device fails once, and a pack leaves enough sensors to fly with.
    fn fits(&self, pack: &[Offer], shot: Shot) -> bool {
        let (new, packed) = (&self.moves[shot.id], || pack.iter().map(|(shot, _)| &self.moves[shot.id]));
        if packed().any(|other| other.target == new.target && other.instances & new.instances != 0) {
            return false;
        }
        let has_failed = |target, at: Instance| {
            packed().chain([new]).any(|chosen| chosen.target == target && chosen.instances >> at.0 & 1 == 1)
        };
        pack.is_empty() || !Excuse::leaves_too_little(self.space.catalogue(), has_failed)
    }

    /// The move of a shot, soon after one of the pack, since chance seldom puts two that close.
    fn soon_after(&self, pack: &[Offer], shot: Shot, random: &mut Random) -> Option<Offer> {
        let (first, _) =
            pack.get(random.below(pack.len() as u64) as usize).filter(|_| self.moves[shot.id].is_clean)?;
        let shot = Shot { time: first.time + Millis(1 + random.below(SOON.0.into()) as u32), ..shot };
        self.timeline.holds(shot.time).then(|| (shot, self.timeline.worth(shot, self.moves)))
    }

    /// Each shot counts as far as the flight is still on course when it comes. Harm that is known
    /// already spoils the flight for all shots but its own.
    fn worth(&self, pack: &[Offer]) -> f64 {
        let shots: Vec<Shot> = pack.iter().map(|(shot, _)| *shot).collect();
        let spares = |shot: &Shot| {
            if Some(*shot) == self.timeline.base { 1.0 } else { 1.0 - self.moves[shot.id].harms.value() }
        };
        let unspoiled: f64 = shots.iter().map(spares).product();
        let (mut total, mut on_course) = (0.0, 1.0);
        for (at, &(shot, alone)) in
            pack.iter().enumerate().filter(|(_, (shot, _))| Some(*shot) != self.timeline.base)
        {
            let alone = if self.timeline.is_shadowed(&shots[..at], shot, self.moves) { 0.0 } else { alone };
            let novelty = |shot| self.timeline.novelty(shot, self.moves);
            let pair = |&first: &Shot| novelty(first) * self.pairs.worth(first, shot, self.moves);
            let paired = novelty(shot) * shots[..at].iter().map(pair).sum::<f64>();
            total += on_course * unspoiled * (alone / spares(&shot) + paired);
            on_course *= CLEAR_VIEW * (1.0 - self.moves[shot.id].diverts.value());
        }
        (0..self.moves.known_combinations(&shots)).fold(total, |total, _| total * COMBINATION_SPARES)
    }
}
