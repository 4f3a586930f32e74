//! The simulator link: how a firmware learns what its sensors see, and how it sets its motors.

use avis_ffi::{Guest, Port};

use super::{ardupilot, px4};
use crate::fault::{Instance, Reading, Sensor};
use crate::time::Millis;

/// Every family's first endpoint is its MAVLink port for the workload.
pub const MAVLINK_PORT: Port = Port(0);

/// The host's ends of a firmware's sockets.
pub trait Wires {
    fn send(&mut self, port: Port, bytes: &[u8]);
    /// Appends what the firmware has sent.
    fn receive(&mut self, port: Port, bytes: &mut Vec<u8>);
}

impl Wires for Guest {
    #[inline]
    fn send(&mut self, port: Port, bytes: &[u8]) {
        Guest::send(self, port, bytes);
    }

    #[inline]
    fn receive(&mut self, port: Port, bytes: &mut Vec<u8>) {
        Guest::receive(self, port, bytes);
    }
}

/// The vehicle as a link sees it.
pub trait Senses {
    fn motion(&self) -> Motion;
    /// What a perfect sensor reads.
    fn ideal(&self, sensor: Sensor) -> Reading;
    /// Passes a reading through one device's noise and faults. `None` is no answer.
    fn measure(&mut self, sensor: Sensor, instance: Instance, reading: Reading) -> Option<Reading>;
}

/// The true motion, for firmware that makes up readings of its own from it.
pub struct Motion {
    pub position_ned_m: [f64; 3],
    pub velocity_ned_mps: [f64; 3],
    pub attitude_wxyz: [f64; 4],
}

#[derive(Clone)]
pub enum Link {
    ArduPilot(ardupilot::Link),
    Px4(px4::Link),
    /// The firmware calls libhinj for everything.
    Hinj,
}

impl Link {
    /// Sends what is due before the step at `now`.
    #[inline]
    pub fn feed(&mut self, now: Millis, senses: &mut impl Senses, wires: &mut impl Wires) {
        match self {
            Self::ArduPilot(link) => link.feed(now, senses, wires),
            Self::Px4(link) => link.feed(now, senses, wires),
            Self::Hinj => {}
        }
    }

    /// Takes the motor commands of the step, if it gave any.
    #[inline]
    pub fn collect(&mut self, wires: &mut impl Wires, mut set_motors: impl FnMut(&[f32])) {
        match self {
            Self::ArduPilot(link) => link.collect(wires, &mut set_motors),
            Self::Px4(link) => link.collect(wires, &mut set_motors),
            Self::Hinj => {}
        }
    }
}

/// The GPS receivers of a vehicle, for the links that speak for them.
#[derive(Clone, Copy)]
pub struct Receivers {
    pub count: u8,
    pub period: Millis,
    /// The accuracy that they claim.
    pub accuracy_m: f64,
    pub accuracy_mps: f64,
}

impl Receivers {
    pub const SATELLITES: u8 = 12;

    /// No receiver claims better than the floors here, however quiet it is.
    pub fn new(vehicle: &crate::physics::Vehicle, has_second: bool) -> Self {
        Self {
            count: 1 + u8::from(has_second),
            period: vehicle.gps_period(),
            accuracy_m: vehicle.sensors.gps_noise_m.max(0.3),
            accuracy_mps: vehicle.sensors.gps_noise_mps.max(0.05),
        }
    }
}
