//! The battery monitors, which err in their voltage.

use crate::fault::AnyManner;
use crate::fault::excuse::{Evidence, ExcuseDef, Test};
use crate::fault::manner::{BIAS, CLEAN, DELAY, DRIFT, DROPOUT, NOISE, SCALE, SPIKE, STUCK};
use crate::fault::readings::Values;
use crate::fault::target::{Instances, Place, TargetDef, TargetManner};

pub static TARGET: TargetDef = TargetDef {
    name: "battery",
    noun: "battery monitor",
    place: Place::Reading,
    instances: Instances::Redundant,
    values: Values::SCALAR,
    manners: &[
        TargetManner::plain(&CLEAN).common(),
        TargetManner::plain(&STUCK),
        TargetManner::sized(&BIAS, -1.5, "V").common(),
        TargetManner::sized(&DRIFT, -0.05, "V/s"),
        // The one that takes a full battery below the 3.5 V a cell at which autopilots call it low by default.
        TargetManner::sized(&SCALE, 0.8, "times").common(),
        TargetManner::sized(&NOISE, 0.5, "V"),
        TargetManner::sized(&SPIKE, -5.0, "V"),
        TargetManner::sized(&DELAY, 5.0, "s"),
        TargetManner::sized(&DROPOUT, 3.0, "s"),
    ],
    excuses: &[ExcuseDef {
        name: "wrong-battery",
        reason: "every battery monitor read too high from the start",
        test: Test::Own(always_read_high),
    }],
};

/// A monitor that reads low only brings the failsafe early, which must be safe.
fn always_read_high(evidence: &Evidence) -> bool {
    evidence.has_only_lied(&TARGET, |event| {
        let (manner, size) = (event.kind.any_manner(), event.kind.size(event.target));
        manner == AnyManner(&BIAS) && size > 0.0 || manner == AnyManner(&SCALE) && size > 1.0
    })
}
