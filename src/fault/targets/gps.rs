//! The GPS receivers. A position has no zero to scale from. It errs in metres, on the map unless an
//! axis is given. The shared manners leave its speed true.

use std::f64::consts::TAU;

use crate::fault::excuse::{Evidence, ExcuseDef, Test};
use crate::fault::kind::Axis;
use crate::fault::manner::{Argument, BIAS, CLEAN, DELAY, DRIFT, DROPOUT, MannerDef, NOISE, SPIKE, STUCK};
use crate::fault::readings::{self, Read, Values};
use crate::fault::target::{Instances, Place, TargetDef, TargetManner};
use crate::fault::{AnyManner, Event, Reading};
use crate::geo;
use crate::random::Random;

/// A spoofer drags the speed off no faster than a vehicle might really change it.
const SPOOF_MPS2: f64 = 0.5;
/// A weak fix wanders as the few satellites move and their reflections change.
const WANDER_PERIODS_S: [f64; 3] = [19.0, 43.0, 101.0];
const WANDER_STREAM: u64 = 0x7765_616B;
/// The monitor allows a vehicle 5 m, and a weak fix strays by up to four times its deviation.
const TOLERABLE_WANDER_M: f64 = 1.2;

/// The receiver repeats its last position, and says that it has no fix.
pub static NO_FIX: MannerDef =
    MannerDef { alter: Some(readings::stick), ..MannerDef::new("no-fix", "loses its fix", "lost its fix") };
/// The size is the deviation of its position on each axis, which it states honestly.
pub static WEAK: MannerDef = MannerDef {
    argument: Argument::Size(0.0..=1000.0),
    alter: Some(wander),
    counts_from_start: true,
    ..MannerDef::new("weak", "has a weak fix", "got a weak fix")
};
pub static SPOOF: MannerDef = MannerDef {
    argument: Argument::Size(-300.0..=300.0),
    takes_axis: true,
    alter: Some(spoof),
    counts_from_start: true,
    ..MannerDef::new("spoof", "is spoofed", "was spoofed")
};
pub static SPEED_BIAS: MannerDef = MannerDef {
    argument: Argument::Size(-300.0..=300.0),
    takes_axis: true,
    alter: Some(bias_speed),
    ..MannerDef::new("speed-bias", "gives a wrong speed", "began to give a wrong speed")
};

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
        TargetManner::plain(&NO_FIX).common(),
        TargetManner::sized(&WEAK, 1.0, "m"),
        TargetManner::sized(&SPOOF, 2.0, "m/s"),
        TargetManner::sized(&SPEED_BIAS, 3.0, "m/s"),
    ],
    excuses: &[
        ExcuseDef {
            name: "wrong-gps",
            reason: "every GPS was wrong from the start, and nothing else tells the place",
            test: Test::Own(was_always_off),
        },
        ExcuseDef {
            name: "spoofed-gps",
            reason: "the GPS was spoofed smoothly, and no honest one was left to compare it with",
            test: Test::Own(was_spoofed),
        },
        ExcuseDef {
            name: "weak-gps",
            reason: "no GPS knew the place as closely as the monitor asks",
            test: Test::Own(was_too_weak),
        },
    ],
};

fn is(event: &Event, manner: &'static MannerDef) -> bool {
    event.kind.any_manner() == AnyManner(manner)
}

/// A spoofed height disagrees with the barometer.
fn was_spoofed(evidence: &Evidence) -> bool {
    let is_level_spoof = |event: &Event| is(event, &SPOOF) && event.kind.axis() != Some(Axis::Z);
    evidence.causes.iter().any(|(event, _)| is_level_spoof(event))
        && evidence
            .all_have(&TARGET, |event| is_level_spoof(event) || is(event, &CLEAN) || is(event, &NO_FIX))
}

fn was_too_weak(evidence: &Evidence) -> bool {
    evidence.all_have(&TARGET, |event| is(event, &WEAK) && event.kind.size(event.target) > TOLERABLE_WANDER_M)
}

/// Three slow waves on each axis, which start from the true position. The speed goes with them.
fn wander(read: &mut Read, reading: &mut Reading) -> bool {
    let mut random = Random::new(read.seed ^ WANDER_STREAM, read.event.instance.0.into());
    let age_s = (read.now - read.event.time).seconds();
    let mut errors_ned_m = [0.0; 3];
    for (axis, error_m) in errors_ned_m.iter_mut().enumerate() {
        for period_s in WANDER_PERIODS_S {
            let [sign, stretch] = [random.below(2), random.below(100)].map(|number| number as f64);
            let radps = TAU / (period_s * (1.0 + stretch / 200.0));
            let amplitude_m = (2.0 * sign - 1.0) * read.size * (2.0 / WANDER_PERIODS_S.len() as f64).sqrt();
            let (sin, cos) = libm::sincos(radps * age_s);
            *error_m += amplitude_m * sin;
            reading[3 + axis] += amplitude_m * radps * cos;
        }
    }
    offset(reading, errors_ned_m);
    true
}

/// Towards the north-east unless an axis is given.
fn spoof(read: &mut Read, reading: &mut Reading) -> bool {
    let age_s = (read.now - read.event.time).seconds();
    let ramp_s = (read.size.abs() / SPOOF_MPS2).min(age_s);
    let speed_mps = SPOOF_MPS2.copysign(read.size) * ramp_s / (read.axes().len() as f64).sqrt();
    read.axes().for_each(|axis| reading[3 + axis] += speed_mps);
    read.offset(reading, || speed_mps * (age_s - ramp_s / 2.0))
}

fn bias_speed(read: &mut Read, reading: &mut Reading) -> bool {
    read.axes().for_each(|axis| reading[3 + axis] += read.size);
    true
}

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
