//! The safety settings in which Avis's own parameters depart from the firmware's defaults.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::setup::Setup;
use crate::Result;
use crate::firmware::Setting;
use crate::workload::agrees;

/// One safety setting that is not as on a board fresh from the factory, and that the user did not choose.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Departure {
    name: String,
    value: f64,
    default: f64,
}

impl fmt::Display for Departure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is {} where the firmware has {}", self.name, self.value as f32, self.default as f32)
    }
}

impl Setup {
    /// Boots the firmware without Avis's safety settings, and compares.
    pub(crate) fn departures(&self) -> Result<Vec<Departure>> {
        let setting = Setting { keeps_factory_safety: true, ..self.setting() };
        let (factory, ours) = (self.firmware.launch(&setting)?, self.launch(false)?.parameters);
        let (left_out, safety) = (factory.parameters.clone(), &setting.dialect.safety_parameters);
        let changed = Vec::from_iter(
            ours.iter().filter(|&(name, value)| safety.fit(name) && left_out.get(name) != Some(value)),
        );
        if changed.is_empty() {
            return Ok(Vec::new());
        }
        let defaults = self.survey(factory, &ours)?;
        let departure = |(name, value): (&str, f64)| {
            let default = *defaults.get(name).filter(|default| !agrees(**default, value))?;
            Some(Departure { name: name.into(), value, default })
        };
        Ok(changed.into_iter().filter_map(departure).collect())
    }
}
