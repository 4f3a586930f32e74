//! The default liveliness rule: keep to the profiling run's path, and get on along it.
//!
//! The vehicle's place on the path is the earliest point that it has not yet left behind. Only the
//! stretch around that point counts, so a path may cross or retrace itself, and the cost of a
//! check does not grow with the mission.

use std::sync::Arc;

use nalgebra::Vector3;

use crate::monitor::path::{Path, Point};
use crate::monitor::rule::{Duty, Rule, View};
use crate::monitor::tally::{Dwell, Limit, Tally};
use crate::monitor::trace::TRACE_PERIOD;
use crate::monitor::verdict::Verdict;
use crate::time::Millis;

/// A stretch may take this much longer than in the profiling run, as a share and in seconds.
const SLOWER: f64 = 1.25;
const STALL_S: f64 = 15.0;
/// The same for all of the path so far, which stops a crawl.
const SLOWER_IN_ALL: f64 = 2.0;
const STALL_IN_ALL_S: f64 = 30.0;

const DEVIATION: Limit = Limit {
    name: "path-distance",
    verdict: Verdict::FlyAway,
    unit: "m",
    usual: 0.0,
    what: |distance| format!("strayed {distance:.1} m from its path"),
};
const ABOVE: Limit =
    Limit { what: |distance| format!("strayed {distance:.1} m above its path"), ..DEVIATION };
const BELOW: Limit =
    Limit { what: |distance| format!("strayed {distance:.1} m below its path"), ..DEVIATION };
const STALL: Limit = Limit {
    name: "path-progress",
    verdict: Verdict::NoProgress,
    unit: "s",
    usual: 0.0,
    what: |late| format!("made no more progress along its path, and was {late:.0} s overdue"),
};

/// One flight's way along the path.
#[derive(Debug, Clone)]
pub struct Follower {
    path: Arc<Path>,
    at: usize,
    /// The time spent following, in all and before it came to `at`.
    spent: Millis,
    arrived: Millis,
    waited: Millis,
    /// How far off a safe mode left it, until it has come back.
    excused_m: f64,
    /// The goal that it heads straight for after a safe mode, and how far it may be from it.
    rejoining: Option<(Vector3<f64>, f64)>,
    dwell: Dwell,
}

impl Follower {
    pub fn new(path: Arc<Path>) -> Self {
        Self {
            path,
            at: 0,
            spent: Millis(0),
            arrived: Millis(0),
            waited: Millis(0),
            excused_m: 0.0,
            rejoining: None,
            dwell: Dwell::default(),
        }
    }
}

impl Rule for Follower {
    fn begin(&mut self, duty: Duty, &View { terms, moment, .. }: &View) {
        // The firmware has left a safe mode for the workload again.
        if duty == Duty::Workload {
            (self.excused_m, self.arrived, self.dwell) = (f64::INFINITY, self.spent, Dwell::default());
            let room_m = self.path.tolerance_m + terms.stopping_m(moment) + terms.level_off_m(moment);
            let goal = moment.goal_ned_m.map(Vector3::from);
            self.rejoining = goal.map(|goal| (goal, (goal - moment.position_ned_m()).norm() + room_m));
        }
    }

    fn check(&mut self, view @ &View { moment, .. }: &View, tally: &mut Tally) {
        // A vehicle that has landed and is yet to disarm is the ground rule's.
        if view.duty() != Some(Duty::Workload) || moment.state.on_ground && moment.live {
            return;
        }
        let path = &*self.path;
        let position = moment.position_ned_m();
        // Firmware does not go back to where it left the path. The workload's time limit bounds its way.
        if let Some((goal, furthest_m)) = self.rejoining {
            let distance_m = (goal - position).norm();
            if moment.goal_ned_m.map(Vector3::from) == Some(goal) && distance_m > path.tolerance_m {
                return tally.check_dwelling(
                    &DEVIATION,
                    (distance_m - furthest_m).max(0.0),
                    path.tolerance_m,
                    &mut self.dwell,
                );
            }
            let is_near = |piece: &usize| path.offset_ned_m(*piece, &position).norm() <= path.tolerance_m;
            (self.at, self.rejoining) = ((self.at..path.points.len()).find(is_near).unwrap_or(self.at), None);
        }
        let (first, last) = path.points[self.at].stretch;
        let (mut nearest_m, mut down_m, mut place) = (f64::INFINITY, 0.0, None);
        for piece in first..=last {
            let offset_ned_m = path.offset_ned_m(piece, &position);
            let distance_m = offset_ned_m.norm();
            if distance_m < nearest_m {
                (nearest_m, down_m) = (distance_m, offset_ned_m.z);
            }
            if piece >= self.at && distance_m <= path.tolerance_m {
                place.get_or_insert(piece);
            }
        }
        self.excused_m = self.excused_m.min(nearest_m);
        let limit = match down_m / nearest_m {
            ..-0.9 => &ABOVE,
            0.9.. => &BELOW,
            _ => &DEVIATION,
        };
        tally.check_dwelling(limit, nearest_m, path.tolerance_m + self.excused_m, &mut self.dwell);

        // Time that a link has cost the workload is not the firmware's.
        let waited = moment.waited - std::mem::replace(&mut self.waited, moment.waited);
        self.spent = self.spent + TRACE_PERIOD - waited.min(self.spent + TRACE_PERIOD - self.arrived);
        if let Some(place) = place.filter(|&place| place > self.at) {
            (self.at, self.arrived) = (place, self.spent);
        }
        // A vehicle that is off the path is the other rule's.
        if nearest_m <= path.tolerance_m + self.excused_m {
            let Point { time_s, left_s, .. } = path.points[self.at];
            tally.check(&STALL, (self.spent - self.arrived).seconds() - SLOWER * (left_s - time_s), STALL_S);
            tally.check(&STALL, self.spent.seconds() - SLOWER_IN_ALL * left_s, STALL_IN_ALL_S);
        }
    }
}
