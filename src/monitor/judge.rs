//! One flight under the rules: which of them apply now, and when the flight is over.

use std::sync::Arc;

use nalgebra::Vector3;

use super::goal::Goal;
use super::ground::Ground;
use super::hold::Hold;
use super::homing::Homing;
use super::landing::Landing;
use super::moment::{Course, Moment};
use super::path::Follower;
use super::tally::{Dwell, Rule, Tally};
use super::{Observation, Rules, TRACE_PERIOD, Verdict, Violation, bounds, collision};
use crate::mode::Role;
use crate::physics::State;
use crate::time::Millis;

/// An impact this soon after an alarm makes the flight a crash.
const AFTER_ALARM: Millis = Millis(10_000);
/// A vehicle that disarms without having come this high has called its takeoff off.
const HOP_M: f64 = 2.0;
/// What a safe mode may take beyond the workload's time limit. Its invariants keep it moving.
const SAFE_MODE_TIME: Millis = Millis(600_000);
/// Slower than this on the ground, a disarmed vehicle can no longer overturn.
const STOPPED: f64 = 0.1;

const TIME: Rule = Rule {
    name: "time-limit",
    verdict: Verdict::NoProgress,
    unit: "s",
    usual: 0.0,
    what: |time| format!("had not finished its workload after {time:.0} s"),
};
const WORKLOAD: Rule = Rule { name: "workload", ..TIME };

/// The monitor's account of a flight.
#[derive(Debug, Clone, PartialEq)]
pub struct Judgement {
    pub violation: Option<Violation>,
    /// How a safe flight ended; empty otherwise.
    pub ending: String,
    /// The least room that any rule had left: above 0 and up to 1 if safe, else 0.
    pub margin: f64,
}

/// What the vehicle is held to, by its mode.
#[derive(Debug, Clone)]
enum Duty {
    Workload,
    Land(Landing),
    Return(Homing),
    Hold(Hold),
}

#[derive(Debug, Clone)]
pub struct Monitor {
    rules: Arc<Rules>,
    tally: Tally,
    over: bool,
    ending: String,
    duty: Duty,
    /// The mode that `duty` is for, unless that is the workload.
    duty_mode: Option<u32>,
    /// The last safe mode that the firmware chose in flight, unless it has resumed the workload.
    failsafe: Option<u32>,
    last_mode: u32,
    was_live: bool,
    highest_m: f64,
    last_velocity_ned_mps: Vector3<f64>,
    ground: Ground,
    goal: Goal,
    follower: Follower,
    paper_dwell: Dwell,
}

impl Monitor {
    pub fn new(rules: Arc<Rules>) -> Self {
        Self {
            rules,
            tally: Tally::new(),
            over: false,
            ending: String::new(),
            duty: Duty::Workload,
            duty_mode: None,
            failsafe: None,
            last_mode: 0,
            was_live: false,
            highest_m: 0.0,
            last_velocity_ned_mps: Vector3::zeros(),
            ground: Ground::default(),
            goal: Goal::default(),
            follower: Follower::default(),
            paper_dwell: Dwell::default(),
        }
    }

    /// Call it after every step. Contact is judged in each, all else ten times a second.
    #[inline]
    pub fn observe(&mut self, observation: &Observation) {
        if observation.state.contact.is_some() {
            self.touch(observation.now, observation.state);
        }
        let Observation { mode, armed, pilot, .. } = *observation;
        if std::mem::replace(&mut self.last_mode, mode) != mode && armed && !pilot.asked_for(mode) {
            self.note_own_mode(mode);
        }
        if observation.now.0.is_multiple_of(TRACE_PERIOD.0) {
            self.judge(&observation.into());
        }
    }

    /// The firmware has trapped or hung, which outranks any alarm. `what` follows "the firmware".
    pub fn firmware_stopped(&mut self, now: Millis, verdict: Verdict, what: String) {
        if !self.over {
            let (rule, unit) = (verdict.name().into(), "stops".into());
            self.tally.violation =
                Some(Violation { verdict, rule, time: now, value: 1.0, limit: 0.0, unit, what });
            self.over = true;
        }
    }

    pub fn is_over(&self) -> bool {
        self.over
    }

    pub fn judgement(&self) -> Judgement {
        let violation = self.tally.violation.clone();
        let margin = if violation.is_some() { 0.0 } else { self.tally.margin };
        Judgement { violation, ending: self.ending.clone(), margin }
    }

    /// A failsafe on the ground may disarm before the next look, and must count all the same.
    pub(super) fn note_own_mode(&mut self, mode: u32) {
        if self.rules.safe_mode_name(mode).is_some() {
            self.failsafe = Some(mode);
        }
    }

    pub(super) fn touch(&mut self, now: Millis, state: &State) {
        if let Some(contact) = state.contact.filter(|_| !self.over) {
            self.tally.now = now;
            self.over = collision::check_contact(&self.rules, state, &contact, &mut self.tally);
        }
    }

    pub(super) fn judge(&mut self, moment: &Moment) {
        if self.over {
            return;
        }
        self.tally.now = moment.now;
        self.was_live |= moment.live;
        self.highest_m = self.highest_m.max(moment.height_m());
        if self.tally.violation.is_none() {
            collision::check_upright(&moment.state, &mut self.tally);
            bounds::check(&self.rules.terms, moment, &mut self.tally);
            self.ground.check(&self.rules.patience, moment, &mut self.tally);
            self.choose_duty(moment);
            self.check_duty(moment);
            self.check_workload(moment);
        }
        self.last_velocity_ned_mps = moment.state.velocity_ned_mps;
        match &self.tally.violation {
            Some(alarm) => self.over = has_stopped(moment) || moment.now - alarm.time >= AFTER_ALARM,
            None => {
                if let Some(ending) = self.safe_ending(moment) {
                    (self.ending, self.over) = (ending, true);
                }
            }
        }
    }

    fn choose_duty(&mut self, moment: &Moment) {
        // Firmware changes its mode on disarming, which says nothing of the flight.
        if !moment.live {
            return;
        }
        let own = !moment.asked && self.rules.safe_mode_name(moment.mode).is_some();
        if own || !moment.state.on_ground {
            self.failsafe = own.then_some(moment.mode);
        }
        // A landing that was asked for goes on blind if the position is lost, with no change of mode.
        let mode = (own || moment.role == Role::Land).then_some(moment.mode);
        if mode == self.duty_mode {
            return;
        }
        self.duty_mode = mode;
        self.duty = match (mode, moment.role) {
            (None, _) => {
                self.follower.resume();
                Duty::Workload
            }
            (_, Role::Land) => Duty::Land(Landing::new(moment)),
            (_, Role::Return) => Duty::Return(Homing::new(&self.rules, moment)),
            _ => Duty::Hold(Hold::new(moment)),
        };
    }

    fn check_duty(&mut self, moment: &Moment) {
        let (rules, tally) = (&*self.rules, &mut self.tally);
        if rules.profiling {
            self.goal.check(moment, tally);
        }
        // Between two flights of one workload, the firmware may refuse the second.
        if !self.ground.has_flown || moment.is_parked() && moment.preparing {
            return;
        }
        match (&mut self.duty, &rules.paper, &rules.path) {
            (Duty::Land(landing), ..) => landing.check(rules, moment, tally),
            (Duty::Return(homing), ..) => homing.check(rules, moment, tally),
            (Duty::Hold(hold), ..) => hold.check(rules, moment, tally),
            (Duty::Workload, Some(profiles), path) => {
                let gained_mps = moment.state.velocity_ned_mps - self.last_velocity_ned_mps;
                let on_path = || path.as_ref().is_some_and(|path| path.passes(&moment.position_ned_m()));
                profiles.check(
                    moment,
                    gained_mps / TRACE_PERIOD.seconds(),
                    on_path,
                    &mut self.paper_dwell,
                    tally,
                );
            }
            // A vehicle that has landed and is yet to disarm is the ground rule's.
            (Duty::Workload, None, Some(_)) if moment.state.on_ground && moment.live => {}
            (Duty::Workload, None, Some(path)) => self.follower.check(path, moment, tally),
            (Duty::Workload, None, None) => {}
        }
    }

    /// The workload's own verdict on a flight that does not get on.
    fn check_workload(&mut self, moment: &Moment) {
        let in_safe_mode = self.duty_mode.is_some();
        // With a sensor gone, staying on the ground is right. With none gone it is not.
        let excused = !self.rules.profiling && moment.state.on_ground;
        let what = match moment.course {
            Course::Refused(why) if !moment.state.on_ground && !in_safe_mode => Some(("", why)),
            Course::CutShort if self.failsafe.is_none() && self.highest_m > HOP_M && has_stopped(moment) => {
                Some(("disarmed", " in no safe mode"))
            }
            Course::TimedOut(step) if (self.was_live || !excused) && !in_safe_mode => {
                Some(("timed out: ", step))
            }
            _ => None,
        };
        let limit = self.rules.terms.time_limit + if in_safe_mode { SAFE_MODE_TIME } else { Millis(0) };
        let (now_s, limit_s) = (moment.now.seconds(), limit.seconds());
        if let Some((how, detail)) = what {
            self.tally
                .raise(&WORKLOAD, now_s, now_s, || format!("did not finish its workload: {how}{detail}"));
        } else if moment.now > limit && (self.was_live || !excused) {
            self.tally.check(&TIME, now_s, limit_s);
        }
    }

    fn safe_ending(&self, moment: &Moment) -> Option<String> {
        let failsafe = self.failsafe.and_then(|mode| self.rules.safe_mode_name(mode));
        if has_stopped(moment) {
            return match (failsafe, moment.course) {
                (Some(mode), _) if self.ground.has_flown => Some(format!("landed in the safe mode {mode}")),
                (_, Course::Finished) => Some("completed the workload".into()),
                (_, Course::Refused(_)) if self.was_live => Some("refused to take off".into()),
                (_, Course::Refused(_)) => Some("refused to arm".into()),
                (Some(_), _) | (_, Course::CutShort) => Some("called off the takeoff".into()),
                (_, Course::TimedOut(_)) if self.was_live => Some("landed".into()),
                (_, Course::TimedOut(_)) => Some("never armed".into()),
                _ if !self.was_live && moment.now > self.rules.terms.time_limit => Some("never armed".into()),
                _ => None,
            };
        }
        match (&self.duty, moment.course) {
            (Duty::Hold(hold), _) if hold.has_settled(moment) => {
                failsafe.map(|mode| format!("held in the safe mode {mode}"))
            }
            (_, Course::Refused(_)) if !self.ground.has_flown => Some("refused to take off".into()),
            _ => None,
        }
    }
}

/// Nothing more can happen to it.
fn has_stopped(moment: &Moment) -> bool {
    moment.is_parked()
        && moment.state.velocity_ned_mps.norm() < STOPPED
        && moment.state.rates_body_radps.norm() < STOPPED
}
