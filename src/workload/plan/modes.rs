//! A firmware's modes, by the words that people use for them and by their places on the switch.

use serde::Deserialize;
use serde::de::IntoDeserializer;

use super::Plan;
use crate::Result;
use crate::mode::{Mode, Role};
use crate::text::excerpt;
use crate::workload::check::require;

impl Plan {
    /// The modes with this role, or else the one with this name.
    pub(super) fn modes_called(&self, name: &str) -> Result<Vec<u32>> {
        let name = name.to_ascii_lowercase();
        let role = Role::deserialize(name.as_str().into_deserializer());
        let role = role.map_err(|_: serde::de::value::Error| ()).ok();
        let numbers = |fits: &dyn Fn(&Mode) -> bool| -> Vec<u32> {
            self.modes.iter().filter(|mode| fits(mode)).map(|mode| mode.number).collect()
        };
        let by_role = numbers(&|mode| Some(mode.role) == role);
        let found =
            if by_role.is_empty() { numbers(&|mode| mode.name.eq_ignore_ascii_case(&name)) } else { by_role };
        require(!found.is_empty(), || {
            let names: Vec<&str> = self.modes.iter().map(|mode| mode.name.as_str()).collect();
            format!(
                "this firmware has no mode `{}`; use a role, such as position, mission, return or land, or one of {}",
                excerpt(&name),
                names.join(", ")
            )
        })?;
        Ok(found)
    }

    /// The mode that an operator means by a word: its own name first, then an alias or a role.
    pub fn mode_called(&self, word: &str) -> Option<u32> {
        let word = self.dialect.mode_aliases.get(word).map_or(word, String::as_str);
        let named = self.modes.iter().find(|mode| mode.name.eq_ignore_ascii_case(word));
        named.map(|mode| mode.number).or_else(|| self.modes_called(word).ok()?.first().copied())
    }

    /// Every word that means a mode.
    pub fn mode_words(&self) -> Vec<String> {
        let roles =
            self.modes.iter().filter(|mode| mode.role != Role::Other).map(|mode| format!("{:?}", mode.role));
        let names =
            self.modes.iter().map(|mode| mode.name.clone()).chain(self.dialect.mode_aliases.keys().cloned());
        let words: std::collections::BTreeSet<String> =
            names.chain(roles).map(|word| word.to_lowercase()).collect();
        words.into_iter().filter(|word| self.mode_called(word).is_some()).collect()
    }

    /// Where the transmitter's switch has this mode.
    pub fn switch_position(&self, number: u32) -> Option<u8> {
        let switch = &self.dialect.mode_switch;
        let value = match switch.values.is_empty() {
            true => f64::from(number),
            false => *switch.values.get(&self.mode(number)?.name)?,
        };
        self.settings.get(&switch.channel).filter(|channel| *channel > 0.0)?;
        switch
            .positions
            .iter()
            .position(|name| self.settings.get(name) == Some(value))
            .map(|index| index as u8)
    }
}
