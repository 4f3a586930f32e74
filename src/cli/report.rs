//! `avis report`: writes the reports of campaigns again, or merges them, from their folders alone.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::Exit;
use super::files::is_same_file;
use super::summary::{Checked, Times};
use super::terminal::{Page, note};
use crate::campaign::{Index, Store};
use crate::report::{self, Overview, Stores, campaign_text};
use crate::triage::{AcceptedList, Cause, Triage};
use crate::{Error, Result};

pub const EXAMPLES: &str = "\
It needs no firmware, and works on a campaign that was killed or is still running.

Examples:
  avis report avis-out
  avis report avis-out --baseline known.txt
  avis report job-1 job-2 job-3 --out all";

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The folders that `avis check` wrote, for one build of the firmware
    #[arg(value_name = "DIR", required = true, value_hint = clap::ValueHint::DirPath)]
    folders: Vec<PathBuf>,
    /// Merge them into one report in this folder [default for one: its own folder]
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    out: Option<PathBuf>,
    /// Mark the groups in this file as known [default: those that the check accepted]
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Print one JSON document, as `avis check` does
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<Exit> {
    let (folder, in_place) = match (&args.folders[..], &args.out) {
        ([own], out) if out.as_ref().is_none_or(|out| is_same_file(own, out)) => (own, true),
        (_, Some(out)) => (out, false),
        (_, None) => {
            return Err(Error::input("several campaigns make one new report; name its folder with --out"));
        }
    };
    let accepted = args.baseline.as_deref().map(|path| read_accepted(path, folder)).transpose()?;
    let mut overview = if in_place && Index::read(folder)?.is_none() {
        let store = Store::open(folder)?;
        Overview::of_one(&store, Triage::load(&store)?, &BTreeSet::new())?
    } else {
        Overview::of(Stores::open(&args.folders)?, in_place)?
    };
    if !in_place {
        claim(folder, &overview)?;
    }
    let unmet = accepted.map(|accepted| overview.accept(&accepted));
    for entry in &overview.entries {
        report::write_all(&entry.triage, &entry.header, &folder.join(&entry.folder))?;
    }
    if !overview.is_single() {
        overview.write(folder)?;
    }
    let incomplete = (!overview.is_complete()).then_some(campaign_text::INCOMPLETE);
    for warning in overview.left_out.iter().map(String::as_str).chain(incomplete) {
        note(&format!("warning: {warning}"));
    }
    if args.json {
        let checked =
            Checked { overview: &overview, unsearched: Vec::new(), times: Times::default(), folder, unmet };
        return checked.print(true).map(|()| Exit::Safe);
    }
    let (mut page, triages) = (Page::new(), overview.triages());
    let headline = campaign_text::headline(&triages, &Cause::of(&triages));
    page.heading(&format!("{}: {headline}", overview.firmware().name), "");
    let files = [
        ("JUnit XML", report::JUNIT_FILE),
        ("Markdown", report::MARKDOWN_FILE),
        ("Report", report::HTML_FILE),
    ];
    for (label, file) in files {
        page.line(&format!("{label}: {}", folder.join(file).display()));
    }
    page.print().map(|()| Exit::Safe)
}

/// Marks a folder as that of a merged report. It may replace an earlier one, and nothing else.
fn claim(folder: &Path, overview: &Overview) -> Result<()> {
    let earlier = Index::read(folder)?;
    if folder.is_file() || Store::exists(folder)? || earlier.as_ref().is_some_and(|index| !index.is_merged) {
        return Err(Error::input(format!(
            "{} is a file or holds a campaign; give --out a folder of its own",
            folder.display()
        )));
    }
    if earlier.is_none() {
        report::refuse_to_replace(folder)?;
        overview
            .entries
            .iter()
            .try_for_each(|entry| report::refuse_to_replace(&folder.join(&entry.folder)))?;
    }
    let folders = overview.entries.iter().map(|entry| entry.setting.folder.clone()).collect();
    report::write(&folder.join(Index::FILE), &Index::new(BTreeSet::new(), folders, true).to_json()?)
}

/// Reads the `--baseline` of a command that writes its reports into `folder`.
pub fn read_accepted(path: &Path, folder: &Path) -> Result<AcceptedList> {
    let accepted = AcceptedList::read(path)?;
    if is_same_file(path, &folder.join(report::ACCEPTED_FILE)) {
        return Err(Error::input(format!(
            "{} is about to be written anew, and would then accept everything; copy it elsewhere first",
            path.display()
        )));
    }
    Ok(accepted)
}
