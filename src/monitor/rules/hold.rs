//! Any other safe mode keeps its height, and its place if the mode can.

use nalgebra::Vector3;

use crate::monitor::rule::{Duty, Rule, View};
use crate::monitor::tally::{Dwell, Limit, Tally};
use crate::monitor::verdict::Verdict;
use crate::time::Millis;

/// A vehicle that has held for this long is waiting for its operator. By default, firmware that
/// holds before it acts does so for 5 to 15 s.
const SETTLED_S: f64 = 30.0;
/// For this long it must have kept its height, and have outlasted a hold that is set longer.
const STEADY_S: f64 = 15.0;

const PLACE: Limit = Limit {
    name: "hold-distance",
    verdict: Verdict::FlyAway,
    unit: "m",
    usual: 0.0,
    what: |distance| format!("moved {distance:.1} m while holding its position"),
};
const HEIGHT: Limit = Limit {
    name: "hold-height",
    what: |climb| format!("climbed {climb:.1} m while holding its height"),
    ..PLACE
};

#[derive(Debug, Clone, Default)]
pub struct Hold {
    began: Millis,
    from_ned_m: Vector3<f64>,
    /// None in a mode that does not steer by position.
    stopping_m: Option<f64>,
    climb_m: f64,
    dwells: [Dwell; 2],
    /// Where it last was still, and since when.
    still: (f64, Millis),
}

impl Rule for Hold {
    fn begin(&mut self, _: Duty, &View { terms, moment, .. }: &View) {
        let below_least_m = (terms.navigation.hold_height_m - moment.height_m().max(0.0)).max(0.0);
        *self = Self {
            began: moment.now,
            from_ned_m: moment.position_ned_m(),
            stopping_m: moment.role.steers_by_position().then(|| terms.stopping_m(moment)),
            climb_m: terms.level_off_m(moment) + below_least_m,
            dwells: Default::default(),
            still: (moment.height_m(), moment.now),
        };
    }

    fn check(&mut self, view @ &View { terms, moment, .. }: &View, tally: &mut Tally) {
        if view.duty() != Some(Duty::Hold) {
            return;
        }
        let (moved_m, tolerance_m) = (moment.position_ned_m() - self.from_ned_m, terms.tolerance_m());
        let [place, height] = &mut self.dwells;
        if let Some(stopping_m) = self.stopping_m {
            tally.check_dwelling(&PLACE, moved_m.xy().norm(), tolerance_m + stopping_m, place);
        }
        // Sinking is left to the rule on touching down.
        tally.check_dwelling(&HEIGHT, -moved_m.z, tolerance_m + self.climb_m, height);
        if (moment.height_m() - self.still.0).abs() > tolerance_m / 2.0 {
            self.still = (moment.height_m(), moment.now);
        }
    }

    fn awaits_operator(&self, &View { terms, moment, history }: &View) -> bool {
        history.duty == Duty::Hold
            && !moment.state.on_ground
            && moment.seconds_since(self.began) >= SETTLED_S.max(terms.navigation.hold_s + STEADY_S)
            && moment.seconds_since(self.still.1) >= STEADY_S
    }
}
