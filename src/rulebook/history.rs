//! Remembers what the rules have read, so that a report can draw the one that was broken.

use serde::{Deserialize, Serialize};

use super::expression::{Input, Label, Node, Row};
use super::set::{Rule, RuleSet};
use super::signals::{PHASES, Type};
use super::watch::Breach;
use crate::time::Millis;

/// Beyond this, the older half is thinned, so that a long flight takes no more memory than a short one.
const MOST_ROWS: usize = 400;
/// A chart starts this long before the trigger, and at most the longer time before the breach of an `always`.
const LEAD_MS: f64 = 10_000.0;
const ALWAYS_LEAD_MS: f64 = 30_000.0;

/// What a broken rule read around its breach.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Signals {
    /// None for `always`.
    pub trigger: Option<Millis>,
    /// None where the rule gives no time.
    pub deadline: Option<Millis>,
    pub times: Vec<Millis>,
    /// Each has a value for each time.
    pub numbers: Vec<Series<Option<f32>>>,
    pub conditions: Vec<Series<bool>>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Series<T> {
    pub name: String,
    pub unit: String,
    pub values: Vec<T>,
}

#[derive(Debug, Clone, Default)]
pub struct History(Vec<Row>);

impl History {
    pub fn push(&mut self, row: Row) {
        if self.0.len() == MOST_ROWS {
            let mut index = 0;
            self.0.retain(|_| {
                index += 1;
                index > MOST_ROWS / 2 || index % 2 == 1
            });
        }
        self.0.push(row);
    }

    pub(super) fn signals(&self, set: &RuleSet, rule: &Rule, breach: &Breach) -> Signals {
        let (trigger, clock) = (&breach.trigger, |ms: f64| Millis(ms as u32));
        let from_ms = if rule.when.is_some() {
            trigger[0] - LEAD_MS
        } else {
            f64::from(breach.time.0) - ALWAYS_LEAD_MS
        };
        let mut rows = Vec::from_iter(self.0.iter().filter(|row| row[0] >= from_ms && row[0] != trigger[0]));
        if trigger[0] >= from_ms {
            rows.insert(rows.partition_point(|row| row[0] < trigger[0]), trigger);
        }
        let values = |node: &Node| Vec::from_iter(rows.iter().map(|row| node.value(row, trigger)));
        let condition =
            |name: &str, values: Vec<bool>| Series { name: name.into(), unit: String::new(), values };
        let truths = |node: &Node| values(node).iter().map(|value| *value > 0.0).collect();

        let then = if rule.when.is_some() { "then" } else { "always" };
        let clauses = [("when", rule.when.as_ref()), (then, Some(&rule.then))];
        let clauses =
            clauses.into_iter().chain([("until", rule.until.as_ref()), ("unless", rule.unless.as_ref())]);
        let clauses = Vec::from_iter(clauses.filter_map(|(key, node)| Some((key, node?))));
        let mut conditions = Vec::from_iter(clauses.iter().map(|(key, node)| condition(key, truths(node))));
        let (mut numbers, mut read, mut followed) = (Vec::new(), Vec::new(), vec![false; set.inputs.len()]);
        clauses.iter().for_each(|(_, node)| collect(set, node, &mut read, &mut followed));
        for (Label { name, unit, kind }, node) in read {
            match kind {
                Type::Number => {
                    let finite = |value: &f64| Some(*value as f32).filter(|value| value.is_finite());
                    let values = values(node).iter().map(finite).collect();
                    numbers.push(Series { name: name.clone(), unit: (*unit).into(), values });
                }
                Type::Condition => conditions.push(condition(name, truths(node))),
                Type::Mode | Type::Phase => {
                    let (values, mut seen) = (values(node), Vec::new());
                    for &value in &values {
                        if !seen.contains(&value) {
                            seen.push(value);
                            let name = format!("{name} {}", set.word_for(*kind, value as u32));
                            conditions.push(condition(&name, values.iter().map(|it| *it == value).collect()));
                        }
                    }
                }
            }
        }
        Signals {
            trigger: rule.when.as_ref().map(|_| clock(trigger[0])),
            deadline: rule.within.as_ref().map(|_| clock(breach.deadline_ms)),
            times: rows.iter().map(|row| clock(row[0])).collect(),
            numbers,
            conditions,
        }
    }
}

impl RuleSet {
    fn word_for(&self, kind: Type, number: u32) -> String {
        let word = match kind {
            Type::Phase => PHASES.get(number as usize).copied(),
            _ => self.mode_names.get(&number).map(String::as_str),
        };
        word.map_or_else(|| number.to_string(), String::from)
    }
}

/// Every signal that an expression reads, once, those behind calls such as `since` among them.
fn collect<'a>(
    set: &'a RuleSet,
    node: &'a Node,
    read: &mut Vec<(&'a Label, &'a Node)>,
    followed: &mut [bool],
) {
    match node {
        Node::Shown(label, _) if read.iter().all(|(known, _)| known.name != label.name) => {
            read.push((label, node))
        }
        Node::Shown(..) => {}
        Node::Input(index) if !std::mem::replace(&mut followed[*index], true) => {
            if let Input::LastHeld(inner) | Input::HeldFrom(inner) = &set.inputs[*index] {
                collect(set, inner, read, followed);
            }
        }
        _ => node.parts().iter().for_each(|part| collect(set, part, read, followed)),
    }
}
