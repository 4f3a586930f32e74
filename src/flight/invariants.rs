//! What must hold of every flight. Where it does not, the flight has no verdict.

use super::Outcome;
use crate::physics::State;
use crate::{Error, Result};

/// A sum is finite only if all its terms are.
#[inline]
pub fn is_finite(state: &State) -> bool {
    let vectors = state.position_ned_m + state.velocity_ned_mps + state.rates_body_radps;
    (vectors.sum() + state.attitude.coords.sum()).is_finite()
}

/// Lets an outcome pass if its time only moves on, and nothing in it comes after its end.
pub fn in_order_of_time(outcome: Outcome) -> Result<Outcome> {
    let end = [outcome.duration];
    let holds = outcome.transitions.iter().map(|transition| transition.time).chain(end).is_sorted()
        && outcome.messages.iter().map(|message| message.time).chain(end).is_sorted()
        && outcome.trace.iter().map(|sample| sample.time).chain(end).is_sorted()
        && outcome.violation.iter().map(|violation| violation.time).chain(end).is_sorted();
    if holds { Ok(outcome) } else { Err(Error::broken("the time of a flight ran backwards")) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fault::Scenario;
    use crate::monitor::Verdict;
    use crate::search::testing::{Toy, scenario};
    use crate::time::Millis;

    #[test]
    fn an_outcome_whose_time_runs_backwards_is_no_outcome() {
        let sound = Toy::copter().unsafe_at(&scenario("gyro:0@60s"), Millis(70_000), Verdict::Crash);
        assert_eq!(in_order_of_time(sound.clone()), Ok(sound.clone()));
        let (mut swapped, mut traced) = (sound.clone(), Toy::copter().fly(&Scenario::default(), true));
        swapped.transitions.swap(0, 1);
        traced.trace.swap(5, 6);
        for broken in [swapped, traced, Outcome { duration: Millis(69_000), ..sound }] {
            assert!(matches!(in_order_of_time(broken), Err(Error::Internal(_))));
        }
    }
}
