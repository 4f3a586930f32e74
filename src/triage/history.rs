//! What is known of each scenario, so that triage flies none that was flown before.

use std::collections::{BTreeMap, BTreeSet};

use super::reaction::Signs;
use super::{Group, Picture, blame};
use crate::Result;
use crate::fault::{Catalogue, Event, Excuse, FaultSpec, Scenario};
use crate::flight::{Digest, Outcome};
use crate::monitor::Violation;

/// The most outcomes, with their traces, that are in memory at once.
pub(super) const BATCH: usize = 256;
/// The pictures of this many flights are kept. Later examples are flown again for theirs.
const MOST_PICTURES: u64 = 1024;
const MOST_SAFE_WITH_ONE_FAULT: usize = 64;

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
    /// Where triage has flown it itself.
    pub picture: Option<Box<Picture>>,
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
            picture: None,
        })
    }
}

/// Flies a batch. It answers `None` when there is no firmware to fly or the user wants to stop.
pub(super) type Flier<'a> = dyn FnMut(&[Scenario]) -> Result<Option<Vec<Option<Harm>>>> + 'a;

pub(super) struct History {
    known: BTreeMap<Scenario, Option<Box<Harm>>>,
    /// For each fault, the first safe scenarios with it that triage has flown.
    safe_with: BTreeMap<Event, Vec<Scenario>>,
    /// The flights that were taken to fill it, beyond the campaign's.
    pub flights: u64,
}

impl History {
    /// A campaign runs only if the flight without faults is safe.
    pub fn new() -> Self {
        Self { known: BTreeMap::from([(Scenario::default(), None)]), safe_with: BTreeMap::new(), flights: 0 }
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

    /// Whether a safe flight had all of these faults and more. That proves nothing, as one fault can hide another.
    pub fn is_part_of_safe(&self, events: &[Event]) -> bool {
        let mut safe = events.first().and_then(|first| self.safe_with.get(first)).into_iter().flatten();
        safe.any(|scenario| events.iter().all(|event| scenario.events().contains(event)))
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
            for (scenario, mut harm) in batch.iter().zip(harms) {
                match &mut harm {
                    Some(harm) if self.flights > MOST_PICTURES => harm.picture = None,
                    Some(_) => {}
                    None => self.note_safe(scenario),
                }
                self.add(scenario.clone(), harm);
            }
        }
        Ok(true)
    }

    fn note_safe(&mut self, scenario: &Scenario) {
        for &event in scenario.events() {
            let safe = self.safe_with.entry(event).or_default();
            safe.extend((safe.len() < MOST_SAFE_WITH_ONE_FAULT).then(|| scenario.clone()));
        }
    }
}
