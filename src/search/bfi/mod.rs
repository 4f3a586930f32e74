//! Bayesian fault injection: learn from training flights how faults move the vehicle, and fly only
//! the candidates whose safety margin is predicted to run out. `bfi` takes its candidates depth
//! first, `stratified-bfi` in SABRE's order.

mod features;
mod network;

use std::collections::VecDeque;

use super::order::Order;
use super::pruning::Pruning;
use super::space::{Picks, Space, joined};
use super::{SearchOptions, Strategy};
use crate::fault::Scenario;
use crate::flight::Outcome;
use crate::random::Random;
use crate::time::Millis;
use network::{Network, Training};

const STREAM: u64 = 0x0062_6669;
const LEAST_TRAINING_FLIGHTS: usize = 24;
/// Candidates are judged so many at a time. Where none is predicted unsafe the nearest is flown,
/// so that a model that sees no danger anywhere still spends its budget.
const CANDIDATES_PER_ROUND: usize = 100;

pub(super) struct Bfi<O> {
    space: Space,
    order: O,
    pruning: Pruning,
    /// The training flights at first, and then the candidates that the model chose.
    queue: VecDeque<Picks>,
    model: Model,
    due: Picks,
}

enum Model {
    Learning(Training),
    Fitted(Network),
}

impl<O: Order> Bfi<O> {
    pub fn new(order: O, space: Space, options: &SearchOptions) -> Self {
        let mut pruning = Pruning::new(options);
        let queue = training_flights(&space, &mut pruning);
        Self {
            model: Model::Learning(Training::new(&space)),
            space,
            order,
            pruning,
            queue,
            due: Picks::default(),
        }
    }
}

/// Each single failure and each whole target at least once, at a random moment after arming.
fn training_flights(space: &Space, pruning: &mut Pruning) -> VecDeque<Picks> {
    let mut random = Random::new(space.seed(), STREAM);
    let baseline = space.baseline();
    let first = baseline.transitions.first().map_or(Millis(0), |transition| transition.time);
    let mut sets: Vec<_> = space.ids().map(|id| vec![id]).collect();
    sets.extend(space.whole_targets(space.kinds()[0]));
    sets.retain(|set| pruning.admits(space, &joined(&[], first, set)));
    let mut flights = VecDeque::new();
    for set in sets.iter().cycle().take(sets.len().max(LEAST_TRAINING_FLIGHTS)) {
        let time = first + Millis(random.below((baseline.duration - first).0.into()) as u32);
        let picks = joined(&[], time, set);
        if !pruning.has_seen(&picks) {
            pruning.see(&picks);
            flights.push_back(picks);
        }
    }
    flights
}

/// Those of the next candidates that are worth a flight, and all of them. None when the order ends.
fn round(
    order: &mut impl Order,
    space: &Space,
    pruning: &Pruning,
    network: &Network,
) -> (Vec<Picks>, Vec<Picks>) {
    let mut all: Vec<Picks> = Vec::new();
    for picks in std::iter::from_fn(|| order.next(space, pruning)).take(CANDIDATES_PER_ROUND) {
        if !all.contains(&picks) {
            all.push(picks);
        }
    }
    let margins: Vec<f64> = all.iter().map(|picks| network.margin_m(space, picks)).collect();
    let nearest = (0..all.len()).min_by(|&a, &b| margins[a].total_cmp(&margins[b]));
    let chosen = (0..all.len()).filter(|&at| margins[at] <= 0.0 || Some(at) == nearest);
    (chosen.map(|at| all[at].clone()).collect(), all)
}

impl<O: Order> Strategy for Bfi<O> {
    fn next(&mut self) -> Option<Scenario> {
        loop {
            if let Some(picks) = self.queue.pop_front() {
                if matches!(self.model, Model::Learning(_)) || self.pruning.admits(&self.space, &picks) {
                    self.due = picks;
                    return Some(self.space.scenario(&self.due));
                }
                continue;
            }
            match &self.model {
                Model::Learning(training) => self.model = Model::Fitted(training.fit(&self.space)),
                Model::Fitted(network) => {
                    let (chosen, all) = round(&mut self.order, &self.space, &self.pruning, network);
                    if all.is_empty() {
                        return None;
                    }
                    self.queue.extend(chosen);
                    // Only what is flown is remembered: the rejected are many, and orders seldom repeat.
                    self.queue.iter().for_each(|picks| self.pruning.see(picks));
                }
            }
        }
    }

    fn observe(&mut self, _: &Scenario, outcome: &Outcome) {
        if let Model::Learning(training) = &mut self.model {
            training.add(&self.space, &self.due, outcome);
        }
        if outcome.verdict().is_safe() {
            self.order.extend(&self.due, outcome);
        } else {
            self.pruning.found_bug(&self.due);
        }
    }

    fn forecast(&self, count: usize) -> Vec<Scenario> {
        let mut coming: Vec<Picks> = self.queue.iter().take(count).cloned().collect();
        if let Model::Fitted(network) = &self.model {
            let mut order = self.order.head(count);
            while coming.len() < count {
                let (chosen, _) = round(&mut order, &self.space, &self.pruning, network);
                if chosen.is_empty() {
                    break;
                }
                coming.extend(chosen);
            }
        }
        coming.iter().take(count).map(|picks| self.space.scenario(picks)).collect()
    }

    fn needs_trace(&self) -> bool {
        matches!(self.model, Model::Learning(_))
    }
}

#[cfg(test)]
mod tests {
    use crate::fault::{Instance, Sensor};
    use crate::search::testing::Toy;
    use crate::search::{SearchOptions, StrategyName};

    #[test]
    fn the_model_learns_which_failure_does_harm() {
        let mut toy = Toy::copter();
        toy.breaks = |scenario| {
            let mut faults = scenario.faults().iter();
            faults
                .find(|fault| (fault.sensor, fault.instance) == (Sensor::Accel, Instance(1)))
                .map(|fault| fault.time)
        };
        let share_unsafe = |strategy| {
            let flown = toy.search(&SearchOptions { strategy, ..Default::default() }, 100);
            flown[24..].iter().filter(|scenario| (toy.breaks)(scenario).is_some()).count() as f64 / 76.0
        };
        let (learned, blind) = (share_unsafe(StrategyName::StratifiedBfi), share_unsafe(StrategyName::Sabre));
        assert!(learned > 0.8 && blind < 0.2, "{learned} against {blind}");
    }
}
