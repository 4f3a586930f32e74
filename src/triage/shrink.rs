//! Shrinks all the unsafe scenarios of a campaign, each with what the others have shown.
//!
//! A smaller scenario counts whatever its verdict: like found-bug pruning, this takes a bug with
//! more faults on top for the same bug. An unsafe flight ends early and a safe one does not, so
//! finding a smaller scenario is cheap and proving that there is none is dear. Guesses therefore
//! come first, and proofs have an allowance.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::Group;
use super::history::{BATCH, Flier, Harm, History};
use crate::Result;
use crate::fault::{Event, Instance, Kind, Scenario, Target};
use crate::shrink::{self, Knowledge};

/// The first wave is small, so that the later ones can guess from what it found.
const FIRST_WAVE: usize = 8;
const MOST_HOLDERS: usize = 16;

/// A scenario without its times.
type Devices = BTreeSet<(Target, Instance, Kind)>;

fn device(event: &Event) -> (Target, Instance, Kind) {
    (event.target, event.instance, event.kind)
}

fn scenario_of(events: &[Event]) -> Scenario {
    Scenario::of(events.iter().copied())
}

/// Whether the flight is known to be safe with any one fault left out.
pub(super) fn is_minimal(scenario: &Scenario, history: &History) -> bool {
    shrink::is_minimal(scenario.events(), |events| {
        let smaller = scenario_of(events);
        history.knows(&smaller).then(|| history.harm(&smaller).is_some())
    })
}

/// Shrinks each unsafe scenario in place. Once `allowance` flights are spent, a scenario whose
/// group already has a minimal member gets the guesses only.
pub(super) fn shrink_all(
    scenarios: &mut [Scenario],
    history: &mut History,
    fly: &mut Flier,
    allowance: u64,
) -> Result<()> {
    let mut lessons = Lessons::new(scenarios);
    let mut waiting: Vec<&mut Scenario> = scenarios.iter_mut().collect();
    waiting.sort_by_key(|scenario| scenario.events().len());
    let (mut size, mut rest) = (FIRST_WAVE, &mut waiting[..]);
    while !rest.is_empty() {
        let (wave, later) = rest.split_at_mut(size.min(rest.len()));
        let (mut wave, flights_before) = (Vec::from_iter(wave), history.flights);
        // Every round learns a new subset of a scenario that is not finished, so this ends.
        while !wave.is_empty() {
            let (may_prove, mut wanted, mut busy) =
                (history.flights < allowance, Vec::new(), BTreeSet::new());
            wave.retain_mut(|scenario| {
                // One that shares a fault with a scenario under way waits, since it may well shrink to the same.
                if scenario.events().iter().any(|event| busy.contains(event)) {
                    return true;
                }
                let Some(next) = lessons.advance(scenario, history, may_prove) else {
                    lessons.note(scenario, history);
                    return false;
                };
                busy.extend(scenario.events().iter().copied());
                wanted.push(next);
                true
            });
            if !history.learn(wanted, fly)? {
                for scenario in wave.drain(..) {
                    lessons.advance(scenario, history, false);
                    lessons.note(scenario, history);
                }
            }
        }
        if history.flights > flights_before {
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
    /// For each fault, the first unsafe scenarios that have it.
    holders: BTreeMap<Event, Vec<Scenario>>,
}

impl Lessons {
    fn new(scenarios: &[Scenario]) -> Self {
        let mut lessons = Self::default();
        for scenario in scenarios.iter().filter(|scenario| scenario.events().len() > 2) {
            for &event in scenario.events() {
                let holders = lessons.holders.entry(event).or_default();
                holders.extend((holders.len() < MOST_HOLDERS).then(|| scenario.clone()));
            }
        }
        lessons
    }

    /// The faults that are also in every unsafe scenario which lacks only one of them.
    fn common(&self, events: &[Event]) -> Vec<Event> {
        let lacking =
            |other: &Scenario| events.iter().filter(|event| !other.events().contains(event)).count();
        let others = events.iter().take(2).filter_map(|event| self.holders.get(event)).flatten();
        let alike = Vec::from_iter(others.filter(|other| lacking(other) == 1));
        events
            .iter()
            .copied()
            .filter(|event| alike.iter().all(|other| other.events().contains(event)))
            .collect()
    }

    fn note(&mut self, scenario: &Scenario, history: &History) {
        if let Some(harm) = history.harm(scenario).filter(|_| is_minimal(scenario, history)) {
            *self.culprits.entry(scenario.events().iter().map(device).collect()).or_default() += 1;
            self.proven.insert(harm.group.clone());
        }
    }

    /// Shrinks the scenario as far as the history allows, and names the flight that it needs next.
    fn advance(&self, scenario: &mut Scenario, history: &History, may_prove: bool) -> Option<Scenario> {
        history.harm(scenario).filter(|harm| !harm.fatal)?;
        let mut events = scenario.events().to_vec();
        let wanted = shrink::advance(&mut events, &Round { lessons: self, history, may_prove });
        *scenario = Scenario::of(events);
        // A safe flight is dear, and in vain if the scenario then shrinks and needs new proofs.
        wanted.into_iter().min_by_key(|subset| history.is_part_of_safe(subset)).map(Scenario::of)
    }
}

/// What is known before a batch of flights.
struct Round<'a> {
    lessons: &'a Lessons,
    history: &'a History,
    may_prove: bool,
}

impl Knowledge<Event> for Round<'_> {
    /// Nothing is shrunk to a scenario that kills the process.
    fn is_unsafe(&self, events: &[Event]) -> Option<bool> {
        let scenario = scenario_of(events);
        self.history.knows(&scenario).then(|| self.history.harm(&scenario).is_some_and(|harm| !harm.fatal))
    }

    /// The parts of a scenario that were enough elsewhere, those that like scenarios have in common, and
    /// those that met a read in time.
    fn guesses(&self, events: &[Event]) -> Vec<Vec<Event>> {
        let Some(harm) = self.history.harm(&scenario_of(events)) else { return Vec::new() };
        let causes = harm.causes.events();
        let present: Devices = causes.iter().map(device).collect();
        let mut culprits: Vec<_> =
            self.lessons.culprits.iter().filter(|(d, _)| d.is_subset(&present)).collect();
        culprits.sort_by_key(|(devices, seen)| (devices.len(), Reverse(**seen)));
        let part = |(devices, _): (&Devices, _)| {
            causes.iter().copied().filter(|event| devices.contains(&device(event))).collect()
        };
        culprits.into_iter().map(part).chain([self.lessons.common(causes), causes.to_vec()]).collect()
    }

    fn wants_proof(&self, events: &[Event]) -> bool {
        let is_new = |harm: &Harm| !self.lessons.proven.contains(&harm.group);
        self.may_prove || self.history.harm(&scenario_of(events)).is_some_and(is_new)
    }
}
