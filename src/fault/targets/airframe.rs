//! The airframe: what shakes it, what disturbs its compasses, and what pushes it.

use crate::fault::AnyManner;
use crate::fault::excuse::{Evidence, ExcuseDef, Test};
use crate::fault::manner::{Argument, MannerDef};
use crate::fault::readings::Values;
use crate::fault::target::{Instances, Place, TargetDef, TargetManner};

/// A vehicle that is pushed may brake as gently as this, and then needs as long again to come back.
const BRAKING_MPS2: f64 = 2.5;
const REACTION_S: f64 = 2.0;

pub static VIBRATION: MannerDef = MannerDef {
    argument: Argument::Size(0.0..=10_000.0),
    takes_axis: true,
    ..MannerDef::new("vibration", "vibrates", "began to vibrate")
};
pub static MAGNETIC: MannerDef = MannerDef {
    argument: Argument::Size(-100.0..=100.0),
    takes_axis: true,
    ..MannerDef::new("magnetic", "disturbs the compasses", "began to disturb the compasses")
};
pub static SHOVE: MannerDef = MannerDef {
    argument: Argument::Size(-100.0..=100.0),
    takes_axis: true,
    ..MannerDef::new("shove", "is shoved", "was shoved")
};

pub static TARGET: TargetDef = TargetDef {
    name: "airframe",
    noun: "airframe",
    place: Place::Body,
    instances: Instances::Single,
    values: Values::VECTOR,
    manners: &[
        TargetManner::sized(&VIBRATION, 60.0, "m/s²").common(),
        TargetManner::sized(&MAGNETIC, 0.3, "gauss").common(),
        TargetManner::sized(&SHOVE, 5.0, "m/s"),
    ],
    excuses: &[
        ExcuseDef {
            name: "set-to-fall",
            reason: "the failsafe was set to stop the motors in the air",
            test: Test::Own(|evidence| evidence.was_set_to_fall),
        },
        ExcuseDef {
            name: "shoved",
            reason: "the push carried the vehicle there before it could brake",
            test: Test::Own(was_still_braking),
        },
    ],
};

fn was_still_braking(evidence: &Evidence) -> bool {
    evidence.causes.iter().any(|(event, _)| {
        let braking_s = REACTION_S + 2.0 * event.kind.size(event.target).abs() / BRAKING_MPS2;
        event.kind.any_manner() == AnyManner(&SHOVE) && (evidence.broken - event.time).seconds() <= braking_s
    })
}
