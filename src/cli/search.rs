//! Flags that shape a search and its workers.

use crate::campaign::WorkerOptions;
use crate::fault::Kind;
use crate::search::{SabreOrder, SearchOptions, StrategyName, Targets, parse_kinds, parse_sensor_kinds};
use crate::time::Millis;
use crate::{Error, Result};

/// The value of `--kinds`. A search of the sensors alone keeps `all` to the manners that they share, so that
/// a new manner changes no list of accepted findings.
#[derive(Debug, Clone)]
pub struct Kinds {
    of_sensors: Vec<Kind>,
    of_any_target: Vec<Kind>,
}

impl Kinds {
    pub fn list(&self, is_of_sensors: bool) -> &[Kind] {
        if is_of_sensors { &self.of_sensors } else { &self.of_any_target }
    }
}

impl std::str::FromStr for Kinds {
    type Err = crate::Error;

    fn from_str(text: &str) -> crate::Result<Self> {
        Ok(Self { of_sensors: parse_sensor_kinds(text)?, of_any_target: parse_kinds(text)? })
    }
}

#[derive(Debug, Clone, Default, clap::Args)]
#[command(next_help_heading = "Search")]
pub struct SearchArgs {
    /// What may fail: `sensors`, `all`, or names with commas between, as `avis inspect` lists them.
    /// `battery` is the battery monitor, and `pack` the battery itself
    #[arg(long, value_name = "LIST", default_value_t)]
    targets: Targets,
    /// Kinds of fault, with commas between (clean,stuck,bias:0.2), or `all`. A clean fault is one
    /// in which the device falls silent [default: clean for `sensors`, and else the common ones of
    /// each target]
    #[arg(long, value_name = "KINDS")]
    kinds: Option<Kinds>,
    /// For --strategy sabre: spread tries single faults at every transition first, and paper finishes
    /// one transition before the next, as the Avis paper does [default: spread]
    #[arg(long, value_name = "ORDER")]
    sabre_order: Option<SabreOrder>,
    /// How far --strategy sabre moves to both sides of a transition, as in 1s,250ms
    #[arg(long, value_name = "TIMES", value_delimiter = ',')]
    steps: Vec<Millis>,
    /// Also try scenarios that hold all the faults of an unsafe one
    #[arg(long)]
    no_found_bug_pruning: bool,
    /// Do not take the backups of a sensor as alike
    #[arg(long)]
    no_symmetry_pruning: bool,
}

impl SearchArgs {
    pub fn implies_promises(&self) -> bool {
        self.targets.are_all()
    }

    pub fn options(&self, strategy: StrategyName) -> SearchOptions {
        let usual = SearchOptions::default();
        let usual_kinds = if self.targets == usual.targets { usual.kinds } else { Vec::new() };
        SearchOptions {
            strategy,
            targets: self.targets.clone(),
            kinds: self
                .kinds
                .as_ref()
                .map_or(usual_kinds, |kinds| kinds.list(self.targets == usual.targets).to_vec()),
            sabre_order: self.sabre_order.unwrap_or(usual.sabre_order),
            steps: if self.steps.is_empty() { usual.steps } else { self.steps.clone() },
            found_bug_pruning: !self.no_found_bug_pruning,
            symmetry_pruning: !self.no_symmetry_pruning,
        }
    }
}

#[derive(Debug, Clone, Default, clap::Args)]
#[command(next_help_heading = "Workers (none of these changes a result)")]
pub struct WorkerArgs {
    /// Flights at a time [default: one for each core]
    #[arg(long, short, value_name = "N")]
    jobs: Option<usize>,
    /// The memory for all snapshots together, as in 512MB or 4GB
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    snapshot_memory: Option<u64>,
    /// Fly every scenario from power-on, even where it would repeat an earlier flight
    #[arg(long)]
    no_shortcuts: bool,
}

impl WorkerArgs {
    pub fn options(&self) -> WorkerOptions {
        let usual = WorkerOptions::default();
        WorkerOptions {
            jobs: self.jobs.unwrap_or(usual.jobs),
            snapshot_bytes: self.snapshot_memory,
            shortcuts: !self.no_shortcuts,
        }
    }
}

/// Reads `512MB`, `512M`, `512MiB` or `1.5GB`. Each unit is 1024 of the one before.
fn bytes(text: &str) -> Result<u64> {
    let lower = text.trim().to_ascii_lowercase();
    let short = lower.strip_suffix("ib").or(lower.strip_suffix('b')).unwrap_or(&lower);
    let scaled = |(unit, shift): (char, u32)| {
        Some(short.strip_suffix(unit)?.trim().parse::<f64>().ok()? * (1_u64 << shift) as f64)
    };
    let size = [('k', 10), ('m', 20), ('g', 30), ('t', 40)].into_iter().find_map(scaled);
    let size = size.or((short == "0").then_some(0.0)).filter(|size| (0.0..1e18).contains(size));
    size.map(|size| size as u64).ok_or_else(|| Error::input("write a size with its unit, as in 512MB or 4GB"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_size_needs_a_unit() {
        for (text, size) in [("512MB", 512 << 20), ("1.5 GiB", 3 << 29), ("4g", 4 << 30), ("0", 0)] {
            assert_eq!(bytes(text), Ok(size));
        }
        for bad in ["512", "MB", "-1GB", "nanGB", "1e30GB", ""] {
            assert!(bytes(bad).is_err(), "{bad}");
        }
    }
}
