//! A comparison in plain words, for the terminal and both reports. Nothing here is escaped.

use std::path::Path;

use super::{Diff, Difference, Flown, Shift};
use crate::escape::shell_path;
use crate::report::flight_text::{self, count};

/// Lists of functions are cut here. The JSON has them whole.
const MOST_FUNCTIONS: usize = 20;
const LONGEST_FUNCTION: usize = 100;

pub const UNCONFIRMED: &str = "These differed in one flight and not on other seeds or nearby times, as a flight \
    near a limit does. They fail nothing.";

/// Each with its title. Empty ones are left out.
pub fn sections(diff: &Diff) -> Vec<(&'static str, Vec<&Difference>)> {
    let titles = [
        ("Regressions", Shift::Regression),
        ("Fixes", Shift::Fix),
        ("Changes of behaviour", Shift::Behaviour),
    ];
    let sections = titles.into_iter().map(|(title, shift)| (title, Vec::from_iter(diff.of(shift))));
    sections.filter(|(_, differences)| !differences.is_empty()).collect()
}

/// "1 regression, 2 fixes".
pub fn headline(diff: &Diff) -> String {
    let [regressions, fixes, changes] =
        [Shift::Regression, Shift::Fix, Shift::Behaviour].map(|it| diff.of(it).count() as u64);
    let mut parts =
        vec![if regressions == 0 { "no regression".into() } else { count(regressions, "regression") }];
    if regressions > 0 && !diff.fails() {
        parts.push("none new".into());
    }
    parts.extend((fixes > 0).then(|| format!("{fixes} {}", if fixes == 1 { "fix" } else { "fixes" })));
    parts.extend((changes > 0).then(|| format!("{} of behaviour", count(changes, "change"))));
    parts.join(", ")
}

pub fn overview(diff: &Diff) -> Vec<String> {
    let [old, new] =
        diff.firmware.each_ref().map(|firmware| format!("{} ({:.12})", firmware.name, firmware.hash));
    let mut lines = vec![format!(
        "{} flew on both the old build, {old}, and the new one, {new}.",
        count(diff.scenarios, "scenario")
    )];
    if !diff.is_complete {
        lines.push("It was stopped early, so a regression may have been missed.".into());
    }
    if diff.unexamined > 0 {
        lines.push(format!("Scenarios that differ as well and were not looked into: {}.", diff.unexamined));
    }
    lines
}

pub fn code(diff: &Diff) -> Vec<String> {
    let code = &diff.code;
    if code.is_same_file {
        return vec![
            "Both files have the same code and data, so only their settings can make a difference.".into(),
        ];
    }
    if code.has_only_data_changed() {
        return vec!["No function differs: only data has changed, so the search was not steered.".into()];
    }
    let steering = match code.steers() {
        true => "The search was steered toward them.",
        false => "That points nowhere, so the search was not steered.",
    };
    let mut lines = vec![format!(
        "Functions that are new or differ: {} of {}. {steering}",
        code.changed().len(),
        code.functions
    )];
    let lists = [
        ("Changed", Vec::from_iter(code.changed().filter(|_| code.steers()))),
        ("Removed", code.removed.iter().map(String::as_str).collect()),
        ("Changed, and reached by no flight", code.unreached().collect()),
    ];
    for (title, names) in lists.into_iter().filter(|(_, names)| !names.is_empty()) {
        let shown = Vec::from_iter(
            names.iter().take(MOST_FUNCTIONS).map(|name| format!("{name:.LONGEST_FUNCTION$}")),
        );
        let more = if names.len() > shown.len() {
            format!(", and {} more", names.len() - shown.len())
        } else {
            String::new()
        };
        lines.push(format!("{title}: {}{more}.", shown.join(", ")));
    }
    lines
}

/// The faults as `avis fly --fail` takes them.
pub fn trigger(difference: &Difference) -> String {
    match &difference.faults[..] {
        [] => "no fault".into(),
        faults => Vec::from_iter(faults.iter().map(|fault| fault.spec.to_string())).join(" "),
    }
}

/// "safe → crash"
pub fn verdicts(difference: &Difference) -> String {
    let known = if difference.is_accepted { " (in the baseline)" } else { "" };
    format!("{} → {}{known}", difference.flights[0].verdict(), difference.flights[1].verdict())
}

pub fn flight(flown: &Flown) -> String {
    match &flown.violation {
        Some(violation) => {
            format!("{}, and at {} {}", flown.reaction, flight_text::seconds(violation.time), violation.what)
        }
        None => flown.reaction.to_string(),
    }
}

/// What is known of a difference, each fact with its label.
pub fn facts(difference: &Difference) -> Vec<(&'static str, String)> {
    let Difference { flights: [old, new], held: (held, tried), scenarios, campaign, .. } = difference;
    let luck = if difference.is_confirmed && held + 1 < *tried {
        ": at every time, but not on every seed"
    } else {
        ""
    };
    let seen = format!(
        "in {} on {campaign}; it holds on {held} of {tried} other seeds and times{luck}",
        count(*scenarios, "scenario")
    );
    let mut facts = vec![("old", flight(old)), ("new", flight(new)), ("seen", seen)];
    facts.extend(difference.key.clone().map(|key| ("group", key)));
    facts
}

pub fn replay_command(difference: &Difference, folder: &Path) -> String {
    format!("avis replay {}", shell_path(&folder.join(&difference.replay)))
}
