//! Holds one flight to the written rules. It is plain data, which a snapshot clones.

use std::sync::Arc;

use super::expression::{Input, Node, Row};
use super::history::{History, Signals};
use super::set::{Listed, Rule, RuleSet};
use super::signals::{Facts, truth};
use crate::text::excerpt;
use crate::time::Millis;

/// A rule follows this many triggers at a time. Further ones pass unjudged.
pub const MOST_OPEN: usize = 100;
/// The margin of a rule that was kept with nothing to spare.
const LEAST_MARGIN: f64 = 0.001;
/// A chart goes on for this long after the rule was broken.
const AFTERMATH_MS: f64 = 5000.0;

/// How a rule was broken.
#[derive(Debug, Clone, PartialEq)]
pub struct Breach {
    pub time: Millis,
    /// What was measured and what was allowed. Both are finite.
    pub value: f64,
    pub limit: f64,
    pub unit: &'static str,
    pub what: String,
    pub(super) trigger: Row,
    pub(super) deadline_ms: f64,
}

#[derive(Debug, Clone)]
pub struct Watch {
    set: Arc<RuleSet>,
    /// None before the first look.
    row: Option<Row>,
    states: Vec<State>,
    was_set_to_fall: bool,
    /// The first rule that decides and was broken.
    decisive: Option<usize>,
    history: History,
}

#[derive(Debug, Clone)]
struct State {
    was_true: bool,
    open: Vec<Demand>,
    has_triggered: bool,
    margin: f64,
    breach: Option<Arc<Breach>>,
}

/// What one trigger asks.
#[derive(Debug, Clone)]
struct Demand {
    trigger: Row,
    deadline_ms: f64,
    lasts_ms: f64,
    held_from_ms: Option<f64>,
}

impl Watch {
    pub fn new(set: Arc<RuleSet>) -> Self {
        let state =
            State { was_true: false, open: Vec::new(), has_triggered: false, margin: 1.0, breach: None };
        let states = vec![state; set.rules.len()];
        Self { set, row: None, states, was_set_to_fall: false, decisive: None, history: History::default() }
    }

    /// Call it at most once for each millisecond.
    pub fn look(&mut self, facts: &impl Facts) {
        if self.set.rules.is_empty() {
            return;
        }
        let row = self.gather(facts);
        for (index, (rule, state)) in self.set.rules.iter().zip(&mut self.states).enumerate() {
            if state.breach.is_none() {
                state.advance(rule, &row);
                if state.breach.is_some() && rule.listed.decides {
                    self.decisive.get_or_insert(index);
                }
            }
        }
        self.was_set_to_fall |= self.set.set_to_fall.iter().any(|node| node.holds(&row, &row));
        let is_of_interest =
            self.broken().is_none_or(|(_, it)| row[0] <= f64::from(it.time.0) + AFTERMATH_MS);
        if is_of_interest && self.set.listed().any(|rule| rule.decides) {
            self.history.push(row.clone());
        }
        self.row = Some(row);
    }

    fn gather(&self, facts: &impl Facts) -> Row {
        let mut row = Vec::with_capacity(self.set.inputs.len());
        for (index, input) in self.set.inputs.iter().enumerate() {
            let before = self.row.as_ref().map(|row| row[index]);
            row.push(match input {
                Input::Signal(signal) => facts.signal(*signal),
                Input::Says(words) => truth(facts.says(words)),
                Input::Failed(failure) => truth(facts.has_failed(failure)),
                // While the pilot is setting it, the firmware may have either value.
                Input::Changing(first, changes) => {
                    match changes.iter().rfind(|(at, _)| *at <= facts.action()) {
                        Some((at, _)) if *at == facts.action() => f64::NAN,
                        change => change.map_or(*first, |(_, value)| *value),
                    }
                }
                Input::LastHeld(node) if node.holds(&row, &[]) => row[0],
                Input::LastHeld(_) => before.unwrap_or(f64::NEG_INFINITY),
                Input::HeldFrom(node) if node.holds(&row, &[]) => before.unwrap_or(row[0]).min(row[0]),
                Input::HeldFrom(_) => f64::INFINITY,
            });
        }
        row.into()
    }

    /// The first rule that decides the verdict and was broken.
    pub fn broken(&self) -> Option<(&Listed, &Breach)> {
        let index = self.decisive?;
        Some((&self.set.rules[index].listed, self.states[index].breach.as_deref()?))
    }

    /// Each rule that has triggered, with its margin and how it was broken.
    pub fn triggered(&self) -> impl Iterator<Item = (&Listed, f64, Option<&Breach>)> {
        let states = self.set.listed().zip(&self.states).filter(|(_, state)| state.has_triggered);
        states.map(|(rule, state)| match &state.breach {
            Some(breach) => (rule, 0.0, Some(&**breach)),
            None => (rule, state.margin.max(LEAST_MARGIN), None),
        })
    }

    /// Whether time alone will settle a rule that decides.
    pub fn awaits_deadline(&self) -> bool {
        let is_timed = |demand: &Demand| demand.held_from_ms.is_none() || demand.lasts_ms.is_finite();
        let mut states = self.set.rules.iter().zip(&self.states);
        states.any(|(rule, state)| {
            rule.listed.decides && rule.when.is_some() && state.open.iter().any(is_timed)
        })
    }

    pub fn was_set_to_fall(&self) -> bool {
        self.was_set_to_fall
    }

    /// What the rule of [`Watch::broken`] read, for a chart.
    pub fn signals(&self) -> Option<Signals> {
        let index = self.decisive?;
        Some(self.history.signals(&self.set, &self.set.rules[index], self.states[index].breach.as_deref()?))
    }
}

fn holds(node: &Option<Node>, row: &[f64], trigger: &[f64]) -> bool {
    node.as_ref().is_some_and(|node| node.holds(row, trigger))
}

impl State {
    fn advance(&mut self, rule: &Rule, row: &Row) {
        let is_true = rule.when.as_ref().is_none_or(|when| when.holds(row, &[]));
        if !std::mem::replace(&mut self.was_true, is_true) && is_true && self.open.len() < MOST_OPEN {
            self.open.extend(Demand::new(rule, row));
            self.has_triggered |= rule.when.is_some() && !self.open.is_empty();
        }
        let mut open = std::mem::take(&mut self.open);
        open.retain_mut(|demand| self.breach.is_none() && self.stays_open(rule, demand, row));
        if self.breach.is_none() {
            self.open = open;
        }
    }

    fn stays_open(&mut self, rule: &Rule, demand: &mut Demand, row: &Row) -> bool {
        // `unless` only suspends an `always`.
        if holds(&rule.unless, row, &demand.trigger) || holds(&rule.until, row, &demand.trigger) {
            return rule.when.is_none();
        }
        let (now_ms, value) = (row[0], rule.then.value(row, &demand.trigger));
        let (is_due, allowed_ms) = (now_ms >= demand.deadline_ms, demand.deadline_ms - demand.trigger[0]);
        self.has_triggered |= !value.is_nan();
        if value < 0.0 && is_due {
            self.breach = Some(Arc::new(breach(rule, demand, row)));
            return false;
        }
        if value < 0.0 {
            demand.held_from_ms = None;
        } else if demand.held_from_ms.is_none() && (value > 0.0 || is_due) {
            demand.held_from_ms = Some(now_ms);
            if allowed_ms > 0.0 && value > 0.0 {
                self.margin = self.margin.min((demand.deadline_ms - now_ms) / allowed_ms);
            }
        }
        // Before the deadline it could still come again, so it is near no limit.
        if is_due {
            self.margin = self.margin.min(value);
        }
        demand.held_from_ms.is_none_or(|from_ms| now_ms - from_ms < demand.lasts_ms)
    }
}

impl Demand {
    /// None if one of its times is not known.
    fn new(rule: &Rule, row: &Row) -> Option<Self> {
        let milliseconds = |node: &Option<Node>, otherwise: f64| {
            let value = node.as_ref().map_or(otherwise, |node| (node.value(row, row) * 1000.0).round());
            (!value.is_nan()).then(|| value.max(0.0))
        };
        let has_no_end = rule.until.is_some() || rule.when.is_none();
        Some(Self {
            trigger: row.clone(),
            deadline_ms: row[0] + milliseconds(&rule.within, 0.0)?,
            lasts_ms: milliseconds(&rule.lasts, if has_no_end { f64::INFINITY } else { 0.0 })?,
            held_from_ms: None,
        })
    }
}

fn breach(rule: &Rule, demand: &Demand, row: &Row) -> Breach {
    let Demand { trigger, deadline_ms, held_from_ms, .. } = demand.clone();
    let [waited_s, allowed_s] = [row[0], deadline_ms].map(|ms| (ms - trigger[0]) / 1000.0);
    let source = rule.text.always.as_ref().or(rule.text.then.as_ref());
    let condition = excerpt(source.map_or("", |source| &source.text));
    let decisive =
        rule.then.decisive(row, &trigger).filter(|(sides, _)| sides.iter().all(|side| side.is_finite()));
    let ([value, limit], unit, how) = match decisive {
        _ if held_from_ms.is_none() && allowed_s > 0.0 => {
            ([waited_s, allowed_s], "s", format!("`{condition}` did not come within {allowed_s} s"))
        }
        Some((sides, Some(label))) => {
            let amount = format!("{} {}", (sides[0] * 100.0).round() / 100.0, label.unit);
            (
                sides,
                label.unit,
                format!("`{condition}` did not hold, with {} at {}", label.name, amount.trim_end()),
            )
        }
        other => (other.map_or([1.0, 0.0], |(sides, _)| sides), "", format!("`{condition}` did not hold")),
    };
    let Listed { name, description, is_promise, .. } = &rule.listed;
    let noun = if *is_promise { "promise" } else { "rule" };
    let what = match description.trim_end_matches('.') {
        "" => format!("broke the {noun} {name}: {how}"),
        description => format!("broke the {noun} {name}, which says: {description}"),
    };
    Breach { time: Millis(row[0] as u32), value, limit, unit, what, trigger, deadline_ms }
}
