//! `avis replay`: flies a replay file again and compares the two flights.

use std::path::PathBuf;

use serde::Serialize;

use super::Exit;
use super::flown::{FlightJson, Flown};
use super::probe::ProbeArgs;
use super::terminal::{note, print_json};
use crate::firmware::Firmware;
use crate::flight::{Digest, Experiment, SIMULATION_VERSION};
use crate::monitor::Verdict;
use crate::replay::{Difference, Replay};
use crate::{Error, Result};

pub const EXAMPLES: &str = "\
Examples:
  avis replay finding.json
  avis replay finding.json --firmware ./arducopter-fixed
  avis replay finding.json --csv trace.csv --tlog flight.tlog --log flight.BIN
  avis replay finding.json --gdb --stop-at wp2+1s
  avis replay finding.json --live
  avis replay finding.json --firmware ./arducopter --bisect     (in a script for `git bisect run`)";

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A file from `avis check` or `avis fly --save`
    file: PathBuf,
    /// The firmware to fly [default: the one that the file names]
    #[arg(long, value_name = "F")]
    firmware: Option<PathBuf>,
    /// Fly with another seed than the file's; the flight then need not match
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// For `git bisect run`: exit with 125 where this build cannot be judged
    #[arg(long)]
    pub bisect: bool,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    probes: ProbeArgs,
}

#[derive(Serialize)]
struct ReplayJson<'a> {
    #[serde(flatten)]
    flight: FlightJson<'a>,
    matches: bool,
    differs: &'a [Difference],
    recorded_verdict: Verdict,
    recorded_digest: Digest,
}

pub fn run(args: Args) -> Result<Exit> {
    let replay = Replay::read(&args.file)?;
    let source = args.firmware.as_ref().unwrap_or(&replay.firmware.path);
    let firmware = Firmware::open(source).map_err(|error| match (&args.firmware, error) {
        (None, Error::Input(cause)) => Error::input(format!(
            "cannot open the firmware that the replay file names; give your build of {} with --firmware: {cause}",
            replay.firmware.name
        )),
        (_, error) => error,
    })?;
    args.probes.check_outputs(None, &[&args.file, source])?;
    args.probes.enter_debugger()?;
    let mut inputs = replay.inputs.clone();
    inputs.seed = args.seed.unwrap_or(inputs.seed);
    let in_file = |error: Error| error.within(args.file.display());
    let experiment = Experiment::new(firmware, inputs).map_err(in_file)?;
    let differs = replay.differences(&experiment);
    if args.bisect && !replay.faults.is_empty() && !experiment.baseline().verdict().is_safe() {
        return Err(Error::input(
            "this build is unsafe without any fault, so it tells nothing of the finding",
        ));
    }
    let faults = replay.faults_for(&experiment).map_err(in_file)?;
    if args.bisect && !faults.is_empty() && faults.iter().all(|fault| fault.time.is_none()) {
        return Err(Error::input("this build never reaches the transitions that the faults are timed from"));
    }
    let recording = args.probes.fly(&experiment, &faults)?;
    let matches = replay.matches(&recording.outcome);

    let flown = Flown::new(&experiment, &faults, &recording)?;
    flown.warn();
    let recorded = format!("the recorded flight ({}, digest {})", replay.verdict, replay.digest);
    let reasons = differs.iter().map(|difference| explain(*difference, &replay, &experiment));
    if args.json {
        reasons.for_each(|reason| note(&format!("note: {reason}")));
        let (recorded_verdict, recorded_digest) = (replay.verdict, replay.digest);
        let flight = flown.json();
        print_json(&ReplayJson { flight, matches, differs: &differs, recorded_verdict, recorded_digest })?;
    } else {
        let mut page = flown.page(args.probes.verbose);
        let relation = match (matches, differs.is_empty()) {
            (true, _) => "matches",
            (false, true) => "does not match",
            (false, false) => "is not, and need not be,",
        };
        page.line(&format!("  replay  {relation} {recorded}"));
        reasons.for_each(|reason| page.line(&format!("          {reason}")));
        page.print()?;
    }
    if !matches && differs.is_empty() {
        return Err(Error::internal(format!(
            "the firmware and the simulation are the same, yet this is not {recorded}; \
             unless the file was edited, that is a bug in Avis"
        )));
    }
    Ok(flown.exit())
}

fn explain(difference: Difference, replay: &Replay, experiment: &Experiment) -> String {
    let short = |hash: &str| hash.chars().take(12).collect::<String>();
    let (now, then) = (experiment.firmware(), &replay.firmware);
    let what = match difference {
        Difference::Firmware => format!(
            "the firmware differs: this is {} ({}), the file has {} ({})",
            now.name(),
            short(now.hash()),
            then.name,
            short(&then.hash)
        ),
        Difference::Simulation => format!(
            "the simulation differs: this is version {SIMULATION_VERSION}, the file has {}",
            replay.simulation_version
        ),
        Difference::Seed => {
            format!(
                "the seed differs: this is {}, the file has {}",
                experiment.inputs().seed,
                replay.inputs.seed
            )
        }
    };
    format!("{what}; the faults kept their offsets from transitions")
}
