//! Runs foreign programs inside this process: private copies, a virtual OS, threads as
//! coroutines, snapshots and traps. It knows nothing of search or physics.
//!
//! This crate is a part of `avis-checker` and promises no stable API of its own.
//! It is not a security sandbox: a guest shares the host's address space.

mod bindings;
mod call_log;
mod calls;
mod coverage;
mod debugger;
mod faults;
mod float;
mod guest;
mod hooks;
mod image;
mod loader;
mod machine;
mod memory;
mod os;
mod signals;
mod snapshot;
mod trap;

use std::fmt;

pub use bindings::hinj_world as HinjWorld;
pub use calls::check_hinj_version;
pub use coverage::Hit;
pub use debugger::{debugger_stop, is_traced};
pub use guest::{Boot, Guest};
pub use hooks::Hooks;
/// The decoder, for those who compare code.
pub use iced_x86;
pub use image::{Blocks, Body, Function, Image};
pub use loader::{Attachment, Program};
pub use os::net::{Endpoint, Port};
pub use snapshot::Snapshot;
pub use trap::{Trap, TrapKind};

/// Why a program could not be loaded.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Error {
    /// The file is not one that can be run. The text gives the cause and the remedy.
    Program(String),
    /// The host refused memory, a file or a timer.
    Host(String),
}

impl Error {
    fn host(action: &str, cause: impl fmt::Display) -> Self {
        Self::Host(format!("could not {action}: {cause}"))
    }

    fn last_os(action: &str) -> Self {
        Self::host(action, std::io::Error::last_os_error())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Program(text) | Self::Host(text)) = self;
        f.write_str(text)
    }
}

impl std::error::Error for Error {}

type Result<T> = std::result::Result<T, Error>;
