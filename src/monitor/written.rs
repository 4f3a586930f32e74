//! The written rules of a flight, in the monitor's terms.
//!
//! Unlike the built-in rules they see the faults, and breaking one does not end the flight: what comes of
//! it may be worse, and that is then the verdict.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::verdict::{Verdict, Violation};
use crate::rulebook::{Breach, Facts, Listed, RuleSet, Watch};

/// What came of a user's rule or a firmware's promise that triggered in a flight.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RuleResult {
    pub name: String,
    /// The least room that it had left: up to 1, and 0 if it was broken.
    pub margin: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub violation: Option<Violation>,
}

#[derive(Debug, Clone)]
pub struct Written {
    pub watch: Watch,
    /// How many faults had begun when a rule that decides was broken.
    faults_at_breach: Option<usize>,
}

impl Written {
    pub fn new(set: Arc<RuleSet>) -> Self {
        Self { watch: Watch::new(set), faults_at_breach: None }
    }

    /// Returns whether the flight is over: a fault that begins after a rule was broken is no cause of that,
    /// and its harm would hide it.
    pub fn look(&mut self, facts: &impl Facts, faults_begun: usize) -> bool {
        self.watch.look(facts);
        self.watch.broken().is_some() && *self.faults_at_breach.get_or_insert(faults_begun) < faults_begun
    }

    pub fn violation(&self) -> Option<Violation> {
        self.watch.broken().map(|(rule, breach)| violation(rule, breach))
    }

    /// Of the user's rules alone. Every flight uses up much of a promise's room, which would hide near misses.
    pub fn margin(&self) -> f64 {
        let own = self.watch.triggered().filter(|(rule, ..)| !rule.is_promise);
        own.map(|(_, margin, _)| margin).fold(1.0, f64::min)
    }

    pub fn results(&self) -> Vec<RuleResult> {
        let result = |(rule, margin, breach): (&Listed, f64, Option<&Breach>)| RuleResult {
            name: rule.name.clone(),
            // It is stored with every scenario.
            margin: (margin * 1000.0).round() / 1000.0,
            violation: breach.map(|breach| violation(rule, breach)),
        };
        self.watch.triggered().map(result).collect()
    }
}

fn violation(rule: &Listed, breach: &Breach) -> Violation {
    Violation {
        verdict: Verdict::BrokenRule,
        rule: rule.name.clone(),
        time: breach.time,
        value: breach.value,
        limit: breach.limit,
        unit: breach.unit.into(),
        what: breach.what.clone(),
    }
}
