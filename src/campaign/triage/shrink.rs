//! Takes faults out of unsafe scenarios for as long as they stay unsafe.
//!
//! A smaller scenario counts whatever its verdict: like found-bug pruning, this takes a bug with
//! more faults on top for the same bug. An unsafe flight ends early and a safe one does not, so
//! finding a smaller scenario is cheap and proving that there is none is dear. Guesses therefore
//! come first, and proofs have an allowance.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::ledger::{BATCH, Flier, Ledger};
use crate::Result;
use crate::fault::{Fault, Instance, Kind, Scenario, Sensor};
use crate::search::Group;

/// The first wave is small, so that the later ones can guess from what it found.
const FIRST_WAVE: usize = 8;

/// A scenario without its times.
type Devices = BTreeSet<(Sensor, Instance, Kind)>;

fn device(fault: &Fault) -> (Sensor, Instance, Kind) {
    (fault.sensor, fault.instance, fault.kind)
}

fn with_one_left_out(scenario: &Scenario) -> impl Iterator<Item = Scenario> {
    let faults = scenario.faults();
    faults.iter().rev().map(move |left_out| faults.iter().copied().filter(|f| f != left_out).collect())
}

/// Whether the flight is known to be safe with any one fault left out.
pub(super) fn is_minimal(scenario: &Scenario, ledger: &Ledger) -> bool {
    with_one_left_out(scenario).all(|smaller| ledger.knows(&smaller) && ledger.harm(&smaller).is_none())
}

/// Shrinks each unsafe scenario in place. Once `allowance` flights are spent, a scenario whose
/// group already has a minimal member gets the guesses only.
pub(super) fn shrink_all(
    scenarios: &mut [Scenario],
    ledger: &mut Ledger,
    fly: &mut Flier,
    allowance: u64,
) -> Result<()> {
    let mut waiting: Vec<&mut Scenario> = scenarios.iter_mut().collect();
    waiting.sort_by_key(|scenario| scenario.faults().len());
    let (mut lessons, mut size, mut rest) = (Lessons::default(), FIRST_WAVE, &mut waiting[..]);
    while !rest.is_empty() {
        let (wave, later) = rest.split_at_mut(size.min(rest.len()));
        let flights_before = ledger.flights;
        // Every round learns a new subset of each scenario that is not finished, so this ends.
        loop {
            let may_prove = ledger.flights < allowance;
            let wanted: Vec<Scenario> =
                wave.iter_mut().filter_map(|scenario| lessons.advance(scenario, ledger, may_prove)).collect();
            if wanted.is_empty() || !ledger.learn(wanted, fly)? {
                break;
            }
        }
        wave.iter().for_each(|scenario| lessons.note(scenario, ledger));
        if ledger.flights > flights_before {
            size = (size * 2).min(BATCH);
        }
        rest = later;
    }
    Ok(())
}

/// What the minimal scenarios so far have in common.
#[derive(Default)]
struct Lessons {
    culprits: BTreeMap<Devices, u64>,
    proven: BTreeSet<Group>,
}

impl Lessons {
    fn note(&mut self, scenario: &Scenario, ledger: &Ledger) {
        if let Some(harm) = ledger.harm(scenario).filter(|_| is_minimal(scenario, ledger)) {
            *self.culprits.entry(scenario.faults().iter().map(device).collect()).or_default() += 1;
            self.proven.insert(harm.group.clone());
        }
    }

    /// Shrinks the scenario as far as the ledger allows, and names the flight that it needs next.
    fn advance(&self, scenario: &mut Scenario, ledger: &Ledger, may_prove: bool) -> Option<Scenario> {
        loop {
            let harm = ledger.harm(scenario).filter(|harm| !harm.fatal)?;
            let mut to_fly = self.guesses(scenario, &harm.causes);
            let singles = scenario.faults().iter().map(|fault| Scenario::from(vec![*fault]));
            let candidates = singles.chain(to_fly.iter().cloned()).chain(with_one_left_out(scenario));
            let smaller = candidates
                .filter(|c| c != scenario && ledger.harm(c).is_some_and(|harm| !harm.fatal))
                .min_by_key(|smaller| smaller.faults().len());
            if let Some(smaller) = smaller {
                *scenario = smaller;
                continue;
            }
            if may_prove || !self.proven.contains(&harm.group) {
                to_fly.extend(with_one_left_out(scenario));
            }
            return to_fly.into_iter().find(|candidate| !ledger.knows(candidate));
        }
    }

    /// The parts of a scenario that were enough elsewhere, and then those that met a read in time.
    fn guesses(&self, scenario: &Scenario, causes: &Scenario) -> Vec<Scenario> {
        let present: Devices = causes.faults().iter().map(device).collect();
        let mut culprits: Vec<_> = self.culprits.iter().filter(|(d, _)| d.is_subset(&present)).collect();
        culprits.sort_by_key(|(devices, seen)| (devices.len(), Reverse(**seen)));
        let part = |(devices, _): (&Devices, _)| -> Scenario {
            causes.faults().iter().copied().filter(|fault| devices.contains(&device(fault))).collect()
        };
        culprits.into_iter().map(part).chain([causes.clone()]).filter(|guess| guess != scenario).collect()
    }
}
