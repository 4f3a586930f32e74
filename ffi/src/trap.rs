//! The ways in which a guest stops for good.

/// Why a guest cannot go on. It runs again only from a snapshot.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Trap {
    pub kind: TrapKind,
    /// What happened, to follow "the firmware": "aborted". It holds no address.
    pub what: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TrapKind {
    /// A fault, an abort, an exit with an error or a full heap.
    Crash,
    /// An exit with status 0, which is how a simulated board switches itself off.
    Exit,
    /// A step that never ends, or a deadlock.
    Hang,
    /// It needed something that Avis or its host does not have, which is no fault of its own.
    Unserved,
}

impl Trap {
    pub(crate) fn crash(what: impl Into<String>) -> Self {
        Self { kind: TrapKind::Crash, what: what.into() }
    }

    pub(crate) fn hang(what: impl Into<String>) -> Self {
        Self { kind: TrapKind::Hang, what: what.into() }
    }

    pub(crate) fn want(what: String) -> Self {
        Self { kind: TrapKind::Unserved, what }
    }

    pub(crate) fn unserved(name: &str) -> Self {
        Self::want(format!("called `{name}`, which Avis cannot serve"))
    }
}
