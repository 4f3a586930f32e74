//! Every target, one to a file. docs/architecture.md tells how to add one.

pub mod accel;
pub mod airframe;
pub mod baro;
pub mod battery;
pub mod compass;
pub mod flow;
pub mod gcs;
pub mod gps;
pub mod gyro;
#[cfg(test)]
pub mod made_up;
pub mod motor;
pub mod pack;
pub mod pilot;
pub mod rangefinder;
pub mod rc;

use super::target::TargetDef;

pub static ALL: &[&TargetDef] = &[
    &gyro::TARGET,
    &accel::TARGET,
    &compass::TARGET,
    &baro::TARGET,
    &gps::TARGET,
    &battery::TARGET,
    &rangefinder::TARGET,
    &flow::TARGET,
    &rc::TARGET,
    &gcs::TARGET,
    &motor::TARGET,
    &pack::TARGET,
    &airframe::TARGET,
    &pilot::TARGET,
    #[cfg(test)]
    &made_up::WINCH,
    #[cfg(test)]
    &made_up::CREW,
];

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use crate::fault::{AnyManner, Kind, Sensor, Target};

    #[test]
    fn every_name_stands_for_one_thing() {
        for target in Target::all() {
            assert_eq!(target.name().parse(), Ok(target));
            assert!(!["all", "sensors", "none"].contains(&target.name()));
            target.manners().for_each(|manner| assert_eq!(manner.name().parse::<AnyManner>(), Ok(manner)));
        }
        let excuses = || Target::all().flat_map(|target| target.0.excuses).map(|excuse| excuse.name);
        assert_eq!(BTreeSet::from_iter(excuses()).len(), excuses().count());
        assert_eq!(Sensor::ALL.map(Sensor::number), [0, 1, 2, 3, 4, 5]);
    }

    #[test]
    fn every_target_has_a_common_manner_and_usual_sizes_that_a_user_could_give() {
        for target in Target::all() {
            assert!(target.0.manners.iter().any(|own| own.is_common), "{target}");
            for own in target.0.manners.iter().filter(|own| !own.unit.is_empty()) {
                let kind: Kind = format!("{}:{}", own.manner.name, own.size).parse().unwrap();
                assert_eq!(kind.check(target), Ok(()));
            }
        }
    }
}
