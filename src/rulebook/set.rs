//! All the written rules of an experiment, compiled: the user's own, and the firmware's promises.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::compile::{Compiler, Knowledge, is_built_in, suggestion};
use super::expression::{Input, Node};
use super::file::{RuleText, Rulebook, Source};
use super::signals::{Signal, Type};
use super::syntax::{self, Form, Mistake};
use crate::text::excerpt;
use crate::time::Millis;
use crate::{Error, Result};

/// What all rules together may look up in each moment.
const MOST_INPUTS: usize = 2000;

/// A rule as reports list it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Listed {
    pub name: String,
    pub description: String,
    pub is_promise: bool,
    /// Breaking it makes a flight unsafe.
    pub decides: bool,
}

#[derive(Debug, Clone)]
pub(super) struct Rule {
    pub listed: Listed,
    pub text: RuleText,
    /// None for `always`, whose condition is `then`.
    pub when: Option<Node>,
    pub then: Node,
    /// In seconds.
    pub within: Option<Node>,
    pub lasts: Option<Node>,
    pub until: Option<Node>,
    pub unless: Option<Node>,
}

#[derive(Debug, Default)]
pub struct RuleSet {
    pub(super) inputs: Vec<Input>,
    pub(super) rules: Vec<Rule>,
    pub(super) set_to_fall: Vec<Node>,
    pub(super) mode_names: BTreeMap<u32, String>,
    /// Of promises that cannot be watched on this build.
    pub notes: Vec<String>,
}

impl RuleSet {
    /// A user's rule takes the place of a promise with its name.
    pub fn new<'a>(
        own: impl IntoIterator<Item = &'a Rulebook>,
        promises: &'a Rulebook,
        promises_decide: bool,
        turned_off: &[String],
        knowledge: &'a dyn Knowledge,
    ) -> Result<Self> {
        let is_among =
            |name: &str, names: &[String]| names.iter().any(|it| it.to_lowercase() == name.to_lowercase());
        let known = Vec::from_iter(promises.names().map(String::from));
        if let Some(name) = turned_off.iter().find(|name| !is_among(name, &known)) {
            let list = if known.is_empty() { "none".into() } else { known.join(", ") };
            let hint = suggestion(name, promises.names());
            return Err(Error::input(format!(
                "this firmware has no promise `{}` (it has {list}){hint}",
                excerpt(name)
            )));
        }
        let (mut set, mut compiler) =
            (Self::default(), Compiler::new(Some(knowledge), &promises.definitions));
        for book in own {
            set.add(&mut compiler, book)?;
        }
        let replaced = Vec::from_iter(set.listed().map(|rule| rule.name.clone()));
        compiler.definitions = &promises.definitions;
        for text in &promises.rules {
            if is_among(&text.name, turned_off) || is_among(&text.name, &replaced) {
                continue;
            }
            match rule(&mut compiler, text) {
                Ok(mut rule) => {
                    (rule.listed.is_promise, rule.listed.decides) = (true, promises_decide);
                    set.rules.push(rule);
                }
                Err(error) => {
                    let why = error.to_string().lines().next().unwrap_or_default().to_owned();
                    set.notes.push(format!("A promise is not watched on this build: {why}."));
                }
            }
        }
        set.set_to_fall.extend(set_to_fall(&mut compiler, promises).ok().flatten());
        let names = knowledge.modes().into_iter().filter(|mode| mode.is_name);
        Ok(Self {
            inputs: compiler.inputs,
            mode_names: names.map(|mode| (mode.number, mode.word)).collect(),
            ..set
        })
    }

    pub(super) fn check(book: &Rulebook) -> Result<()> {
        Self::default().add(&mut Compiler::new(None, &book.definitions), book)
    }

    pub(super) fn parameters(book: &Rulebook) -> BTreeSet<String> {
        let mut compiler = Compiler::new(None, &book.definitions);
        // A mistake is told of when the rules are compiled for the firmware.
        _ = Self::default().add(&mut compiler, book);
        compiler.parameters
    }

    fn add<'a>(&mut self, compiler: &mut Compiler<'a>, book: &'a Rulebook) -> Result<()> {
        book.check_shape()?;
        book.definitions.iter().try_for_each(|(name, source)| check_definition(book, name, source))?;
        compiler.definitions = &book.definitions;
        for text in &book.rules {
            if self.listed().any(|other| other.name.to_lowercase() == text.name.to_lowercase()) {
                return Err(Error::input(format!(
                    "two rules are named `{}`; give each its own name",
                    text.name
                )));
            }
            self.rules.push(rule(compiler, text)?);
            if compiler.inputs.len() > MOST_INPUTS {
                return Err(Error::input(format!(
                    "the rules watch more than {MOST_INPUTS} different things"
                )));
            }
        }
        self.set_to_fall.extend(set_to_fall(compiler, book)?);
        Ok(())
    }

    pub fn reads(&self, signal: Signal) -> bool {
        self.inputs.contains(&Input::Signal(signal))
    }

    pub fn listed(&self) -> impl Iterator<Item = &Listed> {
        self.rules.iter().map(|rule| &rule.listed)
    }
}

/// By itself, so that a mistake is shown on its own line, and even if no rule uses it.
fn check_definition(book: &Rulebook, name: &str, source: &Source) -> Result<()> {
    let is_name = matches!(syntax::parse(name), Ok(parsed) if parsed.form == Form::Name(name.to_lowercase()));
    let checked = match is_name && !is_built_in(&name.to_lowercase()) {
        true => Compiler::new(None, &book.definitions).expression(&source.text, None, true).map(drop),
        false => {
            Err(Mistake { at: 0, what: "its name must be a new one, of letters, digits and `_`".into() })
        }
    };
    checked.map_err(|mistake| source.error("[definitions]", &excerpt(name), mistake))
}

fn set_to_fall(compiler: &mut Compiler, book: &Rulebook) -> Result<Option<Node>> {
    let compile = |source: &Source| {
        let node = compiler.expression(&source.text, Some(Type::Condition), false);
        node.map_err(|mistake| source.error("the first table", "set_to_fall", mistake))
    };
    book.set_to_fall.as_ref().map(compile).transpose()
}

fn rule(compiler: &mut Compiler, text: &RuleText) -> Result<Rule> {
    let mut compile = |key: &str, source: &Option<Source>| -> Result<Option<Node>> {
        let Some(source) = source else { return Ok(None) };
        let node = match key {
            "within" | "for" => seconds(compiler, &source.text),
            _ => compiler.expression(&source.text, Some(Type::Condition), key != "when"),
        };
        node.map(Some).map_err(|mistake| source.error(&text.owner(), key, mistake))
    };
    let when = compile("when", &text.when)?;
    let then = compile("always", &text.always)?.or(compile("then", &text.then)?);
    Ok(Rule {
        listed: Listed {
            name: text.name.clone(),
            description: text.description.clone(),
            is_promise: false,
            decides: true,
        },
        text: text.clone(),
        when,
        then: then.ok_or_else(|| Error::input(format!("{} has no `then`", text.owner())))?,
        within: compile("within", &text.within)?,
        lasts: compile("for", &text.lasts)?,
        until: compile("until", &text.until)?,
        unless: compile("unless", &text.unless)?,
    })
}

/// A time with its unit, or an expression that gives seconds.
fn seconds(compiler: &mut Compiler, text: &str) -> std::result::Result<Node, Mistake> {
    if let Ok(time) = text.parse::<Millis>() {
        return Ok(Node::Constant(time.seconds()));
    }
    if text.trim().trim_end_matches(char::is_alphabetic).trim().parse::<f64>().is_ok() {
        return Err(Mistake {
            at: 0,
            what: "this is not a time; write it with a unit, as in 500ms, 3s or 2m".into(),
        });
    }
    compiler.expression(text, Some(Type::Number), true)
}
