//! The loop of a campaign: ask the strategy, get the outcome, store it, tell the strategy.

use std::sync::atomic::{AtomicBool, Ordering};

use super::lookahead::{Demand, Flown, Job, Lookahead, Workers};
use super::merge::{carry_over, representative};
use super::{Budget, End, Labeller, Record, Store, Summary, WorkerPool};
use crate::clock::Stopwatch;
use crate::fault::{Event, Scenario};
use crate::flight::Experiment;
use crate::search::Strategy;
use crate::{Error, Result};

/// With less than this for each worker, some may never get a flight.
const SCENARIOS_PER_WARM_WORKER: u64 = 4;

pub(super) struct Driver {
    experiment: Experiment,
    store: Store,
    strategy: Box<dyn Strategy>,
    merges: bool,
    pub label: Labeller,
    summary: Summary,
    /// What the strategy asked for and has not been told of, when a run ended in between.
    due: Option<Scenario>,
}

/// One call of [`Driver::run`], while it waits for a flight.
struct Waiting<'a> {
    driver: &'a Driver,
    /// The scenarios that the budget allows after the one that is due.
    left: u64,
    stop: &'a AtomicBool,
}

/// Adds the CPU time of a call to a sum.
fn timed<T>(seconds: &mut f64, call: impl FnOnce() -> T) -> T {
    let cpu = Stopwatch::thread_cpu();
    let result = call();
    *seconds += cpu.seconds();
    result
}

impl Driver {
    pub fn new(
        experiment: &Experiment,
        store: Store,
        merges: bool,
        label: Labeller,
        strategy: impl FnOnce() -> Box<dyn Strategy>,
    ) -> Self {
        let mut summary = Summary::default();
        let strategy = timed(&mut summary.strategy_seconds, strategy);
        Self { experiment: experiment.clone(), store, strategy, merges, label, summary, due: None }
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    /// Brings a new strategy to where the stored campaign left off, by showing it the outcomes.
    pub fn catch_up(&mut self, pool: &mut WorkerPool) -> Result<()> {
        let Self { store, strategy, summary, label, .. } = self;
        store.for_each(|mut record| {
            if timed(&mut summary.strategy_seconds, || strategy.next()).as_ref() != Some(&record.scenario) {
                return Err(Error::input(format!(
                    "cannot resume: the strategy now asks for another scenario {} than the stored one; \
                     use the version of Avis that started the campaign, or choose another --out",
                    record.number
                )));
            }
            if strategy.needs_trace() {
                let again = pool.fly_all(std::slice::from_ref(&record.scenario))?;
                record.outcome.trace = again.into_iter().flat_map(|outcome| outcome.trace).collect();
            }
            timed(&mut summary.strategy_seconds, || strategy.observe(&record.scenario, &record.outcome));
            summary.count(&record, &label(&record.scenario, &record.outcome, &store.header().catalogue));
            Ok(())
        })?;
        summary.resumed = summary.scenarios;
        Ok(())
    }

    pub fn run(
        &mut self,
        workers: &mut dyn Workers,
        budget: Budget,
        stop: &AtomicBool,
        progress: &mut dyn FnMut(&Summary),
    ) -> Result<Summary> {
        self.summary.end = None;
        self.store.put_summary(&self.summary)?;
        let end = self.search(workers, budget, stop, progress);
        workers.withdraw();
        self.summary.end = Some(end?);
        self.store.put_summary(&self.summary)?;
        Ok(self.summary.clone())
    }

    fn search(
        &mut self,
        workers: &mut dyn Workers,
        budget: Budget,
        stop: &AtomicBool,
        progress: &mut dyn FnMut(&Summary),
    ) -> Result<End> {
        let (wall, cpu) = (Stopwatch::wall(), Stopwatch::process_cpu());
        let mut lookahead = Lookahead::default();
        let worth_warming = self.summary.scenarios + SCENARIOS_PER_WARM_WORKER * workers.count() as u64;
        if !matches!(budget, Budget::Scenarios(count) if count < worth_warming) {
            workers.warm_up();
        }
        loop {
            let left = match budget {
                Budget::Scenarios(count) => count.saturating_sub(self.summary.scenarios),
                Budget::WallSeconds(seconds) if wall.seconds() >= seconds => 0,
                Budget::CpuSeconds(seconds) if cpu.seconds() >= seconds => 0,
                _ => u64::MAX,
            };
            let Some(left) = left.checked_sub(1) else { return Ok(End::Budget) };
            if stop.load(Ordering::Relaxed) {
                return Ok(End::Stopped);
            }
            if self.due.is_none() {
                self.due = timed(&mut self.summary.strategy_seconds, || self.strategy.next());
            }
            let Some(scenario) = self.due.clone() else { return Ok(End::Exhausted) };
            self.check(&scenario)?;
            let job = self.job(scenario);
            if let Some(flown) = self.earlier(&job)? {
                self.consume(job, flown, true)?;
            } else if let Some(landed) =
                lookahead.take(workers, &job, &Waiting { driver: self, left, stop })?
            {
                let flown = landed.flown.map_err(|error| error.within(self.name(&job.scenario)))?;
                if landed.job.key != job.key
                    || flown.outcome.effects.len() != landed.job.scenario.events().len()
                {
                    return Err(Error::broken(format_args!(
                        "{} got the outcome of another",
                        self.name(&job.scenario)
                    )));
                }
                let outcome = carry_over(flown.outcome, &landed.job.scenario, &job.scenario);
                self.consume(job, Flown { outcome, ..flown }, false)?;
            } else {
                return Ok(End::Stopped);
            }
            progress(&self.summary);
        }
    }

    /// A strategy from outside may ask for anything.
    fn check(&self, scenario: &Scenario) -> Result<()> {
        let catalogue = self.experiment.catalogue();
        scenario.events().iter().try_for_each(|event| {
            if event.instance.0 >= catalogue.count(event.target) {
                let (noun, index) = (event.target.noun(), event.instance.0);
                return Err(Error::input(format!(
                    "the strategy asked to fail {noun} {index}, which this firmware lacks; \
                     take failures from its `Space`"
                )));
            }
            catalogue.check(event.target, Some(event.instance), event.kind)
        })
    }

    fn name(&self, scenario: &Scenario) -> String {
        let spec =
            |event: &Event| format!("{}@{}={}", event.target.device(event.instance), event.time, event.kind);
        let specs = Vec::from_iter(scenario.events().iter().map(spec));
        format!("scenario {} ({})", self.summary.scenarios + 1, specs.join(" "))
    }

    fn key(&self, scenario: &Scenario) -> Scenario {
        if !self.merges {
            return scenario.clone();
        }
        representative(scenario, |target, instance| self.experiment.read_times(target, instance))
    }

    fn job(&self, scenario: Scenario) -> Job {
        Job { key: self.key(&scenario), scenario, trace: self.strategy.needs_trace() }
    }

    /// The result of an earlier flight that cannot differ from the job's.
    fn earlier(&self, job: &Job) -> Result<Option<Flown>> {
        if !self.merges || job.trace {
            return Ok(None);
        }
        let record =
            self.store.first_with_key(&job.key)?.filter(|record| self.key(&record.scenario) == job.key);
        Ok(record.map(|Record { scenario, outcome, fatal, .. }| Flown {
            outcome: carry_over(outcome, &scenario, &job.scenario),
            cpu_seconds: 0.0,
            fatal,
        }))
    }

    fn consume(&mut self, job: Job, flown: Flown, merged: bool) -> Result<()> {
        let Flown { mut outcome, cpu_seconds, fatal } = flown;
        if !job.trace {
            outcome.trace = Vec::new();
        }
        let (number, specs) = (self.summary.scenarios + 1, self.experiment.describe(&job.scenario, &outcome));
        let record = Record { number, scenario: job.scenario, specs, outcome, merged, cpu_seconds, fatal };
        let mut summary = self.summary.clone();
        let labels = (self.label)(&record.scenario, &record.outcome, self.experiment.catalogue());
        summary.count(&record, &labels);
        self.store.add(&record, &labels, &job.key, summary.digest)?;
        timed(&mut summary.strategy_seconds, || self.strategy.observe(&record.scenario, &record.outcome));
        (self.summary, self.due) = (summary, None);
        Ok(())
    }
}

impl Demand for Waiting<'_> {
    fn forecast(&self, count: usize) -> Vec<Job> {
        let count = count.min(usize::try_from(self.left).unwrap_or(usize::MAX));
        let coming = if count > 0 { self.driver.strategy.forecast(count) } else { Vec::new() };
        let sound = coming.into_iter().take(count).filter(|scenario| self.driver.check(scenario).is_ok());
        sound.map(|scenario| self.driver.job(scenario)).collect()
    }

    fn is_answered(&self, job: &Job) -> Result<bool> {
        Ok(self.driver.earlier(job)?.is_some())
    }

    fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}
