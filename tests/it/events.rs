//! The targets beyond the six sensors. Each test asserts the physical effect, or the firmware's own reaction.

use avis::{Experiment, FaultSpec, Firmware, Inputs, Outcome, Role};

use crate::support::firmware;
use crate::vehicles::parameters;

/// One firmware, with the parameters that turn its failsafes on.
struct Build {
    name: &'static str,
    returns_without_transmitter: &'static str,
    lands_without_transmitter: &'static str,
}

const REFERENCE: Build = Build {
    name: "reference-fixed",
    returns_without_transmitter: "RC_FAILSAFE 1",
    lands_without_transmitter: "RC_FAILSAFE 2",
};
const ARDUCOPTER: Build = Build {
    name: "",
    returns_without_transmitter: "FS_THR_ENABLE 1",
    lands_without_transmitter: "FS_THR_ENABLE 3",
};
const PX4: Build = Build {
    name: "px4-1.15",
    returns_without_transmitter: "NAV_RCL_ACT 2",
    lands_without_transmitter: "NAV_RCL_ACT 3",
};

impl Build {
    fn experiment(&self, settings: &str) -> Experiment {
        let path = if self.name == REFERENCE.name { self.name.into() } else { firmware(self.name) };
        let mut inputs = Inputs::default();
        inputs.parameters = parameters(settings);
        Experiment::new(Firmware::open(path).unwrap(), inputs).unwrap()
    }
}

fn fly(experiment: &Experiment, specs: &str) -> Outcome {
    let specs: Vec<FaultSpec> = specs.split(' ').map(|spec| spec.parse().unwrap()).collect();
    let outcome = experiment.fly(&experiment.resolve(&specs).unwrap().scenario).unwrap();
    assert!(outcome.effects.iter().all(|effect| effect.reads_affected > 0), "{specs:?}");
    outcome
}

/// The roles of the modes that it was in from its first failsafe on, while it was in the air.
fn roles_in_failsafe(outcome: &Outcome) -> Vec<Role> {
    let failsafe = outcome.transitions.iter().find(|transition| transition.name == "failsafe");
    let is_after = |time| failsafe.is_some_and(|failsafe| time > failsafe.time);
    let flying = outcome.trace.iter().filter(|sample| is_after(sample.time) && !sample.on_ground);
    let mut roles = Vec::from_iter(flying.map(|sample| sample.role));
    roles.dedup();
    roles
}

fn a_lost_transmitter_brings_the_configured_failsafe(build: &Build) {
    let returning = build.experiment(build.returns_without_transmitter);
    for spec in ["rc@wp2", "rc@wp2=low-throttle"] {
        let outcome = fly(&returning, spec);
        assert_eq!(
            (&outcome.violation, roles_in_failsafe(&outcome).last()),
            (&None, Some(&Role::Return)),
            "{spec}"
        );
    }
    assert_eq!(roles_in_failsafe(&fly(&returning, "rc@wp2=stuck")), []);
    let outcome = fly(&build.experiment(build.lands_without_transmitter), "rc@wp2");
    assert_eq!((&outcome.violation, roles_in_failsafe(&outcome).last()), (&None, Some(&Role::Land)));
}

macro_rules! on_every_build {
    ($($test:ident)*) => {
        on_every_build!(@ reference, super::REFERENCE, [], $($test)*);
        on_every_build!(@ needs_arducopter_4_6_2, super::Build { name: "arducopter-4.6.2", ..super::ARDUCOPTER }, [ignore], $($test)*);
        on_every_build!(@ needs_arducopter_4_7_dev, super::Build { name: "arducopter-4.7-dev", ..super::ARDUCOPTER }, [ignore], $($test)*);
        on_every_build!(@ needs_px4_1_15, super::PX4, [ignore], $($test)*);
    };
    (@ $module:ident, $build:expr, [], $($test:ident)*) => {
        mod $module { $(#[test] fn $test() { super::$test(&$build); })* }
    };
    (@ $module:ident, $build:expr, [ignore], $($test:ident)*) => {
        mod $module { $(#[test] #[ignore = "needs real firmware"] fn $test() { super::$test(&$build); })* }
    };
}

on_every_build! {
    a_lost_transmitter_brings_the_configured_failsafe
}

#[test]
#[ignore = "needs arducopter-3.6.9"]
fn needs_arducopter_3_6_9_to_return_without_its_transmitter() {
    a_lost_transmitter_brings_the_configured_failsafe(&Build { name: "arducopter-3.6.9", ..ARDUCOPTER });
}
