//! On the ground with motors live: an accepted takeoff lifts off, and a landed vehicle disarms.

use crate::monitor::rule::{Rule, View};
use crate::monitor::tally::{Limit, Tally};
use crate::monitor::terms::Terms;
use crate::monitor::trace::{Sample, TRACE_PERIOD};
use crate::monitor::verdict::Verdict;
use crate::time::Millis;

/// Autopilots lift off in about 4 s, and disarm an idle vehicle after 10: the limit lies between.
const LIFTOFF_S: f64 = 8.0;
/// What a takeoff may take beyond the profiling run's, where that is slow.
const SLOWER_LIFTOFF_S: f64 = 4.0;
/// Beyond the profiling run's wait. It leaves room for a land detector, then the 10 s timer.
const SLOWER_DISARM_S: f64 = 25.0;
/// Room for a land detector, before a timer that is set longer, or a wait for the operator.
const DETECTOR_S: f64 = 15.0;
/// A profiling run has no measure for either, and its workload may wait on purpose.
const PROFILING_S: f64 = 60.0;

const LIFTOFF: Limit = Limit {
    name: "liftoff",
    verdict: Verdict::TakeoffFailure,
    unit: "s",
    usual: 0.6,
    what: |waited| format!("was still on the ground {waited:.0} s after it accepted the takeoff"),
};
const DISARM: Limit = Limit {
    name: "disarm",
    verdict: Verdict::NoProgress,
    unit: "s",
    usual: 0.3,
    what: |waited| format!("failed to disarm and stop its rotors within {waited:.0} s on the ground"),
};

#[derive(Debug, Clone)]
pub struct Ground {
    liftoff_s: f64,
    disarm_s: f64,
    profiling: bool,
    accepted: Option<Millis>,
    landed: Option<Millis>,
}

impl Ground {
    pub fn new(terms: &Terms, profile: Option<&[Sample]>) -> Self {
        let longest_wait_s = |samples: &[Sample]| {
            let waits = samples.split(|sample| !(sample.armed && sample.on_ground));
            waits.map(<[_]>::len).max().unwrap_or(0) as f64 * TRACE_PERIOD.seconds()
        };
        let (liftoff_s, disarm_s) = match profile {
            None => (PROFILING_S, PROFILING_S + terms.outline.longest_stay_s),
            Some(profile) => {
                let (before, after) = profile.split_at(profile.iter().take_while(|it| it.on_ground).count());
                (
                    LIFTOFF_S.max(longest_wait_s(before) + SLOWER_LIFTOFF_S),
                    longest_wait_s(after) + SLOWER_DISARM_S,
                )
            }
        };
        let disarm_s = disarm_s.max(terms.navigation.disarm_s + DETECTOR_S);
        Self { liftoff_s, disarm_s, profiling: profile.is_none(), accepted: None, landed: None }
    }
}

impl Rule for Ground {
    fn check(&mut self, &View { moment, history, .. }: &View, tally: &mut Tally) {
        let waiting = moment.state.on_ground && moment.live;
        // A failsafe withdraws the takeoff, and what is left to do is to disarm.
        if history.has_lifted_off || !moment.asked {
            // If the failsafe ends, the takeoff has its time anew.
            self.accepted = self.accepted.filter(|_| !history.has_lifted_off && self.profiling);
            self.landed = waiting.then(|| self.landed.unwrap_or(moment.now));
            if let Some(landed) = self.landed {
                tally.check(&DISARM, moment.seconds_since(landed), self.disarm_s);
            }
        } else if waiting && moment.takeoff_accepted {
            self.landed = None;
            let accepted = *self.accepted.get_or_insert(moment.now);
            tally.check(&LIFTOFF, moment.seconds_since(accepted), self.liftoff_s);
        } else if let Some(accepted) = self.accepted.filter(|_| self.profiling && !moment.live) {
            // With every sensor sound there is no reason to call a takeoff off.
            let what = || "accepted the takeoff and disarmed without lifting off".into();
            tally.raise(&LIFTOFF, moment.seconds_since(accepted), self.liftoff_s, what);
        }
    }

    fn awaits_operator(&self, &View { terms, moment, .. }: &View) -> bool {
        // Firmware need not disarm while the throttle of the operator who has taken over is not down.
        (terms.navigation.stays_armed || moment.by_operator && moment.role.obeys_sticks())
            && self.landed.is_some_and(|since| moment.seconds_since(since) >= DETECTOR_S)
    }
}
