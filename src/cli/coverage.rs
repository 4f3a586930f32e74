//! `avis coverage`: which of the firmware's code the flights of campaigns reached.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::Exit;
use super::files::{self, is_same_file};
use super::terminal::{Page, note, print_json};
use crate::campaign::Store;
use crate::coverage::{self, Breakdown, Part, Source};
use crate::firmware::Firmware;
use crate::report::{Stores, cause_text};
use crate::triage::{self, Code};
use crate::{Error, Result};

pub const EXAMPLES: &str = "\
Files, inlined functions and --lcov need the firmware itself, built with debug information.

Examples:
  avis coverage avis-out
  avis coverage avis-out avis-out-2 --json
  avis coverage avis-out --lcov avis.info";

/// The terminal shows so many functions, and as many files.
const SHOWN: usize = 30;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The folders that `avis check` wrote, for one build of the firmware
    #[arg(value_name = "DIR", required = true, value_hint = clap::ValueHint::DirPath)]
    folders: Vec<PathBuf>,
    /// Write the lines that were reached to this lcov tracefile, which genhtml reads
    #[arg(long, value_name = "FILE")]
    lcov: Option<PathBuf>,
    /// Where the firmware is now [default: where it was]
    #[arg(long, value_name = "F", value_hint = clap::ValueHint::FilePath)]
    firmware: Option<PathBuf>,
    /// List every function and file that was reached
    #[arg(long)]
    all: bool,
    /// Print one JSON document, with every function
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct CoverageJson<'a> {
    firmware: &'a str,
    firmware_hash: &'a str,
    #[serde(flatten)]
    breakdown: &'a Breakdown,
    never_entered: &'a [String],
}

pub fn run(args: Args) -> Result<Exit> {
    let all = Stores::open(&args.folders)?;
    for (folder, store) in &all.stores {
        let gap = store.header().coverage_gap.as_deref();
        if store.header().baseline.coverage.is_empty() {
            let why = gap.unwrap_or("An earlier Avis wrote it.");
            return Err(Error::input(format!(
                "{} has no coverage. {why} Run the check again",
                folder.display()
            )));
        }
        gap.inspect(|gap| note(&format!("warning: {gap}")));
    }
    let (store, reach) = (&all.stores[0].1, all.reach()?);
    let (header, functions) = (store.header(), store.functions()?);
    let firmware = match open_firmware(store, args.firmware.as_deref()) {
        Err(error) if args.lcov.is_some() || args.firmware.is_some() => return Err(error),
        Err(error) => {
            note(&format!("note: files and inlined functions are left out. {error}"));
            None
        }
        Ok(opened) => Some(opened),
    };
    if let (Some(path), Some((firmware, place))) = (&args.lcov, &firmware) {
        let is_input = |(folder, _): &(PathBuf, Store)| is_same_file(path, &Store::path_in(folder));
        if is_same_file(path, place) || all.stores.iter().any(is_input) {
            return Err(Error::input(format!(
                "{} is an input; give --lcov a file of its own",
                path.display()
            )));
        }
        let text = coverage::tracefile(firmware.image(), &functions, &reach).ok_or_else(|| {
            Error::input(format!(
                "{} has no debug information that Avis can read, so its lines are not known; \
                 check a build that was made with -g and without -gz or -gsplit-dwarf",
                firmware.name()
            ))
        })?;
        files::write(path, text.as_bytes())?;
    }
    let image = firmware.as_ref().map(|(firmware, _)| firmware.image());
    let breakdown = reach.breakdown(&functions, image);
    let code =
        Code { counts: breakdown.counts, never_entered: breakdown.never_entered(&header.failure_handlers) };
    if args.json {
        let (firmware, firmware_hash) = (&header.firmware_name, &header.firmware_hash);
        print_json(&CoverageJson {
            firmware,
            firmware_hash,
            breakdown: &breakdown,
            never_entered: &code.never_entered,
        })?;
        return Ok(Exit::Safe);
    }
    let mut page = Page::new();
    page.heading(&format!("{}: ", header.firmware_name), &cause_text::reached(&code));
    table(&mut page, "function", &breakdown.functions, args.all);
    table(&mut page, "file", &breakdown.files, args.all);
    if !code.never_entered.is_empty() {
        page.line("");
        page.line(cause_text::NEVER_ENTERED);
        code.never_entered.iter().for_each(|name| page.line(&format!("  {name}")));
    }
    if image.is_some_and(|image| Source::of(image).is_none()) {
        page.line("");
        page.line("The build has no debug information, so an inlined function counts as part of its caller.");
    }
    page.print().map(|()| Exit::Safe)
}

/// The build that a campaign flew, and where it is.
fn open_firmware(store: &Store, given: Option<&Path>) -> Result<(Firmware, PathBuf)> {
    let path =
        given.map_or_else(|| triage::firmware_of(store).map(|it| it.path), |path| Ok(path.to_owned()))?;
    let remedy = "give --firmware the build that the campaign flew";
    let firmware = Firmware::open(&path).map_err(|error| Error::input(format!("{error}; or {remedy}")))?;
    if firmware.hash() != store.header().firmware_hash {
        return Err(Error::input(format!("{} is another build; {remedy}", path.display())));
    }
    Ok((firmware, path))
}

/// Those in which faults reached most or, with `all`, every one that was reached.
fn table(page: &mut Page, noun: &str, parts: &[Part], all: bool) {
    let is_listed =
        |part: &&Part| if all { part.counts.reached } else { part.counts.reached_by_faults() } > 0;
    let listed = Vec::from_iter(parts.iter().filter(is_listed));
    if listed.is_empty() {
        return;
    }
    page.line("");
    page.heading(&format!("only after a fault  reached  blocks  {noun}"), "");
    for Part { name, counts } in listed.iter().take(if all { usize::MAX } else { SHOWN }) {
        page.line(&format!(
            "{:18}  {:7}  {:6}  {name}",
            counts.reached_by_faults(),
            counts.reached,
            counts.blocks
        ));
    }
    if !all && listed.len() > SHOWN {
        page.line(&format!("and {} more, which --all lists", listed.len() - SHOWN));
    }
}
