//! The host's clocks, for budgets and reports. Nothing in a flight reads them.

use rustix::time::{ClockId, clock_gettime};

/// Measures one of the host's clocks from the moment it is made.
#[derive(Debug, Clone, Copy)]
pub struct Stopwatch {
    clock: ClockId,
    start_s: f64,
}

impl Stopwatch {
    pub fn wall() -> Self {
        Self::start(ClockId::Monotonic)
    }

    pub fn process_cpu() -> Self {
        Self::start(ClockId::ProcessCPUTime)
    }

    /// Read it on the thread that made it.
    pub fn thread_cpu() -> Self {
        Self::start(ClockId::ThreadCPUTime)
    }

    pub fn seconds(&self) -> f64 {
        read_s(self.clock) - self.start_s
    }

    fn start(clock: ClockId) -> Self {
        Self { clock, start_s: read_s(clock) }
    }
}

fn read_s(clock: ClockId) -> f64 {
    let now = clock_gettime(clock);
    now.tv_sec as f64 + now.tv_nsec as f64 * 1e-9
}
