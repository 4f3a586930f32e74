//! What the systematic strategies share: each is an order of the scenarios, under the same pruning.

use super::pruning::Pruning;
use super::space::{Picks, Space};
use super::{SearchOptions, Strategy};
use crate::fault::Scenario;
use crate::flight::Outcome;

/// An order in which to walk the scenarios.
pub(super) trait Order {
    /// The next scenario that pruning leaves.
    fn next(&mut self, space: &Space, pruning: &Pruning) -> Option<Picks>;

    /// Takes a scenario that was safe, as a start for more faults.
    fn extend(&mut self, _safe: &Picks, _outcome: &Outcome) {}

    /// A cheap copy that goes on in the same way for about `count` scenarios.
    fn head(&self, count: usize) -> Self;
}

/// The strategy that flies every scenario of an order.
pub(super) struct Walk<O> {
    space: Space,
    order: O,
    pruning: Pruning,
    due: Picks,
}

impl<O: Order> Walk<O> {
    pub fn new(order: O, space: Space, options: &SearchOptions) -> Self {
        Self { space, order, pruning: Pruning::new(options), due: Picks::default() }
    }
}

impl<O: Order> Strategy for Walk<O> {
    fn next(&mut self) -> Option<Scenario> {
        self.due = self.order.next(&self.space, &self.pruning)?;
        self.pruning.see(&self.due);
        Some(self.space.scenario(&self.due))
    }

    fn observe(&mut self, _: &Scenario, outcome: &Outcome) {
        if outcome.verdict().is_safe() {
            self.order.extend(&self.due, outcome);
        } else {
            self.pruning.found_bug(&self.due);
        }
    }

    fn forecast(&self, count: usize) -> Vec<Scenario> {
        let mut order = self.order.head(count);
        let coming = std::iter::from_fn(|| order.next(&self.space, &self.pruning));
        coming.take(count).map(|picks| self.space.scenario(&picks)).collect()
    }
}
