//! One lock-stepped flight: ties physics, firmware, workload, faults and monitor together.

mod outcome;

pub use outcome::{Digest, FaultEffect, Message, Outcome, Phase, Transition};
