//! What a campaign has shown of its written rules, in plain words. Nothing here is escaped.

use super::flight_text::count;
use crate::triage::RuleCount;

/// The promises that were broken and decided nothing, and the rules that proved nothing.
pub fn remarks(counts: &[RuleCount]) -> Vec<String> {
    let broken = counts.iter().filter(|it| !it.rule.decides).filter_map(|it| {
        let (specs, what) = it.example.as_ref()?;
        let faults = Vec::from_iter(specs.iter().map(ToString::to_string)).join(" ");
        let example = if faults.is_empty() { "the one without faults".into() } else { faults };
        Some(format!("In {}, such as {example}, the firmware {what}.", count(it.broken, "flight")))
    });
    let mut remarks = Vec::from_iter(broken);
    if !remarks.is_empty() {
        remarks.push("A broken promise fails the check only under --promises.".into());
    }
    for (is_promise, noun) in [(false, "Rules"), (true, "Promises")] {
        let idle = counts.iter().filter(|it| it.rule.is_promise == is_promise && it.triggered == 0);
        let names = Vec::from_iter(idle.map(|it| it.rule.name.as_str())).join(", ");
        if !names.is_empty() {
            remarks.push(format!("{noun} that never triggered, and so proved nothing: {names}."));
        }
    }
    remarks
}
