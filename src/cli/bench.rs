//! `avis bench`: strategies side by side.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::Exit;
use super::files::is_same_file;
use super::options::FlightArgs;
use super::search::{SearchArgs, WorkerArgs};
use super::terminal::{interrupt, print, print_json, progress_bar};
use crate::bench::{Bench, Entrant};
use crate::campaign::Budget;
use crate::escape::printable;
use crate::search::StrategyName;
use crate::time::Millis;
use crate::{Error, Result, report};

pub const EXAMPLES: &str = "\
Examples:
  avis bench --firmware reference
  avis bench --firmware reference --budget 1000 --trials 10 --ablations --html bench.html
  avis bench --firmware ./arducopter --strategy adaptive,sabre --workload box --workload manual-box --time 2m";

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The strategies, with commas between: adaptive, sabre, stratified-bfi, bfi, random, bfs, dfs,
    /// and the ablations sabre-paper, sabre-no-found-bug-pruning, sabre-no-symmetry-pruning
    /// [default: all but the ablations]
    #[arg(long, alias = "strategies", value_name = "S", value_delimiter = ',')]
    strategy: Vec<String>,
    /// Add SABRE in the paper's order, and with each pruning rule off
    #[arg(long)]
    ablations: bool,
    /// The scenarios for each strategy, workload and trial [default: 400]
    #[arg(long, value_name = "N")]
    budget: Option<u64>,
    /// The CPU time for each instead, as in 90s or 10m
    #[arg(long, value_name = "TIME", conflicts_with = "budget")]
    time: Option<Millis>,
    /// How many seeds to try, from --seed on [default: 3]
    #[arg(long, value_name = "N")]
    trials: Option<u32>,
    /// A built-in workload or a file; repeat it for more
    #[arg(long, value_name = "W", default_value = "box", value_hint = clap::ValueHint::FilePath)]
    workload: Vec<String>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    /// Write a row for each strategy and trial to this file
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write the tables and the curves to this page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    flight: FlightArgs,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    workers: WorkerArgs,
}

pub fn run(mut args: Args) -> Result<Exit> {
    args.flight.inputs.promises |= args.search.implies_promises();
    let entrants = args.entrants()?;
    let firmware = args.flight.open()?;
    let mut bench = Bench::new(firmware.clone(), entrants);
    bench.inputs = args
        .workload
        .iter()
        .map(|workload| args.flight.inputs_for(&firmware, workload))
        .collect::<Result<_>>()?;
    let time = args.time.map(|time| Budget::CpuSeconds(time.seconds()));
    bench.budget = args.budget.map(Budget::Scenarios).or(time).unwrap_or(bench.budget);
    bench.trials = args.trials.unwrap_or(bench.trials);
    bench.workers = args.workers.options();
    args.check_outputs()?;

    let bar = progress_bar(1000);
    bar.enable_steady_tick(Duration::from_millis(250));
    let comparison = bench.run(interrupt(), &mut |doing, done| {
        bar.set_position((done * 1000.0) as u64);
        bar.set_message(printable(doing));
    });
    bar.finish_and_clear();
    let comparison = comparison?;
    // Printed first, so that a file that cannot be written loses no figure.
    if args.json { print_json(&comparison) } else { print(&comparison.to_string()) }?;
    if let Some(path) = &args.csv {
        report::write(path, &comparison.csv()?)?;
    }
    if let Some(path) = &args.html {
        report::write(path, &comparison.html())?;
    }
    Ok(Exit::Safe)
}

impl Args {
    fn entrants(&self) -> Result<Vec<Entrant>> {
        let mut names: Vec<&str> = self.strategy.iter().map(String::as_str).collect();
        if names.is_empty() {
            names.extend(StrategyName::ALL.map(StrategyName::name));
        }
        for ablation in Entrant::ablations() {
            if self.ablations && !names.contains(&ablation) {
                names.push(ablation);
            }
        }
        let search = self.search.options(StrategyName::default());
        names.into_iter().map(|name| Entrant::built_in(name, &search)).collect()
    }

    /// Refuses now, not after the last trial, a place that is a folder or one of the inputs.
    fn check_outputs(&self) -> Result<()> {
        let inputs = self.flight.files().chain(self.workload.iter().map(AsRef::as_ref));
        let inputs: Vec<&Path> = inputs.collect();
        for path in [&self.csv, &self.html].into_iter().flatten() {
            let is_input = inputs.iter().any(|input| is_same_file(input, path));
            if is_input || self.csv == self.html || path.exists() && !path.is_file() {
                return Err(Error::input(format!(
                    "{} is a folder, a device, an input or the other output; name a file of its own",
                    path.display()
                )));
            }
        }
        Ok(())
    }
}
