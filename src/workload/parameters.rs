//! Firmware parameters by name.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::text::excerpt;
use crate::{Error, Result};

/// A full dump of either firmware has under 2,000.
pub const MAX_PARAMETERS: usize = 20_000;
/// The size of MAVLink's field.
const MAX_NAME_BYTES: usize = 16;

/// Values for a firmware's parameters, in the order of their upper-case names.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(into = "BTreeMap<String, f64>", try_from = "BTreeMap<String, f64>")]
pub struct Parameters {
    values: BTreeMap<String, f64>,
    /// What the reading of their files left out. It changes no flight, so it is neither stored nor compared.
    pub(super) notes: Vec<String>,
}

impl PartialEq for Parameters {
    fn eq(&self, other: &Self) -> bool {
        self.values == other.values
    }
}

impl From<Parameters> for BTreeMap<String, f64> {
    fn from(parameters: Parameters) -> Self {
        parameters.values
    }
}

impl Parameters {
    /// Sets one parameter, and returns the value that it had.
    pub fn set(&mut self, name: &str, value: f64) -> Result<Option<f64>> {
        if !is_name(name) {
            return Err(Error::input(format!(
                "`{}` is no parameter name; a name starts with a letter and has up to {MAX_NAME_BYTES} \
                 letters, digits and underscores",
                excerpt(name)
            )));
        }
        if !(value as f32).is_finite() {
            return Err(Error::input(format!("{name} is {value:e}; give it a number that a float can hold")));
        }
        if self.values.len() >= MAX_PARAMETERS {
            return Err(Error::input(format!("more than the limit of {MAX_PARAMETERS} parameters")));
        }
        Ok(self.values.insert(name.to_ascii_uppercase(), value))
    }

    /// The value of the parameter with this upper-case name.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.values.get(name).copied()
    }

    /// Takes every value of `later`, over its own.
    pub fn merge(&mut self, later: &Self) {
        self.values.extend(later.values.clone());
        self.notes.extend_from_slice(&later.notes);
    }

    /// Each name with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, f64)> {
        self.values.iter().map(|(name, value)| (name.as_str(), *value))
    }

    /// Removes the parameters whose names `unwanted` picks, and returns those names.
    pub(crate) fn remove_where(&mut self, unwanted: impl Fn(&str) -> bool) -> Vec<String> {
        self.values.extract_if(.., |name, _| unwanted(name)).map(|(name, _)| name).collect()
    }
}

fn is_name(text: &str) -> bool {
    text.len() <= MAX_NAME_BYTES
        && text.starts_with(|first: char| first.is_ascii_alphabetic())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

impl TryFrom<BTreeMap<String, f64>> for Parameters {
    type Error = Error;

    fn try_from(values: BTreeMap<String, f64>) -> Result<Self> {
        let mut parameters = Self::default();
        for (name, value) in values {
            if parameters.set(&name, value)?.is_some() {
                return Err(Error::input(format!("{name} is set twice, in different letter case; keep one")));
            }
        }
        Ok(parameters)
    }
}
