//! What the pilot does in a flight. A [`Workload`] is data, written once for all firmware; a
//! [`Plan`] is that workload as one firmware will fly it; a [`Pilot`] flies the plan over MAVLink.

mod check;
mod devices;
mod dialect;
mod fence;
mod files;
mod navigation;
mod parameters;
mod patterns;
mod pilot;
mod plan;
mod renamings;
mod settings;
mod step;

use serde::{Deserialize, Serialize};

pub use devices::{Devices, FlowMessage};
pub use dialect::{Dialect, Edition};
pub use fence::Fence;
pub use navigation::{Drag, Follows, Navigation};
pub use parameters::Parameters;
pub use pilot::{Estimate, Event, Links, Pilot, Stage, Status, Sticks};
pub use plan::{Outline, Plan};
pub use settings::{Settings, agrees};
use step::{Limits, Point, Step};
#[cfg(test)]
pub use {fence::Area, fence::Shape, step::Keep};

use crate::geo::Place;
use crate::rulebook::{RuleText, Rulebook};
use crate::{Error, Result};

const FORMAT: crate::versioned::Format = crate::versioned::Format { noun: "workload", migrations: &[] };

/// A sequence of pilot's actions, with the limits of a safe flight. The default is the `box`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Workload {
    version: u32,
    #[serde(default)]
    name: String,
    #[serde(default)]
    home: Option<Home>,
    #[serde(default)]
    parameters: Parameters,
    #[serde(default)]
    limits: Limits,
    #[serde(default)]
    safe_modes: Vec<String>,
    steps: Vec<Step>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    rules: Vec<RuleText>,
    /// What was added or changed when a user's file was read.
    #[serde(default)]
    notes: Vec<String>,
}

/// A [`Place`] under the names that the rest of the file uses.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Home {
    #[serde(rename = "latitude")]
    latitude_deg: f64,
    #[serde(rename = "longitude")]
    longitude_deg: f64,
    #[serde(default, rename = "altitude")]
    altitude_m: f64,
}

impl std::str::FromStr for Home {
    type Err = Error;

    /// `LAT,LON,ALT`
    fn from_str(text: &str) -> Result<Self> {
        let numbers: Option<Vec<f64>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
        let Some(&[latitude_deg, longitude_deg, altitude_m]) = numbers.as_deref() else {
            return Err(Error::input(
                "give the latitude and the longitude in degrees and the metres above sea level, with decimal \
                 points, as in 46.5,7.5,600",
            ));
        };
        Point { altitude_m: Some(altitude_m), ..Point::on_earth(latitude_deg, longitude_deg) }.check()?;
        Ok(Self { latitude_deg, longitude_deg, altitude_m })
    }
}

impl std::fmt::Display for Home {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{},{},{}", self.latitude_deg, self.longitude_deg, self.altitude_m)
    }
}

impl Workload {
    /// The name of the built-in or of the file.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn rules(&self) -> Rulebook {
        Rulebook::of(self.rules.clone())
    }

    /// Where the flight starts, unless it can start anywhere.
    pub(crate) fn home(&self) -> Option<Place> {
        self.home.map(|Home { latitude_deg, longitude_deg, altitude_m }| Place {
            latitude_deg,
            longitude_deg,
            altitude_m,
        })
    }
}
