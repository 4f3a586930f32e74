//! A profiling run is the measure of all others, so it must truly go where the workload says.

use nalgebra::Vector3;

use crate::monitor::rule::{Rule, View};
use crate::monitor::tally::{Limit, Tally};
use crate::monitor::verdict::Verdict;

/// Room for a wide turn, a curved leg or a way round a fence, before it heads for the goal.
const DETOUR_M: f64 = 50.0;

const MISSED: Limit = Limit {
    name: "goal-missed",
    verdict: Verdict::FlyAway,
    unit: "m",
    usual: 0.5,
    what: |distance| format!("went on from a goal that it had missed by {distance:.1} m"),
};
const RECEDING: Limit = Limit {
    name: "goal-distance",
    what: |distance| format!("flew away from its goal, to a distance of {distance:.0} m"),
    ..MISSED
};

#[derive(Debug, Clone, Default)]
pub struct Goal(Option<Approach>);

#[derive(Debug, Clone)]
struct Approach {
    goal_ned_m: [f64; 3],
    mode: u32,
    limit_m: f64,
    nearest_m: f64,
}

impl Rule for Goal {
    fn check(&mut self, &View { terms, moment, .. }: &View, tally: &mut Tally) {
        let distance_m = |goal: [f64; 3]| (Vector3::from(goal) - moment.position_ned_m()).norm();
        // A failsafe has its own invariants, and a step that breaks into a leg has withdrawn its goal.
        let Some(goal_ned_m) = moment.goal_ned_m.filter(|_| moment.asked) else {
            self.0 = None;
            return;
        };
        if let Some(approach) = self.0.as_mut().filter(|approach| approach.mode == moment.mode) {
            let distance_m = distance_m(approach.goal_ned_m);
            approach.nearest_m = approach.nearest_m.min(distance_m);
            tally.check(&RECEDING, distance_m, approach.limit_m);
            if goal_ned_m == approach.goal_ned_m {
                return;
            }
            // A fast vehicle starts its turn early.
            tally.check(&MISSED, approach.nearest_m, terms.reached_m() + terms.stopping_m(moment));
        }
        let nearest_m = distance_m(goal_ned_m);
        let limit_m = 2.0 * nearest_m + DETOUR_M + terms.stopping_m(moment);
        self.0 = Some(Approach { goal_ned_m, mode: moment.mode, limit_m, nearest_m });
    }
}
