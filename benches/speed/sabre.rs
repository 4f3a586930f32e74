//! How soon SABRE has as many unsafe scenarios as the paper found on ArduCopter.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use avis::{Budget, Campaign, CampaignOptions, Experiment, Firmware, Inputs, StrategyName, Summary};

use crate::Result;

pub const IN_THE_PAPER: u64 = 104;
const PATIENCE_S: f64 = 600.0;

/// The seconds from opening the firmware, on two workers, and the scenarios asked for by then.
/// A scenario counts if it was flown, not merged, and is not excused as it stands.
#[expect(clippy::disallowed_methods, reason = "a benchmark measures the host")]
pub fn race(firmware: &Path) -> Result<(f64, u64)> {
    let (start, folder) = (Instant::now(), tempfile::tempdir()?);
    let experiment = Experiment::new(Firmware::open(firmware)?, Inputs::default())?;
    let mut options = CampaignOptions::default();
    (options.search.strategy, options.workers.jobs) = (StrategyName::Sabre, 2);
    options.budget = Budget::WallSeconds(PATIENCE_S);
    let own = |summary: &Summary| summary.unsafe_scenarios - summary.unrecoverable;
    let (stop, mut before, mut found) = (AtomicBool::new(false), Summary::default(), 0);
    let mut campaign = Campaign::open(&experiment, options, Some(folder.path()))?;
    let summary = campaign.run(&stop, &mut |summary| {
        found += u64::from(summary.flown > before.flown && own(summary) > own(&before));
        stop.store(found >= IN_THE_PAPER, Ordering::Relaxed);
        before = summary.clone();
    })?;
    if found < IN_THE_PAPER {
        return Err(format!("SABRE found only {found} unsafe scenarios in {PATIENCE_S} s").into());
    }
    Ok((start.elapsed().as_secs_f64(), summary.scenarios))
}
