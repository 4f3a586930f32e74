//! Scenarios that cannot differ, because their faults start between the same two reads.
//!
//! A flight is the fault-free one until a fault meets a read. So up to that moment the baseline
//! tells exactly when each device is read, and after it nothing is assumed.

use crate::fault::{Fault, Instance, Manner, Scenario, Sensor};
use crate::flight::{FaultEffect, Outcome};
use crate::time::Millis;

/// The scenario that stands for all those with the same flight. It has no faults when none of
/// them meets a read. `read_times` is empty for a device whose reads were not recorded.
pub(super) fn representative<'a>(
    scenario: &Scenario,
    read_times: impl Fn(Sensor, Instance) -> &'a [Millis],
) -> Scenario {
    let faults = scenario.faults();
    // Two faults of one device act in the order of their times, which moving them would lose.
    if (1..faults.len()).any(|at| faults[..at].iter().any(|earlier| same_device(earlier, &faults[at]))) {
        return scenario.clone();
    }
    let first_read = |fault: &Fault| match read_times(fault.sensor, fault.instance) {
        [] => Some(fault.time),
        times => times.get(times.partition_point(|&time| time < fault.time)).copied(),
    };
    let Some(parting) = faults.iter().filter_map(first_read).min() else { return Scenario::default() };
    let delayed = |fault: &Fault| {
        let counts_from_start =
            fault.kind.manner() == Manner::Drift || fault.kind.duration(fault.sensor).is_some();
        Fault { time: if counts_from_start { fault.time } else { fault.time.max(parting) }, ..*fault }
    };
    faults.iter().map(delayed).collect()
}

/// The outcome of `flown` as that of `wanted`, which has the same representative.
pub(super) fn carry_over(mut outcome: Outcome, flown: &Scenario, wanted: &Scenario) -> Outcome {
    if flown != wanted {
        let effect = |fault: &Fault| {
            let at = flown.faults().iter().position(|other| same_device(other, fault));
            let effect = at.and_then(|at| outcome.effects.get(at));
            effect.copied().unwrap_or(FaultEffect { reads_affected: 0, first_read: None })
        };
        outcome.effects = wanted.faults().iter().map(effect).collect();
    }
    outcome
}

fn same_device(a: &Fault, b: &Fault) -> bool {
    (a.sensor, a.instance) == (b.sensor, b.instance)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::testing::{Toy, scenario};

    fn merged(faults: &str) -> Scenario {
        representative(&scenario(faults), |sensor, _| match sensor {
            Sensor::Gps => &[Millis(100), Millis(300)],
            Sensor::Baro => &[Millis(150), Millis(200), Millis(250), Millis(300)],
            _ => &[],
        })
    }

    #[test]
    fn a_fault_moves_up_to_the_first_read_that_any_fault_meets() {
        for (faults, expected) in [
            ("gps:0@100ms", "gps:0@100ms"),
            ("gps:0@101ms=stuck", "gps:0@300ms=stuck"),
            ("gps:0@301ms", ""),
            ("gps:0@101ms baro:0@160ms", "gps:0@200ms baro:0@200ms"),
            ("baro:0@110ms gps:0@160ms", "baro:0@150ms gps:0@160ms"),
            ("gps:0@101ms gyro:0@120ms", "gps:0@120ms gyro:0@120ms"),
        ] {
            assert_eq!(merged(faults), scenario(expected), "{faults}");
        }
    }

    #[test]
    fn a_fault_whose_start_matters_stays() {
        for faults in [
            "gps:0@101ms=drift",
            "gps:0@101ms=dropout",
            "gps:0@101ms=bias,for=1s",
            "gps:0@101ms=stuck gps:0@102ms=bias",
        ] {
            assert_eq!(merged(faults), scenario(faults));
        }
    }

    #[test]
    fn effects_follow_their_devices() {
        let (flown, wanted) = (scenario("gps:0@101ms baro:0@160ms"), scenario("baro:0@155ms gps:0@170ms"));
        let outcome = Toy::copter().safe(&flown);
        assert_eq!(
            carry_over(outcome.clone(), &flown, &wanted).effects,
            [outcome.effects[1], outcome.effects[0]]
        );
    }
}
