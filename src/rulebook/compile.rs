//! Gives an expression's names their meanings, and checks its types.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::calls::FUNCTIONS;
use super::expression::{Comparison, Input, Label, Node, Operation};
use super::file::Source;
use super::signals::{NAMED, PHASES, Signal, Type};
use super::syntax::{self, Form, Mistake, Syntax};
use crate::text::{excerpt, nearest};

/// For one expression with its definitions written out.
const MOST_PARTS: usize = 2000;
const DEEPEST: usize = 100;
/// These count from the trigger.
const COUNTED: [&str; 5] = ["turned", "steered", "moved", "climbed", "elapsed"];

/// What rules may ask of one firmware.
pub trait Knowledge {
    fn modes(&self) -> Vec<ModeWord>;
    /// By its name in capitals.
    fn parameter(&self, name: &str) -> Option<Parameter>;
    fn parameter_names(&self) -> Vec<String>;
}

/// A word for a mode: its own name, an alias or its role.
pub struct ModeWord {
    pub word: String,
    pub number: u32,
    pub is_name: bool,
}

pub struct Parameter {
    pub value: f64,
    /// The pilot's actions that set it, each with the new value.
    pub changes: Vec<(usize, f64)>,
}

pub(super) type Compiled<T = (Node, Type)> = Result<T, Mistake>;

pub(super) struct Compiler<'a> {
    /// Without it, any mode and any parameter passes.
    pub knowledge: Option<&'a dyn Knowledge>,
    pub definitions: &'a BTreeMap<String, Source>,
    /// The first is the clock.
    pub inputs: Vec<Input>,
    pub parameters: BTreeSet<String>,
    /// Whether there is a trigger to count from.
    pub has_trigger: bool,
    /// The definitions that are being written out.
    open: Vec<String>,
    parts: usize,
    depth: usize,
}

pub(super) fn mistake<T>(syntax: &Syntax, what: impl Into<String>) -> Compiled<T> {
    Err(Mistake { at: syntax.at, what: what.into() })
}

/// "; did you mean `x`?"
pub(super) fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    nearest(word, known).map_or_else(String::new, |name| format!("; did you mean `{name}`?"))
}

pub(super) fn arithmetic(operation: Operation, left: Node, right: Node) -> Node {
    Node::Arithmetic(operation, [left, right].into()).folded()
}

pub(super) fn compare(comparison: Comparison, left: Node, right: Node) -> Node {
    Node::Compare(comparison, [left, right].into()).folded()
}

pub(super) fn shown(name: impl Into<String>, unit: &'static str, kind: Type, node: Node) -> (Node, Type) {
    (Node::Shown(Arc::new(Label { name: name.into(), unit, kind }), node.into()).folded(), kind)
}

/// The seconds from a reading of the clock until now.
pub(super) fn seconds_since(clock: Node) -> Node {
    arithmetic(Operation::Divide, arithmetic(Operation::Subtract, CLOCK, clock), Node::Constant(1000.0))
}

pub(super) const CLOCK: Node = Node::Input(0);

pub(super) fn is_built_in(name: &str) -> bool {
    built_in_names().any(|known| known == name) || ["and", "or", "not"].contains(&name)
}

fn built_in_names<'a>() -> impl Iterator<Item = &'a str> {
    let plain = NAMED.iter().map(|(name, ..)| *name).chain(COUNTED).chain(["time", "true", "false"]);
    plain.chain(FUNCTIONS.iter().map(|(name, ..)| *name))
}

impl<'a> Compiler<'a> {
    pub fn new(knowledge: Option<&'a dyn Knowledge>, definitions: &'a BTreeMap<String, Source>) -> Self {
        let (inputs, parameters) = (vec![Input::Signal(Signal::Clock)], BTreeSet::new());
        Self {
            knowledge,
            definitions,
            inputs,
            parameters,
            has_trigger: false,
            open: Vec::new(),
            parts: 0,
            depth: 0,
        }
    }

    /// One whole expression, which must be of the type if one is given.
    pub fn expression(&mut self, text: &str, wanted: Option<Type>, has_trigger: bool) -> Compiled<Node> {
        (self.has_trigger, self.parts, self.depth) = (has_trigger, 0, 0);
        self.open.clear();
        let syntax = syntax::parse(text)?;
        match wanted {
            Some(wanted) => self.typed(&syntax, wanted),
            None => self.compile(&syntax).map(|(node, _)| node),
        }
    }

    pub fn input(&mut self, input: Input) -> Node {
        let known = self.inputs.iter().position(|known| *known == input);
        Node::Input(known.unwrap_or_else(|| {
            self.inputs.push(input);
            self.inputs.len() - 1
        }))
    }

    pub fn typed(&mut self, syntax: &Syntax, wanted: Type) -> Compiled<Node> {
        match self.compile(syntax)? {
            (node, found) if found == wanted => Ok(node),
            (_, found) => {
                let remedy = if wanted == Type::Condition { "; compare it with something" } else { "" };
                mistake(syntax, format!("this is {} where {} is needed{remedy}", found.noun(), wanted.noun()))
            }
        }
    }

    pub fn compile(&mut self, syntax: &Syntax) -> Compiled {
        (self.parts, self.depth) = (self.parts + 1, self.depth + 1);
        if self.parts > MOST_PARTS || self.depth > DEEPEST {
            return mistake(
                syntax,
                format!(
                    "with its definitions it has more than {MOST_PARTS} parts, or is more than {DEEPEST} deep"
                ),
            );
        }
        let (node, kind) = match &syntax.form {
            Form::Number(number) => (Node::Constant(*number), Type::Number),
            Form::Text(_) => {
                return mistake(
                    syntax,
                    "a text stands only beside `mode ==` or `phase ==`, or in a call such as said('…')",
                );
            }
            Form::Name(name) => self.name(syntax, name)?,
            Form::Call(name, arguments) => self.call(syntax, name, arguments)?,
            Form::Negative(inner) => (Node::Negative(self.typed(inner, Type::Number)?.into()), Type::Number),
            Form::Not(inner) => (Node::Negative(self.typed(inner, Type::Condition)?.into()), Type::Condition),
            Form::All(parts) => (Node::All(self.conditions(parts)?), Type::Condition),
            Form::Any(parts) => (Node::Any(self.conditions(parts)?), Type::Condition),
            Form::Arithmetic(operation, sides) => {
                let left = self.typed(&sides[0], Type::Number)?;
                (arithmetic(*operation, left, self.typed(&sides[1], Type::Number)?), Type::Number)
            }
            Form::Compare(comparison, sides) => {
                (self.comparison(syntax, *comparison, sides)?, Type::Condition)
            }
        };
        self.depth -= 1;
        Ok((node.folded(), kind))
    }

    fn conditions(&mut self, parts: &[Syntax]) -> Compiled<Vec<Node>> {
        parts.iter().map(|part| self.typed(part, Type::Condition)).collect()
    }

    fn comparison(
        &mut self,
        whole: &Syntax,
        comparison: Comparison,
        [left, right]: &[Syntax; 2],
    ) -> Compiled<Node> {
        let (left, right) = if matches!(left.form, Form::Text(_)) { (right, left) } else { (left, right) };
        let (node, kind) = self.compile(left)?;
        let is_equal = match (kind, comparison, &right.form) {
            (Type::Number | Type::Condition, _, Form::Text(_)) => {
                return mistake(right, format!("{} cannot be compared with a text", kind.noun()));
            }
            (Type::Number, ..) => return Ok(compare(comparison, node, self.typed(right, kind)?)),
            (_, Comparison::Less | Comparison::AtMost | Comparison::Greater | Comparison::AtLeast, _) => {
                return mistake(whole, format!("{} has no order; compare it with `==` or `!=`", kind.noun()));
            }
            (Type::Condition, ..) => {
                let other = self.typed(right, kind)?;
                Node::If([node, other.clone(), Node::Negative(other.into()).folded()].into())
            }
            (_, _, Form::Text(word)) => Node::OneOf(node.into(), self.numbers_called(right, word, kind)?),
            (_, _, Form::Name(name)) if !self.is_known(name) => {
                return mistake(right, format!("write {} in quotes: '{}'", kind.noun(), excerpt(name)));
            }
            _ => compare(Comparison::Equal, node, self.typed(right, kind)?),
        };
        Ok(if comparison == Comparison::Equal { is_equal } else { Node::Negative(is_equal.folded().into()) })
    }

    fn numbers_called(&self, syntax: &Syntax, word: &str, kind: Type) -> Compiled<Vec<u32>> {
        let (lack, words): (_, Vec<(String, u32)>) = match (kind, self.knowledge) {
            (Type::Phase, _) => {
                ("there is no phase", PHASES.into_iter().map(String::from).zip(0..).collect())
            }
            (_, None) => return Ok(Vec::new()),
            (_, Some(knowledge)) => (
                "this firmware has no mode",
                knowledge.modes().into_iter().map(|it| (it.word, it.number)).collect(),
            ),
        };
        let word = word.trim().to_lowercase();
        let numbers =
            Vec::from_iter(words.iter().filter(|(known, _)| *known == word).map(|(_, number)| *number));
        if numbers.is_empty() {
            let known = BTreeSet::from_iter(words.iter().map(|(known, _)| known.as_str()));
            let (hint, list) = (suggestion(&word, known.iter().copied()), Vec::from_iter(known).join(", "));
            return mistake(syntax, format!("{lack} `{}` (there are {list}){hint}", excerpt(&word)));
        }
        Ok(numbers)
    }

    fn is_known(&self, name: &str) -> bool {
        is_built_in(name) || self.definition(name).is_some()
    }

    fn definition(&self, name: &str) -> Option<&'a Source> {
        self.definitions.iter().find(|(known, _)| known.to_lowercase() == name).map(|(_, source)| source)
    }

    fn name(&mut self, syntax: &Syntax, name: &str) -> Compiled {
        if let Some(&(_, signal, kind, unit)) = NAMED.iter().find(|(known, ..)| *known == name) {
            return Ok(shown(name, unit, kind, self.input(Input::Signal(signal))));
        }
        if let Some(source) = self.definition(name) {
            return self.write_out(syntax, name, source);
        }
        if COUNTED.contains(&name) {
            self.need_trigger(syntax, name)?;
        }
        let mut change = |signal| {
            let now = self.input(Input::Signal(signal));
            arithmetic(Operation::Subtract, now.clone(), Node::AtTrigger(now.into()))
        };
        Ok(match name {
            "true" => (Node::Constant(1.0), Type::Condition),
            "false" => (Node::Constant(-1.0), Type::Condition),
            "time" => (seconds_since(Node::Constant(0.0)), Type::Number),
            "elapsed" => (seconds_since(Node::AtTrigger(CLOCK.into())), Type::Number),
            "turned" => shown(name, "°", Type::Number, change(Signal::Turning)),
            "steered" => shown(name, "°", Type::Number, change(Signal::Steering)),
            "climbed" => shown(name, "m", Type::Number, change(Signal::Height)),
            "moved" => {
                let [north, east] = [Signal::North, Signal::East].map(change);
                shown(name, "m", Type::Number, arithmetic(Operation::Hypotenuse, north, east))
            }
            _ => {
                if let Some((_, usage, _)) = FUNCTIONS.iter().find(|(known, ..)| *known == name) {
                    return mistake(syntax, format!("`{name}` is a function: write {usage}"));
                }
                let known = built_in_names().chain(self.definitions.keys().map(String::as_str));
                return mistake(
                    syntax,
                    format!("there is no `{}`{}", excerpt(name), suggestion(name, known)),
                );
            }
        })
    }

    fn write_out(&mut self, syntax: &Syntax, name: &str, source: &Source) -> Compiled {
        if self.open.iter().any(|open| open == name) {
            return mistake(syntax, format!("`{name}` is defined by itself"));
        }
        self.open.push(name.to_owned());
        let compiled = syntax::parse(&source.text).and_then(|inner| self.compile(&inner));
        self.open.pop();
        let is_outermost = self.open.is_empty();
        compiled.or_else(|Mistake { what, .. }| {
            mistake(
                syntax,
                if is_outermost { format!("in the definition of `{name}`, {what}") } else { what },
            )
        })
    }

    pub fn need_trigger(&self, syntax: &Syntax, name: &str) -> Compiled<()> {
        match self.has_trigger {
            true => Ok(()),
            false => mistake(
                syntax,
                format!(
                    "`{name}` counts from the trigger, so it has no place in `when` or in a call such as since(…)"
                ),
            ),
        }
    }
}
