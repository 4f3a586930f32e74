//! Finds the functions that a shim attaches to, by name.

use std::collections::BTreeMap;

use avis_ffi::{Attachment, Image};
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// One thing that a shim needs to see or change, as its manifest gives it.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Wish {
    purpose: String,
    /// No flight is possible without it.
    #[serde(default)]
    required: bool,
    /// Each maps the shim's names to the firmware's functions.
    choices: Vec<BTreeMap<String, String>>,
}

/// What became of one of a shim's hooks.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Hook {
    pub purpose: String,
    pub attached: bool,
    /// The functions that it is attached to, or else those that are missing.
    pub functions: Vec<String>,
}

pub fn choose(image: &Image, wishes: &[Wish]) -> Result<(Vec<Attachment>, Vec<Hook>)> {
    // Callers of a clone would get past the hook, and a fault would do nothing in silence.
    let usable = |name: &str| image.function(name).filter(|_| !image.has_clone(name));
    let (mut attachments, mut hooks) = (Vec::new(), Vec::new());
    for wish in wishes {
        let chosen = wish.choices.iter().find(|choice| choice.values().all(|name| usable(name).is_some()));
        let mut functions: Vec<String> = match chosen {
            Some(choice) => choice.values().cloned().collect(),
            None => wish
                .choices
                .iter()
                .flat_map(BTreeMap::values)
                .filter(|name| usable(name).is_none())
                .cloned()
                .collect(),
        };
        functions.sort();
        functions.dedup();
        if chosen.is_none() && wish.required {
            let remedy = match image.is_stripped() {
                true => "it is stripped of its symbols, so pass the file as it was before `strip`",
                false => "build it without link-time optimisation",
            };
            let (purpose, names) = (&wish.purpose, functions.join("` or `"));
            return Err(Error::input(format!(
                "Avis sees {purpose} through `{names}`, which it lacks; {remedy}"
            )));
        }
        let attach = |(name, function): (&String, &String)| {
            usable(function).map(|function| Attachment { name: name.clone(), function: function.clone() })
        };
        attachments.extend(chosen.into_iter().flatten().filter_map(attach));
        hooks.push(Hook { purpose: wish.purpose.clone(), attached: chosen.is_some(), functions });
    }
    Ok((attachments, hooks))
}
