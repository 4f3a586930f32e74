//! `avis check` with several workloads or `--vary`: a campaign for each combination, and one report.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::Exit;
use super::check::Job;
use super::summary::{self, Checked};
use super::terminal::{interrupt, note, print_notes, progress_bar};
use crate::campaign::{Budget, Campaign, CampaignOptions, Index, Setting, Store, run_on_shares, shares};
use crate::escape::printable;
use crate::flight::{Experiment, Inputs};
use crate::report::{self, Overview, Stores};
use crate::text::excerpt;
use crate::workload::{Parameters, agrees};
use crate::{Error, Result};

const MOST_CAMPAIGNS: usize = 1000;
/// A search has tried each sensor once by then.
const FEW_SCENARIOS: u64 = 20;
const LEAST_SECONDS: f64 = 1.0;

/// The value of `--vary`.
#[derive(Debug, Clone)]
pub struct Varied {
    name: String,
    values: Vec<f64>,
}

impl std::str::FromStr for Varied {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, list) = text
            .split_once('=')
            .ok_or_else(|| Error::input("write a parameter and its values, as in FS_EKF_ACTION=1,2,3"))?;
        let (name, mut values) = (name.trim().to_ascii_uppercase(), Vec::new());
        for word in list.split(',') {
            let value =
                word.trim().parse().map_err(|_| Error::input(format!("`{}` is no number", excerpt(word))))?;
            Parameters::default().set(&name, value)?;
            if values.contains(&value) {
                return Err(Error::input(format!("{value} is there twice; leave one out")));
            }
            values.push(value);
        }
        Ok(Self { name, values })
    }
}

/// The names of the parameters, and each of the workloads' inputs under every combination of their
/// values. The vehicle stays as it is.
pub fn combine(mut all: Vec<Inputs>, varied: &[Varied]) -> Result<(BTreeSet<String>, Vec<Inputs>)> {
    if let Some(at) = (1..all.len()).find(|&at| all[..at].contains(&all[at])) {
        return Err(Error::input(format!(
            "--workload {} is there twice; leave one out",
            all[at].workload.name()
        )));
    }
    let mut names = BTreeSet::new();
    for Varied { name, values } in varied {
        if !names.insert(name.clone()) {
            return Err(Error::input(format!(
                "--vary {name} is there twice; give all its values in one list"
            )));
        }
        if all.len().saturating_mul(values.len()) > MOST_CAMPAIGNS {
            return Err(Error::input(format!(
                "--workload and --vary make more than {MOST_CAMPAIGNS} combinations, too many for any budget; \
                 give fewer values"
            )));
        }
        let with = |(inputs, &value): (&Inputs, &f64)| {
            let mut inputs = inputs.clone();
            inputs.parameters.set(name, value).map(|_| inputs)
        };
        let pairs = all.iter().flat_map(|inputs| values.iter().map(move |value| (inputs, value)));
        all = pairs.map(with).collect::<Result<_>>()?;
    }
    Ok((names, all))
}

/// Campaigns under a parameter that never reaches the firmware would all be the same one.
pub fn check_varied(experiment: &Experiment, names: &BTreeSet<String>) -> Result<()> {
    for (name, wanted) in experiment.inputs().parameters.iter().filter(|(name, _)| names.contains(*name)) {
        match experiment.parameter(name) {
            Some(held) if agrees(held, wanted) => {}
            Some(held) => {
                return Err(Error::input(format!(
                    "--vary {name}={wanted} would have no effect: Avis keeps it at {held}, as it does with \
                     parameters that describe hardware; vary another"
                )));
            }
            None => {
                return Err(Error::input(format!(
                    "--vary {name}: the firmware has no such parameter; check its name"
                )));
            }
        }
    }
    Ok(())
}

/// The budget of each of so many campaigns.
pub fn share_out(budget: Budget, campaigns: usize, workers: usize) -> Result<Vec<Budget>> {
    let too_many = |budget: String, remedy: &str| {
        Error::input(format!(
            "{campaigns} combinations of workloads and values are too many for a budget of {budget}; \
             raise {remedy}, or give fewer"
        ))
    };
    match budget {
        Budget::Scenarios(all) => {
            let (each, more) = (all / campaigns as u64, all % campaigns as u64);
            if each == 0 {
                return Err(too_many(format!("{all} scenarios"), "--budget"));
            }
            if each < FEW_SCENARIOS && campaigns > 1 {
                note(&format!(
                    "warning: {campaigns} campaigns share the budget, which leaves each only {each}"
                ));
            }
            Ok((0..campaigns as u64).map(|at| Budget::Scenarios(each + u64::from(at < more))).collect())
        }
        Budget::WallSeconds(all) | Budget::CpuSeconds(all) => {
            match all / campaigns.div_ceil(workers) as f64 {
                each if each < LEAST_SECONDS => Err(too_many(format!("{all} s"), "--time")),
                each => Ok(vec![Budget::WallSeconds(each); campaigns]),
            }
        }
    }
}

pub fn run(job: &Job, all: &[Inputs]) -> Result<Exit> {
    job.options.check()?;
    let (workers, settings) = (job.options.workers.jobs, Setting::of_each(&Vec::from_iter(all), &job.varied));
    let budgets = share_out(job.options.budget, all.len(), workers)?;
    let index = Index::new(job.varied.clone(), settings.iter().map(|it| it.folder.clone()).collect(), false);
    let folders: Vec<PathBuf> = index.folders.iter().map(|name| job.folder.join(name)).collect();
    check_folder(job, &index)?;
    folders.iter().try_for_each(|folder| Campaign::check_folder(folder, &job.options))?;
    note(&format!("Checking {} in {} campaigns.", printable(job.firmware.name()), all.len()));

    // Every combination is flown without faults first, so that bad input is refused before any search.
    let prepare = |at: usize, _| {
        let experiment = Experiment::new(job.firmware.clone(), all[at].clone())?;
        check_varied(&experiment, &job.varied)?;
        job.options.search.check_targets(experiment.catalogue()).map(|()| experiment)
    };
    let experiments = first_error(run_on_shares(&vec![1; all.len()], workers, prepare), &settings)?;
    let mut seen = BTreeSet::new();
    let notes = experiments.iter().flat_map(|experiment| &experiment.baseline().notes);
    print_notes(&Vec::from_iter(notes.filter(|text| seen.insert(*text)).cloned()));
    let (searched, unsafe_ones): (Vec<usize>, Vec<usize>) =
        (0..all.len()).partition(|&at| experiments[at].baseline().verdict().is_safe());
    if searched.is_empty() {
        return summary::unsafe_without_faults(
            &experiments[0],
            &job.record,
            &job.folder,
            job.times(),
            job.json,
        );
    }
    report::write(&job.folder.join(Index::FILE), &index.to_json()?)?;
    let mut unsearched = Vec::new();
    for at in unsafe_ones {
        let finding = summary::save_fault_free(&experiments[at], &job.record, &folders[at])?;
        unsearched.extend(finding.map(|finding| (settings[at].clone(), finding)));
    }

    let (stop, bar, done) = (interrupt(), progress_bar(1000), Mutex::new(vec![0.0; searched.len()]));
    bar.enable_steady_tick(Duration::from_millis(250));
    let search = |turn: usize, share: usize| {
        let at = searched[turn];
        if turn > 0 && stop.load(Ordering::Relaxed) {
            return Ok(());
        }
        let mut options = CampaignOptions { budget: budgets[at], ..job.options.clone() };
        options.workers.jobs = share;
        options.workers.snapshot_bytes =
            options.workers.snapshot_bytes.map(|all| all / workers as u64 * share as u64);
        let progress = &|part: f64, doing: &str| {
            let mut done = done.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
            done[turn] = part;
            bar.set_position((1000.0 * done.iter().sum::<f64>() / done.len() as f64) as u64);
            bar.set_message(format!("{}: {doing}", printable(&settings[at].name())));
        };
        let result = job.search(&experiments[at], &options, &folders[at], true, progress);
        result.map(drop).inspect_err(|_| stop.store(true, Ordering::Relaxed))
    };
    let results = run_on_shares(&shares(searched.len(), workers), workers, search);
    bar.finish_and_clear();
    first_error(results, &Vec::from_iter(searched.iter().map(|&at| settings[at].clone())))?;

    let mut overview = Overview::of(Stores::open(std::slice::from_ref(&job.folder))?, true)?;
    let unmet = job.accepted.as_ref().map(|accepted| overview.accept(accepted));
    overview.write(&job.folder)?;
    let checked = Checked { overview: &overview, unsearched, times: job.times(), folder: &job.folder, unmet };
    checked.print(job.json)?;
    Ok(checked.exit())
}

fn first_error<T>(results: Vec<Result<T>>, settings: &[Setting]) -> Result<Vec<T>> {
    let named =
        |(result, setting): (Result<T>, &Setting)| result.map_err(|error| error.within(setting.name()));
    results.into_iter().zip(settings).map(named).collect()
}

/// The folder must be free or, to resume, hold the same combinations.
fn check_folder(job: &Job, wanted: &Index) -> Result<()> {
    let folder = job.folder.display();
    match Index::read(&job.folder)? {
        None if job.options.resume && Store::exists(&job.folder)? => Err(Error::input(format!(
            "cannot resume with other inputs: {folder} holds one campaign; give the same ones, or choose another --out"
        ))),
        None => Campaign::check_folder(&job.folder, &job.options)
            .and_then(|()| report::refuse_to_replace(&job.folder)),
        Some(stored) if !job.options.resume || stored.is_merged => Err(Error::input(format!(
            "{folder} holds campaigns already; go on with them by --resume, or choose another --out"
        ))),
        Some(stored) if stored != *wanted => Err(Error::input(format!(
            "cannot resume with other workloads or values: {folder} holds {}; give the same ones in the same order, \
             or choose another --out",
            stored.folders.join(", ")
        ))),
        Some(_) => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shares_add_up_to_the_budget() {
        assert_eq!(share_out(Budget::Scenarios(100), 3, 8), Ok([34, 33, 33].map(Budget::Scenarios).to_vec()));
        assert_eq!(share_out(Budget::WallSeconds(60.0), 6, 4), Ok(vec![Budget::WallSeconds(30.0); 6]));
    }
}
