//! What the firmware did between a finding's faults and its violation.

use serde::{Deserialize, Serialize};

use super::Runner;
use super::history::History;
use super::rank::Ranked;
use crate::Result;
use crate::coverage::{Functions, Source};
use crate::fault::Scenario;
use crate::flight::Outcome;
use crate::time::Millis;

/// Each takes two flights, so only this many groups are asked for their health.
const MOST_ASKED: usize = 20;

/// Of the example of one group.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reaction {
    /// The blocks that the flight without faults never runs, in order.
    pub blocks: Vec<(u32, Millis)>,
    /// The functions of those blocks. `None` where the flight has no coverage.
    pub steps: Option<Vec<Step>>,
    /// Whether its code, messages, mode or health flags changed. `None` where that is not known.
    pub noticed: Option<bool>,
    /// The nearest start times at which the same faults are known to be safe.
    pub safe_before: Option<Millis>,
    pub safe_after: Option<Millis>,
}

/// One function that ran new blocks.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Step {
    /// Of the first of them.
    pub time: Millis,
    pub function: String,
    pub blocks: u32,
    /// Where the first of them is, with debug information: `events.cpp:120`.
    pub source: Option<String>,
}

/// What a flight shows of its reaction, before its blocks have names.
#[derive(Debug, Clone, Default)]
pub(super) struct Signs {
    blocks: Option<Vec<(u32, Millis)>>,
    /// A message or a mode that the flight without faults does not have.
    has_told: bool,
}

impl Signs {
    pub fn of(outcome: &Outcome, fault_free: &Outcome, until: Millis) -> Self {
        let new = outcome.coverage.new_blocks().iter().copied().take_while(|(_, time)| *time <= until);
        // A message with other numbers in it is the same message.
        let words = |text: &str| text.replace(|c: char| c.is_ascii_digit() || ".-".contains(c), "");
        let said = outcome.messages.iter().filter(|message| message.time <= until);
        let mut said = said.filter(|message| !fault_free.messages.contains(message));
        let is_usual = |text: String| fault_free.messages.iter().any(|usual| words(&usual.text) == text);
        let failsafes = |flight: &Outcome, until: Millis| {
            flight.transitions.iter().filter(|it| it.time <= until && it.name.starts_with("failsafe")).count()
        };
        Self {
            blocks: (!outcome.coverage.is_empty()).then(|| new.collect()),
            has_told: failsafes(outcome, until) > failsafes(fault_free, fault_free.duration)
                || said.any(|message| !is_usual(words(&message.text))),
        }
    }
}

/// Gives each problem the reaction of its example, as far as the history knows it.
pub(super) fn describe(
    ranked: &mut Ranked,
    history: &History,
    functions: &Functions,
    source: Option<&Source>,
) {
    for (problem, example) in ranked {
        let Some(Signs { blocks, has_told }) = history.harm(example).map(|harm| &harm.signs) else {
            continue;
        };
        let (safe_before, safe_after) = super::window::safe_around(example, history);
        problem.reaction = Reaction {
            blocks: blocks.clone().unwrap_or_default(),
            steps: blocks.as_ref().map(|blocks| steps(blocks, functions, source)),
            noticed: (*has_told || blocks.as_ref().is_some_and(|blocks| !blocks.is_empty())).then_some(true),
            safe_before,
            safe_after,
        };
    }
}

fn steps(blocks: &[(u32, Millis)], functions: &Functions, source: Option<&Source>) -> Vec<Step> {
    let mut steps: Vec<Step> = Vec::new();
    for &(block, time) in blocks {
        let Some(function) = functions.at(block) else { continue };
        match steps.iter_mut().find(|step| step.function == function.name) {
            Some(step) => step.blocks += 1,
            None => {
                let source = source.and_then(|source| source.place(block));
                steps.push(Step { time, function: function.name.clone(), blocks: 1, source });
            }
        }
    }
    steps
}

/// Settles `noticed` where only the health flags can still tell. Returns the number of flights.
pub(super) fn ask_for_health(ranked: &mut Ranked, runner: &mut Runner) -> Result<u64> {
    let is_open = |(problem, _): &&mut (super::Problem, Scenario)| {
        problem.reaction.noticed.is_none() && problem.reaction.steps.is_some()
    };
    let mut flights = 0;
    for (problem, example) in ranked.iter_mut().filter(is_open).take(MOST_ASKED) {
        if runner.is_stopped() {
            break;
        }
        (runner.progress)("reading health flags");
        let until = problem.example.violation.time;
        problem.reaction.noticed = Some(runner.pool.experiment().changes_health(example, until)?);
        flights += 2;
    }
    Ok(flights)
}
