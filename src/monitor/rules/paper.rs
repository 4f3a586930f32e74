//! The paper's liveliness rule: the distance in position, acceleration and mode to each profiling
//! run at the same time, against the largest distance between two of those runs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use nalgebra::Vector3;

use crate::monitor::path::Path;
use crate::monitor::rule::{Duty, Rule, View};
use crate::monitor::tally::{Dwell, Limit, Tally};
use crate::monitor::trace::{Sample, TRACE_PERIOD};
use crate::monitor::verdict::Verdict;

/// Runs that differ by their seed alone can agree to centimetres, where the paper's differed by
/// the host's scheduling. These floors stand in for that spread.
const LEAST_POSITION_SPREAD_M: f64 = 5.0;
const LEAST_ACCELERATION_SPREAD_MPS2: f64 = 2.5;

const STRAYED: Limit = Limit {
    name: "paper-distance",
    verdict: Verdict::FlyAway,
    unit: "mode steps",
    usual: 0.0,
    what: |distance| format!("left the path of its profiling runs, at a state distance of {distance:.1}"),
};
const LAGGED: Limit = Limit {
    verdict: Verdict::NoProgress,
    what: |distance| {
        format!("fell out of step with its profiling runs, at a state distance of {distance:.1}")
    },
    ..STRAYED
};

/// The paper's state tuple.
#[derive(Debug, Clone, Copy)]
struct Tuple {
    position_ned_m: Vector3<f64>,
    acceleration_ned_mps2: Vector3<f64>,
    mode: u32,
}

#[derive(Debug)]
struct Profiles {
    runs: Vec<Vec<Tuple>>,
    /// The shortest paths of the mode graph, and the longest of them: the paper's D.
    mode_steps: BTreeMap<(u32, u32), u32>,
    diameter: f64,
    /// The paper's P, A and tau.
    position_spread_m: f64,
    acceleration_spread_mps2: f64,
    threshold: f64,
}

impl Profiles {
    fn new(profiles: &[&[Sample]]) -> Self {
        let tuple = |sample: &Sample| Tuple {
            position_ned_m: Vector3::from(sample.position_ned_m).cast(),
            acceleration_ned_mps2: Vector3::from(sample.acceleration_ned_mps2).cast(),
            mode: sample.mode,
        };
        let runs: Vec<Vec<_>> = profiles
            .iter()
            .filter(|run| !run.is_empty())
            .map(|run| run.iter().map(tuple).collect())
            .collect();
        let mode_steps = shortest_paths(&runs);
        let mut this = Self {
            diameter: mode_steps.values().copied().fold(1, u32::max).into(),
            mode_steps,
            position_spread_m: widest(&runs, |a, b| (a.position_ned_m - b.position_ned_m).norm())
                .max(LEAST_POSITION_SPREAD_M),
            acceleration_spread_mps2: widest(&runs, |a, b| {
                (a.acceleration_ned_mps2 - b.acceleration_ned_mps2).norm()
            })
            .max(LEAST_ACCELERATION_SPREAD_MPS2),
            threshold: 0.0,
            runs,
        };
        // D is the distance that one whole spread of position or acceleration makes.
        this.threshold = widest(&this.runs, |a, b| this.distance(a, b)).max(this.diameter);
        this
    }

    fn distance(&self, a: &Tuple, b: &Tuple) -> f64 {
        let steps =
            [(a.mode, b.mode), (b.mode, a.mode)].into_iter().filter_map(|pair| self.mode_steps.get(&pair));
        Vector3::new(
            (a.position_ned_m - b.position_ned_m).norm() * self.diameter / self.position_spread_m,
            (a.acceleration_ned_mps2 - b.acceleration_ned_mps2).norm() * self.diameter
                / self.acceleration_spread_mps2,
            // A mode that no run was in is further off than any that one was.
            steps.min().map_or(self.diameter + 1.0, |&steps| steps.into()),
        )
        .norm()
    }
}

#[derive(Debug, Clone)]
pub struct Paper {
    profiles: Arc<Profiles>,
    /// It tells the two verdicts apart, which the paper does not.
    path: Option<Arc<Path>>,
    last_velocity_ned_mps: Vector3<f64>,
    dwell: Dwell,
}

impl Paper {
    pub fn new(profiles: &[&[Sample]], path: Option<Arc<Path>>) -> Self {
        let profiles = Arc::new(Profiles::new(profiles));
        Self { profiles, path, last_velocity_ned_mps: Vector3::zeros(), dwell: Dwell::default() }
    }
}

impl Rule for Paper {
    fn check(&mut self, view @ &View { moment, .. }: &View, tally: &mut Tally) {
        let velocity = moment.state.velocity_ned_mps;
        let gained_mps = velocity - std::mem::replace(&mut self.last_velocity_ned_mps, velocity);
        if view.duty() != Some(Duty::Workload) {
            return;
        }
        let (profiles, acceleration_ned_mps2) = (&*self.profiles, gained_mps / TRACE_PERIOD.seconds());
        let now = Tuple { position_ned_m: moment.position_ned_m(), acceleration_ned_mps2, mode: moment.mode };
        let index = (moment.now.0 / TRACE_PERIOD.0) as usize;
        let distance =
            profiles.runs.iter().map(|run| profiles.distance(&now, at(run, index))).fold(f64::MAX, f64::min);
        tally.gauge(&STRAYED, distance, profiles.threshold);
        if self.dwell.is_over(moment.now, distance > profiles.threshold) {
            let on_path = self.path.as_ref().is_some_and(|path| path.passes(&now.position_ned_m));
            tally.check(if on_path { &LAGGED } else { &STRAYED }, distance, profiles.threshold);
        }
    }
}

/// A shorter run repeats its last state.
fn at(run: &[Tuple], index: usize) -> &Tuple {
    &run[index.min(run.len() - 1)]
}

/// The largest distance between two runs at one time.
fn widest(runs: &[Vec<Tuple>], distance: impl Fn(&Tuple, &Tuple) -> f64) -> f64 {
    let pairs = runs.iter().enumerate().flat_map(|(index, a)| runs[..index].iter().map(move |b| (a, b)));
    pairs
        .flat_map(|(a, b)| (0..a.len().max(b.len())).map(|index| (at(a, index), at(b, index))))
        .map(|(a, b)| distance(a, b))
        .fold(0.0, f64::max)
}

/// Floyd and Warshall's method, on the changes of mode that the runs made.
fn shortest_paths(runs: &[Vec<Tuple>]) -> BTreeMap<(u32, u32), u32> {
    let modes: BTreeSet<u32> = runs.iter().flatten().map(|tuple| tuple.mode).collect();
    let changes = runs.iter().flat_map(|run| run.windows(2)).filter(|pair| pair[0].mode != pair[1].mode);
    let mut steps: BTreeMap<_, _> = changes.map(|pair| ((pair[0].mode, pair[1].mode), 1)).collect();
    steps.extend(modes.iter().map(|&mode| ((mode, mode), 0)));
    for &via in &modes {
        for (from, to) in modes.iter().flat_map(|&from| modes.iter().map(move |&to| (from, to))) {
            if let (Some(&first), Some(&second)) = (steps.get(&(from, via)), steps.get(&(via, to))) {
                let known = steps.entry((from, to)).or_insert(first + second);
                *known = (*known).min(first + second);
            }
        }
    }
    steps
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(states: &[(f32, f32, u32)]) -> Vec<Sample> {
        let sample = |&(north, push, mode)| Sample {
            position_ned_m: [north, 0.0, 0.0],
            acceleration_ned_mps2: [push, 0.0, 0.0],
            mode,
            ..Sample::default()
        };
        states.iter().map(sample).collect()
    }

    #[test]
    fn the_threshold_is_the_papers() {
        let long = run(&[(0.0, 0.0, 0), (10.0, 4.0, 3), (20.0, 0.0, 6), (30.0, 0.0, 9)]);
        let short = run(&[(0.0, 0.0, 0), (10.0, 0.0, 3)]);
        let profiles = Profiles::new(&[&long, &short]);
        assert_eq!((profiles.diameter, profiles.position_spread_m), (3.0, 20.0));
        assert_eq!(profiles.acceleration_spread_mps2, 4.0);
        // At the end: a whole spread of position, and two changes of mode.
        assert_eq!(profiles.threshold, (3.0_f64 * 3.0 + 2.0 * 2.0).sqrt());
    }

    #[test]
    fn equal_runs_leave_the_floors() {
        let same = run(&[(0.0, 0.0, 0), (10.0, 4.0, 3), (20.0, 0.0, 6)]);
        let profiles = Profiles::new(&[&same, &same]);
        assert_eq!((profiles.threshold, profiles.position_spread_m), (2.0, LEAST_POSITION_SPREAD_M));
    }
}
