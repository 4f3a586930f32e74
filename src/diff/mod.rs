//! Flies the same scenarios on two builds, or on one under two sets of parameters, and finds where they part.
//!
//! The search is a campaign on the new build. Each of its scenarios is then flown on the old one, with the
//! faults timed from that build's own transitions.

mod code;
mod examine;
mod html;
mod markdown;
mod shift;
pub mod text;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

pub use code::ChangedCode;
use examine::{Candidate, Examiner};
pub use shift::{Reaction, Shift};

use crate::campaign::{Budget, Campaign, CampaignOptions, End, fly_timed};
use crate::fault::FaultSpec;
use crate::flight::{Experiment, Outcome};
use crate::monitor::{Verdict, Violation};
use crate::replay::{FirmwareRecord, TimedFault};
use crate::search::Space;
use crate::triage::{Picture, remember_firmware};
use crate::{Error, Result, report};

/// The most flights, with their traces, that are in memory at once.
const BATCH: usize = 256;

/// The old one and the new one.
pub type Both<T> = [T; 2];

/// All that a comparison found.
pub struct Diff {
    pub firmware: Both<FirmwareRecord>,
    pub code: ChangedCode,
    pub scenarios: u64,
    pub is_complete: bool,
    pub differences: Vec<Difference>,
    /// Scenarios that differ and were passed over: beyond a limit, only regressions are looked into.
    pub unexamined: u64,
    pub notes: Vec<String>,
}

/// One way in which the two builds part, with the fewest faults that were found to show it.
pub struct Difference {
    pub shift: Shift,
    /// The workload and the values of `--vary`.
    pub campaign: String,
    /// As timed on the build that is the worse for them.
    pub faults: Vec<TimedFault>,
    /// That of the worse flight's group, unless both are safe.
    pub key: Option<String>,
    pub flights: Both<Flown>,
    /// On how many of the other seeds and nearby times it held, and how many were tried.
    pub held: (usize, usize),
    pub is_confirmed: bool,
    pub is_accepted: bool,
    /// The scenarios that differ in this way and hold its faults.
    pub scenarios: u64,
    /// Within the folder of the whole.
    pub replay: String,
}

pub struct Flown {
    pub violation: Option<Violation>,
    pub reaction: Reaction,
    pub picture: Picture,
}

impl Flown {
    pub fn verdict(&self) -> Verdict {
        self.violation.as_ref().map_or(Verdict::Safe, |violation| violation.verdict)
    }
}

/// One workload under one setting, on both builds.
pub struct Pairing<'a> {
    pub name: String,
    pub experiments: Both<Experiment>,
    pub options: CampaignOptions,
    /// How many other seeds a difference is tried on.
    pub other_seeds: u32,
    /// The folder of the whole, and that of this campaign within it.
    pub folder: (&'a Path, String),
    pub stop: &'a AtomicBool,
    pub progress: &'a dyn Fn(&str),
}

impl Diff {
    pub fn new(firmware: Both<FirmwareRecord>, code: ChangedCode) -> Self {
        let (differences, notes) = Default::default();
        Self { firmware, code, scenarios: 0, is_complete: true, differences, unexamined: 0, notes }
    }

    /// The confirmed ones of a kind.
    pub fn of(&self, shift: Shift) -> impl Iterator<Item = &Difference> {
        self.differences.iter().filter(move |it| it.shift == shift && it.is_confirmed)
    }

    pub fn unconfirmed(&self) -> impl Iterator<Item = &Difference> {
        self.differences.iter().filter(|it| !it.is_confirmed)
    }

    pub fn fails(&self) -> bool {
        self.of(Shift::Regression).any(|regression| !regression.is_accepted)
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        report::write(&folder.join(report::HTML_FILE), &html::page(self, folder))?;
        report::write(&folder.join(report::MARKDOWN_FILE), &markdown::page(self))
    }

    /// Searches, and adds what differs.
    pub fn add(&mut self, pairing: &Pairing) -> Result<()> {
        let baselines = pairing.experiments.each_ref().map(Experiment::baseline);
        self.code.note_reached(&baselines[1].coverage);
        let mut candidates = Vec::from_iter(Candidate::of(&[], baselines));
        match baselines.map(|baseline| baseline.violation.as_ref()) {
            [None, None] => candidates.extend(self.search(pairing)?),
            [Some(old), Some(_)] if candidates.is_empty() => {
                return Err(Error::input(format!(
                    "{}: both builds are unsafe without any fault ({}: the old one {}), so there is nothing to \
                     compare; see the flight with `avis fly --promises`",
                    pairing.name, old.verdict, old.what
                )));
            }
            _ => self.notes.push(format!(
                "{} was not searched, since a build is unsafe on it without any fault.",
                pairing.name
            )),
        }
        Examiner::new(pairing).examine(candidates, self)?;
        self.is_complete &= !pairing.stop.load(Ordering::Relaxed);
        Ok(())
    }

    fn search(&mut self, pairing: &Pairing) -> Result<Vec<Candidate>> {
        let Pairing { experiments: [old, new], options, stop, progress, .. } = pairing;
        let shared = new.catalogue().shared_with(old.catalogue());
        options.search.check_targets(&shared)?;
        let (seed, prized) = (new.inputs().seed, self.code.prized_blocks());
        let space =
            Space::new(&shared, &options.search, new.baseline().clone(), seed).with_prized_blocks(prized);
        // The old build takes the other half of the time.
        let budget = match options.budget {
            Budget::WallSeconds(seconds) => Budget::WallSeconds(seconds / 2.0),
            other => other,
        };
        let (folder, options) =
            (pairing.folder.0.join(&pairing.folder.1), CampaignOptions { budget, ..options.clone() });
        let mut campaign =
            Campaign::open_with(new, &options, Some(&folder), |_| options.search.build(space))?;
        remember_firmware(campaign.store(), &self.firmware[1])?;
        let summary = campaign
            .run(stop, &mut |so_far| progress(&format!("the new build: {} scenarios", so_far.scenarios)))?;
        self.is_complete &= summary.end != Some(End::Stopped);

        let (mut candidates, mut batch) = (Vec::new(), Vec::<(Vec<FaultSpec>, Outcome)>::new());
        let mut untimed = BTreeSet::new();
        campaign.store().for_each(|record| {
            self.code.note_reached(&record.outcome.coverage);
            match record.fatal {
                true => self
                    .notes
                    .push(format!("Scenario {} killed the process that flew the new build.", record.number)),
                false => batch.push((record.specs, record.outcome)),
            }
            if batch.len() < BATCH && record.number < summary.scenarios {
                return Ok(());
            }
            let (lists, outcomes): (Vec<_>, Vec<_>) = batch.drain(..).unzip();
            if stop.load(Ordering::Relaxed) {
                return Ok(());
            }
            progress(&format!("the old build: up to scenario {}", record.number));
            for ((specs, new), old) in
                lists.iter().zip(&outcomes).zip(fly_timed(old, &options.workers, &lists)?)
            {
                match old {
                    Ok(old) => candidates.extend(Candidate::of(specs, [&old, new])),
                    Err(Error::Input(why)) => {
                        untimed.insert(why);
                        continue;
                    }
                    Err(error) => return Err(error),
                }
                self.scenarios += 1;
            }
            Ok(())
        })?;
        if let Some(why) = untimed.first() {
            self.notes.push(format!(
                "Some scenarios cannot be flown on the old build, and were left out. For one: {why}."
            ));
        }
        Ok(candidates)
    }
}
