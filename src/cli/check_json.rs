//! The JSON of `check`, `demo` and `report`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde::Serialize;

use super::flown::ViolationJson;
use super::summary::{Checked, Times};
use crate::campaign::{End, Setting};
use crate::fault::{FaultSpec, Target};
use crate::flight::Digest;
use crate::monitor::Verdict;
use crate::report::{self, Entry, Overview, campaign_text, cause_text, flight_text};
use crate::time::Millis;
use crate::triage::{Cause, Code, Finding, Problem, RuleCount, Seeds, Triage};

pub const UNSAFE_WITHOUT_FAULTS: &str = "unsafe-without-faults";

#[derive(Default, Serialize)]
pub struct CheckJson<'a> {
    pub firmware: &'a str,
    pub firmware_hash: &'a str,
    pub workload: String,
    pub seed: u64,
    pub strategy: Option<&'a str>,
    pub end: &'a str,
    pub scenarios: u64,
    pub flown: u64,
    pub r#unsafe: u64,
    pub unrecoverable: u64,
    pub digest: Digest,
    #[serde(flatten)]
    pub times: Times,
    pub triage_flights: u64,
    pub causes: Vec<CauseJson<'a>>,
    pub findings: Vec<FindingJson<'a>>,
    pub unrecoverable_findings: Vec<FindingJson<'a>>,
    pub groups: Vec<GroupJson<'a>>,
    pub campaigns: Vec<CampaignJson<'a>>,
    pub coverage: Option<&'a Code>,
    pub rules: Vec<RuleJson>,
    pub baseline_unmet: &'a [String],
    pub untried_targets: Vec<Target>,
    pub notes: Vec<&'a String>,
    pub report: Option<String>,
}

#[derive(Serialize)]
pub struct CauseJson<'a> {
    title: &'a str,
    groups: Vec<&'a str>,
    verdicts: Vec<Verdict>,
    scenarios: u64,
    accepted: bool,
    faults: Vec<&'a FaultSpec>,
    replay: String,
    functions: Vec<&'a str>,
    reaction: Vec<StepJson<'a>>,
    noticed: Option<bool>,
    /// Their names.
    campaigns: Vec<String>,
}

#[derive(Serialize)]
struct StepJson<'a> {
    time_s: f64,
    function: &'a str,
    blocks: u32,
    source: Option<&'a str>,
}

#[derive(Serialize)]
pub struct FindingJson<'a> {
    verdict: Verdict,
    faults: Vec<&'a FaultSpec>,
    replay: String,
    group: &'a str,
    summary: String,
    violation: ViolationJson<'a>,
    minimal: bool,
}

#[derive(Serialize)]
pub struct GroupJson<'a> {
    key: &'a str,
    title: &'a str,
    verdict: Verdict,
    scenarios: u64,
    accepted: bool,
    faults: Vec<&'a FaultSpec>,
    replay: String,
    window: Option<WindowJson>,
    seeds: Option<Seeds>,
}

#[derive(Serialize)]
pub struct RuleJson {
    name: String,
    promise: bool,
    triggered: bool,
    triggered_flights: u64,
    broken_flights: u64,
}

impl From<RuleCount> for RuleJson {
    fn from(RuleCount { rule, triggered, broken, .. }: RuleCount) -> Self {
        Self {
            name: rule.name,
            promise: rule.is_promise,
            triggered: triggered > 0,
            triggered_flights: triggered,
            broken_flights: broken,
        }
    }
}

#[derive(Serialize)]
struct WindowJson {
    first_s: f64,
    last_s: f64,
    tried: u64,
    quiet_before_s: Option<f64>,
    quiet_after_s: Option<f64>,
}

#[derive(Serialize)]
pub struct CampaignJson<'a> {
    name: String,
    workload: &'a str,
    parameters: &'a BTreeMap<String, f64>,
    digest: Digest,
    end: &'a str,
    scenarios: u64,
    r#unsafe: u64,
    report: Option<String>,
}

fn path_text(folder: &Path, file: &str) -> String {
    folder.join(file).display().to_string()
}

fn specs(finding: &Finding) -> Vec<&FaultSpec> {
    finding.faults.iter().map(|fault| &fault.spec).collect()
}

fn end_name(end: Option<End>) -> &'static str {
    match end {
        Some(End::Budget) => "budget",
        Some(End::Exhausted) => "exhausted",
        _ => "stopped",
    }
}

/// The items in order, each once.
fn distinct<T: Ord + Copy>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = BTreeSet::new();
    items.into_iter().filter(|item| seen.insert(*item)).collect()
}

impl<'a> CheckJson<'a> {
    pub fn of(checked: &'a Checked) -> Self {
        let (overview, folder) = (checked.overview, checked.folder);
        let (entries, first) = (&overview.entries, &overview.entries[0].triage);
        let sum = |figure: fn(&Entry) -> u64| entries.iter().map(figure).sum();
        let findings = |problems: fn(&Triage) -> &[Problem]| -> Vec<FindingJson> {
            let of =
                |entry: &'a Entry| FindingJson::of_all(problems(&entry.triage), &folder.join(&entry.folder));
            entries.iter().flat_map(of).collect()
        };
        let unsearched = checked.unsearched.iter();
        let fault_free = |(setting, finding): &'a (Setting, Finding)| {
            FindingJson::new(finding, "none", &folder.join(&setting.folder))
        };
        let ends = Vec::from_iter(entries.iter().map(|entry| end_name(entry.summary.end)));
        let is_cut_short = ends.contains(&"stopped") || overview.left_out.len() > unsearched.len();
        let is_untried = |target: &Target| entries.iter().all(|entry| entry.triage.untried.contains(target));
        Self {
            firmware: &first.firmware.name,
            firmware_hash: &first.firmware.hash,
            workload: distinct(entries.iter().map(|entry| entry.triage.workload.as_str())).join(", "),
            seed: first.seed,
            strategy: Some(&first.strategy),
            end: if is_cut_short { "stopped" } else { ends.iter().min().copied().unwrap_or_default() },
            scenarios: sum(|entry| entry.summary.scenarios),
            flown: sum(|entry| entry.summary.flown),
            r#unsafe: sum(|entry| entry.summary.unsafe_scenarios),
            unrecoverable: sum(|entry| campaign_text::unrecoverable_scenarios(&entry.triage)),
            digest: checked.digest(),
            times: checked.times,
            triage_flights: sum(|entry| entry.triage.flights),
            causes: Cause::of(&overview.triages())
                .iter()
                .map(|it| CauseJson::new(it, overview, folder))
                .collect(),
            findings: unsearched.clone().map(fault_free).chain(findings(|triage| &triage.problems)).collect(),
            unrecoverable_findings: findings(|triage| &triage.unrecoverable),
            groups: GroupJson::of_all(overview, folder),
            campaigns: entries
                .iter()
                .map(|entry| CampaignJson::new(entry, folder))
                .chain(unsearched.map(|(setting, finding)| CampaignJson::unsearched(setting, finding.digest)))
                .collect(),
            coverage: overview.code.as_ref(),
            rules: checked.overview.rules().into_iter().map(Into::into).collect(),
            baseline_unmet: checked.unmet.as_deref().unwrap_or_default(),
            untried_targets: first.untried.iter().copied().filter(is_untried).collect(),
            notes: distinct(entries.iter().flat_map(|entry| &entry.triage.notes).chain(&overview.left_out)),
            report: Some(path_text(folder, report::HTML_FILE)),
        }
    }
}

impl<'a> CauseJson<'a> {
    fn new(cause: &Cause<'a>, overview: &Overview, folder: &Path) -> Self {
        let (example, folder) =
            (cause.example().problem, folder.join(&overview.entries[cause.example().campaign].folder));
        let steps = cause_text::steps(example).iter().map(|step| StepJson {
            time_s: step.time.seconds(),
            function: &step.function,
            blocks: step.blocks,
            source: step.source.as_deref(),
        });
        let fired = overview.scenarios_of(cause).into_iter().filter(|(_, scenarios)| *scenarios > 0);
        Self {
            title: cause.title(),
            groups: cause.keys(),
            verdicts: cause.verdicts(),
            scenarios: cause.scenarios(),
            accepted: cause.is_accepted(),
            faults: specs(&example.example),
            replay: path_text(&folder, &example.example.replay),
            functions: steps.clone().map(|step| step.function).collect(),
            reaction: steps.collect(),
            noticed: example.reaction.noticed,
            campaigns: fired.map(|(entry, _)| entry.setting.name()).collect(),
        }
    }
}

impl<'a> FindingJson<'a> {
    pub fn new(finding: &'a Finding, group: &'a str, folder: &Path) -> Self {
        Self {
            verdict: finding.violation.verdict,
            faults: specs(finding),
            replay: path_text(folder, &finding.replay),
            group,
            summary: flight_text::sentence(&finding.faults, &finding.violation),
            violation: (&finding.violation).into(),
            minimal: finding.minimal,
        }
    }

    fn of_all(problems: &'a [Problem], folder: &Path) -> Vec<Self> {
        problems.iter().flat_map(|p| p.findings().map(|finding| Self::new(finding, &p.key, folder))).collect()
    }
}

impl<'a> GroupJson<'a> {
    fn new(problem: &'a Problem, folder: &Path) -> Self {
        let window = problem.window.map(|window| WindowJson {
            first_s: window.first.seconds(),
            last_s: window.last.seconds(),
            tried: window.tried,
            quiet_before_s: window.quiet_before.map(Millis::seconds),
            quiet_after_s: window.quiet_after.map(Millis::seconds),
        });
        Self {
            key: &problem.key,
            title: &problem.title,
            verdict: problem.verdict(),
            scenarios: problem.scenarios,
            accepted: problem.accepted,
            faults: specs(&problem.example),
            replay: path_text(folder, &problem.example.replay),
            window,
            seeds: problem.seeds,
        }
    }

    /// A group that several campaigns have is there once, with the example of the one that ranks it highest.
    fn of_all(overview: &'a Overview, folder: &Path) -> Vec<Self> {
        let ranked = |entry: &'a Entry| entry.triage.problems.iter().enumerate().map(move |it| (it, entry));
        let mut all = Vec::from_iter(overview.entries.iter().flat_map(ranked));
        all.sort_by_key(|((rank, problem), _)| (problem.tier(), *rank));
        let (mut groups, mut places) = (Vec::<Self>::new(), BTreeMap::<&str, usize>::new());
        for ((_, problem), entry) in all {
            let place = *places.entry(&problem.key).or_insert(groups.len());
            match groups.get_mut(place) {
                Some(group) => group.scenarios += problem.scenarios,
                None => groups.push(Self::new(problem, &folder.join(&entry.folder))),
            }
        }
        groups
    }
}

impl<'a> CampaignJson<'a> {
    fn new(entry: &'a Entry, folder: &Path) -> Self {
        Self {
            end: end_name(entry.summary.end),
            scenarios: entry.summary.scenarios,
            r#unsafe: entry.summary.unsafe_scenarios,
            report: Some(path_text(&folder.join(&entry.folder), report::HTML_FILE)),
            ..Self::unsearched(&entry.setting, entry.summary.digest)
        }
    }

    fn unsearched(setting: &'a Setting, digest: Digest) -> Self {
        let (name, workload, parameters) = (setting.name(), &setting.workload, &setting.parameters);
        let end = UNSAFE_WITHOUT_FAULTS;
        Self { name, workload, parameters, digest, end, scenarios: 0, r#unsafe: 0, report: None }
    }
}
