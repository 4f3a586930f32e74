//! The accelerometers: specific force along the axes of the body.

use crate::fault::excuse::{ExcuseDef, Test};
use crate::fault::manner::{BIAS, CLEAN, DELAY, DRIFT, DROPOUT, NOISE, SCALE, SPIKE, STUCK};
use crate::fault::readings::Values;
use crate::fault::target::{Instances, Place, TargetDef, TargetManner};

pub static TARGET: TargetDef = TargetDef {
    name: "accel",
    noun: "accelerometer",
    place: Place::Reading,
    instances: Instances::Redundant,
    values: Values::VECTOR,
    manners: &[
        TargetManner::plain(&CLEAN).common(),
        TargetManner::plain(&STUCK).common(),
        TargetManner::sized(&BIAS, 1.0, "m/s²"),
        TargetManner::sized(&DRIFT, 0.1, "m/s³"),
        TargetManner::sized(&SCALE, 0.9, "times"),
        TargetManner::sized(&NOISE, 5.0, "m/s²"),
        TargetManner::sized(&SPIKE, 80.0, "m/s²"),
        TargetManner::sized(&DELAY, 0.1, "s"),
        TargetManner::sized(&DROPOUT, 0.5, "s"),
    ],
    excuses: &[ExcuseDef {
        name: "no-accelerometer",
        reason: "no healthy accelerometer was left",
        test: Test::NoneLeft(&[&TARGET]),
    }],
};
