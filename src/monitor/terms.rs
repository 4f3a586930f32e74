//! What the workload, the firmware's settings, the vehicle and the world ask of a flight and allow it.

use super::moment::{Moment, Observation};
use crate::mode::{Mode, Role};
use crate::physics::World;
use crate::time::Millis;
use crate::workload::{Fence, Follows, Navigation, Outline, Plan};

/// How far a vehicle may be from where it should, in calm air: about the error of a real GPS.
const TOLERANCE_M: f64 = 5.0;
/// A gust carries a vehicle along for about this long before its controller has answered.
const GUST_S: f64 = 1.5;
/// The widest radius at which autopilots count a waypoint as reached by default.
const REACHED_M: f64 = 10.0;
/// The least stopping room, in seconds of speed. A level Iris coasts for 3.3, and every autopilot
/// brakes sooner on its default settings.
const STOPPING_S: f64 = 4.0;
/// Thrust and gravity brake a climb or a descent.
const LEVEL_OFF_S: f64 = 2.0;
/// Progress in a safe mode is a gain of this much within this time, or more where the settings need
/// it. By default firmware pauses for up to 5 s, then sinks at 0.3 m/s or more.
pub const GAIN_M: f64 = 1.0;
pub const GAIN_S: f64 = 20.0;
/// The highest default cruising speed, and the speed from which a vehicle is under way.
const USUAL_CRUISE_MPS: f64 = 10.0;
const UNDER_WAY_MPS: f64 = 1.0;
/// What a real controller may take over the distance or the time that its settings come to on paper.
pub const ALLOWANCE: f64 = 1.25;
/// Drag is known better than a controller.
const COASTING_ALLOWANCE: f64 = 1.2;

/// Fixed for an experiment, and shared by all its flights.
#[derive(Debug, Default)]
pub struct Terms {
    pub time_limit: Millis,
    /// What the longest return may take, by the settings.
    pub return_time: Millis,
    pub fence: Option<Fence>,
    pub height_m: Option<f64>,
    pub distance_m: Option<f64>,
    pub tilt_deg: Option<f64>,
    pub touchdown_mps: Option<f64>,
    pub safe_modes: Vec<Mode>,
    pub navigation: Navigation,
    pub outline: Outline,
    pub world: World,
}

impl Terms {
    pub fn new(plan: &Plan, world: &World, modes: &[Mode]) -> Self {
        let limits = plan.limits();
        let is_safe = |mode: &&Mode| mode.safe || plan.safe_modes().contains(&mode.number);
        Self {
            time_limit: plan.time_limit(),
            return_time: plan.return_time(),
            fence: plan.fence().cloned(),
            height_m: limits.height_m,
            distance_m: limits.distance_m,
            tilt_deg: limits.tilt_deg,
            touchdown_mps: limits.touchdown_mps,
            safe_modes: modes.iter().filter(is_safe).cloned().collect(),
            navigation: plan.navigation().clone(),
            outline: plan.outline().clone(),
            world: world.clone(),
        }
    }

    pub fn safe_mode_name(&self, mode: u32) -> Option<&str> {
        self.safe_modes.iter().find(|safe| safe.number == mode).map(|safe| safe.name.as_str())
    }

    /// What a return in this mode follows, unless it flies straight.
    pub fn return_follows(&self, mode: u32) -> Option<Follows> {
        self.navigation.return_follows(self.safe_mode_name(mode)?)
    }

    /// The steady wind and one deviation of its gusts.
    pub fn wind_mps(&self) -> f64 {
        self.world.wind.speed_mps + self.world.wind.gust_mps
    }

    pub fn tolerance_m(&self) -> f64 {
        TOLERANCE_M + GUST_S * self.world.wind.gust_mps
    }

    /// From how far a waypoint counts as reached.
    pub fn reached_m(&self) -> f64 {
        REACHED_M.max(self.navigation.acceptance_m.max(self.outline.acceptance_m))
    }

    /// How far its speed may carry it over the map while it brakes.
    pub fn stopping_m(&self, moment: &Moment) -> f64 {
        let Navigation { braking_mps2, stick_braking_mps2, jerk_mps3, .. } = self.navigation;
        let by_sticks = if moment.role == Role::Position { stick_braking_mps2 } else { f64::INFINITY };
        let speed_mps = moment.state.velocity_ned_mps.xy().norm();
        (speed_mps * STOPPING_S).max(braking_m(speed_mps, braking_mps2.min(by_sticks), jerk_mps3))
    }

    /// Set to cruise fast, a firmware may place its stop by that speed and not by the one that the vehicle
    /// has reached, and then fly there before it returns. This is how far that is, or 0.
    pub fn planned_stop_m(&self, moment: &Moment) -> f64 {
        let Navigation { set_cruise_mps, braking_mps2, jerk_mps3, .. } = self.navigation;
        let is_fast = set_cruise_mps > USUAL_CRUISE_MPS && set_cruise_mps.is_finite();
        if is_fast && moment.state.velocity_ned_mps.xy().norm() > UNDER_WAY_MPS {
            braking_m(set_cruise_mps, braking_mps2, jerk_mps3)
        } else {
            0.0
        }
    }

    /// How far it may go on before a return that begins now has stopped it.
    pub fn stopping_room_m(&self, observation: &Observation) -> f64 {
        let moment = &observation.into();
        self.stopping_m(moment).max(self.planned_stop_m(moment))
    }

    /// As `stopping_m`, for a vehicle that may have no position to brake by, and then only drag stops it.
    pub fn coasting_m(&self, moment: &Moment) -> f64 {
        let coasting_s = COASTING_ALLOWANCE * self.navigation.coasting_s;
        self.stopping_m(moment).max(moment.state.velocity_ned_mps.xy().norm() * coasting_s)
    }

    /// How far its speed may carry it up or down.
    pub fn level_off_m(&self, moment: &Moment) -> f64 {
        let speed_mps = moment.state.velocity_ned_mps.z.abs();
        (speed_mps * LEVEL_OFF_S).max(braking_m(speed_mps, self.navigation.vertical_mps2, f64::INFINITY))
    }
}

/// The braking builds up at the jerk, and dies away at it.
fn braking_m(speed_mps: f64, braking_mps2: f64, jerk_mps3: f64) -> f64 {
    let peak_mps2 = braking_mps2.min((speed_mps * jerk_mps3).sqrt());
    if peak_mps2 > 0.0 && peak_mps2.is_finite() {
        ALLOWANCE * speed_mps / 2.0 * (speed_mps / peak_mps2 + peak_mps2 / jerk_mps3)
    } else {
        0.0
    }
}
