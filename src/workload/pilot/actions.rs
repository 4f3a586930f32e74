//! Carries out the plan's actions, one after the other.

use std::sync::Arc;

use super::progress::Mission;
use super::tuning::Tuning;
use super::upload::Upload;
use super::{Attempt, Event, Pilot, Stage, Status};
use crate::mavlink::raw::{FencePoint, MissionSetCurrent, RallyPoint, command};
use crate::mode::Role;
use crate::time::Millis;
use crate::workload::dialect::Guidance;
use crate::workload::fence::{distance_m, ground};
use crate::workload::plan::{Action, Leg, LegKind, List, ListKind};
use crate::workload::step::{Command, Condition, NEAR_M};

/// For the first heartbeat and position.
const BOOT_TIMEOUT: Millis = Millis(40_000);
/// ArduCopter's estimator is ready about 40 s after power-on.
const ARMING_TIMEOUT: Millis = Millis(60_000);
/// Under the 10 s after which both firmwares disarm a vehicle that idles.
const COMMAND_TIMEOUT: Millis = Millis(8000);
/// A command's effect may come this long after its answer.
const AFTERMATH: Millis = Millis(500);
/// A vehicle that rests this long will not fly on towards a goal behind a fence.
const STANDSTILL: Millis = Millis(3000);
/// The old point messages have no answer, so they are paced.
const POINT_PAUSE: Millis = Millis(20);

// Numbers of MAV_RESULT.
const ACCEPTED: u8 = 0;
const IN_PROGRESS: u8 = 5;

impl Pilot {
    /// Goes on with the current action, and with those behind it that it clears the way for.
    pub(super) fn work(&mut self, out: &mut Vec<u8>) {
        if self.is_waiting() {
            return;
        }
        let plan = Arc::clone(&self.plan);
        while let Some((_, action)) = plan.actions.get(self.index) {
            if !self.perform(action, out) || self.status != Status::Running {
                return;
            }
            (self.index, self.attempt) = (self.index + 1, Attempt::new(self.now));
            self.transmitter.wanted = None;
        }
        self.status = Status::Finished;
    }

    /// Most of a mission is this wait. Seeing it early spares the plan's reference count, which
    /// all workers share.
    fn is_waiting(&self) -> bool {
        matches!(self.plan.actions.get(self.index), Some((_, Action::Until(condition))) if self.armed && !self.holds(condition))
    }

    /// Tells whether the action is done.
    fn perform(&mut self, action: &Action, out: &mut Vec<u8>) -> bool {
        let hands_over = match *action {
            Action::Mode(mode) => !self.plan.role(mode).obeys_sticks(),
            _ => matches!(action, Action::Takeoff { .. } | Action::GoTo { .. }),
        };
        if hands_over && !self.transmitter.are_at_rest(self.now) {
            self.attempt = Attempt::new(self.now);
            return false;
        }
        let has_link = match action {
            Action::Steer { .. } | Action::Sticks { .. } => self.intervention.links.has_transmitter,
            Action::Parameters(_) | Action::Upload(_) => self.has_station(),
            // The others wait when they have something to send.
            _ => true,
        };
        if self.is_held_up(has_link) {
            return false;
        }
        let (system, component) = self.link.target();
        match *action {
            Action::Connect => self.connect(out),
            Action::Parameters(ref values) => self.tune(values, out),
            Action::Upload(ref list) => self.upload(list, out),
            Action::FencePoint(point) => {
                if self.is_first_try() {
                    self.link.send(&FencePoint { system, component, ..point }, out);
                }
                self.elapsed() >= POINT_PAUSE
            }
            Action::RallyPoint(point) => {
                if self.is_first_try() {
                    self.link.send(&RallyPoint { system, component, ..point }, out);
                }
                self.elapsed() >= POINT_PAUSE
            }
            Action::Arm { mode } => self.arm(mode, out),
            Action::Disarm => self.ask_to_disarm(out),
            Action::Mode(mode) => self.ask_for_mode(mode, out),
            Action::Takeoff { height_m } => self.take_off(height_m, out),
            Action::GoTo { goal_ned_m, fenced } => self.go_to(goal_ned_m, fenced, out),
            Action::Steer { goal_ned_m, fenced } => self.steer(goal_ned_m, fenced),
            Action::Sticks { axes, time } => {
                if self.truth.on_ground && axes[2] > 0.0 && self.stage == Stage::Preparing {
                    self.stage = Stage::TakingOff;
                    self.mark("takeoff".into());
                } else if !self.truth.on_ground {
                    self.stage = Stage::Sticks;
                }
                (self.transmitter.on_sticks, self.transmitter.wanted, self.goal_ned_m) =
                    (true, Some(axes), None);
                self.elapsed() >= time
            }
            Action::Command(ref command) => self.send_command(command, out),
            Action::Wait(time) => self.elapsed() >= time,
            Action::Until(ref condition) => self.wait_until(condition),
            Action::Mark(ref name) => {
                self.mark(name.clone());
                true
            }
            Action::Finish => self.finish(out),
        }
    }

    /// ArduCopter talks while it boots, and then wipes a mission that it took meanwhile. It has a
    /// position only afterwards. Without one the pilot goes on, to hear why the firmware will not arm.
    fn connect(&mut self, out: &mut Vec<u8>) -> bool {
        let late = self.elapsed() >= BOOT_TIMEOUT;
        if self.link.is_up() && self.is_due() {
            self.link.ask_for_telemetry(&self.plan, out);
        }
        if late && !self.link.is_up() {
            self.status = Status::Refused("sent no MAVLink heartbeat".into());
        }
        late || self.link.is_up() && self.link.estimate.is_some()
    }

    fn tune(&mut self, values: &[(String, f64)], out: &mut Vec<u8>) -> bool {
        let bytewise = self.plan.dialect.bytewise_integers;
        let tuning = self.attempt.tuning.get_or_insert_with(|| Tuning::new(values.len(), bytewise));
        let Some(notes) = tuning.tick(self.now, values, &mut self.link, out) else { return false };
        notes.into_iter().for_each(|note| self.emit(Event::Note(note)));
        true
    }

    fn upload(&mut self, list: &List, out: &mut Vec<u8>) -> bool {
        let upload = self.attempt.upload.get_or_insert_with(|| Upload::new(list));
        upload.tick(self.now, list, &mut self.link, out);
        let Some(Upload { result: Some(result), kept, notes, .. }) =
            self.attempt.upload.take_if(|upload| upload.result.is_some())
        else {
            return false;
        };
        notes.into_iter().for_each(|note| self.emit(Event::Note(note)));
        match (result, list.kind) {
            (Ok(()), ListKind::Mission) => {
                let mission = Mission {
                    action: self.index,
                    kept: kept.into(),
                    running: false,
                    current: None,
                    done: false,
                };
                // The firmware would go on from the item at which it left the mission before.
                if self.mission.replace(mission).is_some() {
                    let (system, component) = self.link.target();
                    self.link.send(&MissionSetCurrent { sequence: 0, system, component }, out);
                }
            }
            (Ok(()), _) => {}
            (Err(why), ListKind::Rally) => {
                self.emit(Event::Note(format!("The firmware flies without the rally points: {why}.")));
            }
            (Err(why), _) => self.fail(Some(&why), out),
        }
        true
    }

    fn arm(&mut self, mode: Option<u32>, out: &mut Vec<u8>) -> bool {
        if !self.armed && self.is_due() {
            match mode.filter(|mode| self.mode != Some(*mode)) {
                Some(mode) => self.link.set_mode(&self.plan, mode, out),
                None => self.link.command(command::ARM_DISARM, &[1.0], out),
            }
            self.time_out_after(ARMING_TIMEOUT, out);
        }
        self.armed
    }

    fn ask_to_disarm(&mut self, out: &mut Vec<u8>) -> bool {
        if self.armed && self.is_due() {
            self.link.command(command::ARM_DISARM, &[0.0], out);
            self.time_out_after(COMMAND_TIMEOUT, out);
        }
        !self.armed
    }

    fn ask_for_mode(&mut self, mode: u32, out: &mut Vec<u8>) -> bool {
        let role = self.plan.role(mode);
        // A mission that has landed the vehicle meanwhile leaves nothing to return or land.
        if self.mode == Some(mode) || !self.armed {
            return true;
        }
        self.transmitter.on_sticks |= role.obeys_sticks() && role != Role::Other;
        if self.is_due() {
            self.wanted = Some(mode);
            if role == Role::Mission && self.plan.dialect.needs_mission_start {
                self.link.command(command::MISSION_START, &[], out);
            } else if self.attempt.tries > 1 || !role.obeys_sticks() {
                // A stick mode is asked for late, once the firmware has seen sticks.
                self.link.set_mode(&self.plan, mode, out);
            }
            self.time_out_after(COMMAND_TIMEOUT, out);
        }
        false
    }

    fn take_off(&mut self, height_m: f64, out: &mut Vec<u8>) -> bool {
        if !self.attempt.acknowledged {
            if self.attempt.answer != Some(ACCEPTED) && self.truth.on_ground {
                if self.is_due() {
                    self.expect_guidance(Role::Takeoff);
                    self.attempt.command = Some(command::TAKEOFF);
                    self.link.take_off(&self.plan, height_m, out);
                    self.time_out_after(COMMAND_TIMEOUT, out);
                }
                return false;
            }
            self.attempt.acknowledged = true;
            let [north, east, _] = self.truth.position_ned_m;
            // After a failsafe has ended: no firmware takes a takeoff in the air.
            if self.attempt.answer != Some(ACCEPTED) && self.attempt.tries == 0 {
                self.expect_guidance(Role::Hold);
                self.link.go_to(&self.plan, [north, east, -height_m], out);
            }
            self.begin(Leg { kind: LegKind::Takeoff, goal_ned_m: [north, east, -height_m] });
        }
        let highest_m = -self.truth.position_ned_m[2].min(self.believed_ned_m()[2]);
        let climbed = !self.truth.on_ground && highest_m >= height_m - (0.2 * height_m).min(NEAR_M / 2.0);
        if climbed {
            self.arrive(LegKind::Takeoff, Stage::Waypoints);
        }
        climbed
    }

    /// Where a takeoff or a go-to chooses its own mode, that mode is asked for.
    fn expect_guidance(&mut self, role: Role) {
        if self.plan.dialect.guidance == Guidance::Reposition {
            self.wanted = self.plan.mode_for(role).filter(|mode| self.mode != Some(*mode));
        }
    }

    fn go_to(&mut self, goal_ned_m: [f64; 3], fenced: bool, out: &mut Vec<u8>) -> bool {
        // Once only: ArduCopter starts its path anew on every target.
        if self.is_first_try() {
            self.expect_guidance(Role::Hold);
            self.link.go_to(&self.plan, goal_ned_m, out);
            (self.stage, self.goal_ned_m) = (Stage::Waypoints, (!fenced).then_some(goal_ned_m));
        }
        // A firmware that believes it is there will go no further. The monitor judges its error.
        let there = [self.truth.position_ned_m, self.believed_ned_m()].into_iter().any(|position| {
            distance_m(ground(position), ground(goal_ned_m)) < NEAR_M / 2.0
                && (position[2] - goal_ned_m[2]).abs() < NEAR_M / 2.0
        });
        let done = there || fenced && self.has_come_to_rest();
        if done {
            self.arrive(LegKind::Waypoint, Stage::Waypoints);
        }
        done
    }

    fn has_come_to_rest(&mut self) -> bool {
        if self.truth.on_ground || self.truth.speed_mps() > 0.5 {
            self.attempt.last_moved = self.now;
        }
        self.now - self.attempt.last_moved >= STANDSTILL
    }

    fn steer(&mut self, goal_ned_m: [f64; 3], fenced: bool) -> bool {
        if std::mem::replace(&mut self.attempt.tries, 1) == 0 {
            if self.truth.on_ground {
                self.begin(Leg { kind: LegKind::Takeoff, goal_ned_m });
            } else if self.stage != Stage::TakingOff {
                self.stage = Stage::Sticks;
            }
            (self.transmitter.on_sticks, self.goal_ned_m) = (true, (!fenced).then_some(goal_ned_m));
        }
        let heading_rad =
            self.link.estimate.and_then(|estimate| estimate.heading_deg).unwrap_or(0.0).to_radians();
        let there =
            self.transmitter.steer(goal_ned_m, &self.truth, heading_rad) || fenced && self.has_come_to_rest();
        if there {
            let kind = if self.stage == Stage::TakingOff { LegKind::Takeoff } else { LegKind::Waypoint };
            self.arrive(kind, Stage::Sticks);
        }
        there
    }

    /// A command that fails is noted, and the workload goes on.
    fn send_command(&mut self, sent: &Command, out: &mut Vec<u8>) -> bool {
        // Once only: the link loses nothing, and a repeat may act twice.
        if self.is_first_try() {
            self.attempt.command = Some(sent.id);
            match sent.frame {
                Some(frame) => self.link.command_at(sent.id, frame, sent.values(), out),
                None => self.link.command(sent.id, &sent.values(), out),
            }
        }
        self.free_hand_until = self.now + AFTERMATH;
        let problem = match self.attempt.answer {
            Some(ACCEPTED | IN_PROGRESS) => {
                let moves = sent.id <= command::LAST_NAVIGATION || sent.id == command::REPOSITION;
                if moves && !matches!(self.stage, Stage::Returning | Stage::Landing) {
                    (self.goal_ned_m, self.stage) = (None, Stage::Waypoints);
                }
                return true;
            }
            Some(result) => format!("refused command {} with MAV_RESULT {result}", sent.id),
            None if self.elapsed() >= STANDSTILL => format!("did not answer command {}", sent.id),
            None => return false,
        };
        self.emit(Event::Note(format!("Step {}: the firmware {problem}.", self.plan.actions[self.index].0)));
        true
    }

    fn wait_until(&mut self, condition: &Condition) -> bool {
        let holds = self.holds(condition);
        // What the flight did not bring will not come after the landing.
        if !holds && self.has_flown && !self.armed && !matches!(condition, Condition::Message(_)) {
            self.emit(Event::Note(format!("The flight ended during {}.", self.doing())));
            self.give_up();
        }
        holds
    }

    fn holds(&self, condition: &Condition) -> bool {
        let height_m = -self.truth.position_ned_m[2];
        // A barometer is a few percent off, so a vehicle may hold a height without truly being there.
        let is_near = |wanted: [Option<f64>; 3]| {
            [self.truth.position_ned_m, self.believed_ned_m()].into_iter().any(|position| {
                distance_m(std::array::from_fn(|axis| wanted[axis].unwrap_or(position[axis])), position)
                    <= NEAR_M
            })
        };
        match *condition {
            Condition::Height(wanted_m) => is_near([None, None, Some(-wanted_m)]),
            Condition::Near(point) => {
                is_near([point.north_m, point.east_m, point.height_m.map(|height| -height)])
            }
            Condition::Above(wanted_m) => height_m >= wanted_m,
            Condition::Below(wanted_m) => height_m <= wanted_m || self.truth.on_ground,
            Condition::Waypoint(number) => self.waypoints >= number,
            Condition::Message(_) => self.attempt.acknowledged,
            Condition::MissionDone => self.mission.as_ref().is_some_and(|mission| mission.done),
            Condition::Landed => self.truth.on_ground && (self.has_flown || !self.armed),
            Condition::Disarmed => !self.armed,
        }
    }

    fn finish(&mut self, out: &mut Vec<u8>) -> bool {
        let under_way = self.mission.as_ref().is_some_and(|mission| mission.running)
            || matches!(self.stage, Stage::Returning | Stage::Landing)
            || self.free_hand_until > self.now;
        if !self.armed || under_way {
            self.attempt = Attempt::new(self.now);
            return !self.armed;
        }
        if self.truth.on_ground {
            return self.ask_to_disarm(out);
        }
        if self.attempt.tries == 0 {
            self.emit(Event::Note("The workload ends in the air, so a landing was added.".into()));
        }
        if let Some(mode) = self.plan.mode_for(Role::Land) {
            self.ask_for_mode(mode, out);
        } else {
            self.fail(Some("it has no mode that lands"), out);
        }
        false
    }
}
