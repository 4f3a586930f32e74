//! The transmitter. Its values are the sticks: forward, right, up and turn.

use crate::fault::Reading;
use crate::fault::excuse::{Evidence, ExcuseDef, Test};
use crate::fault::manner::{CLEAN, DROPOUT, MannerDef, STUCK};
use crate::fault::readings::{Read, Values};
use crate::fault::target::{Instances, Place, TargetDef, TargetManner};

/// A pulse of 900 µs, where the stick's own lowest is 1000.
const BELOW_THE_LOWEST: f64 = -1.2;

/// How receivers without a digital protocol tell of a loss: they centre the sticks and drop the throttle.
pub static LOW_THROTTLE: MannerDef = MannerDef {
    alter: Some(low_throttle),
    ..MannerDef::new("low-throttle", "is lost to a low pulse", "was lost to a low pulse")
};

pub static TARGET: TargetDef = TargetDef {
    name: "rc",
    noun: "transmitter",
    place: Place::Link,
    instances: Instances::Single,
    values: Values::SCALAR,
    manners: &[
        TargetManner::plain(&CLEAN).common(),
        TargetManner::sized(&DROPOUT, 4.0, "s").common(),
        TargetManner::plain(&STUCK),
        TargetManner::plain(&LOW_THROTTLE),
    ],
    excuses: &[ExcuseDef {
        name: "no-sticks",
        reason: "the vehicle obeyed sticks that the pilot no longer held, and their loss was hidden or set to be ignored",
        test: Test::Own(gave_wrong_sticks),
    }],
};

fn low_throttle(_: &mut Read, sticks: &mut Reading) -> bool {
    sticks[..4].copy_from_slice(&[0.0, 0.0, BELOW_THE_LOWEST, 0.0]);
    true
}

fn gave_wrong_sticks(evidence: &Evidence) -> bool {
    evidence.was_left_too_little(&TARGET)
}
