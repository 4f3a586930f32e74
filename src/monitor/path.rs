//! The path of a profiling run, cut into stretches.

use nalgebra::Vector3;

use super::trace::Sample;

/// A sample becomes a point once its distance from the last, times the seconds between them (two
/// at most), reaches this. So points crowd where the vehicle slows to turn, but not where it hovers.
const SPACING_M_S: f64 = 0.25;
/// A stretch holds no more points than this each way, however long the path circles on one spot.
const LONGEST_STRETCH: usize = 2000;

#[derive(Debug)]
pub struct Path {
    pub points: Vec<Point>,
    pub tolerance_m: f64,
}

#[derive(Debug)]
pub struct Point {
    ned_m: Vector3<f64>,
    /// When the profiling run came here, from its lift-off.
    pub time_s: f64,
    /// By when any vehicle on its schedule and within tolerance has left this point behind.
    pub left_s: f64,
    /// The first and last point of the stretch around it.
    pub stretch: (usize, usize),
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
    pub fn offset_ned_m(&self, piece: usize, position_ned_m: &Vector3<f64>) -> Vector3<f64> {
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
