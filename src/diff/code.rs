//! Which functions differ between two builds, and which of those a flight has run.

use std::collections::{BTreeMap, BTreeSet};

use crate::coverage::Coverage;
use crate::firmware::Firmware;

/// Where more than this share of the functions differs, they point nowhere.
const MOST_TO_STEER_BY: f64 = 0.25;

pub struct ChangedCode {
    pub is_same_file: bool,
    /// How many the new build has.
    pub functions: usize,
    /// The blocks, in the new build, of each function that is new or differs.
    changed: BTreeMap<String, Vec<u32>>,
    pub removed: Vec<String>,
    /// The blocks of those functions that no flight has run.
    unreached: BTreeSet<u32>,
}

/// Overloads, and the parts that a compiler splits off, share a name.
fn fingerprints(firmware: &Firmware) -> BTreeMap<&str, Vec<u64>> {
    let mut all: BTreeMap<&str, Vec<u64>> = BTreeMap::new();
    for (function, fingerprint) in firmware.functions().all().iter().zip(firmware.image().fingerprints()) {
        all.entry(&function.name).or_default().push(fingerprint);
    }
    all.values_mut().for_each(|fingerprints| fingerprints.sort_unstable());
    all
}

impl ChangedCode {
    pub fn between(old: &Firmware, new: &Firmware) -> Self {
        let (before, after, blocks) = (fingerprints(old), fingerprints(new), new.image().blocks());
        let mut changed: BTreeMap<String, Vec<u32>> = BTreeMap::new();
        for (function, body) in new.functions().all().iter().zip(&blocks.functions) {
            if before.get(&*function.name) != after.get(&*function.name) {
                let starts = blocks.blocks[body.blocks.clone()].iter().map(|block| block.start);
                changed.entry(function.name.clone()).or_default().extend(starts);
            }
        }
        Self {
            is_same_file: old.image().bytes() == new.image().bytes(),
            functions: after.len(),
            removed: before
                .keys()
                .filter(|name| !after.contains_key(*name))
                .map(|name| name.to_string())
                .collect(),
            unreached: changed.values().flatten().copied().collect(),
            changed,
        }
    }

    pub fn changed(&self) -> impl ExactSizeIterator<Item = &str> {
        self.changed.keys().map(String::as_str)
    }

    /// The changed functions of which no flight has run any part.
    pub fn unreached(&self) -> impl Iterator<Item = &str> {
        let is_unreached = |blocks: &[u32]| blocks.iter().all(|block| self.unreached.contains(block));
        self.changed.iter().filter(move |(_, blocks)| is_unreached(blocks)).map(|(name, _)| name.as_str())
    }

    pub fn has_only_data_changed(&self) -> bool {
        !self.is_same_file && self.changed.is_empty() && self.removed.is_empty()
    }

    pub fn steers(&self) -> bool {
        !self.changed.is_empty() && self.changed.len() as f64 <= MOST_TO_STEER_BY * self.functions as f64
    }

    pub(super) fn prized_blocks(&self) -> BTreeSet<u32> {
        self.changed.values().filter(|_| self.steers()).flatten().copied().collect()
    }

    pub(super) fn note_reached(&mut self, coverage: &Coverage) {
        coverage.blocks().for_each(|block| _ = self.unreached.remove(&block));
    }
}
