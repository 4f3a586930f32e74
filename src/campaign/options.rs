//! What users can set about a campaign.

use serde::{Deserialize, Serialize};

use crate::search::SearchOptions;
use crate::{Error, Result};

const MOST_JOBS: usize = 1024;
const SNAPSHOT_BYTES_PER_WORKER: u64 = 128 << 20;

/// How to run a campaign. Only `search` and `budget` have a say in its results.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct CampaignOptions {
    pub search: SearchOptions,
    pub budget: Budget,
    pub workers: WorkerOptions,
    /// Go on with the campaign that the folder holds, if it holds one.
    pub resume: bool,
}

/// When a search ends.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Budget {
    /// Scenarios that the strategy asks for, with those from before a resume.
    Scenarios(u64),
    /// From the start of this run.
    WallSeconds(f64),
    /// Of the whole process, from the start of this run.
    CpuSeconds(f64),
}

impl Default for Budget {
    fn default() -> Self {
        Self::Scenarios(400)
    }
}

/// How flights are flown.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct WorkerOptions {
    /// The number of workers; by default that of the cores.
    pub jobs: usize,
    /// The memory for the snapshots of all workers together; by default 128 MB for each.
    pub snapshot_bytes: Option<u64>,
    /// Without them every scenario is flown from power-on in a fresh copy, and none is merged.
    pub shortcuts: bool,
}

impl Default for WorkerOptions {
    fn default() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self { jobs: cores.min(MOST_JOBS), snapshot_bytes: None, shortcuts: true }
    }
}

impl WorkerOptions {
    pub(super) fn check(&self) -> Result<()> {
        if !(1..=MOST_JOBS).contains(&self.jobs) {
            return Err(Error::input(format!("--jobs must be from 1 to {MOST_JOBS}, not {}", self.jobs)));
        }
        Ok(())
    }

    pub(super) fn snapshot_bytes_each(&self) -> u64 {
        self.snapshot_bytes.map_or(SNAPSHOT_BYTES_PER_WORKER, |bytes| bytes / self.jobs as u64)
    }
}

impl CampaignOptions {
    pub(crate) fn check(&self) -> Result<()> {
        let allows_flights = match self.budget {
            Budget::Scenarios(count) => count > 0,
            Budget::WallSeconds(seconds) | Budget::CpuSeconds(seconds) => seconds > 0.0,
        };
        if !allows_flights {
            return Err(Error::input(
                "a budget of zero allows no flight; give a number of scenarios, as in --budget 200, \
                 or a time, as in --time 10m",
            ));
        }
        self.search.check()?;
        self.workers.check()
    }
}
