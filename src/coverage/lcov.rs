//! What flights reached, as an lcov tracefile. Its counts are 1 and 0, since only a block's first run is seen.

use std::collections::BTreeMap;

use avis_ffi::Image;

use super::source::{Source, tidy};
use super::{Functions, Reach};
use crate::escape::printable;

#[derive(Default)]
struct File {
    /// The first line of each, and whether it was entered.
    functions: BTreeMap<String, (u32, bool)>,
    lines: BTreeMap<u32, bool>,
}

/// `None` without debug information. A line is reached if any block with code of it is.
pub fn tracefile(image: &Image, functions: &Functions, reach: &Reach) -> Option<String> {
    let source = Source::of(image)?;
    let (blocks, mut files) = (image.blocks(), BTreeMap::<&str, File>::new());
    for block in &blocks.blocks {
        let is_reached = reach.has(block.start);
        for frame in source.frames_within(block).flatten().filter(|frame| frame.line > 0) {
            *files.entry(frame.file).or_default().lines.entry(frame.line).or_default() |= is_reached;
        }
    }
    for function in functions.all() {
        if let Some(frame) = source.frames(function.address).first().filter(|frame| frame.line > 0) {
            // The format ends a name at a comma.
            let name = printable(&function.name).replace(',', ";");
            let file = files.entry(frame.file).or_default();
            file.add_function(name, frame.line, reach.has(function.address));
        }
    }
    let mut tidied = BTreeMap::<String, File>::new();
    for (name, file) in files {
        let whole = tidied.entry(printable(&tidy(name))).or_default();
        file.lines
            .into_iter()
            .for_each(|(line, is_reached)| *whole.lines.entry(line).or_default() |= is_reached);
        file.functions
            .into_iter()
            .for_each(|(name, (line, was_entered))| whole.add_function(name, line, was_entered));
    }
    (!tidied.is_empty()).then(|| tidied.iter().map(|(name, file)| file.record(name)).collect())
}

impl File {
    fn add_function(&mut self, name: String, line: u32, was_entered: bool) {
        let known = self.functions.entry(name).or_insert((line, false));
        *known = (known.0.min(line), known.1 || was_entered);
    }

    fn record(&self, path: &str) -> String {
        let mut text = format!("TN:\nSF:{path}\n");
        text.extend(self.functions.iter().map(|(name, (line, _))| format!("FN:{line},{name}\n")));
        text.extend(
            self.functions.iter().map(|(name, (_, hit))| format!("FNDA:{},{name}\n", u8::from(*hit))),
        );
        let entered = self.functions.values().filter(|(_, hit)| *hit).count();
        text += &format!("FNF:{}\nFNH:{entered}\n", self.functions.len());
        text.extend(self.lines.iter().map(|(line, hit)| format!("DA:{line},{}\n", u8::from(*hit))));
        let reached = self.lines.values().filter(|hit| **hit).count();
        text + &format!("LF:{}\nLH:{reached}\nend_of_record\n", self.lines.len())
    }
}
