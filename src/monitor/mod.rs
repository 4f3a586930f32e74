//! Judges a flight by its true state: safety, liveliness and safe modes. It never sees the faults.
//! `docs/monitor.md` gives each rule with its limit and reason.

mod bounds;
#[cfg(test)]
mod canaries;
mod collision;
mod goal;
mod ground;
mod hold;
mod homing;
mod judge;
mod landing;
mod moment;
mod paper;
mod path;
mod rules;
mod tally;
mod trace;
mod verdict;

pub use judge::{Judgement, Monitor};
pub use moment::Observation;
pub use rules::{MonitorKind, Rules};
pub use trace::{Sample, TRACE_PERIOD};
pub use verdict::{Verdict, Violation};
