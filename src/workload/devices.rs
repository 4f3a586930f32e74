//! The sensors that a vehicle carries only where its parameters ask for them.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::Parameters;
use super::patterns::Patterns;

/// One way in which parameters ask for a sensor, and how the firmware is then told of Avis's.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Request {
    /// One of these is above 0.
    any_of: Patterns,
    /// Each of these has this value, or is not given.
    #[serde(default)]
    only_if: BTreeMap<String, f64>,
    /// None of these is given. A factory's default asks for nothing, which only a whole dump holds.
    #[serde(default)]
    unless_given: Patterns,
    /// The user's parameters that stay in force, although they would otherwise be set aside.
    #[serde(default)]
    pub keeps: Patterns,
    #[serde(default)]
    pub sets: Parameters,
}

impl Request {
    pub fn is_made_by(&self, parameters: &Parameters) -> bool {
        parameters.iter().any(|(name, value)| value > 0.0 && self.any_of.fit(name))
            && self
                .only_if
                .iter()
                .all(|(name, value)| parameters.get(name).is_none_or(|given| given == *value))
            && !parameters.iter().any(|(name, _)| self.unless_given.fit(name))
    }
}

/// The message in which a firmware takes optical flow.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FlowMessage {
    OpticalFlow,
    #[default]
    OpticalFlowRad,
}

/// Those that one flight has.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Devices {
    pub has_range_finder: bool,
    pub flow: Option<FlowMessage>,
}
