//! The workload's own bounds, in every mode: its fence, and its limits on height, distance and tilt.

use crate::monitor::rule::{Rule, View};
use crate::monitor::tally::{Limit, Tally};
use crate::monitor::verdict::Verdict;

const FENCE: Limit = Limit {
    name: "fence",
    verdict: Verdict::FenceBreach,
    unit: "m",
    usual: 0.0,
    what: |depth| format!("went {depth:.1} m past the fence"),
};
const HEIGHT: Limit = Limit {
    name: "height-limit",
    verdict: Verdict::FlyAway,
    unit: "m",
    usual: 0.75,
    what: |height| format!("climbed past the workload's limit, to {height:.1} m"),
};
const DISTANCE: Limit = Limit {
    name: "distance-limit",
    what: |distance| format!("flew past the workload's limit, to {distance:.1} m from its start"),
    ..HEIGHT
};
const TILT: Limit = Limit {
    name: "tilt-limit",
    verdict: Verdict::Crash,
    unit: "deg",
    usual: 0.75,
    what: |tilt| format!("tilted past the workload's limit, to {tilt:.0} degrees"),
};

#[derive(Debug, Clone)]
pub struct Bounds;

impl Rule for Bounds {
    fn check(&mut self, &View { terms, moment, .. }: &View, tally: &mut Tally) {
        if let Some(fence) = &terms.fence {
            tally.check(&FENCE, fence.breach_m(moment.map_m().into()), fence.margin_m);
        }
        if let Some(limit) = terms.height_m {
            tally.check(&HEIGHT, moment.height_m(), limit);
        }
        if let Some(limit) = terms.distance_m {
            tally.check(&DISTANCE, moment.map_m().norm(), limit);
        }
        if let Some(limit) = terms.tilt_deg {
            tally.check(&TILT, moment.state.tilt_deg(), limit);
        }
    }
}
