//! Writes a triaged campaign for people and for CI: HTML, Markdown, JUnit XML and replay files.

mod chart;
pub mod escape;
mod html;
mod junit;
mod map;
mod markdown;
mod plot;
pub mod story;
#[cfg(test)]
mod tests;
pub mod words;

use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::campaign::Header;
use crate::campaign::triage::{Baseline, Triage};
use crate::replay::Replay;
use crate::{Error, Result};

/// The style sheet of every page.
pub const STYLE: &str = include_str!("style.css");

pub const HTML_FILE: &str = "report.html";
pub const MARKDOWN_FILE: &str = "report.md";
pub const JUNIT_FILE: &str = "junit.xml";
pub const BASELINE_FILE: &str = "baseline.txt";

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
    write(&folder.join(BASELINE_FILE), &Baseline::text_for(triage))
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
