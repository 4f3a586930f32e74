//! What written rules read of the pilot, and of what the pilot has heard.

use super::{Estimate, Pilot};
use crate::time::Millis;

/// Five come in a second, and a firmware that has lost its position may stop sending them.
const ESTIMATE_LASTS: Millis = Millis(1000);

impl Pilot {
    /// With `reads`, it asks any firmware for its estimate of the charge.
    pub fn reading_charge(mut self, reads: bool) -> Self {
        self.link.wants_charge = reads;
        self
    }

    /// Unless it is out of date.
    pub fn estimate(&self) -> Option<&Estimate> {
        self.link.estimate.as_ref().filter(|estimate| self.now - estimate.time <= ESTIMATE_LASTS)
    }

    pub fn estimated_charge(&self) -> Option<f64> {
        self.link.charge
    }

    /// Where it last armed.
    pub fn home_ned_m(&self) -> [f64; 3] {
        self.armed_at_ned_m
    }

    pub fn has_flow(&self) -> bool {
        self.plan.devices().flow.is_some()
    }

    pub fn mode(&self) -> Option<u32> {
        self.mode
    }

    pub fn action(&self) -> usize {
        self.index
    }

    /// How many commands and targets it has sent, and how often it has moved the mode switch.
    pub fn commands(&self) -> u32 {
        self.link.commands
    }

    /// By the stick now, or by a command or an item anywhere in the workload.
    pub fn asks_to_turn(&self) -> bool {
        self.sets_heading || self.transmitter.is_turning()
    }
}
