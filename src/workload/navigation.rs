//! How a firmware is set to fly, return, land and hold, in words and units that are no firmware's own.
//!
//! A dialect says which parameters give each quantity. Where several do, or a workload changes one in
//! flight, the value that asks least of the vehicle counts.

use serde::Deserialize;

use super::plan::Outline;

const GRAVITY_MPS2: f64 = 9.81;
/// A vehicle that can hardly lean against the wind is still taken to have this share of its lean to spare.
const LEAST_SPARE_LEAN: f64 = 0.25;

/// The `navigation` table of a dialect. `docs/porting.md` explains each key.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Meanings {
    cruise_speed: Vec<Source>,
    return_speed: Vec<Source>,
    climb_speed: Vec<Source>,
    descent_speed: Vec<Source>,
    landing_speed: Vec<Source>,
    braking: Vec<Source>,
    stick_braking: Vec<Source>,
    vertical_acceleration: Vec<Source>,
    jerk: Vec<Source>,
    lean: Vec<Source>,
    turn_rate: Vec<Source>,
    acceptance_radius: Vec<Source>,
    return_height: Vec<Source>,
    return_climb: Vec<Source>,
    return_pause: Vec<Source>,
    hover_height: Vec<Source>,
    heights_count_from_rally: bool,
    returns: Vec<Way>,
    hold_height: Vec<Source>,
    hold_time: Vec<Source>,
    release_time: Vec<Source>,
    disarm_time: Vec<Source>,
    /// Any one of them is enough.
    stays_armed: Vec<Condition>,
    fence_height: Vec<Source>,
    fence_radius: Vec<Source>,
}

/// A parameter that gives a quantity, unless it is zero or less, which firmware takes for "not set".
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct Source {
    name: String,
    /// In metres, seconds and degrees.
    unit: Option<f64>,
    #[serde(default)]
    when: Vec<Condition>,
}

/// A parameter lies within these bounds, and has one of these bits set.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct Condition {
    name: String,
    min: Option<f64>,
    max: Option<f64>,
    bits: Option<u32>,
}

/// A return mode that does not fly straight.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct Way {
    mode: String,
    follows: Follows,
    #[serde(default)]
    when: Vec<Condition>,
}

/// What a return may follow.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Follows {
    /// The mission's items from a marked start on, or else just its landing.
    LandingSequence,
    /// The mission's items, forwards or backwards.
    Mission,
    /// The way that the vehicle came.
    Track,
}

/// What the air does to the vehicle.
#[derive(Debug, Clone, Copy)]
pub struct Drag {
    /// A level vehicle coasts for this long's worth of its speed.
    pub coasting_s: f64,
    pub wind_mps: f64,
}

impl Default for Drag {
    /// An Iris in still air.
    fn default() -> Self {
        Self { coasting_s: 3.3, wind_mps: 0.0 }
    }
}

/// A speed or a rate that nothing sets is infinite, and a height or a time is zero: neither widens a limit.
#[derive(Debug, Clone)]
pub struct Navigation {
    pub cruise_mps: f64,
    /// The cruising speed as it is set, which the vehicle may be unable to reach.
    pub set_cruise_mps: f64,
    pub return_mps: f64,
    pub climb_mps: f64,
    pub descent_mps: f64,
    pub landing_mps: f64,
    pub fastest_landing_mps: f64,
    pub braking_mps2: f64,
    pub stick_braking_mps2: f64,
    pub vertical_mps2: f64,
    pub jerk_mps3: f64,
    turn_dps: f64,
    pub coasting_s: f64,
    pub acceptance_m: f64,
    return_height_m: f64,
    pub return_climb_m: f64,
    pub return_pause_s: f64,
    /// Where a return ends, if it does not land.
    hover_height_m: Option<f64>,
    heights_count_from_rally: bool,
    returns: Vec<(String, Follows)>,
    /// A hold that begins lower climbs to this.
    pub hold_height_m: f64,
    /// How long a failsafe holds before it acts.
    pub hold_s: f64,
    /// How long it stays down to release a payload.
    pub release_s: f64,
    pub disarm_s: f64,
    /// It may wait on the ground for its operator to disarm it.
    pub stays_armed: bool,
    /// The fence that is set by parameters alone.
    pub fence_height_m: f64,
    pub fence_radius_m: f64,
}

impl Default for Navigation {
    fn default() -> Self {
        Self::new(&Meanings::default(), &|_| Vec::new(), Drag::default())
    }
}

impl Navigation {
    /// `values` gives each value that a parameter has in the course of a flight.
    pub fn new(meanings: &Meanings, values: &dyn Fn(&str) -> Vec<f64>, drag: Drag) -> Self {
        let holds = |it: &Condition| {
            values(&it.name).into_iter().any(|value| {
                it.min.is_none_or(|min| value >= min)
                    && it.max.is_none_or(|max| value <= max)
                    && it.bits.is_none_or(|bits| value as u32 & bits != 0)
            })
        };
        let all = |sources: &[Source]| -> Vec<f64> {
            let applying = sources.iter().filter(|source| source.when.iter().all(holds));
            let scaled = |source: &Source| {
                let unit = source.unit.unwrap_or(1.0);
                values(&source.name).into_iter().map(move |value| value * unit)
            };
            applying.flat_map(scaled).filter(|value| *value > 0.0 && value.is_finite()).collect()
        };
        let least = |sources: &[Source]| all(sources).into_iter().fold(f64::INFINITY, f64::min);
        let most = |sources: &[Source]| all(sources).into_iter().fold(0.0, f64::max);

        // Leaning is all that moves a multicopter over the map, and some of it goes against the wind.
        let lean_deg = least(&meanings.lean);
        let lean_mps2 =
            if lean_deg < 90.0 { GRAVITY_MPS2 * libm::tan(lean_deg.to_radians()) } else { f64::INFINITY };
        let spare_mps2 = (lean_mps2 - drag.wind_mps / drag.coasting_s).max(LEAST_SPARE_LEAN * lean_mps2);
        let cruise_mps = least(&meanings.cruise_speed).min(spare_mps2 * drag.coasting_s);
        let ways = meanings.returns.iter().filter(|way| way.when.iter().all(holds));
        Self {
            cruise_mps,
            set_cruise_mps: least(&meanings.cruise_speed),
            return_mps: least(&meanings.return_speed).min(cruise_mps),
            climb_mps: least(&meanings.climb_speed),
            descent_mps: least(&meanings.descent_speed),
            landing_mps: least(&meanings.landing_speed),
            fastest_landing_mps: most(&meanings.landing_speed),
            braking_mps2: least(&meanings.braking).min(spare_mps2),
            stick_braking_mps2: least(&meanings.stick_braking),
            vertical_mps2: least(&meanings.vertical_acceleration),
            jerk_mps3: least(&meanings.jerk),
            turn_dps: least(&meanings.turn_rate),
            coasting_s: drag.coasting_s,
            acceptance_m: most(&meanings.acceptance_radius),
            return_height_m: most(&meanings.return_height),
            return_climb_m: most(&meanings.return_climb),
            return_pause_s: most(&meanings.return_pause),
            hover_height_m: all(&meanings.hover_height).into_iter().reduce(f64::max),
            heights_count_from_rally: meanings.heights_count_from_rally,
            returns: ways.map(|way| (way.mode.clone(), way.follows)).collect(),
            hold_height_m: most(&meanings.hold_height),
            hold_s: most(&meanings.hold_time),
            release_s: most(&meanings.release_time),
            disarm_s: most(&meanings.disarm_time),
            stays_armed: meanings.stays_armed.iter().any(holds),
            fence_height_m: least(&meanings.fence_height),
            fence_radius_m: least(&meanings.fence_radius),
        }
    }

    /// What a return in the mode of this name follows, unless it flies straight.
    pub fn return_follows(&self, mode: &str) -> Option<Follows> {
        let own = self.returns.iter().filter(|(name, _)| name.eq_ignore_ascii_case(mode));
        own.map(|(_, follows)| *follows).max()
    }

    /// Whether a return in any mode may follow this.
    pub fn may_follow(&self, what: Follows) -> bool {
        self.returns.iter().any(|(_, follows)| *follows == what)
    }

    /// The highest that a return is set to fly, whichever place it makes for.
    pub fn return_over_m(&self, outline: &Outline) -> f64 {
        (self.return_height_m + self.base_m(outline)).max(outline.highest_rally_m())
    }

    /// The highest that a return is set to end, if it ends in the air.
    pub fn hover_over_m(&self, outline: &Outline) -> Option<f64> {
        Some(self.hover_height_m? + self.base_m(outline))
    }

    fn base_m(&self, outline: &Outline) -> f64 {
        if self.heights_count_from_rally { outline.highest_rally_m() } else { 0.0 }
    }

    pub fn half_turn_s(&self) -> f64 {
        180.0 / self.turn_dps
    }

    /// How long a return may stay within a metre or two of one point over its destination.
    pub fn stay_before_landing_s(&self) -> f64 {
        let slowest_mps = self.return_mps.min(self.climb_mps).min(self.descent_mps).min(self.landing_mps);
        self.half_turn_s() + self.return_pause_s + 3.0 / slowest_mps
    }

    /// How far a place is past that fence; inside it, minus the room that is left.
    pub fn fence_breach_m(&self, [north, east, down]: [f64; 3]) -> f64 {
        (-down - self.fence_height_m).max(libm::hypot(north, east) - self.fence_radius_m)
    }
}

#[cfg(test)]
impl Navigation {
    /// That of a preset with these parameters, in `NAME VALUE` pairs.
    pub fn of(preset: &str, parameters: &str) -> Self {
        let words: Vec<&str> = parameters.split_whitespace().collect();
        let values = |name: &str| {
            words.chunks(2).filter(|it| it[0] == name).map(|it| it[1].parse().unwrap()).collect()
        };
        Self::new(&crate::firmware::preset(preset).unwrap().navigation, &values, Drag::default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_value_that_asks_least_counts_and_zero_is_not_set() {
        let it = Navigation::of(
            "ardupilot",
            "WPNAV_SPEED 800 WPNAV_SPEED 300 RTL_SPEED 0 RTL_ALT 2000 RTL_ALT 9000",
        );
        assert_eq!((it.cruise_mps, it.return_mps, it.return_over_m(&Outline::default())), (3.0, 3.0, 90.0));
        assert_eq!((it.climb_mps, it.return_pause_s, it.hover_height_m), (f64::INFINITY, 0.0, None));
    }

    #[test]
    fn a_low_lean_limit_bounds_braking_and_speed() {
        let it = Navigation::of("ardupilot", "WPNAV_SPEED 2500 WPNAV_ACCEL 400 ANGLE_MAX 1000");
        assert_eq!([it.braking_mps2, it.cruise_mps].map(|value| (value * 10.0).round()), [17.0, 57.0]);
    }

    #[test]
    fn conditions_choose_the_fence_the_hover_and_the_way_home() {
        let fence =
            |switches| Navigation::of("ardupilot", &format!("FENCE_ALT_MAX 10 FENCE_RADIUS 30 {switches}"));
        let bounds = |it: Navigation| [it.fence_height_m, it.fence_radius_m];
        assert_eq!(bounds(fence("FENCE_ENABLE 1 FENCE_TYPE 6")), [f64::INFINITY, 30.0]);
        assert_eq!(bounds(fence("FENCE_ENABLE 0 FENCE_TYPE 7")), [f64::INFINITY; 2]);
        let hover = |delay| {
            Navigation::of("px4", &format!("RTL_DESCEND_ALT 8 RTL_LAND_DELAY {delay}")).hover_height_m
        };
        assert_eq!([-1, 0, 5].map(hover), [Some(8.0), None, None]);
        let way = |kind| Navigation::of("px4", &format!("RTL_TYPE {kind}")).return_follows("return");
        let sequence = Some(Follows::LandingSequence);
        assert_eq!([0, 1, 2, 3].map(way), [None, sequence, Some(Follows::Mission), sequence]);
    }
}
