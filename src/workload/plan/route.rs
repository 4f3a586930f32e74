//! Follows a workload on paper: where the vehicle should be, and how long it may take to get there.

use super::outline::Outline;
use crate::Result;
use crate::geo::Place;
use crate::workload::check::{MAX_HEIGHT_M, MAX_RANGE_M, require};
use crate::workload::fence::{distance_m, ground};
use crate::workload::navigation::{Follows, Navigation};
use crate::workload::step::Point;

/// The lowest default speeds of the firmwares that Avis knows. Settings and items may lower them.
const CRUISE_MPS: f64 = 5.0;
const CLIMB_MPS: f64 = 2.0;
const DESCENT_MPS: f64 = 0.8;
/// The time limit only backs up the monitor, so it allows for half of each speed.
const SLACK: f64 = 2.0;
/// With that slack, a landing at this share of the descent speed is in time from any height.
const LANDING_SHARE: f64 = 0.625;
/// To speed up, brake and turn, at 1 m/s² or more and with half a turn in `TURN_S` or less.
const LEG_S: f64 = 10.0;
const TURN_S: f64 = 4.0;
/// The least for a return to climb to a height of the firmware's choosing, and hover before it lands.
const RETURN_S: f64 = 90.0;
/// For the last slow metres, and for the firmware to notice the ground and disarm.
const LANDING_S: f64 = 40.0;

#[derive(Debug, Clone)]
pub struct Route {
    pub home: Place,
    pub at_ned_m: [f64; 3],
    /// Its speeds are the slowest that anything has asked for.
    pub pace: Navigation,
    return_height_m: f64,
    farthest_rally_m: f64,
    /// How far from home and how high it has been.
    pub farthest_m: f64,
    pub highest_m: f64,
    pub seconds: f64,
}

impl Route {
    pub fn new(home: Place) -> Self {
        let pace = Navigation::default();
        let (return_height_m, farthest_rally_m, farthest_m, highest_m, seconds) = Default::default();
        Self {
            home,
            at_ned_m: [0.0; 3],
            pace,
            return_height_m,
            farthest_rally_m,
            farthest_m,
            highest_m,
            seconds,
        }
    }

    /// Takes up the rally points, and the height that the settings give a return among them.
    pub fn set_returns(&mut self, outline: &Outline) {
        self.return_height_m = self.pace.return_over_m(outline);
        let distances = outline.rally_ned_m.iter().map(|point| distance_m(ground(*point), [0.0; 2]));
        self.farthest_rally_m = distances.fold(0.0, f64::max);
    }

    /// A point in metres from home. What it leaves out is as in `before`.
    pub fn locate(&self, point: &Point, before_ned_m: [f64; 3]) -> Result<[f64; 3]> {
        point.check()?;
        let [north, east] = match (point.latitude_deg.zip(point.longitude_deg), point.north_m, point.east_m) {
            (Some((latitude_deg, longitude_deg)), ..) => {
                let place = Place { latitude_deg, longitude_deg, ..self.home };
                let offset = ground(self.home.offset_ned_m(&place));
                require(distance_m(offset, [0.0; 2]) <= MAX_RANGE_M, || {
                    format!(
                        "{latitude_deg}, {longitude_deg} is {:.0} km from home at {}, {}, and the limit is \
                         {} km; move home to where the flight is",
                        great_circle_m(&self.home, &place) / 1000.0,
                        self.home.latitude_deg,
                        self.home.longitude_deg,
                        MAX_RANGE_M / 1000.0
                    )
                })?;
                offset
            }
            (None, north, east) => [north.unwrap_or(before_ned_m[0]), east.unwrap_or(before_ned_m[1])],
        };
        let height_m = point.height_m.or(point.altitude_m.map(|altitude| altitude - self.home.altitude_m));
        Ok([north, east, height_m.map_or(before_ned_m[2], |height| -height.min(MAX_HEIGHT_M))])
    }

    /// The next point to fly to, which must be above the ground.
    pub fn locate_in_air(&self, point: &Point) -> Result<[f64; 3]> {
        let goal = self.locate(point, self.at_ned_m)?;
        require(goal[2] < 0.0, || match point.altitude_m {
            Some(altitude_m) => format!(
                "{altitude_m} m above sea level is {:.0} m under the ground, which is level with home at {} m; \
                 if it is meant above home, give it as a height (frame 3)",
                goal[2], self.home.altitude_m
            ),
            None => format!(
                "a height of {} m is not above the ground, which is level with home; raise it",
                0.0 - goal[2]
            ),
        })?;
        Ok(goal)
    }

    pub fn is_airborne(&self) -> bool {
        self.at_ned_m[2] < 0.0
    }

    /// Takes up a speed item, whose kind is a number of MAVLink's `SPEED_TYPE`.
    pub fn slow_to(&mut self, kind: f32, speed_mps: f64) {
        let Navigation { cruise_mps, climb_mps, descent_mps, .. } = &mut self.pace;
        let pace_mps = match kind as u8 {
            2 => climb_mps,
            3 => descent_mps,
            _ => cruise_mps,
        };
        if speed_mps > 0.0 {
            *pace_mps = pace_mps.min(speed_mps);
        }
    }

    pub fn fly_to(&mut self, goal_ned_m: [f64; 3]) {
        self.fly_at(goal_ned_m, self.pace.cruise_mps, self.pace.descent_mps);
    }

    fn fly_at(&mut self, goal_ned_m: [f64; 3], cruise_mps: f64, descent_mps: f64) {
        let (pace, climb_m) = (&self.pace, self.at_ned_m[2] - goal_ned_m[2]);
        let level_s = distance_m(ground(self.at_ned_m), ground(goal_ned_m)) / CRUISE_MPS.min(cruise_mps);
        let upright_s =
            (climb_m / CLIMB_MPS.min(pace.climb_mps)).max(-climb_m / DESCENT_MPS.min(descent_mps));
        let leg_s = LEG_S / pace.braking_mps2.min(pace.vertical_mps2).min(1.0)
            + (pace.half_turn_s() - TURN_S).max(0.0);
        self.seconds += leg_s + SLACK * (level_s + upright_s);
        self.at_ned_m = goal_ned_m;
        self.farthest_m = self.farthest_m.max(distance_m(ground(goal_ned_m), [0.0; 2]));
        self.highest_m = self.highest_m.max(-goal_ned_m[2]);
    }

    /// The time allowed for this distance over the map.
    pub fn cruise_s(&self, distance_m: f64) -> f64 {
        SLACK * distance_m / CRUISE_MPS.min(self.pace.cruise_mps)
    }

    pub fn land(&mut self) {
        let descent_mps = self.pace.descent_mps.min(self.pace.landing_mps / LANDING_SHARE);
        self.fly_at([self.at_ned_m[0], self.at_ned_m[1], 0.0], self.pace.cruise_mps, descent_mps);
        self.seconds += LANDING_S.max(SLACK * self.pace.disarm_s);
    }

    pub fn return_home(&mut self) {
        let [north, east, down] = self.at_ned_m;
        let return_mps = self.pace.return_mps.min(self.pace.cruise_mps);
        let mut as_set = self.clone();
        let over_m = self.return_height_m.max(self.pace.return_climb_m - down);
        as_set.fly_to([north, east, -over_m]);
        for (route, down) in [(&mut *self, down), (&mut as_set, -over_m)] {
            route.fly_at([0.0, 0.0, down], return_mps, route.pace.descent_mps);
            route.land();
        }
        // The way to a rally point is no longer than the way there by home.
        as_set.seconds +=
            SLACK * (self.pace.stay_before_landing_s() + self.farthest_rally_m / CRUISE_MPS.min(return_mps));
        self.seconds = as_set.seconds.max(self.seconds + RETURN_S);
    }

    /// The time allowed for a return from the worst point so far.
    pub fn longest_return_s(&self, outline: &Outline) -> f64 {
        let mut route =
            Self { at_ned_m: [self.farthest_m, 0.0, -self.highest_m], seconds: 0.0, ..self.clone() };
        if self.pace.may_follow(Follows::LandingSequence) {
            for &point in &outline.landing_sequence_ned_m {
                route.fly_to(point);
                route.seconds += outline.longest_stay_s;
            }
        }
        route.return_home();
        let goes_back = [Follows::Mission, Follows::Track].into_iter().any(|way| self.pace.may_follow(way));
        route.seconds + if goes_back { self.seconds } else { 0.0 }
    }
}

/// The flat frame is far out at the distances that this reports.
fn great_circle_m(a: &Place, b: &Place) -> f64 {
    let (from, to) = (a.latitude_deg.to_radians(), b.latitude_deg.to_radians());
    let across = libm::cos((b.longitude_deg - a.longitude_deg).to_radians());
    let cosine = libm::sin(from) * libm::sin(to) + libm::cos(from) * libm::cos(to) * across;
    6_371_000.0 * libm::acos(cosine.clamp(-1.0, 1.0))
}
