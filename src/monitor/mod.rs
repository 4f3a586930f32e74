//! Judges a flight by its true state: safety, liveliness and safe modes. Its own rules never see the faults.
//! `docs/monitor.md` gives each rule with its limit and reason.

#[cfg(test)]
mod canaries;
mod judge;
mod kind;
mod moment;
mod path;
mod rule;
mod rules;
mod tally;
mod terms;
mod trace;
mod track;
mod verdict;
mod written;

pub use judge::{Judgement, Monitor};
pub use kind::MonitorKind;
pub use moment::Observation;
pub use rules::Rules;
pub use terms::Terms;
pub use trace::{Sample, TRACE_PERIOD};
pub use verdict::{Verdict, Violation};
pub use written::RuleResult;
