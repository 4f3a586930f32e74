//! The choice of the liveliness rule.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// Which liveliness rule judges a flight. The safety rules are the same under both.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MonitorKind {
    /// Follows the path and progress of a profiling run.
    #[default]
    Default,
    /// The paper's distance to the profiling runs at the same time.
    Paper,
}

impl MonitorKind {
    /// How many flights without faults it needs. The first has the flight's own seed.
    pub(crate) fn profiling_runs(self) -> usize {
        match self {
            Self::Default => 1,
            Self::Paper => 3,
        }
    }
}

impl fmt::Display for MonitorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["default", "paper"][*self as usize])
    }
}

impl FromStr for MonitorKind {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let known =
            [Self::Default, Self::Paper].into_iter().find(|kind| kind.to_string().eq_ignore_ascii_case(text));
        known.ok_or_else(|| Error::input(format!("unknown monitor `{text}`; use default or paper")))
    }
}
