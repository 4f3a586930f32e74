//! Follows the firmware through modes and mission items: names the transitions, and tells the
//! modes that the workload brought about from those of the firmware's own choosing.

use std::sync::Arc;

use super::{Event, Pilot, Stage};
use crate::mavlink::raw::command;
use crate::mode::{Report, Role};
use crate::time::Millis;
use crate::workload::Plan;
use crate::workload::fence::distance_m;
use crate::workload::plan::{Action, Entry, Leg, LegKind};
use crate::workload::step::Condition;

/// Within this of its goal, a leg can have ended by itself, or this far outside a wider acceptance radius.
const LEG_END_M: f64 = 5.0;
const PAST_ACCEPTANCE_M: f64 = 3.0;

/// The mission that the firmware holds.
#[derive(Debug, Clone)]
pub struct Mission {
    /// The index of its upload among the plan's actions.
    pub action: usize,
    /// For each sequence number, the index of its entry. Shared, so that snapshots stay small.
    pub kept: Arc<[u16]>,
    pub running: bool,
    pub current: Option<u16>,
    pub done: bool,
}

impl Mission {
    fn entry<'a>(&self, plan: &'a Plan, sequence: u16) -> Option<&'a Entry> {
        let Action::Upload(list) = &plan.actions[self.action].1 else { return None };
        list.entries.get(usize::from(*self.kept.get(usize::from(sequence))?))
    }

    fn leg(&self, plan: &Plan, sequence: u16) -> Option<Leg> {
        self.entry(plan, sequence)?.leg
    }

    fn current_leg(&self, plan: &Plan) -> Option<Leg> {
        self.leg(plan, self.current?)
    }

    fn next_leg(&self, plan: &Plan) -> Option<(u16, Leg)> {
        let first = self.current.map_or(0, |current| current + 1);
        (first..self.kept.len() as u16).find_map(|sequence| Some((sequence, self.leg(plan, sequence)?)))
    }
}

impl Pilot {
    /// Takes an exact event from libhinj, before [`Pilot::step`] of the same millisecond.
    pub fn report(&mut self, now: Millis, report: Report) {
        self.wake = now;
        match report {
            Report::Mode(mode) => self.change_mode(now, mode),
            Report::Armed(armed) if armed == self.armed => {}
            Report::Armed(true) => {
                (self.armed, self.asked, self.takeoff_accepted) = (true, self.mode, false);
                (self.stage, self.has_flown) = (Stage::Preparing, false);
                self.armed_at_ned_m = self.truth.position_ned_m;
            }
            Report::Armed(false) => self.disarm(now),
            // The items that a failsafe flies are no part of the workload.
            Report::MissionItem(_) if self.overruled => {}
            Report::MissionItem(sequence) => self.start_item(sequence as u16),
        }
    }

    /// Whether the workload brought this mode about. If not, it is a failsafe.
    pub fn asked_for(&self, mode: u32) -> bool {
        if !self.armed || self.asked == Some(mode) || self.wanted == Some(mode) || self.commanding() {
            return true;
        }
        let running = self.mission.as_ref().filter(|mission| mission.running);
        let current = running.and_then(|mission| mission.current_leg(&self.plan));
        let next = running.and_then(|mission| mission.next_leg(&self.plan));
        let acceptance_m = self.plan.navigation().acceptance_m.max(self.plan.outline().acceptance_m);
        let end_m = LEG_END_M.max(acceptance_m + PAST_ACCEPTANCE_M);
        let arrived = current.is_some_and(|leg| distance_m(leg.goal_ned_m, self.believed_ned_m()) < end_m);
        let returning = current.is_some_and(|leg| leg.kind == LegKind::Return)
            || arrived && next.is_some_and(|(_, leg)| leg.kind == LegKind::Return);
        let mission_ends = returning
            || arrived && next.is_none()
            || self.mission.as_ref().is_some_and(|mission| mission.done);

        // PX4 holds after a takeoff and after a mission, and flies a return item in its return mode.
        match (self.asked_role(), self.plan.role(mode)) {
            _ if self.has_landed() => !self.overruled,
            (_, Role::Return) => returning && !self.plan.dialect.returns_in_mission_mode,
            (Role::Takeoff, Role::Hold) => true,
            (Role::Mission, Role::Hold) => mission_ends,
            _ => false,
        }
    }

    fn has_landed(&self) -> bool {
        self.armed && self.truth.on_ground && matches!(self.stage, Stage::Returning | Stage::Landing)
    }

    /// Whether the mission has a takeoff after the landing that it is at.
    pub(super) fn takes_off_again(&self) -> bool {
        self.next_takeoff().is_some()
    }

    fn next_takeoff(&self) -> Option<&Entry> {
        let mission = self.mission.as_ref().filter(|mission| mission.running)?;
        let (sequence, _) = mission.next_leg(&self.plan).filter(|(_, leg)| leg.kind == LegKind::Takeoff)?;
        mission.entry(&self.plan, sequence)
    }

    fn asked_role(&self) -> Role {
        self.asked.map_or(Role::Other, |mode| self.plan.role(mode))
    }

    /// A user's command may change the mode, or disarm, in any way.
    fn commanding(&self) -> bool {
        self.free_hand_until > self.now
    }

    fn change_mode(&mut self, now: Millis, mode: u32) {
        self.now = now;
        if self.mode.replace(mode) == Some(mode) {
            return;
        }
        // On the ground any mode passes for the firmware's way of ending a landing, but not the operator's.
        let is_operators = self.intervention.has_asked_for(now, mode);
        let is_by_hand = self.has_landed() && is_operators && self.asked != Some(mode);
        let is_asked = self.asked_for(mode) && !is_by_hand;
        self.note_who_chose(now, mode, is_asked);
        let was_overruled = std::mem::replace(&mut self.overruled, !is_asked);
        if !was_overruled {
            self.intervention.overruled_since = now;
        }
        if !is_asked || self.has_landed() && self.wanted != Some(mode) && !is_operators {
            // Whatever mode a firmware falls back to on the ground, the landing stands.
            self.overruled |= was_overruled;
        } else if was_overruled && self.asked == Some(mode) {
            // The failsafe has ended, and has forgotten what the current step asked for.
            self.attempt = super::Attempt::new(now);
            // The way back from where it has led may take as long again.
            let lost = now - self.intervention.overruled_since;
            self.intervention.waited = self.intervention.waited + lost + lost;
        } else if self.armed {
            self.enter(mode);
        }
    }

    /// Takes up a mode that the workload brought about.
    pub(super) fn enter(&mut self, mode: u32) {
        let role = self.plan.role(mode);
        let by_mission = self.wanted != Some(mode) && !self.commanding();
        (self.asked, self.wanted) = (Some(mode), None);
        let Some(mission) = self.mission.as_mut().filter(|mission| mission.running || role == Role::Mission)
        else {
            return self.take_up(role);
        };
        let next = mission.next_leg(&self.plan);
        match role {
            Role::Mission => {
                mission.running = !mission.done;
                match (mission.current_leg(&self.plan), next) {
                    (Some(leg), _) => self.pursue(leg),
                    (None, Some((first, _))) => self.start_item(first),
                    (None, None) => {}
                }
            }
            Role::Return if by_mission => {
                if let Some((sequence, _)) = next.filter(|_| self.stage != Stage::Returning) {
                    self.start_item(sequence);
                }
            }
            Role::Hold if by_mission => {
                if self.stage != Stage::Returning && next.is_none() {
                    self.end_mission();
                }
            }
            _ => {
                mission.running = false;
                self.take_up(role);
            }
        }
    }

    fn take_up(&mut self, role: Role) {
        match role {
            Role::Return => self.begin(Leg { kind: LegKind::Return, goal_ned_m: [0.0; 3] }),
            Role::Land => {
                self.begin(Leg { kind: LegKind::Land, goal_ned_m: [0.0; 3] });
                self.goal_ned_m = None;
            }
            // These are the modes of a takeoff or a go-to, which set their own goal.
            Role::Takeoff | Role::Hold | Role::Guided if self.is_guiding() => {}
            Role::Hold if self.truth.on_ground => {}
            _ => self.goal_ned_m = None,
        }
    }

    fn is_guiding(&self) -> bool {
        matches!(self.plan.actions.get(self.index), Some((_, Action::Takeoff { .. } | Action::GoTo { .. })))
    }

    fn start_item(&mut self, sequence: u16) {
        // ArduCopter 3.6 starts the first item before it has finished changing mode.
        let starting = self.wanted.is_some_and(|mode| self.plan.role(mode) == Role::Mission);
        let Some(mission) = self.mission.as_mut().filter(|mission| mission.running || starting) else {
            return;
        };
        let Some(leg) = mission.leg(&self.plan, sequence) else { return };
        let finished = mission.current_leg(&self.plan);
        if mission.current.replace(sequence) != Some(sequence) {
            if let Some(finished) = finished {
                self.arrive(finished.kind, stage_of(leg.kind));
            }
            self.begin(leg);
        }
    }

    /// Nothing starts after the last item, so only the firmware's message tells that it was reached.
    pub(super) fn reach_item(&mut self, sequence: u16) {
        let Some(mission) = self.mission.as_ref().filter(|mission| mission.running) else { return };
        let in_air = mission.current_leg(&self.plan).is_some_and(|leg| !leg.kind.lands());
        let mut later = (sequence..=u16::MAX).skip(1).map_while(|later| mission.entry(&self.plan, later));
        let goes_on = later.any(Entry::leads_on);
        if mission.current == Some(sequence) && in_air && !goes_on {
            self.end_mission();
        }
    }

    pub(super) fn end_mission(&mut self) {
        let Some(mission) = &mut self.mission else { return };
        let last = mission.current_leg(&self.plan);
        (mission.running, mission.done, mission.current) = (false, true, None);
        if let Some(leg) = last {
            self.arrive(leg.kind, Stage::Waypoints);
        }
    }

    /// Starts a leg, and marks its start if that is a transition.
    pub(super) fn begin(&mut self, leg: Leg) {
        let was = self.stage;
        self.pursue(leg);
        match leg.kind {
            _ if was == self.stage => {}
            LegKind::Takeoff => self.mark("takeoff".into()),
            LegKind::Return => self.mark("rtl".into()),
            LegKind::Land => self.mark("land".into()),
            LegKind::Waypoint => {}
        }
    }

    fn pursue(&mut self, leg: Leg) {
        self.stage = stage_of(leg.kind);
        self.takeoff_accepted |= leg.kind == LegKind::Takeoff;
        // A return may end at a rally point.
        let promised = leg.kind != LegKind::Return && !self.may_leave_mission_leg();
        self.goal_ned_m = promised.then_some(leg.goal_ned_m);
    }

    /// Whether the current item circles its point, or a step may break in before the mission ends.
    fn may_leave_mission_leg(&self) -> bool {
        let Some(mission) = self.mission.as_ref().filter(|mission| mission.current.is_some()) else {
            return false;
        };
        let circles = mission.current.and_then(|sequence| mission.entry(&self.plan, sequence));
        let breaks_in = self.plan.actions.iter().skip(self.index).find_map(|(_, action)| match action {
            Action::Until(Condition::MissionDone | Condition::Landed | Condition::Disarmed) => Some(false),
            Action::Mode(mode) if self.plan.role(*mode) == Role::Mission => None,
            Action::Mode(_) | Action::GoTo { .. } | Action::Command(_) | Action::Upload(_) => Some(true),
            _ => None,
        });
        self.asked_or_wanted(Role::Mission)
            && (breaks_in == Some(true)
                || circles.is_some_and(|entry| entry.item.command == command::LOITER_TURNS))
    }

    fn asked_or_wanted(&self, role: Role) -> bool {
        self.wanted.or(self.asked).is_some_and(|mode| self.plan.role(mode) == role)
    }

    /// Marks the end of a leg, after which the flight is in `stage`.
    pub(super) fn arrive(&mut self, kind: LegKind, stage: Stage) {
        let name = match kind {
            LegKind::Takeoff => "climbed".into(),
            LegKind::Waypoint => {
                self.waypoints += 1;
                format!("wp{}", self.waypoints)
            }
            LegKind::Return | LegKind::Land => return,
        };
        self.emit(Event::Mark { name, stage });
        if matches!(stage, Stage::Sticks | Stage::Waypoints) {
            self.stage = stage;
        }
    }

    pub(super) fn mark(&mut self, name: String) {
        self.emit(Event::Mark { name, stage: self.stage });
    }

    fn disarm(&mut self, now: Millis) {
        self.now = now;
        let action = self.plan.actions.get(self.index).map(|(_, action)| action);
        let expected = matches!(self.stage, Stage::Returning | Stage::Landing)
            || matches!(action, Some(Action::Disarm | Action::Finish))
            || self.commanding();
        if self.overruled || !expected {
            self.give_up();
        } else if self.mission.as_ref().is_some_and(|mission| mission.running) {
            if let Some(Entry { label, .. }) = self.next_takeoff() {
                self.emit(Event::Note(format!(
                    "The firmware disarmed after its landing, before the takeoff of {label}."
                )));
            }
            self.end_mission();
        }
        // A firmware may start its mission again as it disarms, which is no part of the flight.
        if let Some(mission) = &mut self.mission {
            mission.running = false;
        }
        (self.armed, self.overruled, self.wanted, self.goal_ned_m) = (false, false, None, None);
        self.transmitter = super::Transmitter::default();
    }
}

fn stage_of(kind: LegKind) -> Stage {
    match kind {
        LegKind::Takeoff => Stage::TakingOff,
        LegKind::Waypoint => Stage::Waypoints,
        LegKind::Return => Stage::Returning,
        LegKind::Land => Stage::Landing,
    }
}
