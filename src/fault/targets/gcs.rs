//! The ground station's link, both ways.

use crate::fault::manner::{CLEAN, DELAY, DROPOUT};
use crate::fault::readings::Values;
use crate::fault::target::{Instances, Place, TargetDef, TargetManner};

pub static TARGET: TargetDef = TargetDef {
    name: "gcs",
    noun: "ground station's link",
    place: Place::Link,
    instances: Instances::Single,
    values: Values::SCALAR,
    manners: &[
        TargetManner::plain(&CLEAN).common(),
        TargetManner::sized(&DROPOUT, 8.0, "s").common(),
        TargetManner::sized(&DELAY, 2.0, "s"),
    ],
    excuses: &[],
};
