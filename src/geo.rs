//! Places on Earth, and the flat north-east-down frame around one of them.

use serde::{Deserialize, Serialize};

/// The radius that both ArduPilot and PX4 come within 0.2% of.
const EARTH_RADIUS_M: f64 = 6_378_100.0;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Place {
    pub latitude_deg: f64,
    pub longitude_deg: f64,
    /// Above mean sea level.
    pub altitude_m: f64,
}

impl Place {
    /// The place at a north, east and down offset from this one.
    pub fn moved(&self, [north, east, down]: [f64; 3]) -> Self {
        Self {
            latitude_deg: self.latitude_deg + (north / EARTH_RADIUS_M).to_degrees(),
            longitude_deg: wrap_longitude(
                self.longitude_deg + (east / self.parallel_radius_m()).to_degrees(),
            ),
            altitude_m: self.altitude_m - down,
        }
    }

    /// The north, east and down offset of another place; the inverse of [`Place::moved`].
    pub fn offset_ned_m(&self, other: &Self) -> [f64; 3] {
        [
            (other.latitude_deg - self.latitude_deg).to_radians() * EARTH_RADIUS_M,
            wrap_longitude(other.longitude_deg - self.longitude_deg).to_radians() * self.parallel_radius_m(),
            self.altitude_m - other.altitude_m,
        ]
    }

    fn parallel_radius_m(&self) -> f64 {
        EARTH_RADIUS_M * libm::cos(self.latitude_deg.to_radians()).max(1e-6)
    }
}

fn wrap_longitude(degrees: f64) -> f64 {
    if degrees.abs() > 180.0 { (degrees + 180.0).rem_euclid(360.0) - 180.0 } else { degrees }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_offset_survives_the_date_line() {
        let home = Place { latitude_deg: -16.8, longitude_deg: 179.9999, altitude_m: 5.0 };
        let there = home.moved([30.0, 400.0, -20.0]);
        assert!(there.longitude_deg < -179.99);
        for (got, want) in home.offset_ned_m(&there).iter().zip([30.0, 400.0, -20.0]) {
            assert!((got - want).abs() < 1e-6);
        }
    }
}
