//! Names the transitions of a flight as they happen.

use super::{Phase, Transition};
use crate::mode::{Mode, Role};
use crate::physics::State;
use crate::time::Millis;
use crate::workload::Stage;

/// A return has no item for its last part, so the final descent starts where it sinks this fast.
const DESCENT_MPS: f64 = 0.4;
/// A vehicle that starts to sink with less of its weight on the rotors, or further off level, or
/// turning over faster, is falling.
const CARRIED_MPS2: f64 = 5.0;
const UPRIGHT_DEG: f64 = 45.0;
const STEADY_RADPS: f64 = 1.5;
/// A firmware that flips between modes gives a search nothing new after this many.
const MOST_TRANSITIONS: usize = 20_000;

#[derive(Debug, Clone, Default)]
pub struct Transitions {
    list: Vec<Transition>,
    is_armed: bool,
    is_airborne: bool,
    is_sinking: bool,
}

impl Transitions {
    pub fn list(&self) -> &[Transition] {
        &self.list
    }

    pub fn armed(&mut self, now: Millis, armed: bool) {
        self.is_armed = armed;
        match armed {
            true => self.add(now, "armed", Phase::Takeoff),
            false => self.add(now, "disarmed", self.phase()),
        }
    }

    /// A change of mode, which counts while armed. `is_failsafe` is that the workload did not ask for it.
    pub fn mode(&mut self, now: Millis, mode: Option<&Mode>, is_failsafe: bool) {
        if !self.is_armed {
            return;
        }
        if is_failsafe {
            self.add(now, "failsafe", self.phase());
            if let Some(added) = self.list.last_mut().filter(|last| last.time == now) {
                added.failsafe_mode = Some(mode.map_or("unknown", |mode| &mode.name).to_owned());
            }
        }
        match mode {
            Some(Mode { role: Role::Return, .. }) => self.mark(now, "rtl", Stage::Returning),
            Some(Mode { role: Role::Land, .. }) => self.mark(now, "land", Stage::Landing),
            Some(mode) if self.list.last().is_none_or(|last| last.time != now) => {
                // It must be a name that a fault's spec can hold.
                let name: String =
                    mode.name.to_ascii_lowercase().chars().filter(char::is_ascii_alphanumeric).collect();
                self.add(now, &format!("mode_{name}"), self.phase());
            }
            _ => {}
        }
    }

    /// A mark of the workload. A return or a landing that has begun does not begin again.
    pub fn mark(&mut self, now: Millis, name: &str, stage: Stage) {
        let phase = match stage {
            Stage::Preparing => self.phase(),
            Stage::TakingOff => Phase::Takeoff,
            Stage::Sticks => Phase::Manual,
            Stage::Waypoints => Phase::Waypoint,
            Stage::Returning => Phase::Return,
            Stage::Landing => Phase::Land,
        };
        let mut of_this_phase = self.list.iter().rev().take_while(|other| other.phase == phase);
        if !(["rtl", "land"].contains(&name) && of_this_phase.any(|other| is_named(other, name))) {
            self.add(now, name, phase);
        }
    }

    /// `is_over_destination` tells whether a return could end here.
    #[inline]
    pub fn motion(&mut self, now: Millis, state: &State, is_over_destination: impl FnOnce() -> bool) {
        if self.is_airborne == state.on_ground {
            self.is_airborne = !state.on_ground;
            self.add(now, if self.is_airborne { "liftoff" } else { "touchdown" }, self.phase());
        }
        // It may still be sinking from the leg before the return, so only a start counts.
        let was_sinking = std::mem::replace(&mut self.is_sinking, state.velocity_ned_mps.z > DESCENT_MPS);
        if self.is_sinking
            && !was_sinking
            && self.phase() == Phase::Return
            && self.is_armed
            && is_under_control(state)
            && is_over_destination()
        {
            self.add(now, "land", Phase::Land);
        }
    }

    pub fn phase(&self) -> Phase {
        self.list.last().map_or(Phase::Preflight, |last| last.phase)
    }

    fn add(&mut self, time: Millis, name: &str, phase: Phase) {
        if self.list.len() < MOST_TRANSITIONS {
            let earlier = self.list.iter().filter(|other| is_named(other, name)).count();
            let name = if earlier == 0 { name.to_owned() } else { format!("{name}#{}", earlier + 1) };
            self.list.push(Transition { name, time, phase, failsafe_mode: None });
        }
    }
}

fn is_under_control(state: &State) -> bool {
    -(state.attitude * state.specific_force_body_mps2).z >= CARRIED_MPS2
        && state.tilt_deg() <= UPRIGHT_DEG
        && state.rates_body_radps.xy().norm() <= STEADY_RADPS
}

fn is_named(transition: &Transition, name: &str) -> bool {
    transition.name.split('#').next() == Some(name)
}

#[cfg(test)]
mod tests {
    use nalgebra::{UnitQuaternion, Vector3};

    use super::*;

    fn names_a_landing(is_over_destination: bool, change: impl FnOnce(&mut State)) -> bool {
        let mut state = State { specific_force_body_mps2: Vector3::new(0.0, 0.0, -8.0), ..State::default() };
        let mut transitions = Transitions::default();
        transitions.armed(Millis(0), true);
        transitions.mark(Millis(1), "rtl", Stage::Returning);
        transitions.motion(Millis(2), &state, || is_over_destination);
        state.velocity_ned_mps.z = 0.5;
        change(&mut state);
        transitions.motion(Millis(3), &state, || is_over_destination);
        transitions.list().iter().any(|transition| transition.name == "land")
    }

    #[test]
    fn only_a_controlled_descent_over_a_destination_is_a_landing() {
        assert!(names_a_landing(true, |_| {}));
        assert!(!names_a_landing(false, |_| {}));
        assert!(!names_a_landing(true, |state| state.specific_force_body_mps2.z = -2.0));
        assert!(!names_a_landing(true, |state| state.rates_body_radps.x = 3.0));
        assert!(!names_a_landing(true, |state| state.attitude =
            UnitQuaternion::from_euler_angles(0.85, 0.0, 0.0)));
    }
}
