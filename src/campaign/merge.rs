//! Scenarios that cannot differ, because their faults start between the same two reads.
//!
//! A flight is the fault-free one until a fault meets a read. So up to that moment the baseline
//! tells exactly when each device is read, and after it nothing is assumed.

use crate::fault::{Event, Instance, Scenario, Target};
use crate::flight::Outcome;
use crate::time::Millis;

/// The scenario that stands for all those with the same flight. It has no events when none of
/// them meets a read. `read_times` is empty for a device whose reads were not recorded.
pub(super) fn representative<'a>(
    scenario: &Scenario,
    read_times: impl Fn(Target, Instance) -> &'a [Millis],
) -> Scenario {
    let events = scenario.events();
    // Two events of one device act in the order of their times, which moving them would lose.
    if (1..events.len()).any(|at| events[..at].iter().any(|earlier| earlier.device() == events[at].device()))
    {
        return scenario.clone();
    }
    let first_act = |event: &Event| match read_times(event.target, event.instance) {
        times if times.is_empty() || !event.waits_for_reads() => Some(event.time),
        times => times.get(times.partition_point(|&time| time < event.time)).copied(),
    };
    let Some(parting) = events.iter().filter_map(first_act).min() else { return Scenario::default() };
    let delayed = |event: &Event| match event.starts_at_a_read() {
        true => Event { time: event.time.max(parting), ..*event },
        false => *event,
    };
    Scenario::of(events.iter().map(delayed))
}

/// The outcome of `flown` as that of `wanted`, which has the same representative.
pub(super) fn carry_over(mut outcome: Outcome, flown: &Scenario, wanted: &Scenario) -> Outcome {
    if flown != wanted {
        let effect = |event: &Event| {
            let at = flown.events().iter().position(|other| other.device() == event.device());
            at.and_then(|at| outcome.effects.get(at)).copied().unwrap_or_default()
        };
        outcome.effects = wanted.events().iter().map(effect).collect();
    }
    outcome
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::testing::{Toy, scenario};

    fn merged(faults: &str) -> Scenario {
        representative(&scenario(faults), |target, _| match target.name() {
            "gps" => &[Millis(100), Millis(300)],
            "baro" => &[Millis(150), Millis(200), Millis(250), Millis(300)],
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
            ("gps:0@101ms winch:0@120ms", "gps:0@120ms winch:0@120ms"),
            ("crew@101ms gps:0@120ms", "crew@101ms gps:0@120ms"),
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
