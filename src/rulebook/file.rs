//! Rules as their authors write them, in a rules file, a workload or a manifest.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::set::RuleSet;
use super::syntax::Mistake;
use crate::text::{self, excerpt};
use crate::versioned::Format;
use crate::{Error, Result};

const FORMAT: Format = Format { noun: "rules file", migrations: &[] };
const MOST_RULES: usize = 200;
const LONGEST_NAME: usize = 64;
const LONGEST_DESCRIPTION: usize = 500;
const MOST_BYTES: usize = 1 << 20;
/// How much of an expression an error shows on each side of the mistake.
const CONTEXT: usize = 50;

/// The rules of one file, with the names that they share.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rulebook {
    version: u32,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) definitions: BTreeMap<String, Source>,
    /// When this has held, the firmware has stopped its motors as it was set to, and the fall is no bug.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) set_to_fall: Option<Source>,
    #[serde(default)]
    pub(super) rules: Vec<RuleText>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RuleText {
    pub(super) name: String,
    /// What it asks, in a sentence, and what that rests on.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(super) description: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(super) source: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) always: Option<Source>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) when: Option<Source>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) then: Option<Source>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) within: Option<Source>,
    #[serde(rename = "for", skip_serializing_if = "Option::is_none")]
    pub(super) lasts: Option<Source>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) until: Option<Source>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) unless: Option<Source>,
}

/// The text of an expression. Where it was read is for errors alone, and is not stored.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Source {
    pub text: String,
    #[serde(skip)]
    place: String,
}

impl PartialEq for Source {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl Source {
    /// Shows the line, and points at the mistake. `owner` is what the key belongs to.
    pub fn error(&self, owner: &str, key: &str, Mistake { at, what }: Mistake) -> Error {
        let (before, after) = self.text.split_at_checked(at).unwrap_or(("", &self.text));
        let visible = |c: char| if c.is_control() { ' ' } else { c };
        let skipped = before.chars().count().saturating_sub(CONTEXT);
        let cut = |is_cut| if is_cut { "..." } else { "" };
        let before: String = before.chars().skip(skipped).map(visible).collect();
        let start = format!("{key} = \"{}{before}", cut(skipped > 0));
        let rest: String = after.chars().take(CONTEXT).map(visible).collect();
        let (end, indent) = (cut(after.chars().nth(CONTEXT).is_some()), " ".repeat(start.chars().count()));
        Error::input(format!("{}{owner}: {what}\n    {start}{rest}{end}\"\n    {indent}^", self.place))
    }
}

/// Whether a rule can have this name, which a baseline holds in lower case.
pub fn is_name(text: &str) -> bool {
    let is_plain = |c: char| c.is_alphanumeric() || "-_.".contains(c);
    (1..=LONGEST_NAME).contains(&text.chars().count()) && text.to_lowercase().chars().all(is_plain)
}

impl RuleText {
    pub(super) fn owner(&self) -> String {
        format!("rule `{}`", excerpt(&self.name))
    }

    fn sources(&mut self) -> impl Iterator<Item = (&'static str, &mut Source)> {
        let Self { always, when, then, within, lasts, until, unless, .. } = self;
        let keys = ["always", "when", "then", "within", "for", "until", "unless"];
        let sources = [always, when, then, within, lasts, until, unless];
        keys.into_iter().zip(sources).filter_map(|(key, source)| Some((key, source.as_mut()?)))
    }

    fn check_shape(&self) -> Result<()> {
        let timed = [&self.when, &self.then, &self.within, &self.lasts, &self.until];
        let problem = if self.name.is_empty() {
            "it has no `name`".into()
        } else if !is_name(&self.name) {
            format!(
                "a name is part of a group's key, so it has at most {LONGEST_NAME} letters, digits, `-`, `_` and `.`"
            )
        } else if self.description.chars().count() > LONGEST_DESCRIPTION {
            format!("its `description` is longer than {LONGEST_DESCRIPTION} characters")
        } else if self.always.is_some() && timed.iter().any(|source| source.is_some()) {
            "`always` goes with `unless` alone; for anything else, write `when` and `then`".into()
        } else if self.always.is_none() && (self.when.is_none() || self.then.is_none()) {
            "it needs `always`, or both `when` and `then`".into()
        } else {
            return Ok(());
        };
        let mut sources = [&self.always].into_iter().chain(timed).chain([&self.unless]).flatten();
        let place = sources.next().map_or("", |source| &source.place);
        Err(Error::input(format!("{place}{}: {problem}", self.owner())))
    }

    /// Notes the line of each expression of the rules that stand under `key` in this TOML.
    pub fn locate(rules: &mut [Self], key: &str, toml: &str, file: &str) {
        #[derive(Deserialize)]
        struct Lists {
            #[serde(default)]
            rules: Vec<Keys>,
            #[serde(default)]
            promises: Vec<Keys>,
        }
        let Ok(Lists { rules: own, promises }) = toml::from_str(toml) else { return };
        for (rule, keys) in rules.iter_mut().zip(if key == "rules" { own } else { promises }) {
            rule.sources().for_each(|(key, source)| source.place = place(&keys, key, toml, file));
        }
    }
}

type Keys = BTreeMap<String, Spanned<IgnoredAny>>;

fn place(keys: &Keys, key: &str, toml: &str, file: &str) -> String {
    keys.get(key)
        .map_or_else(String::new, |value| format!("{file}line {}: ", line_at(toml, value.span().start)))
}

fn line_at(text: &str, byte: usize) -> usize {
    text.bytes().take(byte).filter(|&byte| byte == b'\n').count() + 1
}

impl Default for Rulebook {
    fn default() -> Self {
        Self::of(Vec::new())
    }
}

impl Rulebook {
    pub fn of(rules: Vec<RuleText>) -> Self {
        Self { version: FORMAT.version(), definitions: BTreeMap::new(), set_to_fall: None, rules }
    }

    pub fn read(path: &Path) -> Result<Self> {
        let file = format!("{}: ", path.display());
        let book =
            Self::parse_unchecked(&text::read(path)?, &file).map_err(|error| error.within(path.display()))?;
        book.check().map(|()| book)
    }

    /// `file` goes before the line in an error.
    pub fn parse(text: &str, file: &str) -> Result<Self> {
        let book = Self::parse_unchecked(text, file)?;
        book.check().map(|()| book)
    }

    fn parse_unchecked(text: &str, file: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Head {
            version: Option<i64>,
            #[serde(default)]
            definitions: Keys,
        }
        if text.len() > MOST_BYTES {
            return Err(Error::input("is larger than the limit of 1 MB for a rules file"));
        }
        let wrong = |text: &str, error: toml::de::Error| {
            let number = line_at(text, error.span().map_or(0, |span| span.start));
            let line = excerpt(text.lines().nth(number - 1).unwrap_or_default());
            Error::input(format!("line {number} (`{line}`): {}", error.message().trim()))
        };
        let Head { version, definitions } = toml::from_str(text).map_err(|error| wrong(text, error))?;
        let version = version.ok_or_else(|| {
            Error::input(format!("is no rules file; one starts with `version = {}`", FORMAT.version()))
        })?;
        let text = &FORMAT.upgrade(version, text.to_owned())?;
        let mut book: Self = toml::from_str(text).map_err(|error| wrong(text, error))?;
        if book.rules.is_empty() {
            return Err(Error::input("has no rule; start each with the line `[[rules]]`"));
        }
        book.locate("rules", text, file);
        book.definitions
            .iter_mut()
            .for_each(|(name, source)| source.place = place(&definitions, name, text, file));
        Ok(book)
    }

    /// Finds every mistake that does not depend on the firmware.
    pub fn check(&self) -> Result<()> {
        RuleSet::check(self)
    }

    pub(super) fn check_shape(&self) -> Result<()> {
        FORMAT.is_current(self.version.into())?;
        if self.rules.len().max(self.definitions.len()) > MOST_RULES {
            return Err(Error::input(format!(
                "a file has at most {MOST_RULES} rules, and as many definitions"
            )));
        }
        self.rules.iter().try_for_each(RuleText::check_shape)
    }

    /// As [`RuleText::locate`].
    pub fn locate(&mut self, key: &str, toml: &str, file: &str) {
        RuleText::locate(&mut self.rules, key, toml, file);
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.rules.iter().map(|rule| rule.name.as_str())
    }

    /// The parameters that its rules read. A firmware may leave them out of its list, and must be asked.
    pub fn parameters(&self) -> BTreeSet<String> {
        RuleSet::parameters(self)
    }
}
