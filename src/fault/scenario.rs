//! A scenario: the faults of one flight, each at a known millisecond.

use serde::{Deserialize, Serialize};

use super::{Instance, Kind, Sensor};
use crate::time::Millis;

/// One device that starts to fail at one moment. Every reading from then on is affected.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Fault {
    #[serde(rename = "time_ms")]
    pub time: Millis,
    pub sensor: Sensor,
    pub instance: Instance,
    pub kind: Kind,
}

/// A set of faults, in order of time. The default has none.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "Vec<Fault>")]
pub struct Scenario(Vec<Fault>);

impl Scenario {
    pub fn faults(&self) -> &[Fault] {
        &self.0
    }

    /// This scenario with more faults.
    pub fn with(&self, more: impl IntoIterator<Item = Fault>) -> Self {
        self.0.iter().copied().chain(more).collect()
    }

    /// The faults that start before a moment. Flights that share them are the same until then.
    pub fn before(&self, time: Millis) -> Self {
        Self(self.0.iter().copied().take_while(|fault| fault.time < time).collect())
    }
}

impl From<Vec<Fault>> for Scenario {
    fn from(mut faults: Vec<Fault>) -> Self {
        faults.sort();
        faults.dedup();
        Self(faults)
    }
}

impl FromIterator<Fault> for Scenario {
    fn from_iter<I: IntoIterator<Item = Fault>>(faults: I) -> Self {
        Vec::from_iter(faults).into()
    }
}
