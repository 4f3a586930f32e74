//! The interpreter that flies a plan over MAVLink. It is plain data, so a snapshot can hold it.

mod actions;
mod intervention;
mod link;
mod operator;
mod progress;
mod retries;
mod signals;
mod sticks;
#[cfg(test)]
mod tests;
mod texts;
mod tuning;
mod upload;

use std::collections::VecDeque;
use std::sync::Arc;

use intervention::Intervention;
pub use intervention::Links;
pub use link::Estimate;
use link::{Heard, Link};
use operator::Rest;
use progress::Mission;
pub use sticks::Sticks;
use sticks::Transmitter;
use tuning::Tuning;
use upload::Upload;

use super::Plan;
use super::fence::distance_m;
use super::plan::Action;
use super::step::Condition;
use crate::mode::Role;
use crate::time::Millis;

/// The pilot looks up this often, and whenever the firmware says something.
const GLANCE: Millis = Millis(10);
const HEARTBEAT_PERIOD: Millis = Millis(1000);
/// A bound on the events that nobody has taken.
const MAX_EVENTS: usize = 1024;
/// How many different texts are remembered before arming, to leave out their repeats.
const MAX_COMPLAINTS: usize = 16;

/// Something for the flight's record.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Event {
    /// A transition, and the stage that starts or goes on there.
    Mark { name: String, stage: Stage },
    /// A status text of the firmware.
    Text(String),
    /// Something that the user should know.
    Note(String),
}

/// What the pilot is having the vehicle do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Preparing,
    TakingOff,
    Sticks,
    Waypoints,
    Returning,
    Landing,
}

/// Every status but the first is final.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Status {
    Running,
    /// The vehicle is disarmed, and the pilot has nothing left to do. See [`Pilot::was_cut_short`].
    Finished,
    /// The firmware would not fly: "refused to arm: ...".
    Refused(String),
    /// What the pilot was still doing.
    TimedOut(String),
}

/// The vehicle as someone on the field sees it.
#[derive(Debug, Clone, Copy)]
struct Truth {
    position_ned_m: [f64; 3],
    velocity_ned_mps: [f64; 3],
    on_ground: bool,
}

impl Truth {
    fn speed_mps(&self) -> f64 {
        distance_m(self.velocity_ned_mps, [0.0; 3])
    }
}

/// How the current action is going.
#[derive(Debug, Clone)]
struct Attempt {
    started: Millis,
    /// When to send its request again.
    due: Millis,
    tries: u32,
    /// The command whose answer it waits for, and that answer.
    command: Option<u16>,
    answer: Option<u8>,
    /// The firmware has taken the request, or has said the awaited text.
    acknowledged: bool,
    last_moved: Millis,
    upload: Option<Upload>,
    tuning: Option<Tuning>,
}

impl Attempt {
    fn new(now: Millis) -> Self {
        let (command, answer, upload, tuning) = (None, None, None, None);
        Self {
            started: now,
            due: now,
            tries: 0,
            command,
            answer,
            acknowledged: false,
            last_moved: now,
            upload,
            tuning,
        }
    }
}

#[derive(Debug, Clone)]
pub struct Pilot {
    plan: Arc<Plan>,
    sets_heading: bool,
    now: Millis,
    wake: Millis,
    heartbeat_due: Millis,
    truth: Truth,
    link: Link,
    transmitter: Transmitter,
    /// The frame that the transmitter has just sent.
    sticks: Option<Sticks>,
    intervention: Intervention,
    /// The current action.
    index: usize,
    attempt: Attempt,
    mission: Option<Mission>,
    armed: bool,
    armed_at_ned_m: [f64; 3],
    rest: Option<Rest>,
    mode: Option<u32>,
    /// The last mode that the workload brought about, and the one that it is asking for.
    asked: Option<u32>,
    wanted: Option<u32>,
    /// The firmware is in a mode of its own choosing.
    overruled: bool,
    /// Until then, whatever happens is the work of a user's command.
    free_hand_until: Millis,
    stage: Stage,
    goal_ned_m: Option<[f64; 3]>,
    waypoints: u32,
    takeoff_accepted: bool,
    has_flown: bool,
    cut_short: bool,
    status: Status,
    /// The firmware's latest texts before takeoff, newest last, each with its last time.
    complaints: VecDeque<(Millis, Arc<str>)>,
    events: VecDeque<Event>,
}

impl Pilot {
    pub fn new(plan: Arc<Plan>) -> Self {
        let now = Millis(0);
        Self {
            sets_heading: plan.sets_heading(),
            plan,
            now,
            wake: now,
            heartbeat_due: now,
            truth: Truth { position_ned_m: [0.0; 3], velocity_ned_mps: [0.0; 3], on_ground: true },
            link: Link::default(),
            transmitter: Transmitter::default(),
            sticks: None,
            intervention: Intervention::default(),
            index: 0,
            attempt: Attempt::new(now),
            mission: None,
            armed: false,
            armed_at_ned_m: [0.0; 3],
            rest: None,
            mode: None,
            asked: None,
            wanted: None,
            overruled: false,
            free_hand_until: now,
            stage: Stage::Preparing,
            goal_ned_m: None,
            waypoints: 0,
            takeoff_accepted: false,
            has_flown: false,
            cut_short: false,
            status: Status::Running,
            complaints: VecDeque::new(),
            events: VecDeque::new(),
        }
    }

    /// One millisecond. `inbox` is what the firmware sent since the last one, and what the pilot
    /// sends is added to `outbox`. The position and velocity are the true ones.
    #[inline]
    pub fn step(
        &mut self,
        now: Millis,
        position_ned_m: [f64; 3],
        velocity_ned_mps: [f64; 3],
        on_ground: bool,
        inbox: &[u8],
        outbox: &mut Vec<u8>,
    ) {
        if now >= self.wake || !inbox.is_empty() {
            if std::mem::take(&mut self.intervention.is_waiting) {
                self.intervention.waited = self.intervention.waited + (now - self.now);
            }
            (self.now, self.truth) = (now, Truth { position_ned_m, velocity_ned_mps, on_ground });
            self.look_up(inbox, outbox);
        }
    }

    fn look_up(&mut self, inbox: &[u8], out: &mut Vec<u8>) {
        let now = self.now;
        self.wake = now + GLANCE;
        self.has_flown |= self.armed && !self.truth.on_ground;
        if now >= self.heartbeat_due {
            self.link.heartbeat(out);
            self.heartbeat_due = now + HEARTBEAT_PERIOD;
        }
        if !inbox.is_empty() {
            self.link.push(inbox);
            while let Some(heard) = self.link.hear(now, &self.plan.home) {
                self.hear(heard, out);
            }
        }
        self.transmitter.wanted = None;
        self.ask_for_pending_mode(out);
        if self.status == Status::Running && !self.overruled && !self.intervention.is_changing_mode(now) {
            self.act_as_operator(out);
            self.work(out);
        }
        if self.status == Status::Running && now >= self.plan.time_limit() + self.intervention.waited {
            self.status = Status::TimedOut(self.doing());
        }
        if self.transmitter.on_sticks || self.plan.dialect.sticks_from_power_on {
            self.transmit();
        }
    }

    /// The throttle rests in the centre from the takeoff to the touchdown, so that a mode which obeys it
    /// holds its height.
    fn transmit(&mut self) {
        let role = self.mode.map_or(Role::Other, |mode| self.plan.role(mode));
        let is_under_way = self.armed
            && (!self.truth.on_ground || self.takeoff_accepted && !self.has_flown && !self.overruled);
        let rests_low = self.plan.dialect.arms_at_low_throttle && !is_under_way;
        let axes = self.transmitter.tick(self.now, !role.obeys_sticks(), rests_low);
        let Intervention { switch, throttle, .. } = self.intervention;
        let axes = axes.map(|[forward, right, up, turn]| [forward, right, throttle.unwrap_or(up), turn]);
        self.sticks = axes.map(|axes| Sticks { axes, switch, system: self.link.target().0 });
    }

    fn hear(&mut self, heard: Heard, out: &mut Vec<u8>) {
        let action = self.plan.actions.get(self.index).map(|(_, action)| action);
        match (heard, action) {
            // A firmware need not report the mode that it boots in.
            (Heard::Heartbeat { custom_mode }, _) if self.mode.is_none() => {
                let mut modes = self.plan.modes.iter();
                let mode = modes.find(|mode| mode.custom_mode.unwrap_or(mode.number) == custom_mode);
                self.mode = mode.map(|mode| mode.number);
            }
            (Heard::Ack(ack), _) if self.attempt.command == Some(ack.command) => {
                self.attempt.answer = Some(ack.result);
            }
            (Heard::ItemReached(sequence), _) => self.reach_item(sequence),
            (Heard::Text(text), _) => {
                if let Some(Action::Until(Condition::Message(awaited))) = action {
                    self.attempt.acknowledged |= text.to_lowercase().contains(&awaited.to_lowercase());
                }
                self.hear_text(text);
            }
            (Heard::Parameter(message), Some(Action::Parameters(values))) => {
                if let Some(tuning) = &mut self.attempt.tuning {
                    tuning.hear(self.now, &message, values);
                }
            }
            (heard, Some(Action::Upload(list))) => {
                if let Some(upload) = &mut self.attempt.upload {
                    upload.hear(self.now, &heard, list, &mut self.link, out);
                }
            }
            _ => {}
        }
    }

    /// Each try to arm draws the same complaints again. The record gets them once.
    fn hear_text(&mut self, text: String) {
        if !self.has_flown {
            let known = self.complaints.iter().position(|(_, known)| **known == text);
            let repeat = known.and_then(|index| self.complaints.remove(index));
            if self.complaints.len() == MAX_COMPLAINTS {
                self.complaints.pop_front();
            }
            self.complaints.push_back((self.now, text.as_str().into()));
            if repeat.is_some() && !self.armed {
                return;
            }
        }
        self.emit(Event::Text(text));
    }

    fn emit(&mut self, event: Event) {
        if self.events.len() < MAX_EVENTS {
            self.events.push_back(event);
        }
    }

    /// The firmware has disarmed where the workload did not lead it to.
    fn give_up(&mut self) {
        if self.status == Status::Running {
            self.cut_short = true;
            self.status = match self.has_flown || self.takeoff_accepted {
                true => Status::Finished,
                false => Status::Refused(self.with_complaints("disarmed before the takeoff")),
            };
        }
    }

    /// The firmware has shut down on the ground.
    pub fn hear_shutdown(&mut self) {
        if self.status == Status::Running {
            let said =
                self.complaints.back().map_or(String::new(), |(_, text)| format!(", and last said: {text}"));
            self.status = Status::Refused(format!("shut down on the ground{said}"));
        }
    }

    /// Adds what the firmware has just said, which is its reason more often than not.
    fn with_complaints(&self, what: &str) -> String {
        let recent = self.complaints.iter().filter(|(time, _)| self.now - *time <= Millis(5000));
        let texts: Vec<&str> = recent.map(|(_, text)| &**text).collect();
        if texts.is_empty() { what.into() } else { format!("{what}: {}", texts.join("; ")) }
    }

    fn believed_ned_m(&self) -> [f64; 3] {
        self.link.estimate.map_or(self.truth.position_ned_m, |estimate| estimate.position_ned_m)
    }

    #[inline]
    pub fn take_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    #[inline]
    pub fn take_sticks(&mut self) -> Option<Sticks> {
        self.sticks.take()
    }

    pub fn stage(&self) -> Stage {
        self.stage
    }

    pub fn status(&self) -> &Status {
        &self.status
    }

    /// Whether the firmware disarmed in a failsafe, or before the workload had led it to land.
    pub fn was_cut_short(&self) -> bool {
        self.cut_short
    }

    /// Whether the firmware has agreed to leave the ground since it was last armed.
    pub fn takeoff_accepted(&self) -> bool {
        self.takeoff_accepted
    }

    /// Where the firmware last said it is.
    pub fn estimate_ned_m(&self) -> Option<[f32; 3]> {
        self.link.estimate.map(|estimate| estimate.position_ned_m.map(|metres| metres as f32))
    }

    /// The point that the vehicle is due to reach. There is none under free sticks, in a return or
    /// the landing mode, for a point behind the fence, or after a command that may have moved it.
    pub fn goal_ned_m(&self) -> Option<[f64; 3]> {
        self.goal_ned_m
    }
}
