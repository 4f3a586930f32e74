//! The reference firmware: each planted bug does harm, and without them it stays safe.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;

use avis::{Campaign, Strategy};
use avis::{Experiment, FaultSpec, Firmware, Group, Inputs, Outcome, Scenario, Verdict, Workload, World};

use crate::support::Folder;

pub const LEGS: &[&str] = &["climbed", "wp1", "wp2"];
const PRIMARY_IMU: &[&str] = &["gyro:0@T", "accel:0@T"];

/// Where to look for a bug, whatever the seed has picked.
pub struct Hunt(
    /// The bug.
    pub &'static str,
    /// Scenarios, in which `T` stands for each of the moments.
    pub &'static [&'static str],
    /// The moments are these transitions,
    pub &'static [&'static str],
    /// each with these offsets in milliseconds.
    pub &'static [u32],
);

impl Hunt {
    pub fn tries(&self) -> Vec<String> {
        let Self(_, scenarios, transitions, offsets) = *self;
        let moments = transitions.iter().flat_map(|at| offsets.iter().map(move |ms| format!("{at}+{ms}ms")));
        moments.flat_map(|moment| scenarios.iter().map(move |text| text.replace('T', &moment))).collect()
    }
}

/// The bugs that sensors reach.
pub const HUNTS: [Hunt; 20] = [
    Hunt("spool-wait", &["compass:0@T"], &["takeoff"], &[0]),
    Hunt("takeoff-baro", &["baro:0@T"], &["liftoff"], &[0]),
    Hunt("climb-reset", PRIMARY_IMU, &["liftoff"], &[6400, 7000]),
    Hunt("stale-rate", &["gyro:0@T"], &["wp1", "wp2"], &[0]),
    Hunt("wrong-mount", &["compass:0@T"], LEGS, &[2400, 2800, 3200]),
    Hunt("backup-index", &["gyro:1@T", "gyro:2@T"], LEGS, &[2000]),
    Hunt("home-reset", &["gps:0@T"], &["rtl"], &[0]),
    Hunt("rtl-height", &["baro:0@T"], &["rtl"], &[1350, 1700, 2000]),
    Hunt("rtl-restart", &["battery:0@T"], &["rtl"], &[600, 1200]),
    Hunt("land-pause", &["gps:1@T", "baro:1@T"], &["land"], &[0]),
    Hunt("quiet-accel", &["accel:0@T"], &["land"], &[4400, 5100, 5800, 6500, 7200, 7900]),
    Hunt("last-fix", &["gps:all@T"], LEGS, &[1500]),
    Hunt("sea-level", &["baro:all@T"], LEGS, &[0]),
    Hunt("dead-compass", &["compass:1@liftoff compass:0@T"], &["wp3"], &[0]),
    Hunt("second-imu", &["gyro:0@wp3 accel:0@T", "accel:0@wp3 gyro:0@T"], &["rtl"], &[0]),
    Hunt(
        "escalation",
        &["battery:0@wp3 compass:0@T", "battery:0@wp3 baro:0@T", "battery:0@wp3 gps:0@T"],
        &["wp3"],
        &[500],
    ),
    Hunt("gps-jump", &["gps:0@T=bias"], &["liftoff"], &[1800, 3000]),
    Hunt("battery-dive", &["battery:0@T=spike"], LEGS, &[0]),
    Hunt("handover", &["gyro:0@T=bias", "accel:0@T=bias"], &["rtl"], &[500, 1000]),
    Hunt("stuck-baro", &["baro:0@T=stuck"], &["land"], &[2400, 3700]),
];

pub fn experiment(firmware: &str, change: impl FnOnce(&mut Inputs)) -> Experiment {
    let mut inputs = Inputs::default();
    change(&mut inputs);
    let experiment = Experiment::new(Firmware::open(firmware).unwrap(), inputs).unwrap();
    assert_eq!(experiment.baseline().violation, None);
    experiment
}

pub fn scenario(experiment: &Experiment, faults: &str) -> Scenario {
    let specs: Vec<FaultSpec> = faults.split(' ').map(|spec| spec.parse().unwrap()).collect();
    experiment.resolve(&specs).unwrap().scenario
}

pub fn fly(experiment: &Experiment, faults: &str) -> Outcome {
    experiment.fly(&scenario(experiment, faults)).unwrap()
}

/// Whether a campaign that met the scenario would count it as unrecoverable.
pub fn is_excused(experiment: &Experiment, scenario: Scenario) -> bool {
    struct Once(Option<Scenario>);
    impl Strategy for Once {
        fn next(&mut self) -> Option<Scenario> {
            self.0.take()
        }

        fn observe(&mut self, _: &Scenario, _: &Outcome) {}
    }
    let campaign =
        Campaign::open_with(experiment, &Default::default(), None, |_| Box::new(Once(Some(scenario))));
    let summary = campaign.unwrap().run(&AtomicBool::new(false), &mut |_| ()).unwrap();
    assert_eq!(summary.unsafe_scenarios, 1);
    summary.unrecoverable > 0
}

/// Each parameter is checked before arming, so only flights with the same list keep the same time.
pub fn set_switches(inputs: &mut Inputs, bug_that_is_off: &str) {
    for bug in Firmware::open("reference").unwrap().planted_bugs() {
        inputs.parameters.set(&bug.switch, f64::from(bug.name != bug_that_is_off)).unwrap();
    }
}

fn each_bug_is_reachable_and_has_a_group_of_its_own(seed: u64) {
    let without = |name: &str| {
        experiment("reference", |inputs| {
            inputs.seed = seed;
            set_switches(inputs, name);
        })
    };
    let buggy = without("");
    let mut groups = BTreeMap::new();
    for hunt in &HUNTS {
        let name = hunt.0;
        let mended = without(name);
        assert_eq!(mended.baseline().digest, buggy.baseline().digest, "{name} acts without a fault");

        let hit = hunt.tries().into_iter().find_map(|faults| {
            let scenario = scenario(&buggy, &faults);
            let group = Group::of(&scenario, &buggy.fly(&scenario).unwrap(), buggy.sensors())?;
            mended.fly(&scenario).unwrap().verdict().is_safe().then_some((group, scenario))
        });
        let (group, scenario) = hit.unwrap_or_else(|| panic!("{name} does no harm with seed {seed}"));
        assert!(!is_excused(&buggy, scenario), "{name} is excused with seed {seed}");
        assert_eq!(groups.insert((group.losses, group.phase), name), None, "shares a group with {name}");
    }
    assert_eq!(groups.len(), HUNTS.len());
}

#[test]
fn each_bug_is_reachable_with_seed_0() {
    each_bug_is_reachable_and_has_a_group_of_its_own(0);
}

#[test]
fn each_bug_is_reachable_with_seed_1() {
    each_bug_is_reachable_and_has_a_group_of_its_own(1);
}

#[test]
fn each_bug_is_reachable_with_seed_2() {
    each_bug_is_reachable_and_has_a_group_of_its_own(2);
}

#[test]
fn the_seed_moves_the_bugs() {
    let verdict = |seed| fly(&experiment("reference", |inputs| inputs.seed = seed), "gyro:0@wp1").verdict();
    let verdicts: Vec<Verdict> = (0..6).map(verdict).collect();
    assert!(verdicts.contains(&Verdict::Safe) && verdicts.contains(&Verdict::Crash), "{verdicts:?}");
}

#[test]
fn it_lands_in_wind_on_one_gyro_and_one_accelerometer() {
    let world = World::parse("version = 1\nwind = { speed_mps = 5, from_deg = 60 }").unwrap();
    let fixed = experiment("reference-fixed", |inputs| inputs.world = world);
    let lost = "gyro:0@T gyro:1@T accel:0@T accel:2@T compass:all@T baro:all@T gps:all@T battery:0@T";
    for moment in ["liftoff+1s", "climbed", "wp2+2s", "land+5s"] {
        let outcome = fly(&fixed, &lost.replace('T', moment));
        assert_eq!(outcome.violation, None, "at {moment}");
        assert!(outcome.transitions.iter().any(|transition| transition.name == "touchdown"));
    }
}

#[test]
fn it_outlasts_every_lie() {
    let fixed = experiment("reference-fixed", |_| {});
    for kind in ["stuck", "bias", "drift", "scale", "noise", "spike", "delay", "dropout"] {
        // Two liars outvote the truth, and the last of any other sensor has nothing to vote against.
        let liars = ["gyro:0 gyro:1", "accel:0 accel:1", "compass:all", "battery:0", "baro:all", "gps:all"];
        for devices in &liars[..if kind == "scale" { 4 } else { 6 }] {
            let faults: Vec<String> =
                devices.split(' ').map(|device| format!("{device}@wp1={kind}")).collect();
            assert_eq!(fly(&fixed, &faults.join(" ")).violation, None, "{faults:?}");
        }
    }
}

#[test]
fn it_lands_without_a_gps_when_its_judge_of_liars_is_gone_too() {
    let fixed = experiment("reference-fixed", |_| {});
    for faults in [
        // Whichever of the last two gyros it keeps, that is the liar in one of these.
        "gyro:2@12s compass:all@16s gyro:0@17s=drift gps:all@20s",
        "gyro:2@12s compass:all@16s gyro:1@17s=drift gps:all@20s",
        // The barometer errs as if the drifting accelerometer were right.
        "accel:0@19s=drift gps:all@20s baro:0@20s=drift",
        "accel:0@19.374s=drift gps:all@20.206s baro:0@22.452s=drift",
        // Two accelerometers cannot wait as long for a decision as three.
        "accel:2@wp2-613ms accel:0@wp4+357ms=drift gps:all@wp4+1.658s",
    ] {
        assert_eq!(fly(&fixed, faults).violation, None, "{faults}");
    }
}

#[test]
fn a_dropped_compass_has_no_say_among_the_gyros() {
    let fixed = experiment("reference-fixed", |inputs| inputs.seed = 2033);
    let outcome = fly(&fixed, "compass:all@wp3-302ms=drift gyro:0@failsafe+995ms=scale");
    let dropped =
        outcome.messages.iter().map(|message| &message.text).filter(|text| text.starts_with("Gyro"));
    assert_eq!(Vec::from_iter(dropped), ["Gyro 0 is implausible"]);
}

#[test]
fn it_will_not_arm_with_a_failed_sensor() {
    let fixed = experiment("reference-fixed", |_| {});
    let dead = ["gyro:2@1s", "accel:0@1s", "compass:1@1s", "baro:1@1s", "gps:0@1s", "battery:0@1s"];
    for fault in dead.into_iter().chain(["gps:0@0s=bias", "compass:0@0s=bias"]) {
        let outcome = fly(&fixed, fault);
        assert!(outcome.ending.contains("refused to arm"), "{fault}: {}", outcome.ending);
    }
}

#[test]
fn it_flies_a_mission_of_a_thousand_items_with_a_jump() {
    let item =
        |command: u32, params: &str, place: &str| format!("0\t3\t{command}\t{params}\t0\t0\t{place}\t1");
    let mut items = vec![item(16, "0\t0", "47.4\t8.5\t500"), item(22, "0\t0", "0\t0\t10")];
    items.extend(["47.4002\t8.5\t10", "47.4002\t8.5002\t10"].map(|place| item(16, "0\t0", place)));
    // Once more from the first waypoint, then camera triggers, which it skips.
    items.push(item(177, "2\t1", "0\t0\t0"));
    items.extend((0..1000).map(|_| item(206, "5\t0", "0\t0\t0")));
    items.push(item(20, "0\t0", "0\t0\t0"));
    let lines: String = items.iter().enumerate().map(|(index, item)| format!("{index}\t{item}\n")).collect();
    let folder = Folder::new();
    folder.write("long.waypoints", format!("QGC WPL 110\n{lines}"));

    let workload = Workload::load(folder.path().join("long.waypoints").to_str().unwrap()).unwrap();
    let fixed = experiment("reference-fixed", |inputs| inputs.workload = workload);
    let transitions = &fixed.baseline().transitions;
    assert_eq!(transitions.iter().filter(|transition| transition.name.starts_with("wp")).count(), 4);
    assert!(transitions.iter().any(|transition| transition.name == "rtl"));
}
