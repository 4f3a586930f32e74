//! What many flights reached together, by function and by file.

use std::collections::{BTreeMap, BTreeSet};

use avis_ffi::Image;
use serde::{Deserialize, Serialize};

use super::source::{Source, tidy};
use super::{Coverage, Functions};

/// The blocks that some flights of one firmware ran.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Reach {
    fault_free: BTreeSet<u32>,
    all: BTreeSet<u32>,
}

/// Blocks, and how many of them were reached.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counts {
    pub blocks: u32,
    pub reached: u32,
    pub reached_without_faults: u32,
}

/// All the code under one name: of a function with its overloads and copies, or of a file.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Part {
    pub name: String,
    #[serde(flatten)]
    pub counts: Counts,
}

/// A firmware's code, with the parts in which faults reached most first.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Breakdown {
    #[serde(flatten)]
    pub counts: Counts,
    pub functions: Vec<Part>,
    /// Empty without debug information.
    pub files: Vec<Part>,
}

impl Reach {
    pub fn add_fault_free(&mut self, coverage: &Coverage) {
        self.fault_free.extend(coverage.blocks());
        self.all.extend(coverage.blocks());
    }

    /// Adds a flight whose fault-free one has been added.
    pub fn add(&mut self, coverage: &Coverage) {
        self.all.extend(coverage.new_blocks().iter().map(|&(block, _)| block));
    }

    pub fn has(&self, block: u32) -> bool {
        self.all.contains(&block)
    }

    /// Of a firmware that has so many blocks.
    pub fn counts(&self, blocks: u32) -> Counts {
        Counts {
            blocks,
            reached: self.all.len() as u32,
            reached_without_faults: self.fault_free.len() as u32,
        }
    }

    fn within(&self, bytes: std::ops::Range<u32>, blocks: u32) -> Counts {
        let [reached, reached_without_faults] =
            [&self.all, &self.fault_free].map(|set| set.range(bytes.clone()).count() as u32);
        Counts { blocks, reached, reached_without_faults }
    }

    /// With an image that has debug information, it also knows the files, and the functions that the
    /// compiler has copied into others of their file.
    pub fn breakdown(&self, functions: &Functions, image: Option<&Image>) -> Breakdown {
        let (mut by_name, mut by_file) =
            (BTreeMap::<String, Counts>::new(), BTreeMap::<String, Counts>::new());
        let source = image.and_then(Source::of);
        for function in functions.all() {
            let counts = self
                .within(function.address..function.address.saturating_add(function.bytes), function.blocks);
            *by_name.entry(function.name.clone()).or_default() += counts;
            if let Some(frame) =
                source.as_ref().and_then(|source| source.frames(function.address).first().copied())
            {
                *by_file.entry(tidy(frame.file)).or_default() += counts;
            }
        }
        if let (Some(source), Some(image)) = (&source, image) {
            self.count_inlined(source, image, &mut by_name);
        }
        Breakdown {
            counts: self.counts(functions.blocks()),
            functions: ranked(by_name),
            files: ranked(by_file),
        }
    }

    fn count_inlined(&self, source: &Source, image: &Image, by_name: &mut BTreeMap<String, Counts>) {
        for block in &image.blocks().blocks {
            let mut inlined = BTreeMap::new();
            for frames in source.frames_within(block) {
                let Some((outer, inner)) = frames.split_first() else { continue };
                let own =
                    inner.iter().filter(|frame| frame.file == outer.file && frame.symbol() != outer.symbol());
                inlined.extend(own.map(|frame| (frame.symbol(), *frame)));
            }
            for name in BTreeSet::from_iter(inlined.values().filter_map(|frame| frame.function())) {
                *by_name.entry(name).or_default() += self.within(block.clone(), 1);
            }
        }
    }
}

impl Counts {
    /// Those that only flights with faults ran.
    pub fn reached_by_faults(self) -> u32 {
        self.reached - self.reached_without_faults
    }
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, more: Self) {
        self.blocks = self.blocks.saturating_add(more.blocks);
        self.reached += more.reached;
        self.reached_without_faults += more.reached_without_faults;
    }
}

impl Breakdown {
    /// The names of the functions that match any of the patterns and that no flight entered, in order.
    pub fn never_entered(&self, patterns: &[String]) -> Vec<String> {
        let missed = self.functions.iter().filter(|function| function.counts.reached == 0);
        let named = missed.filter(|function| patterns.iter().any(|pattern| matches(pattern, &function.name)));
        named.map(|function| function.name.clone()).collect()
    }
}

fn ranked(parts: BTreeMap<String, Counts>) -> Vec<Part> {
    let mut parts: Vec<Part> = parts.into_iter().map(|(name, counts)| Part { name, counts }).collect();
    parts.sort_by_key(|part| std::cmp::Reverse(part.counts.reached_by_faults()));
    parts
}

/// `*` in the pattern stands for any text.
fn matches(pattern: &str, name: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == name };
    let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
    let between = name.strip_prefix(start).and_then(|name| name.strip_suffix(end));
    between
        .and_then(|name| middle.split('*').try_fold(name, |name, word| Some(name.split_once(word)?.1)))
        .is_some()
}

#[cfg(test)]
mod tests {
    use avis_ffi::Hit;

    use super::*;
    use crate::coverage::Function;

    #[test]
    fn a_star_stands_for_any_text() {
        for (pattern, is_match) in [
            ("Copter::failsafe_gcs_on_event", true),
            ("Copter::failsafe_*_event", true),
            ("*gcs*on*", true),
            ("*", true),
            ("Copter::failsafe_gcs", false),
            ("*on*gcs*", false),
            ("Copter::failsafe_gcs_on*on_event", false),
        ] {
            assert_eq!(matches(pattern, "Copter::failsafe_gcs_on_event"), is_match, "{pattern}");
        }
    }

    #[test]
    fn the_parts_of_a_function_count_together() {
        let function =
            |(name, address): (&str, u32)| Function { name: name.into(), address, bytes: 10, blocks: 4 };
        let functions = [("fly", 0), ("on_loss", 10), ("on_fire", 20), ("on_loss", 30)].map(function);
        let mut reach = Reach::default();
        reach.add_fault_free(&Coverage::of_fault_free(&[0, 2].map(|address| Hit { address, time_ms: 0 })));
        reach.add(&Coverage::of_new_blocks([2, 4, 30, 33].map(|block| (block, Default::default()))));
        let breakdown = reach.breakdown(&functions.into_iter().collect(), None);
        let rows = breakdown.functions.iter().map(|Part { name, counts }| {
            (name.as_str(), counts.blocks, counts.reached, counts.reached_without_faults)
        });
        assert_eq!(Vec::from_iter(rows), [("on_loss", 8, 2, 0), ("fly", 4, 3, 2), ("on_fire", 4, 0, 0)]);
        assert_eq!(breakdown.counts, Counts { blocks: 16, reached: 5, reached_without_faults: 2 });
        assert_eq!(breakdown.never_entered(&["on_*".into()]), ["on_fire"]);
    }
}
