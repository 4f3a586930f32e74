//! The gyros: rates of turn about the axes of the body.

use crate::fault::excuse::{ExcuseDef, Test};
use crate::fault::manner::{BIAS, CLEAN, DELAY, DRIFT, DROPOUT, NOISE, SCALE, SPIKE, STUCK};
use crate::fault::readings::Values;
use crate::fault::target::{Instances, Place, TargetDef, TargetManner};

pub static TARGET: TargetDef = TargetDef {
    name: "gyro",
    noun: "gyro",
    place: Place::Reading,
    instances: Instances::Redundant,
    values: Values::VECTOR,
    manners: &[
        TargetManner::plain(&CLEAN).common(),
        TargetManner::plain(&STUCK).common(),
        TargetManner::sized(&BIAS, 0.1, "rad/s"),
        TargetManner::sized(&DRIFT, 0.01, "rad/s²"),
        TargetManner::sized(&SCALE, 0.7, "times"),
        TargetManner::sized(&NOISE, 0.2, "rad/s"),
        TargetManner::sized(&SPIKE, 10.0, "rad/s"),
        TargetManner::sized(&DELAY, 0.02, "s"),
        TargetManner::sized(&DROPOUT, 0.5, "s"),
    ],
    excuses: &[ExcuseDef {
        name: "no-gyro",
        reason: "no healthy gyro was left",
        test: Test::NoneLeft(&[&TARGET]),
    }],
};
