//! `avis fly`: one flight with the faults that the user names.

use std::path::{Path, PathBuf};

use super::flown::Flown;
use super::options::{FlightArgs, WorkloadArg};
use super::probe::ProbeArgs;
use super::terminal::print_json;
use super::{Exit, files};
use crate::fault::{FaultSpec, When};
use crate::flight::Experiment;
use crate::replay::{FirmwareRecord, Replay, TimedFault};
use crate::{Error, Result};

pub const EXAMPLES: &str = "\
A fault is TARGET[:INSTANCE]@WHEN[=KIND]:
  TARGET    gyro, accel, compass, baro, gps, battery (its monitor), rangefinder, flow;
            rc, gcs (the links); motor, pack (the battery), airframe; pilot (the operator)
  INSTANCE  0 (the primary), 1, 2, ... or all; left out where there is only one
  WHEN      a time (62s), or a transition that a flight prints, with any offset (wp1+2.5s, land-500ms)
  KIND      clean (it falls silent; the default), stuck, bias, drift, scale, noise, spike, delay
            or dropout, with a size, an axis and a duration if you like (bias:0.2,axis=z,for=5s);
            `avis inspect --json` lists those that a target has of its own, such as no-fix and drain

Examples:
  avis fly --firmware reference
  avis fly --firmware ./arducopter --fail gyro:0@wp2 --save gyro.json
  avis fly --firmware ./arducopter --fail rc@wp2 --fail pilot@failsafe+2s=mode:loiter
  avis fly --firmware ./px4 --workload survey.plan --fail baro:all@wp1+2.5s=stuck --csv trace.csv";

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A fault, such as gyro:0@wp2; repeat it for more
    #[arg(long, visible_alias = "event", value_name = "SPEC")]
    fail: Vec<FaultSpec>,
    /// Write a replay file of this flight
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flight: FlightArgs,
    #[command(flatten)]
    workload: WorkloadArg,
    #[command(flatten)]
    probes: ProbeArgs,
}

pub fn run(args: Args) -> Result<Exit> {
    let firmware = args.flight.open()?;
    let inputs = args.flight.inputs_for(&firmware, &args.workload.workload)?;
    let read: Vec<&Path> = args.flight.files().chain([Path::new(&args.workload.workload)]).collect();
    args.probes.check_outputs(args.save.as_deref(), &read)?;
    args.probes.enter_debugger()?;
    let experiment = Experiment::without_coverage(firmware, inputs)?;
    let faults = TimedFault::resolve(&experiment, &args.fail)?;
    refuse_unknown_transitions(&experiment, &faults)?;
    let recording = args.probes.fly(&experiment, &faults)?;
    if let Some(path) = &args.save {
        let firmware = FirmwareRecord::new(experiment.firmware(), &args.flight.firmware);
        let (inputs, outcome) = (experiment.inputs().clone(), &recording.outcome);
        let replay = Replay::new(firmware, inputs, faults.clone(), outcome.verdict(), outcome.digest);
        files::write(path, replay.to_json()?.as_bytes())?;
    }
    let flown = Flown::new(&experiment, &faults, &recording)?;
    flown.warn();
    if args.json { print_json(&flown.json()) } else { flown.page(args.probes.verbose).print() }?;
    Ok(flown.exit())
}

/// A transition that an earlier fault prevented is only warned of. One that does not come even
/// without faults is a mistake.
pub fn refuse_unknown_transitions(experiment: &Experiment, faults: &[TimedFault]) -> Result<()> {
    let baseline = experiment.baseline();
    for TimedFault { spec, time } in faults {
        if let (When::Near { transition, .. }, None) = (&spec.when, time)
            && !baseline.transitions.iter().any(|known| known.name == *transition)
        {
            return Err(Error::input(format!(
                "`{spec}`: this flight has no transition `{transition}`; use a time, as in 62s, or one of: {}",
                baseline.transition_names()
            )));
        }
    }
    Ok(())
}
