//! What a campaign has shown of each written rule: how often it triggered, and how often it was broken.

use serde::{Deserialize, Serialize};

use super::blame::excuse_for;
use crate::campaign::Header;
use crate::fault::{Catalogue, FaultSpec, Scenario};
use crate::flight::Outcome;
use crate::rulebook::Listed;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RuleCount {
    pub rule: Listed,
    /// Flights, the one without faults among them.
    pub triggered: u64,
    /// Leaves out flights in which the vehicle came to harm, and those that blame excuses.
    pub broken: u64,
    /// The faults of the simplest of those, and what happened in it.
    pub example: Option<(Vec<FaultSpec>, String)>,
}

impl RuleCount {
    /// With the flight without faults counted.
    pub(super) fn start(header: &Header) -> Vec<Self> {
        let new = |rule: &Listed| Self { rule: rule.clone(), triggered: 0, broken: 0, example: None };
        let mut counts = Vec::from_iter(header.rules.iter().map(new));
        Self::add(&mut counts, &Scenario::default(), &[], &header.baseline, &header.catalogue);
        counts
    }

    pub(super) fn add(
        counts: &mut [Self],
        scenario: &Scenario,
        specs: &[FaultSpec],
        outcome: &Outcome,
        catalogue: &Catalogue,
    ) {
        let is_harmless = outcome.verdict().is_harmless();
        for result in &outcome.rules {
            let Some(count) = counts.iter_mut().find(|count| count.rule.name == result.name) else {
                continue;
            };
            count.triggered += 1;
            let breach = result.violation.as_ref().filter(|_| is_harmless);
            if let Some(breach) = breach.filter(|it| excuse_for(it, scenario, outcome, catalogue).is_none()) {
                count.broken += 1;
                if count.example.as_ref().is_none_or(|(known, _)| specs.len() < known.len()) {
                    count.example = Some((specs.to_vec(), breach.what.clone()));
                }
            }
        }
    }
}
