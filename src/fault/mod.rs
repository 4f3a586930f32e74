//! What fails, when and how.

mod injector;
mod kind;
mod scenario;
mod sensor;
mod spec;

pub use injector::Injector;
pub use kind::{Kind, Manner};
pub use scenario::{Fault, Scenario};
pub use sensor::{Instance, Reading, Sensor, SensorSet};
pub use spec::{FaultSpec, When};
