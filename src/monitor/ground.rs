//! On the ground with motors live: an accepted takeoff lifts off, and a landed vehicle disarms.

use super::moment::Moment;
use super::tally::{Rule, Tally};
use super::{Sample, Verdict};
use crate::time::Millis;

/// Autopilots lift off in about 4 s, and disarm an idle vehicle after 10: the limit lies between.
const LIFTOFF_S: f64 = 8.0;
/// What a takeoff may take beyond the profiling run's, where that is slow.
const SLOWER_LIFTOFF_S: f64 = 4.0;
/// Beyond the profiling run's wait. It leaves room for a land detector, then the 10 s timer.
const SLOWER_DISARM_S: f64 = 25.0;
/// A profiling run has no measure for either, and its workload may wait on purpose.
const PROFILING_S: f64 = 60.0;

const LIFTOFF: Rule = Rule {
    name: "liftoff",
    verdict: Verdict::TakeoffFailure,
    unit: "s",
    usual: 0.6,
    what: |waited| format!("was still on the ground {waited:.0} s after it accepted the takeoff"),
};
const DISARM: Rule = Rule {
    name: "disarm",
    verdict: Verdict::NoProgress,
    unit: "s",
    usual: 0.3,
    what: |waited| format!("was still armed, or turning its rotors, after {waited:.0} s on the ground"),
};

#[derive(Debug, Clone, Copy)]
pub struct Patience {
    liftoff_s: f64,
    disarm_s: f64,
    profiling: bool,
}

impl Patience {
    pub fn new(profile: Option<&[Sample]>) -> Self {
        let Some(profile) = profile else {
            return Self { liftoff_s: PROFILING_S, disarm_s: PROFILING_S, profiling: true };
        };
        let (before, after) = profile.split_at(profile.iter().take_while(|it| it.on_ground).count());
        let longest_wait_s = |samples: &[Sample]| {
            let waits = samples.split(|sample| !(sample.armed && sample.on_ground));
            waits.map(<[_]>::len).max().unwrap_or(0) as f64 * super::TRACE_PERIOD.seconds()
        };
        Self {
            liftoff_s: LIFTOFF_S.max(longest_wait_s(before) + SLOWER_LIFTOFF_S),
            disarm_s: longest_wait_s(after) + SLOWER_DISARM_S,
            profiling: false,
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Ground {
    pub has_flown: bool,
    accepted: Option<Millis>,
    landed: Option<Millis>,
}

impl Ground {
    pub fn check(&mut self, patience: &Patience, moment: &Moment, tally: &mut Tally) {
        self.has_flown |= !moment.state.on_ground;
        let waiting = moment.state.on_ground && moment.live;
        // A failsafe withdraws the takeoff, and what is left to do is to disarm.
        if self.has_flown || !moment.asked {
            self.landed = waiting.then(|| self.landed.unwrap_or(moment.now));
            if let Some(landed) = self.landed {
                tally.check(&DISARM, moment.seconds_since(landed), patience.disarm_s);
            }
        } else if waiting && moment.takeoff_accepted {
            let accepted = *self.accepted.get_or_insert(moment.now);
            tally.check(&LIFTOFF, moment.seconds_since(accepted), patience.liftoff_s);
        } else if let Some(accepted) = self.accepted.filter(|_| patience.profiling && !moment.live) {
            // With every sensor sound there is no reason to call a takeoff off.
            let what = || "accepted the takeoff and disarmed without lifting off".into();
            tally.raise(&LIFTOFF, moment.seconds_since(accepted), patience.liftoff_s, what);
        }
    }
}
