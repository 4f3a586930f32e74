//! When the pilot asks again, when it gives up, and what it then says.

use super::{Pilot, Status};
use crate::mavlink::raw::command;
use crate::mode::Role;
use crate::time::Millis;
use crate::workload::plan::{Action, List, ListKind};
use crate::workload::step::Condition;

const RETRY: Millis = Millis(500);

impl Pilot {
    pub(super) fn elapsed(&self) -> Millis {
        self.now - self.attempt.started - self.intervention.links.station_delay.unwrap_or_default()
    }

    pub(super) fn is_first_try(&mut self) -> bool {
        self.attempt.tries == 0 && self.is_due()
    }

    /// Whether to send the action's request now. It counts as sent.
    pub(super) fn is_due(&mut self) -> bool {
        let due = self.now >= self.attempt.due && !self.is_held_up(self.has_station());
        if due {
            // A request that is still on its way is not repeated, and its journey does not count against it.
            let delay = self.intervention.links.station_delay.unwrap_or_default();
            (self.attempt.due, self.attempt.tries) = (self.now + RETRY + delay, self.attempt.tries + 1);
            self.intervention.waited = self.intervention.waited + delay;
        }
        due
    }

    /// Ends the workload if the firmware has held out for this long.
    pub(super) fn time_out_after(&mut self, timeout: Millis, out: &mut Vec<u8>) {
        if self.elapsed() >= timeout {
            self.fail(None, out);
        }
    }

    pub(super) fn fail(&mut self, why: Option<&str>, out: &mut Vec<u8>) {
        let doing = self.doing();
        self.wanted = None;
        if self.has_flown && self.armed {
            self.status = Status::TimedOut(why.map_or(doing.clone(), |why| format!("{doing}: {why}")));
            return;
        }
        let lost = self.link.estimate.is_none() && why.is_none();
        let hint = if lost { " and has no position, which only GPS can give it here" } else { "" };
        let what = format!("refused to {}{hint}", self.aim());
        self.status =
            Status::Refused(why.map_or_else(|| self.with_complaints(&what), |why| format!("{what}: {why}")));
        if self.armed {
            self.link.command(command::ARM_DISARM, &[0.0], out);
        }
    }

    /// The current action, with its step.
    pub(super) fn doing(&self) -> String {
        match self.plan.actions.get(self.index) {
            Some((step @ 1.., _)) => format!("step {step} ({})", self.aim()),
            _ => format!("waiting for the firmware to {}", self.aim()),
        }
    }

    fn aim(&self) -> String {
        let Some((_, action)) = self.plan.actions.get(self.index) else { return "finish".into() };
        match action {
            Action::Connect => "send a heartbeat",
            Action::Parameters(_) => "set the parameters",
            Action::Upload(List { kind: ListKind::Mission, .. }) => "take the mission",
            Action::Upload(List { kind: ListKind::Fence, .. }) | Action::FencePoint(_) => "take the fence",
            Action::Upload(_) | Action::RallyPoint(_) => "take the rally points",
            Action::Arm { .. } => "arm",
            Action::Disarm => "disarm",
            Action::Mode(number) if self.plan.role(*number) == Role::Mission => "start the mission",
            Action::Mode(number) => {
                return format!("enter the mode {}", self.plan.mode(*number).map_or("", |mode| &mode.name));
            }
            Action::Takeoff { .. } => "take off",
            Action::GoTo { .. } | Action::Steer { .. } => "fly to a point",
            Action::Sticks { .. } => "follow the sticks",
            Action::Command(command) => return format!("answer command {}", command.id),
            Action::Until(Condition::Disarmed) | Action::Finish => "land and disarm",
            Action::Until(_) => "meet a condition",
            Action::Wait(_) | Action::Mark(_) => "wait",
        }
        .into()
    }
}
