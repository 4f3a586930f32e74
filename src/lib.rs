//! Avis finds the failures that make drone firmware crash or fly away.
//!
//! An [`Experiment`] is a [`Firmware`] with its [`Inputs`], and flies a [`Scenario`] of faults to an
//! [`Outcome`]. A [`Campaign`] lets a [`Strategy`] choose the scenarios, and a [`Bench`] compares strategies.

mod bench;
mod campaign;
mod cli;
mod clock;
mod coverage;
mod diff;
mod error;
mod escape;
mod fault;
mod firmware;
mod flight;
#[cfg(any(fuzzing, test))]
#[doc(hidden)]
pub mod fuzzing;
mod geo;
mod mavlink;
mod mode;
mod monitor;
mod physics;
mod random;
mod replay;
mod report;
mod rulebook;
mod search;
mod shrink;
mod text;
mod time;
mod triage;
mod versioned;
mod workload;

pub use bench::{Bench, Comparison, Entrant, Standing};
pub use campaign::{Budget, Campaign, CampaignOptions, End, Header, Record, Store, Summary, WorkerOptions};
#[doc(hidden)]
pub use cli::command_line;
pub use coverage::Coverage;
pub use error::{Error, Result};
pub use fault::{
    Event, Fault, FaultEffect, FaultSpec, Instance, Kind, Manner, Scenario, Sensor, SensorSet, Target,
};
pub use firmware::{Firmware, PlantedBug};
pub use flight::{Digest, Experiment, Inputs, Message, Outcome, Phase, Resolved, Transition};
pub use mode::Role;
pub use monitor::{MonitorKind, RuleResult, Sample, Verdict, Violation};
pub use physics::{Vehicle, World};
pub use replay::Replay;
pub use report::write_report;
pub use search::{Failure, SabreOrder, SearchOptions, Space, Strategy, StrategyName, Targets, UntimedEvent};
pub use time::Millis;
pub use triage::Group;
pub use workload::{Parameters, Workload};
/// For this project's own tests and benchmarks, and no part of the stable API.
#[doc(hidden)]
pub use {bench::outside, flight::Flight};
