//! Writes a triaged campaign for people and for CI: HTML, Markdown, JUnit XML and replay files.

pub mod campaign_text;
pub mod cause_text;
pub mod chart;
pub mod flight_text;
mod html;
mod junit;
mod map;
mod markdown;
#[cfg(test)]
mod new_targets;
mod overview;
mod plot;
mod rule_plot;
pub mod rule_text;
#[cfg(test)]
mod tests;

pub use overview::{Entry, Overview, Stores};

use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

use crate::campaign::{Campaign, Header, WorkerOptions};
use crate::replay::{FirmwareRecord, Replay};
use crate::triage::{AcceptedList, DEFAULT_SEEDS, Runner, Triage, remember_firmware};
use crate::{Error, Result};

pub const HTML_FILE: &str = "report.html";
pub const MARKDOWN_FILE: &str = "report.md";
pub const JUNIT_FILE: &str = "junit.xml";
pub const ACCEPTED_FILE: &str = "baseline.txt";

/// Triages a campaign as `avis check` does, and writes its reports and replay files into a folder.
/// `firmware` is what its firmware was opened by. Returns one replay file for each problem of the
/// firmware's own, the most harmful first.
pub fn write_report(campaign: &mut Campaign, firmware: &Path, folder: &Path) -> Result<Vec<PathBuf>> {
    let (store, pool) = campaign.parts();
    remember_firmware(store, &FirmwareRecord::new(pool.experiment().firmware(), firmware))?;
    let workers = &WorkerOptions { jobs: pool.jobs(), ..WorkerOptions::default() };
    let (stop, progress) = (&AtomicBool::new(false), &mut |_: &str| {});
    let triage = Triage::run(store, Some(Runner { pool, workers, seeds: DEFAULT_SEEDS, stop, progress }))?;
    triage.save(store)?;
    write_all(&triage, store.header(), folder)?;
    Ok(triage.problems.iter().map(|problem| folder.join(&problem.example.replay)).collect())
}

/// Writes every report and replay file into the campaign's folder.
pub fn write_all(triage: &Triage, campaign: &Header, folder: &Path) -> Result<()> {
    for finding in triage.problems.iter().chain(&triage.unrecoverable).flat_map(|problem| problem.findings())
    {
        let (firmware, inputs) = (triage.firmware.clone(), campaign.inputs.clone());
        let verdict = finding.violation.verdict;
        let mut replay = Replay::new(firmware, inputs, finding.faults.clone(), verdict, finding.digest);
        replay.simulation_version = campaign.simulation_version;
        write(&folder.join(&finding.replay), &replay.to_json()?)?;
    }
    write(&folder.join(HTML_FILE), &html::page(triage, folder))?;
    write(&folder.join(MARKDOWN_FILE), &markdown::page(triage))?;
    write(&folder.join(JUNIT_FILE), &junit::page(triage, folder))?;
    write(&folder.join(ACCEPTED_FILE), &AcceptedList::text_for(&[triage]))
}

/// Refuses a folder with files that reports would replace.
pub fn refuse_to_replace(folder: &Path) -> Result<()> {
    let files = [HTML_FILE, MARKDOWN_FILE, JUNIT_FILE, ACCEPTED_FILE].map(|file| folder.join(file));
    files.iter().find(|path| path.exists()).map_or(Ok(()), |path| {
        Err(Error::input(format!(
            "{} exists and would be replaced; name another folder with --out",
            path.display()
        )))
    })
}

/// Replaces a file whole or not at all, so that a full disk or a kill leaves the old one.
pub fn write(path: &Path, text: &str) -> Result<()> {
    let attempt = || -> std::io::Result<()> {
        let folder = path.parent().unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        let mut file =
            tempfile::Builder::new().permissions(PermissionsExt::from_mode(0o666)).tempfile_in(folder)?;
        file.write_all(text.as_bytes())?;
        file.persist(path)?;
        Ok(())
    };
    attempt().map_err(|error| {
        Error::internal(format!(
            "cannot write {}: {error}; put that right and run the command again",
            path.display()
        ))
    })
}
