//! What passes between the ground and the vehicle, and what the events on those links do to it.

use std::collections::VecDeque;

use crate::fault::manner::{DELAY, STUCK};
use crate::fault::targets::{gcs, rc};
use crate::fault::{Injector, Instance};
use crate::time::Millis;
use crate::workload::{Links, Sticks};

#[derive(Debug, Clone, Default)]
pub struct Radios {
    links: Links,
    /// What the ground station has said, with the time at which each part arrives.
    under_way: VecDeque<(Millis, Vec<u8>)>,
}

impl Radios {
    /// The links in this step, and the transitions of those that have come back.
    pub fn update(
        &mut self,
        now: Millis,
        injector: &mut Injector,
    ) -> (Links, impl Iterator<Item = &'static str> + use<>) {
        let delay = |so_far: Millis, event: crate::fault::InForce| {
            event.is(&DELAY).then(|| so_far + Millis::from_seconds(event.size))
        };
        let station_delay = injector.in_force(now, &gcs::TARGET).try_fold(Millis(0), delay);
        let links = Links { has_transmitter: !injector.has_in_force(now, &rc::TARGET), station_delay };
        let before = std::mem::replace(&mut self.links, links);
        let returns = [
            (links.has_transmitter && !before.has_transmitter, "rc_back"),
            (links.station_delay.is_some() && before.station_delay.is_none(), "gcs_back"),
        ];
        (links, returns.into_iter().filter_map(|(is_back, name)| is_back.then_some(name)))
    }

    /// Replaces what the ground station says in this step by what arrives in it.
    pub fn carry(&mut self, now: Millis, bytes: &mut Vec<u8>) {
        let Some(delay) = self.links.station_delay else {
            self.under_way.clear();
            return bytes.clear();
        };
        if !bytes.is_empty() {
            self.under_way.push_back((now + delay, std::mem::take(bytes)));
        }
        while let Some((_, arrived)) = self.under_way.pop_front_if(|(due, _)| *due <= now) {
            bytes.extend(arrived);
        }
    }
}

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
