//! The catalogue of an experiment: the targets that its firmware and vehicle offer.

use serde::{Deserialize, Serialize};

use super::{AnyManner, Instance, Instances, Kind, Sensor, SensorSet, Target};
use crate::{Error, Result};

/// In the order of the targets.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Catalogue(Vec<Entry>);

/// A target as one experiment has it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    target: Target,
    count: u8,
    /// The target's manners for which this firmware lacks the means.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lacks: Vec<AnyManner>,
    /// What a manner that takes a word accepts, such as the firmware's modes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub words: Vec<String>,
    /// Those of the words that a search tries when the user names none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub common_words: Vec<String>,
}

impl Entry {
    pub fn new(target: Target, count: u8) -> Self {
        assert!(count <= 1 || target.instances() != Instances::Single, "there is only one {target}");
        Self { target, count, lacks: Vec::new(), words: Vec::new(), common_words: Vec::new() }
    }
}

impl From<SensorSet> for Catalogue {
    fn from(sensors: SensorSet) -> Self {
        let entry = |sensor: Sensor| Entry::new(sensor.into(), sensors.count(sensor));
        Sensor::ALL.map(entry).into_iter().fold(Self::default(), Self::with)
    }
}

impl Catalogue {
    /// Offers a target, in place of what it had of it. One without instances is left out.
    pub fn with(mut self, entry: Entry) -> Self {
        self.0.retain(|other| other.target != entry.target);
        if entry.count > 0 {
            self.0.insert(self.0.partition_point(|other| other.target < entry.target), entry);
        }
        self
    }

    /// The same with only some of its targets.
    pub fn only(&self, keep: impl Fn(Target) -> bool) -> Self {
        Self(self.0.iter().filter(|entry| keep(entry.target)).cloned().collect())
    }

    /// What both offer.
    pub fn shared_with(&self, other: &Self) -> Self {
        let shared = |own: &Entry| {
            let (mut entry, theirs) = (own.clone(), other.entry(own.target)?);
            entry.count = own.count.min(theirs.count);
            entry.lacks.extend(theirs.lacks.iter().filter(|manner| !own.lacks.contains(manner)));
            entry.words.retain(|word| theirs.words.contains(word));
            entry.common_words.retain(|word| theirs.words.contains(word));
            Some(entry)
        };
        Self(self.0.iter().filter_map(shared).collect())
    }

    pub fn targets(&self) -> impl Iterator<Item = Target> {
        self.0.iter().map(|entry| entry.target)
    }

    /// How many instances a target has. One that is not offered has none.
    pub fn count(&self, target: Target) -> u8 {
        self.entry(target).map_or(0, |entry| entry.count)
    }

    /// Every instance, by target and then by number.
    pub fn devices(&self) -> impl Iterator<Item = (Target, Instance)> {
        self.0.iter().flat_map(|entry| (0..entry.count).map(|index| (entry.target, Instance(index))))
    }

    pub fn sensors(&self) -> SensorSet {
        SensorSet::new(Sensor::ALL.map(|sensor| self.count(sensor.into())))
    }

    /// Whether this firmware lacks the means for a manner of a target that it has.
    pub fn lacks(&self, target: Target, manner: AnyManner) -> bool {
        self.entry(target).is_some_and(|entry| entry.lacks.contains(&manner))
    }

    /// Refuses an event that would do nothing here. No instance stands for all of them.
    pub fn check(&self, target: Target, instance: Option<Instance>, kind: Kind) -> Result<()> {
        let (noun, name) = (target.noun(), kind.any_manner().name());
        let Some(entry) = self.entry(target) else {
            return Err(Error::input(format!(
                "Avis can fail no {noun} of this firmware; `avis inspect` tells why"
            )));
        };
        if let Some(Instance(index)) = instance.filter(|instance| instance.0 >= entry.count) {
            let choices = Vec::from_iter((0..entry.count).map(|index| index.to_string())).join(", ");
            return Err(Error::input(format!("this firmware has no {noun} {index}; use {choices} or all")));
        }
        kind.check(target)?;
        if entry.lacks.contains(&kind.any_manner()) {
            return Err(Error::input(format!(
                "this firmware lacks the means for `{name}` on its {noun}; `avis inspect` tells why"
            )));
        }
        let is_known = |word: &str| entry.words.iter().any(|known| known.eq_ignore_ascii_case(word));
        if kind.lacks_word() || kind.word().is_some_and(|word| !is_known(word)) {
            let choices = entry.words.join(", ").to_ascii_lowercase();
            return Err(Error::input(format!("write `{name}:` and one of {choices}")));
        }
        Ok(())
    }

    /// Those of the kinds that a target can have here. One that lacks its word stands for each common word.
    pub fn suited(&self, target: Target, kinds: &[Kind]) -> Vec<Kind> {
        let words = self.entry(target).map_or(&[][..], |entry| &entry.common_words);
        let spelled = kinds.iter().flat_map(|kind| match kind.lacks_word() {
            true => words.iter().filter_map(|word| kind.with_word(word)).collect(),
            false => vec![*kind],
        });
        let mut suited = Vec::new();
        for kind in spelled {
            if !suited.contains(&kind) && self.check(target, None, kind).is_ok() {
                suited.push(kind);
            }
        }
        suited
    }

    /// The kinds of a target that users meet most, as far as it can have them here.
    pub fn common_kinds(&self, target: Target) -> Vec<Kind> {
        let common = target.0.manners.iter().filter(|own| own.is_common);
        self.suited(target, &Vec::from_iter(common.map(|own| Kind::usual(AnyManner(own.manner)))))
    }

    fn entry(&self, target: Target) -> Option<&Entry> {
        self.0.iter().find(|entry| entry.target == target)
    }
}
