//! A search from end to end: a strategy, the workers that fly for it, and the store of outcomes.

mod driver;
mod journal;
mod labels;
mod lookahead;
mod merge;
mod options;
mod pool;
mod several;
mod simulation;
mod snapshots;
mod store;
mod summary;
mod timed;
mod worker;

pub use labels::{Labeller, Labels};
pub use options::{Budget, CampaignOptions, WorkerOptions};
pub use pool::WorkerPool;
pub use several::{Index, Setting, run_on_shares, shares};
pub use store::{Header, Record, Store};
pub use summary::{End, Summary};
pub(crate) use timed::fly_timed;

use std::path::Path;
use std::sync::atomic::AtomicBool;

use crate::flight::Experiment;
use crate::search::{Space, Strategy};
use crate::{Error, Result};
use driver::Driver;
use journal::Journal;

/// A campaign that is open for writing. Its results depend on its inputs and its budget, never
/// on the number of workers or on how often it was resumed.
pub struct Campaign {
    driver: Driver,
    /// Holds the folder's lock, so it is dropped after the store.
    pool: WorkerPool,
    budget: Budget,
}

impl Campaign {
    /// Refuses what [`open`](Self::open) would refuse of the options and the folder, without the
    /// wait for an experiment. Writes nothing.
    pub fn check_folder(folder: &Path, options: &CampaignOptions) -> Result<()> {
        options.check()?;
        if folder.exists() && !folder.is_dir() {
            return Err(Error::input(format!("{} is a file; give --out a folder", folder.display())));
        }
        Journal::check_free(folder)?;
        if Store::exists(folder)? && !options.resume {
            return Err(Error::input(format!(
                "{} holds a campaign already; go on with it by --resume, or choose another --out",
                folder.display()
            )));
        }
        Ok(())
    }

    /// Starts or resumes the campaign in a folder, or without one keeps it in memory.
    pub(crate) fn open_labelled(
        experiment: &Experiment,
        options: &CampaignOptions,
        folder: Option<&Path>,
        label: Labeller,
        strategy: impl FnOnce(Space) -> Box<dyn Strategy>,
    ) -> Result<Self> {
        options.check()?;
        if let Some(violation) = &experiment.baseline().violation {
            return Err(Error::input(format!(
                "the flight without faults is unsafe ({}), so there is nothing to search; see it with `avis fly`",
                violation.verdict
            )));
        }
        let header = Header::new(experiment, &options.search)?;
        let space = header.space(experiment)?;
        let (store, journal) = match folder {
            Some(folder) => {
                Self::check_folder(folder, options)?;
                let mut journal = Journal::lock(folder)?;
                let store = Store::create_or_resume(folder, header, options.resume)?;
                journal.recover(&store, options.workers.jobs)?;
                (store, Some(journal))
            }
            None => (Store::in_memory(header)?, None),
        };
        store.put_functions(experiment.firmware().functions())?;
        let mut pool = WorkerPool::with_journal(experiment, &options.workers, journal)?;
        let mut driver = Driver::new(experiment, store, options.workers.shortcuts, label, || strategy(space));
        driver.catch_up(&mut pool)?;
        Ok(Self { driver, pool, budget: options.budget })
    }

    /// Searches until the budget is spent, the strategy runs out or `stop` is set. Each outcome is
    /// stored before `progress` hears of it, so an error loses nothing either.
    pub fn run(&mut self, stop: &AtomicBool, progress: &mut dyn FnMut(&Summary)) -> Result<Summary> {
        self.driver.run(&mut self.pool, self.budget, stop, progress)
    }

    pub fn store(&self) -> &Store {
        self.driver.store()
    }

    /// The store, and the workers with the snapshots that the search left them.
    pub(crate) fn parts(&mut self) -> (&Store, &mut WorkerPool) {
        (self.driver.store(), &mut self.pool)
    }

    /// How many times faster than one worker so many would have been, `after` some scenarios: the
    /// same search again, on a virtual clock and the recorded flight times. For `benches/long.rs`.
    #[doc(hidden)]
    pub fn simulate_speed_up(&self, workers: usize, after: u64) -> Result<f64> {
        simulation::speed_up(self.pool.experiment(), self.store(), self.driver.label, workers, after)
    }
}
