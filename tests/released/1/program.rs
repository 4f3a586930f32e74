//! A user's program, written against release 0.1.0. It names every public item of that release with
//! the type that it had, so it stops compiling when one of them changes.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::str::FromStr;
use std::sync::atomic::AtomicBool;

use avis::{
    Bench, Budget, Campaign, CampaignOptions, Comparison, Digest, End, Entrant, Error, Experiment, Failure,
    Fault, FaultEffect, FaultSpec, Firmware, Group, Header, Inputs, Instance, Kind, Manner, Message, Millis,
    MonitorKind, Outcome, Parameters, Phase, PlantedBug, Record, Replay, Resolved, Result, Role, SabreOrder,
    Sample, Scenario, SearchOptions, Sensor, SensorSet, Space, Standing, Store, Strategy, StrategyName,
    Summary, Transition, Vehicle, Verdict, Violation, WorkerOptions, Workload, World, write_report,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

fn file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/1").join(name)
}

fn experiment(firmware: &str) -> Result<Experiment> {
    Experiment::new(Firmware::open(firmware)?, Inputs::default())
}

/// Loses each device in turn at the first waypoint, and counts the outcomes that it is shown.
struct EachInTurn {
    left: Vec<Scenario>,
    observed: Rc<Cell<u64>>,
}

impl EachInTurn {
    fn new(space: &Space, observed: Rc<Cell<u64>>) -> Self {
        let (sensors, _): (SensorSet, u64) = (space.sensors(), space.seed());
        let time = space.baseline().transitions.iter().find(|it| it.name == "wp1").unwrap().time;
        let failures: &[Failure] = space.failures();
        let offered: Vec<(Sensor, Instance)> = failures.iter().map(|it| (it.sensor, it.instance)).collect();
        assert_eq!(offered, sensors.devices().collect::<Vec<_>>());
        let scenario = |failure: &Failure| {
            let Fault { time, sensor, instance, kind } = failure.at(time);
            assert_eq!(kind, failure.kind);
            Scenario::from(vec![Fault { time, sensor, instance, kind }])
        };
        Self { left: failures.iter().rev().map(scenario).collect(), observed }
    }
}

impl Strategy for EachInTurn {
    fn next(&mut self) -> Option<Scenario> {
        self.left.pop()
    }

    fn observe(&mut self, scenario: &Scenario, outcome: &Outcome) {
        assert_eq!((scenario.faults().len(), outcome.effects.len()), (1, 1));
        assert!(!outcome.trace.is_empty());
        self.observed.set(self.observed.get() + 1);
    }

    fn forecast(&self, count: usize) -> Vec<Scenario> {
        self.left.iter().rev().take(count).cloned().collect()
    }

    fn needs_trace(&self) -> bool {
        true
    }
}

/// Has only the methods that a strategy must have.
struct Least(Option<Scenario>);

impl Strategy for Least {
    fn next(&mut self) -> Option<Scenario> {
        self.0.take()
    }

    fn observe(&mut self, _: &Scenario, _: &Outcome) {}
}

/// Compiles only while each type has the traits.
macro_rules! have {
    ([$($traits:tt)*] $($type:ty),*) => {{
        fn has<T: $($traits)*>() {}
        $(has::<$type>();)*
    }};
}

const _: fn() = || {
    have!([Copy + Ord + Hash] Manner, Sensor, Instance, Millis);
    have!([Copy + Ord] Kind, Fault, Phase, Digest, Role, Verdict);
    have!([Copy + Eq] SensorSet, End, FaultEffect, StrategyName, SabreOrder, MonitorKind, Failure);
    have!([Copy + PartialEq] Budget, Sample);
    have!([Clone + Ord] Scenario, Group);
    have!([Clone + Eq] FaultSpec, PlantedBug, Transition, Message, Error);
    have!([Clone + PartialEq] Header, Record, Summary, Outcome, Inputs, Resolved, Vehicle, World, Replay);
    have!([Clone + PartialEq] SearchOptions, Workload, Parameters, Violation);
    have!([Clone + Debug] Comparison, Standing, CampaignOptions, WorkerOptions, Space, Firmware, Record);
    have!([Clone + Send + Sync] Firmware, Experiment, Inputs, Outcome, Scenario, Space, Error);
    have!([Default] Budget, CampaignOptions, WorkerOptions, Summary, Manner, Kind, Scenario, SensorSet);
    have!([Default] Digest, Inputs, Vehicle, World, StrategyName, SabreOrder, SearchOptions, Millis);
    have!([Default] Workload, Parameters, Sample, Role, MonitorKind);
    have!([Display] Comparison, Kind, Sensor, FaultSpec, Phase, Digest, Group, StrategyName, SabreOrder);
    have!([Display] Millis, Verdict, MonitorKind);
    have!([FromStr<Err = Error>] Manner, Kind, Sensor, FaultSpec, StrategyName, SabreOrder, Millis, MonitorKind);
    have!([TryFrom<String>] Kind, FaultSpec, Digest);
    have!([Into<String>] Kind, FaultSpec, Digest);
    have!([Serialize] Comparison, Standing);
    have!([Debug + Serialize + DeserializeOwned] Budget, Header, Summary, End, Manner, Kind, Fault, Scenario);
    have!([Debug + Serialize + DeserializeOwned] Sensor, Instance, SensorSet, FaultSpec, Outcome, Transition);
    have!([Debug + Serialize + DeserializeOwned] Phase, FaultEffect, Message, Digest, Inputs, Vehicle, World);
    have!([Debug + Serialize + DeserializeOwned] Replay, Group, StrategyName, SabreOrder, SearchOptions, Millis);
    have!([Debug + Serialize + DeserializeOwned] Workload, Parameters, Sample, Role, Verdict, Violation);
    have!([std::error::Error] Error);
};

#[test]
fn the_lists_keep_their_members_and_their_order() {
    use Manner::{Bias, Clean, Delay, Drift, Dropout, Noise, Scale, Spike, Stuck};
    use Sensor::{Accel, Baro, Battery, Compass, Gps, Gyro};
    use StrategyName::{Adaptive, Bfi, Bfs, Dfs, Random, Sabre, StratifiedBfi};
    assert_eq!(Sensor::ALL, [Gyro, Accel, Compass, Baro, Gps, Battery]);
    assert_eq!(Sensor::ALL.map(|sensor| sensor as usize), [0, 1, 2, 3, 4, 5]);
    assert_eq!(Sensor::ALL.map(Sensor::name), ["gyro", "accel", "compass", "baro", "gps", "battery"]);
    assert_eq!(Baro.noun(), "barometer");
    assert_eq!(Manner::ALL, [Clean, Stuck, Bias, Drift, Scale, Noise, Spike, Delay, Dropout]);
    assert!(Stuck.suits(Gps) && Stuck.name() == "stuck");
    assert_eq!(StrategyName::ALL, [Adaptive, Sabre, StratifiedBfi, Bfi, Random, Bfs, Dfs]);
    assert_eq!(StratifiedBfi.name(), "stratified-bfi");

    use Verdict::{
        Crash, FenceBreach, FirmwareCrash, FirmwareHang, FlyAway, NoProgress, Safe, TakeoffFailure,
    };
    let verdicts =
        [Safe, Crash, FlyAway, NoProgress, TakeoffFailure, FenceBreach, FirmwareCrash, FirmwareHang];
    assert_eq!(
        verdicts.map(Verdict::name).join(" "),
        "safe crash fly-away no-progress takeoff-failure fence-breach firmware-crash firmware-hang"
    );
    let phases =
        [Phase::Preflight, Phase::Takeoff, Phase::Manual, Phase::Waypoint, Phase::Return, Phase::Land];
    use Role::{Altitude, Guided, Hold, Land, Manual, Mission, Other, Position, Return, Takeoff};
    let roles = [Manual, Altitude, Position, Hold, Guided, Takeoff, Mission, Return, Land, Other];
    assert!(verdicts.is_sorted() && phases.is_sorted() && roles.is_sorted());
    assert_ne!(End::Budget, End::Stopped);
    assert_ne!(Budget::WallSeconds(1.0), Budget::CpuSeconds(1.0));
    assert_eq!("paper".parse(), Ok(MonitorKind::Paper));
    assert_eq!(
        ["spread", "paper"].map(|it| it.parse::<SabreOrder>().unwrap()),
        [SabreOrder::Spread, SabreOrder::Paper]
    );
}

#[test]
fn faults_and_times_are_plain_values() -> Result<()> {
    let Millis(milliseconds) = Millis::from_seconds(2.0) + "500ms".parse()? - Millis(1500);
    assert_eq!((milliseconds, Millis(1000).seconds(), Millis(5).shifted(-6)), (1000_u32, 1.0, None));
    let kind = Kind::from(Manner::Stuck);
    assert_eq!((kind.manner(), kind.is_clean(), kind.to_string()), (Manner::Stuck, false, "stuck".into()));
    let late = Fault { time: Millis(9000), sensor: Sensor::Gyro, instance: Instance(1_u8), kind };
    let early = Fault { time: Millis(4000), instance: Instance::PRIMARY, ..late };
    let scenario = Scenario::default().with([late, early]);
    assert_eq!(scenario.faults(), [early, late]);
    assert_eq!(scenario.before(Millis(5000)), [early].into_iter().collect());
    let stored = serde_json::to_string(&scenario).unwrap();
    assert_eq!(stored, STORED_SCENARIO);
    assert_eq!(serde_json::from_str::<Scenario>(STORED_SCENARIO).unwrap(), scenario);
    assert_eq!(SensorSet::new([3, 3, 2, 1, 1, 0]).count(Sensor::Compass), 2_u8);
    assert!(matches!("sonar".parse::<Sensor>(), Err(Error::Input(text)) if text.contains("sonar")));
    assert_eq!(Error::Internal("why".into()).to_string(), "why");
    Ok(())
}

const STORED_SCENARIO: &str = concat!(
    r#"[{"time_ms":4000,"sensor":"gyro","instance":0,"kind":"stuck"},"#,
    r#"{"time_ms":9000,"sensor":"gyro","instance":1,"kind":"stuck"}]"#
);

#[test]
fn a_flight_is_set_up_from_files_and_read_field_by_field() -> Result<()> {
    let text = |name| std::fs::read_to_string(file(name)).unwrap();
    let mut parameters = Parameters::try_from(BTreeMap::from([("SINK_SPEED".to_owned(), 1.5)]))?;
    assert_eq!(parameters.set("sink_speed", 1.8)?, Some(1.5));
    parameters.merge(&Parameters::read(file("settings.parm"))?);
    assert_eq!(parameters.iter().collect::<Vec<_>>(), [("CRUISE_SPEED", 4.0), ("SINK_SPEED", 1.8)]);

    let mut inputs = Inputs::default();
    assert_eq!(inputs.vehicle, Vehicle::iris());
    inputs.workload = Workload::load("box")?.with_fence(file("field.fen"))?;
    inputs.vehicle = Vehicle::parse(&text("vehicle.toml"))?;
    inputs.world = World::parse(&text("world.toml"))?;
    (inputs.parameters, inputs.seed, inputs.monitor) = (parameters, 7_u64, MonitorKind::Default);
    let experiment = Experiment::new(Firmware::open("reference-fixed")?, inputs)?;
    assert_eq!((experiment.firmware().name(), experiment.firmware().hash().len()), ("reference-fixed", 64));
    assert_eq!(experiment.inputs().workload.name(), "box");
    assert_eq!(experiment.inputs().parameters.get("CRUISE_SPEED"), Some(4.0));
    assert_eq!(experiment.sensors(), SensorSet::new([3, 3, 3, 2, 2, 1]));
    assert!(experiment.baseline().verdict().is_safe());

    let specs: Vec<FaultSpec> = vec!["gyro:1@wp2+1s".parse()?];
    let Resolved { scenario, times, .. } = experiment.resolve(&specs)?;
    let outcome: Outcome = experiment.fly(&scenario)?;
    assert_eq!(experiment.describe(&scenario, &outcome), specs);
    let Outcome { violation, ending, digest, duration, margin, .. } = outcome.clone();
    let _: (Digest, &Vec<String>) = (digest, &outcome.notes);
    assert_eq!((violation, ending), (None, String::from("completed the workload")));
    assert!(margin > 0.0_f64 && times[0] < Some(duration));
    let Transition { time, phase, .. } = *outcome.transitions.iter().find(|it| it.name == "wp2").unwrap();
    assert_eq!((times, phase), (vec![Some(time + Millis(1000))], outcome.phase_at(time)));
    let FaultEffect { reads_affected, first_read, .. } = outcome.effects[0];
    assert!(reads_affected > 0_u32 && first_read > Some(time));
    assert!(outcome.messages.iter().any(|Message { time, text, .. }| *time <= duration && text == "Landed"));

    let sample: Sample = outcome.trace[time.0 as usize / 100];
    let [a, b, c, d]: [f32; 4] = sample.motors;
    assert!([a, b, c, d].iter().all(|command| (0.2..1.0).contains(command)));
    let _: [[f32; 3]; 2] = [sample.velocity_ned_mps, sample.acceleration_ned_mps2];
    let _: [[f32; 3]; 2] = [sample.attitude_rad, sample.rates_body_radps];
    let places: [[f32; 3]; 2] = [sample.position_ned_m, sample.estimate_ned_m.unwrap()];
    assert!(places.iter().all(|place| (place[2] + 20.0).abs() < 2.0) && sample.time <= time);
    assert_eq!(
        (sample.mode, sample.role, sample.armed, sample.on_ground),
        (2_u32, Role::Mission, true, false)
    );
    Ok(())
}

#[test]
fn a_replay_flies_to_its_violation() -> Result<()> {
    let replay = Replay::read(&file("replay.json"))?;
    let firmware = Firmware::open(replay.firmware_path())?;
    let PlantedBug { name, switch, summary, .. } = &firmware.planted_bugs()[0];
    assert_eq!((name.as_str(), switch.as_str(), summary.is_empty()), ("spool-wait", "BUG_SPOOL_WAIT", false));
    let outcome = replay.fly(firmware)?;
    // The digest is that of the release's simulation.
    let _: bool = replay.matches(&outcome);
    let Violation { verdict, rule, time, value, limit, unit, what, .. } = outcome.violation.unwrap();
    assert_eq!((verdict, rule.as_str(), unit.as_str()), (Verdict::FlyAway, "path-distance", "m"));
    assert!(value - limit > 0.0_f64 && time <= outcome.duration && what.starts_with("strayed"));
    Ok(())
}

#[test]
fn a_strategy_of_ones_own_sees_the_sensor_faults_and_runs_a_campaign() -> Result<()> {
    let (folder, observed) = (tempfile::tempdir().unwrap(), Rc::new(Cell::new(0)));
    let mut options = CampaignOptions::default();
    (options.budget, options.resume) = (Budget::Scenarios(100), false);
    (options.workers.jobs, options.workers.snapshot_bytes, options.workers.shortcuts) = (1, None, true);
    Campaign::check_folder(folder.path(), &options)?;
    let strategy = |space: Space| Box::new(EachInTurn::new(&space, observed.clone())) as Box<dyn Strategy>;
    let mut campaign =
        Campaign::open_with(&experiment("reference-fixed")?, &options, Some(folder.path()), strategy)?;
    let summary = campaign.run(&AtomicBool::new(false), &mut |_: &Summary| {})?;
    let Summary { scenarios, flown, unsafe_scenarios, unrecoverable, resumed, end, .. } = summary;
    assert_eq!([scenarios, observed.get(), unsafe_scenarios, unrecoverable, resumed], [14, 14, 0, 0, 0]);
    assert!(flown <= scenarios && end == Some(End::Exhausted) && summary.strategy_seconds >= 0.0_f64);
    assert_eq!(campaign.store().summary()?.digest, summary.digest);
    let _: fn(&Campaign, usize, u64) -> Result<f64> = Campaign::simulate_speed_up;
    let written: Vec<PathBuf> = write_report(&mut campaign, Path::new("reference-fixed"), folder.path())?;
    assert!(written.iter().all(|path| path.exists()) && folder.path().join("report.html").is_file());
    Ok(())
}

#[test]
fn a_built_in_strategy_runs_a_campaign() -> Result<()> {
    let mut options = CampaignOptions::default();
    let search = &mut options.search;
    (search.strategy, search.sabre_order) = (StrategyName::Sabre, SabreOrder::Paper);
    (search.kinds, search.steps) = (vec![Kind::default()], vec![Millis(1000)]);
    (search.found_bug_pruning, search.symmetry_pruning, options.budget) = (true, true, Budget::Scenarios(3));
    let _: fn(&SearchOptions, Space) -> Result<Box<dyn Strategy>> = SearchOptions::strategy;
    let mut campaign = Campaign::open(&experiment("reference")?, options, None)?;
    assert_eq!(campaign.run(&AtomicBool::new(false), &mut |_| {})?.end, Some(End::Budget));
    Ok(())
}

#[test]
fn a_stored_campaign_is_read_record_by_record() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(file("campaign.sqlite"), folder.path().join("campaign.sqlite")).unwrap();
    let store = Store::open(folder.path())?;
    let Header { firmware_name, firmware_hash, simulation_version, sensors, .. } = store.header().clone();
    assert_eq!((firmware_name.as_str(), firmware_hash.len(), simulation_version), ("reference", 64, 1_u32));
    let Header { inputs, search, baseline, .. } = store.header();
    let _: (&Inputs, &SearchOptions, &Outcome) = (inputs, search, baseline);
    let mut numbers: Vec<u64> = Vec::new();
    store.for_each(|Record { number, scenario, specs, merged, cpu_seconds, fatal, .. }| {
        let _: (&Vec<FaultSpec>, bool, f64, bool) = (&specs, merged, cpu_seconds, fatal);
        assert!((1..=scenario.faults().len()).contains(&specs.len()));
        numbers.push(number);
        Ok(())
    })?;
    assert!(numbers.len() == 24 && numbers.is_sorted());
    let mut groups = BTreeMap::new();
    store.for_each_unsafe(|record| {
        groups
            .extend(Group::of(&record.scenario, &record.outcome, sensors).map(|group| (group.key(), group)));
        Ok(())
    })?;
    let Group { losses, phase, verdict, .. } = &groups["baro:primary/takeoff/fly-away"];
    assert_eq!((losses[0].sensor, losses[0].manner), (Sensor::Baro, Manner::Clean));
    assert_eq!(format!("{:?}", losses[0].role), "Primary");
    assert_eq!((*phase, *verdict), (Phase::Takeoff, Verdict::FlyAway));
    Ok(())
}

#[test]
fn a_bench_compares_strategies() -> Result<()> {
    let search = SearchOptions::default();
    let least = |space: Space| Least(Some(vec![space.failures()[0].at(Millis(20_000))].into()));
    let entrants = vec![Entrant::new("least", &search, least), Entrant::built_in("sabre", &search)?];
    let mut bench = Bench::new(Firmware::open("reference-fixed")?, entrants);
    let _: (&Firmware, &Vec<Entrant>) = (&bench.firmware, &bench.entrants);
    (bench.inputs, bench.budget, bench.trials) = (vec![Inputs::default()], Budget::Scenarios(2), 1_u32);
    bench.workers = WorkerOptions::default();
    let comparison = bench.run(&AtomicBool::new(false), &mut |_: &str, _: f64| {})?;
    assert!(
        [comparison.html(), comparison.csv()?, comparison.to_string()].iter().all(|it| it.contains("least"))
    );
    let Comparison { firmware, workloads, kinds, budget, trials, planted_total, strategies, .. } = comparison;
    let _: (Vec<Kind>, usize) = (kinds, planted_total);
    assert_eq!((firmware.as_str(), workloads), ("reference-fixed", vec![String::from("box")]));
    assert_eq!((budget, trials), (Budget::Scenarios(2), 1_usize));
    let it: &Standing = strategies.iter().find(|it| it.name == "least").unwrap();
    let counts: [f64; 5] =
        [it.scenarios, it.unsafe_scenarios, it.unrecoverable, it.distinct, it.planted_found];
    assert_eq!(counts, [1.0, 0.0, 0.0, 0.0, 0.0]);
    assert!(it.strategy_seconds + it.cpu_seconds >= 0.0_f64);
    Ok(())
}
