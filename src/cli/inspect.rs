//! `avis inspect`: what Avis finds in a firmware, and what is missing.

use std::path::PathBuf;

use super::Exit;
use super::options::FIRMWARE_HELP;
use super::terminal::{print, print_json};
use crate::Result;
use crate::escape::printable_lines;
use crate::firmware::Firmware;

pub const EXAMPLES: &str = "\
Examples:
  avis inspect --firmware ./arducopter
  avis inspect --firmware reference --json";

#[derive(Debug, clap::Args)]
pub struct Args {
    #[arg(long, value_name = "F", help = FIRMWARE_HELP)]
    firmware: PathBuf,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<Exit> {
    let inspection = Firmware::open(&args.firmware)?.inspect()?;
    if args.json {
        print_json(&inspection)?;
    } else {
        print(&(printable_lines(inspection.to_string().trim_end()) + "\n"))?;
    }
    Ok(Exit::Safe)
}
