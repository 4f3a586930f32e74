//! Safety: the vehicle touches things gently and stays upright.

use super::tally::{Rule, Tally};
use super::{Rules, Verdict};
use crate::physics::{Contact, State};

/// A drop of 32 cm. Autopilots land at 0.5 to 0.7 m/s and descend at 1.5.
const TOUCHDOWN_MPS: f64 = 2.5;
/// Over the wind, with which a blind landing has to drift.
const SKID_MPS: f64 = 4.0;
/// A wall meets the rotors, not the legs.
const OBSTACLE_MPS: f64 = 0.5;
/// On the ground the rotors strike well before this; in the air, thrust now points down.
const GROUND_TILT_DEG: f64 = 60.0;
const AIR_TILT_DEG: f64 = 90.0;

const IMPACT: Rule = Rule {
    name: "impact-speed",
    verdict: Verdict::Crash,
    unit: "m/s",
    usual: 0.3,
    what: |speed| format!("at {speed:.1} m/s"),
};
const SKID: Rule =
    Rule { name: "skid-speed", usual: 0.1, what: |speed| format!("at {speed:.1} m/s sideways"), ..IMPACT };
const OVERTURN: Rule = Rule {
    name: "overturn",
    verdict: Verdict::Crash,
    unit: "deg",
    usual: 0.5,
    what: |tilt| format!("overturned, tilting {tilt:.0} degrees"),
};

pub fn tilt_deg(state: &State) -> f64 {
    let across = state.attitude.coords.xy().norm().min(1.0);
    2.0 * libm::asin(across).to_degrees()
}

/// Judges a touch. Returns whether it wrecked the vehicle, which outranks any earlier alarm.
pub fn check_contact(rules: &Rules, state: &State, contact: &Contact, tally: &mut Tally) -> bool {
    let tilt = tilt_deg(state);
    let checks = if contact.bears {
        [
            (&IMPACT, contact.closing_mps, rules.terms.touchdown_mps.unwrap_or(TOUCHDOWN_MPS)),
            (&SKID, contact.sliding_mps, SKID_MPS + rules.wind_mps),
            (&OVERTURN, tilt, GROUND_TILT_DEG),
        ]
    } else {
        [
            (&IMPACT, contact.closing_mps, OBSTACLE_MPS),
            (&SKID, contact.sliding_mps, OBSTACLE_MPS),
            (&OVERTURN, tilt, GROUND_TILT_DEG),
        ]
    };
    checks.iter().for_each(|&(rule, value, limit)| tally.gauge(rule, value, limit));
    let Some((rule, value, limit)) = checks.into_iter().find(|(_, value, limit)| value > limit) else {
        return false;
    };
    let thing = contact.obstacle.map_or("the ground".into(), |at| format!("`{}`", rules.obstacles[at]));
    let cause = if state.battery_flat { ", with a flat battery" } else { "" };
    let how = (rule.what)(value);
    tally.violation = None;
    tally.raise(rule, value, limit, || {
        if rule.name == OVERTURN.name {
            format!("{how}, on {thing}")
        } else {
            format!("hit {thing} {how}{cause}")
        }
    });
    true
}

pub fn check_upright(state: &State, tally: &mut Tally) {
    tally.check(&OVERTURN, tilt_deg(state), AIR_TILT_DEG);
}
