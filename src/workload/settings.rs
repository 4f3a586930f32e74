//! The parameters in force: what a firmware holds once it has booted, its own defaults included.

use std::collections::BTreeMap;

use super::Parameters;
use super::renamings::Renamings;

/// A firmware's parameters, as it told them. The default knows none.
#[derive(Debug, Clone, Default)]
pub struct Settings {
    held: BTreeMap<String, f64>,
    /// What it was given at boot and did not take. The pilot sets these before the flight.
    unsettled: BTreeMap<String, f64>,
    renamed: Renamings,
}

impl Settings {
    /// `booted` is all that the firmware was given, under every name.
    pub fn new(held: BTreeMap<String, f64>, booted: &Parameters, renamed: Renamings) -> Self {
        let differs = |&(name, value): &(&str, f64)| held.get(name).is_some_and(|held| !agrees(*held, value));
        let unsettled = booted.iter().filter(differs).map(|(name, value)| (name.to_owned(), value)).collect();
        Self { held, unsettled, renamed }
    }

    pub fn is_empty(&self) -> bool {
        self.held.is_empty()
    }

    /// The value in force, in the unit of this name, even where the release has renamed it.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.renamed.find(name, |name| self.unsettled.get(name).or(self.held.get(name)).copied())
    }

    /// Under the names that this release has for them.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.held.keys().map(String::as_str)
    }

    /// A value under the name and in the unit that this release has for it.
    pub(super) fn spell(&self, name: &str, value: f64) -> (String, f64) {
        let spellings = self.renamed.spellings(name, value);
        let (name, value) =
            *spellings.iter().find(|(name, _)| self.held.contains_key(*name)).unwrap_or(&(name, value));
        (name.to_owned(), value)
    }

    /// Those of the parameters that it has under no name.
    pub fn lacking<'a>(&self, parameters: &'a Parameters) -> Vec<&'a str> {
        parameters.iter().map(|(name, _)| name).filter(|name| self.get(name).is_none()).collect()
    }

    /// Those of the parameters that it has under another name only.
    pub(super) fn renamed<'a>(&self, parameters: &'a Parameters) -> Vec<&'a str> {
        let names = parameters.iter().map(|(name, _)| name);
        names.filter(|name| !self.held.contains_key(*name) && self.get(name).is_some()).collect()
    }

    /// What the pilot reads back before the flight, and sets where it differs: all that is unsettled, and
    /// the user's own, so that a telemetry log shows them.
    pub(super) fn to_verify(&self, users: &Parameters) -> Vec<(String, f64)> {
        let names =
            users.iter().map(|(name, value)| self.spell(name, value).0).chain(self.unsettled.keys().cloned());
        names.filter_map(|name| self.get(&name).map(|value| (name, value))).collect()
    }
}

/// Equal but for the rounding of a float.
pub fn agrees(held: f64, wanted: f64) -> bool {
    (held - wanted).abs() <= wanted.abs() * f64::from(f32::EPSILON) + f64::from(f32::MIN_POSITIVE)
}
