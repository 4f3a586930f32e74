//! End-to-end tests of the `avis` program. They share one executable, to be linked once.
//!
//! A test that needs what a fresh machine lacks is ignored, and names the need in its path.

mod bench;
mod builds;
mod calls;
mod campaign;
mod cases;
mod cli;
mod coverage;
mod cut;
mod diff;
mod events;
mod examples;
mod false_alarms;
mod findings;
mod flights;
mod lies;
mod loader;
mod manual;
mod pinned;
mod porting;
mod promises;
mod reference;
mod reference_events;
mod released;
mod replay;
mod rules;
mod samples;
mod settings;
mod several;
mod shortcuts;
mod support;
mod sweep;
mod tutorial;
mod vehicles;
mod verdicts;
mod workloads;
