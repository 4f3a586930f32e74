//! When a thread that polls without blocking gives way. A real scheduler would take the processor
//! from it after some time; here its calls are counted, so that the point is the same in every run.

use super::threads::STEP_NS;

/// A thread that makes this many polling calls without blocking is waiting for something.
const POLLS_OF_A_FIRST_TURN: u32 = 100_000;
/// From then on it gets about what a flight controller could do in a step.
const POLLS_OF_A_LATER_TURN: u32 = 1_000;
/// Firmware that runs sets its motors or sends something many times a second.
const LONGEST_SILENCE_NS: u64 = 1_000 * STEP_NS;
/// Before its first output, it may still be starting.
const LONGEST_START_NS: u64 = 30_000 * STEP_NS;

/// What could end the wait of a thread that polls.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Polled {
    /// It takes locks or tries semaphores.
    OtherThreads,
    /// It reads the clock or looks for input.
    TimeOrInput,
}

/// The first and the last step of a thread's latest unbroken run of polling, if it has ever polled.
#[derive(Clone, Copy, Default)]
pub struct Polling(Option<(u64, u64)>);

impl Polling {
    #[inline]
    pub fn has_polled(self) -> bool {
        self.0.is_some()
    }

    #[inline]
    pub fn polls_of_a_turn(self) -> u32 {
        if self.has_polled() { POLLS_OF_A_LATER_TURN } else { POLLS_OF_A_FIRST_TURN }
    }

    /// Ends a turn, and returns whether the thread gives way. One that has long waited for other
    /// threads in a firmware that has fallen silent does not: it finishes now, or is an endless loop.
    pub fn gives_way(&mut self, polled: Polled, now_ns: u64, last_output_ns: Option<u64>) -> bool {
        let since_ns = match self.0 {
            Some((since_ns, last_ns)) if polled == Polled::OtherThreads && now_ns - last_ns <= STEP_NS => {
                since_ns
            }
            _ => now_ns,
        };
        self.0 = Some((since_ns, now_ns));
        match last_output_ns {
            Some(output_ns) => now_ns - since_ns.max(output_ns) < LONGEST_SILENCE_NS,
            None => now_ns - since_ns < LONGEST_START_NS,
        }
    }
}
