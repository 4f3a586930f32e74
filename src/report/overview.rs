//! Several campaigns of one firmware, read from their folders and reported as one.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::flight_text::count;
use super::{ACCEPTED_FILE, HTML_FILE, JUNIT_FILE, MARKDOWN_FILE, html, junit, markdown, write};
use crate::campaign::{Header, Index, Setting, Store, Summary};
use crate::coverage::Reach;
use crate::replay::FirmwareRecord;
use crate::triage::{AcceptedList, Cause, Code, RuleCount, Triage};
use crate::{Error, Result};

/// It has at least one campaign.
pub struct Overview {
    pub entries: Vec<Entry>,
    /// The folders that should hold a campaign and do not, each with the reason.
    pub left_out: Vec<String>,
    pub code: Option<Code>,
}

/// One campaign among them.
pub struct Entry {
    pub setting: Setting,
    /// Where its own report is, from the folder of the whole.
    pub folder: PathBuf,
    pub header: Header,
    pub summary: Summary,
    pub triage: Triage,
}

/// The campaigns in some folders, each of which holds one or is that of a check of several.
pub struct Stores {
    /// Each with its folder.
    pub stores: Vec<(PathBuf, Store)>,
    varied: BTreeSet<String>,
    left_out: Vec<String>,
}

impl Stores {
    /// Refuses campaigns of two builds, and one that is given twice.
    pub fn open(folders: &[PathBuf]) -> Result<Self> {
        let mut all = Self { stores: Vec::new(), varied: BTreeSet::new(), left_out: Vec::new() };
        for folder in folders {
            let Some(index) = Index::read(folder)? else {
                all.add(folder)?;
                continue;
            };
            if index.is_merged {
                return Err(Error::input(format!(
                    "{} holds a merged report and no campaign; give the folders that it was made from",
                    folder.display()
                )));
            }
            all.varied.extend(index.varied);
            for name in index.folders {
                let own = folder.join(&name);
                if Store::exists(&own)? {
                    all.add(&own)?;
                } else if own.join("replays").exists() {
                    all.left_out
                        .push(format!("{name} was not searched: its flight is unsafe without any fault."));
                } else {
                    all.left_out.push(format!("{name} has not started; run the same check with --resume."));
                }
            }
        }
        match all.left_out.first().filter(|_| all.stores.is_empty()) {
            Some(why) => Err(Error::input(format!("there is no campaign to read. {why}"))),
            None => Ok(all),
        }
    }

    fn add(&mut self, folder: &Path) -> Result<()> {
        let store = Store::open(folder)?;
        for (place, other) in &self.stores {
            let (one, header, theirs) = (folder.display(), store.header(), other.header());
            if header.firmware_hash != theirs.firmware_hash {
                return Err(Error::input(format!(
                    "{} and {one} are of different builds of the firmware (hashes {:.16} and {:.16}); \
                     report each build apart",
                    place.display(),
                    theirs.firmware_hash,
                    header.firmware_hash
                )));
            }
            if (&header.inputs, &header.search) == (&theirs.inputs, &theirs.search) {
                return Err(Error::input(format!(
                    "{} and {one} hold the same campaign, whose findings would count twice; leave one out",
                    place.display()
                )));
            }
        }
        self.stores.push((folder.to_owned(), store));
        Ok(())
    }

    /// What all their flights reached.
    pub fn reach(&self) -> Result<Reach> {
        let mut reach = Reach::default();
        for (_, store) in &self.stores {
            reach.add_fault_free(&store.header().baseline.coverage);
            store.for_each(|record| {
                reach.add(&record.outcome.coverage);
                Ok(())
            })?;
        }
        Ok(reach)
    }
}

impl Overview {
    pub fn of_one(store: &Store, triage: Triage, varied: &BTreeSet<String>) -> Result<Self> {
        let (header, code) = (store.header().clone(), triage.code.clone());
        let setting = Setting::of_each(&[&header.inputs], varied).remove(0);
        let entry = Entry { setting, folder: PathBuf::new(), header, summary: store.summary()?, triage };
        Ok(Self { entries: vec![entry], left_out: Vec::new(), code })
    }

    /// The report of each campaign stays `in_place`, or else gets a folder that is named after it.
    pub fn of(all: Stores, in_place: bool) -> Result<Self> {
        let inputs = Vec::from_iter(all.stores.iter().map(|(_, store)| &store.header().inputs));
        let mut entries = Vec::new();
        for (setting, (place, store)) in Setting::of_each(&inputs, &all.varied).into_iter().zip(&all.stores) {
            let folder =
                place.file_name().filter(|_| in_place).map_or(setting.folder.clone().into(), PathBuf::from);
            let (header, summary) = (store.header().clone(), store.summary()?);
            entries.push(Entry { setting, folder, header, summary, triage: Triage::load(store)? });
        }
        let (reach, codes) = (all.reach()?, || entries.iter().filter_map(|entry| entry.triage.code.as_ref()));
        let code = codes().next().map(|first| {
            let is_missed = |name: &&String| codes().all(|code| code.never_entered.contains(name));
            let never_entered = first.never_entered.iter().filter(is_missed).cloned().collect();
            Code { counts: reach.counts(first.counts.blocks), never_entered }
        });
        Ok(Self { entries, left_out: all.left_out, code })
    }

    pub fn firmware(&self) -> &FirmwareRecord {
        &self.entries[0].triage.firmware
    }

    pub fn triages(&self) -> Vec<&Triage> {
        self.entries.iter().map(|entry| &entry.triage).collect()
    }

    /// Whether it is one campaign in its own folder.
    pub fn is_single(&self) -> bool {
        self.entries[0].folder.as_os_str().is_empty()
    }

    /// Marks the problems that a list accepts. Returns its keys that no campaign met.
    pub fn accept(&mut self, accepted: &AcceptedList) -> Vec<String> {
        let unmet = Vec::from_iter(self.entries.iter_mut().map(|entry| accepted.apply(&mut entry.triage)));
        unmet[0].iter().filter(|key| unmet.iter().all(|own| own.contains(key))).cloned().collect()
    }

    /// What was searched, and how much of it was unsafe.
    pub fn sentence(&self) -> String {
        let sum =
            |figure: fn(&Triage) -> u64| self.entries.iter().map(|entry| figure(&entry.triage)).sum::<u64>();
        format!(
            "{} tried {}. Unsafe: {}, of which {} unrecoverable.",
            count(self.entries.len() as u64, "campaign"),
            count(sum(|triage| triage.scenarios), "scenario"),
            sum(|triage| triage.unsafe_scenarios),
            sum(super::campaign_text::unrecoverable_scenarios)
        )
    }

    /// For each campaign, the number of its scenarios that come down to the cause.
    pub fn scenarios_of(&self, cause: &Cause) -> Vec<(&Entry, u64)> {
        let mut counts = BTreeMap::<usize, u64>::new();
        cause
            .members
            .iter()
            .for_each(|member| *counts.entry(member.campaign).or_default() += member.problem.scenarios);
        self.entries
            .iter()
            .enumerate()
            .map(|(at, entry)| (entry, counts.get(&at).copied().unwrap_or(0)))
            .collect()
    }

    /// The names of the parameters in which the campaigns differ, or as many as a table has room for.
    pub fn columns(&self) -> Vec<&str> {
        const MOST: usize = 6;
        let names = self.entries.iter().flat_map(|entry| entry.setting.parameters.keys());
        BTreeSet::from_iter(names.map(String::as_str)).into_iter().take(MOST).collect()
    }

    /// Each written rule once, with its counts over all campaigns.
    pub fn rules(&self) -> Vec<RuleCount> {
        let mut all: Vec<RuleCount> = Vec::new();
        for count in self.entries.iter().flat_map(|entry| &entry.triage.rules) {
            match all.iter_mut().find(|known| known.rule == count.rule) {
                Some(known) => {
                    (known.triggered, known.broken) =
                        (known.triggered + count.triggered, known.broken + count.broken);
                    known.example = known.example.take().or_else(|| count.example.clone());
                }
                None => all.push(count.clone()),
            }
        }
        all
    }

    pub fn is_complete(&self) -> bool {
        self.entries.iter().all(|entry| entry.triage.complete)
    }

    /// Writes the reports of the whole. Those of each campaign are written apart.
    pub fn write(&self, folder: &Path) -> Result<()> {
        write(&folder.join(HTML_FILE), &html::overview(self, folder))?;
        write(&folder.join(MARKDOWN_FILE), &markdown::overview(self))?;
        write(&folder.join(JUNIT_FILE), &junit::overview(self, folder))?;
        write(&folder.join(ACCEPTED_FILE), &AcceptedList::text_for(&self.triages()))
    }
}
