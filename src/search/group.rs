//! The group of a finding: which sensors failed in which role, in which phase, with which symptom.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::fault::{Fault, Instance, Manner, Scenario, Sensor, SensorSet};
use crate::flight::{Outcome, Phase};
use crate::monitor::Verdict;

/// Findings that are taken for one problem.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Group {
    pub losses: Vec<Loss>,
    /// The phase in which the last fault started.
    pub phase: Phase,
    pub verdict: Verdict,
}

/// The instances of one sensor that failed in one manner.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Loss {
    pub sensor: Sensor,
    pub role: SensorRole,
    pub manner: Manner,
}

/// Instances by what they are to the firmware.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SensorRole {
    Primary,
    /// One backup or more.
    Backup,
    /// With another backup still healthy.
    PrimaryAndBackup,
    /// Every instance, or the only one.
    All,
}

/// The faults that the firmware had met when the rule was broken. Later ones are no cause of it.
pub(crate) fn causes<'a>(scenario: &'a Scenario, outcome: &'a Outcome) -> impl Iterator<Item = &'a Fault> {
    let broken = outcome.violation.as_ref().map(|violation| violation.time);
    let faults = scenario.faults().iter().zip(&outcome.effects);
    faults
        .filter(move |(_, met)| met.first_read.is_some_and(|read| Some(read) <= broken))
        .map(|(fault, _)| fault)
}

impl Group {
    /// The group of an unsafe flight. Shrink the scenario first: a fault that plays no part in
    /// the harm makes a group of its own.
    pub fn of(scenario: &Scenario, outcome: &Outcome, sensors: SensorSet) -> Option<Self> {
        let violation = outcome.violation.as_ref()?;
        let mut failed: BTreeMap<(Sensor, Manner), BTreeSet<Instance>> = BTreeMap::new();
        for fault in causes(scenario, outcome) {
            failed.entry((fault.sensor, fault.kind.manner())).or_default().insert(fault.instance);
        }
        let loss = |((sensor, manner), instances): ((Sensor, Manner), BTreeSet<Instance>)| {
            let role = match (instances.contains(&Instance::PRIMARY), instances.len()) {
                (_, count) if count >= usize::from(sensors.count(sensor)) => SensorRole::All,
                (true, 1) => SensorRole::Primary,
                (true, _) => SensorRole::PrimaryAndBackup,
                (false, _) => SensorRole::Backup,
            };
            Loss { sensor, role, manner }
        };
        let last = causes(scenario, outcome).last().map_or(violation.time, |fault| fault.time);
        let losses = failed.into_iter().map(loss).collect();
        Some(Self { losses, phase: outcome.phase_at(last), verdict: violation.verdict })
    }

    /// A name that stays the same from one campaign to the next: `gyro:primary/waypoint/crash`.
    pub fn key(&self) -> String {
        let name = |loss: &Loss| {
            let role = ["primary", "backup", "primary-and-backup", "all"][loss.role as usize];
            match loss.manner {
                Manner::Clean => format!("{}:{role}", loss.sensor),
                manner => format!("{}:{role}={}", loss.sensor, manner.name()),
            }
        };
        let losses: Vec<String> = self.losses.iter().map(name).collect();
        let losses = if losses.is_empty() { "none".to_owned() } else { losses.join("+") };
        format!("{losses}/{}/{}", self.phase, self.verdict)
    }
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let role = ["the primary", "a backup", "the primary with a backup", "every"][self.role as usize];
        let does = match self.manner {
            Manner::Clean => "fails",
            Manner::Stuck => "sticks",
            Manner::Bias => "takes a bias",
            Manner::Drift => "drifts",
            Manner::Scale => "goes out of scale",
            Manner::Noise => "turns noisy",
            Manner::Spike => "spikes",
            Manner::Delay => "lags",
            Manner::Dropout => "drops out",
        };
        write!(f, "{role} {} {does}", self.sensor.noun())
    }
}

impl fmt::Display for Group {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let losses: Vec<String> = self.losses.iter().map(Loss::to_string).collect();
        let losses = if losses.is_empty() { "no sensor fails".to_owned() } else { losses.join(" and ") };
        let when = match self.phase {
            Phase::Preflight => "before arming",
            Phase::Takeoff => "in the takeoff",
            Phase::Manual => "in manual flight",
            Phase::Waypoint => "on the way to a waypoint",
            Phase::Return => "on the way home",
            Phase::Land => "in the landing",
        };
        write!(f, "{losses} {when}: {}", self.verdict)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::testing::{Toy, scenario};
    use crate::time::Millis;

    fn key(faults: &str) -> String {
        let (toy, scenario) = (Toy::copter(), scenario(faults));
        let outcome = toy.unsafe_at(&scenario, Millis(70_000), Verdict::Crash);
        Group::of(&scenario, &outcome, toy.sensors).unwrap().key()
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
        assert_eq!(Group::of(&scenario, &toy.safe(&scenario), toy.sensors), None);
    }
}
