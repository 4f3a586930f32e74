//! A return mode climbs to a ceiling at most, nears a place to land, and comes down.
//!
//! It is not told which place the firmware chose, so it must gain on one of them. A return that
//! follows waypoints may also gain on any of those, and starts afresh from each that it reaches.

use std::sync::Arc;

use nalgebra::{Vector2, Vector3};

use crate::mode::Role;
use crate::monitor::moment::Moment;
use crate::monitor::rule::{Duty, Rule, View};
use crate::monitor::tally::{Dwell, Limit, Tally};
use crate::monitor::terms::{ALLOWANCE, GAIN_M, GAIN_S, Terms};
use crate::monitor::trace::Sample;
use crate::monitor::track::Track;
use crate::monitor::verdict::Verdict;
use crate::time::Millis;
use crate::workload::Follows;

/// The highest default among the autopilots that Avis knows.
const RETURN_HEIGHT_M: f64 = 60.0;
/// Firmware may add a climb of its own to the height at which the return starts.
const EXTRA_CLIMB_M: f64 = 10.0;
/// A barometer is a few percent off, which over that default is more than the tolerance covers.
const BAROMETER_ERROR: f64 = 0.05;

const RECEDING: Limit = Limit {
    name: "return-distance",
    verdict: Verdict::FlyAway,
    unit: "m",
    usual: 0.0,
    what: |distance| format!("went {distance:.1} m away from home while returning"),
};
const CEILING: Limit = Limit {
    name: "return-height",
    usual: 0.6,
    what: |height| format!("climbed to {height:.0} m while returning"),
    ..RECEDING
};
const PROGRESS: Limit = Limit {
    name: "return-progress",
    verdict: Verdict::NoProgress,
    unit: "s",
    usual: 0.5,
    what: |waited| format!("came no nearer to home in {waited:.0} s of returning"),
};

#[derive(Debug, Clone)]
pub struct Homing {
    /// The places that a return may end at.
    destinations_m: Arc<[Vector2<f64>]>,
    /// The highest point of the profiling run's own return.
    profiled_m: f64,
    /// Kept only for a firmware that may retrace it.
    track: Option<Track>,
    current: Option<Return>,
}

#[derive(Debug, Clone)]
struct Return {
    /// The destinations, and then the waypoints.
    targets: Vec<Target>,
    /// The height at its last gain upwards, and at its last gain downwards after that.
    high_m: f64,
    low_m: f64,
    gained: Millis,
    gain_s: f64,
    ceiling_m: f64,
    stopping_m: f64,
    circle_m: f64,
    dwell: Dwell,
}

#[derive(Debug, Clone)]
struct Target {
    map_m: Vector2<f64>,
    /// The distance at its last gain on this place.
    nearest_m: f64,
    is_waypoint: bool,
}

impl Homing {
    pub fn new(terms: &Terms, profile: &[Sample]) -> Self {
        // Home moves to wherever the vehicle arms, and a return may end at the mission's landing.
        let mut destinations_m = vec![Vector2::zeros()];
        destinations_m.extend(terms.outline.rally_ned_m.iter().map(|&point| Vector3::from(point).xy()));
        for sample in profile.iter().filter(|sample| sample.on_ground) {
            let map_m = Vector3::from(sample.position_ned_m).xy().cast::<f64>();
            if destinations_m.iter().all(|known| (known - map_m).norm() > terms.tolerance_m() / 2.0) {
                destinations_m.push(map_m);
            }
        }
        let returns = profile.iter().filter(|sample| sample.role == Role::Return);
        Self {
            destinations_m: destinations_m.into(),
            profiled_m: returns.map(|sample| -f64::from(sample.position_ned_m[2])).fold(0.0, f64::max),
            track: terms.navigation.may_follow(Follows::Track).then(Track::default),
            current: None,
        }
    }

    fn start(&self, terms: &Terms, moment: &Moment) -> Return {
        let (navigation, outline) = (&terms.navigation, &terms.outline);
        let follows = terms.return_follows(moment.mode);
        let waypoints_ned_m = match follows {
            Some(Follows::LandingSequence) => &outline.landing_sequence_ned_m[..],
            Some(Follows::Mission) => &outline.waypoints_ned_m,
            Some(Follows::Track) => self.track.as_ref().map_or(&[][..], Track::corners_ned_m),
            None => &[],
        };
        let target = |map_m: Vector2<f64>, is_waypoint| Target {
            map_m,
            nearest_m: (map_m - moment.map_m()).norm(),
            is_waypoint,
        };
        let destinations = self.destinations_m.iter().map(|&map_m| target(map_m, false));
        let waypoints = waypoints_ned_m.iter().map(|&point| target(Vector3::from(point).xy(), true));

        let as_set_m =
            waypoints_ned_m.iter().map(|point| -point[2]).fold(navigation.return_over_m(outline), f64::max);
        let as_set_m =
            as_set_m.max(RETURN_HEIGHT_M) + BAROMETER_ERROR * (as_set_m - RETURN_HEIGHT_M).max(0.0);
        let height_m = moment.height_m();
        let climbed_m = height_m + terms.level_off_m(moment) + EXTRA_CLIMB_M.max(navigation.return_climb_m);
        let flies_items = matches!(follows, Some(Follows::LandingSequence | Follows::Mission));
        let (stay_s, circle_m) =
            if flies_items { (outline.longest_stay_s, outline.circle_m) } else { (0.0, 0.0) };
        Return {
            targets: destinations.chain(waypoints).collect(),
            high_m: height_m,
            low_m: height_m,
            gained: moment.now,
            gain_s: GAIN_S.max(ALLOWANCE * longest_without_gain_s(terms, moment)) + ALLOWANCE * stay_s,
            ceiling_m: terms.height_m.unwrap_or(as_set_m.max(self.profiled_m)).max(climbed_m)
                + terms.tolerance_m(),
            stopping_m: terms.stopping_m(moment).max(terms.planned_stop_m(moment)),
            circle_m,
            dwell: Dwell::default(),
        }
    }

    /// Whether it is where its settings have a return end in the air.
    fn hovers_as_set(&self, terms: &Terms, moment: &Moment) -> bool {
        terms.navigation.hover_over_m(&terms.outline).is_some_and(|height_m| {
            moment.height_m() <= height_m + terms.tolerance_m()
                && self
                    .destinations_m
                    .iter()
                    .any(|place| (place - moment.map_m()).norm() <= terms.reached_m())
        })
    }
}

/// What the settings make it take from one gain to the next: at the start it brakes, comes back as far as
/// it overshot and levels off, and over its destination it turns, pauses and starts to sink.
fn longest_without_gain_s(terms: &Terms, moment: &Moment) -> f64 {
    let it = &terms.navigation;
    let (speed_mps, return_mps) =
        (moment.state.velocity_ned_mps.xy().norm(), it.return_mps.min(terms.outline.slowest_mps));
    let slowest_mps = return_mps.min(it.climb_mps).min(it.descent_mps).min(it.landing_mps);
    let braking_s = speed_mps / it.braking_mps2;
    let overshoot_m = (speed_mps * braking_s / 2.0).max(2.0 * terms.planned_stop_m(moment));
    let start_s = 2.0 * braking_s + overshoot_m / return_mps + GAIN_M / slowest_mps;
    start_s.max(it.stay_before_landing_s())
}

impl Return {
    /// How much ground it has lost on the target that it keeps to best.
    fn approach(&mut self, terms: &Terms, moment: &Moment, gained: &mut bool) -> f64 {
        let (map_m, mut lost_m, mut reached) = (moment.map_m(), f64::MAX, false);
        for target in &mut self.targets {
            let distance_m = (target.map_m - map_m).norm();
            if distance_m <= target.nearest_m - GAIN_M {
                (target.nearest_m, *gained) = (distance_m, true);
                // A fast vehicle starts its turn early.
                reached |= target.is_waypoint
                    && distance_m <= terms.reached_m() + terms.stopping_m(moment) + self.circle_m;
            }
            lost_m = lost_m.min(distance_m - target.nearest_m);
        }
        if reached {
            self.targets.iter_mut().for_each(|target| target.nearest_m = (target.map_m - map_m).norm());
            self.stopping_m = self.stopping_m.max(terms.stopping_m(moment));
        }
        lost_m
    }
}

impl Rule for Homing {
    fn begin(&mut self, duty: Duty, &View { terms, moment, .. }: &View) {
        self.current = (duty == Duty::Return).then(|| self.start(terms, moment));
    }

    fn check(&mut self, view @ &View { terms, moment, .. }: &View, tally: &mut Tally) {
        if let Some(track) = &mut self.track {
            track.pass(moment.position_ned_m());
        }
        let hovers = self.current.is_some() && self.hovers_as_set(terms, moment);
        let (Some(it), Some(_)) = (&mut self.current, view.duty()) else { return };
        let height_m = moment.height_m();
        // A straight return climbs once. Waypoints may lead up again.
        let top_m = if it.targets.last().is_some_and(|last| last.is_waypoint) { it.low_m } else { it.high_m };
        let mut gained = moment.state.on_ground;
        if height_m >= top_m + GAIN_M {
            (it.high_m, it.low_m, gained) = (height_m, height_m, true);
        } else if height_m <= it.low_m - GAIN_M {
            (it.low_m, gained) = (height_m, true);
        }
        let receded_m = it.approach(terms, moment, &mut gained);
        if gained {
            it.gained = moment.now;
        }
        let room_m = terms.tolerance_m() + it.stopping_m + it.circle_m;
        tally.check_dwelling(&RECEDING, receded_m, room_m, &mut it.dwell);
        tally.check(&CEILING, height_m, it.ceiling_m);
        if !hovers {
            tally.check(&PROGRESS, moment.seconds_since(it.gained), it.gain_s);
        }
    }

    fn awaits_operator(&self, &View { terms, moment, .. }: &View) -> bool {
        self.current.as_ref().is_some_and(|it| moment.seconds_since(it.gained) > it.gain_s)
            && self.hovers_as_set(terms, moment)
    }
}
