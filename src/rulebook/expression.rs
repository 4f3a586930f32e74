//! A compiled expression, and its value at one moment.
//!
//! Every value is a number. A condition is above 0 when it holds and below 0 when it does not, and its
//! size, up to 1, tells by how much: that is a rule's margin. NaN is a value that is not known, and a
//! condition that depends on one is neither true nor false.

use std::sync::Arc;

use super::signals::{Failure, Signal, truth};

/// The room that a comparison has when its sides are equal.
const TIE: f64 = 1e-12;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Least,
    Greatest,
    Hypotenuse,
    /// Whether the left side has the bit that the right side numbers.
    Bit,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

/// The values of a rule set's inputs at one moment.
pub type Row = Arc<[f64]>;

/// What is looked up once in each moment, for all rules. One may read those before it.
#[derive(Debug, Clone, PartialEq)]
pub enum Input {
    Signal(Signal),
    Says(String),
    Failed(Failure),
    /// A parameter's first value, and the actions of the pilot that change it.
    Changing(f64, Vec<(usize, f64)>),
    /// The clock when a condition last held, or minus infinity.
    LastHeld(Node),
    /// The clock when a condition began to hold, or infinity while it does not.
    HeldFrom(Node),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Node {
    Constant(f64),
    Input(usize),
    AtTrigger(Box<Node>),
    /// Also `not`.
    Negative(Box<Node>),
    Size(Box<Node>),
    Arithmetic(Operation, Box<[Node; 2]>),
    Compare(Comparison, Box<[Node; 2]>),
    OneOf(Box<Node>, Vec<u32>),
    All(Vec<Node>),
    Any(Vec<Node>),
    If(Box<[Node; 3]>),
    /// What a chart of the rule draws.
    Shown(Arc<Label>, Box<Node>),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Label {
    pub name: String,
    pub unit: &'static str,
    pub kind: super::signals::Type,
}

impl Operation {
    fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            _ if left.is_nan() || right.is_nan() => f64::NAN,
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::Least => left.min(right),
            Self::Greatest => left.max(right),
            Self::Hypotenuse => libm::hypot(left, right),
            Self::Bit => truth((0.0..63.0).contains(&right) && left as i64 >> right as u32 & 1 == 1),
        }
    }
}

impl Comparison {
    fn apply(self, left: f64, right: f64) -> f64 {
        let holds = match self {
            _ if left.is_nan() || right.is_nan() => return f64::NAN,
            Self::Equal => return truth(left == right),
            Self::Unequal => return truth(left != right),
            Self::Less => left < right,
            Self::AtMost => left <= right,
            Self::Greater => left > right,
            Self::AtLeast => left >= right,
        };
        // `min` takes 1 for the NaN that an infinite side gives.
        let room =
            if left == right { TIE } else { ((left - right).abs() / left.abs().max(right.abs())).min(1.0) };
        truth(holds) * room
    }
}

impl Node {
    pub fn value(&self, now: &[f64], trigger: &[f64]) -> f64 {
        let of = |node: &Self| node.value(now, trigger);
        match self {
            Self::Constant(value) => *value,
            Self::Input(index) => now[*index],
            Self::AtTrigger(node) => node.value(trigger, trigger),
            Self::Negative(node) => -of(node),
            Self::Size(node) => of(node).abs(),
            Self::Arithmetic(operation, sides) => operation.apply(of(&sides[0]), of(&sides[1])),
            Self::Compare(comparison, sides) => comparison.apply(of(&sides[0]), of(&sides[1])),
            Self::OneOf(node, numbers) => {
                let value = of(node);
                if value.is_nan() { value } else { truth(numbers.contains(&(value as u32))) }
            }
            Self::All(parts) => weakest(parts.iter().map(of)),
            Self::Any(parts) => -weakest(parts.iter().map(|part| -of(part))),
            Self::If(parts) => match of(&parts[0]) {
                choice if choice.is_nan() => choice,
                choice => of(&parts[if choice > 0.0 { 1 } else { 2 }]),
            },
            Self::Shown(_, node) => of(node),
        }
    }

    /// Whether its value is above 0. That takes less work than to tell by how much.
    pub fn holds(&self, now: &[f64], trigger: &[f64]) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(|part| part.holds(now, trigger)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(now, trigger)),
            Self::Input(index) => now[*index] > 0.0,
            _ => self.value(now, trigger) > 0.0,
        }
    }

    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Constant(_) | Self::Input(_) => &[],
            Self::AtTrigger(node)
            | Self::Negative(node)
            | Self::Size(node)
            | Self::OneOf(node, _)
            | Self::Shown(_, node) => std::slice::from_ref(node),
            Self::Arithmetic(_, sides) | Self::Compare(_, sides) => &sides[..],
            Self::All(parts) | Self::Any(parts) => parts,
            Self::If(parts) => &parts[..],
        }
    }

    pub fn constant(&self) -> Option<f64> {
        if let Self::Constant(value) = self { Some(*value) } else { None }
    }

    /// Works out what does not depend on the flight. Most of a promise is about settings that are not in force.
    pub fn folded(self) -> Self {
        let is = |part: &Self, holds: bool| part.constant().is_some_and(|value| value * truth(holds) > 0.0);
        match self {
            Self::Input(_) => self,
            _ if self.parts().iter().all(|part| part.constant().is_some()) => {
                let value = self.value(&[], &[]);
                // A comparison of two settings is no near miss.
                let is_comparison = matches!(self, Self::Compare(..)) && !value.is_nan();
                Self::Constant(if is_comparison { value.signum() } else { value })
            }
            Self::All(parts) if parts.iter().any(|part| is(part, false)) => Self::Constant(-1.0),
            Self::Any(parts) if parts.iter().any(|part| is(part, true)) => Self::Constant(1.0),
            Self::All(parts) => Self::All(parts.into_iter().filter(|part| !is(part, true)).collect()),
            Self::Any(parts) => Self::Any(parts.into_iter().filter(|part| !is(part, false)).collect()),
            Self::If(parts) if is(&parts[0], true) => parts[1].clone(),
            Self::If(parts) if is(&parts[0], false) => parts[2].clone(),
            other => other,
        }
    }

    /// The comparison that decides this condition, if one does: its two sides, and their label.
    pub fn decisive(&self, now: &[f64], trigger: &[f64]) -> Option<([f64; 2], Option<&Label>)> {
        match self {
            Self::Compare(Comparison::Equal | Comparison::Unequal, _) => None,
            Self::Compare(_, sides) => {
                let [measured, limit] = if sides[0].constant().is_some() { [1, 0] } else { [0, 1] };
                Some(([measured, limit].map(|side| sides[side].value(now, trigger)), sides[measured].label()))
            }
            Self::Negative(_) | Self::All(_) | Self::Any(_) => {
                let size = self.value(now, trigger).abs();
                let mut equal = self.parts().iter().filter(|part| part.value(now, trigger).abs() == size);
                equal.find_map(|part| part.decisive(now, trigger))
            }
            _ => None,
        }
    }

    /// That of the quantity which it stands for, unless arithmetic has made another of it.
    fn label(&self) -> Option<&Label> {
        match self {
            Self::Shown(label, _) => Some(label),
            Self::Size(node) | Self::Negative(node) => node.label(),
            _ => None,
        }
    }
}

/// A part that is false decides, even beside one that is not known.
fn weakest(values: impl Iterator<Item = f64>) -> f64 {
    let (mut least, mut is_known) = (1.0_f64, true);
    for value in values {
        if value == -1.0 {
            return value;
        }
        (least, is_known) = (least.min(value), is_known && !value.is_nan());
    }
    if least < 0.0 || is_known { least } else { f64::NAN }
}
