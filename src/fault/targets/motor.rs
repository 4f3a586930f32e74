//! The motors, in the order of the firmware's outputs. The value of one is the share of its full thrust.

use crate::fault::excuse::{Evidence, ExcuseDef, Test};
use crate::fault::manner::{CLEAN, DELAY, DROPOUT, SCALE, STUCK};
use crate::fault::readings::Values;
use crate::fault::target::{Instances, Place, TargetDef, TargetManner};

pub static TARGET: TargetDef = TargetDef {
    name: "motor",
    noun: "motor",
    place: Place::Body,
    instances: Instances::Distinct,
    values: Values::SCALAR,
    manners: &[
        TargetManner::plain(&CLEAN).common(),
        TargetManner { sizes: 0.0..=1.0, ..TargetManner::sized(&SCALE, 0.6, "times").common() },
        TargetManner::plain(&STUCK),
        TargetManner::sized(&DELAY, 0.1, "s"),
        TargetManner::sized(&DROPOUT, 0.5, "s"),
    ],
    excuses: &[ExcuseDef {
        name: "no-lift",
        reason: "the rotors that were left could not hold the vehicle up and level",
        test: Test::Own(could_not_fly),
    }],
};

fn could_not_fly(evidence: &Evidence) -> bool {
    evidence.was_left_too_little(&TARGET)
}
