//! A landing mode comes down, and does not climb.

use crate::monitor::rule::{Duty, Rule, View};
use crate::monitor::tally::{Dwell, Limit, Tally};
use crate::monitor::terms::{ALLOWANCE, GAIN_M, GAIN_S};
use crate::monitor::verdict::Verdict;
use crate::time::Millis;

/// A failsafe may hover for this long before it descends.
const PAUSE_S: f64 = 5.0;
/// What each metre takes at the least, of those that it overshoots and must come down again.
const METRE_S: f64 = 2.0;

const CLIMB: Limit = Limit {
    name: "landing-climb",
    verdict: Verdict::FlyAway,
    unit: "m",
    usual: 0.0,
    what: |climb| format!("climbed {climb:.1} m while landing"),
};
const DESCENT: Limit = Limit {
    name: "landing-descent",
    verdict: Verdict::NoProgress,
    unit: "s",
    usual: 0.4,
    what: |waited| format!("came no lower in {waited:.0} s of landing"),
};

#[derive(Debug, Clone, Default)]
pub struct Landing {
    /// The height at its last gain, and when that was.
    low_m: f64,
    gained: Millis,
    level_off_m: f64,
    dwell: Dwell,
}

impl Rule for Landing {
    fn begin(&mut self, _: Duty, &View { terms, moment, .. }: &View) {
        let (low_m, level_off_m) = (moment.height_m(), terms.level_off_m(moment));
        *self = Self { low_m, gained: moment.now, level_off_m, dwell: Dwell::default() };
    }

    fn check(&mut self, view @ &View { terms, moment, .. }: &View, tally: &mut Tally) {
        if view.duty() != Some(Duty::Land) {
            return;
        }
        if moment.height_m() <= self.low_m - GAIN_M || moment.state.on_ground {
            (self.low_m, self.gained) = (moment.height_m(), moment.now);
        }
        let climb_limit_m = terms.tolerance_m() + self.level_off_m;
        tally.check_dwelling(&CLIMB, moment.height_m() - self.low_m, climb_limit_m, &mut self.dwell);
        let metre_s = METRE_S.max(1.0 / terms.navigation.landing_mps);
        let gain_s = GAIN_S.max(ALLOWANCE * (PAUSE_S + 2.0 * GAIN_M * metre_s));
        tally.check(&DESCENT, moment.seconds_since(self.gained), gain_s + metre_s * self.level_off_m);
    }
}
