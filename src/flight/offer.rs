//! The targets that a firmware and a vehicle offer, beside the sensors that the firmware reads.

use super::setup::Setup;
use crate::fault::catalogue::Entry;
use crate::fault::targets::rc;
use crate::fault::{AnyManner, Catalogue, SensorSet, Target};

impl Setup {
    pub(super) fn catalogue(&self, sensors: SensorSet) -> Catalogue {
        let hooks = self.firmware.hooks();
        let can_lose_sticks = hooks.iter().all(|hook| hook.attached || hook.purpose != rc::TARGET.noun);
        let has_transmitter = self.firmware.dialect().sticks_from_power_on && can_lose_sticks;
        let mut transmitter = Entry::new(Target(&rc::TARGET), has_transmitter.into());
        if !self.has_receiver {
            transmitter.lacks.push(AnyManner(&rc::LOW_THROTTLE));
        }
        Catalogue::from(sensors).with(transmitter)
    }
}
