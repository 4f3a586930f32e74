//! The workload's own verdict on a flight that does not get on, and the bound on every flight's time.

use crate::monitor::moment::Course;
use crate::monitor::rule::{Duty, Rule, View};
use crate::monitor::tally::{Limit, Tally};
use crate::monitor::verdict::Verdict;
use crate::time::Millis;

/// A vehicle that disarms without having come this high has called its takeoff off.
const HOP_M: f64 = 2.0;
/// What a safe mode may take beyond the workload's time limit, unless the settings make a return
/// longer. Its own rules keep it moving.
const SAFE_MODE_TIME: Millis = Millis(600_000);

const TIME: Limit = Limit {
    name: "time-limit",
    verdict: Verdict::NoProgress,
    unit: "s",
    usual: 0.0,
    what: |time| format!("had not finished its workload after {time:.0} s"),
};
const WORKLOAD: Limit = Limit { name: "workload", ..TIME };

#[derive(Debug, Clone)]
pub struct Completion {
    pub profiling: bool,
}

impl Rule for Completion {
    fn check(&mut self, &View { terms, moment, history }: &View, tally: &mut Tally) {
        let in_safe_mode = history.duty != Duty::Workload;
        // With a sensor gone, staying on the ground is right. With none gone it is not.
        let is_due = history.was_live || self.profiling || !moment.state.on_ground;
        let what = match moment.course {
            Course::Refused(why) if !moment.state.on_ground && !in_safe_mode => Some(("", why)),
            Course::CutShort
                if history.failsafe.is_none() && history.highest_m > HOP_M && moment.has_stopped() =>
            {
                Some(("disarmed", " in no safe mode"))
            }
            Course::TimedOut(step) if is_due && !in_safe_mode => Some(("timed out: ", step)),
            _ => None,
        };
        let limit = terms.time_limit
            + moment.waited
            + if in_safe_mode { SAFE_MODE_TIME.max(terms.return_time) } else { Millis(0) };
        let (now_s, limit_s) = (moment.now.seconds(), limit.seconds());
        if let Some((how, detail)) = what {
            tally.raise(&WORKLOAD, now_s, now_s, || format!("did not finish its workload: {how}{detail}"));
        } else if moment.now > limit && is_due {
            tally.check(&TIME, now_s, limit_s);
        }
    }
}
