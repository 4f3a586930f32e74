//! Which of the firmware's code a flight ran, and the names and source lines of that code.

mod functions;
mod lcov;
mod reach;
mod source;

pub use functions::{Function, Functions};
pub use lcov::tracefile;
pub use reach::{Breakdown, Counts, Part, Reach};
pub use source::Source;

use std::sync::Arc;

use avis_ffi::Hit;
use serde::{Deserialize, Serialize};

use crate::time::Millis;

/// The basic blocks of the firmware that one flight ran, from power-on. A block is named by the
/// address of its first instruction, as `objdump` and `addr2line` have it.
///
/// It is empty for a flight under a debugger, and in a campaign that was stored without coverage.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Coverage {
    /// The blocks of the flight without faults, in the order of their first runs.
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    fault_free: Arc<[u32]>,
    /// The start and the end of each part of that list which this flight did not run.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    skipped: Vec<(u32, u32)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    new: Vec<(u32, Millis)>,
}

impl Coverage {
    /// Every block that it ran, each once.
    pub fn blocks(&self) -> impl Iterator<Item = u32> {
        let starts = [0].into_iter().chain(self.skipped.iter().map(|&(_, end)| end as usize));
        let ends = self.skipped.iter().map(|&(start, _)| start as usize).chain([self.fault_free.len()]);
        let usual =
            starts.zip(ends).flat_map(|(start, end)| self.fault_free.get(start..end).unwrap_or_default());
        usual.copied().chain(self.new.iter().map(|&(block, _)| block))
    }

    /// The blocks that it ran and the flight without faults never runs, in order, each with the
    /// time of its first run.
    pub fn new_blocks(&self) -> &[(u32, Millis)] {
        &self.new
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.fault_free.is_empty() && self.new.is_empty()
    }

    pub(crate) fn of_fault_free(hits: &[Hit]) -> Self {
        Self { fault_free: hits.iter().map(|hit| hit.address).collect(), ..Self::default() }
    }

    /// That of another flight of the same experiment.
    pub(crate) fn of_another(&self, hits: &[Hit]) -> Self {
        if hits.is_empty() {
            return Self::default();
        }
        // The two flights are the same until the first fault, which leaves few blocks to look up.
        let shared =
            hits.iter().zip(&*self.fault_free).take_while(|(hit, usual)| hit.address == **usual).count();
        let mut rest: Vec<(u32, usize)> = self.fault_free[shared..].iter().copied().zip(0..).collect();
        rest.sort_unstable();
        let (mut was_run, mut new) = (vec![false; rest.len()], Vec::new());
        for hit in &hits[shared..] {
            match rest.binary_search_by_key(&hit.address, |&(block, _)| block) {
                Ok(at) => was_run[rest[at].1] = true,
                Err(_) => new.push((hit.address, Millis(hit.time_ms))),
            }
        }
        let mut skipped: Vec<(u32, u32)> = Vec::new();
        for (at, _) in (shared as u32..).zip(was_run).filter(|&(_, was_run)| !was_run) {
            match skipped.last_mut().filter(|(_, end)| *end == at) {
                Some((_, end)) => *end += 1,
                None => skipped.push((at, at + 1)),
            }
        }
        Self { fault_free: self.fault_free.clone(), skipped, new }
    }

    /// Drops the list that it shares with the flight without faults, which need be stored only once.
    /// Returns whether it had one.
    pub(crate) fn strip_shared(&mut self) -> bool {
        !std::mem::take(&mut self.fault_free).is_empty()
    }

    pub(crate) fn restore_shared(&mut self, fault_free: &Self) {
        self.fault_free = fault_free.fault_free.clone();
    }

    /// That of a made-up flight.
    #[cfg(test)]
    pub(crate) fn of_new_blocks(new: impl IntoIterator<Item = (u32, Millis)>) -> Self {
        Self { new: new.into_iter().collect(), ..Self::default() }
    }
}

impl std::fmt::Debug for Coverage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} blocks, of which {} are new", self.blocks().count(), self.new.len())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::random::Random;

    #[test]
    fn any_flight_gives_back_its_blocks_and_tells_the_new_ones() {
        let mut random = Random::new(16, 0);
        let mut flight = |start: &[Hit]| {
            let mut hits = start[..random.below(start.len() as u64 + 1) as usize].to_vec();
            for time_ms in 0..1 + random.below(60) as u32 {
                let address = random.below(40) as u32;
                if hits.iter().all(|hit| hit.address != address) {
                    hits.push(Hit { address, time_ms });
                }
            }
            hits
        };
        for _ in 0..200 {
            let usual = flight(&[]);
            let (hits, fault_free) = (flight(&usual), Coverage::of_fault_free(&usual));
            let coverage = fault_free.of_another(&hits);
            assert_eq!(coverage.blocks().count(), hits.len());
            assert_eq!(BTreeSet::from_iter(coverage.blocks()), hits.iter().map(|hit| hit.address).collect());
            let new = hits.iter().filter(|hit| usual.iter().all(|other| other.address != hit.address));
            assert_eq!(
                coverage.new_blocks(),
                Vec::from_iter(new.map(|hit| (hit.address, Millis(hit.time_ms))))
            );
            assert_eq!(fault_free.of_another(&usual), fault_free);
        }
    }
}
