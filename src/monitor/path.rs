//! The default liveliness rule: keep to the profiling run's path, and get on along it.
//!
//! The vehicle's place on the path is the earliest point that it has not yet left behind. Only the
//! stretch around that point counts, so a path may cross or retrace itself, and the cost of a
//! check does not grow with the mission.

use nalgebra::Vector3;

use super::moment::Moment;
use super::tally::{Dwell, Rule, Tally};
use super::{Sample, Verdict};
use crate::time::Millis;

/// A sample becomes a point once its distance from the last, times the seconds between them (two
/// at most), reaches this. So points crowd where the vehicle slows to turn, but not where it hovers.
const SPACING_M_S: f64 = 0.25;
/// A stretch holds no more points than this each way, however long the path circles on one spot.
const LONGEST_STRETCH: usize = 2000;
/// A stretch may take this much longer than in the profiling run, as a share and in seconds.
const SLOWER: f64 = 1.25;
const STALL_S: f64 = 15.0;
/// The same for all of the path so far, which stops a crawl.
const SLOWER_IN_ALL: f64 = 2.0;
const STALL_IN_ALL_S: f64 = 30.0;

const DEVIATION: Rule = Rule {
    name: "path-distance",
    verdict: Verdict::FlyAway,
    unit: "m",
    usual: 0.0,
    what: |distance| format!("strayed {distance:.1} m from its path"),
};
const ABOVE: Rule = Rule { what: |distance| format!("strayed {distance:.1} m above its path"), ..DEVIATION };
const BELOW: Rule = Rule { what: |distance| format!("strayed {distance:.1} m below its path"), ..DEVIATION };
const STALL: Rule = Rule {
    name: "path-progress",
    verdict: Verdict::NoProgress,
    unit: "s",
    usual: 0.0,
    what: |late| format!("stopped getting on along its path, and was {late:.0} s overdue"),
};

#[derive(Debug)]
pub struct Path {
    points: Vec<Point>,
    tolerance_m: f64,
}

#[derive(Debug)]
struct Point {
    ned_m: Vector3<f64>,
    /// When the profiling run came here, from its lift-off.
    time_s: f64,
    /// By when any vehicle on its schedule and within tolerance has left this point behind.
    left_s: f64,
    /// The first and last point of the stretch around it.
    stretch: (usize, usize),
}

impl Path {
    /// None if the run never left the ground.
    pub fn new(profile: &[Sample], tolerance_m: f64) -> Option<Self> {
        let flown = &profile[profile.iter().position(|sample| !sample.on_ground)?..];
        let mut points: Vec<Point> = Vec::new();
        for (index, sample) in flown.iter().enumerate() {
            let ned_m = Vector3::from(sample.position_ned_m).cast::<f64>();
            let time_s = (sample.time - flown[0].time).seconds();
            let is_new =
                |last: &Point| (last.ned_m - ned_m).norm() * (time_s - last.time_s).min(2.0) >= SPACING_M_S;
            if index + 1 == flown.len() || points.last().is_none_or(is_new) {
                points.push(Point { ned_m, time_s, left_s: 0.0, stretch: (0, 0) });
            }
        }
        for at in 0..points.len() {
            let beyond = |other: usize, radii: f64| {
                (points[other].ned_m - points[at].ned_m).norm() > radii * tolerance_m
            };
            let (first, last) =
                (at.saturating_sub(LONGEST_STRETCH), (at + LONGEST_STRETCH).min(points.len() - 1));
            let ahead = |radii| (at..last).find(|&other| beyond(other, radii)).unwrap_or(last);
            let behind = (first..at).rfind(|&other| beyond(other, 2.0)).unwrap_or(first);
            (points[at].left_s, points[at].stretch) = (points[ahead(2.0)].time_s, (behind, ahead(3.0)));
        }
        Some(Self { points, tolerance_m })
    }

    /// The offset of a position from the piece of the path that starts at a point.
    fn offset_ned_m(&self, piece: usize, position_ned_m: &Vector3<f64>) -> Vector3<f64> {
        let start = self.points[piece].ned_m;
        let along = self.points.get(piece + 1).map_or(start, |next| next.ned_m) - start;
        let share = (position_ned_m - start).dot(&along) / along.norm_squared().max(f64::MIN_POSITIVE);
        position_ned_m - start - along * share.clamp(0.0, 1.0)
    }

    /// Whether a position is within tolerance of any part of the path.
    pub fn passes(&self, position_ned_m: &Vector3<f64>) -> bool {
        (0..self.points.len())
            .any(|piece| self.offset_ned_m(piece, position_ned_m).norm() <= self.tolerance_m)
    }
}

/// One flight's way along the path.
#[derive(Debug, Clone, Default)]
pub struct Follower {
    at: usize,
    /// The time spent following, in all and before it came to `at`.
    spent: Millis,
    arrived: Millis,
    /// How far off a safe mode left it, until it has come back.
    excused_m: f64,
    dwell: Dwell,
}

impl Follower {
    /// The firmware has left a safe mode for the workload again.
    pub fn resume(&mut self) {
        (self.excused_m, self.arrived, self.dwell) = (f64::INFINITY, self.spent, Dwell::default());
    }

    pub fn check(&mut self, path: &Path, moment: &Moment, tally: &mut Tally) {
        let position = moment.position_ned_m();
        let (first, last) = path.points[self.at].stretch;
        let (mut nearest_m, mut down_m, mut place) = (f64::INFINITY, 0.0, None);
        for piece in first..=last {
            let offset_ned_m = path.offset_ned_m(piece, &position);
            let distance_m = offset_ned_m.norm();
            if distance_m < nearest_m {
                (nearest_m, down_m) = (distance_m, offset_ned_m.z);
            }
            if piece >= self.at && distance_m <= path.tolerance_m {
                place.get_or_insert(piece);
            }
        }
        self.excused_m = self.excused_m.min(nearest_m);
        let rule = match down_m / nearest_m {
            ..-0.9 => &ABOVE,
            0.9.. => &BELOW,
            _ => &DEVIATION,
        };
        tally.check_dwelling(rule, nearest_m, path.tolerance_m + self.excused_m, &mut self.dwell);

        self.spent = self.spent + super::TRACE_PERIOD;
        if let Some(place) = place.filter(|&place| place > self.at) {
            (self.at, self.arrived) = (place, self.spent);
        }
        // A vehicle that is off the path is the other rule's.
        if nearest_m <= path.tolerance_m + self.excused_m {
            let Point { time_s, left_s, .. } = path.points[self.at];
            tally.check(&STALL, (self.spent - self.arrived).seconds() - SLOWER * (left_s - time_s), STALL_S);
            tally.check(&STALL, self.spent.seconds() - SLOWER_IN_ALL * left_s, STALL_IN_ALL_S);
        }
    }
}
