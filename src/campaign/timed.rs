//! Flies faults that are timed by transitions, each list in one flight where that is exact.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::WorkerOptions;
use super::pool::STACK_BYTES;
use super::worker::Worker;
use crate::fault::FaultSpec;
use crate::flight::{Experiment, Outcome};
use crate::{Error, Result};

/// The outcome of each list of faults, in the same order. Workers of their own fly them in parallel.
pub(crate) fn fly_timed(
    experiment: &Experiment,
    options: &WorkerOptions,
    lists: &[Vec<FaultSpec>],
) -> Result<Vec<Result<Outcome>>> {
    let taken = AtomicUsize::new(0);
    let work = || {
        let mut worker = Worker::new(experiment.clone(), options);
        let places = std::iter::repeat_with(|| taken.fetch_add(1, Ordering::Relaxed));
        Vec::from_iter(places.map_while(|at| Some((at, worker.fly_timed(lists.get(at)?)))))
    };
    let mut flown = std::thread::scope(|scope| {
        let start = |_| {
            let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
            thread
                .map_err(|error| Error::internal(format!("cannot start a worker: {error}; use fewer --jobs")))
        };
        let threads = (0..options.jobs.min(lists.len())).map(start).collect::<Result<Vec<_>>>()?;
        let panicked = |_| Error::internal("a worker panicked, which is a bug in Avis");
        threads.into_iter().map(|thread| thread.join().map_err(panicked)).collect::<Result<Vec<_>>>()
    })?
    .into_iter()
    .flatten()
    .collect::<Vec<_>>();
    flown.sort_by_key(|(at, _)| *at);
    Ok(flown.into_iter().map(|(_, outcome)| outcome).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::firmware::Firmware;

    #[test]
    fn one_flight_gives_what_resolving_and_flying_give() {
        let experiment = Experiment::new(Firmware::open("reference").unwrap(), Default::default()).unwrap();
        let lists = [
            "battery:0@wp1-200ms gps:0@failsafe gyro:1@land+1.5s compass:1@land+1.5s",
            "battery:0@wp1-200ms compass:all@50s baro:1@wp3",
            "gps:all@wp2 baro:0@touchdown-2s",
            "gps:0@nowhere",
        ];
        let lists = lists.map(|list| Vec::from_iter(list.split(' ').map(|spec| spec.parse().unwrap())));
        let options = WorkerOptions { jobs: 2, ..WorkerOptions::default() };
        for (specs, outcome) in lists.iter().zip(fly_timed(&experiment, &options, &lists).unwrap()) {
            let slowly = experiment.fly(&experiment.resolve(specs).unwrap().scenario).unwrap();
            let outcome = outcome.unwrap();
            assert_eq!((outcome.digest, outcome.transitions), (slowly.digest, slowly.transitions));
        }
    }
}
