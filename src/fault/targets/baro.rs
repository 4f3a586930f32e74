//! The barometers. They read a pressure, which has no zero to scale from, and err in metres of height.

use crate::fault::Reading;
use crate::fault::excuse::{ExcuseDef, Test};
use crate::fault::manner::{BIAS, CLEAN, DELAY, DRIFT, DROPOUT, NOISE, SPIKE, STUCK};
use crate::fault::readings::Values;
use crate::fault::target::{Instances, Place, TargetDef, TargetManner};

pub static TARGET: TargetDef = TargetDef {
    name: "baro",
    noun: "barometer",
    place: Place::Reading,
    instances: Instances::Redundant,
    values: Values { offset: Some(offset), ..Values::SCALAR },
    manners: &[
        TargetManner::plain(&CLEAN).common(),
        TargetManner::plain(&STUCK),
        TargetManner::sized(&BIAS, 10.0, "m"),
        TargetManner::sized(&DRIFT, -0.5, "m/s").common(),
        TargetManner::sized(&NOISE, 2.0, "m"),
        TargetManner::sized(&SPIKE, 50.0, "m"),
        TargetManner::sized(&DELAY, 0.5, "s"),
        TargetManner::sized(&DROPOUT, 3.0, "s"),
    ],
    excuses: &[ExcuseDef {
        name: "no-height",
        reason: "no healthy barometer or GPS was left to tell the height",
        test: Test::NoneLeft(&[&TARGET, &super::gps::TARGET]),
    }],
};

/// The height over which air pressure falls by a factor of e, at 15 °C.
const SCALE_HEIGHT_M: f64 = 8434.0;

fn offset(reading: &mut Reading, [higher_m, ..]: [f64; 3]) {
    reading[0] *= libm::exp((-higher_m / SCALE_HEIGHT_M).min(10.0));
}
