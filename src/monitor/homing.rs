//! The invariants of a return mode: it climbs to a ceiling at most, nears home, and comes down.

use nalgebra::Vector2;

use super::landing::{GAIN_M, GAIN_S};
use super::moment::Moment;
use super::tally::{Dwell, Rule, Tally};
use super::{Rules, Verdict};
use crate::time::Millis;

/// Firmware may add a climb of its own to the height at which the return starts.
const EXTRA_CLIMB_M: f64 = 10.0;

const RECEDING: Rule = Rule {
    name: "return-distance",
    verdict: Verdict::FlyAway,
    unit: "m",
    usual: 0.0,
    what: |distance| format!("went {distance:.1} m away from home while returning"),
};
const CEILING: Rule = Rule {
    name: "return-height",
    usual: 0.6,
    what: |height| format!("climbed to {height:.0} m while returning"),
    ..RECEDING
};
const PROGRESS: Rule = Rule {
    name: "return-progress",
    verdict: Verdict::NoProgress,
    unit: "s",
    usual: 0.5,
    what: |waited| format!("came no nearer to home in {waited:.0} s of returning"),
};

#[derive(Debug, Clone)]
pub struct Homing {
    /// For each place that it may return to, the distance at its last gain on that place.
    nearest_m: Vec<f64>,
    /// The height at its last gain upwards, and at its last gain downwards after that.
    high_m: f64,
    low_m: f64,
    gained: Millis,
    ceiling_m: f64,
    stopping_m: f64,
    dwell: Dwell,
}

impl Homing {
    pub fn new(rules: &Rules, moment: &Moment) -> Self {
        let (stopping_m, level_off_m) = moment.stopping_m();
        let height_m = moment.height_m();
        Self {
            nearest_m: rules.havens_m.iter().map(|haven| (haven - moment.map_m()).norm()).collect(),
            high_m: height_m,
            low_m: height_m,
            gained: moment.now,
            ceiling_m: rules.return_height_m.max(height_m + level_off_m + EXTRA_CLIMB_M) + rules.tolerance_m,
            stopping_m,
            dwell: Dwell::default(),
        }
    }

    pub fn check(&mut self, rules: &Rules, moment: &Moment, tally: &mut Tally) {
        let height_m = moment.height_m();
        let mut gained = moment.state.on_ground;
        if height_m >= self.high_m + GAIN_M {
            (self.high_m, self.low_m, gained) = (height_m, height_m, true);
        } else if height_m <= self.low_m - GAIN_M {
            (self.low_m, gained) = (height_m, true);
        }
        let receded_m = self.approach(&rules.havens_m, moment.map_m(), &mut gained);
        if gained {
            self.gained = moment.now;
        }
        tally.check_dwelling(&RECEDING, receded_m, rules.tolerance_m + self.stopping_m, &mut self.dwell);
        tally.check(&CEILING, height_m, self.ceiling_m);
        tally.check(&PROGRESS, moment.seconds_since(self.gained), GAIN_S);
    }

    /// How much ground it has lost on the haven that it keeps to best.
    fn approach(&mut self, havens_m: &[Vector2<f64>], map_m: Vector2<f64>, gained: &mut bool) -> f64 {
        let lost = |(haven, nearest_m): (&Vector2<f64>, &mut f64)| {
            let distance_m = (haven - map_m).norm();
            if distance_m <= *nearest_m - GAIN_M {
                (*nearest_m, *gained) = (distance_m, true);
            }
            distance_m - *nearest_m
        };
        havens_m.iter().zip(&mut self.nearest_m).map(lost).fold(f64::MAX, f64::min)
    }
}
