//! Safety: the vehicle touches things gently and stays upright.

use crate::monitor::rule::{Rule, View};
use crate::monitor::tally::{Limit, Tally};
use crate::monitor::terms::Terms;
use crate::monitor::verdict::Verdict;
use crate::physics::{Contact, State};

/// A drop of 32 cm. Autopilots land at 0.5 to 0.7 m/s and descend at 1.5.
const TOUCHDOWN_MPS: f64 = 2.5;
/// A firmware that is set to land faster may touch down this much over its setting, up to a drop of 82 cm.
const OVER_LANDING_SPEED_MPS: f64 = 1.0;
const HARDEST_TOUCHDOWN_MPS: f64 = 4.0;
/// Over the wind, with which a blind landing has to drift.
const SKID_MPS: f64 = 4.0;
/// A wall meets the rotors, not the legs.
const OBSTACLE_MPS: f64 = 0.5;
/// On the ground the rotors strike well before this; in the air, thrust now points down.
const GROUND_TILT_DEG: f64 = 60.0;
const AIR_TILT_DEG: f64 = 90.0;

const IMPACT: Limit = Limit {
    name: "impact-speed",
    verdict: Verdict::Crash,
    unit: "m/s",
    usual: 0.3,
    what: |speed| format!("at {speed:.1} m/s"),
};
const SKID: Limit =
    Limit { name: "skid-speed", usual: 0.1, what: |speed| format!("at {speed:.1} m/s sideways"), ..IMPACT };
const OVERTURN: Limit = Limit {
    name: "overturn",
    verdict: Verdict::Crash,
    unit: "deg",
    usual: 0.5,
    what: |tilt| format!("overturned, tilting {tilt:.0} degrees"),
};

#[derive(Debug, Clone)]
pub struct Collision;

impl Rule for Collision {
    fn check(&mut self, view: &View, tally: &mut Tally) {
        tally.check(&OVERTURN, view.moment.state.tilt_deg(), AIR_TILT_DEG);
    }

    fn touch(&self, terms: &Terms, state: &State, contact: &Contact, tally: &mut Tally) -> bool {
        let tilt = state.tilt_deg();
        let as_set_mps = terms.navigation.fastest_landing_mps + OVER_LANDING_SPEED_MPS;
        let touchdown_mps =
            terms.touchdown_mps.unwrap_or(as_set_mps.clamp(TOUCHDOWN_MPS, HARDEST_TOUCHDOWN_MPS));
        let checks = if contact.bears {
            [
                (&IMPACT, contact.closing_mps, touchdown_mps),
                (&SKID, contact.sliding_mps, SKID_MPS + terms.wind_mps()),
                (&OVERTURN, tilt, GROUND_TILT_DEG),
            ]
        } else {
            [
                (&IMPACT, contact.closing_mps, OBSTACLE_MPS),
                (&SKID, contact.sliding_mps, OBSTACLE_MPS),
                (&OVERTURN, tilt, GROUND_TILT_DEG),
            ]
        };
        checks.iter().for_each(|&(limit, value, most)| tally.gauge(limit, value, most));
        let Some((limit, value, most)) = checks.into_iter().find(|(_, value, most)| value > most) else {
            return false;
        };
        let thing = contact
            .obstacle
            .map_or("the ground".into(), |at| format!("`{}`", terms.world.obstacles[at].name));
        let cause = if state.battery_flat { ", with a flat battery" } else { "" };
        let how = (limit.what)(value);
        // A wreck outranks any earlier alarm.
        tally.violation = None;
        tally.raise(limit, value, most, || {
            if limit.name == OVERTURN.name {
                format!("{how}, on {thing}")
            } else {
                format!("hit {thing} {how}{cause}")
            }
        });
        true
    }
}
