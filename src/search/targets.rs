//! The targets that a user wants searched.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::fault::{Catalogue, Target};
use crate::{Error, Result};

/// A choice of targets, written as `--targets` takes it: names with commas between, `sensors` or
/// `all`. The default is `sensors`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Targets {
    all: bool,
    /// The sensors of libhinj.
    sensors: bool,
    /// Sorted.
    named: Vec<Target>,
}

impl Default for Targets {
    fn default() -> Self {
        Self { all: false, sensors: true, named: Vec::new() }
    }
}

impl Targets {
    pub(crate) fn are_all(&self) -> bool {
        self.all
    }

    pub(crate) fn holds(&self, target: Target) -> bool {
        self.asks_for(target) || self.sensors && target.sensor().is_some()
    }

    /// Whether it was chosen by name or by `all`, and not only as one of the sensors.
    pub(super) fn asks_for(&self, target: Target) -> bool {
        self.all || self.named.contains(&target)
    }

    pub(super) fn named(&self) -> &[Target] {
        &self.named
    }

    pub(crate) fn among(&self, catalogue: &Catalogue) -> Catalogue {
        catalogue.only(|target| self.holds(target))
    }
}

impl FromStr for Targets {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut targets = Self { sensors: false, ..Self::default() };
        for word in text.to_ascii_lowercase().split(',').map(str::trim) {
            match word {
                "all" => targets.all = true,
                "sensors" => targets.sensors = true,
                name => {
                    let target =
                        name.parse().map_err(|error| Error::input(format!("{error}, or sensors or all")));
                    targets.named.push(target?);
                }
            }
        }
        targets.named.sort();
        targets.named.dedup();
        Ok(targets)
    }
}

impl fmt::Display for Targets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sets = [self.all.then_some("all"), self.sensors.then_some("sensors")].into_iter().flatten();
        f.write_str(&Vec::from_iter(sets.chain(self.named.iter().map(|target| target.name()))).join(","))
    }
}

impl From<Targets> for String {
    fn from(targets: Targets) -> Self {
        targets.to_string()
    }
}

impl TryFrom<String> for Targets {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}
