//! From faults timed by transitions to faults timed by the clock, and back.
//!
//! A fault changes the transitions after it. So the earliest fault is timed in the flight without
//! faults, and each later one in the flight with the faults before it.

use super::{Experiment, Flight, Outcome, Transition};
use crate::fault::{Event, FaultSpec, Scenario, When};
use crate::time::Millis;
use crate::{Error, Result};

/// Specs with their times looked up.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Resolved {
    pub scenario: Scenario,
    /// For each spec, its time. One whose transition never came has none, and is not in the scenario.
    pub times: Vec<Option<Millis>>,
}

impl Experiment {
    /// Looks up the times and instances of faults. It flies once for each time but the last.
    pub fn resolve(&self, specs: &[FaultSpec]) -> Result<Resolved> {
        for spec in specs {
            spec.events_at(Millis(0), self.catalogue())?;
        }
        let mut resolved = Resolved { scenario: Scenario::default(), times: vec![None; specs.len()] };
        loop {
            let open: Vec<usize> =
                (0..specs.len()).filter(|&index| resolved.times[index].is_none()).collect();
            let needs_flight = open.iter().any(|&index| matches!(specs[index].when, When::Near { .. }));
            let flown = (needs_flight && !resolved.scenario.events().is_empty())
                .then(|| self.fly(&resolved.scenario))
                .transpose()?;
            let flight = flown.as_ref().unwrap_or(self.baseline());
            let times =
                open.iter().map(|&index| flight.start_of(&specs[index])).collect::<Result<Vec<_>>>()?;
            let Some(earliest) = times.iter().flatten().min().copied() else { return Ok(resolved) };
            for (&index, _) in open.iter().zip(&times).filter(|(_, time)| **time == Some(earliest)) {
                resolved.times[index] = Some(earliest);
                resolved.scenario =
                    resolved.scenario.with_events(specs[index].events_at(earliest, self.catalogue())?);
            }
        }
    }

    /// The events that come first, which the flight without faults can time, and the specs that are left.
    /// It gives `None` if one of those lies before its transition, which no flight can wait for.
    pub(crate) fn first_events(&self, specs: &[FaultSpec]) -> Result<Option<(Scenario, Vec<FaultSpec>)>> {
        let times = specs.iter().map(|spec| self.baseline().start_of(spec)).collect::<Result<Vec<_>>>()?;
        let earliest = times.iter().flatten().min();
        let (mut scenario, mut later) = (Scenario::default(), Vec::new());
        for (spec, time) in specs.iter().zip(&times) {
            let events = spec.events_at(time.unwrap_or_default(), self.catalogue())?;
            match spec.when {
                _ if time.is_some() && time.as_ref() == earliest => scenario = scenario.with_events(events),
                When::Near { offset_ms: ..0, .. } => return Ok(None),
                _ => later.push(spec.clone()),
            }
        }
        Ok(Some((scenario, later)))
    }

    /// Flies on from before the first events, and adds each later spec when its transition has come. That
    /// gives the flight of [`Experiment::resolve`] without the flights that it takes.
    pub(crate) fn finish_timed(
        &self,
        flight: &mut Flight,
        mut scenario: Scenario,
        mut later: Vec<FaultSpec>,
    ) -> Result<Outcome> {
        let mut looked_at = None;
        while !later.is_empty() && !flight.is_over() {
            if looked_at.replace(flight.transitions().len()) != Some(flight.transitions().len()) {
                for spec in std::mem::take(&mut later) {
                    match time_among(flight.transitions(), &spec.when) {
                        Some(time) => {
                            scenario = scenario.with_events(spec.events_at(time, self.catalogue())?)
                        }
                        None => later.push(spec),
                    }
                }
                flight.load(&scenario);
            }
            flight.run_until(flight.now() + Millis(1));
        }
        flight.finish()
    }

    /// Specs that resolve to the scenario that gave `outcome`.
    pub fn describe(&self, scenario: &Scenario, outcome: &Outcome) -> Vec<FaultSpec> {
        let events = scenario.events();
        let mut specs = Vec::new();
        for event in events {
            let Event { time, target, instance, kind } = *event;
            // Only the flight without faults can tell of a transition that is still to come.
            let when = match time == events[0].time {
                true => nearest(time, &self.baseline().transitions),
                false => nearest(
                    time,
                    &outcome.transitions[..outcome.transitions.partition_point(|passed| passed.time <= time)],
                ),
            };
            let alike = events
                .iter()
                .filter(|other| (other.time, other.target, other.kind) == (time, target, kind))
                .count();
            let is_all = alike > 1 && alike == usize::from(self.catalogue().count(target));
            let spec = FaultSpec { target, instance: (!is_all).then_some(instance), when, kind };
            if !specs.contains(&spec) {
                specs.push(spec);
            }
        }
        specs
    }
}

impl Outcome {
    /// The time of a moment in this flight, if its transition came and it is after power-on.
    pub(crate) fn time_of(&self, when: &When) -> Option<Millis> {
        time_among(&self.transitions, when)
    }

    fn transition_time(&self, name: &str) -> Option<Millis> {
        self.transitions.iter().find(|passed| passed.name == name).map(|passed| passed.time)
    }

    /// When a fault starts, if its transition came. A start before power-on is the user's mistake.
    fn start_of(&self, spec: &FaultSpec) -> Result<Option<Millis>> {
        let time = self.time_of(&spec.when);
        if let (When::Near { transition, .. }, None) = (&spec.when, time)
            && let Some(anchor) = self.transition_time(transition)
        {
            return Err(Error::input(format!(
                "`{spec}` is before power-on, since {transition} is at {anchor}; use a smaller offset"
            )));
        }
        Ok(time)
    }

    /// For an error that lists the choices.
    pub(crate) fn transition_names(&self) -> String {
        self.transitions.iter().map(|passed| passed.name.as_str()).collect::<Vec<_>>().join(", ")
    }
}

/// The time of a moment in the flight that has these transitions.
pub fn time_among(transitions: &[Transition], when: &When) -> Option<Millis> {
    match when {
        When::At(time) => Some(*time),
        When::Near { transition, offset_ms } => {
            transitions.iter().find(|passed| passed.name == *transition)?.time.shifted(*offset_ms)
        }
    }
}

/// Of transitions at the same moment it takes the first, which names the cause of the others.
fn nearest(time: Millis, transitions: &[Transition]) -> When {
    let offset_ms = |transition: &Transition| i64::from(time.0) - i64::from(transition.time.0);
    match transitions.iter().min_by_key(|transition| offset_ms(transition).abs()) {
        Some(transition) => {
            When::Near { transition: transition.name.clone(), offset_ms: offset_ms(transition) }
        }
        None => When::At(time),
    }
}
