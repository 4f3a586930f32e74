//! MAVLink over byte buffers. The `mavlink` crate's readers own a stream and cannot be cloned
//! into a snapshot, so the framing is here; messages and checksums are the crate's.

mod frame;
mod parameter;
pub mod raw;

pub use frame::{Framer, Sender};
pub use parameter::{parameter_float, parameter_value};
