//! The workers, one to a thread of a rayon pool, and the queue from which they take their flights.

use std::collections::{BTreeMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::WorkerOptions;
use super::journal::Journal;
use super::lookahead::{Flown, Job, Landed, Workers};
use super::worker::Worker;
use crate::clock::Stopwatch;
use crate::fault::Scenario;
use crate::flight::{Experiment, Outcome};
use crate::{Error, Result};

/// How long a wait for a flight lasts before the caller looks at its stop flag again.
const LONGEST_WAIT: Duration = Duration::from_millis(50);
pub(super) const STACK_BYTES: usize = 8 << 20;

/// Workers that fly the scenarios of one experiment, each from its own snapshots.
pub struct WorkerPool {
    shared: Arc<Shared>,
    /// The threads start with the first flight.
    running: Option<(rayon::ThreadPool, Receiver<Landed>)>,
}

struct Shared {
    experiment: Experiment,
    options: WorkerOptions,
    journal: Option<Journal>,
    queue: Mutex<Queue>,
    wake: Condvar,
}

#[derive(Default)]
struct Queue {
    waiting: VecDeque<Job>,
    closed: bool,
    /// There will be work for every worker, so one that starts idle makes its snapshots meanwhile.
    warms_up: bool,
}

impl WorkerPool {
    pub fn new(experiment: &Experiment, options: &WorkerOptions) -> Result<Self> {
        Self::with_journal(experiment, options, None)
    }

    pub(super) fn with_journal(
        experiment: &Experiment,
        options: &WorkerOptions,
        journal: Option<Journal>,
    ) -> Result<Self> {
        options.check()?;
        let (experiment, options) = (experiment.clone(), options.clone());
        let shared = Shared { experiment, options, journal, queue: Mutex::default(), wake: Condvar::new() };
        Ok(Self { shared: Arc::new(shared), running: None })
    }

    pub fn experiment(&self) -> &Experiment {
        &self.shared.experiment
    }

    pub fn jobs(&self) -> usize {
        self.shared.options.jobs
    }

    /// Flies the scenarios in parallel, and gives their outcomes in the same order, with traces.
    pub fn fly_all(&mut self, scenarios: &[Scenario]) -> Result<Vec<Outcome>> {
        let mut results: BTreeMap<&Scenario, Option<Result<Outcome>>> =
            scenarios.iter().map(|scenario| (scenario, None)).collect();
        let job =
            |&scenario: &&Scenario| Job { key: scenario.clone(), scenario: scenario.clone(), trace: true };
        self.submit(results.keys().map(job).collect())?;
        let mut missing = results.len();
        while missing > 0 {
            // What the search left in the air lands here too.
            let Some(Landed { job, flown }) = self.receive(true)? else { continue };
            if let Some(result @ None) = results.get_mut(&job.scenario).filter(|_| job.trace) {
                *result = Some(flown.map(|flown| flown.outcome));
                missing -= 1;
            }
        }
        let lost = || Err(Error::broken("a flight came back without its outcome"));
        scenarios.iter().map(|scenario| results[scenario].clone().unwrap_or_else(lost)).collect()
    }

    fn start(&self) -> Result<(rayon::ThreadPool, Receiver<Landed>)> {
        let builder = rayon::ThreadPoolBuilder::new().num_threads(self.jobs()).stack_size(STACK_BYTES);
        let pool = builder.thread_name(|index| format!("avis-worker-{index}")).build().map_err(|error| {
            Error::internal(format!("cannot start {} workers: {error}; use fewer --jobs", self.jobs()))
        })?;
        let (sender, receiver) = mpsc::channel();
        for index in 0..self.jobs() {
            let (shared, sender) = (self.shared.clone(), sender.clone());
            pool.spawn(move || {
                shared.work(index, &sender);
                // The pool takes the end of the channel to mean that the journal is free.
                drop(shared);
                drop(sender);
            });
        }
        Ok((pool, receiver))
    }
}

impl Workers for WorkerPool {
    fn count(&self) -> usize {
        self.jobs()
    }

    fn warm_up(&mut self) {
        self.shared.queue().warms_up = true;
    }

    fn waiting(&mut self) -> usize {
        self.shared.queue().waiting.len()
    }

    fn withdraw(&mut self) -> Vec<Job> {
        self.shared.queue().waiting.drain(..).collect()
    }

    fn submit(&mut self, jobs: Vec<Job>) -> Result<()> {
        let count = jobs.len().min(self.jobs());
        self.shared.queue().waiting.extend(jobs);
        if self.running.is_none() && count > 0 {
            self.running = Some(self.start()?);
        }
        (0..count).for_each(|_| self.shared.wake.notify_one());
        Ok(())
    }

    fn receive(&mut self, wait: bool) -> Result<Option<Landed>> {
        let Some((_, receiver)) = &self.running else { return Ok(None) };
        match receiver.recv_timeout(if wait { LONGEST_WAIT } else { Duration::ZERO }) {
            Err(RecvTimeoutError::Disconnected) => Err(Error::internal("the workers have stopped")),
            landed => Ok(landed.ok()),
        }
    }
}

impl Drop for WorkerPool {
    /// Waits for the flights in the air, so that no copy of the firmware outlives the pool.
    fn drop(&mut self) {
        *self.shared.queue() = Queue { closed: true, ..Queue::default() };
        self.shared.wake.notify_all();
        if let Some((_, receiver)) = &self.running {
            receiver.iter().for_each(drop);
        }
    }
}

impl Shared {
    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn next_job(&self) -> Option<Job> {
        let queue = self.wake.wait_while(self.queue(), |queue| queue.waiting.is_empty() && !queue.closed);
        queue.unwrap_or_else(PoisonError::into_inner).waiting.pop_front()
    }

    fn work(&self, index: usize, results: &Sender<Landed>) {
        let mut worker = Worker::new(self.experiment.clone(), &self.options);
        let mut queue = self.queue();
        let (mut first, warms_up) = (queue.waiting.pop_front(), queue.warms_up);
        drop(queue);
        if first.is_none() && warms_up {
            // Whatever goes wrong here does so again in its first flight, which reports it.
            let _ = catch_unwind(AssertUnwindSafe(|| worker.warm_up()));
        }
        while let Some(job) = first.take().or_else(|| self.next_job()) {
            let flown = catch_unwind(AssertUnwindSafe(|| self.fly(&mut worker, index, &job)));
            let flown =
                flown.unwrap_or_else(|_| Err(Error::internal("a worker panicked, which is a bug in Avis")));
            if results.send(Landed { job, flown }).is_err() {
                break;
            }
        }
    }

    fn fly(&self, worker: &mut Worker, index: usize, job: &Job) -> Result<Flown> {
        let cpu = Stopwatch::thread_cpu();
        let (mut outcome, fatal) = match &self.journal {
            Some(journal) => journal.fly(worker, index, &job.scenario, self.experiment.baseline())?,
            None => (worker.fly(&job.scenario)?, false),
        };
        if !job.trace {
            outcome.trace = Vec::new();
        }
        // JSON has no infinity, and a strategy must see the same outcome when it comes from the store.
        if !outcome.margin.is_finite() {
            outcome.margin = f64::from(u8::from(outcome.verdict().is_safe()));
        }
        Ok(Flown { outcome, cpu_seconds: cpu.seconds(), fatal })
    }
}
