//! The parameters that Avis gives a firmware, and how the user's are laid over them.

use super::family::Setting;
use crate::workload::Parameters;
use crate::{Error, Result};

/// Avis's own parameters for one launch.
#[derive(Debug, Default)]
pub struct Defaults {
    values: Parameters,
    /// Those without which a flight would be wrong, so that a release must have them under some name.
    required: Parameters,
}

impl Defaults {
    /// Adds lines of `NAME VALUE`, with `optional` after those that only some releases have.
    pub fn read(&mut self, text: &str) -> Result<()> {
        for line in text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
            let wrong = || Error::internal(format!("the default `{line}` is malformed"));
            match line.split(' ').collect::<Vec<_>>()[..] {
                [name, value] => self.set(name, value.parse().map_err(|_| wrong())?)?,
                [name, value, "optional"] => self.set_optional(name, value.parse().map_err(|_| wrong())?)?,
                _ => return Err(wrong()),
            }
        }
        Ok(())
    }

    pub fn set(&mut self, name: &str, value: f64) -> Result<()> {
        self.required.set(name, value)?;
        self.set_optional(name, value)
    }

    pub fn set_optional(&mut self, name: &str, value: f64) -> Result<()> {
        self.values.set(name, value).map(drop)
    }

    /// All that the firmware boots with, under every name that a release may know it by, and those
    /// of our own that it must have.
    pub fn under_users(mut self, setting: &Setting) -> (Parameters, Parameters) {
        let dialect = setting.dialect;
        if setting.keeps_factory_safety {
            self.values.remove_where(|name| dialect.safety_parameters.fit(name));
        }
        let mut all = dialect.renamed.spell_out(&self.values);
        all.merge(&dialect.renamed.spell_out(&setting.parameters));
        (all, self.required)
    }
}
