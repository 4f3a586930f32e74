//! What fails, when and how: targets, their manners, and the events that a scenario is made of.

pub mod catalogue;
mod excuse;
mod injector;
mod kind;
pub mod manner;
mod readings;
mod scenario;
mod sensor;
mod spec;
mod target;
pub mod targets;

pub use catalogue::Catalogue;
pub use excuse::{Evidence, Excuse};
pub use injector::{FaultEffect, InForce, Injector};
pub use kind::Kind;
pub use manner::{AnyManner, Manner};
pub use scenario::{Event, Fault, Scenario};
pub use sensor::{Instance, Reading, Sensor, SensorSet};
pub use spec::{FaultSpec, When};
pub use target::{Instances, Place, Target};
