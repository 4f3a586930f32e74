//! A cause, and the code that a campaign reached, in plain words. Nothing here is escaped.

use std::collections::BTreeSet;

use super::campaign_text;
use super::flight_text::count;
use crate::triage::{Cause, Code, Problem, Step};

/// A line names this many functions or failures, and counts the rest.
const MOST_NAMED: usize = 4;

pub const STEPS: &str = "These functions ran code that the flight without faults never runs, between the \
    fault and the violation. They show how the firmware reacted, and need not hold the bug.";

pub const NEVER_ENTERED: &str = "No flight entered these failure handlers, so nothing is known of them:";

/// "crash, fly-away".
pub fn verdicts(cause: &Cause) -> String {
    Vec::from_iter(cause.verdicts().iter().map(|verdict| verdict.name())).join(", ")
}

/// The phases of its groups, in the order of a flight.
pub fn phases(cause: &Cause) -> String {
    let parse = |problem: &Problem| serde_json::from_value::<crate::Phase>(problem.phase().into()).ok();
    let phases: BTreeSet<_> = cause.problems().filter_map(parse).collect();
    Vec::from_iter(phases.iter().map(ToString::to_string)).join(", ")
}

/// The facts of its example, and then those of the whole cause.
pub fn facts(cause: &Cause) -> Vec<(&'static str, String)> {
    let example = cause.example().problem;
    let mut facts = campaign_text::facts(example);
    facts.extend(reaction(example).map(|text| ("code", text)));
    let groups = cause.keys().len() as u64;
    if groups > 1 {
        let (scenarios, phases) = (count(cause.scenarios(), "scenario"), phases(cause));
        facts.push(("in all", format!("{groups} problems, from {scenarios}, in: {phases}")));
    }
    let mut seen = BTreeSet::from([example.losses()]);
    let others = Vec::from_iter(cause.problems().map(Problem::losses).filter(|losses| seen.insert(losses)));
    facts.extend((!others.is_empty()).then(|| ("also", some_of(&others))));
    facts
}

/// What the firmware did, in one line. `None` for a flight without coverage.
pub fn reaction(problem: &Problem) -> Option<String> {
    let names = Vec::from_iter(problem.reaction.steps.as_ref()?.iter().map(|step| step.function.as_str()));
    let same = "ran no code that it does not run without faults";
    Some(match (&names[..], problem.reaction.noticed) {
        ([], Some(false)) => format!("did not notice: {same}, and changed no message, mode or health flag"),
        ([], Some(true)) => format!("{same}, though a message, its mode or a health flag changed"),
        ([], None) => same.to_owned(),
        _ => format!("ran code that it does not run without faults, in {}", some_of(&names)),
    })
}

pub fn steps(problem: &Problem) -> &[Step] {
    problem.reaction.steps.as_deref().unwrap_or_default()
}

pub fn step_line(step: &Step) -> String {
    let source = step.source.as_ref().map_or_else(String::new, |source| format!("  {source}"));
    format!("{:9.3} s  {}{source}", step.time.seconds(), step.function)
}

pub fn reached(code: &Code) -> String {
    let counts = code.counts;
    format!(
        "The flights ran {} of the firmware's {} blocks of code, {} of them only after a fault.",
        counts.reached,
        counts.blocks,
        counts.reached_by_faults()
    )
}

/// [`reached`], with the first of the failure handlers that were never entered.
pub fn reached_in_short(code: &Code) -> String {
    match Vec::from_iter(code.never_entered.iter().map(String::as_str)) {
        names if names.is_empty() => reached(code),
        names => format!("{} Failure handlers never entered: {}.", reached(code), some_of(&names)),
    }
}

pub fn some_of(names: &[&str]) -> String {
    match names.split_at_checked(MOST_NAMED).filter(|(_, rest)| rest.len() > 1) {
        Some((named, rest)) => format!("{} and {} more", named.join(", "), rest.len()),
        None => names.join(", "),
    }
}
