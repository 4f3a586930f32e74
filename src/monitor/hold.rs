//! The invariants of any other safe mode: it keeps its height, and its place if the mode can.

use nalgebra::Vector3;

use super::landing::Drift;
use super::moment::Moment;
use super::tally::{Dwell, Rule, Tally};
use super::{Rules, Verdict};
use crate::mode::Role;
use crate::time::Millis;

/// A vehicle that has held for this long is waiting for its operator. Firmware that holds before
/// it acts does so for 5 to 15 s.
const SETTLED: Millis = Millis(30_000);

const PLACE: Rule = Rule {
    name: "hold-distance",
    verdict: Verdict::FlyAway,
    unit: "m",
    usual: 0.0,
    what: |distance| format!("moved {distance:.1} m while holding its position"),
};
const HEIGHT: Rule = Rule {
    name: "hold-height",
    what: |climb| format!("climbed {climb:.1} m while holding its height"),
    ..PLACE
};

#[derive(Debug, Clone)]
pub struct Hold {
    began: Millis,
    from_ned_m: Vector3<f64>,
    stopping_m: (f64, f64),
    /// For a mode that does not steer by position.
    drift: Option<Drift>,
    dwells: [Dwell; 2],
    /// Where it last was still, and since when.
    still: (f64, Millis),
}

impl Hold {
    pub fn new(moment: &Moment) -> Self {
        let steers = matches!(moment.role, Role::Hold | Role::Position | Role::Guided);
        Self {
            began: moment.now,
            from_ned_m: moment.position_ned_m(),
            stopping_m: moment.stopping_m(),
            drift: (!steers).then(|| Drift::new(moment)),
            dwells: Default::default(),
            still: (moment.height_m(), moment.now),
        }
    }

    pub fn check(&mut self, rules: &Rules, moment: &Moment, tally: &mut Tally) {
        let moved_m = moment.position_ned_m() - self.from_ned_m;
        let [place, height] = &mut self.dwells;
        match &self.drift {
            Some(drift) => drift.check(rules, moment, tally),
            None => tally.check_dwelling(
                &PLACE,
                moved_m.xy().norm(),
                rules.tolerance_m + self.stopping_m.0,
                place,
            ),
        }
        // Sinking is left to the rule on touching down.
        tally.check_dwelling(&HEIGHT, -moved_m.z, rules.tolerance_m + self.stopping_m.1, height);
        if (moment.height_m() - self.still.0).abs() > rules.tolerance_m / 2.0 {
            self.still = (moment.height_m(), moment.now);
        }
    }

    pub fn has_settled(&self, moment: &Moment) -> bool {
        !moment.state.on_ground
            && moment.now - self.began >= SETTLED
            && moment.now - self.still.1 >= Millis(SETTLED.0 / 2)
    }
}
