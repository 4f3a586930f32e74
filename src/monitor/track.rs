//! The way that a vehicle has come, by its corners.

use nalgebra::Vector3;

/// A new point is looked at after this distance.
const SPACING_M: f64 = 2.0;
/// The cosine of 10°. A way that bends less goes straight on.
const STRAIGHT: f64 = 0.985;

#[derive(Debug, Clone, Default)]
pub struct Track(Vec<[f64; 3]>);

impl Track {
    pub fn corners_ned_m(&self) -> &[[f64; 3]] {
        &self.0
    }

    pub fn pass(&mut self, position_ned_m: Vector3<f64>) {
        let from = |point: [f64; 3]| position_ned_m - Vector3::from(point);
        match self.0[..] {
            [.., last] if from(last).norm() < SPACING_M => return,
            [.., before, last]
                if (from(before) - from(last)).normalize().dot(&from(last).normalize()) > STRAIGHT =>
            {
                self.0.pop();
            }
            _ => {}
        }
        self.0.push(position_ned_m.into());
    }
}
