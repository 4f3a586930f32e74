//! Flight modes by what they are for, so that workloads and monitors need no firmware's names.

use serde::{Deserialize, Serialize};

/// What a flight mode is for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Role {
    /// The sticks set attitude and thrust.
    Manual,
    /// Holds its height; the sticks steer.
    Altitude,
    /// Holds its position; the sticks move it.
    Position,
    /// Holds its position and ignores the sticks.
    Hold,
    /// Flies where the ground station says.
    Guided,
    Takeoff,
    Mission,
    Return,
    Land,
    #[default]
    Other,
}

impl Role {
    pub(crate) fn steers_by_position(self) -> bool {
        matches!(self, Self::Hold | Self::Position | Self::Guided)
    }

    pub(crate) fn obeys_sticks(self) -> bool {
        matches!(self, Self::Manual | Self::Altitude | Self::Position | Self::Other)
    }
}

/// One flight mode of a firmware, as its manifest gives it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mode {
    pub name: String,
    /// What the firmware reports through libhinj.
    pub number: u32,
    /// MAVLink's `custom_mode`, where it is not `number`.
    #[serde(default)]
    pub custom_mode: Option<u32>,
    #[serde(default)]
    pub role: Role,
    /// The firmware may enter it by itself to stay safe.
    #[serde(default)]
    pub safe: bool,
}

/// A change that the firmware reported through libhinj.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Report {
    Mode(u32),
    Armed(bool),
    MissionItem(u32),
}
