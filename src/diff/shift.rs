//! Whether two flights with the same faults differ, and which way.

use std::fmt;

use serde::Serialize;

use super::Both;
use crate::fault::FaultSpec;
use crate::flight::Outcome;
use crate::monitor::Verdict;
use crate::time::Millis;

/// Timers that run once a second, and heartbeats, move a failsafe by less than this.
const NOTABLY_LATER: Millis = Millis(2000);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Shift {
    Regression,
    Fix,
    /// Both are safe, and the firmware reacts in another way.
    Behaviour,
}

/// What a firmware first did about the faults.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Reaction {
    StayedOnGround,
    FlewOn,
    /// The mode of its first failsafe, and how long after each fault that came, where it came after it.
    Failsafe(String, Vec<Option<Millis>>),
}

impl Reaction {
    pub(super) fn of(specs: &[FaultSpec], outcome: &Outcome) -> Self {
        let transitions = &outcome.transitions;
        if transitions.iter().all(|transition| transition.name != "liftoff") {
            return Self::StayedOnGround;
        }
        // The mode in which a firmware leaves a landed vehicle is no reaction.
        let landed = transitions.iter().rfind(|it| it.name.starts_with("touchdown")).map(|it| it.time);
        let mut in_flight = transitions.iter().take_while(|it| landed.is_none_or(|landed| it.time < landed));
        let Some((time, mode)) = in_flight.find_map(|it| Some((it.time, it.failsafe_mode.clone()?))) else {
            return Self::FlewOn;
        };
        let delay = |spec: &FaultSpec| {
            outcome.time_of(&spec.when).filter(|start| *start <= time).map(|start| time - start)
        };
        Self::Failsafe(mode, specs.iter().map(delay).collect())
    }

    fn differs_from(&self, other: &Self) -> bool {
        let (Self::Failsafe(mode, delays), Self::Failsafe(other_mode, other_delays)) = (self, other) else {
            return self != other;
        };
        // The fault that it answers is not known, so it must have moved away from each.
        let moves = delays
            .iter()
            .zip(other_delays)
            .filter_map(|(one, other)| Some(one.as_ref()?.0.abs_diff(other.as_ref()?.0)));
        mode != other_mode || moves.min().is_some_and(|least| least >= NOTABLY_LATER.0)
    }
}

impl fmt::Display for Reaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::StayedOnGround => f.write_str("stayed on the ground"),
            Self::FlewOn => f.write_str("flew on with no failsafe"),
            Self::Failsafe(mode, delays) => match delays.iter().flatten().min() {
                Some(delay) => {
                    write!(f, "changed to the mode {mode} {:.1} s after the fault", delay.seconds())
                }
                None => write!(f, "changed to the mode {mode}"),
            },
        }
    }
}

/// Two kinds of harm are not told apart, since the last bit may decide between them.
pub(super) fn severity(outcome: &Outcome) -> u8 {
    match outcome.verdict() {
        Verdict::Safe => 0,
        Verdict::BrokenRule => 1,
        _ => 2,
    }
}

impl Shift {
    pub(super) fn between(specs: &[FaultSpec], flights: Both<&Outcome>) -> Option<Self> {
        let [old, new] = flights.map(severity);
        let shift = match old.cmp(&new) {
            std::cmp::Ordering::Less => Self::Regression,
            std::cmp::Ordering::Greater => Self::Fix,
            std::cmp::Ordering::Equal => {
                let [before, after] = flights.map(|flight| Reaction::of(specs, flight));
                return (old == 0 && before.differs_from(&after)).then_some(Self::Behaviour);
            }
        };
        // A flight that was safe because a fault's moment never came in it shows nothing.
        let (worse, better) = (flights[shift.worse()], flights[1 - shift.worse()]);
        let broken = worse.violation.as_ref()?.time;
        let is_fair = |spec: &FaultSpec| {
            worse.time_of(&spec.when).is_none_or(|start| start > broken)
                || better.time_of(&spec.when).is_some_and(|start| start < better.duration)
        };
        specs.iter().all(is_fair).then_some(shift)
    }

    /// The build whose flight is the one to look at.
    pub(super) fn worse(self) -> usize {
        usize::from(self != Self::Fix)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flight::{Phase, Transition};
    use crate::search::testing::{Toy, scenario};

    /// It lifts off at 10 s, and then has these transitions.
    fn flight(later: &[(&str, u32)], verdict: Verdict) -> Outcome {
        let (toy, faults) = (Toy::copter(), scenario(""));
        let mut outcome = if verdict.is_safe() {
            toy.safe(&faults)
        } else {
            toy.unsafe_at(&faults, Millis(70_000), verdict)
        };
        let transition = |&(name, s): &(&str, u32)| Transition {
            name: name.into(),
            time: Millis(1000 * s),
            phase: Phase::Waypoint,
            failsafe_mode: ["rtl", "land"].contains(&name).then(|| name.into()),
        };
        outcome.transitions = [("liftoff", 10)].iter().chain(later).map(transition).collect();
        outcome
    }

    #[test]
    fn only_a_change_that_the_same_faults_show_counts() {
        use Verdict::{BrokenRule, Crash, FlyAway, Safe};
        let (specs, wp1) = (["rc@wp1+1s".parse().unwrap()], ("wp1", 20));
        for (old, new, expected) in [
            (flight(&[wp1], Safe), flight(&[wp1], BrokenRule), Some(Shift::Regression)),
            (flight(&[wp1], BrokenRule), flight(&[wp1], Crash), Some(Shift::Regression)),
            (flight(&[wp1], Crash), flight(&[wp1], Safe), Some(Shift::Fix)),
            (flight(&[wp1], Crash), flight(&[wp1], FlyAway), None),
            (flight(&[], Safe), flight(&[wp1], Crash), None),
            (flight(&[wp1, ("rtl", 22)], Safe), flight(&[wp1, ("land", 22)], Safe), Some(Shift::Behaviour)),
            (flight(&[wp1, ("rtl", 22)], Safe), flight(&[wp1], Safe), Some(Shift::Behaviour)),
            (flight(&[wp1, ("rtl", 22)], Safe), flight(&[wp1, ("rtl", 25)], Safe), Some(Shift::Behaviour)),
            (flight(&[wp1, ("rtl", 22)], Safe), flight(&[("wp1", 30), ("rtl", 33)], Safe), None),
            (flight(&[wp1, ("touchdown", 50), ("land", 51)], Safe), flight(&[wp1], Safe), None),
        ] {
            assert_eq!(Shift::between(&specs, [&old, &new]), expected, "{:?}", new.transitions);
        }
    }
}
