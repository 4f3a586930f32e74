//! `avis report`: writes a campaign's reports again, from its folder alone.

use std::path::{Path, PathBuf};

use super::Exit;
use super::files::is_same_file;
use super::terminal::{Page, note};
use crate::campaign::Store;
use crate::report::{self, campaign_text};
use crate::triage::{AcceptedList, Triage};
use crate::{Error, Result};

pub const EXAMPLES: &str = "\
It needs no firmware, and works on a campaign that was killed or is still running.

Examples:
  avis report avis-out
  avis report avis-out --baseline known.txt";

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The folder that `avis check` wrote
    #[arg(value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    folder: PathBuf,
    /// Mark the groups in this file as known [default: those that the check accepted]
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<Exit> {
    let accepted = args.baseline.as_deref().map(|path| read_accepted(path, &args.folder)).transpose()?;
    let store = Store::open(&args.folder)?;
    let mut triage = Triage::load(&store)?;
    if let Some(accepted) = accepted {
        accepted.apply(&mut triage);
    }
    report::write_all(&triage, store.header(), &args.folder)?;
    if !triage.complete {
        note(&format!("warning: {}", campaign_text::INCOMPLETE));
    }
    let mut page = Page::new();
    page.heading(&format!("{}: {}", triage.firmware.name, campaign_text::headline(&triage)), "");
    let files = [
        ("JUnit XML", report::JUNIT_FILE),
        ("Markdown", report::MARKDOWN_FILE),
        ("Report", report::HTML_FILE),
    ];
    for (label, file) in files {
        page.line(&format!("{label}: {}", args.folder.join(file).display()));
    }
    page.print().map(|()| Exit::Safe)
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
