//! The targets beyond the six sensors. Each test asserts the physical effect, or the firmware's own reaction.

use avis::{Experiment, FaultSpec, Firmware, Flight, Inputs, Millis, Outcome, Role, Sample, Workload};

use crate::support::{Folder, firmware};
use crate::vehicles::parameters;

/// One firmware, with the parameters that turn its failsafes and its sensors on.
pub struct Build {
    pub name: &'static str,
    pub returns_without_links: &'static str,
    lands_without_links: &'static str,
    has_ground_sensors: &'static str,
    /// Beside those sensors.
    navigates_by_flow: &'static str,
}

pub const REFERENCE: Build = Build {
    name: "reference-fixed",
    returns_without_links: "RC_FAILSAFE 1\nGCS_FAILSAFE 1",
    lands_without_links: "RC_FAILSAFE 2\nGCS_FAILSAFE 2",
    has_ground_sensors: "RANGE_FINDER 1\nOPTICAL_FLOW 1",
    navigates_by_flow: "",
};
pub const ARDUCOPTER: Build = Build {
    name: "arducopter-4.6.2",
    returns_without_links: "FS_THR_ENABLE 1\nFS_GCS_ENABLE 1\nFS_OPTIONS 0",
    lands_without_links: "FS_THR_ENABLE 3\nFS_GCS_ENABLE 5\nFS_OPTIONS 0",
    has_ground_sensors: "RNGFND1_TYPE 20\nRNGFND1_MAX_CM 4000\nFLOW_TYPE 1",
    navigates_by_flow: "EK3_SRC1_POSXY 0\nEK3_SRC1_VELXY 5\nEK3_SRC1_VELZ 0",
};
pub const PX4: Build = Build {
    name: "px4-1.15",
    returns_without_links: "NAV_RCL_ACT 2\nNAV_DLL_ACT 2\nCOM_DL_LOSS_T 5",
    lands_without_links: "NAV_RCL_ACT 3\nNAV_DLL_ACT 3\nCOM_DL_LOSS_T 5\nCOM_FAIL_ACT_T 0",
    has_ground_sensors: "SENS_EN_LL40LS 1\nSENS_EN_PMW3901 1\nEKF2_OF_CTRL 1",
    navigates_by_flow: "",
};

impl Build {
    pub fn path(&self) -> String {
        if self.name == REFERENCE.name { self.name.into() } else { firmware(self.name) }
    }

    fn on(&self, workload: &str, settings: &str) -> Experiment {
        let mut inputs = Inputs::default();
        inputs.workload = Workload::load(workload).unwrap();
        if !settings.is_empty() {
            inputs.parameters = parameters(settings);
        }
        Experiment::new(Firmware::open(self.path()).unwrap(), inputs).unwrap()
    }
}

/// Flies it from power-on, and again with the events loaded at the last moment, as a campaign does.
fn fly(experiment: &Experiment, specs: &str) -> Outcome {
    let specs: Vec<FaultSpec> = specs.split(' ').map(|spec| spec.parse().unwrap()).collect();
    let scenario = experiment.resolve(&specs).unwrap().scenario;
    let outcome = experiment.fly(&scenario).unwrap();
    assert!(
        outcome.effects.len() >= specs.len()
            && outcome.effects.iter().all(|effect| effect.reads_affected > 0)
    );
    let mut flight = Flight::new(experiment).unwrap();
    flight.run_until(scenario.events()[0].time);
    flight.load(&scenario);
    assert_eq!(flight.finish().unwrap().digest, outcome.digest, "{specs:?}");
    outcome
}

fn time_of(outcome: &Outcome, name: &str) -> Option<Millis> {
    outcome.transitions.iter().find(|transition| transition.name == name).map(|transition| transition.time)
}

/// The samples of these seconds after a transition.
fn after<'a>(outcome: &'a Outcome, name: &str, seconds: std::ops::Range<f64>) -> Vec<&'a Sample> {
    let from_s = time_of(outcome, name).unwrap().seconds();
    let samples = Vec::from_iter(
        outcome.trace.iter().filter(|sample| seconds.contains(&(sample.time.seconds() - from_s))),
    );
    assert!(!samples.is_empty(), "{name} {seconds:?}");
    samples
}

fn mean(samples: &[&Sample], value: impl Fn(&Sample) -> f32) -> f32 {
    samples.iter().map(|sample| value(sample)).sum::<f32>() / samples.len() as f32
}

/// How far the firmware's position is from the true one, on the map.
fn error_m(sample: &Sample) -> f32 {
    let [north, east, _] = sample.estimate_ned_m.unwrap();
    libm::hypotf(north - sample.position_ned_m[0], east - sample.position_ned_m[1])
}

/// The roles of the modes that it was in from its first failsafe on, while it was in the air.
fn roles_in_failsafe(outcome: &Outcome) -> Vec<Role> {
    let is_after = |time| time_of(outcome, "failsafe").is_some_and(|failsafe| time > failsafe);
    let flying = outcome.trace.iter().filter(|sample| is_after(sample.time) && !sample.on_ground);
    let mut roles = Vec::from_iter(flying.map(|sample| sample.role));
    roles.dedup();
    roles
}

fn a_lost_link_brings_the_configured_failsafe(build: &Build) {
    let [returning, landing] =
        [build.returns_without_links, build.lands_without_links].map(|set| build.on("box", set));
    for (experiment, spec, role) in [
        (&returning, "rc@wp2", Role::Return),
        (&returning, "rc@wp2=low-throttle", Role::Return),
        (&returning, "gcs@wp2", Role::Return),
        (&landing, "rc@wp2", Role::Land),
        (&landing, "gcs@wp2", Role::Land),
    ] {
        let outcome = fly(experiment, spec);
        assert_eq!((&outcome.violation, roles_in_failsafe(&outcome).last()), (&None, Some(&role)), "{spec}");
    }
    for unnoticed in ["rc@wp2=stuck", "gcs@wp2=delay:2"] {
        assert_eq!(roles_in_failsafe(&fly(&returning, unnoticed)), [], "{unnoticed}");
    }
    for (spec, back, seconds) in
        [("rc@wp1=dropout:4", "rc_back", 4.0), ("gcs@wp1=dropout:8", "gcs_back", 8.0)]
    {
        let outcome = fly(&returning, spec);
        let [lost, failsafe, back] = ["wp1", "failsafe", back].map(|name| time_of(&outcome, name).unwrap());
        assert!(failsafe < back && ((back - lost).seconds() - seconds).abs() < 0.01, "{spec}");
    }
}

fn the_workload_waits_for_its_ground_station(build: &Build) {
    let experiment = build.on("box", if build.name == REFERENCE.name { "GCS_FAILSAFE 0" } else { "" });
    let late = fly(&experiment, "gcs@1s=dropout:70");
    assert!(time_of(&late, "armed") > Some(Millis(71_000)));
    assert_eq!(late.ending, "completed the workload");
    let slow = fly(&experiment, "gcs@1s=delay:2");
    assert!(time_of(&slow, "takeoff") >= time_of(&slow, "armed").map(|armed| armed + Millis(2000)));
    assert_eq!(slow.ending, "completed the workload");
}

fn the_operator_takes_over_and_resumes(build: &Build) {
    let experiment = build.on("box", build.returns_without_links);
    // With the station gone only the switch can ask, and the reference firmware has none.
    let link = if build.name == REFERENCE.name { "rc@wp1=dropout:3" } else { "gcs@wp1" };
    let stopped = fly(&experiment, &format!("{link} pilot@failsafe+6s=mode:loiter"));
    let last = stopped.trace.last().unwrap();
    assert!(
        stopped.verdict().is_safe() && matches!(last.role, Role::Position | Role::Hold) && !last.on_ground
    );
    let resumed = fly(&experiment, "rc@wp2=dropout:3 pilot@failsafe+12s=resume");
    assert!(time_of(&resumed, "wp4") > time_of(&resumed, "failsafe"));
    assert_eq!(resumed.ending, "completed the workload");
    let sinking = fly(&experiment, "pilot@wp1=mode:position pilot@wp1+5s=throttle:0.2");
    assert!(after(&sinking, "wp1", 1.0..5.0).iter().all(|sample| sample.role == Role::Position));
    for (mode, role) in [("return", Role::Return), ("land", Role::Land)] {
        let outcome = fly(&experiment, &format!("pilot@wp1=mode:{mode}"));
        assert!(outcome.verdict().is_safe() && time_of(&outcome, "failsafe").is_none(), "{mode}");
        assert!(after(&outcome, "wp1", 2.0..4.0).iter().all(|sample| sample.role == role), "{mode}");
    }
    assert!(mean(&after(&sinking, "wp1", 8.0..10.0), |sample| sample.velocity_ned_mps[2]) > 0.4);
}

fn the_body_is_damaged(build: &Build) {
    let experiment = build.on("box", "");
    let command = |outcome: &Outcome, motor: usize| {
        mean(&after(outcome, "wp1", 2.0..9.0), |sample| sample.motors[motor])
    };
    let healthy = experiment.baseline();
    assert_eq!(fly(&experiment, "motor:2@wp1").verdict().name(), "crash");
    // Thrust goes with the square of the command.
    let weak = fly(&experiment, "motor:2@wp1=scale:0.6");
    assert!((command(&weak, 2) / command(healthy, 2) - 0.6_f32.sqrt().recip()).abs() < 0.06);
    // A tenth of the charge is 3.68 V a cell where there were 4.19, and the sag takes 0.7 V more of 12.4.
    for (spec, least) in [("pack@wp1=drain:0.1", 1.1), ("pack@wp1=sag:4", 1.04)] {
        assert!(command(&fly(&experiment, spec), 0) / command(healthy, 0) > least, "{spec}");
    }
    let east_mps = |outcome: &Outcome| after(outcome, "liftoff", 3.25..3.36)[0].velocity_ned_mps[1];
    // Drag, and the lean with which it answers, have taken some of it by the end of the push.
    let gained_mps = east_mps(&fly(&experiment, "airframe@liftoff+3s=shove:5")) - east_mps(healthy);
    assert!((3.5..5.0).contains(&gained_mps), "{gained_mps}");

    let roughness = |outcome: &Outcome| {
        let samples = after(outcome, "liftoff", 2.0..5.0);
        samples.windows(2).map(|two| (two[0].motors[0] - two[1].motors[0]).abs()).sum::<f32>()
    };
    assert!(roughness(&fly(&experiment, "airframe@liftoff=vibration:150")) > 1.5 * roughness(healthy));
    // It believes that it turns, or else it says that its compasses are wrong. A strong field may be
    // rejected in silence, where a weak one is believed.
    let headings = |outcome: &Outcome| {
        [("liftoff", 5.0..7.0), ("touchdown", -2.0..0.0)]
            .map(|(name, seconds)| mean(&after(outcome, name, seconds), |sample| sample.attitude_rad[2]))
    };
    let is_felt = |gauss: f64| {
        let disturbed = fly(&experiment, &format!("airframe@liftoff=magnetic:{gauss},axis=y"));
        let is_new = |text: &str| !healthy.messages.iter().any(|usual| usual.text == text);
        let mut news = disturbed.messages.iter().filter(|said| is_new(&said.text));
        news.any(|said| ["ompass", "yaw", "Yaw", "anomaly"].iter().any(|word| said.text.contains(word)))
            || headings(&disturbed)
                .iter()
                .zip(headings(healthy))
                .any(|(one, other)| (one - other).abs() > 0.02)
    };
    assert!(is_felt(0.3) || is_felt(0.1));
}

fn the_gps_fails_as_receivers_do(build: &Build) {
    let experiment = build.on("box", "");
    assert_eq!(roles_in_failsafe(&fly(&experiment, "gps:all@wp1=no-fix")).last(), Some(&Role::Land));
    let error = |outcome: &Outcome| mean(&after(outcome, "wp1", 8.0..12.0), error_m);
    let usual_m = error(experiment.baseline());
    assert!(error(&fly(&experiment, "gps:all@wp1=weak:3")) > usual_m + 0.5);
    // After 10 s it has walked off for 8 s at its full speed.
    assert!((error(&fly(&experiment, "gps:all@wp1=spoof:2")) - 16.0).abs() < 3.0);
    let height_m =
        |outcome: &Outcome| mean(&after(outcome, "wp1", 1.0..6.0), |sample| sample.position_ned_m[2]);
    let misled = fly(&experiment, "gps:all@wp1=speed-bias:1,axis=down");
    assert!(
        height_m(experiment.baseline()) - height_m(&misled) > 0.1,
        "it climbs against a sink that is not there"
    );
}

fn the_ground_sensors_are_there_when_asked_for_and_are_used(build: &Build) {
    let bare = build.on("box", "").resolve(&["rangefinder:0@land".parse().unwrap()]);
    assert!(bare.unwrap_err().to_string().contains("range finder"));
    let experiment =
        build.on("manual-box", &format!("{}\n{}", build.has_ground_sensors, build.navigates_by_flow));
    let by_flow = fly(&experiment, "gps:all@wp1");
    assert!(by_flow.verdict().is_safe() && mean(&after(&by_flow, "wp1", 8.0..12.0), error_m) < 3.0);
    let blind = fly(&experiment, "gps:all@wp1 flow:0@wp1");
    assert!(time_of(&blind, "failsafe").is_some() && blind.digest != by_flow.digest);
    let stuck = fly(&experiment, "rangefinder:0@land=stuck");
    let touchdown_mps = |outcome: &Outcome| after(outcome, "touchdown", -0.5..0.0)[0].velocity_ned_mps[2];
    let complains = stuck.messages.len() > experiment.baseline().messages.len();
    assert!(complains || touchdown_mps(&stuck) > touchdown_mps(experiment.baseline()) + 0.2);
}

fn a_flight_with_many_events_replays_to_the_bit(build: &Build) {
    let (folder, path) = (Folder::new(), build.path());
    folder.write("my.parm", format!("{}\n{}", build.returns_without_links, build.has_ground_sensors));
    let events = "motor:1@wp1=scale:0.9 pack@wp1=sag:2 airframe@wp1=vibration:10 gps:0@wp1=weak:0.5 flow:0@wp1=noise \
        rangefinder:0@wp1=bias gcs@wp1=delay:1 rc@wp2=dropout:3 pilot@failsafe+4s=mode:land";
    let flags = Vec::from_iter(events.split(' ').flat_map(|event| ["--event", event]));
    folder.avis(
        &[&["fly", "--firmware", &path, "--params", "my.parm", "--save", "f.json"], &flags[..]].concat(),
    );
    let replay = folder.avis(&["replay", "f.json", "--json"]).json();
    assert_eq!((&replay["matches"], replay["faults"].as_array().unwrap().len()), (&true.into(), 9));
}

#[test]
fn an_operator_who_takes_over_at_the_touchdown_is_followed() {
    let outcome = fly(&REFERENCE.on("box", ""), "rc@land+8s pilot@touchdown=mode:position");
    assert_eq!(outcome.violation, None);
}

#[test]
#[ignore = "needs px4-1.15"]
fn needs_px4_1_15_to_wait_for_an_operator_who_has_taken_over() {
    let experiment = PX4.on("box", "");
    for (specs, did) in [
        ("gps:0@wp4+251ms=dropout pilot@land+1.235s=mode:position", "held"),
        ("motor:3@liftoff-514ms=scale pilot@takeoff+4.074s=mode:position", "landed"),
        ("pilot@touchdown+1.46s=mode:position", "landed"),
    ] {
        assert_eq!(fly(&experiment, specs).ending, format!("{did} in the mode that the operator chose"));
    }
}

#[test]
#[ignore = "needs px4-1.15"]
fn needs_px4_1_15_to_take_off_late_after_a_hold_on_the_ground() {
    let outcome = fly(&PX4.on("box", ""), "rc@takeoff+300ms");
    assert!(
        time_of(&outcome, "failsafe").is_some_and(|failsafe| Some(failsafe) < time_of(&outcome, "liftoff"))
    );
    assert_eq!(outcome.violation, None);
}

#[test]
#[ignore = "needs arducopter-4.6.2"]
fn needs_arducopter_4_6_2_to_disarm_after_a_failsafe_on_the_ground() {
    let outcome = fly(&ARDUCOPTER.on("box", ""), "rc@takeoff+1.5s=dropout:4");
    assert!(time_of(&outcome, "failsafe").is_some());
    assert_eq!(outcome.ending, "called off the takeoff");
}

#[test]
#[ignore = "needs arducopter-4.7-dev"]
fn needs_arducopter_4_7_dev_to_finish_a_mission_that_is_resumed_at_the_touchdown() {
    let build = Build { name: "arducopter-4.7-dev", ..ARDUCOPTER };
    let outcome = fly(&build.on("box", "FS_GCS_ENABLE 1"), "rc@wp4-816ms pilot@touchdown+184ms=resume");
    assert!(time_of(&outcome, "liftoff#2").is_some());
    assert_eq!(outcome.ending, "completed the workload");
}

#[test]
fn a_quadcopter_that_loses_a_motor_is_listed_as_unrecoverable() {
    let flags = ["--targets", "motor", "--kinds", "clean", "--budget", "20", "--triage-seeds", "1", "--json"];
    let json = Folder::new()
        .avis(&[&["check", "--firmware", "reference-fixed"], &flags[..]].concat())
        .exits(1)
        .json();
    assert_eq!(json["findings"], serde_json::json!([]));
    assert!(json["unrecoverable_findings"][0]["group"] == "no-lift");
}

#[test]
#[ignore = "needs the samples and arducopter-4.6.2"]
fn needs_samples_and_needs_arducopter_4_6_2_to_fly_an_octocopter_on_seven_motors() {
    let dump = avis::Parameters::read(crate::support::sample("vehicles/aircar_v1.param")).unwrap();
    let outcome = fly(&crate::vehicles::experiment("arducopter-4.6.2", dump, |_| ()), "motor:0@wp1");
    assert_eq!((&outcome.violation, outcome.ending.as_str()), (&None, "completed the workload"));
}

macro_rules! on_every_build {
    ($($test:ident)*) => {
        on_every_build!(@ reference, super::REFERENCE, [], $($test)*);
        on_every_build!(@ needs_arducopter_4_6_2, super::ARDUCOPTER, [ignore], $($test)*);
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
    a_lost_link_brings_the_configured_failsafe
    the_workload_waits_for_its_ground_station
    the_operator_takes_over_and_resumes
    the_body_is_damaged
    the_gps_fails_as_receivers_do
    the_ground_sensors_are_there_when_asked_for_and_are_used
    a_flight_with_many_events_replays_to_the_bit
}

#[test]
#[ignore = "needs arducopter-3.6.9"]
fn needs_arducopter_3_6_9_to_return_without_its_transmitter_and_to_refuse_what_it_lacks() {
    let build = Build { name: "arducopter-3.6.9", ..ARDUCOPTER };
    let experiment = build.on("box", build.has_ground_sensors);
    assert_eq!(roles_in_failsafe(&fly(&experiment, "rc@wp2")), [Role::Return]);
    assert!(experiment.resolve(&["flow:0@wp1".parse().unwrap()]).is_err());
    let inspection = crate::support::avis(&["inspect", "--firmware", &build.path()]).exits(0);
    assert!(inspection.stdout.contains("flow: this firmware takes none"));
}
