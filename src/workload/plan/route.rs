//! Follows a workload on paper: where the vehicle should be, and how long it may take to get there.

use crate::Result;
use crate::geo::Place;
use crate::workload::check::{MAX_HEIGHT_M, MAX_RANGE_M, require};
use crate::workload::fence::{distance_m, ground};
use crate::workload::step::Point;

/// The lowest default cruising speed of the firmwares that Avis knows.
const CRUISE_MPS: f64 = 5.0;
/// The time limit only backs up the monitor, so it allows for half of each speed.
const SLACK: f64 = 2.0;
const CLIMB_MPS: f64 = 2.0;
const DESCENT_MPS: f64 = 0.8;
/// To speed up, brake and turn.
const LEG_S: f64 = 10.0;
/// A return may first climb to a height of the firmware's choosing, and hover before it lands.
const RETURN_S: f64 = 90.0;
/// For the last slow metres, and for the firmware to notice the ground and disarm.
const LANDING_S: f64 = 40.0;

#[derive(Debug, Clone)]
pub struct Route {
    pub home: Place,
    pub at_ned_m: [f64; 3],
    /// The slowest cruise that anything has asked for.
    speed_mps: f64,
    pub seconds: f64,
}

impl Route {
    pub fn new(home: Place) -> Self {
        Self { home, at_ned_m: [0.0; 3], speed_mps: CRUISE_MPS, seconds: 0.0 }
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

    pub fn slow_to(&mut self, speed_mps: f64) {
        if speed_mps > 0.0 {
            self.speed_mps = self.speed_mps.min(speed_mps);
        }
    }

    pub fn fly_to(&mut self, goal_ned_m: [f64; 3]) {
        let climb_m = self.at_ned_m[2] - goal_ned_m[2];
        self.cover(distance_m(ground(self.at_ned_m), ground(goal_ned_m)));
        self.seconds += LEG_S + SLACK * (climb_m / CLIMB_MPS).max(-climb_m / DESCENT_MPS);
        self.at_ned_m = goal_ned_m;
    }

    pub fn cover(&mut self, distance_m: f64) {
        self.seconds += SLACK * distance_m / self.speed_mps;
    }

    pub fn land(&mut self) {
        self.fly_to([self.at_ned_m[0], self.at_ned_m[1], 0.0]);
        self.seconds += LANDING_S;
    }

    pub fn return_home(&mut self) {
        self.fly_to([0.0, 0.0, self.at_ned_m[2]]);
        self.land();
        self.seconds += RETURN_S;
    }
}

/// The flat frame is far out at the distances that this reports.
fn great_circle_m(a: &Place, b: &Place) -> f64 {
    let (from, to) = (a.latitude_deg.to_radians(), b.latitude_deg.to_radians());
    let across = libm::cos((b.longitude_deg - a.longitude_deg).to_radians());
    let cosine = libm::sin(from) * libm::sin(to) + libm::cos(from) * libm::cos(to) * across;
    6_371_000.0 * libm::acos(cosine.clamp(-1.0, 1.0))
}
