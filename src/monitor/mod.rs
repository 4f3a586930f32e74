//! Judges a flight by its true state: safety, liveliness and safe modes.

mod trace;
mod verdict;

pub use trace::{Sample, TRACE_PERIOD};
pub use verdict::{Verdict, Violation};
