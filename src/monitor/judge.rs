//! One flight under the rules: what it is held to now, and when it is over.

use std::sync::Arc;

use super::moment::{Course, Moment, Observation};
use super::rule::{Duty, History, Rule, View};
use super::rules::Rules;
use super::tally::Tally;
use super::trace::TRACE_PERIOD;
use super::verdict::{Verdict, Violation};
use super::written::{RuleResult, Written};
use crate::mode::Role;
use crate::physics::State;
use crate::rulebook::{Facts, Signals};
use crate::time::Millis;

/// An impact this soon after an alarm makes the flight a crash.
const AFTER_ALARM: Millis = Millis(10_000);
/// Longer than firmware takes to act on a lost link. A vehicle that has not by then is set not to.
const LONGEST_WAIT: Millis = Millis(90_000);
/// A vehicle that waits in the air is watched this much longer at most, for a written rule's deadline.
const LONGEST_EXTENSION: Millis = Millis(120_000);

/// The monitor's account of a flight.
#[derive(Debug, Clone, PartialEq)]
pub struct Judgement {
    pub violation: Option<Violation>,
    /// How a safe flight ended; empty otherwise.
    pub ending: String,
    /// The least room that any rule had left: above 0 and up to 1 if safe, else 0.
    pub margin: f64,
    pub rules: Vec<RuleResult>,
    /// What the broken rule read, where that is the verdict.
    pub signals: Option<Signals>,
    pub was_set_to_fall: bool,
}

#[derive(Debug, Clone)]
pub struct Monitor {
    rules: Arc<Rules>,
    /// The rules, with what they have seen of this flight.
    list: Vec<Box<dyn Rule>>,
    tally: Tally,
    written: Written,
    /// When it would have been over, but for a deadline.
    extended: Option<Millis>,
    history: History,
    over: bool,
    ending: String,
    /// The mode that the duty is for, unless that is the workload.
    duty_mode: Option<u32>,
    last_mode: u32,
    was_taking_off: bool,
    /// When the workload last had the links that it needed.
    last_unhindered: Millis,
}

impl Monitor {
    pub fn new(rules: Arc<Rules>) -> Self {
        Self {
            list: rules.list.clone(),
            written: Written::new(rules.written.clone()),
            extended: None,
            rules,
            tally: Tally::new(),
            history: History::default(),
            over: false,
            ending: String::new(),
            duty_mode: None,
            last_mode: 0,
            was_taking_off: false,
            last_unhindered: Millis(0),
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

    /// Shows the written rules the flight, before [`Monitor::observe`].
    pub fn follow(&mut self, facts: &impl Facts, faults_begun: usize) {
        if !self.over && self.tally.violation.is_none() {
            self.over = self.written.look(facts, faults_begun);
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

    /// The firmware has shut down in order, disarmed and on the ground, where nothing more can happen to it.
    pub fn firmware_shut_down(&mut self) {
        if !std::mem::replace(&mut self.over, true) && self.tally.violation.is_none() {
            self.ending = "shut down on the ground".into();
        }
    }

    pub fn is_over(&self) -> bool {
        self.over
    }

    pub fn judgement(&self) -> Judgement {
        let (harm, watch) = (&self.tally.violation, &self.written.watch);
        let violation = harm.clone().or_else(|| self.written.violation());
        let (ending, margin) = match violation {
            Some(_) => (String::new(), 0.0),
            None => (self.ending.clone(), self.tally.margin.min(self.written.margin())),
        };
        Judgement {
            violation,
            ending,
            margin,
            rules: self.written.results(),
            signals: harm.is_none().then(|| watch.signals()).flatten(),
            was_set_to_fall: watch.was_set_to_fall(),
        }
    }

    /// A failsafe on the ground may disarm before the next look, and must count all the same.
    pub(super) fn note_own_mode(&mut self, mode: u32) {
        if self.rules.terms.safe_mode_name(mode).is_some() {
            self.history.failsafe = Some(mode);
        }
    }

    pub(super) fn touch(&mut self, now: Millis, state: &State) {
        if let Some(contact) = state.contact.filter(|_| !self.over) {
            self.tally.now = now;
            self.over =
                self.list.iter().any(|rule| rule.touch(&self.rules.terms, state, &contact, &mut self.tally));
        }
    }

    pub(super) fn judge(&mut self, moment: &Moment) {
        if self.over {
            return;
        }
        self.tally.now = moment.now;
        if self.tally.violation.is_none() {
            self.remember(moment);
            let new_duty = self.choose_duty(moment);
            let view = View { terms: &self.rules.terms, moment, history: &self.history };
            for rule in &mut self.list {
                if let Some(duty) = new_duty {
                    rule.begin(duty, &view);
                }
                rule.check(&view, &mut self.tally);
            }
        }
        match &self.tally.violation {
            Some(alarm) => self.over = moment.has_stopped() || moment.now - alarm.time >= AFTER_ALARM,
            None => {
                if let Some(ending) = self.safe_ending(moment).filter(|_| !self.awaits_deadline(moment)) {
                    (self.ending, self.over) = (ending, true);
                }
            }
        }
    }

    fn awaits_deadline(&mut self, moment: &Moment) -> bool {
        !moment.state.on_ground
            && self.written.watch.awaits_deadline()
            && moment.now - *self.extended.get_or_insert(moment.now) < LONGEST_EXTENSION
    }

    fn remember(&mut self, moment: &Moment) {
        let (history, on_ground) = (&mut self.history, moment.state.on_ground);
        if !std::mem::replace(&mut self.was_taking_off, moment.taking_off) && moment.taking_off && on_ground {
            (history.has_lifted_off, history.highest_m) = (false, 0.0);
        }
        if !moment.is_waiting {
            self.last_unhindered = moment.now;
        }
        history.was_live |= moment.live;
        history.has_flown |= !on_ground;
        history.has_lifted_off |= !on_ground;
        history.highest_m = history.highest_m.max(moment.height_m());
    }

    /// Returns the duty if it begins now.
    fn choose_duty(&mut self, moment: &Moment) -> Option<Duty> {
        // Firmware changes its mode on disarming, which says nothing of the flight.
        if !moment.live {
            return None;
        }
        let own =
            moment.by_operator || !moment.asked && self.rules.terms.safe_mode_name(moment.mode).is_some();
        if own || !moment.state.on_ground {
            self.history.failsafe = own.then_some(moment.mode);
        }
        // A landing that was asked for goes on blind if the position is lost, with no change of mode.
        let mode = (own || moment.role == Role::Land).then_some(moment.mode);
        if std::mem::replace(&mut self.duty_mode, mode) == mode {
            return None;
        }
        self.history.duty = match (mode, moment.role) {
            (None, _) => Duty::Workload,
            (_, Role::Land) => Duty::Land,
            (_, Role::Return) => Duty::Return,
            _ => Duty::Hold,
        };
        Some(self.history.duty)
    }

    fn safe_ending(&self, moment: &Moment) -> Option<String> {
        let (terms, history) = (&self.rules.terms, &self.history);
        let failsafe = history.failsafe.map(|mode| match terms.safe_mode_name(mode) {
            Some(name) => ("the safe mode ", name),
            None => ("the mode that the operator chose", ""),
        });
        if moment.has_stopped() {
            return match (failsafe, moment.course) {
                (Some((mode, name)), _) if history.has_flown => Some(format!("landed in {mode}{name}")),
                (_, Course::Finished) => Some("completed the workload".into()),
                (_, Course::Refused(_)) if history.was_live => Some("refused to take off".into()),
                (_, Course::Refused(_)) => Some("refused to arm".into()),
                (Some(_), _) | (_, Course::CutShort) => Some("called off the takeoff".into()),
                (_, Course::TimedOut(_)) if history.was_live => Some("landed".into()),
                (_, Course::TimedOut(_)) => Some("never armed".into()),
                _ if !history.was_live && moment.now > terms.time_limit => Some("never armed".into()),
                _ => None,
            };
        }
        let view = View { terms, moment, history };
        match (failsafe, moment.course) {
            (Some((mode, name)), _) if self.list.iter().any(|rule| rule.awaits_operator(&view)) => {
                Some(format!("{} in {mode}{name}", if moment.state.on_ground { "landed" } else { "held" }))
            }
            _ if moment.is_waiting && moment.now - self.last_unhindered >= LONGEST_WAIT => {
                Some("waited for a link that did not come back".into())
            }
            (_, Course::Refused(_)) if !history.has_flown => Some("refused to take off".into()),
            _ => None,
        }
    }
}
