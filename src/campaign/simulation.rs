//! Workers that take recorded flight times on a virtual clock, to tell what a larger machine
//! would reach. The strategy, the flying ahead and the store are the real ones, and the clock
//! also runs while they compute.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::AtomicBool;

use super::driver::Driver;
use super::lookahead::{Flown, Job, Landed, Workers};
use super::{Budget, Labeller, Store};
use crate::Result;
use crate::clock::Stopwatch;
use crate::fault::Scenario;
use crate::flight::Experiment;

pub(super) struct Simulated<F> {
    fly: F,
    count: usize,
    /// The workers that have yet to boot and make their snapshots, which takes `warm_up_s`.
    cold: usize,
    warm_up_s: f64,
    /// When they are all warm, if they warm up at the start.
    warm_s: f64,
    waiting: VecDeque<Job>,
    /// By the nanosecond of landing, and then by take-off.
    flying: BTreeMap<(u64, u64), Landed>,
    started: u64,
    landed: VecDeque<Landed>,
    cpu: Stopwatch,
    waited_s: f64,
}

impl<F: Fn(&Job) -> Flown> Simulated<F> {
    pub fn new(count: usize, warm_up_s: f64, fly: F) -> Self {
        Self {
            fly,
            count,
            cold: count,
            warm_up_s,
            warm_s: 0.0,
            waiting: VecDeque::new(),
            flying: BTreeMap::new(),
            started: 0,
            landed: VecDeque::new(),
            cpu: Stopwatch::thread_cpu(),
            waited_s: 0.0,
        }
    }

    pub fn now_s(&self) -> f64 {
        self.cpu.seconds() + self.waited_s
    }

    fn take_off(&mut self, time_s: f64) {
        while self.flying.len() < self.count {
            let Some(job) = self.waiting.pop_front() else { return };
            let flown = (self.fly)(&job);
            let is_cold = self.flying.len() >= self.count - self.cold;
            self.cold -= usize::from(is_cold);
            let lands_s =
                time_s.max(self.warm_s) + flown.cpu_seconds + if is_cold { self.warm_up_s } else { 0.0 };
            self.started += 1;
            self.flying.insert(((lands_s * 1e9) as u64, self.started), Landed { job, flown: Ok(flown) });
        }
    }

    /// Lets the workers do what they would have done by now.
    fn catch_up(&mut self) {
        let now_ns = (self.now_s() * 1e9) as u64;
        while let Some(first) = self.flying.first_entry().filter(|first| first.key().0 <= now_ns) {
            let ((time_ns, _), landed) = first.remove_entry();
            self.landed.push_back(landed);
            self.take_off(time_ns as f64 * 1e-9);
        }
    }
}

impl<F: Fn(&Job) -> Flown> Workers for Simulated<F> {
    fn count(&self) -> usize {
        self.count
    }

    fn warm_up(&mut self) {
        (self.cold, self.warm_s) = (0, self.now_s() + self.warm_up_s);
    }

    fn waiting(&mut self) -> usize {
        self.catch_up();
        self.waiting.len()
    }

    fn withdraw(&mut self) -> Vec<Job> {
        self.catch_up();
        self.waiting.drain(..).collect()
    }

    fn submit(&mut self, jobs: Vec<Job>) -> Result<()> {
        self.catch_up();
        self.waiting.extend(jobs);
        self.take_off(self.now_s());
        Ok(())
    }

    fn receive(&mut self, wait: bool) -> Result<Option<Landed>> {
        if let Some(&(time_ns, _)) = self.flying.keys().next().filter(|_| wait && self.landed.is_empty()) {
            self.waited_s += (time_ns as f64 * 1e-9 - self.now_s()).max(0.0);
        }
        self.catch_up();
        Ok(self.landed.pop_front())
    }
}

/// The time that the stored campaign takes `after` some scenarios on one worker, over that on `workers`.
pub(super) fn speed_up(
    experiment: &Experiment,
    store: &Store,
    label: Labeller,
    workers: usize,
    after: u64,
) -> Result<f64> {
    let cpu = Stopwatch::thread_cpu();
    experiment.fly(&Scenario::default())?;
    let warm_up_s = cpu.seconds();

    let driver = || {
        let (header, space) = (store.header(), store.header().space(experiment)?);
        Ok(Driver::new(experiment, Store::in_memory(header.clone())?, true, label, || {
            header.search.build(space)
        }))
    };
    let mut recorded = BTreeMap::new();
    store.for_each(|record| {
        let key =
            super::merge::representative(&record.scenario, |target, at| experiment.read_times(target, at));
        recorded.entry(key).or_insert(record);
        Ok(())
    })?;
    // A flight that turns out unwanted was never recorded, so it takes the mean time.
    let mean_s =
        recorded.values().map(|record| record.cpu_seconds).sum::<f64>() / recorded.len().max(1) as f64;
    let fly = |job: &Job| match recorded.get(&job.key) {
        Some(record) => {
            let outcome = super::merge::carry_over(record.outcome.clone(), &record.scenario, &job.scenario);
            Flown { outcome, cpu_seconds: record.cpu_seconds, fatal: record.fatal }
        }
        None => {
            let outcome = super::merge::carry_over(
                store.header().baseline.clone(),
                &Scenario::default(),
                &job.scenario,
            );
            Flown { outcome, cpu_seconds: mean_s, fatal: false }
        }
    };
    let stored = store.summary()?;
    let seconds = |count, scenarios| {
        let mut workers = Simulated::new(count, warm_up_s, fly);
        let budget = Budget::Scenarios(scenarios);
        let summary = driver()?.run(&mut workers, budget, &AtomicBool::new(false), &mut |_| ())?;
        if scenarios == stored.scenarios && summary.digest != stored.digest {
            return Err(crate::Error::input(
                "only a built-in strategy that reads no traces can be simulated",
            ));
        }
        Ok(workers.now_s())
    };
    let seconds_on =
        |count| Ok::<_, crate::Error>(seconds(count, stored.scenarios)? - seconds(count, after)?);
    Ok(seconds_on(1)? / seconds_on(workers.max(1))?)
}
