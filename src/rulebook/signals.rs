//! What a rule can read of a flight, under the names that rules use.

use crate::fault::{AnyManner, Instance, Target};

/// One moment of a flight, as rules see it.
pub trait Facts {
    /// A condition is a [`truth`]. What is not known is NaN.
    fn signal(&self, signal: Signal) -> f64;
    /// Whether a status text since the last look holds these words, which are in lower case.
    fn says(&self, words: &str) -> bool;
    fn has_failed(&self, failure: &Failure) -> bool;
    /// The index of the pilot's current action.
    fn action(&self) -> usize;
}

pub fn truth(holds: bool) -> f64 {
    if holds { 1.0 } else { -1.0 }
}

/// What `failed('…')` asks about.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Failure {
    pub target: Target,
    pub instances: Instances,
    pub manner: Option<AnyManner>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Instances {
    Any,
    All,
    One(Instance),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Signal {
    /// In milliseconds, so that differences are exact.
    Clock,
    North,
    East,
    Height,
    Distance,
    Speed,
    SinkRate,
    Tilt,
    Heading,
    /// The heading, counted on past a full turn.
    Turning,
    /// The part of that which the firmware's estimate shared.
    Steering,
    TurnRate,
    Armed,
    Airborne,
    Charge,
    Voltage,
    Current,
    Motors,
    FenceBreach,
    StoppingRoom,
    Mode,
    Phase,
    Asked,
    AskedToTurn,
    Commanded,
    HasFlow,
    MeasuredVoltage,
    MeasuredUsed,
    EstimateKnown,
    EstimateNorth,
    EstimateEast,
    EstimateHeight,
    EstimateDistance,
    EstimateReturnDistance,
    EstimateSpeed,
    EstimateSinkRate,
    EstimateHeading,
    EstimateFenceBreach,
    EstimateCharge,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Number,
    Condition,
    Mode,
    Phase,
}

impl Type {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Number => "a number",
            Self::Condition => "a condition",
            Self::Mode => "a mode",
            Self::Phase => "a phase",
        }
    }
}

/// The value of [`Signal::Phase`] is an index into these.
pub const PHASES: [&str; 6] = ["preflight", "takeoff", "manual", "waypoint", "return", "land"];

/// Each with its type and its unit.
pub const NAMED: [(&str, Signal, Type, &str); 36] = [
    ("north", Signal::North, Type::Number, "m"),
    ("east", Signal::East, Type::Number, "m"),
    ("height", Signal::Height, Type::Number, "m"),
    ("distance", Signal::Distance, Type::Number, "m"),
    ("speed", Signal::Speed, Type::Number, "m/s"),
    ("sink_rate", Signal::SinkRate, Type::Number, "m/s"),
    ("tilt", Signal::Tilt, Type::Number, "°"),
    ("heading", Signal::Heading, Type::Number, "°"),
    ("turn_rate", Signal::TurnRate, Type::Number, "°/s"),
    ("armed", Signal::Armed, Type::Condition, ""),
    ("airborne", Signal::Airborne, Type::Condition, ""),
    ("charge", Signal::Charge, Type::Number, ""),
    ("voltage", Signal::Voltage, Type::Number, "V"),
    ("current", Signal::Current, Type::Number, "A"),
    ("motors", Signal::Motors, Type::Number, ""),
    ("fence_breach", Signal::FenceBreach, Type::Number, "m"),
    ("stopping_room", Signal::StoppingRoom, Type::Number, "m"),
    ("mode", Signal::Mode, Type::Mode, ""),
    ("phase", Signal::Phase, Type::Phase, ""),
    ("asked", Signal::Asked, Type::Condition, ""),
    ("asked_to_turn", Signal::AskedToTurn, Type::Condition, ""),
    ("commanded", Signal::Commanded, Type::Condition, ""),
    ("has_flow", Signal::HasFlow, Type::Condition, ""),
    ("measured.voltage", Signal::MeasuredVoltage, Type::Number, "V"),
    ("measured.used", Signal::MeasuredUsed, Type::Number, "mAh"),
    ("estimate.known", Signal::EstimateKnown, Type::Condition, ""),
    ("estimate.north", Signal::EstimateNorth, Type::Number, "m"),
    ("estimate.east", Signal::EstimateEast, Type::Number, "m"),
    ("estimate.height", Signal::EstimateHeight, Type::Number, "m"),
    ("estimate.distance", Signal::EstimateDistance, Type::Number, "m"),
    ("estimate.return_distance", Signal::EstimateReturnDistance, Type::Number, "m"),
    ("estimate.speed", Signal::EstimateSpeed, Type::Number, "m/s"),
    ("estimate.sink_rate", Signal::EstimateSinkRate, Type::Number, "m/s"),
    ("estimate.heading", Signal::EstimateHeading, Type::Number, "°"),
    ("estimate.fence_breach", Signal::EstimateFenceBreach, Type::Number, "m"),
    ("estimate.charge", Signal::EstimateCharge, Type::Number, ""),
];
