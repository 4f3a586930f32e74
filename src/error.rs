//! The one error type: either the user's input is wrong, or Avis is.

use std::fmt;

/// Why a command could not do its job. The text gives the cause and the remedy.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The input is wrong. The command line exits with 2.
    Input(String),
    /// Avis or its host failed. The command line exits with 3.
    Internal(String),
}

/// A result whose error is [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn input(text: impl Into<String>) -> Self {
        Self::Input(text.into())
    }

    pub(crate) fn internal(text: impl Into<String>) -> Self {
        Self::Internal(text.into())
    }

    /// Something that exactness rests on does not hold, so no verdict can be trusted.
    pub(crate) fn broken(invariant: impl fmt::Display) -> Self {
        Self::Internal(format!("{invariant}. That is a bug in Avis, and tells nothing of the firmware"))
    }

    /// Puts the place of the error, such as a file name, in front of its text.
    pub(crate) fn within(self, place: impl fmt::Display) -> Self {
        match self {
            Self::Input(text) => Self::Input(format!("{place}: {text}")),
            Self::Internal(text) => Self::Internal(format!("{place}: {text}")),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Input(text) | Self::Internal(text)) = self;
        f.write_str(text)
    }
}

impl std::error::Error for Error {}
