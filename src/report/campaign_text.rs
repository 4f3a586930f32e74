//! A campaign and its problems in plain words, for the terminal and every kind of report.
//! Nothing here is escaped.

use std::collections::BTreeSet;
use std::path::Path;

use super::flight_text::{self, Event, count, seconds};
use crate::escape::shell_path;
use crate::triage::{Cause, Finding, Problem, Triage, Window};

pub const UNRECOVERABLE: &str = "No firmware could have kept the vehicle safe with what was left, \
    so these are not counted as the firmware's bugs.";

pub const INCOMPLETE: &str = "Triage did not finish, so a group may hold faults that play no part, \
    and pictures may be missing. Run the same check with --resume to finish it.";

/// "3 problems with 2 causes", the same with ", 1 new", or "no problem of the firmware's own".
pub fn headline(triages: &[&Triage], causes: &[Cause]) -> String {
    let problems = || causes.iter().flat_map(Cause::problems);
    let all = BTreeSet::from_iter(problems().map(|problem| &problem.key)).len();
    let new =
        BTreeSet::from_iter(problems().filter(|problem| !problem.accepted).map(|problem| &problem.key)).len();
    let found = format!("{} with {}", count(all as u64, "problem"), count(causes.len() as u64, "cause"));
    match (all, new) {
        (0, _) if triages.iter().all(|triage| triage.unsafe_scenarios == 0) => "no problem found".to_owned(),
        (0, _) => "no problem of the firmware's own".to_owned(),
        _ if new == all => found,
        (_, 0) => format!("{found}, none new"),
        _ => format!("{found}, {new} new"),
    }
}

/// What was searched, and how much of it was unsafe.
pub fn overview(triage: &Triage) -> String {
    let Triage { strategy, workload, seed, unsafe_scenarios, .. } = triage;
    let tried = count(triage.scenarios, "scenario");
    let result = match (unsafe_scenarios, unrecoverable_scenarios(triage)) {
        (0, _) => "None was unsafe.".to_owned(),
        (all, 0) => format!("Unsafe: {all}."),
        (all, excused) => format!("Unsafe: {all}, of which {excused} unrecoverable."),
    };
    let untried = match Vec::from_iter(triage.untried.iter().map(|target| target.name())).join(", ") {
        names if names.is_empty() => names,
        names => format!(" Targets not tried: {names}."),
    };
    format!(
        "The {strategy} search tried {tried} on the {workload} workload, with seed {seed}. {result}{untried}"
    )
}

/// A long note as a start of whole words, and the rest that a report folds away.
pub fn folded(note: &str) -> Option<(&str, &str)> {
    const LONGEST_UNFOLDED: usize = 240;
    const SHOWN: usize = 140;
    let limit = note.floor_char_boundary(SHOWN);
    let cut = note[..limit].rfind(' ').unwrap_or(limit);
    (note.len() > LONGEST_UNFOLDED).then(|| (&note[..cut], note[cut..].trim_start()))
}

pub fn unrecoverable_scenarios(triage: &Triage) -> u64 {
    triage.unrecoverable.iter().map(|problem| problem.scenarios).sum()
}

pub fn sentence(problem: &Problem) -> String {
    flight_text::sentence(&problem.example.faults, &problem.example.violation)
}

/// The faults as `avis fly --fail` takes them.
pub fn trigger(finding: &Finding) -> String {
    finding.faults.iter().map(|fault| fault.spec.to_string()).collect::<Vec<_>>().join(" ")
}

pub fn replay_command(finding: &Finding, folder: &Path) -> String {
    format!("avis replay {}", shell_path(&folder.join(&finding.replay)))
}

/// What is known of a problem beyond its sentence, each fact with its label.
pub fn facts(problem: &Problem) -> Vec<(&'static str, String)> {
    let example = &problem.example;
    let mut facts = vec![("trigger", trigger(example)), ("rule", flight_text::rule(&example.violation))];
    facts.extend(problem.window.as_ref().map(|found| ("window", window(found))));
    let seeds = problem.seeds.map(|seeds| format!("; fires on {} of {} seeds", seeds.fired, seeds.tried));
    facts.push(("seen", format!("in {}{}", count(problem.scenarios, "scenario"), seeds.unwrap_or_default())));
    if example.fatal {
        facts.push((
            "caution",
            format!("scenario {} killed Avis's own process, and its replay may too", example.scenario),
        ));
    } else if !example.minimal {
        facts.push(("caution", "fewer faults may do the same; that was not tried".to_owned()));
    }
    facts
}

pub fn window(window: &Window) -> String {
    let fires = match window.tried {
        1 => format!("fires at {}", seconds(window.first)),
        tried => {
            format!("fires from {} to {} ({tried} times tried)", seconds(window.first), seconds(window.last))
        }
    };
    match (window.quiet_before.map(seconds), window.quiet_after.map(seconds)) {
        (Some(before), Some(after)) => format!("{fires}; not at {before} or {after}"),
        (Some(before), None) => format!("{fires}, and perhaps later; not at {before}"),
        (None, Some(after)) => format!("{fires}, and perhaps earlier; not at {after}"),
        (None, None) => format!("{fires}, and perhaps earlier and later"),
    }
}

/// The timeline of a problem's example. Empty where it has no picture.
pub fn timeline(problem: &Problem) -> Vec<Event> {
    let Finding { faults, violation, .. } = &problem.example;
    let picture = problem.picture.as_ref();
    picture.map_or_else(Vec::new, |p| {
        flight_text::timeline(faults, &p.transitions, &p.messages, Some(violation))
    })
}

/// The timeline as lines of text, without routine messages.
pub fn short_timeline(problem: &Problem) -> String {
    const MOST_MESSAGES: usize = 40;
    let events = timeline(problem);
    let lines = flight_text::at_most(flight_text::essentials(&events), MOST_MESSAGES);
    lines.iter().map(|event| crate::escape::printable(&event.line())).collect::<Vec<_>>().join("\n")
}
