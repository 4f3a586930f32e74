//! Keeps the workers busy with what a strategy will probably ask for, while it takes its
//! outcomes strictly in order.

use std::collections::{BTreeMap, BTreeSet};

use crate::Result;
use crate::fault::Scenario;
use crate::flight::Outcome;

/// How far ahead each worker may get. It covers one flight that is this many times slower than
/// the rest, and bounds the outcomes that wait in memory.
const FLIGHTS_AHEAD_PER_WORKER: usize = 64;

/// A flight to be flown.
#[derive(Debug, Clone)]
pub(super) struct Job {
    /// Equal for scenarios that can share the flight.
    pub key: Scenario,
    pub scenario: Scenario,
    pub trace: bool,
}

#[derive(Debug, Clone)]
pub(super) struct Flown {
    pub outcome: Outcome,
    pub cpu_seconds: f64,
    pub fatal: bool,
}

/// A job that a worker has finished.
pub(super) struct Landed {
    pub job: Job,
    pub flown: Result<Flown>,
}

/// Workers behind a queue: real ones, or those of the simulation.
pub(super) trait Workers {
    fn count(&self) -> usize;
    /// Says that there will be work for all of them, though not at once.
    fn warm_up(&mut self);
    /// The number of jobs that no worker has taken yet.
    fn waiting(&mut self) -> usize;
    /// Takes those jobs back.
    fn withdraw(&mut self) -> Vec<Job>;
    fn submit(&mut self, jobs: Vec<Job>) -> Result<()>;
    /// A finished job, if there is one now or, with `wait`, within a moment.
    fn receive(&mut self, wait: bool) -> Result<Option<Landed>>;
}

/// The search, as far as flying ahead must know it.
pub(super) trait Demand {
    /// Up to `count` jobs that will probably follow the one that is due.
    fn forecast(&self, count: usize) -> Vec<Job>;
    /// Whether an earlier flight answers the job.
    fn is_answered(&self, job: &Job) -> Result<bool>;
    fn is_stopped(&self) -> bool;
}

#[derive(Default)]
pub(super) struct Lookahead {
    /// The jobs given out, by key, with their results once they are back.
    flights: BTreeMap<Scenario, Option<Landed>>,
    /// The outcomes to hand over before a forecast that gave too little is worth making again.
    pause: usize,
}

impl Lookahead {
    /// Waits for the flight that is due, unless the search is stopped first.
    pub fn take(
        &mut self,
        workers: &mut dyn Workers,
        due: &Job,
        demand: &dyn Demand,
    ) -> Result<Option<Landed>> {
        self.pause = self.pause.saturating_sub(1);
        let mut wait = false;
        loop {
            while let Some(landed) = workers.receive(std::mem::take(&mut wait))? {
                if let Some(place) = self.flights.get_mut(&landed.job.key) {
                    *place = Some(landed);
                }
            }
            // A lone worker gains nothing by guessing.
            let runs_low = workers.count() > 1 && self.pause == 0 && workers.waiting() < workers.count();
            if runs_low || !self.flights.contains_key(&due.key) {
                self.plan(workers, due, demand)?;
            }
            if self.flights.get(&due.key).is_some_and(Option::is_some) {
                match self.flights.remove(&due.key).flatten() {
                    Some(landed) if landed.job.trace || !due.trace => return Ok(Some(landed)),
                    _ => continue,
                }
            }
            if demand.is_stopped() {
                return Ok(None);
            }
            wait = true;
        }
    }

    /// Fills the queue anew, and forgets the finished flights that are no longer expected.
    fn plan(&mut self, workers: &mut dyn Workers, due: &Job, demand: &dyn Demand) -> Result<()> {
        let enough = 2 * workers.count();
        let farthest = if workers.count() > 1 { FLIGHTS_AHEAD_PER_WORKER * workers.count() } else { 0 };
        let mut count = (self.flights.len() + enough).min(farthest);
        let mut coming = demand.forecast(count);
        let mut wanted = self.not_given_out(&coming, demand, enough)?;
        while wanted.len() < enough && coming.len() == count && count < farthest {
            count = (2 * count).min(farthest);
            coming = demand.forecast(count);
            wanted = self.not_given_out(&coming, demand, enough)?;
        }
        self.pause = if wanted.len() < enough { 1 + coming.len() / 16 } else { 0 };

        // The workers went on during the forecast. Only now is the queue empty for a moment.
        let withdrawn: BTreeSet<Scenario> = workers.withdraw().into_iter().map(|job| job.key).collect();
        let expected: BTreeSet<&Scenario> = coming.iter().chain([due]).map(|job| &job.key).collect();
        self.flights
            .retain(|key, landed| !withdrawn.contains(key) && (landed.is_none() || expected.contains(key)));
        let mut jobs = Vec::new();
        for job in [due].into_iter().chain(&coming) {
            let is_needed = job.key == due.key || withdrawn.contains(&job.key) || wanted.contains(&job.key);
            if is_needed && !self.flights.contains_key(&job.key) {
                self.flights.insert(job.key.clone(), None);
                jobs.push(job.clone());
            }
        }
        workers.submit(jobs)
    }

    /// The first keys of a forecast that need a flight.
    fn not_given_out(&self, coming: &[Job], demand: &dyn Demand, most: usize) -> Result<BTreeSet<Scenario>> {
        let mut keys = BTreeSet::new();
        for job in coming {
            if keys.len() < most && !self.flights.contains_key(&job.key) && !demand.is_answered(job)? {
                keys.insert(job.key.clone());
            }
        }
        Ok(keys)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;
    use crate::campaign::simulation::Simulated;
    use crate::search::testing::{Toy, scenario};

    const FLIGHTS: u32 = 600;

    /// A search that forecasts every number after the one that is due.
    struct Counting {
        due: u32,
    }

    fn job(number: u32) -> Job {
        let scenario = scenario(&format!("gps:0@{number}ms"));
        Job { key: scenario.clone(), scenario, trace: false }
    }

    impl Demand for Counting {
        fn forecast(&self, count: usize) -> Vec<Job> {
            (self.due + 1..FLIGHTS).take(count).map(job).collect()
        }

        fn is_answered(&self, _: &Job) -> Result<bool> {
            Ok(false)
        }

        fn is_stopped(&self) -> bool {
            false
        }
    }

    /// The virtual hours and the flights that a search takes. Flights last so long that the
    /// host's own time does not count.
    fn search(workers: usize, stride: usize, hours: fn(u32) -> f64) -> (f64, u32) {
        let (outcome, flights) = (Toy::copter().safe(&Scenario::default()), Cell::new(0));
        let mut workers = Simulated::new(workers, 0.0, |job: &Job| {
            flights.set(flights.get() + 1);
            let cpu_seconds = 3600.0 * hours(job.scenario.faults()[0].time.0);
            Flown { outcome: outcome.clone(), cpu_seconds, fatal: false }
        });
        let mut lookahead = Lookahead::default();
        for due in (0..FLIGHTS).step_by(stride) {
            let landed = lookahead.take(&mut workers, &job(due), &Counting { due }).unwrap().unwrap();
            assert_eq!(landed.job.scenario, job(due).scenario);
        }
        ((workers.now_s() / 3600.0).round(), flights.get())
    }

    #[test]
    fn one_slow_flight_idles_no_worker() {
        let hours = |number| if number == 100 { 41.0 } else { 1.0 };
        assert_eq!(search(8, 1, hours), (f64::from(FLIGHTS + 40) / 8.0, FLIGHTS));
    }

    #[test]
    fn wrong_guesses_are_dropped_and_a_lone_worker_makes_none() {
        assert!(search(8, 3, |_| 1.0).0 <= f64::from(FLIGHTS) / 8.0);
        assert_eq!(search(1, 3, |_| 1.0).1, FLIGHTS / 3);
    }
}
