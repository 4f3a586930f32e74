//! The functions that an expression can call.

use std::ops::RangeInclusive;

use super::compile::{
    CLOCK, Compiled, Compiler, Parameter, arithmetic, compare, mistake, seconds_since, shown, suggestion,
};
use super::expression::{Comparison, Input, Node, Operation};
use super::signals::{Failure, Instances, Type, truth};
use super::syntax::{Form, Syntax};
use crate::fault::{Instance, Target};
use crate::text::excerpt;

/// Each with how it is written, and how many arguments it takes.
pub const FUNCTIONS: [(&str, &str, RangeInclusive<usize>); 14] = [
    ("abs", "abs(number)", 1..=1),
    ("min", "min(number, number)", 2..=2),
    ("max", "max(number, number)", 2..=2),
    ("bit", "bit(mask, number)", 2..=2),
    ("if", "if(condition, value, other value)", 3..=3),
    ("param", "param('NAME'), or param('NAME', value where there is none)", 1..=2),
    ("has_param", "has_param('NAME')", 1..=1),
    ("said", "said('text')", 1..=1),
    ("failed", "failed('target')", 1..=1),
    ("became", "became(condition)", 1..=1),
    ("lasted", "lasted(condition)", 1..=1),
    ("since", "since(condition)", 1..=1),
    ("ever", "ever(condition)", 1..=1),
    ("at_trigger", "at_trigger(value)", 1..=1),
];

fn text<'a>(argument: &'a Syntax, usage: &str) -> Compiled<&'a str> {
    match &argument.form {
        Form::Text(text) if !text.trim().is_empty() => Ok(text),
        _ => mistake(argument, format!("a text in quotes is needed here: {usage}")),
    }
}

impl Compiler<'_> {
    pub(super) fn call(&mut self, syntax: &Syntax, name: &str, arguments: &[Syntax]) -> Compiled {
        let Some((_, usage, counts)) = FUNCTIONS.iter().find(|(known, ..)| *known == name) else {
            let hint = suggestion(name, FUNCTIONS.iter().map(|(known, ..)| *known));
            return mistake(syntax, format!("there is no function `{}`{hint}", excerpt(name)));
        };
        if !counts.contains(&arguments.len()) {
            return mistake(syntax, format!("`{name}` is written {usage}"));
        }
        let first = &arguments[0];
        let mut of_two = |operation, kind| {
            let left = self.typed(first, Type::Number)?;
            Ok((arithmetic(operation, left, self.typed(&arguments[1], Type::Number)?), kind))
        };
        match name {
            "min" => of_two(Operation::Least, Type::Number),
            "max" => of_two(Operation::Greatest, Type::Number),
            "bit" => of_two(Operation::Bit, Type::Condition),
            "abs" => Ok((Node::Size(self.typed(first, Type::Number)?.into()), Type::Number)),
            "if" => {
                let (choice, (one, kind)) =
                    (self.typed(first, Type::Condition)?, self.compile(&arguments[1])?);
                Ok((Node::If([choice, one, self.typed(&arguments[2], kind)?].into()), kind))
            }
            "param" => self.parameter(first, text(first, usage)?, arguments.get(1)),
            "has_param" => {
                let has = self.look_up(text(first, usage)?).is_some();
                Ok((Node::Constant(truth(has)), Type::Condition))
            }
            "said" => Ok(self.said(text(first, usage)?)),
            "failed" => {
                let words = text(first, usage)?;
                let failure = failure(words).or_else(|what| mistake(first, what))?;
                Ok(shown(
                    format!("failed('{words}')"),
                    "",
                    Type::Condition,
                    self.input(Input::Failed(failure)),
                ))
            }
            "at_trigger" => {
                self.need_trigger(syntax, name)?;
                self.compile(first).map(|(node, kind)| (Node::AtTrigger(node.into()), kind))
            }
            _ => self.of_the_past(name, first),
        }
    }

    fn look_up(&mut self, name: &str) -> Option<Parameter> {
        let name = name.trim().to_ascii_uppercase();
        let unknown = || Some(Parameter { value: f64::NAN, changes: Vec::new() });
        let found = self.knowledge.map_or_else(unknown, |knowledge| knowledge.parameter(&name));
        self.parameters.insert(name);
        found
    }

    fn parameter(&mut self, syntax: &Syntax, name: &str, fallback: Option<&Syntax>) -> Compiled {
        let fallback = fallback.map(|syntax| self.typed(syntax, Type::Number)).transpose()?;
        let name = name.trim().to_ascii_uppercase();
        match (self.look_up(&name), fallback) {
            (Some(Parameter { value, changes }), _) if changes.is_empty() => {
                Ok((Node::Constant(value), Type::Number))
            }
            (Some(Parameter { value, changes }), _) => {
                Ok(shown(name, "", Type::Number, self.input(Input::Changing(value, changes))))
            }
            (None, Some(fallback)) => Ok((fallback, Type::Number)),
            (None, None) => {
                let known = self.knowledge.map(|knowledge| knowledge.parameter_names()).unwrap_or_default();
                let hint = suggestion(&name, known.iter().map(String::as_str));
                mistake(syntax, format!("this firmware has no parameter `{}`{hint}", excerpt(&name)))
            }
        }
    }

    /// Since the trigger where there is one, and else at this moment.
    fn said(&mut self, words: &str) -> (Node, Type) {
        let mut said = self.input(Input::Says(words.to_lowercase()));
        if self.has_trigger {
            let last = self.input(Input::LastHeld(said));
            said = plain(compare(Comparison::AtLeast, last, Node::AtTrigger(CLOCK.into())));
        }
        shown(format!("said('{words}')"), "", Type::Condition, said)
    }

    fn of_the_past(&mut self, name: &str, argument: &Syntax) -> Compiled {
        let had_trigger = std::mem::replace(&mut self.has_trigger, false);
        let condition = self.typed(argument, Type::Condition)?;
        self.has_trigger = had_trigger;
        if condition.constant().is_some_and(|value| value < 0.0) {
            return Ok(match name {
                "lasted" => (Node::Constant(0.0), Type::Number),
                "since" => (Node::Constant(f64::INFINITY), Type::Number),
                _ => (condition, Type::Condition),
            });
        }
        let is_of_a_run = matches!(name, "became" | "lasted");
        let clock =
            self.input(if is_of_a_run { Input::HeldFrom(condition) } else { Input::LastHeld(condition) });
        Ok(match name {
            "became" => (compare(Comparison::Equal, clock, CLOCK), Type::Condition),
            "lasted" => {
                (arithmetic(Operation::Greatest, seconds_since(clock), Node::Constant(0.0)), Type::Number)
            }
            "ever" => {
                (compare(Comparison::Unequal, clock, Node::Constant(f64::NEG_INFINITY)), Type::Condition)
            }
            _ => (seconds_since(clock), Type::Number),
        })
    }
}

/// A condition that is simply true or false, with no margin.
fn plain(condition: Node) -> Node {
    Node::If([condition, Node::Constant(1.0), Node::Constant(-1.0)].into())
}

/// `TARGET[:INSTANCE][=MANNER]`
fn failure(text: &str) -> Result<Failure, String> {
    let text = text.to_lowercase();
    let (device, manner) =
        text.split_once('=').map_or((&*text, None), |(device, manner)| (device, Some(manner.trim())));
    let (name, instance) =
        device.split_once(':').map_or((device, None), |(name, instance)| (name, Some(instance.trim())));
    let target: Target = name.trim().parse().map_err(|_| {
        let known = || Target::all().map(Target::name);
        let (list, hint) = (Vec::from_iter(known()).join(", "), suggestion(name.trim(), known()));
        format!("there is no target `{}` (there are {list}){hint}", excerpt(name))
    })?;
    let instances = match instance {
        None => Instances::Any,
        Some("all") => Instances::All,
        Some(number) => Instances::One(Instance(
            number
                .parse()
                .map_err(|_| format!("`{}` is no instance; write a number or `all`", excerpt(number)))?,
        )),
    };
    let find = |name: &str| {
        target.manners().find(|manner| manner.name() == name).ok_or_else(|| {
            let list = Vec::from_iter(target.manners().map(|manner| manner.name())).join(", ");
            format!("`{target}` has no kind of fault `{}`; use one of {list}", excerpt(name))
        })
    };
    Ok(Failure { target, instances, manner: manner.map(find).transpose()? })
}
