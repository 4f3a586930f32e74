//! What passes between the ground and the vehicle, and what the events on those links do to it.

use crate::fault::manner::STUCK;
use crate::fault::targets::rc;
use crate::fault::{Injector, Instance};
use crate::time::Millis;
use crate::workload::Sticks;

/// The frame that the receiver gives the firmware, if it gives one.
pub fn receive(now: Millis, injector: &mut Injector, sticks: Sticks) -> Option<Sticks> {
    let [forward, right, up, turn] = sticks.axes;
    let mut values = [forward, right, up, turn, f64::from(sticks.switch), 0.0];
    let is_heard = injector.alter(now, &rc::TARGET, Instance::PRIMARY, &mut values);
    let [forward, right, up, turn, switch, _] = values;
    let heard = Sticks { axes: [forward, right, up, turn], switch: switch as u8, ..sticks };
    if heard != sticks && injector.in_force(now, &rc::TARGET).any(|event| event.is(&STUCK)) {
        injector.leaves_too_little(now, &rc::TARGET);
    }
    is_heard.then_some(heard)
}
