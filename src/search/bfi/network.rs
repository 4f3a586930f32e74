//! A linear-Gaussian dynamic Bayesian network: each variable of a slice depends on the two slices
//! before it and on the failure flags.

use nalgebra::DMatrix;

use super::features::{self, COUNT, Slice};
use crate::fault::Instance;
use crate::flight::Outcome;
use crate::monitor::TRACE_PERIOD;
use crate::search::space::{Pick, Space};

/// The slices after a fault that are learned from, and those that a candidate is rolled forward.
const TRAINING_SLICES: usize = 100;
const HORIZON_SLICES: usize = 60;
/// The precision of the zero-mean prior on each weight. It keeps flags that were never set at 0.
const PRIOR_PRECISION: f64 = 0.1;
/// A fitted model may be unstable. Far beyond every limit, its size no longer matters.
const LARGEST_VALUE: f64 = 1e6;

/// The sums of the normal equations, so that no trace need be kept.
pub struct Training {
    parents_by_parents: DMatrix<f64>,
    parents_by_slice: DMatrix<f64>,
}

pub struct Network {
    /// For each flag, the mean of the slices after it is forced. The model is linear, so rolling
    /// a candidate forward is adding these up.
    responses: Vec<Vec<Slice>>,
}

/// A flag for each failure, and one for each target that has lost all of several instances.
fn flag_count(space: &Space) -> usize {
    space.events().len() + space.catalogue().targets().count()
}

/// The flags of a scenario, each with the slice in which it is first set.
fn flags(space: &Space, picks: &[Pick]) -> Vec<(usize, usize)> {
    let slice = |pick: &Pick| (pick.time.0 / TRACE_PERIOD.0) as usize + 1;
    let mut flags: Vec<_> = picks.iter().map(|pick| (usize::from(pick.failure), slice(pick))).collect();
    let catalogue = space.catalogue();
    for (row, target) in catalogue.targets().enumerate().filter(|&(_, target)| catalogue.count(target) > 1) {
        let own = || picks.iter().filter(|pick| space.failure(pick.failure).target == target);
        let fails = |index| own().any(|pick| space.failure(pick.failure).instance == Instance(index));
        if (0..catalogue.count(target)).all(fails) {
            flags.extend(own().next_back().map(|last| (space.events().len() + row, slice(last))));
        }
    }
    flags
}

impl Training {
    pub fn new(space: &Space) -> Self {
        let parents = 2 * COUNT + flag_count(space);
        Self {
            parents_by_parents: DMatrix::from_diagonal_element(parents, parents, PRIOR_PRECISION),
            parents_by_slice: DMatrix::zeros(parents, COUNT),
        }
    }

    /// Learns from a flight, from just before its first fault until the harm is done.
    pub fn add(&mut self, space: &Space, picks: &[Pick], outcome: &Outcome) {
        let flags = flags(space, picks);
        let first = flags.first().map_or(0, |&(_, slice)| slice.saturating_sub(2));
        let crashed = outcome.violation.as_ref().map(|violation| violation.time);
        let pairs = outcome.trace.iter().zip(&space.baseline().trace).skip(first).take(TRAINING_SLICES);
        let slices: Vec<Slice> = pairs
            .take_while(|(flown, _)| crashed.is_none_or(|time| flown.time < time))
            .map(|(flown, nominal)| features::slice(flown, nominal))
            .take_while(|slice| slice.iter().all(|value| value.abs() < LARGEST_VALUE))
            .collect();
        for (at, window) in slices.windows(3).enumerate() {
            let set = flags.iter().filter(|&&(_, from)| from <= first + at + 2);
            let past = window[1].iter().chain(&window[0]).copied().enumerate();
            let parents: Vec<(usize, f64)> =
                past.chain(set.map(|&(flag, _)| (2 * COUNT + flag, 1.0))).collect();
            for &(row, value) in &parents {
                parents
                    .iter()
                    .for_each(|&(column, other)| self.parents_by_parents[(row, column)] += value * other);
                (0..COUNT)
                    .for_each(|column| self.parents_by_slice[(row, column)] += value * window[2][column]);
            }
        }
    }

    /// The posterior mean of the weights, rolled forward once for each flag.
    pub fn fit(&self, space: &Space) -> Network {
        let factors = self.parents_by_parents.clone().cholesky();
        let unknown = || DMatrix::zeros(self.parents_by_slice.nrows(), COUNT);
        let weights = factors.map_or_else(unknown, |factors| factors.solve(&self.parents_by_slice));
        let response = |flag: usize| {
            let mut past = [[0.0; COUNT]; 2];
            let step = |_| {
                let next: Slice = std::array::from_fn(|variable| {
                    let parents = past.as_flattened().iter().enumerate();
                    let carried: f64 =
                        parents.map(|(parent, value)| weights[(parent, variable)] * value).sum();
                    (carried + weights[(2 * COUNT + flag, variable)]).clamp(-LARGEST_VALUE, LARGEST_VALUE)
                });
                past = [next, past[0]];
                next
            };
            (0..HORIZON_SLICES).map(step).collect()
        };
        Network { responses: (0..flag_count(space)).map(response).collect() }
    }
}

impl Network {
    /// The least margin that is predicted in the seconds after the last fault of a candidate.
    pub fn margin_m(&self, space: &Space, picks: &[Pick]) -> f64 {
        let flags = flags(space, picks);
        let last = flags.iter().map(|&(_, from)| from).max().unwrap_or_default();
        let nominals = space.baseline().trace.iter().enumerate().skip(last).take(HORIZON_SLICES);
        let margins = nominals.map(|(at, nominal)| {
            let mut slice = [0.0; COUNT];
            for &(flag, from) in &flags {
                let response = &self.responses[flag][(at - from).min(HORIZON_SLICES - 1)];
                slice.iter_mut().zip(response).for_each(|(sum, part)| *sum += part);
            }
            features::margin_m(&slice, nominal)
        });
        margins.fold(f64::MAX, f64::min)
    }
}
