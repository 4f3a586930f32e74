//! Ends the workload's return or landing where the firmware is set to leave that to its operator.

use super::{Event, Pilot, Stage};
use crate::mavlink::raw::command;
use crate::mode::Role;
use crate::time::Millis;
use crate::workload::fence::{distance_m, ground};

/// Over a place is within this of it, or within the radius at which the firmware takes it as reached.
const OVER_M: f64 = 10.0;
/// About the error of a barometer.
const HEIGHT_ERROR_M: f64 = 5.0;
/// How long the operator watches the vehicle rest, beyond the pauses that it is set to make.
const WATCH_S: f64 = 10.0;

/// Since when the vehicle has waited for its operator, and within a metre of which height.
#[derive(Debug, Clone, Copy)]
pub struct Rest {
    since: Millis,
    height_m: f64,
}

impl Pilot {
    /// Whether the firmware believes that it is over a place where a return may end.
    pub fn is_over_destination(&self) -> bool {
        let (outline, here) = (self.plan.outline(), ground(self.believed_ned_m()));
        let landings = outline.landing_sequence_ned_m.iter().filter(|point| point[2] >= 0.0);
        let mut places =
            [&[0.0; 3], &self.armed_at_ned_m].into_iter().chain(&outline.rally_ned_m).chain(landings);
        places
            .any(|place| distance_m(ground(*place), here) <= OVER_M.max(self.plan.navigation().acceptance_m))
    }

    pub(super) fn act_as_operator(&mut self, out: &mut Vec<u8>) {
        if !self.armed || !matches!(self.stage, Stage::Returning | Stage::Landing) {
            self.rest = None;
            return;
        }
        let (navigation, height_m) = (self.plan.navigation(), -self.believed_ned_m()[2]);
        let (waits, pause_s) = if self.truth.on_ground {
            (navigation.stays_armed && !self.takes_off_again(), 0.0)
        } else {
            let hover_m =
                navigation.hover_over_m(self.plan.outline()).filter(|_| self.stage == Stage::Returning);
            let is_down = hover_m.is_some_and(|hover_m| height_m <= hover_m + HEIGHT_ERROR_M);
            (is_down && self.is_over_destination(), navigation.stay_before_landing_s())
        };
        let steady = self.rest.filter(|rest| (rest.height_m - height_m).abs() < 1.0);
        self.rest = waits.then(|| steady.unwrap_or(Rest { since: self.now, height_m }));
        let now = self.now;
        if self.rest.take_if(|rest| (now - rest.since).seconds() >= pause_s + WATCH_S).is_none() {
            return;
        }
        if self.truth.on_ground {
            self.emit(Event::Note(
                "The firmware is set to stay armed after landing, so the pilot disarmed it.".into(),
            ));
            self.link.command(command::ARM_DISARM, &[0.0], out);
        } else if let Some(mode) = self.plan.mode_for(Role::Land) {
            self.emit(Event::Note("The return is set to end in the air, so a landing was added.".into()));
            self.end_mission();
            self.wanted = Some(mode);
            self.link.set_mode(&self.plan, mode, out);
        }
    }
}
