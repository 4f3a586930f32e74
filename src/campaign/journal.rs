//! The file that locks a campaign's folder and tells what each worker is flying, so that the next
//! process can find the scenario, if any, that killed this one.
//!
//! A process also dies of `kill -9`, with innocent flights in the air. So a suspect is flown again
//! alone, step by step: flights are exact, and a guilty one dies twice in the same millisecond.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{PoisonError, RwLock};

use super::store::{Store, Suspect, fingerprint};
use super::worker::Worker;
use crate::fault::{FaultEffect, Scenario};
use crate::flight::{Digest, Outcome};
use crate::monitor::{Verdict, Violation};
use crate::time::Millis;
use crate::{Error, Result};

const FILE_NAME: &str = "campaign.lock";
/// A scenario's fingerprint, and the step that it is in if it is watched. Idle is all zeros.
const SLOT_BYTES: usize = 16;
/// Far more than the most workers need.
const MOST_BYTES: u64 = 1 << 20;

pub(super) struct Journal {
    file: File,
    path: PathBuf,
    suspects: BTreeMap<i64, Suspect>,
    /// Every flight holds it, and a suspect holds it alone.
    airspace: RwLock<()>,
}

impl Drop for Journal {
    /// Closing is not enough: a child that another thread is starting shares the lock until its `exec`.
    fn drop(&mut self) {
        let _ = self.file.unlock();
    }
}

impl Journal {
    /// Refuses a folder that another process is writing.
    pub fn check_free(folder: &Path) -> Result<()> {
        let probe = |file: File| file.try_lock_shared().inspect(|()| drop(file.unlock()));
        match File::open(folder.join(FILE_NAME)).map(probe) {
            Ok(Err(TryLockError::WouldBlock)) => Err(in_use(folder)),
            _ => Ok(()),
        }
    }

    /// Makes the folder, and keeps other processes out of it until this one ends in any way.
    pub fn lock(folder: &Path) -> Result<Self> {
        let path = folder.join(FILE_NAME);
        let open = || File::options().read(true).write(true).create(true).truncate(false).open(&path);
        let file =
            fs::create_dir_all(folder).and_then(|()| open()).map_err(|error| cannot_write(folder, &error))?;
        match file.try_lock() {
            Ok(()) => Ok(Self { file, path, suspects: BTreeMap::new(), airspace: RwLock::default() }),
            Err(TryLockError::WouldBlock) => Err(in_use(folder)),
            Err(TryLockError::Error(error)) => Err(cannot_write(&path, &error)),
        }
    }

    /// Moves what the last process left in the air to the store's suspects.
    pub fn recover(&mut self, store: &Store, workers: usize) -> Result<()> {
        let mut slots = Vec::new();
        // Cleared before the store hears of it, since one death counted twice would convict.
        // Written in full now, so that no later write needs room on the disk.
        (&self.file)
            .take(MOST_BYTES)
            .read_to_end(&mut slots)
            .and_then(|length| self.file.write_all_at(&vec![0; length.max(workers * SLOT_BYTES)], 0))
            .map_err(|error| cannot_write(&self.path, &error))?;
        self.suspects = store.suspects()?;
        for slot in slots.as_chunks::<SLOT_BYTES>().0.iter().map(|&slot| u128::from_le_bytes(slot)) {
            if slot != 0 {
                let step = ((slot >> 64) as u64).checked_sub(1).map(|ms| Millis(ms as u32));
                let suspect = self.suspects.entry(slot as i64).or_default();
                *suspect = suspect.died_at(step);
                store.put_suspect(slot as i64, *suspect)?;
            }
        }
        Ok(())
    }

    /// The outcome of a scenario, and whether it is one that kills the process and was not flown.
    pub fn fly(
        &self,
        worker: &mut Worker,
        slot: usize,
        scenario: &Scenario,
        baseline: &Outcome,
    ) -> Result<(Outcome, bool)> {
        let name = fingerprint(scenario);
        let outcome = match self.suspects.get(&name) {
            Some(&Suspect { fatal: true, last_death: Some(time), watched_deaths }) => {
                return Ok((fatal_outcome(scenario, time, watched_deaths, baseline), true));
            }
            Some(_) => {
                let _alone = self.airspace.write().unwrap_or_else(PoisonError::into_inner);
                let _flying = Flying { journal: self, slot };
                worker.fly_watched(scenario, |step| self.write(slot, name, Some(step)))
            }
            None => {
                let _among_others = self.airspace.read().unwrap_or_else(PoisonError::into_inner);
                let _flying = Flying { journal: self, slot };
                self.write(slot, name, None);
                worker.fly(scenario)
            }
        };
        Ok((outcome?, false))
    }

    fn write(&self, slot: usize, name: i64, step: Option<Millis>) {
        let word = u128::from(name as u64) | step.map_or(0, |step| u128::from(step.0) + 1) << 64;
        // No outcome depends on this file, and a disk that fails is reported by the store.
        let _ = self.file.write_all_at(&word.to_le_bytes(), (slot * SLOT_BYTES) as u64);
    }
}

/// Marks a slot as idle when its flight ends.
struct Flying<'a> {
    journal: &'a Journal,
    slot: usize,
}

impl Drop for Flying<'_> {
    fn drop(&mut self) {
        self.journal.write(self.slot, 0, None);
    }
}

/// What is known of a flight that cannot be flown: it is the baseline until its first fault.
fn fatal_outcome(scenario: &Scenario, time: Millis, deaths: u32, baseline: &Outcome) -> Outcome {
    let violation = Violation {
        verdict: Verdict::FirmwareCrash,
        rule: "host-process".to_owned(),
        time,
        value: deaths.into(),
        limit: 0.0,
        unit: "deaths".to_owned(),
        what: "killed the process that flew it, as a replay will too".to_owned(),
    };
    let first = scenario.events().first().map_or(time, |event| event.time);
    let effect = |start| if start <= time { FaultEffect::once(start) } else { FaultEffect::default() };
    Outcome {
        violation: Some(violation),
        ending: String::new(),
        digest: Digest::default(),
        duration: time,
        margin: 0.0,
        rules: Vec::new(),
        signals: None,
        was_set_to_fall: false,
        transitions: baseline
            .transitions
            .iter()
            .filter(|transition| transition.time <= first)
            .cloned()
            .collect(),
        effects: scenario.events().iter().map(|event| effect(event.time)).collect(),
        messages: Vec::new(),
        notes: Vec::new(),
        coverage: Default::default(),
        trace: Vec::new(),
    }
}

fn in_use(folder: &Path) -> Error {
    Error::input(format!(
        "another process is running the campaign in {}; wait for it to end, or choose another --out",
        folder.display()
    ))
}

fn cannot_write(path: &Path, error: &io::Error) -> Error {
    let text = format!("cannot write {}: {error}", path.display());
    match error.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
            Error::internal(format!("{text}; make room and go on with --resume"))
        }
        _ => Error::input(format!("{text}; choose another --out")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_deaths_at_one_step_convict_soon() {
        let after = |steps: &[Option<u32>]| {
            steps.iter().fold(Suspect::default(), |suspect, step| suspect.died_at(step.map(Millis))).fatal
        };
        assert!(after(&[None, Some(5000), Some(5000)]));
        assert!(!after(&[None, None, None, Some(5000), Some(7000), Some(6000)]));
        assert!(after(&[1, 2, 3, 4, 5, 6, 7, 8].map(Some)));
    }

    #[test]
    fn a_folder_has_one_writer_at_a_time() {
        let folder = tempfile::tempdir().unwrap();
        let first = Journal::lock(folder.path()).unwrap();
        assert_eq!(Journal::lock(folder.path()).err(), Some(in_use(folder.path())));
        assert_eq!(Journal::check_free(folder.path()), Err(in_use(folder.path())));
        drop(first);
        assert!(Journal::lock(folder.path()).is_ok());
    }

    #[test]
    fn the_lock_ends_though_a_child_has_its_descriptor() {
        let folder = tempfile::tempdir().unwrap();
        let journal = Journal::lock(folder.path()).unwrap();
        let _inherited = journal.file.try_clone().unwrap();
        assert!(Journal::check_free(folder.path()).is_err());
        drop(journal);
        Journal::lock(folder.path()).unwrap();
    }
}
