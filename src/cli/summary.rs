//! What `check` and `demo` say at their end, as text and as JSON.

use std::path::Path;

use serde::Serialize;

use super::Exit;
use super::flown::ViolationJson;
use super::terminal::{Page, print_json};
use crate::Result;
use crate::campaign::{End, Summary};
use crate::fault::{FaultSpec, Target};
use crate::flight::{Digest, Experiment};
use crate::monitor::Verdict;
use crate::replay::{FirmwareRecord, Replay};
use crate::report::flight_text::{self, capitalised, count};
use crate::report::{self, campaign_text};
use crate::time::Millis;
use crate::triage::{Finding, Problem, Seeds, Triage};

/// The terminal shows this many problems in full, and then as many again in a line each.
const IN_FULL: usize = 10;

#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Times {
    pub wall_seconds: f64,
    pub cpu_seconds: f64,
    pub triage_cpu_seconds: f64,
}

/// A campaign at its end.
pub struct Checked<'a> {
    pub summary: &'a Summary,
    pub triage: &'a Triage,
    pub times: Times,
    pub folder: &'a Path,
    /// With an accepted list, its keys that the campaign did not meet.
    pub unmet: Option<Vec<String>>,
}

#[derive(Default, Serialize)]
struct CheckJson<'a> {
    firmware: &'a str,
    firmware_hash: &'a str,
    workload: &'a str,
    seed: u64,
    strategy: Option<&'a str>,
    end: &'a str,
    scenarios: u64,
    flown: u64,
    r#unsafe: u64,
    unrecoverable: u64,
    digest: Digest,
    #[serde(flatten)]
    times: Times,
    triage_flights: u64,
    findings: Vec<FindingJson<'a>>,
    unrecoverable_findings: Vec<FindingJson<'a>>,
    groups: Vec<GroupJson<'a>>,
    baseline_unmet: &'a [String],
    untried_targets: &'a [Target],
    notes: &'a [String],
    report: Option<String>,
}

#[derive(Serialize)]
struct FindingJson<'a> {
    verdict: Verdict,
    faults: Vec<&'a FaultSpec>,
    replay: String,
    group: &'a str,
    summary: String,
    violation: ViolationJson<'a>,
    minimal: bool,
}

#[derive(Serialize)]
struct GroupJson<'a> {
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
struct WindowJson {
    first_s: f64,
    last_s: f64,
    tried: u64,
    quiet_before_s: Option<f64>,
    quiet_after_s: Option<f64>,
}

fn path_text(folder: &Path, file: &str) -> String {
    folder.join(file).display().to_string()
}

impl<'a> FindingJson<'a> {
    fn new(finding: &'a Finding, group: &'a str, folder: &Path) -> Self {
        Self {
            verdict: finding.violation.verdict,
            faults: finding.faults.iter().map(|fault| &fault.spec).collect(),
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
        let FindingJson { verdict, faults, replay, .. } =
            FindingJson::new(&problem.example, &problem.key, folder);
        let window = problem.window.map(|window| WindowJson {
            first_s: window.first.seconds(),
            last_s: window.last.seconds(),
            tried: window.tried,
            quiet_before_s: window.quiet_before.map(Millis::seconds),
            quiet_after_s: window.quiet_after.map(Millis::seconds),
        });
        let Problem { key, title, scenarios, accepted, seeds, .. } = problem;
        Self {
            key,
            title,
            verdict,
            scenarios: *scenarios,
            accepted: *accepted,
            faults,
            replay,
            window,
            seeds: *seeds,
        }
    }
}

impl Checked<'_> {
    pub fn exit(&self) -> Exit {
        let fails = match self.unmet {
            Some(_) => self.triage.problems.iter().any(|problem| !problem.accepted),
            None => self.summary.unsafe_scenarios > 0,
        };
        if fails { Exit::Unsafe } else { Exit::Safe }
    }

    pub fn print(&self, json: bool) -> Result<()> {
        if json { print_json(&self.json()) } else { self.page().print() }
    }

    fn json(&self) -> CheckJson<'_> {
        let (summary, triage) = (self.summary, self.triage);
        CheckJson {
            firmware: &triage.firmware.name,
            firmware_hash: &triage.firmware.hash,
            workload: &triage.workload,
            seed: triage.seed,
            strategy: Some(&triage.strategy),
            end: match summary.end {
                Some(End::Budget) => "budget",
                Some(End::Exhausted) => "exhausted",
                _ => "stopped",
            },
            scenarios: summary.scenarios,
            flown: summary.flown,
            r#unsafe: summary.unsafe_scenarios,
            unrecoverable: campaign_text::unrecoverable_scenarios(triage),
            digest: summary.digest,
            times: self.times,
            triage_flights: triage.flights,
            findings: FindingJson::of_all(&triage.problems, self.folder),
            unrecoverable_findings: FindingJson::of_all(&triage.unrecoverable, self.folder),
            groups: triage.problems.iter().map(|problem| GroupJson::new(problem, self.folder)).collect(),
            baseline_unmet: self.unmet.as_deref().unwrap_or_default(),
            untried_targets: &triage.untried,
            notes: &triage.notes,
            report: Some(path_text(self.folder, report::HTML_FILE)),
        }
    }

    fn page(&self) -> Page {
        let (triage, mut page) = (self.triage, Page::new());
        let new: Vec<(usize, &Problem)> = (1..).zip(&triage.problems).filter(|(_, p)| !p.accepted).collect();
        for (rank, problem) in new.iter().take(IN_FULL) {
            page.line("");
            page.verdict(
                problem.verdict(),
                &format!("{rank}. {}", problem.verdict()),
                &format!(": {}", problem.title),
            );
            page.line(&format!("   {}", campaign_text::sentence(problem)));
            campaign_text::facts(problem)
                .iter()
                .for_each(|(label, fact)| page.line(&format!("   {label:8}{fact}")));
            page.line(&format!(
                "   {:8}{}",
                "replay",
                campaign_text::replay_command(&problem.example, self.folder)
            ));
        }
        page.line("");
        for (rank, problem) in new.iter().skip(IN_FULL).take(IN_FULL) {
            page.verdict(
                problem.verdict(),
                &format!("{rank}. {}", problem.verdict()),
                &format!(": {}", problem.title),
            );
        }
        if new.len() > IN_FULL {
            page.line(&format!("The report has all {} in full.", triage.problems.len()));
            page.line("");
        }
        if !triage.unrecoverable.is_empty() {
            page.heading("Unrecoverable. ", campaign_text::UNRECOVERABLE);
            for problem in &triage.unrecoverable {
                let (scenarios, trigger) =
                    (count(problem.scenarios, "scenario"), campaign_text::trigger(&problem.example));
                page.line(&format!("   {}: {scenarios}, such as {trigger}", capitalised(&problem.title)));
            }
            page.line("");
        }
        page.heading(&format!("{}: {}", triage.firmware.name, campaign_text::headline(triage)), "");
        page.line(&campaign_text::overview(triage));
        self.remarks().iter().for_each(|remark| page.line(remark));
        page.line(&format!("Report: {}", path_text(self.folder, report::HTML_FILE)));
        page
    }

    /// How the campaign ended, and what the user may want to do next.
    fn remarks(&self) -> Vec<String> {
        let Summary { flown, resumed, digest, .. } = self.summary;
        let Times { wall_seconds, cpu_seconds, triage_cpu_seconds } = self.times;
        let resumed =
            if *resumed > 0 { format!(" ({resumed} scenarios were there already)") } else { String::new() };
        let mut remarks = vec![format!(
            "{} took {wall_seconds:.1} s and {cpu_seconds:.1} s of CPU{resumed}, and triage \
             {triage_cpu_seconds:.1} s of CPU. Digest {digest}.",
            count(*flown, "flight")
        )];
        match self.summary.end {
            Some(End::Exhausted) => {
                remarks.push("The strategy ran out of scenarios before the budget did.".into())
            }
            Some(End::Stopped) => remarks.push("Stopped early. What was found is kept.".into()),
            _ => {}
        }
        if !self.triage.complete {
            remarks.push(campaign_text::INCOMPLETE.into());
        }
        if !self.triage.untried.is_empty() {
            remarks.push("To try every target, pass --targets all and no --kinds.".into());
        }
        match &self.unmet {
            Some(unmet) if !unmet.is_empty() => {
                remarks.push(format!("In the baseline, but not met this time: {}", unmet.join(", ")));
            }
            None if self.exit() == Exit::Unsafe => remarks.push(format!(
                "To fail only on new problems, keep a copy of {} and pass it as --baseline.",
                path_text(self.folder, report::ACCEPTED_FILE)
            )),
            _ => {}
        }
        remarks
    }
}

/// Says that there is nothing to search, since the flight is unsafe as it is, and saves its replay.
pub fn unsafe_without_faults(
    experiment: &Experiment,
    firmware: &FirmwareRecord,
    folder: &Path,
    times: Times,
    json: bool,
) -> Result<Exit> {
    let (inputs, outcome) = (experiment.inputs(), experiment.baseline());
    let Some(violation) = outcome.violation.clone() else { return Ok(Exit::Safe) };
    let (verdict, digest) = (violation.verdict, outcome.digest);
    let replay = format!("replays/no-faults-{digest}.json");
    let finding =
        Finding { scenario: 0, faults: Vec::new(), violation, digest, minimal: true, fatal: false, replay };
    let replay = Replay::new(firmware.clone(), inputs.clone(), Vec::new(), verdict, digest);
    report::write(&folder.join(&finding.replay), &replay.to_json()?)?;
    let mut page = Page::new();
    page.verdict(
        verdict,
        verdict.name(),
        ": the flight without faults is itself unsafe, so nothing was searched.",
    );
    page.line(&format!("   {}", flight_text::sentence(&[], &finding.violation)));
    page.line(&format!("   rule    {}", flight_text::rule(&finding.violation)));
    page.line(&format!("   replay  {}", campaign_text::replay_command(&finding, folder)));
    page.line("Mend the workload, the parameters, the vehicle or the firmware first.");
    let document = CheckJson {
        firmware: &firmware.name,
        firmware_hash: &firmware.hash,
        workload: inputs.workload.name(),
        seed: inputs.seed,
        end: "unsafe-without-faults",
        digest,
        times,
        findings: vec![FindingJson::new(&finding, "none", folder)],
        notes: &outcome.notes,
        ..CheckJson::default()
    };
    if json { print_json(&document) } else { page.print() }.map(|()| Exit::Unsafe)
}
