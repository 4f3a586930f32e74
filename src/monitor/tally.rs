//! Measured values against their limits, and the account of a flight under all rules.

use super::{Verdict, Violation};
use crate::time::Millis;

/// The margin of a safe flight that was past a limit for less than the dwell time.
const LEAST_SAFE_MARGIN: f64 = 0.001;
/// How long a distance must stay past its limit. An overshoot or a gust is over sooner.
pub const DWELL: Millis = Millis(2000);

/// What a rule holds a value to, in the words of a report. The rule works out the number.
pub struct Limit<'a> {
    pub name: &'a str,
    pub verdict: Verdict,
    pub unit: &'a str,
    /// The share of the limit that a faultless flight may use. The margin counts only the rest,
    /// or such a rule would hide the near misses of all others.
    pub usual: f64,
    /// What the vehicle did, given the value.
    pub what: fn(f64) -> String,
}

#[derive(Debug, Clone)]
pub struct Tally {
    pub now: Millis,
    /// The first rule broken.
    pub violation: Option<Violation>,
    pub margin: f64,
}

/// Since when a value has been past its limit.
#[derive(Debug, Clone, Copy, Default)]
pub struct Dwell(Option<Millis>);

impl Tally {
    pub fn new() -> Self {
        Self { now: Millis(0), violation: None, margin: 1.0 }
    }

    /// Holds a value to its limit.
    pub fn check(&mut self, limit: &Limit, value: f64, most: f64) {
        self.gauge(limit, value, most);
        if value > most {
            self.raise(limit, value, most, || (limit.what)(value));
        }
    }

    /// Holds a value to its limit, but forgives an excess shorter than [`DWELL`].
    pub fn check_dwelling(&mut self, limit: &Limit, value: f64, most: f64, dwell: &mut Dwell) {
        self.gauge(limit, value, most);
        if dwell.is_over(self.now, value > most) {
            self.raise(limit, value, most, || (limit.what)(value));
        }
    }

    /// Counts a value towards the margin alone.
    pub fn gauge(&mut self, limit: &Limit, value: f64, most: f64) {
        let room = (most - value) / (most * (1.0 - limit.usual));
        if room < self.margin {
            self.margin = room.max(LEAST_SAFE_MARGIN);
        }
    }

    pub fn raise(&mut self, limit: &Limit, value: f64, most: f64, what: impl FnOnce() -> String) {
        self.violation.get_or_insert_with(|| Violation {
            verdict: limit.verdict,
            rule: limit.name.into(),
            time: self.now,
            value,
            limit: most,
            unit: limit.unit.into(),
            what: what(),
        });
    }
}

impl Dwell {
    pub fn is_over(&mut self, now: Millis, past_limit: bool) -> bool {
        self.0 = past_limit.then(|| self.0.unwrap_or(now));
        self.0.is_some_and(|since| now - since >= DWELL)
    }
}
