//! `avis diff`: the same scenarios on two builds, or on one under two parameter files.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Serialize;

use super::Exit;
use super::check::CampaignArgs;
use super::combinations::{check_varied, combine, share_out};
use super::options::{InputArgs, read_parameters};
use super::terminal::{Page, interrupt, note, print_json, print_notes, progress_bar};
use crate::campaign::{Campaign, CampaignOptions, Setting};
use crate::diff::{Both, ChangedCode, Diff, Difference, Pairing, Shift, text};
use crate::escape::printable;
use crate::fault::FaultSpec;
use crate::firmware::Firmware;
use crate::flight::{Experiment, Inputs};
use crate::monitor::Verdict;
use crate::replay::FirmwareRecord;
use crate::{Error, Result, report};

pub const EXAMPLES: &str = "\
Examples:
  avis diff ./arducopter-main ./arducopter-mine
  avis diff ./px4-old ./px4-new --workload survey.plan --params mine.params --time 10m
  avis diff ./arducopter --old-params today.parm --new-params tomorrow.parm

Exit status: 0 no regression, 1 a regression, 2 bad input, 3 Avis itself failed.
With --baseline, 1 only for a regression whose group the file does not have.";

#[derive(Debug, clap::Args)]
#[command(mut_arg("targets", |targets| targets.default_value("all")))]
pub struct Args {
    /// The build before the change
    #[arg(value_hint = clap::ValueHint::FilePath)]
    old: PathBuf,
    /// The build after it [default: the same one, for --old-params and --new-params]
    #[arg(value_hint = clap::ValueHint::FilePath)]
    new: Option<PathBuf>,
    /// Parameters of the old build alone, over those of --params
    #[arg(long, value_name = "FILE")]
    old_params: Vec<PathBuf>,
    /// Parameters of the new build alone, over those of --params
    #[arg(long, value_name = "FILE")]
    new_params: Vec<PathBuf>,
    #[command(flatten)]
    campaign: CampaignArgs,
    #[command(flatten)]
    inputs: InputArgs,
}

pub fn run(args: Args) -> Result<Exit> {
    if args.new.is_none() && args.old_params.is_empty() && args.new_params.is_empty() {
        return Err(Error::input("give a second build, or compare one under --old-params and --new-params"));
    }
    let (options, folder) = (args.campaign.options(), args.campaign.folder());
    options.check()?;
    let accepted = args.campaign.accepted(&folder)?;
    if !options.resume {
        report::refuse_to_replace(&folder)?;
    }
    let paths = [&args.old, args.new.as_ref().unwrap_or(&args.old)];
    let firmware = [Firmware::open(paths[0])?, Firmware::open(paths[1])?];
    if firmware[0].family() != firmware[1].family() {
        let [old, new] = firmware.each_ref().map(Firmware::family);
        return Err(Error::input(format!(
            "the old build is {old} and the new one {new}; give two builds of one firmware"
        )));
    }
    let (settings, all) = experiments(&args, &firmware)?;
    let budgets = share_out(options.budget, all.len(), 1)?;
    let subfolder = |setting: &Setting| format!("campaigns/{}", setting.folder);
    settings
        .iter()
        .try_for_each(|setting| Campaign::check_folder(&folder.join(subfolder(setting)), &options))?;

    let records = [0, 1].map(|build| FirmwareRecord::new(&firmware[build], paths[build]));
    let mut diff = Diff::new(records, ChangedCode::between(&firmware[0], &firmware[1]));
    let (bar, stop) = (progress_bar(all.len() as u64), interrupt());
    bar.enable_steady_tick(Duration::from_millis(250));
    let compared = settings.iter().zip(all).zip(budgets).try_for_each(|((setting, experiments), budget)| {
        diff.add(&Pairing {
            name: setting.name(),
            experiments,
            options: CampaignOptions { budget, ..options.clone() },
            other_seeds: args.campaign.triage_seeds - 1,
            folder: (&folder, subfolder(setting)),
            stop,
            progress: &|doing| bar.set_message(doing.to_owned()),
        })
        .inspect(|()| bar.inc(1))
    });
    bar.finish_and_clear();
    compared?;
    for difference in diff.differences.iter_mut().filter(|it| it.shift == Shift::Regression) {
        difference.is_accepted =
            accepted.as_ref().zip(difference.key.as_ref()).is_some_and(|(list, key)| list.has(key));
    }
    diff.write(&folder)?;
    if args.campaign.json {
        print_json(&DiffJson::of(&diff, &folder))
    } else {
        page(&diff, &folder).print()
    }?;
    Ok(if diff.fails() { Exit::Unsafe } else { Exit::Safe })
}

/// Each combination of a workload and values on both builds, which fly the vehicle of the old one's parameters.
fn experiments(args: &Args, firmware: &Both<Firmware>) -> Result<(Vec<Setting>, Vec<Both<Experiment>>)> {
    let common = read_parameters(&args.inputs.params)?;
    let [old_parameters, new_parameters] = [&args.old_params, &args.new_params].map(|paths| {
        let mut parameters = common.clone();
        read_parameters(paths).map(|own| parameters.merge(&own)).map(|()| parameters)
    });
    let (old_parameters, new_parameters) = (old_parameters?, new_parameters?);
    let load =
        |workload: &String| args.inputs.with_parameters(&firmware[0], workload, old_parameters.clone());
    let mut old = args.campaign.workload.iter().map(load).collect::<Result<Vec<_>>>()?;
    old.iter_mut().for_each(|inputs| inputs.promises = true);
    let new =
        old.iter().map(|inputs| Inputs { parameters: new_parameters.clone(), ..inputs.clone() }).collect();
    let ((varied, old), (_, new)) = (combine(old, &args.campaign.vary)?, combine(new, &args.campaign.vary)?);
    let settings = Setting::of_each(&Vec::from_iter(&new), &varied);

    let [old_name, new_name] = firmware.each_ref().map(|it| printable(it.name()));
    note(&format!("Comparing {old_name} with {new_name}."));
    let prepare = |build: usize, inputs: Inputs| {
        let experiment = Experiment::new(firmware[build].clone(), inputs);
        let experiment = experiment.and_then(|it| check_varied(&it, &varied).map(|()| it));
        experiment.map_err(|error| error.within(["the old build", "the new build"][build]))
    };
    let both = old.into_iter().zip(new).map(|(old, new)| Ok([prepare(0, old)?, prepare(1, new)?]));
    let all: Vec<Both<Experiment>> = both.collect::<Result<_>>()?;
    let mut seen = std::collections::BTreeSet::new();
    let notes = all.iter().flatten().flat_map(|experiment| &experiment.baseline().notes);
    print_notes(&Vec::from_iter(notes.filter(|text| seen.insert(*text)).cloned()));
    Ok((settings, all))
}

fn page(diff: &Diff, folder: &Path) -> Page {
    let mut page = Page::new();
    for (title, differences) in text::sections(diff) {
        page.line("");
        page.heading(title, "");
        for (rank, difference) in (1..).zip(differences) {
            let head = format!("{rank}. {}", text::verdicts(difference));
            page.verdict(difference.flights[1].verdict(), &head, &format!(": {}", text::trigger(difference)));
            text::facts(difference)
                .iter()
                .for_each(|(label, fact)| page.line(&format!("   {label:8}{fact}")));
            page.line(&format!("   replay  {}", text::replay_command(difference, folder)));
        }
    }
    if diff.unconfirmed().next().is_some() {
        page.line("");
        page.heading("Not confirmed. ", text::UNCONFIRMED);
        diff.unconfirmed()
            .for_each(|it| page.line(&format!("   {}: {}", text::verdicts(it), text::trigger(it))));
    }
    page.line("");
    page.heading(&format!("{}: {}", diff.firmware[1].name, text::headline(diff)), "");
    [text::overview(diff), text::code(diff), diff.notes.clone()]
        .concat()
        .iter()
        .for_each(|line| page.line(line));
    page.line(&format!("Report: {}", folder.join(report::HTML_FILE).display()));
    page
}

#[derive(Serialize)]
struct DiffJson<'a> {
    old_firmware_hash: &'a str,
    new_firmware_hash: &'a str,
    scenarios: u64,
    complete: bool,
    regressions: Vec<DifferenceJson<'a>>,
    fixes: Vec<DifferenceJson<'a>>,
    changes: Vec<DifferenceJson<'a>>,
    unconfirmed: Vec<DifferenceJson<'a>>,
    unexamined: u64,
    changed_functions: Vec<&'a str>,
    removed_functions: &'a [String],
    unreached_functions: Vec<&'a str>,
    only_data_changed: bool,
    steered: bool,
    notes: &'a [String],
    report: String,
}

#[derive(Serialize)]
struct DifferenceJson<'a> {
    faults: Vec<&'a FaultSpec>,
    old_verdict: Verdict,
    new_verdict: Verdict,
    old: String,
    new: String,
    group: Option<&'a str>,
    campaign: &'a str,
    scenarios: u64,
    held: usize,
    tried: usize,
    accepted: bool,
    replay: String,
}

impl<'a> DiffJson<'a> {
    fn of(diff: &'a Diff, folder: &Path) -> Self {
        let one = |it: &'a Difference| DifferenceJson {
            faults: it.faults.iter().map(|fault| &fault.spec).collect(),
            old_verdict: it.flights[0].verdict(),
            new_verdict: it.flights[1].verdict(),
            old: text::flight(&it.flights[0]),
            new: text::flight(&it.flights[1]),
            group: it.key.as_deref(),
            campaign: &it.campaign,
            scenarios: it.scenarios,
            held: it.held.0,
            tried: it.held.1,
            accepted: it.is_accepted,
            replay: folder.join(&it.replay).display().to_string(),
        };
        Self {
            old_firmware_hash: &diff.firmware[0].hash,
            new_firmware_hash: &diff.firmware[1].hash,
            scenarios: diff.scenarios,
            complete: diff.is_complete,
            regressions: diff.of(Shift::Regression).map(one).collect(),
            fixes: diff.of(Shift::Fix).map(one).collect(),
            changes: diff.of(Shift::Behaviour).map(one).collect(),
            unconfirmed: diff.unconfirmed().map(one).collect(),
            unexamined: diff.unexamined,
            changed_functions: diff.code.changed().collect(),
            removed_functions: &diff.code.removed,
            unreached_functions: diff.code.unreached().collect(),
            only_data_changed: diff.code.has_only_data_changed(),
            steered: diff.code.steers(),
            notes: &diff.notes,
            report: folder.join(report::HTML_FILE).display().to_string(),
        }
    }
}
