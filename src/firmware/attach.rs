//! Finds the functions that a shim attaches to, by name and signature.

use std::collections::BTreeMap;

use avis_ffi::{Attachment, Function, Image};
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// One thing that a shim needs to see or change, as its manifest gives it.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HookSpec {
    purpose: String,
    /// No flight is possible without it.
    #[serde(default)]
    required: bool,
    /// Only some releases have or need it, so its absence is not worth a word.
    #[serde(default)]
    optional: bool,
    /// Each maps the shim's names to the firmware's functions.
    choices: Vec<BTreeMap<String, Signatures>>,
}

/// The forms of one function that a hook can take: `Copter::set_mode(Mode::Number, ModeReason)`.
/// A function of C has a name only.
#[derive(Debug, Deserialize)]
#[serde(untagged)]
enum Signatures {
    One(String),
    Several(Vec<String>),
    /// The shim calls it, and need not see the firmware's calls.
    Called {
        called: String,
    },
}

/// What became of one of a shim's hooks.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Hook {
    pub purpose: String,
    pub attached: bool,
    /// The functions that it is attached to, or else those that are missing.
    pub functions: Vec<String>,
    /// Where it is not attached, the functions that have the right name and other arguments.
    pub unknown_signatures: Vec<String>,
}

impl Signatures {
    fn all(&self) -> &[String] {
        match self {
            Self::One(signature) | Self::Called { called: signature } => std::slice::from_ref(signature),
            Self::Several(signatures) => signatures,
        }
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.all().iter().filter_map(|signature| signature.split('(').next())
    }

    /// Callers of a clone would get past the hook, and a fault would do nothing in silence.
    fn candidates<'a>(&'a self, image: &'a Image) -> impl Iterator<Item = &'a Function> {
        let is_hooked = !matches!(self, Self::Called { .. });
        let names: Vec<&str> = self.names().filter(|name| !(is_hooked && image.has_clone(name))).collect();
        image
            .functions()
            .filter(move |function| !function.is_clone && names.contains(&function.name.as_str()))
    }

    fn find<'a>(&'a self, image: &'a Image) -> Option<&'a Function> {
        self.candidates(image).find(|function| self.all().contains(&function.signature()))
    }
}

impl Hook {
    /// Why it is not attached, if that is for a signature.
    pub fn complaint(&self) -> Option<String> {
        (!self.unknown_signatures.is_empty()).then(|| {
            format!(
                "Avis does not know the arguments of `{}` in this build, and so cannot hook its {}",
                self.unknown_signatures.join("` or `"),
                self.purpose
            )
        })
    }
}

/// Each hook takes the first of its choices that the firmware has.
pub fn choose(image: &Image, specs: &[HookSpec]) -> Result<(Vec<Attachment>, Vec<Hook>)> {
    let (mut attachments, mut hooks) = (Vec::new(), Vec::new());
    for spec in specs {
        let hook = match first_choice(image, spec) {
            Some(chosen) => {
                let functions = sorted(chosen.iter().map(|attachment| attachment.function.name.clone()));
                attachments.extend(chosen);
                Hook {
                    purpose: spec.purpose.clone(),
                    attached: true,
                    functions,
                    unknown_signatures: Vec::new(),
                }
            }
            None => missing(image, spec),
        };
        if !hook.attached && spec.required {
            return Err(Error::input(refusal(image, &hook)));
        }
        if hook.attached || !spec.optional {
            hooks.push(hook);
        }
    }
    Ok((attachments, hooks))
}

fn first_choice(image: &Image, spec: &HookSpec) -> Option<Vec<Attachment>> {
    for (index, choice) in spec.choices.iter().enumerate() {
        let attach = |(name, signatures): (&String, &Signatures)| {
            Some(Attachment { name: name.clone(), function: signatures.find(image)?.clone() })
        };
        if let Some(chosen) = choice.iter().map(attach).collect() {
            return Some(chosen);
        }
        // Later choices are for releases that lack a function. In a release that has changed it they
        // may well be found, and yet lie off the path of the readings.
        let is_known = |function: &Function| {
            let later = spec.choices[index..].iter().flat_map(BTreeMap::values);
            later.filter_map(|signatures| signatures.find(image)).any(|known| known.name == function.name)
        };
        if choice
            .values()
            .flat_map(|signatures| signatures.candidates(image))
            .any(|function| !is_known(function))
        {
            return None;
        }
    }
    None
}

fn missing(image: &Image, spec: &HookSpec) -> Hook {
    let wanted = || spec.choices.iter().flat_map(BTreeMap::values);
    let found: Vec<&str> =
        wanted().filter_map(|signatures| Some(signatures.find(image)?.name.as_str())).collect();
    let others = wanted().flat_map(|signatures| signatures.candidates(image));
    Hook {
        purpose: spec.purpose.clone(),
        attached: false,
        functions: sorted(
            wanted().flat_map(Signatures::names).filter(|name| !found.contains(name)).map(Into::into),
        ),
        unknown_signatures: sorted(
            others.filter(|function| !found.contains(&function.name.as_str())).map(Function::signature),
        ),
    }
}

fn refusal(image: &Image, hook: &Hook) -> String {
    if let Some(complaint) = hook.complaint() {
        return format!("{complaint}; this release needs a later Avis");
    }
    let remedy = match image.is_stripped() {
        true => "it is stripped of its symbols, so pass the file as it was before `strip`",
        false => "build it without link-time optimisation",
    };
    format!(
        "Avis sees {} through `{}`, which it lacks; {remedy}",
        hook.purpose,
        hook.functions.join("` or `")
    )
}

fn sorted(names: impl Iterator<Item = String>) -> Vec<String> {
    names.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}
