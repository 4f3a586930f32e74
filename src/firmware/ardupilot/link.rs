//! ArduPilot's `gazebo` model: it sends its servo outputs and waits for the vehicle's motion.
//! From that it makes up gyros, accelerometers, compasses and barometers, which the shim hooks. Where the
//! shim bypasses that simulator, the exchange takes place in every tenth step only.
//! The GPS receivers are ours, on its serial ports, which works the same in every release.

use avis_ffi::{Endpoint, Port};

use super::ublox;
use crate::fault::{Instance, Sensor};
use crate::firmware::link::{Link, Motion, Receivers, Senses, Wires, pulse_us, switch_pulse_us};
use crate::physics::MOST_ROTORS;
use crate::time::Millis;
use crate::workload::Sticks;

pub const GPS_TCP_PORTS: [u16; 2] = [5790, 5791];
const MAVLINK_TCP_PORT: u16 = 5760;
const MOTION_UDP_PORT: u16 = 9003;
const RECEIVER_UDP_PORT: u16 = 5501;
const MOTION: Port = Port(1);
const RECEIVER: Port = Port(2);
const FIRST_GPS: usize = 3;

/// Sixteen floats from 0 to 1.
const SERVO_BYTES: usize = 64;
/// It rounds the time between two packets down to microseconds, so a step is a hair over 1 ms.
const STEP_S: f64 = 0.001_000_000_5;

#[derive(Clone)]
pub struct GazeboLink {
    lowest_throttle_us: f64,
    receivers: Receivers,
    next_fix: Millis,
    /// It has sent its servos, and waits for an answer.
    is_waiting: bool,
    bytes: Vec<u8>,
}

impl GazeboLink {
    pub fn new(receivers: Receivers, lowest_throttle_us: f64) -> Self {
        Self {
            lowest_throttle_us,
            receivers,
            next_fix: receivers.period,
            is_waiting: false,
            bytes: Vec::new(),
        }
    }

    pub fn endpoints(&self) -> Vec<Endpoint> {
        let receivers = GPS_TCP_PORTS.into_iter().take(self.receivers.count.into()).map(Endpoint::Tcp);
        [Endpoint::Tcp(MAVLINK_TCP_PORT), Endpoint::Udp(MOTION_UDP_PORT), Endpoint::Udp(RECEIVER_UDP_PORT)]
            .into_iter()
            .chain(receivers)
            .collect()
    }

    fn send_fixes(&mut self, now: Millis, senses: &mut dyn Senses, wires: &mut dyn Wires) {
        for index in 0..self.receivers.count {
            let port = Port(FIRST_GPS + usize::from(index));
            // What the driver says to its receiver is of no interest.
            wires.receive(port, &mut self.bytes);
            self.bytes.clear();
            if let Some(fix) = senses.measure(Sensor::Gps, Instance(index), senses.ideal(Sensor::Gps)) {
                ublox::write_fix(
                    now,
                    &fix,
                    &self.receivers.quality(senses.reception(Instance(index))),
                    &mut self.bytes,
                );
                wires.send(port, &self.bytes);
                self.bytes.clear();
            }
        }
    }
}

impl Link for GazeboLink {
    fn feed(&mut self, now: Millis, senses: &mut dyn Senses, wires: &mut dyn Wires) {
        if now >= self.next_fix {
            self.next_fix = now + self.receivers.period;
            self.send_fixes(now, senses, wires);
        }
        if !std::mem::take(&mut self.is_waiting) {
            return;
        }
        let Motion { position_ned_m, velocity_ned_mps, attitude_wxyz } = senses.motion();
        let mut values = [f64::from(now.0) * STEP_S; 17];
        values[1..4].copy_from_slice(&senses.ideal(Sensor::Gyro)[..3]);
        values[4..7].copy_from_slice(&senses.ideal(Sensor::Accel)[..3]);
        values[7..11].copy_from_slice(&attitude_wxyz);
        values[11..14].copy_from_slice(&velocity_ned_mps);
        values[14..].copy_from_slice(&position_ned_m);
        wires.send(MOTION, values.map(f64::to_le_bytes).as_flattened());
    }

    fn collect(&mut self, wires: &mut dyn Wires) -> Option<[f32; MOST_ROTORS]> {
        wires.receive(MOTION, &mut self.bytes);
        let servos = self.bytes.last_chunk::<SERVO_BYTES>().map(|packet| packet.as_chunks().0);
        let motors = servos.map(|servos| std::array::from_fn(|index| f32::from_le_bytes(servos[index])));
        self.is_waiting |= motors.is_some();
        self.bytes.clear();
        motors
    }

    /// Sixteen channels: roll, pitch, throttle and yaw, and then the mode switch on all others, since
    /// FLTMODE_CH may name any of them.
    fn transmit(&mut self, sticks: &Sticks, wires: &mut dyn Wires) {
        let [forward, right, up, turn] = sticks.axes;
        let mut pulses_us = [switch_pulse_us(sticks.switch); 16];
        pulses_us[..4].copy_from_slice(&[right, -forward, up, turn].map(|axis| pulse_us(axis, 1000.0)));
        pulses_us[2] = pulse_us(up, self.lowest_throttle_us);
        wires.send(RECEIVER, pulses_us.map(u16::to_le_bytes).as_flattened());
    }

    fn duplicate(&self) -> Box<dyn Link> {
        Box::new(self.clone())
    }
}
