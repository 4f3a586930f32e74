//! Has the pilot carry out the operator's events.

use crate::fault::Injector;
use crate::fault::targets::pilot::{MODE, RESUME, TARGET, THROTTLE};
use crate::time::Millis;
use crate::workload::{Pilot, Plan};

pub fn act(now: Millis, injector: &mut Injector, plan: &Plan, pilot: &mut Pilot) {
    let mut throttle = None;
    for event in injector.in_force(now, &TARGET) {
        if event.is(&THROTTLE) {
            throttle = Some(event.size);
        } else if event.is_new && event.is(&RESUME) {
            pilot.resume();
        } else if let Some(mode) = event.kind.word().filter(|_| event.is_new && event.is(&MODE)) {
            plan.mode_called(mode).inspect(|&mode| pilot.change_mode_by_hand(mode));
        }
    }
    pilot.leave_throttle_at(throttle);
    if pilot.is_not_steering() {
        injector.leaves_too_little(now, &TARGET);
    }
}
