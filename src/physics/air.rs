//! The moving air: a steady wind, and gusts as a seeded first-order random process.

use nalgebra::Vector3;

use super::STEP_S;
use super::world::Wind;
use crate::random::Random;

const GUST_STREAM: u64 = 0x6775_7374;
/// Gusts change over seconds, so they need no new draw in every step.
const GUST_STEPS: u32 = 20;
/// Forecasts give the wind at this height. Below it the ground slows it, by the fourth root of
/// the height. A full wind at ground level keeps a landed ArduCopter leaning into it, and armed.
const FULL_WIND_HEIGHT_M: f64 = 10.0;
/// The ground hinders vertical gusts.
const VERTICAL_SHARE: f64 = 0.5;

#[derive(Debug, Clone)]
pub struct Air {
    steady_ned_mps: Vector3<f64>,
    gust_ned_mps: Vector3<f64>,
    wind_ned_mps: Vector3<f64>,
    kept: f64,
    drawn_mps: f64,
    random: Random,
}

impl Air {
    pub fn new(wind: &Wind, seed: u64) -> Self {
        let (sin, cos) = libm::sincos(wind.from_deg.to_radians());
        let kept = libm::exp(-f64::from(GUST_STEPS) * STEP_S / wind.gust_time_s);
        Self {
            steady_ned_mps: Vector3::new(cos, sin, 0.0) * -wind.speed_mps,
            gust_ned_mps: Vector3::zeros(),
            wind_ned_mps: Vector3::zeros(),
            kept,
            drawn_mps: wind.gust_mps * (1.0 - kept * kept).sqrt(),
            random: Random::new(seed, GUST_STREAM),
        }
    }

    /// The wind in this step, at a height above the ground. Call it once for each step.
    pub fn blow(&mut self, step: u32, height_m: f64) -> Vector3<f64> {
        if step.is_multiple_of(GUST_STEPS) {
            let draw = Vector3::from([1.0, 1.0, VERTICAL_SHARE].map(|share| share * self.random.normal()));
            self.gust_ned_mps = self.gust_ned_mps * self.kept + draw * self.drawn_mps;
            let share = (height_m / FULL_WIND_HEIGHT_M).clamp(0.0, 1.0).sqrt().sqrt();
            self.wind_ned_mps = (self.steady_ned_mps + self.gust_ned_mps) * share;
        }
        self.wind_ned_mps
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ground_slows_the_wind() {
        let mut air = Air::new(&Wind { speed_mps: 6.0, ..Wind::default() }, 1);
        assert_eq!([0.625, 10.0, 90.0].map(|height_m| air.blow(0, height_m).x), [-3.0, -6.0, -6.0]);
    }

    #[test]
    fn gusts_have_the_size_asked_for_and_follow_the_seed() {
        let wind = Wind { speed_mps: 5.0, from_deg: 90.0, gust_mps: 2.0, gust_time_s: 0.2 };
        let east = |seed| {
            let mut air = Air::new(&wind, seed);
            (0..50_000).map(|n| air.blow(n * GUST_STEPS, 20.0).y).collect::<Vec<_>>()
        };
        let draws = east(1);
        let mean = draws.iter().sum::<f64>() / 5e4;
        let deviation = (draws.iter().map(|x| (x - mean) * (x - mean)).sum::<f64>() / 5e4).sqrt();
        assert!((mean + 5.0).abs() < 0.15 && (deviation - 2.0).abs() < 0.1, "{mean} {deviation}");
        assert!(draws == east(1) && draws != east(2));
    }
}
