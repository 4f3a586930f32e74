//! The vocabulary of a workload. These types are the file format too: see docs/workloads.md.

use serde::{Deserialize, Serialize};

use super::Parameters;
use crate::time::Millis;

/// One thing that the pilot does. The next starts when it is done.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum Step {
    Parameters(Parameters),
    Mission(Vec<Item>),
    Fence(Vec<Zone>),
    Rally(Vec<Point>),
    Arm,
    Disarm,
    /// By role or by the firmware's name. The mission mode starts the mission.
    Mode(String),
    /// To a height in metres.
    Takeoff(f64),
    GoTo(Point),
    /// Flies to a point by the sticks, as a pilot who watches the vehicle would.
    Steer(Point),
    Sticks(Sticks),
    Command(Command),
    Wait(Span),
    WaitUntil(Condition),
    Return,
    Land,
    Mark(String),
}

/// One item of a mission.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum Item {
    Takeoff(f64),
    Waypoint(Point),
    Return,
    Land,
    /// Any item. A jump's target counts the mission's items from 1.
    Command(Command),
}

/// A place, in metres from home or in degrees. What is left out stays as it was.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Point {
    #[serde(rename = "north", skip_serializing_if = "Option::is_none")]
    pub north_m: Option<f64>,
    #[serde(rename = "east", skip_serializing_if = "Option::is_none")]
    pub east_m: Option<f64>,
    /// Above home.
    #[serde(rename = "height", skip_serializing_if = "Option::is_none")]
    pub height_m: Option<f64>,
    #[serde(rename = "latitude", skip_serializing_if = "Option::is_none")]
    pub latitude_deg: Option<f64>,
    #[serde(rename = "longitude", skip_serializing_if = "Option::is_none")]
    pub longitude_deg: Option<f64>,
    /// Above sea level.
    #[serde(rename = "altitude", skip_serializing_if = "Option::is_none")]
    pub altitude_m: Option<f64>,
}

impl Point {
    pub fn on_earth(latitude_deg: f64, longitude_deg: f64) -> Self {
        Self { latitude_deg: Some(latitude_deg), longitude_deg: Some(longitude_deg), ..Self::default() }
    }
}

/// A part of a fence: a polygon, or a circle.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Zone {
    pub keep: Keep,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub corners: Vec<Point>,
    #[serde(default, alias = "center", skip_serializing_if = "Option::is_none")]
    pub centre: Option<Point>,
    #[serde(default, rename = "radius", skip_serializing_if = "Option::is_none")]
    pub radius_m: Option<f64>,
}

/// The side of a zone on which the vehicle must stay.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Keep {
    In,
    Out,
}

/// Stick positions from -1 to 1, held for a time.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sticks {
    #[serde(default)]
    pub forward: f64,
    #[serde(default)]
    pub right: f64,
    #[serde(default)]
    pub up: f64,
    #[serde(default)]
    pub turn: f64,
    pub time: Span,
}

impl Sticks {
    pub fn axes(&self) -> [f64; 4] {
        [self.forward, self.right, self.up, self.turn]
    }
}

/// A MAVLink command, sent at once or as a mission item.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Command {
    pub id: u16,
    #[serde(default)]
    pub params: Vec<Argument>,
    /// With a frame, parameters 5 to 7 are a position.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub frame: Option<u8>,
    /// Where a user's file has it, for messages.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<u32>,
}

impl Command {
    /// All seven parameters: 0 where the list ends, NaN where one is unset.
    pub fn values(&self) -> [f64; 7] {
        std::array::from_fn(|index| self.params.get(index).map_or(0.0, |value| value.0.unwrap_or(f64::NAN)))
    }
}

/// A parameter of a command. MAVLink's NaN is `None`, which JSON can hold and which equals itself.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(from = "Option<f64>")]
pub struct Argument(pub Option<f64>);

impl From<Option<f64>> for Argument {
    fn from(value: Option<f64>) -> Self {
        Self(value.filter(|value| !value.is_nan()))
    }
}

/// What a wait ends on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum Condition {
    /// Within [`NEAR_M`] of this height, truly or by the firmware's estimate.
    Height(f64),
    Above(f64),
    Below(f64),
    /// As near to this point.
    Near(Point),
    /// The transition `wpN` has passed.
    Waypoint(u32),
    /// The firmware sends a status text that holds this, in any letter case.
    Message(String),
    MissionDone,
    Landed,
    Disarmed,
}

/// Firmware takes a waypoint as reached from about this far.
pub const NEAR_M: f64 = 2.0;

/// A time as people write it: `"2.5s"`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Span(pub Millis);

impl From<Span> for String {
    fn from(span: Span) -> Self {
        span.0.to_string()
    }
}

impl TryFrom<String> for Span {
    type Error = crate::Error;

    fn try_from(text: String) -> crate::Result<Self> {
        text.parse().map(Self)
    }
}

/// The user's own bounds on a safe flight. The monitor's defaults hold for those left out.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Limits {
    #[serde(rename = "height")]
    pub height_m: Option<f64>,
    /// From home, over the ground.
    #[serde(rename = "distance")]
    pub distance_m: Option<f64>,
    #[serde(rename = "tilt")]
    pub tilt_deg: Option<f64>,
    #[serde(rename = "touchdown-speed")]
    pub touchdown_mps: Option<f64>,
    /// How far the vehicle may be on the wrong side of the fence.
    #[serde(rename = "fence-margin")]
    pub fence_margin_m: Option<f64>,
    /// From power-on.
    pub time: Option<Span>,
}
