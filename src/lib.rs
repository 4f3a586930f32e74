//! Avis finds the sensor failures that make drone firmware crash or fly away.

mod campaign;

mod cli;

mod clock;

mod error;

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

mod search;

mod text;

mod time;

mod workload;

#[doc(hidden)]
pub use cli::command_line;
pub use error::{Error, Result};
