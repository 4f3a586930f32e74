//! Campaigns of one firmware that belong together: what tells them apart, the file that lists them,
//! and how they share the workers.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::mpsc;

use serde::{Deserialize, Serialize};

use crate::escape::json;
use crate::flight::Inputs;
use crate::versioned::Format;
use crate::{Error, Result};

const MARK: &str = "avis-campaigns";
const FORMAT: Format = Format { noun: "list of campaigns", migrations: &[] };
/// A name shows so many parameters, and counts the rest.
const MOST_NAMED: usize = 4;
const LONGEST_FOLDER: usize = 100;
const STACK_BYTES: usize = 8 << 20;

/// What one campaign has of its own.
#[derive(Debug, Clone, PartialEq)]
pub struct Setting {
    pub workload: String,
    /// Those that are not the same in all.
    pub parameters: BTreeMap<String, f64>,
    /// What tells it from the others beyond its workload and parameters, such as its seed.
    pub rest: String,
    /// A name for its folder.
    pub folder: String,
}

impl Setting {
    /// `varied` names parameters that count even where they are the same in all.
    pub fn of_each(all: &[&Inputs], varied: &BTreeSet<String>) -> Vec<Self> {
        let mut settings: Vec<Self> = Vec::new();
        for inputs in all {
            let differs = |&(name, value): &(&str, f64)| {
                varied.contains(name) || all.iter().any(|other| other.parameters.get(name) != Some(value))
            };
            let parameters =
                inputs.parameters.iter().filter(differs).map(|(name, value)| (name.to_owned(), value));
            let is_seeded = all.iter().any(|other| other.seed != inputs.seed);
            let mut setting = Self {
                workload: inputs.workload.name().to_owned(),
                parameters: parameters.collect(),
                rest: if is_seeded { format!(" seed {}", inputs.seed) } else { String::new() },
                folder: String::new(),
            };
            let seed = setting.rest.clone();
            for repeat in 2.. {
                if settings.iter().all(|other| other.name() != setting.name()) {
                    break;
                }
                setting.rest = format!("{seed} ({repeat})");
            }
            let is_plain = |c: char| c.is_ascii_alphanumeric() || "_.-".contains(c);
            let stem = setting.name().replace(|c| !is_plain(c), "-");
            // The number keeps it from being the name of another file, also where letter case is ignored.
            setting.folder = format!("{}-{stem:.LONGEST_FOLDER$}", settings.len() + 1);
            settings.push(setting);
        }
        settings
    }

    /// `box FS_EKF_ACTION=2`.
    pub fn name(&self) -> String {
        let mut name = self.workload.clone();
        name.extend(self.parameters.iter().take(MOST_NAMED).map(|(name, value)| format!(" {name}={value}")));
        if self.parameters.len() > MOST_NAMED {
            name += &format!(" and {} more", self.parameters.len() - MOST_NAMED);
        }
        name + &self.rest
    }

    /// For a table: nothing where the campaign does not set the parameter.
    pub fn value(&self, name: &str) -> String {
        self.parameters.get(name).map(f64::to_string).unwrap_or_default()
    }
}

/// The file that marks a folder as holding several campaigns, each in a folder of its own.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Index {
    format: String,
    version: u32,
    pub varied: BTreeSet<String>,
    pub folders: Vec<String>,
    /// The folders have reports alone, of campaigns that are elsewhere.
    #[serde(rename = "merged")]
    pub is_merged: bool,
}

impl Index {
    pub const FILE: &str = "campaigns.json";

    pub fn new(varied: BTreeSet<String>, folders: Vec<String>, is_merged: bool) -> Self {
        Self { format: MARK.to_owned(), version: FORMAT.version(), varied, folders, is_merged }
    }

    /// `None` where the folder has none.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(Self::FILE);
        if !path.exists() {
            return Ok(None);
        }
        Self::parse(&crate::text::read(&path)?).map(Some).map_err(|error| error.within(path.display()))
    }

    fn parse(text: &str) -> Result<Self> {
        let damaged =
            || Error::input("this is no list of campaigns, or a damaged one; choose another folder");
        let head: serde_json::Value = serde_json::from_str(text).map_err(|_| damaged())?;
        let version = head["version"].as_i64().filter(|_| head["format"] == MARK).ok_or_else(damaged)?;
        let index: Self =
            serde_json::from_str(&FORMAT.upgrade(version, text.to_owned())?).map_err(|_| damaged())?;
        let is_within = |name: &String| Path::new(name).file_name() == Some(name.as_ref());
        if index.folders.is_empty() || !index.folders.iter().all(is_within) {
            Err(damaged())
        } else {
            Ok(index)
        }
    }

    pub fn to_json(&self) -> Result<String> {
        json(self)
    }
}

/// The workers of each of so many tasks. Flights of different campaigns never wait for each other, so
/// as many campaigns run at once as there are workers, and the last ones share those that are left.
pub fn shares(tasks: usize, workers: usize) -> Vec<usize> {
    let last = tasks % workers;
    let last_shares = (0..last).map(|at| workers / last + usize::from(at < workers % last));
    std::iter::repeat_n(1, tasks - last).chain(last_shares).collect()
}

/// Runs `task(index, share)` for every share, each as soon as its workers are free. The results are in order.
pub fn run_on_shares<T: Send>(
    shares: &[usize],
    workers: usize,
    task: impl Fn(usize, usize) -> Result<T> + Sync,
) -> Vec<Result<T>> {
    /// Gives the workers back, after a panic too.
    struct Taken(usize, mpsc::Sender<usize>);
    impl Drop for Taken {
        fn drop(&mut self) {
            let _ = self.1.send(self.0);
        }
    }
    let (give_back, given_back) = mpsc::channel();
    std::thread::scope(|scope| {
        let (task, mut free) = (&task, workers);
        let start = |(index, &share): (usize, &usize)| {
            while free < share {
                free += given_back.recv().unwrap_or(share);
            }
            free -= share;
            let taken = Taken(share, give_back.clone());
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || {
                let _taken = taken;
                task(index, share)
            })
        };
        let threads = Vec::from_iter(shares.iter().enumerate().map(start));
        let join = |thread: std::io::Result<std::thread::ScopedJoinHandle<Result<T>>>| {
            let thread =
                thread.map_err(|error| Error::internal(format!("cannot start a thread: {error}")))?;
            thread
                .join()
                .unwrap_or_else(|_| Err(Error::internal("a campaign panicked, which is a bug in Avis")))
        };
        threads.into_iter().map(join).collect()
    })
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;

    #[test]
    fn tasks_never_hold_more_workers_than_there_are() {
        assert_eq!(
            (shares(6, 4), shares(3, 8), shares(2, 1)),
            (vec![1, 1, 1, 1, 2, 2], vec![3, 3, 2], vec![1, 1])
        );
        let busy = AtomicUsize::new(0);
        let task = |index, share| {
            let at_once = busy.fetch_add(share, SeqCst) + share;
            std::thread::yield_now();
            busy.fetch_sub(share, SeqCst);
            Ok((index, at_once <= 4))
        };
        assert_eq!(
            run_on_shares(&shares(50, 4), 4, task),
            Vec::from_iter((0..50).map(|index| Ok((index, true))))
        );
    }

    #[test]
    fn a_name_has_what_differs_and_is_never_another_s() {
        let inputs = |seed, action: f64| {
            let mut inputs = Inputs { seed, ..Inputs::default() };
            inputs.parameters.set("SAME", 1.0).and(inputs.parameters.set("ACTION", action)).unwrap();
            inputs
        };
        let names = |all: &[Inputs]| {
            let settings = Setting::of_each(&Vec::from_iter(all), &BTreeSet::new());
            Vec::from_iter(settings.iter().map(|setting| format!("{} in {}", setting.name(), setting.folder)))
        };
        assert_eq!(
            names(&[inputs(0, 1.0), inputs(0, -0.5), inputs(0, 1.0)]),
            [
                "box ACTION=1 in 1-box-ACTION-1",
                "box ACTION=-0.5 in 2-box-ACTION--0.5",
                "box ACTION=1 (2) in 3-box-ACTION-1--2-"
            ]
        );
        assert_eq!(names(&[inputs(0, 1.0), inputs(7, 1.0)])[1], "box seed 7 in 2-box-seed-7");
    }

    #[test]
    fn a_list_that_is_newer_or_points_elsewhere_is_refused() {
        let index = Index::new(BTreeSet::new(), vec!["1-box".into()], false);
        let text = index.to_json().unwrap();
        assert_eq!(Index::parse(&text), Ok(index));
        for (from, to, cause) in
            [(": 1,", ": 2,", "upgrade Avis"), ("1-box", "../box", "damaged"), ("avis-", "", "damaged")]
        {
            assert!(Index::parse(&text.replace(from, to)).unwrap_err().to_string().contains(cause), "{to}");
        }
    }
}
