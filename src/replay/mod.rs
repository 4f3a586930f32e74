//! Replay files, and the ways to look inside a flight while it is flown again.

mod export;
mod file;
mod session;

pub use export::{tlog, trace_csv};
pub use file::{Difference, FirmwareRecord, Replay, TimedFault};
pub use session::{GroundStation, Probes, Recording, StopAt, record};
