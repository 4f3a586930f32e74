//! The operator, who acts outside the workload, as people do when a failsafe has begun.

use crate::fault::Target;
use crate::fault::excuse::{Evidence, ExcuseDef, Test};
use crate::fault::manner::{Argument, MannerDef};
use crate::fault::readings::Values;
use crate::fault::target::{Instances, Place, TargetDef, TargetManner};

pub static MODE: MannerDef = MannerDef {
    argument: Argument::Word,
    ..MannerDef::new("mode", "switches to the mode", "switched to the mode")
};
pub static RESUME: MannerDef = MannerDef::new("resume", "resumes the workload", "resumed the workload");
/// The size is where the stick is left, from 0 at the bottom to 1.
pub static THROTTLE: MannerDef = MannerDef {
    argument: Argument::Size(0.0..=1.0),
    ..MannerDef::new("throttle", "moves the throttle", "moved the throttle")
};

pub static TARGET: TargetDef = TargetDef {
    name: "pilot",
    noun: "operator",
    place: Place::Pilot,
    instances: Instances::Single,
    values: Values::SCALAR,
    manners: &[
        TargetManner::plain(&MODE).common(),
        TargetManner::plain(&RESUME).common(),
        TargetManner::sized(&THROTTLE, 0.2, "of its travel"),
    ],
    excuses: &[ExcuseDef {
        name: "operator",
        reason: "the operator's own action did the harm",
        test: Test::Own(did_the_harm),
    }],
};

/// Nothing else had happened, or the operator had taken a part of the steering and then did not steer.
fn did_the_harm(evidence: &Evidence) -> bool {
    let is_alone = evidence.causes.iter().all(|(event, _)| event.target == Target(&TARGET));
    !evidence.causes.is_empty() && is_alone || evidence.was_left_too_little(&TARGET)
}
