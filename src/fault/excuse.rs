//! A target's own say in blame: when the harm after its events is nothing a firmware could avoid.

use std::fmt;

use super::target::TargetDef;
use super::{Catalogue, Event, FaultEffect, Instance, Target};
use crate::time::Millis;

/// A firmware that arms later than this after a loss had the time to notice it and refuse.
const TIME_TO_NOTICE: Millis = Millis(1000);
/// Harm that comes later than this after the devices have recovered is not put down to the loss.
const TIME_TO_RECOVER: Millis = Millis(10_000);

pub struct ExcuseDef {
    /// The key of its group, in every stored file.
    pub name: &'static str,
    pub reason: &'static str,
    pub test: Test,
}

pub enum Test {
    /// Every instance of all these targets has failed. A search keeps away from that.
    NoneLeft(&'static [&'static TargetDef]),
    Own(fn(&Evidence) -> bool),
}

/// What is known of an unsafe flight.
pub struct Evidence<'a> {
    pub catalogue: &'a Catalogue,
    /// The events that had acted when the rule was broken.
    pub causes: Vec<(Event, FaultEffect)>,
    pub armed: Option<Millis>,
    pub broken: Millis,
    /// The firmware had stopped its motors, as its settings asked.
    pub was_set_to_fall: bool,
}

impl Evidence<'_> {
    /// Whether all that went wrong is that every instance of a target has told a steady lie for the
    /// whole flight. The firmware then never saw a change, and has no honest instance to compare with.
    pub fn has_only_lied(&self, target: &'static TargetDef, is_steady_lie: impl Fn(&Event) -> bool) -> bool {
        let events = || self.causes.iter().map(|(event, _)| event);
        // Of two steady values long before arming, nothing tells which one is true.
        let is_from_the_start = |event: &Event| {
            event.time <= TIME_TO_NOTICE
                || self.armed.is_some_and(|armed| event.time + TIME_TO_RECOVER <= armed)
        };
        let is_unknowable = |event: &Event| {
            event.target == Target(target)
                && is_steady_lie(event)
                && is_from_the_start(event)
                && event.end() > self.broken
        };
        // Instances that lie in different ways contradict each other.
        let first_kind = events().next().map(|event| event.kind);
        events().all(|event| is_unknowable(event) && Some(event.kind) == first_kind)
            && none_left(&[target], self.catalogue, |_, at| events().any(|event| event.instance == at))
    }

    /// Whether every instance of a target has an event that passes this test.
    pub fn all_have(&self, target: &'static TargetDef, test: impl Fn(&Event) -> bool) -> bool {
        none_left(&[target], self.catalogue, |target, at| {
            self.causes.iter().any(|(event, _)| event.device() == (target, at) && test(event))
        })
    }

    /// Whether the flight found that an event of the target left the firmware too little to work with.
    pub fn was_left_too_little(&self, target: &'static TargetDef) -> bool {
        self.causes.iter().any(|(event, effect)| {
            event.target == Target(target)
                && effect.left_too_little
                && self.broken <= event.end() + TIME_TO_RECOVER
        })
    }

    fn has_lost(&self, targets: &[&'static TargetDef]) -> bool {
        let events = || self.causes.iter().map(|(event, _)| event);
        let is_failing = |time: Millis, device| {
            events().filter(|event| event.device() == device).any(|event| {
                (event.time..event.end()).contains(&time) && self.broken <= event.end() + TIME_TO_RECOVER
            })
        };
        let lost = events()
            .map(|event| event.time)
            .find(|&time| none_left(targets, self.catalogue, |target, at| is_failing(time, (target, at))));
        lost.is_some_and(|lost| self.armed.is_none_or(|armed| armed <= lost + TIME_TO_NOTICE))
    }
}

fn none_left(
    targets: &[&'static TargetDef],
    catalogue: &Catalogue,
    has_failed: impl Fn(Target, Instance) -> bool,
) -> bool {
    // A sensor that Avis cannot fail may still be there, healthy.
    targets.iter().copied().map(Target).all(|target| {
        let count = catalogue.count(target);
        count > 0 && (0..count).all(|index| has_failed(target, Instance(index)))
    })
}

/// Why no firmware could have kept the vehicle safe.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Excuse {
    target: Target,
    index: usize,
}

impl Excuse {
    /// The first that a target of the catalogue has for the flight.
    pub fn find(evidence: &Evidence) -> Option<Self> {
        Self::all(evidence.catalogue).find(|excuse| match excuse.definition().test {
            Test::NoneLeft(targets) => evidence.has_lost(targets),
            Test::Own(test) => test(evidence),
        })
    }

    /// Whether no firmware could fly with the devices that are left.
    pub fn leaves_too_little(catalogue: &Catalogue, has_failed: impl Fn(Target, Instance) -> bool) -> bool {
        Self::all(catalogue).any(|excuse| match excuse.definition().test {
            Test::NoneLeft(targets) => none_left(targets, catalogue, &has_failed),
            Test::Own(_) => false,
        })
    }

    pub fn name(self) -> &'static str {
        self.definition().name
    }

    fn all(catalogue: &Catalogue) -> impl Iterator<Item = Self> {
        let of = |target: Target| (0..target.0.excuses.len()).map(move |index| Self { target, index });
        catalogue.targets().flat_map(of)
    }

    fn definition(self) -> &'static ExcuseDef {
        &self.target.0.excuses[self.index]
    }
}

impl fmt::Display for Excuse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.definition().reason)
    }
}
