//! One lock-stepped flight: ties physics, firmware, workload, faults and monitor together.
//!
//! A flight is a pure function of a [`Firmware`](crate::firmware::Firmware), the [`Inputs`] and a
//! [`Scenario`](crate::fault::Scenario).

mod aircraft;
mod blame;
mod damage;
mod departures;
mod experiment;
mod facts;
mod ground_sensors;
mod growing;
mod health;
mod host;
mod inspect;
mod invariants;
mod offer;
mod operator;
mod outcome;
mod radio;
mod run;
mod setup;
#[cfg(test)]
mod side_by_side;
mod signature;
mod survey;
mod timing;
mod transitions;

pub use aircraft::Aircraft;
pub use departures::Departure;
pub use experiment::Experiment;
pub use outcome::{Digest, Message, Outcome, Phase, Transition};
pub use run::{Flight, Snapshot};
pub use setup::{Inputs, Setup};
pub use signature::Signature;
pub use timing::{Resolved, time_among};

/// Raise it with every change that gives the same inputs another digest or verdict.
pub const SIMULATION_VERSION: u32 = 3;
