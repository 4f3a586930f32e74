//! The targets that a firmware and a vehicle offer, beside the sensors that the firmware reads.

use super::setup::Setup;
use crate::fault::catalogue::Entry;
use crate::fault::targets::{airframe, flow, gcs, gps, motor, pack, pilot, rangefinder, rc};
use crate::fault::{AnyManner, Catalogue, Sensor, SensorSet, Target};

impl Setup {
    pub(super) fn catalogue(&self, sensors: SensorSet) -> Catalogue {
        let (dialect, devices) = (self.firmware.dialect(), self.plan.devices());
        let can_lose_sticks =
            self.firmware.hooks().iter().all(|hook| hook.attached || hook.purpose != rc::TARGET.noun);
        let has = |sensor| sensors.count(sensor) > 0;
        let entries = [
            (&rc::TARGET, u8::from(dialect.sticks_from_power_on && can_lose_sticks)),
            (&gcs::TARGET, 1),
            (&pilot::TARGET, 1),
            (&motor::TARGET, self.vehicle.rotors.len() as u8),
            (&pack::TARGET, 1),
            (&airframe::TARGET, 1),
            (&rangefinder::TARGET, devices.has_range_finder.into()),
            (&flow::TARGET, devices.flow.is_some().into()),
            (&gps::TARGET, sensors.count(Sensor::Gps)),
        ];
        let lacking = [
            (&rc::LOW_THROTTLE, !self.has_receiver),
            (&pilot::THROTTLE, !dialect.sticks_from_power_on),
            (&airframe::VIBRATION, !has(Sensor::Accel)),
            (&airframe::MAGNETIC, !has(Sensor::Compass)),
            (&gps::NO_FIX, !dialect.knows_fix_quality),
            (&gps::WEAK, !dialect.knows_fix_quality),
        ];
        let entry = |(target, count)| {
            let mut entry = Entry::new(Target(target), count);
            let lacks =
                |manner: &AnyManner| lacking.iter().any(|&(own, lacks)| lacks && AnyManner(own) == *manner);
            entry.lacks = Target(target).manners().filter(lacks).collect();
            if Target(target) == Target(&pilot::TARGET) {
                entry.words = self.plan.mode_words();
                // What an operator most often does is to stop the vehicle where it is.
                entry.common_words = entry.words.iter().filter(|word| *word == "position").cloned().collect();
            }
            entry
        };
        entries.map(entry).into_iter().fold(Catalogue::from(sensors), Catalogue::with)
    }

    /// Each target and manner beyond the sensors that the catalogue is without, and why.
    pub(super) fn lacking(&self, catalogue: &Catalogue) -> Vec<String> {
        let dialect = self.firmware.dialect();
        let fitted = |can_be: bool| match can_be {
            true => "the vehicle carries one only if the parameters ask for it",
            false => "this firmware takes none over MAVLink",
        };
        let absent = [
            (&rc::TARGET, "this firmware has no transmitter that Avis can take away"),
            (&rangefinder::TARGET, fitted(!dialect.range_finder.is_empty())),
            (&flow::TARGET, fitted(!dialect.flow.is_empty())),
        ];
        let absent = absent.into_iter().filter(|(target, _)| catalogue.count(Target(target)) == 0);
        let manners =
            catalogue.targets().flat_map(|target| target.manners().map(move |manner| (target, manner)));
        let manners = manners.filter(|&(target, manner)| catalogue.lacks(target, manner));
        absent
            .map(|(target, why)| format!("{}: {why}", target.name))
            .chain(manners.map(|(target, manner)| {
                format!("{target}={}: this firmware has no input for it", manner.name())
            }))
            .collect()
    }
}
