//! SABRE's default order: small sets at every transition before large sets at any, and times
//! that spread to both sides of the transitions.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::Start;
use crate::flight::Outcome;
use crate::search::order::Order;
use crate::search::pruning::Pruning;
use crate::search::sets::Sets;
use crate::search::space::{FailureId, Picks, Space, joined};
use crate::time::Millis;

/// One more failure puts a scenario as far back in the queue as this many steps in time do.
const RINGS_PER_FAILURE: usize = 2;

pub struct Spread {
    steps: Rc<[Millis]>,
    /// The sets of the first passes: single failures kind by kind, then whole targets kind by kind.
    /// The passes after those take every set of two failures, then of three, and so on.
    listed: Rc<[Vec<Vec<FailureId>>]>,
    /// By depth, number of faults, pass and age.
    queue: BTreeMap<[usize; 4], Sweep>,
    queued: usize,
    current: Option<Cursor>,
}

/// One class of sets, tried at one distance from every moment of a start.
#[derive(Clone)]
struct Sweep {
    start: Start,
    /// Ring 0 is the moments themselves; each further ring is a step to both sides.
    ring: usize,
    pass: usize,
}

#[derive(Clone)]
struct Cursor {
    base: Picks,
    pass: usize,
    /// The next one is last.
    times: Vec<Millis>,
    listed_done: usize,
    sets: Option<Sets>,
}

impl Spread {
    pub fn new(space: &Space, steps: &[Millis]) -> Self {
        let singles =
            |&kind| space.ids().filter(|&id| space.failure(id).kind == kind).map(|id| vec![id]).collect();
        let wholes = |&kind| space.whole_targets(kind);
        let listed = space.kinds().iter().map(singles).chain(space.kinds().iter().map(wholes)).collect();
        let mut order =
            Self { steps: steps.into(), listed, queue: BTreeMap::new(), queued: 0, current: None };
        order.extend(&Picks::default(), space.baseline());
        order
    }

    /// How many failures the sets of a pass count as. A whole target counts as one.
    fn size(&self, pass: usize) -> usize {
        pass.checked_sub(self.listed.len()).map_or(1, |beyond| beyond + 2)
    }

    /// Each step once, then each twice, and so on.
    fn offset(&self, ring: usize) -> Millis {
        let Some(at) = ring.checked_sub(1) else { return Millis(0) };
        Millis(self.steps[at % self.steps.len()].0.saturating_mul((at / self.steps.len() + 1) as u32))
    }

    fn push(&mut self, sweep: Sweep) {
        let faults = sweep.start.base.len() + self.size(sweep.pass);
        let depth = sweep.ring + RINGS_PER_FAILURE * (faults - 1);
        self.queued += 1;
        self.queue.insert([depth, faults, sweep.pass, self.queued], sweep);
    }

    /// Starts the first sweep of the queue, and queues those that follow from it.
    fn begin(&mut self, space: &Space) -> Option<Cursor> {
        let (_, Sweep { start, ring, pass }) = self.queue.pop_first()?;
        let healthy = space.catalogue().devices().count() - start.base.len();
        if self.size(pass + 1) <= healthy {
            self.push(Sweep { start: start.clone(), ring, pass: pass + 1 });
        }
        let steps_fit = (1..=self.steps.len()).any(|more| self.offset(ring + more) < start.end);
        if pass == 0 && healthy > 0 && steps_fit {
            self.push(Sweep { start: start.clone(), ring: ring + 1, pass });
        }
        // An earlier fault would change the flight whose transitions these are.
        let allowed = start.base.last().map_or(Millis(0), |last| last.time)..start.end;
        let offset_ms = i64::from(self.offset(ring).0);
        let sides = |moment: &Millis| [moment.shifted(offset_ms), moment.shifted(-offset_ms)];
        let mut times: Vec<Millis> = start.moments.iter().rev().flat_map(sides).flatten().collect();
        times.retain(|time| allowed.contains(time));
        times.dedup();
        Some(Cursor { base: start.base, pass, times, listed_done: 0, sets: None })
    }

    fn advance(&self, cursor: &mut Cursor, space: &Space, pruning: &Pruning) -> Option<Picks> {
        while let Some(&time) = cursor.times.last() {
            let found = if let Some(sets) = self.listed.get(cursor.pass) {
                sets[cursor.listed_done..].iter().find_map(|set| {
                    cursor.listed_done += 1;
                    let picks = joined(&cursor.base, time, set);
                    (pruning.admits(space, &picks) && !pruning.has_seen(&picks)).then_some(picks)
                })
            } else {
                let size = self.size(cursor.pass);
                let sets = cursor.sets.get_or_insert_with(|| Sets::of_sizes(size..=size));
                sets.next(space, pruning, &cursor.base, time)
            };
            if found.is_some() {
                return found;
            }
            cursor.times.pop();
            (cursor.listed_done, cursor.sets) = (0, None);
        }
        None
    }
}

impl Order for Spread {
    fn next(&mut self, space: &Space, pruning: &Pruning) -> Option<Picks> {
        loop {
            let mut cursor = self.current.take().or_else(|| self.begin(space))?;
            if let Some(picks) = self.advance(&mut cursor, space, pruning) {
                self.current = Some(cursor);
                return Some(picks);
            }
        }
    }

    fn extend(&mut self, safe: &Picks, outcome: &Outcome) {
        let from = safe.last().map_or(Millis(0), |last| last.time);
        let start = Start::new(safe.clone(), outcome, from);
        if !start.moments.is_empty() {
            self.push(Sweep { start, ring: 0, pass: 0 });
        }
    }

    fn head(&self, count: usize) -> Self {
        Self {
            steps: self.steps.clone(),
            listed: self.listed.clone(),
            queue: self.queue.iter().take(count).map(|(&key, sweep)| (key, sweep.clone())).collect(),
            queued: self.queued,
            current: self.current.clone(),
        }
    }
}
