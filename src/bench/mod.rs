//! Compares strategies: the same firmware, workloads, kinds of fault and budget, over seeded trials.

mod attribution;
#[cfg(test)]
mod causes;
mod comparison;
mod entrant;
mod html;
pub mod outside;
mod tables;
mod trial;

pub use comparison::{Comparison, Standing};
pub use entrant::Entrant;

use std::sync::atomic::AtomicBool;

use crate::campaign::{Budget, CampaignOptions, WorkerOptions};
use crate::firmware::Firmware;
use crate::flight::Inputs;
use crate::{Error, Result};
use attribution::Attribution;

const MOST_TRIALS: u32 = 1000;

/// A comparison that is yet to be run.
#[non_exhaustive]
pub struct Bench {
    pub firmware: Firmware,
    /// One for each workload. The first trial has their seeds, and each later trial the next ones.
    pub inputs: Vec<Inputs>,
    pub entrants: Vec<Entrant>,
    /// For each strategy on each workload in each trial.
    pub budget: Budget,
    pub trials: u32,
    pub workers: WorkerOptions,
}

impl Bench {
    /// Three trials of the default workload and budget.
    pub fn new(firmware: Firmware, entrants: Vec<Entrant>) -> Self {
        let (budget, workers) = Default::default();
        Self { firmware, inputs: vec![Inputs::default()], entrants, budget, trials: 3, workers }
    }

    /// Runs the trials, and tells `progress` what is being done and how much of all, from 0 to 1.
    /// Once `stop` is set, the trials that are complete make the comparison.
    pub fn run(&self, stop: &AtomicBool, progress: &mut dyn FnMut(&str, f64)) -> Result<Comparison> {
        self.check()?;
        let mut attribution = Attribution::default();
        let mut trials = Vec::new();
        for number in 0..self.trials {
            let mut tell = |doing: &str, done: f64| {
                let doing = format!("trial {} of {}: {doing}", number + 1, self.trials);
                progress(&doing, (f64::from(number) + done) / f64::from(self.trials));
            };
            let Some(trial) = trial::run(self, number, &mut attribution, stop, &mut tell)? else { break };
            trials.push(trial);
        }
        if trials.is_empty() {
            return Err(Error::input("stopped before the first trial was complete; try a smaller --budget"));
        }
        Ok(Comparison::new(self, &trials))
    }

    fn options(&self, entrant: &Entrant) -> CampaignOptions {
        let (search, workers) = (entrant.search.clone(), self.workers.clone());
        CampaignOptions { search, budget: self.budget, workers, resume: false }
    }

    fn check(&self) -> Result<()> {
        if !(1..=MOST_TRIALS).contains(&self.trials) {
            return Err(Error::input(format!("--trials must be from 1 to {MOST_TRIALS}")));
        }
        let (Some(first), false) = (self.entrants.first(), self.inputs.is_empty()) else {
            return Err(Error::input("a bench needs at least one strategy and one workload"));
        };
        for (at, entrant) in self.entrants.iter().enumerate() {
            self.options(entrant).check()?;
            if self.entrants[..at].iter().any(|other| other.name == entrant.name) {
                return Err(Error::input(format!("`{}` is entered twice; leave one out", entrant.name)));
            }
            if (&entrant.search.targets, &entrant.search.kinds)
                != (&first.search.targets, &first.search.kinds)
            {
                let (one, other) = (&first.name, &entrant.name);
                return Err(Error::input(format!(
                    "`{one}` and `{other}` must get the same kinds of fault and targets"
                )));
            }
        }
        Ok(())
    }
}
