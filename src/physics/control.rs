//! A firmware's attitude controller on one axis as a linear loop, to tell which airframe it flies well.

use std::f64::consts::{FRAC_PI_2, PI, SQRT_2, TAU};

use nalgebra::Complex;

/// The frequencies at which a loop is judged, in rad/s: well beyond both ends of any multirotor's.
const LOWEST_RADPS: f64 = 0.002;
const FREQUENCIES: i32 = 340;
const FREQUENCY_STEP: f64 = 1.04;
/// The responses that are tried, in rad/s² for a full output.
const WEAKEST_RESPONSE: f64 = 1.0;
const RESPONSES: i32 = 75;
const RESPONSE_STEP: f64 = 1.12;

/// A PID controller of the rate, under a proportional one of the angle. A filter at 0 Hz is off.
#[derive(Debug, Clone, Copy, Default)]
pub struct AxisControl {
    pub angle_p: f64,
    pub rate_p: f64,
    pub rate_i: f64,
    pub rate_d: f64,
    /// Of second order.
    pub gyro_filter_hz: f64,
    pub error_filter_hz: f64,
    pub d_filter_hz: f64,
    /// From a change of rate to the motors' new command, notch filters included.
    pub delay_s: f64,
}

/// How the motors turn a command into torque.
#[derive(Debug, Clone, Copy)]
pub struct Actuator {
    pub lag_s: f64,
    /// A rotor that speeds up turns the body at once, before its drag has grown.
    pub lead_s: f64,
}

/// The airframe that a controller suits best.
#[derive(Debug, Clone, Copy)]
pub struct Fit {
    /// The angular acceleration for an output of 1.
    pub response_radps2: f64,
    /// The most by which the loop amplifies a disturbance. Under 2 is well damped; unstable is infinite.
    pub peak: f64,
}

impl AxisControl {
    /// The response that leaves the loop furthest from oscillating. With less the angle overshoots,
    /// and with more the rate rings.
    pub fn fit(&self, actuator: Actuator) -> Fit {
        let frequency = |index| LOWEST_RADPS * libm::pow(FREQUENCY_STEP, f64::from(index));
        let unit_loop: Vec<_> =
            (0..FREQUENCIES).map(|index| self.open_loop(frequency(index), actuator)).collect();
        let fit = |index| {
            let response_radps2 = WEAKEST_RESPONSE * libm::pow(RESPONSE_STEP, f64::from(index));
            Fit { response_radps2, peak: peak(&unit_loop, response_radps2) }
        };
        (1..RESPONSES).map(fit).fold(fit(0), |best, next| if next.peak < best.peak { next } else { best })
    }

    /// Around the loop, from the motors' command back to it, for a response of 1 rad/s².
    fn open_loop(&self, radps: f64, actuator: Actuator) -> Complex<f64> {
        let (s, one) = (Complex::new(0.0, radps), Complex::new(1.0, 0.0));
        let scaled = |hz: f64| if hz > 0.0 { s / (TAU * hz) } else { Complex::new(0.0, 0.0) };
        let gyro = scaled(self.gyro_filter_hz);
        let measured = one / (one + gyro * SQRT_2 + gyro * gyro) + one * self.angle_p / s;
        let pid =
            one * self.rate_p + one * self.rate_i / s + s * self.rate_d / (one + scaled(self.d_filter_hz));
        let (sin, cos) = libm::sincos(-radps * self.delay_s);
        let motors = (one + s * actuator.lead_s) / (one + s * actuator.lag_s) * Complex::new(cos, sin);
        measured * pid / (one + scaled(self.error_filter_hz)) * motors / s
    }
}

/// The peak of the sensitivity, if the loop is stable by Nyquist's criterion.
fn peak(unit_loop: &[Complex<f64>], response: f64) -> f64 {
    let distances = || unit_loop.iter().map(|value| value * response + 1.0);
    let angle = |value: Complex<f64>| libm::atan2(value.im, value.re);
    // Each of up to three integrators starts a quarter turn behind, and a stable loop makes all of that up.
    let first = distances().next().map_or(0.0, angle);
    let start = if first > FRAC_PI_2 / 2.0 { first - TAU } else { first };
    let turned: f64 = distances().zip(distances().skip(1)).map(|(from, to)| angle(to / from)).sum();
    let nearest = distances().map(|value| value.norm_sqr()).fold(f64::INFINITY, f64::min).sqrt();
    if (start + turned).abs() < PI { nearest.recip() } else { f64::INFINITY }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MOTORS: Actuator = Actuator { lag_s: 0.02, lead_s: 0.0 };
    const USUAL: AxisControl = AxisControl {
        angle_p: 4.5,
        rate_p: 0.135,
        rate_i: 0.135,
        rate_d: 0.0036,
        gyro_filter_hz: 20.0,
        error_filter_hz: 0.0,
        d_filter_hz: 20.0,
        delay_s: 0.003,
    };

    #[test]
    fn half_the_gains_suit_twice_the_response() {
        let halved = AxisControl { rate_p: 0.0675, rate_i: 0.0675, rate_d: 0.0018, ..USUAL };
        let (usual, halved) = (USUAL.fit(MOTORS), halved.fit(MOTORS));
        assert!((halved.response_radps2 / usual.response_radps2 - 2.0).abs() < 0.25, "{usual:?} {halved:?}");
        assert!(usual.peak < 1.6);
    }

    #[test]
    fn an_angle_loop_faster_than_the_motors_suits_no_airframe() {
        assert!(AxisControl { angle_p: 200.0, ..USUAL }.fit(MOTORS).peak > 5.0);
    }
}
