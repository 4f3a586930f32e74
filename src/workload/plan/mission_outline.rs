//! Enters a mission's places and waits in the outline.

use super::mission::{Entry, LegKind};
use super::outline::Outline;
use super::route::Route;
use crate::geo::Place;
use crate::mavlink::raw::command;

impl Outline {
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
