//! What the monitor is shown of one step, and what its rules need of that.

use nalgebra::{Vector2, Vector3};

use crate::mode::Role;
use crate::physics::State;
use crate::time::Millis;
use crate::workload::{Pilot, Stage, Status};

/// One step of a flight.
pub struct Observation<'a> {
    pub now: Millis,
    pub state: &'a State,
    pub motors: &'a [f64],
    pub armed: bool,
    pub mode: u32,
    pub role: Role,
    pub pilot: &'a Pilot,
}

/// How far the workload has come.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Course<'a> {
    #[default]
    Running,
    Finished,
    /// The firmware disarmed before the workload had led it to land.
    CutShort,
    Refused(&'a str),
    TimedOut(&'a str),
}

/// An observation as plain data.
#[derive(Debug, Clone, Copy, Default)]
pub struct Moment<'a> {
    pub now: Millis,
    pub state: State,
    /// Armed, or turning its rotors all the same.
    pub live: bool,
    pub mode: u32,
    pub role: Role,
    /// The workload asked for this mode.
    pub asked: bool,
    /// The operator chose it, outside the workload.
    pub by_operator: bool,
    /// The workload is held up by a link that is down, and how much time links and interruptions have cost it.
    pub is_waiting: bool,
    pub waited: Millis,
    pub course: Course<'a>,
    pub preparing: bool,
    pub taking_off: bool,
    pub takeoff_accepted: bool,
    pub goal_ned_m: Option<[f64; 3]>,
}

/// Above what firmware sends to a stopped motor, and below any idling speed.
const TURNING_COMMAND: f64 = 0.05;

impl<'a> From<&Observation<'a>> for Moment<'a> {
    fn from(&Observation { now, state, motors, armed, mode, role, pilot }: &Observation<'a>) -> Self {
        Self {
            now,
            state: *state,
            live: armed || motors.iter().any(|&command| command > TURNING_COMMAND),
            mode,
            role,
            asked: pilot.asked_for(mode),
            by_operator: pilot.has_taken_over(),
            is_waiting: pilot.is_waiting_for_link(),
            waited: pilot.time_lost(),
            course: match pilot.status() {
                Status::Running => Course::Running,
                Status::Finished if pilot.was_cut_short() => Course::CutShort,
                Status::Finished => Course::Finished,
                Status::Refused(why) => Course::Refused(why),
                Status::TimedOut(step) => Course::TimedOut(step),
            },
            preparing: pilot.stage() == Stage::Preparing,
            taking_off: pilot.stage() == Stage::TakingOff,
            takeoff_accepted: pilot.takeoff_accepted(),
            goal_ned_m: pilot.goal_ned_m(),
        }
    }
}

impl Moment<'_> {
    pub fn position_ned_m(&self) -> Vector3<f64> {
        self.state.position_ned_m
    }

    /// North and east.
    pub fn map_m(&self) -> Vector2<f64> {
        self.state.position_ned_m.xy()
    }

    pub fn height_m(&self) -> f64 {
        -self.state.position_ned_m.z
    }

    pub fn is_parked(&self) -> bool {
        self.state.on_ground && !self.live
    }

    pub fn seconds_since(&self, then: Millis) -> f64 {
        (self.now - then).seconds()
    }

    /// Nothing more can happen to it.
    pub fn has_stopped(&self) -> bool {
        /// Slower than this on the ground, a disarmed vehicle can no longer overturn.
        const STOPPED: f64 = 0.1;
        self.is_parked()
            && self.state.velocity_ned_mps.norm() < STOPPED
            && self.state.rates_body_radps.norm() < STOPPED
    }
}
