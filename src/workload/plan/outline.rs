//! The places and waits of a workload's missions, which a firmware may also use when it returns by itself.

use super::mission::{Entry, LegKind};
use super::route::Route;
use crate::geo::Place;
use crate::mavlink::raw::command;

#[derive(Debug, Clone)]
pub struct Outline {
    /// The rally points, and the places that items move home to.
    pub rally_ned_m: Vec<[f64; 3]>,
    /// Where each item that moves the vehicle ends, whether the mission comes to it or not.
    pub waypoints_ned_m: Vec<[f64; 3]>,
    /// Those behind the start of a landing sequence or of a return path, and every landing.
    pub landing_sequence_ned_m: Vec<[f64; 3]>,
    /// The longest that items keep the vehicle in one place, in the air or on the ground.
    pub longest_stay_s: f64,
    /// The widest circle that it is to fly, and the widest radius that an item is reached from.
    pub circle_m: f64,
    pub acceptance_m: f64,
    /// The lowest speed that an item asks for, in any direction.
    pub slowest_mps: f64,
}

impl Default for Outline {
    fn default() -> Self {
        Self {
            rally_ned_m: Vec::new(),
            waypoints_ned_m: Vec::new(),
            landing_sequence_ned_m: Vec::new(),
            longest_stay_s: 0.0,
            circle_m: 0.0,
            acceptance_m: 0.0,
            slowest_mps: f64::INFINITY,
        }
    }
}

impl Outline {
    pub fn highest_rally_m(&self) -> f64 {
        self.rally_ned_m.iter().map(|point| -point[2]).fold(0.0, f64::max)
    }

    /// `route` is at its pace after this mission.
    pub(super) fn add_mission(&mut self, entries: &[Entry], route: &Route) {
        let (mut in_sequence, mut stay_s) = (false, 0.0);
        for entry @ Entry { item, leg, .. } in entries {
            in_sequence |= entry.starts_sequence();
            if let Some(leg) = leg {
                if self.waypoints_ned_m.last() != Some(&leg.goal_ned_m) {
                    stay_s = 0.0;
                }
                self.waypoints_ned_m.push(leg.goal_ned_m);
                if in_sequence || leg.kind == LegKind::Land {
                    self.landing_sequence_ned_m.push(leg.goal_ned_m);
                }
            }
            stay_s += entry.stay_s(route);
            self.longest_stay_s = self.longest_stay_s.max(stay_s);
            self.circle_m = self.circle_m.max(entry.circle_m());
            let second = f64::from(item.param2);
            match item.command {
                command::WAYPOINT if second.is_finite() => self.acceptance_m = self.acceptance_m.max(second),
                command::CHANGE_SPEED if second > 0.0 => self.slowest_mps = self.slowest_mps.min(second),
                command::SET_HOME if item.param1 > 0.0 || item.x == 0 && item.y == 0 => {
                    self.rally_ned_m
                        .extend(self.waypoints_ned_m.last().map(|&[north, east, _]| [north, east, 0.0]));
                }
                command::SET_HOME => {
                    let [latitude_deg, longitude_deg] = [item.x, item.y].map(|e7| f64::from(e7) / 1e7);
                    let [north, east, _] =
                        route.home.offset_ned_m(&Place { latitude_deg, longitude_deg, ..route.home });
                    self.rally_ned_m.push([north, east, 0.0]);
                }
                _ => {}
            }
        }
    }
}
