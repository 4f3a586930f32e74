//! What happens to the pilot from outside the workload: the links fail, and the operator steps in.

use super::{Event, Pilot};
use crate::mode::Role;
use crate::time::Millis;

/// A firmware that has not taken the operator's mode by then has refused it.
const ANSWER: Millis = Millis(3000);

/// The state of the two links, as the pilot notices it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Links {
    pub has_transmitter: bool,
    /// How late the ground station's messages arrive. `None` is never.
    pub station_delay: Option<Millis>,
}

impl Default for Links {
    fn default() -> Self {
        Self { has_transmitter: true, station_delay: Some(Millis(0)) }
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Intervention {
    pub links: Links,
    /// The workload is held up by a link now.
    pub is_waiting: bool,
    /// The time that links and interruptions have cost it in all.
    pub waited: Millis,
    pub overruled_since: Millis,
    /// The mode that the operator will ask for as soon as the sticks are let go.
    pub pending: Option<u32>,
    /// The mode that the operator has asked for, and until when it may come.
    pub asked: Option<(u32, Millis)>,
    /// The operator's last mode that the firmware took. PX4 goes back to it when a failsafe ends.
    chosen: Option<u32>,
    /// The vehicle is in that mode.
    pub has_taken_over: bool,
    pub switch: u8,
    /// Where the operator has left the throttle, from -1 to 1.
    pub throttle: Option<f64>,
}

impl Intervention {
    pub fn has_asked_for(&self, now: Millis, mode: u32) -> bool {
        self.asked.is_some_and(|(asked, until)| asked == mode && now <= until)
    }

    /// The workload keeps its hands off meanwhile.
    pub fn is_changing_mode(&self, now: Millis) -> bool {
        self.pending.is_some() || self.asked.is_some_and(|(_, until)| now <= until)
    }
}

impl Pilot {
    pub fn set_links(&mut self, links: Links) {
        self.intervention.links = links;
    }

    /// Whether the workload cannot go on because a link that it needs is down.
    pub fn is_waiting_for_link(&self) -> bool {
        self.intervention.is_waiting
    }

    pub fn time_lost(&self) -> Millis {
        self.intervention.waited
    }

    /// Whether the vehicle is in a mode that the operator chose outside the workload.
    pub fn has_taken_over(&self) -> bool {
        self.intervention.has_taken_over
    }

    /// `share` is from 0 at the bottom to 1, and `None` lets the stick go.
    pub fn leave_throttle_at(&mut self, share: Option<f64>) {
        self.intervention.throttle = share.map(|share| 2.0 * share - 1.0);
    }

    /// Goes back to the mode that the workload had brought about.
    pub fn resume(&mut self) {
        self.intervention.pending = self.asked.filter(|_| self.overruled);
    }

    pub fn change_mode_by_hand(&mut self, mode: u32) {
        self.intervention.pending = Some(mode);
    }

    /// By the switch if the mode is on it, or else by the ground station. A firmware would take sticks that
    /// still move for the pilot's overruling it.
    pub(super) fn ask_for_pending_mode(&mut self, out: &mut Vec<u8>) {
        let Some(mode) = self.intervention.pending else { return };
        if !self.plan.role(mode).obeys_sticks() && !self.transmitter.are_at_rest(self.now) {
            return;
        }
        self.intervention.pending = None;
        let Intervention { links, switch, .. } = self.intervention;
        let position =
            self.plan.switch_position(mode).filter(|position| *position != switch && links.has_transmitter);
        match (position, links.station_delay) {
            (Some(position), _) => {
                (self.intervention.switch, self.link.commands) = (position, self.link.commands + 1)
            }
            (None, Some(_)) => self.link.set_mode(&self.plan, mode, out),
            (None, None) => {
                let name = self.plan.mode(mode).map_or("", |mode| &mode.name);
                return self.emit(Event::Note(format!(
                    "The operator had no link by which to ask for the mode {name}."
                )));
            }
        }
        self.intervention.asked = Some((mode, self.now + ANSWER + links.station_delay.unwrap_or_default()));
    }

    /// Notes a change of mode, and whether it is the one that the operator asked for.
    pub(super) fn note_who_chose(&mut self, now: Millis, mode: u32, is_workloads: bool) {
        let intervention = &mut self.intervention;
        if is_workloads {
            intervention.chosen = None;
        } else if intervention.has_asked_for(now, mode) {
            intervention.chosen = Some(mode);
        }
        intervention.asked.take_if(|(asked, _)| *asked == mode);
        intervention.has_taken_over = intervention.chosen == Some(mode);
    }

    /// Whether the operator has a part of the steering, and does not steer: in a mode that holds no
    /// position, or with the throttle off its centre in one that obeys it.
    pub fn is_not_steering(&self) -> bool {
        let role = self.mode.map_or(Role::Other, |mode| self.plan.role(mode));
        let holds_no_position = matches!(role, Role::Manual | Role::Altitude | Role::Other);
        let is_off_centre = self.intervention.throttle.is_some_and(|throttle| throttle.abs() > 0.05);
        self.has_taken_over() && holds_no_position || is_off_centre && role.obeys_sticks()
    }

    /// Whether the mode obeys sticks that are gone, and the firmware is set not to mind.
    pub fn is_flown_without_sticks(&self) -> bool {
        !self.intervention.links.has_transmitter
            && self.mode.is_some_and(|mode| self.plan.role(mode).obeys_sticks())
            && self.plan.settings().get(&self.plan.dialect.transmitter_failsafe) == Some(0.0)
    }

    /// Whether the current action must wait for a link. Its time-out does not run meanwhile.
    pub(super) fn is_held_up(&mut self, has_link: bool) -> bool {
        if !has_link {
            (self.intervention.is_waiting, self.attempt.started) = (true, self.now);
        }
        !has_link
    }

    pub(super) fn has_station(&self) -> bool {
        self.intervention.links.station_delay.is_some()
    }
}
