//! White sensor noise. It depends on the seed, the device and the time alone, so a read that a
//! fault skips or adds changes no other.

use super::Vehicle;
use super::vehicle::Sensors;
use crate::fault::{Instance, Reading, Sensor};
use crate::geo::Place;
use crate::random::Random;
use crate::time::Millis;

const NOISE_STREAM: u64 = 0x6E6F_6973_6500_0000;

#[derive(Debug, Clone, Copy)]
pub struct Noise {
    sizes: Sensors,
    seed: u64,
}

impl Noise {
    pub fn new(vehicle: &Vehicle, seed: u64) -> Self {
        Self { sizes: vehicle.sensors, seed: seed ^ NOISE_STREAM }
    }

    /// Adds its noise to a reading of a device that takes one sample in each `period`.
    #[inline(always)]
    pub fn add(
        &self,
        now: Millis,
        sensor: Sensor,
        instance: Instance,
        period: Millis,
        reading: &mut Reading,
    ) {
        let device = (sensor.number() as u64) << 8 | u64::from(instance.0);
        let mut random = Random::new(self.seed, u64::from(now.0) << 16 | device);
        // The noise of these three grows with the rate of sampling.
        let density = match sensor {
            Sensor::Gyro => self.sizes.gyro_noise_density,
            Sensor::Accel => self.sizes.accel_noise_density,
            Sensor::Compass => self.sizes.compass_noise_density,
            Sensor::Baro => return shake_first(reading, self.sizes.baro_noise_pa, random),
            Sensor::Battery => return shake_first(reading, self.sizes.battery_noise_v, random),
            Sensor::Gps => return self.shake_fix(reading, random),
        };
        // Nearly every read is of a device that samples in each step, whose root is a constant.
        let root_hz = if period.0 <= 1 { 1000f64.sqrt() } else { root_hz(period) };
        shake(&mut reading[..3], density * root_hz, &mut random);
    }

    #[inline(never)]
    fn shake_fix(&self, reading: &mut Reading, mut random: Random) {
        let place = Place { latitude_deg: reading[0], longitude_deg: reading[1], altitude_m: reading[2] };
        let place = place.moved([self.sizes.gps_noise_m; 3].map(|size| size * random.normal()));
        reading[..3].copy_from_slice(&[place.latitude_deg, place.longitude_deg, place.altitude_m]);
        shake(&mut reading[3..], self.sizes.gps_noise_mps, &mut random);
    }
}

#[inline(never)]
fn shake_first(reading: &mut Reading, deviation: f64, mut random: Random) {
    shake(&mut reading[..1], deviation, &mut random);
}

#[inline(always)]
fn shake(values: &mut [f64], deviation: f64, random: &mut Random) {
    values.iter_mut().for_each(|value| *value += deviation * random.normal());
}

#[cold]
fn root_hz(period: Millis) -> f64 {
    (1000.0 / f64::from(period.0)).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn draws(seed: u64, instance: u8, period: u32) -> Vec<f64> {
        let noise = Noise::new(&Vehicle::iris(), seed);
        let draw = |now| {
            let mut reading = [0.0; 6];
            noise.add(Millis(now), Sensor::Accel, Instance(instance), Millis(period), &mut reading);
            reading[2]
        };
        (0..20_000).map(draw).collect()
    }

    fn mean_product(a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>() / b.len() as f64
    }

    #[test]
    fn a_sample_deviates_by_the_density_over_the_root_of_its_period() {
        for period in [1, 4] {
            let draws = draws(1, 0, period);
            let expected = 4e-3 / Millis(period).seconds().sqrt();
            assert!((mean_product(&draws, &draws).sqrt() / expected - 1.0).abs() < 0.02);
        }
    }

    #[test]
    fn seeds_instances_and_moments_are_independent() {
        let first = draws(1, 0, 1);
        assert_eq!(first, draws(1, 0, 1));
        for other in [&draws(2, 0, 1), &draws(1, 1, 1), &first[1..]] {
            assert!(mean_product(&first, other).abs() < 0.03 * mean_product(&first, &first));
        }
    }
}
