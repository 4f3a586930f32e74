//! The rule that tells findings that no firmware could have avoided from the firmware's own.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::group::causes;
use crate::fault::{Fault, Instance, Scenario, Sensor, SensorSet};
use crate::flight::{Outcome, Phase};
use crate::monitor::Verdict;
use crate::time::Millis;

/// A firmware that arms later than this after a loss had the time to notice it and refuse.
const TIME_TO_NOTICE: Millis = Millis(1000);
/// Harm that comes later than this after the sensors have recovered is not put down to the loss.
const TIME_TO_RECOVER: Millis = Millis(10_000);

/// Why the sensors that were left could not have kept the vehicle safe.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
#[allow(clippy::enum_variant_names, reason = "each names what is missing, as the stored text does")]
pub enum Excuse {
    NoGyro,
    NoAccelerometer,
    /// Neither a barometer nor a GPS.
    NoHeight,
}

impl Excuse {
    const ALL: [Self; 3] = [Self::NoGyro, Self::NoAccelerometer, Self::NoHeight];

    pub fn name(self) -> &'static str {
        ["no-gyro", "no-accelerometer", "no-height"][self as usize]
    }

    /// The sensors of which at least one instance must stay healthy.
    fn needs(self) -> &'static [Sensor] {
        match self {
            Self::NoGyro => &[Sensor::Gyro],
            Self::NoAccelerometer => &[Sensor::Accel],
            Self::NoHeight => &[Sensor::Baro, Sensor::Gps],
        }
    }

    /// Whether every device that would do has failed.
    fn is_met(self, sensors: SensorSet, has_failed: impl Fn(Sensor, Instance) -> bool) -> bool {
        // A sensor that Avis cannot fail may still be there, healthy.
        self.needs().iter().all(|&sensor| {
            sensors.count(sensor) > 0
                && (0..sensors.count(sensor)).all(|index| has_failed(sensor, Instance(index)))
        })
    }
}

/// Whether no firmware could fly with the devices that are left.
pub(super) fn leaves_too_little(sensors: SensorSet, has_failed: impl Fn(Sensor, Instance) -> bool) -> bool {
    Excuse::ALL.into_iter().any(|excuse| excuse.is_met(sensors, &has_failed))
}

impl fmt::Display for Excuse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NoGyro => "no healthy gyro was left",
            Self::NoAccelerometer => "no healthy accelerometer was left",
            Self::NoHeight => "no healthy barometer or GPS was left to tell the height",
        })
    }
}

/// Why an unsafe flight is not the firmware's fault, if it is not. Shrink the scenario first:
/// the firmware is to blame when fewer faults do the same harm.
pub fn excuse(scenario: &Scenario, outcome: &Outcome, sensors: SensorSet) -> Option<Excuse> {
    let violation = outcome.violation.as_ref()?;
    if matches!(violation.verdict, Verdict::FirmwareCrash | Verdict::FirmwareHang) {
        return None;
    }
    let armed = outcome.transitions.iter().find(|transition| transition.phase != Phase::Preflight);
    let faults: Vec<Fault> = causes(scenario, outcome).copied().collect();
    let end = |fault: &Fault| fault.time + fault.kind.duration(fault.sensor).unwrap_or(Millis(u32::MAX));
    let is_failing = |time: Millis, device| {
        let mut own = faults.iter().filter(|fault| (fault.sensor, fault.instance) == device);
        own.any(|fault| {
            (fault.time..end(fault)).contains(&time) && violation.time <= end(fault) + TIME_TO_RECOVER
        })
    };
    Excuse::ALL.into_iter().find(|excuse| {
        let mut starts = faults.iter().map(|fault| fault.time);
        let lost = starts.find(|&time| excuse.is_met(sensors, |sensor, at| is_failing(time, (sensor, at))));
        lost.is_some_and(|lost| armed.is_none_or(|armed| armed.time <= lost + TIME_TO_NOTICE))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::testing::{Toy, scenario};

    fn judged(faults: &str, verdict: Verdict) -> Option<Excuse> {
        let (toy, scenario) = (Toy::copter(), scenario(faults));
        excuse(&scenario, &toy.unsafe_at(&scenario, Millis(70_000), verdict), toy.sensors)
    }

    #[test]
    fn only_the_loss_of_something_vital_is_excused() {
        for (faults, expected) in [
            ("gyro:0@50s gyro:1@65s", Some(Excuse::NoGyro)),
            ("accel:0@65s=stuck accel:1@65s", Some(Excuse::NoAccelerometer)),
            ("baro:0@10s gps:0@60s", Some(Excuse::NoHeight)),
            ("gyro:0@65s=dropout gyro:1@65s=dropout", Some(Excuse::NoGyro)),
            ("gyro:0@60s accel:1@60s", None),
            ("gps:0@60s", None),
            ("baro:0@60s", None),
            ("compass:0@60s compass:1@60s compass:2@60s gps:0@60s battery:0@60s", None),
        ] {
            assert_eq!(judged(faults, Verdict::Crash), expected, "{faults}");
        }
    }

    #[test]
    fn the_loss_must_be_the_cause() {
        for (faults, why) in [
            ("gyro:0@60s gyro:1@71s", "the backup failed after the crash"),
            ("gyro:0@60s=dropout gyro:1@65s", "the primary had recovered"),
            ("gyro:0@45s=dropout gyro:1@45s=dropout", "both had recovered long before"),
            ("gyro:0@10s gyro:1@10s", "it should not have armed"),
        ] {
            assert_eq!(judged(faults, Verdict::Crash), None, "{why}");
        }
        assert_eq!(judged("gyro:0@60s gyro:1@60s", Verdict::FirmwareCrash), None);
    }
}
