//! SABRE, the stratified breadth-first search: faults go first where the flight has a transition.

mod paper;
mod spread;
#[cfg(test)]
mod tests;

pub(super) use paper::Paper;
pub(super) use spread::Spread;

use std::rc::Rc;

use super::space::Picks;
use crate::flight::Outcome;
use crate::time::Millis;

/// A safe scenario, and the moments of its flight at which to add faults.
#[derive(Debug, Clone)]
struct Start {
    base: Picks,
    moments: Rc<[Millis]>,
    end: Millis,
}

impl Start {
    /// The start at the transitions of a flight, from a moment on.
    fn new(base: Picks, outcome: &Outcome, from: Millis) -> Self {
        let times = outcome.transitions.iter().map(|transition| transition.time);
        let mut moments: Vec<Millis> = times.filter(|&time| time >= from).collect();
        moments.dedup();
        Self { base, moments: moments.into(), end: outcome.duration }
    }
}
