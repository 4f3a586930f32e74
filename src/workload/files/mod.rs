//! Loads workloads.

use super::Workload;
use crate::{Error, Result};

const BUILT_IN: [(&str, &str); 4] = [
    ("box", include_str!("../builtin/box.toml")),
    ("manual-box", include_str!("../builtin/manual-box.toml")),
    ("fence-box", include_str!("../builtin/fence-box.toml")),
    ("takeoff-land", include_str!("../builtin/takeoff-land.toml")),
];

impl Default for Workload {
    fn default() -> Self {
        Self::load(BUILT_IN[0].0).expect("the tests load every built-in workload")
    }
}

impl Workload {
    pub fn load(name_or_path: &str) -> Result<Self> {
        let text = match BUILT_IN.iter().find(|(name, _)| *name == name_or_path) {
            Some((_, text)) => text.to_string(),
            None => crate::text::read(name_or_path.as_ref())?,
        };
        let mut workload: Self = toml::from_str(&text).map_err(|error| Error::input(error.to_string()))?;
        workload.name = name_or_path.into();
        workload.check()?;
        Ok(workload)
    }
}
