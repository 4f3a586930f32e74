//! What `check` and `demo` say at their end.

use std::path::Path;

use serde::Serialize;

use super::Exit;
use super::check_json::{CheckJson, FindingJson, UNSAFE_WITHOUT_FAULTS};
use super::terminal::{Page, print_json};
use crate::Result;
use crate::campaign::{End, Setting, Summary};
use crate::flight::{Digest, Experiment};
use crate::replay::{FirmwareRecord, Replay};
use crate::report::flight_text::{self, capitalised, count};
use crate::report::{self, Overview, campaign_text, cause_text, rule_text};
use crate::triage::{Cause, Finding};

/// The terminal shows this many causes in full, and then as many again in a line each.
const IN_FULL: usize = 10;

#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Times {
    pub wall_seconds: f64,
    pub cpu_seconds: f64,
    pub triage_cpu_seconds: f64,
}

/// A check at its end.
pub struct Checked<'a> {
    pub overview: &'a Overview,
    /// The combinations whose flight is unsafe without faults.
    pub unsearched: Vec<(Setting, Finding)>,
    pub times: Times,
    pub folder: &'a Path,
    /// With an accepted list, its keys that no campaign met.
    pub unmet: Option<Vec<String>>,
}

impl Checked<'_> {
    pub fn exit(&self) -> Exit {
        let fails = self.overview.entries.iter().any(|entry| match self.unmet {
            Some(_) => entry.triage.problems.iter().any(|problem| !problem.accepted),
            None => entry.summary.unsafe_scenarios > 0,
        });
        if fails || !self.unsearched.is_empty() { Exit::Unsafe } else { Exit::Safe }
    }

    pub fn print(&self, json: bool) -> Result<()> {
        if json { print_json(&CheckJson::of(self)) } else { self.page().print() }
    }

    /// That of its campaign, or one over those of all in order.
    pub fn digest(&self) -> Digest {
        let digests = self.overview.entries.iter().map(|entry| entry.summary.digest);
        let join = |mut all: Digest, next: Digest| {
            all.add(next.word());
            all
        };
        digests.reduce(join).unwrap_or_default()
    }

    fn page(&self) -> Page {
        let (overview, mut page) = (self.overview, Page::new());
        let causes = Cause::of(&overview.triages());
        self.causes(&mut page, &causes);
        if overview.is_single() {
            self.unrecoverable(&mut page);
        } else {
            self.campaigns(&mut page, &causes);
        }
        let headline = campaign_text::headline(&overview.triages(), &causes);
        page.heading(&format!("{}: {headline}", overview.firmware().name), "");
        match overview.is_single() {
            true => page.line(&campaign_text::overview(&overview.entries[0].triage)),
            false => page.line(&overview.sentence()),
        }
        self.remarks().iter().for_each(|remark| page.line(remark));
        page.line(&format!("Report: {}", self.folder.join(report::HTML_FILE).display()));
        page
    }

    fn causes(&self, page: &mut Page, causes: &[Cause]) {
        let new: Vec<(usize, &Cause)> = (1..).zip(causes).filter(|(_, cause)| !cause.is_accepted()).collect();
        let heading = |page: &mut Page, rank: usize, cause: &Cause| {
            let head = format!("{rank}. {}", cause_text::verdicts(cause));
            page.verdict(cause.example().problem.verdict(), &head, &format!(": {}", cause.title()));
        };
        for &(rank, cause) in new.iter().take(IN_FULL) {
            let (example, entry) =
                (cause.example().problem, &self.overview.entries[cause.example().campaign]);
            page.line("");
            heading(page, rank, cause);
            page.line(&format!("   {}", campaign_text::sentence(example)));
            let mut facts = cause_text::facts(cause);
            if !self.overview.is_single() {
                facts.push(("under", self.fired_under(cause)));
            }
            facts.push((
                "replay",
                campaign_text::replay_command(&example.example, &self.folder.join(&entry.folder)),
            ));
            facts.iter().for_each(|(label, fact)| page.line(&format!("   {label:8}{fact}")));
        }
        page.line("");
        new.iter().skip(IN_FULL).take(IN_FULL).for_each(|&(rank, cause)| heading(page, rank, cause));
        if new.len() > IN_FULL {
            page.line(&format!("The report has all {} in full.", causes.len()));
            page.line("");
        }
    }

    fn fired_under(&self, cause: &Cause) -> String {
        let fired = self.overview.scenarios_of(cause).into_iter().filter(|(_, scenarios)| *scenarios > 0);
        let names = Vec::from_iter(fired.map(|(entry, _)| entry.setting.name()));
        match names.len() == self.overview.entries.len() {
            true => "every workload and setting".to_owned(),
            false => cause_text::some_of(&Vec::from_iter(names.iter().map(String::as_str))),
        }
    }

    fn unrecoverable(&self, page: &mut Page) {
        let problems = &self.overview.entries[0].triage.unrecoverable;
        if !problems.is_empty() {
            page.heading("Unrecoverable. ", campaign_text::UNRECOVERABLE);
            for problem in problems {
                let (scenarios, trigger) =
                    (count(problem.scenarios, "scenario"), campaign_text::trigger(&problem.example));
                page.line(&format!("   {}: {scenarios}, such as {trigger}", capitalised(&problem.title)));
            }
            page.line("");
        }
    }

    fn campaigns(&self, page: &mut Page, causes: &[Cause]) {
        page.heading("scenarios  unsafe  causes  digest            campaign", "");
        for (at, entry) in self.overview.entries.iter().enumerate() {
            let Summary { scenarios, unsafe_scenarios, digest, .. } = entry.summary;
            let found = causes.iter().filter(|cause| cause.is_in(at)).count();
            page.line(&format!(
                "{scenarios:9}  {unsafe_scenarios:6}  {found:6}  {digest}  {}",
                entry.setting.name()
            ));
        }
        page.line("");
        for (setting, finding) in &self.unsearched {
            fault_free_lines(
                page,
                &format!(" of {}", setting.name()),
                finding,
                &self.folder.join(&setting.folder),
            );
            page.line("");
        }
    }

    /// How the campaigns ended, and what the user may want to do next.
    fn remarks(&self) -> Vec<String> {
        let (entries, Times { wall_seconds, cpu_seconds, triage_cpu_seconds }) =
            (&self.overview.entries, self.times);
        let sum =
            |figure: fn(&Summary) -> u64| entries.iter().map(|entry| figure(&entry.summary)).sum::<u64>();
        let resumed = match sum(|summary| summary.resumed) {
            0 => String::new(),
            resumed => format!(" ({resumed} scenarios were there already)"),
        };
        let triage = match self.overview.is_single() {
            true => format!("and triage {triage_cpu_seconds:.1} s of CPU"),
            false => "with triage".to_owned(),
        };
        let mut remarks = Vec::from_iter(self.overview.code.iter().map(cause_text::reached_in_short));
        remarks.push(format!(
            "{} took {wall_seconds:.1} s and {cpu_seconds:.1} s of CPU{resumed}, {triage}. Digest {}.",
            count(sum(|summary| summary.flown), "flight"),
            self.digest()
        ));
        remarks.extend(entries[0].header.coverage_gap.clone());
        let has_ended = |end| entries.iter().any(|entry| entry.summary.end == Some(end));
        if has_ended(End::Stopped) || self.overview.left_out.len() > self.unsearched.len() {
            remarks.push("Stopped early. What was found is kept.".into());
        } else if has_ended(End::Exhausted) {
            remarks.push("The strategy ran out of scenarios before the budget did.".into());
        }
        if !self.overview.is_complete() {
            remarks.push(campaign_text::INCOMPLETE.into());
        }
        remarks.extend(rule_text::remarks(&self.overview.rules()));
        if entries.iter().any(|entry| !entry.triage.untried.is_empty()) {
            remarks.push("To try every target, pass --targets all, which --kinds would narrow.".into());
        }
        match &self.unmet {
            Some(unmet) if !unmet.is_empty() => {
                remarks.push(format!("In the baseline, but not met this time: {}", unmet.join(", ")));
            }
            None if self.exit() == Exit::Unsafe => remarks.push(format!(
                "To fail only on new problems, keep a copy of {} and pass it as --baseline.",
                self.folder.join(report::ACCEPTED_FILE).display()
            )),
            _ => {}
        }
        remarks
    }
}

/// If the flight without faults is unsafe, saves its replay file and gives it as a finding.
pub fn save_fault_free(
    experiment: &Experiment,
    firmware: &FirmwareRecord,
    folder: &Path,
) -> Result<Option<Finding>> {
    let (inputs, outcome) = (experiment.inputs(), experiment.baseline());
    let Some(violation) = outcome.violation.clone() else { return Ok(None) };
    let (verdict, digest) = (violation.verdict, outcome.digest);
    let replay = format!("replays/no-faults-{digest}.json");
    let finding =
        Finding { scenario: 0, faults: Vec::new(), violation, digest, minimal: true, fatal: false, replay };
    let replay = Replay::new(firmware.clone(), inputs.clone(), Vec::new(), verdict, digest);
    report::write(&folder.join(&finding.replay), &replay.to_json()?)?;
    Ok(Some(finding))
}

fn fault_free_lines(page: &mut Page, whose: &str, finding: &Finding, folder: &Path) {
    let verdict = finding.violation.verdict;
    let rest = format!(": the flight{whose} without faults is itself unsafe, so nothing was searched.");
    page.verdict(verdict, verdict.name(), &rest);
    page.line(&format!("   {}", flight_text::sentence(&[], &finding.violation)));
    page.line(&format!("   rule    {}", flight_text::rule(&finding.violation)));
    page.line(&format!("   replay  {}", campaign_text::replay_command(finding, folder)));
}

/// Says that there is nothing to search, since the flight is unsafe as it is, and saves its replay.
pub fn unsafe_without_faults(
    experiment: &Experiment,
    firmware: &FirmwareRecord,
    folder: &Path,
    times: Times,
    json: bool,
) -> Result<Exit> {
    let Some(finding) = save_fault_free(experiment, firmware, folder)? else { return Ok(Exit::Safe) };
    let mut page = Page::new();
    fault_free_lines(&mut page, "", &finding, folder);
    page.line("Mend the workload, the rules, the parameters, the vehicle or the firmware first.");
    let document = CheckJson {
        firmware: &firmware.name,
        firmware_hash: &firmware.hash,
        workload: experiment.inputs().workload.name().to_owned(),
        seed: experiment.inputs().seed,
        end: UNSAFE_WITHOUT_FAULTS,
        digest: finding.digest,
        times,
        findings: vec![FindingJson::new(&finding, "none", folder)],
        notes: experiment.baseline().notes.iter().collect(),
        ..CheckJson::default()
    };
    if json { print_json(&document) } else { page.print() }.map(|()| Exit::Unsafe)
}
