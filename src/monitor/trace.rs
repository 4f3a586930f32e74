//! The record of a flight at ten samples a second.

use serde::{Deserialize, Serialize};

use crate::mode::Role;
use crate::physics::MOST_ROTORS;
use crate::time::Millis;

/// Sample `n` of a trace is taken at `n` times this.
pub const TRACE_PERIOD: Millis = Millis(100);

/// The vehicle at one moment. Positions are north, east and down from where it started.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sample {
    pub time: Millis,
    pub position_ned_m: [f32; 3],
    pub velocity_ned_mps: [f32; 3],
    /// The mean since the sample before.
    pub acceleration_ned_mps2: [f32; 3],
    /// Roll, pitch and yaw.
    pub attitude_rad: [f32; 3],
    pub rates_body_radps: [f32; 3],
    /// The commands to the first four motors, from 0 to 1.
    pub motors: [f32; 4],
    /// Where the firmware last said that it was.
    pub estimate_ned_m: Option<[f32; 3]>,
    /// The mode's number in the firmware's manifest.
    pub mode: u32,
    pub role: Role,
    pub armed: bool,
    pub on_ground: bool,
    /// The commands to the motors after the fourth, and how many motors there are in all.
    #[serde(default)]
    pub(crate) further_motors: [f32; MOST_ROTORS - 4],
    #[serde(default = "four")]
    pub(crate) motor_count: u8,
}

fn four() -> u8 {
    4
}

impl Sample {
    /// The commands to all of the vehicle's motors, from 0 to 1.
    pub fn all_motors(&self) -> impl Iterator<Item = f32> + use<> {
        self.motors.into_iter().chain(self.further_motors).take(self.motor_count.into())
    }

    /// One with these commands to its motors, and nothing else.
    pub(crate) fn of_motors(commands: &[f64]) -> Self {
        let command = |index: usize| commands.get(index).map_or(0.0, |&command| command as f32);
        Self {
            motors: std::array::from_fn(command),
            further_motors: std::array::from_fn(|index| command(4 + index)),
            motor_count: commands.len() as u8,
            ..Self::default()
        }
    }
}
