//! Gathers shrunk scenarios into groups, and puts the groups in order of harm.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::history::{Harm, History};
use super::shrink::is_minimal;
use super::{Finding, Group, Problem};
use crate::fault::{Excuse, Scenario, When};
use crate::monitor::{Verdict, Violation};
use crate::replay::TimedFault;

/// A group keeps this many findings, each with a replay file. It counts them all.
const MOST_FINDINGS: usize = 250;
const LONGEST_FILE_STEM: usize = 100;

/// Unrecoverable findings teach nothing about the firmware, so one group for each reason will do.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Key<'a> {
    Own(&'a Group),
    Unrecoverable(Excuse),
}

struct Member<'a> {
    scenario: &'a Scenario,
    harm: &'a Harm,
    number: u64,
    count: u64,
    minimal: bool,
}

/// A problem with the scenario of its example.
pub(super) type Ranked = Vec<(Problem, Scenario)>;

/// The firmware's own problems and the unrecoverable ones, from the campaign's unsafe scenarios
/// by their numbers, as shrunk.
pub(super) fn rank(numbers: &[u64], shrunk: &[Scenario], history: &History) -> (Ranked, Ranked) {
    let mut groups: BTreeMap<Key, BTreeMap<&Scenario, Member>> = BTreeMap::new();
    for (&number, scenario) in numbers.iter().zip(shrunk) {
        let Some(harm) = history.harm(scenario) else { continue };
        let members =
            groups.entry(harm.excuse.map_or(Key::Own(&harm.group), Key::Unrecoverable)).or_default();
        let new = || Member { scenario, harm, number, count: 0, minimal: is_minimal(scenario, history) };
        members.entry(scenario).or_insert_with(new).count += 1;
    }
    let (mut own, mut unrecoverable) = (Vec::new(), Vec::new());
    for (key, members) in groups {
        let members = members.into_values().collect();
        match key {
            Key::Own(group) => own.extend(problem(group.key(), title(group), members).map(|p| (group, p))),
            Key::Unrecoverable(why) => {
                unrecoverable.extend(problem(why.name().into(), why.to_string(), members))
            }
        }
    }
    (by_harm(own), unrecoverable)
}

/// The group in words, less its verdict, which is always shown beside it.
fn title(group: &Group) -> String {
    group.to_string().trim_end_matches(&format!(": {}", group.verdict)).to_owned()
}

fn problem(key: String, title: String, mut members: Vec<Member>) -> Option<(Problem, Scenario)> {
    let is_off_transition = |member: &Member| {
        member.harm.specs.iter().any(|spec| !matches!(spec.when, When::Near { offset_ms: 0, .. }))
    };
    // Among the simplest, the furthest beyond its limit is the likeliest to fire on another build.
    members.sort_by_key(|member| {
        let simplicity = (!member.minimal, member.scenario.events().len(), is_off_transition(member));
        (member.harm.fatal, simplicity, Reverse(excess_percent(&member.harm.violation)), member.number)
    });
    let stem = key.replace(|c: char| !c.is_ascii_alphanumeric(), "-");
    let finding = |member: &Member| Finding {
        scenario: member.number,
        faults: TimedFault::pair(&member.harm.specs, member.scenario),
        violation: member.harm.violation.clone(),
        digest: member.harm.digest,
        minimal: member.minimal,
        fatal: member.harm.fatal,
        replay: format!("replays/{stem:.LONGEST_FILE_STEM$}-{}.json", member.number),
    };
    let (first, others) = members.split_first()?;
    let problem = Problem {
        scenarios: members.iter().map(|member| member.count).sum(),
        example: finding(first),
        others: others.iter().take(MOST_FINDINGS - 1).map(finding).collect(),
        key,
        title,
        window: None,
        seeds: None,
        picture: None,
        reaction: Default::default(),
        accepted: false,
    };
    Some((problem, first.scenario.clone()))
}

/// 0 loses the vehicle, 1 leaves it in the air where it should not be, 2 leaves it unharmed.
pub(super) fn tier(verdict: Verdict) -> u8 {
    match verdict {
        Verdict::Crash | Verdict::FlyAway | Verdict::FirmwareCrash | Verdict::FirmwareHang => 0,
        Verdict::FenceBreach | Verdict::NoProgress => 1,
        Verdict::TakeoffFailure | Verdict::BrokenRule | Verdict::Safe => 2,
    }
}

/// How far the value was beyond its limit. Any value is infinitely far beyond a limit of zero.
fn excess_percent(violation: &Violation) -> u64 {
    (100.0 * (violation.value / violation.limit - 1.0).abs()) as u64
}

/// By tier, by how few targets must fail, and by excess. The same loss with the same
/// verdict in another phase is likely the same bug, so it waits until the others have had a turn.
fn by_harm(mut groups: Vec<(&Group, (Problem, Scenario))>) -> Ranked {
    groups.sort_by_key(|(group, (problem, example))| {
        let excess = excess_percent(&problem.example.violation);
        (example.events().len(), Reverse(excess), group.verdict, Reverse(problem.scenarios))
    });
    let mut seen = BTreeMap::new();
    let mut keyed: Vec<_> = groups
        .into_iter()
        .map(|(group, entry)| {
            let repeat: &mut u32 = seen.entry((group.all_losses(), group.verdict, &group.rule)).or_default();
            *repeat += 1;
            ((tier(group.verdict), group.all_losses().len(), *repeat), entry)
        })
        .collect();
    keyed.sort_by_key(|(key, _)| *key);
    keyed.into_iter().map(|(_, entry)| entry).collect()
}
