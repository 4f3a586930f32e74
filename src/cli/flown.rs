//! What `fly` and `replay` say about their one flight, as text and as JSON.

use serde::Serialize;

use super::Exit;
use super::terminal::{Page, note, print_notes};
use crate::fault::{Excuse, FaultSpec, Place, Scenario};
use crate::flight::{Digest, Experiment, Phase};
use crate::monitor::{RuleResult, Verdict, Violation};
use crate::replay::{Recording, TimedFault};
use crate::report::flight_text;
use crate::rulebook::Listed;
use crate::{Result, triage};

/// One flight with all that is needed to tell of it.
pub struct Flown<'a> {
    experiment: &'a Experiment,
    faults: &'a [TimedFault],
    scenario: Scenario,
    recording: &'a Recording,
}

#[derive(Serialize)]
pub struct FlightJson<'a> {
    firmware: &'a str,
    firmware_hash: &'a str,
    workload: &'a str,
    seed: u64,
    verdict: Verdict,
    summary: String,
    violation: Option<ViolationJson<'a>>,
    unrecoverable: bool,
    digest: Digest,
    sim_seconds: f64,
    cpu_seconds: f64,
    transitions: Vec<TransitionJson<'a>>,
    faults: Vec<FaultJson<'a>>,
    rules: Vec<RuleJson<'a>>,
    messages: Vec<MessageJson<'a>>,
    notes: &'a [String],
    warnings: Vec<String>,
}

#[derive(Serialize)]
pub struct ViolationJson<'a> {
    rule: &'a str,
    time_s: f64,
    value: f64,
    limit: f64,
    unit: &'a str,
}

impl<'a> From<&'a Violation> for ViolationJson<'a> {
    fn from(v: &'a Violation) -> Self {
        Self { rule: &v.rule, time_s: v.time.seconds(), value: v.value, limit: v.limit, unit: &v.unit }
    }
}

#[derive(Serialize)]
struct RuleJson<'a> {
    name: &'a str,
    promise: bool,
    triggered: bool,
    margin: f64,
    broken: bool,
    violation: Option<ViolationJson<'a>>,
}

#[derive(Serialize)]
struct TransitionJson<'a> {
    name: &'a str,
    time_s: f64,
    phase: Phase,
}

#[derive(Serialize)]
struct FaultJson<'a> {
    spec: &'a FaultSpec,
    time_s: Option<f64>,
    reads_affected: u64,
}

#[derive(Serialize)]
struct MessageJson<'a> {
    time_s: f64,
    text: &'a str,
}

fn is_read(fault: &TimedFault) -> bool {
    fault.spec.target.place() == Place::Reading
}

impl<'a> Flown<'a> {
    pub fn new(
        experiment: &'a Experiment,
        faults: &'a [TimedFault],
        recording: &'a Recording,
    ) -> Result<Self> {
        Ok(Self {
            experiment,
            faults,
            scenario: TimedFault::scenario(faults, experiment.catalogue())?,
            recording,
        })
    }

    pub fn exit(&self) -> Exit {
        if self.recording.outcome.verdict().is_safe() { Exit::Safe } else { Exit::Unsafe }
    }

    /// Writes notes and warnings to standard error.
    pub fn warn(&self) {
        print_notes(&self.recording.outcome.notes);
        self.warnings().iter().for_each(|text| note(&format!("warning: {text}")));
    }

    pub fn json(&self) -> FlightJson<'a> {
        let (firmware, inputs) = (self.experiment.firmware(), self.experiment.inputs());
        let outcome = &self.recording.outcome;
        let fault = |fault: &'a TimedFault| FaultJson {
            spec: &fault.spec,
            time_s: fault.time.map(|time| time.seconds()),
            reads_affected: self.reads(fault),
        };
        let rule = |listed: &'a Listed| {
            let result = outcome.rules.iter().find(|result| result.name == listed.name);
            let violation = result.and_then(|result| result.violation.as_ref());
            RuleJson {
                name: &listed.name,
                promise: listed.is_promise,
                triggered: result.is_some(),
                margin: result.map_or(1.0, |result| result.margin),
                broken: violation.is_some(),
                violation: violation.map(Into::into),
            }
        };
        let transitions = outcome.transitions.iter();
        let messages = outcome.messages.iter();
        FlightJson {
            firmware: firmware.name(),
            firmware_hash: firmware.hash(),
            workload: inputs.workload.name(),
            seed: inputs.seed,
            verdict: outcome.verdict(),
            summary: self.summary(),
            violation: outcome.violation.as_ref().map(Into::into),
            unrecoverable: self.excuse().is_some(),
            digest: outcome.digest,
            sim_seconds: outcome.duration.seconds(),
            cpu_seconds: self.recording.cpu_seconds,
            transitions: transitions
                .map(|t| TransitionJson { name: &t.name, time_s: t.time.seconds(), phase: t.phase })
                .collect(),
            faults: self.faults.iter().map(fault).collect(),
            rules: self.experiment.written_rules().map(rule).collect(),
            messages: messages.map(|m| MessageJson { time_s: m.time.seconds(), text: &m.text }).collect(),
            notes: &outcome.notes,
            warnings: self.warnings(),
        }
    }

    pub fn page(&self, verbose: bool) -> Page {
        let (inputs, outcome) = (self.experiment.inputs(), &self.recording.outcome);
        let violation = outcome.violation.as_ref();
        let mut page = Page::new();
        if verbose && !self.recording.console.is_empty() {
            page.heading("Console", "");
            self.recording.console.lines().for_each(|line| page.line(&format!("  {line}")));
            page.line("");
        }
        let firmware = self.experiment.firmware().name();
        page.heading(firmware, &format!(", workload {}, seed {}", inputs.workload.name(), inputs.seed));
        let events = flight_text::timeline(self.faults, &outcome.transitions, &outcome.messages, violation);
        let shown: Vec<_> =
            if verbose { events.iter().collect() } else { flight_text::essentials(&events).collect() };
        shown.into_iter().for_each(|event| page.line(&event.line()));
        page.line("");
        page.verdict(outcome.verdict(), outcome.verdict().name(), &format!(": {}", self.summary()));
        if let Some(violation) = violation {
            page.line(&format!("  rule    {}", flight_text::rule(violation)));
        }
        if let Some(excuse) = self.excuse() {
            page.line(&format!("  blame   unrecoverable: {excuse}"));
        }
        self.written_rules(verbose).iter().for_each(|line| page.line(line));
        for fault in self.faults {
            let (verb, noun) = if is_read(fault) { ("affected", "reading") } else { ("acted", "time") };
            page.line(&format!(
                "  fault   {} {verb} {}",
                fault.spec,
                flight_text::count(self.reads(fault), noun)
            ));
        }
        let (simulated_s, cpu_s) = (outcome.duration.seconds(), self.recording.cpu_seconds);
        page.line(&format!("  digest  {}, {simulated_s:.1} s flown in {cpu_s:.2} s of CPU", outcome.digest));
        page
    }

    /// A line for each of the user's rules, and for each promise that was broken.
    fn written_rules(&self, verbose: bool) -> Vec<String> {
        let outcome = &self.recording.outcome;
        let line = |rule: &Listed| {
            let (label, name) = (if rule.is_promise { "promise" } else { "rule" }, &rule.name);
            let result = match outcome.rules.iter().find(|result| result.name == *name) {
                Some(RuleResult { violation: Some(breach), .. })
                    if outcome.violation.as_ref() != Some(breach) =>
                {
                    let excuse =
                        triage::excuse_for(breach, &self.scenario, outcome, self.experiment.catalogue());
                    let remark = match (excuse, rule.decides) {
                        (Some(excuse), _) => format!("; unrecoverable: {excuse}"),
                        (None, false) => "; --promises counts that as unsafe".into(),
                        (None, true) => String::new(),
                    };
                    format!("broken at {}{remark}", flight_text::seconds(breach.time))
                }
                Some(RuleResult { violation: Some(_), .. }) => return None,
                _ if rule.is_promise && !verbose => return None,
                Some(kept) => format!("kept, with a margin of {:.2}", kept.margin),
                None => "never triggered".into(),
            };
            Some(format!("  {label:7} {name}: {result}"))
        };
        self.experiment.written_rules().filter_map(line).collect()
    }

    fn summary(&self) -> String {
        let outcome = &self.recording.outcome;
        let unsafe_end =
            outcome.violation.as_ref().map(|violation| flight_text::sentence(self.faults, violation));
        unsafe_end.unwrap_or_else(|| outcome.ending.clone())
    }

    fn excuse(&self) -> Option<Excuse> {
        triage::excuse(&self.scenario, &self.recording.outcome, self.experiment.catalogue())
    }

    fn reads(&self, timed: &TimedFault) -> u64 {
        let effects = self.scenario.events().iter().zip(&self.recording.outcome.effects);
        let own = effects.filter(|(event, _)| timed.spec.names(event) && timed.time == Some(event.time));
        own.map(|(_, effect)| u64::from(effect.reads_affected)).sum()
    }

    fn warnings(&self) -> Vec<String> {
        let end = self.recording.outcome.duration;
        let warning = |fault: &TimedFault| {
            let why = match fault.time {
                None => "its transition never came in this flight".to_owned(),
                Some(time) if time >= end => format!("the flight was over at {}", flight_text::seconds(end)),
                Some(_) if is_read(fault) => "the firmware did not read that device again".to_owned(),
                Some(_) => "the flight made no use of that target meanwhile".to_owned(),
            };
            let missed = if is_read(fault) { "met no read" } else { "never acted" };
            format!("{} {missed}, so it changed nothing: {why}", fault.spec)
        };
        self.faults.iter().filter(|fault| self.reads(fault) == 0).map(warning).collect()
    }
}
