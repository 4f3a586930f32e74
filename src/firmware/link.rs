//! The simulator link: how a firmware learns what its sensors see and what its receiver hears, and how
//! it sets its motors.

use ::mavlink::dialects::common::MANUAL_CONTROL_DATA;
use avis_ffi::{Guest, Port};

use crate::fault::{Instance, Reading, Sensor};
use crate::mavlink::Sender;
use crate::physics::{MOST_ROTORS, Vehicle};
use crate::time::Millis;
use crate::workload::Sticks;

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
    /// How well a GPS receiver hears the sky.
    fn reception(&self, instance: Instance) -> Reception;
}

/// The true motion, for firmware that makes up readings of its own from it.
pub struct Motion {
    pub position_ned_m: [f64; 3],
    pub velocity_ned_mps: [f64; 3],
    pub attitude_wxyz: [f64; 4],
}

/// One family's way to the vehicle. It is plain data, so that a snapshot can hold it.
pub trait Link: Send + Sync {
    /// Sends what is due before the step at `now`.
    fn feed(&mut self, now: Millis, senses: &mut dyn Senses, wires: &mut dyn Wires);
    /// The motor commands of the step, if it gave any.
    fn collect(&mut self, wires: &mut dyn Wires) -> Option<[f32; MOST_ROTORS]>;
    /// Hands the firmware one frame of the transmitter.
    fn transmit(&mut self, sticks: &Sticks, wires: &mut dyn Wires);
    /// Whether the firmware can tell a pulse below the lowest throttle from the lowest.
    fn has_receiver(&self) -> bool {
        true
    }
    fn duplicate(&self) -> Box<dyn Link>;
}

impl Clone for Box<dyn Link> {
    fn clone(&self) -> Self {
        self.duplicate()
    }
}

/// The transmitter of a firmware that has no input for a receiver: MANUAL_CONTROL, at its MAVLink port.
#[derive(Clone, Default)]
pub struct Joystick(Sender);

impl Joystick {
    pub fn transmit(&mut self, sticks: &Sticks, wires: &mut dyn Wires) {
        let [forward, right, up, turn] = sticks.axes;
        let [x, y, z, r] =
            [forward, right, (up + 1.0) / 2.0, turn].map(|axis| (axis * 1000.0).round() as i16);
        let mut bytes = Vec::new();
        self.0.send(
            &MANUAL_CONTROL_DATA { x, y, z, r, target: sticks.system, ..Default::default() },
            &mut bytes,
        );
        wires.send(MAVLINK_PORT, &bytes);
    }
}

/// The pulse of a mode switch in each of its six positions, where ArduCopter's ranges (from 1231, 1361,
/// 1491, 1621 and 1750 µs) overlap PX4's (from 1107, 1282, 1457, 1632 and 1807).
pub fn switch_pulse_us(position: u8) -> u16 {
    [1000, 1255, 1410, 1555, 1690, 2000][usize::from(position.min(5))]
}

/// The pulse of a receiver's channel, for a stick from -1 to 1.
pub fn pulse_us(axis: f64, lowest_us: f64) -> u16 {
    (lowest_us + (2000.0 - lowest_us) * (axis + 1.0) / 2.0).round() as u16
}

/// How well a GPS receiver hears the sky.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reception {
    Good,
    /// With the deviation of its position on each axis.
    Weak(f64),
    NoFix,
}

/// What a GPS receiver says of its own fix.
#[derive(Debug, Clone, Copy)]
pub struct FixQuality {
    pub has_fix: bool,
    pub satellites: u8,
    /// The dilution of precision on the map.
    pub dilution: f64,
    pub accuracy_m: f64,
    pub accuracy_mps: f64,
}

/// The GPS receivers of a vehicle, for the links that speak for them.
#[derive(Clone, Copy)]
pub struct Receivers {
    pub count: u8,
    pub period: Millis,
    good: FixQuality,
}

impl Receivers {
    /// No receiver claims better than the floors here, however quiet it is.
    pub fn new(vehicle: &Vehicle, has_second: bool) -> Self {
        let (accuracy_m, accuracy_mps) =
            (vehicle.sensors.gps_noise_m.max(0.3), vehicle.sensors.gps_noise_mps.max(0.05));
        let good = FixQuality { has_fix: true, satellites: 12, dilution: 0.7, accuracy_m, accuracy_mps };
        Self { count: 1 + u8::from(has_second), period: vehicle.gps_period(), good }
    }

    pub fn quality(&self, reception: Reception) -> FixQuality {
        match reception {
            Reception::Good => self.good,
            // The accuracy is a radius on the map, and a fix wanders at a fifth of its deviation a second.
            Reception::Weak(deviation_m) => FixQuality {
                has_fix: true,
                satellites: 6,
                dilution: 2.4,
                accuracy_m: self.good.accuracy_m + deviation_m * std::f64::consts::SQRT_2,
                accuracy_mps: self.good.accuracy_mps + 0.3 * deviation_m,
            },
            Reception::NoFix => FixQuality {
                has_fix: false,
                satellites: 0,
                dilution: 99.99,
                accuracy_m: 600.0,
                accuracy_mps: 20.0,
            },
        }
    }
}
