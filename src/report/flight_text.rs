//! One flight in plain words, for the terminal and every kind of report. Nothing here is escaped.

use crate::fault::{FaultSpec, Instance, Instances, When};
use crate::flight::{Message, Transition};
use crate::monitor::{Verdict, Violation};
use crate::replay::TimedFault;
use crate::time::Millis;

/// "61.2 s", exact to the millisecond.
pub fn seconds(time: Millis) -> String {
    format!("{} s", time.seconds())
}

/// "1 scenario", "2 scenarios".
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub fn capitalised(text: &str) -> String {
    let mut rest = text.chars();
    rest.next().map_or_else(String::new, |first| first.to_uppercase().chain(rest).collect())
}

/// What failed, when, and what came of it.
pub fn sentence(faults: &[TimedFault], violation: &Violation) -> String {
    let subject = match violation.verdict {
        Verdict::FirmwareCrash | Verdict::FirmwareHang => "the firmware",
        Verdict::BrokenRule => "the flight",
        _ => "the vehicle",
    };
    let before = || faults.iter().filter_map(|f| Some((&f.spec, f.time.filter(|t| *t <= violation.time)?)));
    let Some(last) = before().map(|(_, time)| time).max() else {
        return format!(
            "At {}, with no sensor failed, {subject} {}.",
            seconds(violation.time),
            violation.what
        );
    };
    let causes: Vec<String> = before().map(|(spec, time)| cause(spec, time)).collect();
    let delay_s = (violation.time - last).seconds();
    format!("{}. After {delay_s:.1} s {subject} {}.", capitalised(&causes.join(", and ")), violation.what)
}

fn cause(spec: &FaultSpec, time: Millis) -> String {
    let noun = spec.target.noun();
    let device = match (spec.target.instances(), spec.instance) {
        (Instances::Single, _) => format!("the {noun}"),
        (_, None) => format!("every {noun}"),
        (Instances::Distinct, Some(Instance(index))) => format!("{noun} {index}"),
        (Instances::Redundant, Some(Instance::PRIMARY)) => format!("the primary {noun}"),
        (Instances::Redundant, Some(Instance(index))) => format!("backup {noun} {index}"),
    };
    let did = spec.kind.any_manner().0.did;
    let verb = spec.kind.word().map_or(did.to_owned(), |word| format!("{did} {word}"));
    let moment = match &spec.when {
        When::At(_) => format!("at {}", seconds(time)),
        When::Near { transition, offset_ms: 0 } => format!("at {transition} ({})", seconds(time)),
        When::Near { transition, offset_ms } => {
            let side = if *offset_ms < 0 { "before" } else { "after" };
            format!("{} s {side} {transition} ({})", offset_ms.abs() as f64 / 1000.0, seconds(time))
        }
    };
    format!("{device} {verb} {moment}")
}

/// The rule, the value, the time and the limit.
pub fn rule(violation: &Violation) -> String {
    let amount = |value: f64| format!("{} {}", (value * 100.0).round() / 100.0, violation.unit);
    let (value, limit) = (amount(violation.value), amount(violation.limit));
    let time = seconds(violation.time);
    format!("{}: {} at {time}, limit {}", violation.rule, value.trim_end(), limit.trim_end())
}

/// Who speaks in an [`Event`]. Events of one millisecond come in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    Transition,
    Fault,
    Firmware,
    Verdict,
}

impl Source {
    pub fn name(self) -> &'static str {
        match self {
            Self::Transition => "transition",
            Self::Fault => "fault",
            Self::Firmware => "firmware",
            Self::Verdict => "verdict",
        }
    }
}

/// One line of a flight's timeline.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Event {
    pub time: Millis,
    pub source: Source,
    pub text: String,
}

impl Event {
    pub fn line(&self) -> String {
        format!("{:9.3} s  {:10}  {}", self.time.seconds(), self.source.name(), self.text)
    }
}

/// Everything that happened in a flight, in order of time.
pub fn timeline(
    faults: &[TimedFault],
    transitions: &[Transition],
    messages: &[Message],
    violation: Option<&Violation>,
) -> Vec<Event> {
    let event = |time, source, text| Event { time, source, text };
    let mut events: Vec<Event> = transitions
        .iter()
        .map(|transition| event(transition.time, Source::Transition, transition.name.clone()))
        .chain(faults.iter().filter_map(|f| Some(event(f.time?, Source::Fault, f.spec.to_string()))))
        .chain(messages.iter().map(|message| event(message.time, Source::Firmware, message.text.clone())))
        .chain(violation.map(|v| event(v.time, Source::Verdict, format!("{}: {}", v.verdict, v.what))))
        .collect();
    events.sort_by_key(|event| (event.time, event.source));
    events
}

/// The timeline without the firmware's routine messages: those before the first fault or, in a
/// flight without faults, those more than half a minute before the verdict.
pub fn essentials(events: &[Event]) -> impl Iterator<Item = &Event> {
    let first = |source| events.iter().find(|event| event.source == source).map(|event| event.time);
    let start = first(Source::Fault).or(first(Source::Verdict).map(|time| time - Millis(30_000)));
    events.iter().filter(move |e| e.source != Source::Firmware || start.is_some_and(|start| e.time >= start))
}

/// The events with only the firmware's first messages, and a line that counts the rest.
pub fn at_most<'a>(events: impl IntoIterator<Item = &'a Event>, messages: usize) -> Vec<Event> {
    let (said, mut kept): (Vec<Event>, Vec<Event>) =
        events.into_iter().cloned().partition(|event| event.source == Source::Firmware);
    let rest = said.get(messages).map(|next| Event {
        text: format!("({} more, which `avis replay --verbose` shows)", said.len() - messages),
        ..next.clone()
    });
    kept.extend(said.into_iter().take(messages).chain(rest));
    kept.sort_by_key(|event| (event.time, event.source));
    kept
}
