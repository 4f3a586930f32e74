//! The GPS receivers. A position has no zero to scale from. It errs in metres, on the map unless an
//! axis is given, and its speed stays true.

use crate::fault::excuse::{Evidence, ExcuseDef, Test};
use crate::fault::kind::Axis;
use crate::fault::manner::{BIAS, CLEAN, DELAY, DRIFT, DROPOUT, NOISE, SPIKE, STUCK};
use crate::fault::readings::Values;
use crate::fault::target::{Instances, Place, TargetDef, TargetManner};
use crate::fault::{AnyManner, Reading};
use crate::geo;

pub static TARGET: TargetDef = TargetDef {
    name: "gps",
    noun: "GPS",
    place: Place::Reading,
    instances: Instances::Redundant,
    values: Values { usual_axes: 0..2, has_axes: true, offset: Some(offset) },
    manners: &[
        TargetManner::plain(&CLEAN).common(),
        TargetManner::plain(&STUCK),
        TargetManner::sized(&BIAS, 20.0, "m").common(),
        TargetManner::sized(&DRIFT, 1.0, "m/s"),
        TargetManner::sized(&NOISE, 3.0, "m"),
        TargetManner::sized(&SPIKE, 50.0, "m"),
        TargetManner::sized(&DELAY, 1.0, "s"),
        TargetManner::sized(&DROPOUT, 5.0, "s").common(),
    ],
    excuses: &[ExcuseDef {
        name: "wrong-gps",
        reason: "every GPS was wrong from the start, and nothing else tells the place",
        test: Test::Own(was_always_off),
    }],
};

/// Any other lie disagrees with the receiver's own speed or with the accelerometers, and the
/// barometer is a second source of the height.
fn was_always_off(evidence: &Evidence) -> bool {
    evidence.has_only_lied(&TARGET, |event| {
        event.kind.any_manner() == AnyManner(&BIAS) && event.kind.axis() != Some(Axis::Z)
    })
}

fn offset(reading: &mut Reading, errors_ned_m: [f64; 3]) {
    let place = geo::Place { latitude_deg: reading[0], longitude_deg: reading[1], altitude_m: reading[2] };
    let moved = place.moved(errors_ned_m);
    reading[..3].copy_from_slice(&[moved.latitude_deg, moved.longitude_deg, moved.altitude_m]);
}
