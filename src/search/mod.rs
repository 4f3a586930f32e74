//! Which scenario to fly next. A strategy sees scenarios and outcomes, never a firmware.

mod adaptive;
mod bfi;
mod bfs;
mod dfs;
mod options;
mod order;
mod pruning;
mod random;
mod sabre;
mod sets;
mod space;
mod targets;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;

pub use options::{SabreOrder, SearchOptions, StrategyName, parse_kinds, parse_sensor_kinds};
pub use space::{Failure, Space, UntimedEvent};
pub use targets::Targets;

use crate::fault::Scenario;
use crate::flight::Outcome;

/// A way to search. A campaign calls [`next`](Self::next) and [`observe`](Self::observe) in turn,
/// as if it had one worker.
///
/// What a strategy asks for must follow from its [`Space`] and the outcomes alone: a campaign is
/// resumed by showing a new strategy the stored outcomes.
pub trait Strategy {
    /// The scenario to fly now, or `None` when there are no more.
    fn next(&mut self) -> Option<Scenario>;

    /// Takes the outcome of the scenario that `next` just gave.
    fn observe(&mut self, scenario: &Scenario, outcome: &Outcome);

    /// Up to `count` scenarios that `next` will probably give from now on, soonest first. Idle
    /// workers fly them ahead. A wrong guess wastes time and changes no result.
    fn forecast(&self, _count: usize) -> Vec<Scenario> {
        Vec::new()
    }

    /// Whether the outcome that is due must have its trace, which is otherwise empty. Traces are
    /// not stored, so a resumed campaign flies such scenarios again.
    fn needs_trace(&self) -> bool {
        false
    }
}
