//! The invariants of a landing mode: it descends, and drifts no more than a blind vehicle must.

use nalgebra::Vector2;

use super::moment::Moment;
use super::tally::{Dwell, Rule, Tally};
use super::{Rules, Verdict};
use crate::time::Millis;

/// Without a position a vehicle can only keep level. An error of 3° in that moves an Iris at
/// about this speed, on top of the wind.
const BLIND_DRIFT_MPS: f64 = 2.0;
/// Room for the lurch that set off the failsafe.
const LURCH_M: f64 = 25.0;
/// Progress is a gain of this much within this time. Firmware pauses for up to 5 s, then sinks at
/// 0.3 m/s or more.
pub const GAIN_M: f64 = 1.0;
pub const GAIN_S: f64 = 20.0;

const DRIFT: Rule = Rule {
    name: "blind-drift",
    verdict: Verdict::FlyAway,
    unit: "m",
    usual: 0.0,
    what: |distance| format!("ran off {distance:.0} m from where its safe mode began"),
};
const CLIMB: Rule =
    Rule { name: "landing-climb", what: |climb| format!("climbed {climb:.1} m while landing"), ..DRIFT };
const DESCENT: Rule = Rule {
    name: "landing-descent",
    verdict: Verdict::NoProgress,
    unit: "s",
    usual: 0.4,
    what: |waited| format!("came no lower in {waited:.0} s of landing"),
};

/// The circle, widening with time, that a vehicle without a position must keep within.
#[derive(Debug, Clone)]
pub struct Drift {
    began: Millis,
    from_m: Vector2<f64>,
    radius_m: f64,
}

impl Drift {
    pub fn new(moment: &Moment) -> Self {
        Self { began: moment.now, from_m: moment.map_m(), radius_m: LURCH_M + moment.stopping_m().0 }
    }

    pub fn check(&self, rules: &Rules, moment: &Moment, tally: &mut Tally) {
        let limit_m = self.radius_m + (BLIND_DRIFT_MPS + rules.wind_mps) * moment.seconds_since(self.began);
        tally.check(&DRIFT, (moment.map_m() - self.from_m).norm(), limit_m);
    }
}

#[derive(Debug, Clone)]
pub struct Landing {
    drift: Drift,
    /// The height at its last gain, and when that was.
    low_m: f64,
    gained: Millis,
    level_off_m: f64,
    dwell: Dwell,
}

impl Landing {
    pub fn new(moment: &Moment) -> Self {
        Self {
            drift: Drift::new(moment),
            low_m: moment.height_m(),
            gained: moment.now,
            level_off_m: moment.stopping_m().1,
            dwell: Dwell::default(),
        }
    }

    pub fn check(&mut self, rules: &Rules, moment: &Moment, tally: &mut Tally) {
        self.drift.check(rules, moment, tally);
        if moment.height_m() <= self.low_m - GAIN_M || moment.state.on_ground {
            (self.low_m, self.gained) = (moment.height_m(), moment.now);
        }
        let climb_limit_m = rules.tolerance_m + self.level_off_m;
        tally.check_dwelling(&CLIMB, moment.height_m() - self.low_m, climb_limit_m, &mut self.dwell);
        // What it overshoots it must come down again.
        tally.check(&DESCENT, moment.seconds_since(self.gained), GAIN_S + 2.0 * self.level_off_m);
    }
}
