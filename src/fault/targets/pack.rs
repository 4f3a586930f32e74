//! The battery itself, where `battery` is its monitor.

use crate::fault::excuse::{Evidence, ExcuseDef, Test};
use crate::fault::manner::{Argument, MannerDef};
use crate::fault::readings::Values;
use crate::fault::target::{Instances, Place, TargetDef, TargetManner};

/// The size is the share of its charge that is left.
pub static DRAIN: MannerDef =
    MannerDef { argument: Argument::Size(0.0..=1.0), ..MannerDef::new("drain", "is drained", "was drained") };
/// The size multiplies its resistance.
pub static SAG: MannerDef =
    MannerDef { argument: Argument::Size(1.0..=1000.0), ..MannerDef::new("sag", "sags", "began to sag") };

pub static TARGET: TargetDef = TargetDef {
    name: "pack",
    noun: "battery",
    place: Place::Body,
    instances: Instances::Single,
    values: Values::SCALAR,
    manners: &[
        TargetManner::sized(&DRAIN, 0.1, "of its charge").common(),
        TargetManner::sized(&SAG, 4.0, "times").common(),
    ],
    excuses: &[ExcuseDef {
        name: "no-power",
        reason: "the battery could not hold the vehicle up for as long as a landing takes",
        test: Test::Own(could_not_land),
    }],
};

fn could_not_land(evidence: &Evidence) -> bool {
    evidence.was_left_too_little(&TARGET)
}
