//! Turns scenarios that differ into differences: shrinks them, and tries them on other seeds and nearby times.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;

use super::shift::severity;
use super::{Both, Diff, Difference, Flown, Pairing, Reaction, Shift};
use crate::campaign::fly_timed;
use crate::fault::{FaultSpec, When};
use crate::flight::{Experiment, Outcome};
use crate::replay::{Replay, TimedFault};
use crate::shrink::{self, Knowledge};
use crate::triage::{Group, Picture};
use crate::{Error, Result, report};

/// Each of these moves the first fault past some readings, which makes another flight of it, and leaves it in
/// any but the narrowest window.
const NEARBY_MS: [i64; 4] = [60, -60, 25, -25];
/// A flight with this margin is near no limit.
const CLEAR_MARGIN: f64 = 0.2;
/// So many variants are tried before a scenario is shrunk, which is the dearer part.
const FIRST_VARIANTS: usize = 2;
/// Fixes and changes of behaviour fail nothing, so only this many of each are looked into.
const MOST_EXAMINED: usize = 12;
const LONGEST_FILE_STEM: usize = 80;

/// A scenario whose two flights differ.
pub struct Candidate {
    shift: Shift,
    specs: Vec<FaultSpec>,
}

impl Candidate {
    pub fn of(specs: &[FaultSpec], flights: Both<&Outcome>) -> Option<Self> {
        let shift = Shift::between(specs, flights)?;
        let worse = flights[shift.worse()];
        let end = worse.violation.as_ref().map(|violation| violation.time);
        let is_cause = |spec: &&FaultSpec| {
            end.is_none_or(|end| worse.time_of(&spec.when).is_some_and(|start| start <= end))
        };
        Some(Self { shift, specs: specs.iter().filter(is_cause).cloned().collect() })
    }

    /// Whether it has the same faults as a known difference, at whatever times.
    fn holds(&self, known: &Difference) -> bool {
        let is_alike = |one: &FaultSpec, other: &FaultSpec| {
            (one.target, one.kind) == (other.target, other.kind)
                && other.instance.is_none_or(|_| one.instance == other.instance)
        };
        known.shift == self.shift
            && known.faults.iter().all(|fault| self.specs.iter().any(|own| is_alike(&fault.spec, own)))
    }
}

pub struct Examiner<'a> {
    pairing: &'a Pairing<'a>,
    /// Both builds on the further seeds on which both are safe without faults. They fly when first needed.
    reseeded: Option<Vec<Both<Experiment>>>,
}

/// What is known of the parts of one scenario.
#[derive(Default)]
struct Parts(BTreeMap<Vec<usize>, bool>);

impl Knowledge<usize> for Parts {
    fn is_unsafe(&self, parts: &[usize]) -> Option<bool> {
        self.0.get(parts).copied()
    }

    fn guesses(&self, parts: &[usize]) -> Vec<Vec<usize>> {
        parts.iter().rev().map(|&part| vec![part]).collect()
    }

    fn wants_proof(&self, _: &[usize]) -> bool {
        true
    }
}

impl<'a> Examiner<'a> {
    pub fn new(pairing: &'a Pairing<'a>) -> Self {
        Self { pairing, reseeded: None }
    }

    pub fn examine(mut self, mut candidates: Vec<Candidate>, diff: &mut Diff) -> Result<()> {
        candidates.sort_by_key(|candidate| (candidate.shift, candidate.specs.len()));
        let (first, mut examined) = (diff.differences.len(), BTreeMap::<Shift, usize>::new());
        for (number, candidate) in (1..).zip(&candidates) {
            let mut known = diff.differences[first..].iter_mut().filter(|known| known.is_confirmed);
            if let Some(known) = known.find(|known| candidate.holds(known)) {
                known.scenarios += 1;
                continue;
            }
            let count = examined.entry(candidate.shift).or_default();
            *count += 1;
            if *count > MOST_EXAMINED && candidate.shift != Shift::Regression
                || self.pairing.stop.load(Ordering::Relaxed)
            {
                diff.unexamined += 1;
                continue;
            }
            (self.pairing.progress)(&format!("confirming difference {number} of {}", candidates.len()));
            let (specs, held, is_confirmed) = self.settle(candidate)?;
            let difference = self.record(candidate.shift, &specs, diff)?;
            diff.differences.push(Difference { held, is_confirmed, ..difference });
        }
        Ok(())
    }

    /// The fewest faults that show the difference, on how many variants they did, and whether that confirms it.
    fn settle(
        &mut self,
        Candidate { shift, specs }: &Candidate,
    ) -> Result<(Vec<FaultSpec>, (usize, usize), bool)> {
        let (held, is_likely) = self.confirm(*shift, specs, FIRST_VARIANTS)?;
        if !is_likely {
            return Ok((specs.clone(), held, false));
        }
        let fewest = self.shrink(*shift, specs)?;
        let (held, is_confirmed) = self.confirm(*shift, &fewest, usize::MAX)?;
        if is_confirmed || fewest.len() == specs.len() {
            return Ok((fewest, held, is_confirmed));
        }
        let (held, is_confirmed) = self.confirm(*shift, specs, usize::MAX)?;
        Ok((specs.clone(), held, is_confirmed))
    }

    /// None for a list that one of the builds cannot time.
    fn fly(
        &self,
        experiments: &Both<Experiment>,
        lists: &[Vec<FaultSpec>],
    ) -> Result<Vec<Option<Both<Outcome>>>> {
        let [old, new] = experiments.each_ref().map(|it| fly_timed(it, &self.pairing.options.workers, lists));
        let pair = |flights| match flights {
            (Ok(old), Ok(new)) => Ok(Some([old, new])),
            (Err(error @ Error::Internal(_)), _) | (_, Err(error @ Error::Internal(_))) => Err(error),
            _ => Ok(None),
        };
        old?.into_iter().zip(new?).map(pair).collect()
    }

    fn shrink(&self, shift: Shift, specs: &[FaultSpec]) -> Result<Vec<FaultSpec>> {
        let pick = |parts: &Vec<usize>| Vec::from_iter(parts.iter().map(|&part| specs[part].clone()));
        let (mut parts, mut known) = (Vec::from_iter(0..specs.len()), Parts::default());
        // A difference without any fault is a candidate of its own.
        known.0.insert(Vec::new(), false);
        loop {
            let mut wanted = shrink::advance(&mut parts, &known);
            // A fixed number, so that the result does not depend on the workers.
            wanted.truncate(4);
            if wanted.is_empty() {
                return Ok(pick(&parts));
            }
            let lists = Vec::from_iter(wanted.iter().map(pick));
            for ((parts, list), flights) in
                wanted.into_iter().zip(&lists).zip(self.fly(&self.pairing.experiments, &lists)?)
            {
                known.0.insert(
                    parts,
                    flights.is_some_and(|it| Shift::between(list, it.each_ref()) == Some(shift)),
                );
            }
        }
    }

    /// Two builds differ in the last bit, and a flight near a limit then falls either way. So a difference counts
    /// only if it shows on all variants but one, and the better build is not the worse for any of them. One that
    /// depends on the seed counts if it shows at every nearby time, with the better build near no limit.
    fn confirm(&mut self, shift: Shift, specs: &[FaultSpec], most: usize) -> Result<((usize, usize), bool)> {
        let nearby = NEARBY_MS.iter().filter(|_| !specs.is_empty()).map(|&offset_ms| moved(specs, offset_ms));
        let mut batches = vec![(self.pairing.experiments.clone(), Vec::from_iter(nearby.take(most)))];
        if most > NEARBY_MS.len() {
            let is_fault_free = specs.is_empty();
            let usable = |both: &&Both<Experiment>| {
                is_fault_free || both.iter().all(|it| it.baseline().verdict().is_safe())
            };
            batches.extend(
                self.reseeded()?.iter().filter(usable).map(|both| (both.clone(), vec![specs.to_vec()])),
            );
        }
        let (mut held, mut tried, mut falls_either_way, mut is_clear) = (0, 0, false, !specs.is_empty());
        for (batch, (experiments, lists)) in batches.iter().enumerate() {
            for (list, flights) in lists.iter().zip(self.fly(experiments, lists)?) {
                let Some(flights) = flights else { continue };
                let (holds, better) =
                    (Shift::between(list, flights.each_ref()) == Some(shift), &flights[1 - shift.worse()]);
                (held, tried) = (held + usize::from(holds), tried + 1);
                falls_either_way |= !holds && shift != Shift::Behaviour && severity(better) > 0;
                is_clear &= batch > 0 || holds && shift != Shift::Behaviour && better.margin >= CLEAR_MARGIN;
            }
        }
        Ok(((held, tried), !falls_either_way && (held + 1 >= tried || is_clear) && (held > 0 || tried == 0)))
    }

    fn reseeded(&mut self) -> Result<&[Both<Experiment>]> {
        if self.reseeded.is_none() {
            let mut all = Vec::new();
            for step in 1..=u64::from(self.pairing.other_seeds) {
                match self
                    .pairing
                    .experiments
                    .each_ref()
                    .map(|it| it.on_seed(it.inputs().seed.wrapping_add(step)))
                {
                    [Ok(old), Ok(new)] => all.push([old, new]),
                    [Err(error @ Error::Internal(_)), _] | [_, Err(error @ Error::Internal(_))] => {
                        return Err(error);
                    }
                    _ => {}
                }
            }
            self.reseeded = Some(all);
        }
        Ok(self.reseeded.as_deref().unwrap_or_default())
    }

    /// Flies both once more, for their pictures, and writes the replay file of the worse.
    fn record(&self, shift: Shift, specs: &[FaultSpec], diff: &Diff) -> Result<Difference> {
        let (worse, experiments) = (shift.worse(), &self.pairing.experiments);
        let flights = self.fly(experiments, &[specs.to_vec()])?.pop().flatten();
        let flights =
            flights.ok_or_else(|| Error::broken("faults that had flown could not be timed again"))?;
        let (experiment, outcome) = (&experiments[worse], &flights[worse]);
        let faults = TimedFault::resolve(experiment, specs)?;
        let scenario = TimedFault::scenario(&faults, experiment.catalogue())?;
        let key = Group::within(&scenario, outcome, experiment.catalogue()).map(|group| group.key());
        let stem = key.as_deref().unwrap_or("behaviour").replace(|c: char| !c.is_ascii_alphanumeric(), "-");
        let replay = format!("replays/{}-{stem:.LONGEST_FILE_STEM$}.json", diff.differences.len() + 1);
        let (firmware, verdict) = (diff.firmware[worse].clone(), outcome.verdict());
        let file =
            Replay::new(firmware, experiment.inputs().clone(), faults.clone(), verdict, outcome.digest);
        report::write(&self.pairing.folder.0.join(&replay), &file.to_json()?)?;
        let flown = |outcome: Outcome| Flown {
            reaction: Reaction::of(specs, &outcome),
            picture: Picture::of(&outcome),
            violation: outcome.violation,
        };
        Ok(Difference {
            shift,
            campaign: self.pairing.name.clone(),
            faults,
            key,
            flights: flights.map(flown),
            held: (0, 0),
            is_confirmed: false,
            is_accepted: false,
            scenarios: 1,
            replay,
        })
    }
}

/// The first fault, with any that start with it, is moved. Later ones follow their transitions.
fn moved(specs: &[FaultSpec], by_ms: i64) -> Vec<FaultSpec> {
    let mut moved = specs.to_vec();
    for spec in moved.iter_mut().filter(|spec| spec.when == specs[0].when) {
        match &mut spec.when {
            When::At(time) => *time = time.shifted(by_ms).unwrap_or_default(),
            When::Near { offset_ms, .. } => *offset_ms += by_ms,
        }
    }
    moved
}
