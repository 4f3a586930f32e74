//! The rule that tells findings that no firmware could have avoided from the firmware's own.

use crate::fault::{Catalogue, Event, Evidence, Excuse, FaultEffect, Scenario};
use crate::flight::{Outcome, Phase};
use crate::monitor::{Verdict, Violation};
use crate::time::Millis;

/// The events that had acted when the rule was broken. Later ones are no cause of it.
pub(super) fn causes(scenario: &Scenario, outcome: &Outcome) -> impl Iterator<Item = (Event, FaultEffect)> {
    acted_by(outcome.violation.as_ref().map(|violation| violation.time), scenario, outcome)
}

fn acted_by(
    broken: Option<Millis>,
    scenario: &Scenario,
    outcome: &Outcome,
) -> impl Iterator<Item = (Event, FaultEffect)> {
    let events = scenario.events().iter().copied().zip(outcome.effects.iter().copied());
    events.filter(move |(_, met)| met.first_read.is_some_and(|read| Some(read) <= broken))
}

/// Why an unsafe flight is not the firmware's fault, if a target says so. Shrink the scenario
/// first: the firmware is to blame when fewer faults do the same harm.
pub fn excuse(scenario: &Scenario, outcome: &Outcome, catalogue: &Catalogue) -> Option<Excuse> {
    excuse_for(outcome.violation.as_ref()?, scenario, outcome, catalogue)
}

/// The same for any rule that the flight broke.
pub fn excuse_for(
    violation: &Violation,
    scenario: &Scenario,
    outcome: &Outcome,
    catalogue: &Catalogue,
) -> Option<Excuse> {
    if matches!(violation.verdict, Verdict::FirmwareCrash | Verdict::FirmwareHang) {
        return None;
    }
    let armed = outcome.transitions.iter().find(|transition| transition.phase != Phase::Preflight);
    Excuse::find(&Evidence {
        catalogue,
        causes: acted_by(Some(violation.time), scenario, outcome).collect(),
        armed: armed.map(|transition| transition.time),
        broken: violation.time,
        was_set_to_fall: outcome.was_set_to_fall,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fault::FaultSpec;
    use crate::search::testing::{Toy, scenario};

    fn judged(faults: &str, verdict: Verdict) -> Option<&'static str> {
        let (toy, scenario) = (Toy::copter(), scenario(faults));
        excuse(&scenario, &toy.unsafe_at(&scenario, Millis(70_000), verdict), &toy.catalogue)
            .map(Excuse::name)
    }

    #[test]
    fn only_the_loss_of_something_vital_is_excused() {
        for (faults, expected) in [
            ("gyro:0@50s gyro:1@65s", Some("no-gyro")),
            ("accel:0@65s=stuck accel:1@65s", Some("no-accelerometer")),
            ("baro:0@10s gps:0@60s", Some("no-height")),
            ("gyro:0@65s=dropout gyro:1@65s=dropout", Some("no-gyro")),
            ("gyro:0@60s accel:1@60s", None),
            ("gps:0@60s", None),
            ("baro:0@60s", None),
            ("compass:0@60s compass:1@60s compass:2@60s gps:0@60s battery:0@60s", None),
        ] {
            assert_eq!(judged(faults, Verdict::Crash), expected, "{faults}");
        }
    }

    #[test]
    fn a_lie_is_excused_only_if_nothing_could_have_shown_it() {
        for (faults, expected) in [
            ("gps:0@0s=bias", Some("wrong-gps")),
            ("gps:0@25s=bias:50,axis=north", Some("wrong-gps")),
            ("battery:0@0s=bias:2", Some("wrong-battery")),
            ("battery:0@0s=scale:1.2", Some("wrong-battery")),
            ("battery:0@0s=bias:-2", None),
            ("gps:0@38s=bias", None),
            ("gps:0@60s=bias", None),
            ("gps:0@0s=bias,for=60s", None),
            ("gps:0@0s=bias,axis=down", None),
            ("gps:0@0s=drift", None),
            ("gps:0@0s=stuck", None),
            ("gps:0@0s", None),
            ("gps:0@0s=bias gyro:0@60s", None),
        ] {
            assert_eq!(judged(faults, Verdict::FlyAway), expected, "{faults}");
        }
        let toy = Toy::new([1, 1, 1, 1, 2, 0], &[(2000, Phase::Takeoff)], 90_000);
        for (faults, is_excused) in [
            ("gps:0@0s=bias gps:1@0s=bias", true),
            ("gps:0@0s=bias", false),
            ("gps:0@0s=bias gps:1@0s=bias:5", false),
        ] {
            let events = faults.split(' ').map(|spec| spec.parse::<FaultSpec>().unwrap());
            let scenario =
                Scenario::of(events.flat_map(|spec| spec.events_at(Millis(0), &toy.catalogue).unwrap()));
            let outcome = toy.unsafe_at(&scenario, Millis(70_000), Verdict::FlyAway);
            assert_eq!(excuse(&scenario, &outcome, &toy.catalogue).is_some(), is_excused, "{faults}");
        }
    }

    #[test]
    fn the_loss_must_be_the_cause() {
        for (faults, why) in [
            ("gyro:0@60s gyro:1@71s", "the backup failed after the crash"),
            ("gyro:0@60s=dropout gyro:1@65s", "the primary had recovered"),
            ("gyro:0@45s=dropout gyro:1@45s=dropout", "both had recovered long before"),
            ("gyro:0@10s gyro:1@10s", "it should not have armed"),
        ] {
            assert_eq!(judged(faults, Verdict::Crash), None, "{why}");
        }
        assert_eq!(judged("gyro:0@60s gyro:1@60s", Verdict::FirmwareCrash), None);
    }
}
