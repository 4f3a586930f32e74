//! The pilot's transmitter: a steady stream of stick positions, and how to steer to a point with them.

use super::Truth;
use crate::time::Millis;
use crate::workload::fence::{distance_m, ground};

/// Well within the half second after which PX4 takes the sticks as lost.
const PERIOD: Millis = Millis(50);
/// PX4 takes a stick that moves by more than 0.3 a second as the pilot overruling its failsafe.
const GENTLE_STEP: f64 = 0.2 * PERIOD.0 as f64 / 1000.0;
/// PX4 filters that rate, so it sees a stick move for a while after it has been let go.
const REST: Millis = Millis(1000);
const CRUISE_MPS: f64 = 3.0;
/// The speed wanted for each metre left to go.
const APPROACH_PER_S: f64 = 0.5;
/// Past the dead zones of the firmwares' sticks.
const LEAST_TILT: f64 = 0.1;
const LEAST_THROTTLE: f64 = 0.25;
/// Nearer than this, the stick is let go.
const SETTLED_M: f64 = 0.5;

/// One frame of the transmitter.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sticks {
    /// Forward, right, up and turn, each from -1 to 1.
    pub axes: [f64; 4],
    /// The position of the mode switch, from 0 to 5.
    pub switch: u8,
    /// The flight controller's MAVLink system, for sticks that travel that way.
    pub system: u8,
}

#[derive(Debug, Clone, Default)]
pub struct Transmitter {
    /// The workload has used the sticks. Their loss is then a failsafe, so they go on until it disarms.
    pub on_sticks: bool,
    /// Forward, right, up and turn, while the pilot holds the sticks.
    pub wanted: Option<[f64; 4]>,
    sent: [f64; 4],
    due: Millis,
    at_rest_from: Millis,
}

impl Transmitter {
    /// The sticks, if a frame is due. `gently` is for modes in which the firmware steers.
    pub fn tick(&mut self, now: Millis, gently: bool, rests_low: bool) -> Option<[f64; 4]> {
        if now < self.due {
            return None;
        }
        let wanted = self.wanted.unwrap_or_default();
        if self.sent != [0.0; 4] || wanted != [0.0; 4] {
            self.at_rest_from = now + REST;
        }
        let step = if gently { GENTLE_STEP } else { 2.0 };
        for (sent, wanted) in self.sent.iter_mut().zip(wanted) {
            *sent += (wanted - *sent).clamp(-step, step);
        }
        self.due = now + PERIOD;
        let [forward, right, up, turn] = self.sent;
        Some([forward, right, if rests_low && self.wanted.is_none() { -1.0 } else { up }, turn])
    }

    pub fn is_turning(&self) -> bool {
        self.sent[3] != 0.0
    }

    /// Whether the sticks have been centred for long enough that the firmware may take over.
    pub fn are_at_rest(&self, now: Millis) -> bool {
        now >= self.at_rest_from
    }

    /// Moves the sticks towards a goal, and tells whether the vehicle has come to rest there.
    /// The law suits sticks that set a speed as well as those that set an acceleration.
    pub fn steer(&mut self, goal_ned_m: [f64; 3], truth: &Truth, heading_rad: f64) -> bool {
        let error: [f64; 3] = std::array::from_fn(|axis| goal_ned_m[axis] - truth.position_ned_m[axis]);
        let range_m = distance_m(ground(error), [0.0; 2]);
        let wanted = self.wanted.insert([0.0; 4]);
        if range_m > SETTLED_M && !truth.on_ground {
            let per_s = APPROACH_PER_S.min(CRUISE_MPS / range_m);
            let push = [0, 1].map(|axis| 0.35 * per_s * error[axis] - 0.25 * truth.velocity_ned_mps[axis]);
            let size = distance_m(push, [0.0; 2]).max(1e-9);
            let [north, east] = push.map(|axis| axis / size * (LEAST_TILT + size).min(1.0));
            let (sin, cos) = libm::sincos(heading_rad);
            wanted[0] = north * cos + east * sin;
            wanted[1] = east * cos - north * sin;
        }
        if error[2].abs() > SETTLED_M {
            wanted[2] = -error[2].signum() * (LEAST_THROTTLE + 0.2 * error[2].abs()).min(1.0);
        }
        !truth.on_ground
            && range_m < 3.0 * SETTLED_M
            && error[2].abs() < 2.0 * SETTLED_M
            && truth.speed_mps() < 1.0
    }
}
