//! `avis sweep`: one trigger at many moments and in many kinds, as a table of verdicts.

use serde::Serialize;

use super::Exit;
use super::flown::ViolationJson;
use super::fly::refuse_unknown_transitions;
use super::options::{FlightArgs, WorkloadArg};
use super::search::{Kinds, WorkerArgs};
use super::terminal::{Page, note, print_json, print_notes, progress_bar};
use crate::campaign::WorkerPool;
use crate::fault::{FaultSpec, Kind, When};
use crate::flight::{Digest, Experiment};
use crate::monitor::Verdict;
use crate::replay::TimedFault;
use crate::report::flight_text;
use crate::triage::sweep::{Point, Sweep};
use crate::{Error, Result};

pub const EXAMPLES: &str = "\
The latest fault moves, with any others at the same moment. Earlier ones stay.

Examples:
  avis sweep --firmware ./arducopter --fail accel:0@liftoff --until climbed
  avis sweep --firmware ./px4 --fail gps:all@wp1 --fail baro:0@wp1+1s --until touchdown --kinds all";

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A fault at the start of the sweep, as `avis fly` takes it; repeat it for more
    #[arg(long, visible_alias = "event", value_name = "SPEC", required = true)]
    fail: Vec<FaultSpec>,
    /// The end of the sweep: a time, or a transition with any offset
    #[arg(long, value_name = "WHEN")]
    until: When,
    /// How many moments to try, both ends among them
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u32).range(2..=10_000))]
    points: u32,
    /// Kinds to give the moving faults in turn, with commas between, or `all` [default: their own]
    #[arg(long, value_name = "KINDS")]
    kinds: Option<Kinds>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flight: FlightArgs,
    #[command(flatten)]
    workload: WorkloadArg,
    #[command(flatten)]
    workers: WorkerArgs,
}

#[derive(Serialize)]
struct SweepJson<'a> {
    firmware: &'a str,
    firmware_hash: &'a str,
    workload: &'a str,
    seed: u64,
    flights: Vec<PointJson<'a>>,
}

#[derive(Serialize)]
struct PointJson<'a> {
    time_s: f64,
    kind: String,
    faults: &'a [FaultSpec],
    verdict: Verdict,
    violation: Option<ViolationJson<'a>>,
    unrecoverable: bool,
    reads_affected: u64,
    digest: Digest,
}

pub fn run(args: Args) -> Result<Exit> {
    let firmware = args.flight.open()?;
    let inputs = args.flight.inputs_for(&firmware, &args.workload.workload)?;
    let experiment = Experiment::new(firmware, inputs)?;
    print_notes(&experiment.baseline().notes);
    if let Some(violation) = &experiment.baseline().violation {
        note(&format!(
            "Nothing was swept, because the flight is unsafe without faults: {}",
            flight_text::rule(violation)
        ));
        return show(&experiment, &[], args.json).map(|_| Exit::Unsafe);
    }
    let faults = TimedFault::resolve(&experiment, &args.fail)?;
    refuse_unknown_transitions(&experiment, &faults)?;
    if let Some(TimedFault { spec, .. }) = faults.iter().find(|fault| fault.time.is_none()) {
        return Err(Error::input(format!(
            "`{spec}`: after the earlier faults that transition never comes; give a time"
        )));
    }
    let scenario = TimedFault::scenario(&faults, experiment.catalogue())?;
    let is_of_sensors = scenario.events().len() == scenario.faults().len();
    let kinds = args.kinds.as_ref().map(|kinds| kinds.list(is_of_sensors));
    let sweep = Sweep::new(&experiment, &scenario, &args.until, args.points, kinds)?;
    let bar = progress_bar(sweep.flights() as u64);
    let points = sweep.fly(&mut WorkerPool::new(&experiment, &args.workers.options())?, &mut |done| {
        bar.set_position(done as u64)
    });
    bar.finish_and_clear();
    show(&experiment, &points?, args.json)
}

fn show(experiment: &Experiment, points: &[Point], json: bool) -> Result<Exit> {
    let (firmware, inputs) = (experiment.firmware(), experiment.inputs());
    if json {
        print_json(&SweepJson {
            firmware: firmware.name(),
            firmware_hash: firmware.hash(),
            workload: inputs.workload.name(),
            seed: inputs.seed,
            flights: points.iter().map(PointJson::from).collect(),
        })?;
    } else if !points.is_empty() {
        let mut page = Page::new();
        page.heading(
            firmware.name(),
            &format!(", workload {}, seed {}", inputs.workload.name(), inputs.seed),
        );
        table(&mut page, points);
        examples(&mut page, points);
        page.print()?;
    }
    Ok(if points.iter().all(|point| point.violation.is_none()) { Exit::Safe } else { Exit::Unsafe })
}

impl<'a> From<&'a Point> for PointJson<'a> {
    fn from(point: &'a Point) -> Self {
        Self {
            time_s: point.time.seconds(),
            kind: point.kind.to_string(),
            faults: &point.specs,
            verdict: point.verdict(),
            violation: point.violation.as_ref().map(Into::into),
            unrecoverable: point.is_unrecoverable,
            reads_affected: point.reads_affected,
            digest: point.digest,
        }
    }
}

/// A row for each moment and a column for each kind.
fn table(page: &mut Page, points: &[Point]) {
    let cell = |point: &Point| match point.reads_affected {
        0 => "-".to_owned(),
        _ => format!("{}{}", point.verdict(), if point.is_unrecoverable { "*" } else { "" }),
    };
    let rows: Vec<&[Point]> = points.chunk_by(|a, b| a.time == b.time).collect();
    let kinds: Vec<Kind> = rows[0].iter().map(|point| point.kind).collect();
    let width = |kind: &Kind| {
        let cells = points.iter().filter(|point| point.kind == *kind).map(|point| cell(point).len());
        cells.fold(kind.to_string().len(), usize::max)
    };
    let widths: Vec<usize> = kinds.iter().map(width).collect();
    let line = |head: String, cells: Vec<String>| {
        let cells: String =
            cells.iter().zip(&widths).map(|(cell, width)| format!("  {cell:width$}")).collect();
        format!("{head:>11}{cells}").trim_end().to_owned()
    };
    page.line(&line(String::new(), kinds.iter().map(Kind::to_string).collect()));
    for row in rows {
        page.line(&line(format!("{:.3} s", row[0].time.seconds()), row.iter().map(cell).collect()));
    }
    if points.iter().any(|point| point.is_unrecoverable) {
        page.line("  * unrecoverable: no firmware could have stayed safe with what was left");
    }
    if points.iter().any(|point| point.reads_affected == 0) {
        page.line("  - the moving faults met no read");
    }
}

/// The first flight of each verdict, as `avis fly` would repeat it.
fn examples(page: &mut Page, points: &[Point]) {
    page.line("");
    let mut shown = Vec::new();
    for point in points {
        if let Some(violation) = point.violation.as_ref().filter(|_| !shown.contains(&point.verdict())) {
            shown.push(violation.verdict);
            let flags: String = point.specs.iter().map(|spec| format!(" --fail {spec}")).collect();
            page.verdict(violation.verdict, violation.verdict.name(), &format!(":{flags}"));
            page.line(&format!("  rule    {}", flight_text::rule(violation)));
        }
    }
    let count = points.iter().filter(|point| point.violation.is_some()).count();
    page.line(&format!("Unsafe: {count} of {}.", flight_text::count(points.len() as u64, "flight")));
}
