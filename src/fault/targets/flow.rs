//! The optical flow sensor that looks down. Its values are how fast the image turns about x and y.

use crate::fault::manner::{BIAS, CLEAN, DELAY, DRIFT, DROPOUT, NOISE, SCALE, SPIKE, STUCK};
use crate::fault::readings::Values;
use crate::fault::target::{Instances, Place, TargetDef, TargetManner};

pub static TARGET: TargetDef = TargetDef {
    name: "flow",
    noun: "optical flow sensor",
    place: Place::Reading,
    instances: Instances::Redundant,
    values: Values { usual_axes: 0..2, has_axes: false, offset: None },
    manners: &[
        TargetManner::plain(&CLEAN).common(),
        TargetManner::plain(&STUCK),
        TargetManner::sized(&BIAS, 0.1, "rad/s"),
        TargetManner::sized(&DRIFT, 0.01, "rad/s²"),
        TargetManner::sized(&SCALE, 0.5, "times"),
        TargetManner::sized(&NOISE, 0.3, "rad/s"),
        TargetManner::sized(&SPIKE, 3.0, "rad/s"),
        TargetManner::sized(&DELAY, 0.2, "s"),
        TargetManner::sized(&DROPOUT, 3.0, "s").common(),
    ],
    excuses: &[],
};
