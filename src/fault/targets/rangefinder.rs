//! The range finder that looks down. Its value is the distance in metres.

use crate::fault::manner::{BIAS, CLEAN, DELAY, DRIFT, DROPOUT, NOISE, SCALE, SPIKE, STUCK};
use crate::fault::readings::Values;
use crate::fault::target::{Instances, Place, TargetDef, TargetManner};

pub static TARGET: TargetDef = TargetDef {
    name: "rangefinder",
    noun: "range finder",
    place: Place::Reading,
    instances: Instances::Redundant,
    values: Values::SCALAR,
    manners: &[
        TargetManner::plain(&CLEAN).common(),
        TargetManner::plain(&STUCK).common(),
        TargetManner::sized(&BIAS, 3.0, "m"),
        TargetManner::sized(&DRIFT, 0.2, "m/s"),
        TargetManner::sized(&SCALE, 0.5, "times"),
        TargetManner::sized(&NOISE, 0.5, "m"),
        TargetManner::sized(&SPIKE, 10.0, "m"),
        TargetManner::sized(&DELAY, 0.5, "s"),
        TargetManner::sized(&DROPOUT, 3.0, "s"),
    ],
    excuses: &[],
};
