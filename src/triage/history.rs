//! What is known of each scenario, so that triage flies none that was flown before.

use std::collections::{BTreeMap, BTreeSet};

use super::reaction::Signs;
use super::{Group, blame};
use crate::Result;
use crate::fault::{Catalogue, Excuse, FaultSpec, Scenario};
use crate::flight::{Digest, Outcome};
use crate::monitor::Violation;

/// The most outcomes, with their traces, that are in memory at once.
pub(super) const BATCH: usize = 256;

/// What triage keeps of an unsafe flight.
#[derive(Debug, Clone)]
pub(super) struct Harm {
    pub group: Group,
    pub excuse: Option<Excuse>,
    pub violation: Violation,
    pub digest: Digest,
    pub specs: Vec<FaultSpec>,
    /// The faults that had met a read when the rule was broken.
    pub causes: Scenario,
    pub signs: Signs,
    pub fatal: bool,
}

impl Harm {
    /// `None` for a safe flight.
    pub fn of(
        scenario: &Scenario,
        outcome: &Outcome,
        fault_free: &Outcome,
        catalogue: &Catalogue,
        specs: impl FnOnce() -> Vec<FaultSpec>,
    ) -> Option<Self> {
        Some(Self {
            group: Group::within(scenario, outcome, catalogue)?,
            excuse: blame::excuse(scenario, outcome, catalogue),
            violation: outcome.violation.clone()?,
            digest: outcome.digest,
            specs: specs(),
            causes: Scenario::of(blame::causes(scenario, outcome).map(|(event, _)| event)),
            signs: Signs::of(outcome, fault_free, outcome.violation.as_ref()?.time),
            fatal: false,
        })
    }
}

/// Flies a batch. It answers `None` when there is no firmware to fly or the user wants to stop.
pub(super) type Flier<'a> = dyn FnMut(&[Scenario]) -> Result<Option<Vec<Option<Harm>>>> + 'a;

pub(super) struct History {
    known: BTreeMap<Scenario, Option<Box<Harm>>>,
    /// The flights that were taken to fill it, beyond the campaign's.
    pub flights: u64,
}

impl History {
    /// A campaign runs only if the flight without faults is safe.
    pub fn new() -> Self {
        Self { known: BTreeMap::from([(Scenario::default(), None)]), flights: 0 }
    }

    pub fn add(&mut self, scenario: Scenario, harm: Option<Harm>) {
        self.known.insert(scenario, harm.map(Box::new));
    }

    pub fn knows(&self, scenario: &Scenario) -> bool {
        self.known.contains_key(scenario)
    }

    /// `None` for a scenario that is safe or unknown.
    pub fn harm(&self, scenario: &Scenario) -> Option<&Harm> {
        self.known.get(scenario)?.as_deref()
    }

    pub fn scenarios(&self) -> impl Iterator<Item = &Scenario> {
        self.known.keys()
    }

    /// Flies those of the scenarios that are unknown. Returns whether all of them now are known.
    pub fn learn(&mut self, scenarios: impl IntoIterator<Item = Scenario>, fly: &mut Flier) -> Result<bool> {
        let unknown: BTreeSet<Scenario> = scenarios.into_iter().filter(|s| !self.knows(s)).collect();
        for batch in Vec::from_iter(unknown).chunks(BATCH) {
            let Some(harms) = fly(batch)? else { return Ok(false) };
            self.flights += batch.len() as u64;
            batch.iter().zip(harms).for_each(|(scenario, harm)| self.add(scenario.clone(), harm));
        }
        Ok(true)
    }
}
