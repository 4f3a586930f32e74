//! The compasses: the magnetic field along the axes of the body.

use crate::fault::manner::{BIAS, CLEAN, DELAY, DRIFT, DROPOUT, NOISE, SCALE, SPIKE, STUCK};
use crate::fault::readings::Values;
use crate::fault::target::{Instances, Place, TargetDef, TargetManner};

pub static TARGET: TargetDef = TargetDef {
    name: "compass",
    noun: "compass",
    place: Place::Reading,
    instances: Instances::Redundant,
    values: Values::VECTOR,
    manners: &[
        TargetManner::plain(&CLEAN).common(),
        TargetManner::plain(&STUCK),
        TargetManner::sized(&BIAS, 0.2, "gauss").common(),
        TargetManner::sized(&DRIFT, 0.02, "gauss/s"),
        TargetManner::sized(&SCALE, 0.5, "times"),
        TargetManner::sized(&NOISE, 0.1, "gauss"),
        TargetManner::sized(&SPIKE, 1.0, "gauss"),
        TargetManner::sized(&DELAY, 0.5, "s"),
        TargetManner::sized(&DROPOUT, 3.0, "s"),
    ],
    excuses: &[],
};
