//! The group of a finding: which targets failed in which role, in which phase, with which symptom.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::{Deserialize, Serialize};

use super::blame::causes;
use crate::fault::{AnyManner, Catalogue, Instance, Instances, Manner, Scenario, Sensor, SensorSet, Target};
use crate::flight::{Outcome, Phase};
use crate::monitor::Verdict;

const PHASES: [(Phase, &str); 6] = [
    (Phase::Preflight, "before arming"),
    (Phase::Takeoff, "in the takeoff"),
    (Phase::Manual, "in manual flight"),
    (Phase::Waypoint, "on the way to a waypoint"),
    (Phase::Return, "on the way home"),
    (Phase::Land, "in the landing"),
];

/// Findings that are taken for one problem.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Group {
    /// Those of a [`Sensor`] in a [`Manner`] that has a variant. The key names the others too.
    pub losses: Vec<Loss>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    other_losses: Vec<TargetLoss>,
    /// The phase in which the last fault started.
    pub phase: Phase,
    pub verdict: Verdict,
    /// The name of the written rule, where breaking it is the verdict.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) rule: Option<String>,
}

/// The instances of one sensor that failed in one manner.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Loss {
    pub sensor: Sensor,
    pub role: InstanceRole,
    pub manner: Manner,
}

/// The same for any target and any manner.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct TargetLoss {
    target: Target,
    role: InstanceRole,
    manner: AnyManner,
}

/// Instances by what they are to the firmware.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum InstanceRole {
    Primary,
    /// One backup or more.
    Backup,
    /// With another backup still healthy.
    PrimaryAndBackup,
    /// Every instance, or the only one.
    All,
    /// Of instances that have no primary.
    One,
    Several,
}

impl InstanceRole {
    fn of(failed: &BTreeSet<Instance>, target: Target, catalogue: &Catalogue) -> Self {
        let (is_one, has_primary) = (failed.len() == 1, failed.contains(&Instance::PRIMARY));
        // A catalogue of sensors alone cannot tell whether more of another target are left.
        let is_all = (1..=failed.len()).contains(&catalogue.count(target).into());
        match (target.instances(), is_all, has_primary, is_one) {
            (Instances::Single, ..) | (_, true, ..) => Self::All,
            (Instances::Distinct, _, _, true) => Self::One,
            (Instances::Distinct, _, _, false) => Self::Several,
            (Instances::Redundant, _, true, true) => Self::Primary,
            (Instances::Redundant, _, true, false) => Self::PrimaryAndBackup,
            (Instances::Redundant, _, false, _) => Self::Backup,
        }
    }

    /// Those that a target's instances can have.
    fn all(target: Target) -> &'static [Self] {
        match target.instances() {
            Instances::Redundant => &[Self::Primary, Self::Backup, Self::PrimaryAndBackup, Self::All],
            Instances::Distinct => &[Self::One, Self::Several, Self::All],
            Instances::Single => &[Self::All],
        }
    }

    /// In a key, and in a sentence.
    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Primary => ("primary", "the primary"),
            Self::Backup => ("backup", "a backup"),
            Self::PrimaryAndBackup => ("primary-and-backup", "the primary with a backup"),
            Self::All => ("all", "every"),
            Self::One => ("one", "one"),
            Self::Several => ("several", "more than one"),
        }
    }
}

impl TargetLoss {
    fn key(&self) -> String {
        let Self { target, role, manner } = *self;
        let device = match target.instances() {
            Instances::Redundant | Instances::Distinct => format!("{target}:{}", role.names().0),
            Instances::Single => target.to_string(),
        };
        if manner.is_clean() { device } else { format!("{device}={}", manner.name()) }
    }

    /// Whether some loss has this key.
    pub fn is_key(text: &str) -> bool {
        let name = text.split([':', '=']).next().unwrap_or_default();
        let manner = text.split_once('=').map_or(Ok(AnyManner::default()), |(_, manner)| manner.parse());
        let (Ok(target), Ok(manner)) = (name.parse(), manner) else { return false };
        let text = text.strip_suffix("=clean").unwrap_or(text);
        InstanceRole::all(target).iter().any(|&role| Self { target, role, manner }.key() == text)
    }

    fn of_sensor(&self) -> Option<Loss> {
        let manner = Some(Manner::from(self.manner)).filter(|manner| *manner != Manner::Other)?;
        Some(Loss { sensor: self.target.sensor()?, role: self.role, manner })
    }
}

impl From<&Loss> for TargetLoss {
    fn from(loss: &Loss) -> Self {
        let manner = crate::fault::Kind::from(loss.manner).any_manner();
        Self { target: loss.sensor.into(), role: loss.role, manner }
    }
}

impl Group {
    /// The group of an unsafe flight. Shrink the scenario first: a fault that plays no part in
    /// the harm makes a group of its own.
    pub fn of(scenario: &Scenario, outcome: &Outcome, sensors: SensorSet) -> Option<Self> {
        Self::within(scenario, outcome, &sensors.into())
    }

    pub(crate) fn within(scenario: &Scenario, outcome: &Outcome, catalogue: &Catalogue) -> Option<Self> {
        let violation = outcome.violation.as_ref()?;
        let mut failed: BTreeMap<(Target, AnyManner), BTreeSet<Instance>> = BTreeMap::new();
        for (event, _) in causes(scenario, outcome) {
            failed.entry((event.target, event.kind.any_manner())).or_default().insert(event.instance);
        }
        let loss = |(&(target, manner), instances)| TargetLoss {
            target,
            role: InstanceRole::of(instances, target, catalogue),
            manner,
        };
        let last = causes(scenario, outcome).last().map_or(violation.time, |(event, _)| event.time);
        Some(Self {
            losses: failed.iter().map(loss).filter_map(|loss| loss.of_sensor()).collect(),
            other_losses: failed.iter().map(loss).filter(|loss| loss.of_sensor().is_none()).collect(),
            phase: outcome.phase_at(last),
            verdict: violation.verdict,
            rule: (violation.verdict == Verdict::BrokenRule).then(|| violation.rule.clone()),
        })
    }

    pub(super) fn all_losses(&self) -> Vec<TargetLoss> {
        self.losses.iter().map(TargetLoss::from).chain(self.other_losses.iter().copied()).collect()
    }

    /// A name that stays the same from one campaign to the next: `gyro:primary/waypoint/crash`.
    pub fn key(&self) -> String {
        let losses: Vec<String> = self.all_losses().iter().map(TargetLoss::key).collect();
        let losses = if losses.is_empty() { "none".to_owned() } else { losses.join("+") };
        let rule = self.rule.as_ref().map_or(String::new(), |rule| format!(":{}", rule.to_lowercase()));
        format!("{losses}/{}/{}{rule}", self.phase, self.verdict)
    }
}

impl fmt::Display for TargetLoss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let which = if self.target.instances() == Instances::Single { "the" } else { self.role.names().1 };
        write!(f, "{which} {} {}", self.target.noun(), self.manner.0.does)
    }
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        TargetLoss::from(self).fmt(f)
    }
}

impl fmt::Display for Group {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let losses: Vec<String> = self.all_losses().iter().map(TargetLoss::to_string).collect();
        let losses = if losses.is_empty() { "no sensor fails".to_owned() } else { losses.join(" and ") };
        let when = PHASES.iter().find(|(phase, _)| *phase == self.phase).map_or("", |(_, words)| words);
        let rule =
            self.rule.as_ref().map_or(String::new(), |rule| format!("the rule {rule} is broken after "));
        write!(f, "{rule}{losses} {when}: {}", self.verdict)
    }
}

/// The title of a group, less the words for its phase.
pub(super) fn without_phase(title: &str) -> &str {
    PHASES.iter().find_map(|(_, words)| title.strip_suffix(words)).map_or(title, str::trim_end)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::testing::{Toy, scenario};
    use crate::time::Millis;

    fn key(faults: &str) -> String {
        let (toy, scenario) = (Toy::copter(), scenario(faults));
        let outcome = toy.unsafe_at(&scenario, Millis(70_000), Verdict::Crash);
        Group::of(&scenario, &outcome, toy.catalogue.sensors()).unwrap().key()
    }

    #[test]
    fn a_group_is_roles_phase_and_symptom() {
        assert_eq!(key("gyro:0@60s"), "gyro:primary/waypoint/crash");
        assert_eq!(key("compass:1@60s"), key("compass:2@66s"));
        assert_eq!(key("compass:0@1s compass:2@42s"), "compass:primary-and-backup/takeoff/crash");
        assert_eq!(key("gps:0@1s baro:0@2s=stuck"), "baro:all=stuck+gps:all/preflight/crash");
    }

    #[test]
    fn a_fault_after_the_violation_is_left_out() {
        assert_eq!(key("gyro:0@60s gyro:1@90s"), key("gyro:0@60s"));
    }

    #[test]
    fn a_safe_flight_has_no_group() {
        let (toy, scenario) = (Toy::copter(), scenario("gyro:1@60s"));
        assert_eq!(Group::of(&scenario, &toy.safe(&scenario), toy.catalogue.sensors()), None);
    }
}
