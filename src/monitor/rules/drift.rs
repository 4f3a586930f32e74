//! A safe mode that may have no position to steer by drifts no more than a blind vehicle must.

use nalgebra::Vector2;

use crate::monitor::rule::{Duty, Rule, View};
use crate::monitor::tally::{Limit, Tally};
use crate::monitor::verdict::Verdict;
use crate::time::Millis;

/// Without a position a vehicle can only keep level. An error of 3° in that moves an Iris at
/// about this speed, on top of the wind.
const BLIND_DRIFT_MPS: f64 = 2.0;
/// The push of that error. A vehicle with less drag drifts faster under it.
const OFF_LEVEL_MPS2: f64 = 0.6;
/// Room for the lurch that set off the failsafe.
const LURCH_M: f64 = 25.0;

const DRIFT: Limit = Limit {
    name: "blind-drift",
    verdict: Verdict::FlyAway,
    unit: "m",
    usual: 0.0,
    what: |distance| format!("ran off {distance:.0} m from where its safe mode began"),
};

#[derive(Debug, Clone, Default)]
pub struct Drift(Option<Circle>);

/// It widens with time.
#[derive(Debug, Clone)]
struct Circle {
    began: Millis,
    from_m: Vector2<f64>,
    radius_m: f64,
}

impl Rule for Drift {
    fn begin(&mut self, duty: Duty, &View { terms, moment, .. }: &View) {
        let may_be_blind = duty == Duty::Land || duty == Duty::Hold && !moment.role.steers_by_position();
        let radius_m = LURCH_M + terms.coasting_m(moment);
        self.0 = may_be_blind.then(|| Circle { began: moment.now, from_m: moment.map_m(), radius_m });
    }

    fn check(&mut self, view @ &View { terms, moment, .. }: &View, tally: &mut Tally) {
        let (Some(circle), Some(_)) = (&self.0, view.duty()) else { return };
        let drift_mps = BLIND_DRIFT_MPS.max(OFF_LEVEL_MPS2 * terms.navigation.coasting_s) + terms.wind_mps();
        let limit_m = circle.radius_m + drift_mps * moment.seconds_since(circle.began);
        tally.check(&DRIFT, (moment.map_m() - circle.from_m).norm(), limit_m);
    }
}
