//! `avis check` and `avis demo`: a campaign, its triage and its reports.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::Exit;
use super::combinations::{self, Varied};
use super::options::FlightArgs;
use super::report::read_accepted;
use super::search::{SearchArgs, WorkerArgs};
use super::summary::{self, Checked, Times};
use super::terminal::{interrupt, note, print_notes, progress_bar};
use crate::campaign::{Budget, Campaign, CampaignOptions, Index, Store, Summary};
use crate::clock::Stopwatch;
use crate::escape::printable;
use crate::firmware::Firmware;
use crate::flight::{Experiment, Inputs};
use crate::replay::FirmwareRecord;
use crate::report::Overview;
use crate::search::StrategyName;
use crate::time::Millis;
use crate::triage::{self, AcceptedList, DEFAULT_SEEDS, Runner, Triage};
use crate::{Error, Result, report};

pub const EXAMPLES: &str = "\
Examples:
  avis check --firmware ./arducopter
  avis check --firmware ./px4 --workload survey.plan --params mine.params --time 10m
  avis check --firmware ./arducopter --kinds clean,stuck,drift --budget 2000 --out lies
  avis check --firmware ./arducopter --kinds clean,stuck,drift --budget 5000 --out lies --resume
  avis check --firmware ./arducopter --targets all
  avis check --firmware ./arducopter --baseline known.txt
  avis check --firmware ./arducopter --workload box --workload survey.plan --vary FS_EKF_ACTION=1,2,3

Exit status: 0 all safe, 1 something unsafe, 2 bad input, 3 Avis itself failed.
With --baseline, 1 only for a problem of the firmware's own that the file does not have.";

pub const DEMO_EXAMPLES: &str = "\
Examples:
  avis demo
  avis demo --out demo";

const DEFAULT_FOLDER: &str = "avis-out";
const DEMO_FIRMWARE: &str = "reference";
const DEMO_SCENARIOS: u64 = 300;

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    campaign: CampaignArgs,
    #[command(flatten)]
    flight: FlightArgs,
}

/// The flags that `check` and `diff` share, beside those of a flight.
#[derive(Debug, clap::Args)]
pub struct CampaignArgs {
    /// The folder for the campaign, its reports and its replay files [default: a new avis-out]
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    out: Option<PathBuf>,
    /// How many scenarios to try, over all workloads and values [default: 400]
    #[arg(long, value_name = "N")]
    budget: Option<u64>,
    /// How long to search instead, as in 90s, 10m or 8h
    #[arg(long, value_name = "TIME", conflicts_with = "budget")]
    time: Option<Millis>,
    /// How scenarios are chosen. The default suits most uses; sabre, stratified-bfi, bfi, random, bfs
    /// and dfs are the searches of the Avis paper, for comparison
    #[arg(long, value_name = "S", default_value_t)]
    strategy: StrategyName,
    /// Go on with the campaign in the folder, to the same budget or a larger one
    #[arg(long)]
    resume: bool,
    /// Accept the groups in this file, so that only new ones fail the check
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// On how many seeds to try each group, the campaign's own among them
    #[arg(long, value_name = "N", default_value_t = DEFAULT_SEEDS)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1000))]
    pub triage_seeds: u32,
    /// Print one JSON document
    #[arg(long)]
    pub json: bool,
    /// A built-in (box, manual-box, fence-box, takeoff-land), a workload file, a mission (.plan,
    /// .waypoints) or a Python file; repeat it for a campaign on each
    #[arg(long, value_name = "W", default_value = "box", value_hint = clap::ValueHint::FilePath)]
    #[arg(help_heading = "Flight")]
    pub workload: Vec<String>,
    /// Run a campaign under each of these values of a parameter; repeat it for every combination
    #[arg(long, value_name = "NAME=1,2", help_heading = "Flight")]
    pub vary: Vec<Varied>,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    workers: WorkerArgs,
}

#[derive(Debug, clap::Args)]
pub struct DemoArgs {
    /// The folder for the report and the replay files [default: a new temporary one]
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    out: Option<PathBuf>,
    /// Seeds sensor noise and the search
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Print one JSON document, as `avis check` does
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    workers: WorkerArgs,
}

/// One check, with its flags and files read.
pub(super) struct Job {
    clocks: (Stopwatch, Stopwatch),
    pub record: FirmwareRecord,
    pub firmware: Firmware,
    /// The names of the parameters of `--vary`.
    pub varied: BTreeSet<String>,
    pub options: CampaignOptions,
    pub folder: PathBuf,
    pub accepted: Option<AcceptedList>,
    seeds: u32,
    pub json: bool,
}

impl CampaignArgs {
    pub fn options(&self) -> CampaignOptions {
        let budget =
            self.budget.map(Budget::Scenarios).or(self.time.map(|time| Budget::WallSeconds(time.seconds())));
        CampaignOptions {
            search: self.search.options(self.strategy),
            budget: budget.unwrap_or(CampaignOptions::default().budget),
            workers: self.workers.options(),
            resume: self.resume,
        }
    }

    pub fn folder(&self) -> PathBuf {
        self.out.clone().unwrap_or_else(|| default_folder(self.resume))
    }

    pub fn accepted(&self, folder: &Path) -> Result<Option<AcceptedList>> {
        self.baseline.as_ref().map(|path| read_accepted(path, folder)).transpose()
    }
}

pub fn run(Args { campaign, mut flight }: Args) -> Result<Exit> {
    flight.inputs.promises |= campaign.search.implies_promises();
    let clocks = (Stopwatch::wall(), Stopwatch::process_cpu());
    let (options, folder) = (campaign.options(), campaign.folder());
    let accepted = campaign.accepted(&folder)?;
    let firmware = flight.open()?;
    let inputs = campaign.workload.iter().map(|workload| flight.inputs_for(&firmware, workload));
    let (varied, all) = combinations::combine(inputs.collect::<Result<_>>()?, &campaign.vary)?;
    let record = FirmwareRecord::new(&firmware, &flight.firmware);
    let (seeds, json) = (campaign.triage_seeds, campaign.json);
    let job = Job { clocks, record, firmware, varied, options, folder, accepted, seeds, json };
    match &all[..] {
        [inputs] => job.run(inputs),
        _ => combinations::run(&job, &all),
    }
}

pub fn demo(args: DemoArgs) -> Result<Exit> {
    let clocks = (Stopwatch::wall(), Stopwatch::process_cpu());
    let firmware = Firmware::open(Path::new(DEMO_FIRMWARE))?;
    let record = FirmwareRecord::new(&firmware, Path::new(DEMO_FIRMWARE));
    let inputs = Inputs { seed: args.seed, ..Inputs::default() };
    let (budget, workers) = (Budget::Scenarios(DEMO_SCENARIOS), args.workers.options());
    let options = CampaignOptions { budget, workers, ..CampaignOptions::default() };
    let temporary = || tempfile::Builder::new().prefix("avis-demo-").tempdir().map(tempfile::TempDir::keep);
    let folder = args.out.map_or_else(temporary, Ok).map_err(|error| {
        Error::input(format!("cannot make a temporary folder: {error}; name a folder with --out"))
    })?;
    note("The built-in firmware has planted bugs. To check your own: avis check --firmware PATH");
    let (seeds, json, varied) = (DEFAULT_SEEDS, args.json, BTreeSet::new());
    Job { clocks, record, firmware, varied, options, folder, accepted: None, seeds, json }.run(&inputs)?;
    Ok(Exit::Safe)
}

/// The first of avis-out, avis-out-2 and so on that is free or, to resume, the one before it.
fn default_folder(resume: bool) -> PathBuf {
    let name =
        |n: u32| PathBuf::from(if n <= 1 { DEFAULT_FOLDER.into() } else { format!("{DEFAULT_FOLDER}-{n}") });
    let free = (1..u32::MAX).find(|n| name(*n).symlink_metadata().is_err()).unwrap_or(1);
    name(free - u32::from(resume))
}

impl Job {
    fn run(&self, inputs: &Inputs) -> Result<Exit> {
        Campaign::check_folder(&self.folder, &self.options)?;
        self.refuse_strangers_files()?;
        let name = printable(self.firmware.name());
        note(&format!("Checking {name} on the {} workload.", printable(inputs.workload.name())));
        let experiment = Experiment::new(self.firmware.clone(), inputs.clone())?;
        combinations::check_varied(&experiment, &self.varied)?;
        print_notes(&experiment.baseline().notes);
        if !experiment.baseline().verdict().is_safe() {
            return summary::unsafe_without_faults(
                &experiment,
                &self.record,
                &self.folder,
                self.times(),
                self.json,
            );
        }

        let bar = progress_bar(1000);
        bar.enable_steady_tick(Duration::from_millis(250));
        let searched = self.search(&experiment, &self.options, &self.folder, false, &|done, doing| {
            bar.set_position((done * 1000.0) as u64);
            bar.set_message(doing.to_owned());
        });
        bar.finish_and_clear();
        let (mut overview, times) = searched?;
        let unmet = self.accepted.as_ref().map(|accepted| overview.accept(accepted));
        let checked =
            Checked { overview: &overview, unsearched: Vec::new(), times, folder: &self.folder, unmet };
        checked.print(self.json)?;
        Ok(checked.exit())
    }

    /// Runs one campaign and its triage, and writes its reports. `progress` hears how much of the search is
    /// done, from 0 to 1. With `keeps_triage`, a resumed campaign that was finished is not triaged again.
    pub fn search(
        &self,
        experiment: &Experiment,
        options: &CampaignOptions,
        folder: &Path,
        keeps_triage: bool,
        progress: &dyn Fn(f64, &str),
    ) -> Result<(Overview, Times)> {
        let (stop, searching) = (interrupt(), Stopwatch::wall());
        let mut campaign = Campaign::open(experiment, options.clone(), Some(folder))?;
        triage::remember_firmware(campaign.store(), &self.record)?;
        campaign.run(stop, &mut |summary: &Summary| {
            let done = match options.budget {
                Budget::Scenarios(budget) => summary.scenarios as f64 / budget as f64,
                Budget::WallSeconds(budget) | Budget::CpuSeconds(budget) => searching.seconds() / budget,
            };
            progress(done, &format!("{} scenarios, {} unsafe", summary.scenarios, summary.unsafe_scenarios));
        })?;
        let mut times = self.times();

        let (store, pool) = campaign.parts();
        let progress = &mut |doing: &str| progress(1.0, &format!("triage: {doing}"));
        let runner = Runner { pool, workers: &options.workers, seeds: self.seeds, stop, progress };
        let saved = if keeps_triage { Triage::saved(store)? } else { None };
        let finished = saved.filter(|saved| saved.complete && saved.seeds == self.seeds);
        let mut triage = finished.map_or_else(|| Triage::run(store, Some(runner)), Ok)?;
        times.triage_cpu_seconds = self.times().cpu_seconds - times.cpu_seconds;
        triage.firmware = self.record.clone();
        self.accepted.as_ref().unwrap_or(&AcceptedList::default()).apply(&mut triage);
        triage.save(store)?;
        report::write_all(&triage, store.header(), folder)?;
        Ok((Overview::of_one(store, triage, &self.varied)?, times))
    }

    pub fn times(&self) -> Times {
        Times {
            wall_seconds: self.clocks.0.seconds(),
            cpu_seconds: self.clocks.1.seconds(),
            triage_cpu_seconds: 0.0,
        }
    }

    /// A new campaign must not replace files that it did not write.
    fn refuse_strangers_files(&self) -> Result<()> {
        if self.folder.join(Index::FILE).exists() {
            return Err(Error::input(format!(
                "{} holds several campaigns; give the same workloads and values with --resume, or choose another --out",
                self.folder.display()
            )));
        }
        let is_own = self.options.resume && Store::open(&self.folder).is_ok();
        if is_own { Ok(()) } else { report::refuse_to_replace(&self.folder) }
    }
}
