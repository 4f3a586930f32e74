//! PX4's simulator link: MAVLink's HIL messages over TCP.
//!
//! HIL_SENSOR with id 0 sets its clock, so that one is always sent; a failed sensor only loses its
//! bits in it. Sensors that share an input go in without noise, and the shim takes them from there.

use ::mavlink::dialects::common::{HIL_GPS_DATA, HIL_SENSOR_DATA, HilSensorUpdatedFlags, RC_CHANNELS_DATA};
use avis_ffi::{Endpoint, Port};

use crate::fault::{Instance, Reading, Sensor};
use crate::firmware::link::{Joystick, Link, Receivers, Senses, Wires, pulse_us, switch_pulse_us};
use crate::mavlink::{Framer, Sender};
use crate::physics::{MOST_ROTORS, Vehicle};
use crate::time::Millis;
use crate::workload::Sticks;

/// As firmware-shims/px4/start.txt has them.
pub const ENDPOINTS: [Endpoint; 2] = [Endpoint::Udp(18570), Endpoint::Tcp(4560)];
const SIMULATOR: Port = Port(1);

const IMU_PERIOD_MS: u32 = 4;
const IMUS: u8 = 3;
const COMPASSES: u8 = 2;
const ACCEL_BITS: u32 = 0x7;
const GYRO_BITS: u32 = 0x38;
const COMPASS_BITS: u32 = 0x1C0;
const BARO_BITS: u32 = 0x1A00;

const HIL_ACTUATOR_CONTROLS: u32 = 93;
/// Its controls follow a time and flags of eight bytes each.
const CONTROLS_AT: usize = 16;

#[derive(Clone)]
pub struct HilLink {
    /// For releases whose simulator link takes no receiver.
    joystick: Option<Joystick>,
    has_instances: bool,
    receivers: Receivers,
    compass: Timer,
    baro: Timer,
    gps: Timer,
    /// It has said something, so it is there to listen.
    is_connected: bool,
    /// The sums of the gyro and the accelerometer since the last message.
    sums: [Reading; 2],
    sender: Sender,
    framer: Framer,
    bytes: Vec<u8>,
}

#[derive(Clone)]
struct Timer {
    period: Millis,
    next: Millis,
}

impl Timer {
    fn every(period: Millis) -> Self {
        Self { period, next: Millis(0) }
    }

    fn is_due(&mut self, now: Millis) -> bool {
        let is_due = now >= self.next;
        if is_due {
            self.next = (self.next + self.period).max(now);
        }
        is_due
    }
}

impl HilLink {
    pub fn new(vehicle: &Vehicle, receivers: Receivers, has_instances: bool, takes_receiver: bool) -> Self {
        Self {
            joystick: (!takes_receiver).then(Joystick::default),
            has_instances,
            receivers,
            compass: Timer::every(vehicle.compass_period()),
            baro: Timer::every(vehicle.baro_period()),
            gps: Timer::every(receivers.period),
            is_connected: false,
            sums: Default::default(),
            sender: Sender::default(),
            framer: Framer::default(),
            bytes: Vec::new(),
        }
    }

    fn write_sensors(&mut self, now: Millis, [gyro, accel]: [Reading; 2], senses: &mut dyn Senses) {
        let has_instances = self.has_instances;
        // Releases without instances take every field of every message.
        let field = (self.compass.is_due(now) || !has_instances).then(|| senses.ideal(Sensor::Compass));
        let air = (self.baro.is_due(now) || !has_instances).then(|| senses.ideal(Sensor::Baro));
        for id in 0..if has_instances { IMUS } else { 1 } {
            let mut bits = 0;
            let mut read = |sensor, ideal: Option<Reading>, own_bits| {
                let is_shared = !has_instances || sensor == Sensor::Baro;
                let reading = ideal.and_then(|ideal| {
                    if is_shared { Some(ideal) } else { senses.measure(sensor, Instance(id), ideal) }
                });
                bits |= reading.map_or(0, |_| own_bits);
                reading.unwrap_or_default().map(|value| value as f32)
            };
            let [xgyro, ygyro, zgyro, ..] = read(Sensor::Gyro, Some(gyro), GYRO_BITS);
            let [xacc, yacc, zacc, ..] = read(Sensor::Accel, Some(accel), ACCEL_BITS);
            let [xmag, ymag, zmag, ..] =
                read(Sensor::Compass, field.filter(|_| id < COMPASSES), COMPASS_BITS);
            let [pressure_pa, temperature, ..] = read(Sensor::Baro, air.filter(|_| id == 0), BARO_BITS);
            let message = HIL_SENSOR_DATA {
                time_usec: u64::from(now.0) * 1000,
                xacc,
                yacc,
                zacc,
                xgyro,
                ygyro,
                zgyro,
                xmag,
                ymag,
                zmag,
                abs_pressure: pressure_pa / 100.0,
                temperature,
                fields_updated: HilSensorUpdatedFlags::from_bits_retain(bits),
                id,
                ..Default::default()
            };
            self.sender.send(&message, &mut self.bytes);
        }
    }

    fn write_fixes(&mut self, now: Millis, senses: &mut dyn Senses) {
        for id in 0..self.receivers.count {
            let Some(fix) = senses.measure(Sensor::Gps, Instance(id), senses.ideal(Sensor::Gps)) else {
                continue;
            };
            let [latitude_deg, longitude_deg, altitude_m, north_mps, east_mps, down_mps] = fix;
            let quality = self.receivers.quality(senses.reception(Instance(id)));
            let hundredths = |value: f64| (value * 100.0).round();
            let message = HIL_GPS_DATA {
                time_usec: u64::from(now.0) * 1000,
                lat: (latitude_deg * 1e7).round() as i32,
                lon: (longitude_deg * 1e7).round() as i32,
                alt: (altitude_m * 1e3).round() as i32,
                eph: hundredths(quality.accuracy_m) as u16,
                epv: hundredths(quality.accuracy_m) as u16,
                vel: hundredths(libm::hypot(north_mps, east_mps)) as u16,
                vn: hundredths(north_mps) as i16,
                ve: hundredths(east_mps) as i16,
                vd: hundredths(down_mps) as i16,
                cog: hundredths(libm::atan2(east_mps, north_mps).to_degrees().rem_euclid(360.0)) as u16,
                fix_type: if quality.has_fix { 3 } else { 1 },
                satellites_visible: quality.satellites,
                id,
                ..Default::default()
            };
            self.sender.send(&message, &mut self.bytes);
        }
    }
}

impl Link for HilLink {
    fn feed(&mut self, now: Millis, senses: &mut dyn Senses, wires: &mut dyn Wires) {
        for (sum, sensor) in self.sums.iter_mut().zip([Sensor::Gyro, Sensor::Accel]) {
            sum.iter_mut().zip(senses.ideal(sensor)).for_each(|(sum, value)| *sum += value);
        }
        if !now.0.is_multiple_of(IMU_PERIOD_MS) {
            return;
        }
        let means =
            std::mem::take(&mut self.sums).map(|sum| sum.map(|value| value / f64::from(IMU_PERIOD_MS)));
        if self.is_connected {
            self.write_sensors(now, means, senses);
            if self.gps.is_due(now) {
                self.write_fixes(now, senses);
            }
            wires.send(SIMULATOR, &self.bytes);
            self.bytes.clear();
        }
    }

    fn collect(&mut self, wires: &mut dyn Wires) -> Option<[f32; MOST_ROTORS]> {
        wires.receive(SIMULATOR, &mut self.bytes);
        if self.bytes.is_empty() {
            return None;
        }
        self.is_connected = true;
        self.framer.push(&self.bytes);
        self.bytes.clear();
        let mut motors = None;
        while let Some(frame) = self.framer.next_frame() {
            // Read by hand: its flags have bits that the crate's type refuses, and zeros at the end are cut off.
            if frame.id == HIL_ACTUATOR_CONTROLS {
                let byte = |at: usize| frame.payload.get(CONTROLS_AT + at).copied().unwrap_or(0);
                let control =
                    |index: usize| f32::from_le_bytes(std::array::from_fn(|at| byte(4 * index + at)));
                motors = Some(std::array::from_fn(control));
            }
        }
        motors
    }

    /// Roll, pitch, throttle, yaw and the mode switch, as receiver.parm maps them.
    fn transmit(&mut self, sticks: &Sticks, wires: &mut dyn Wires) {
        if let Some(joystick) = &mut self.joystick {
            return joystick.transmit(sticks, wires);
        }
        let [chan2_raw, chan1_raw, chan3_raw, chan4_raw] = sticks.axes.map(|axis| pulse_us(axis, 1000.0));
        let channels = RC_CHANNELS_DATA {
            chan1_raw,
            chan2_raw,
            chan3_raw,
            chan4_raw,
            chan5_raw: switch_pulse_us(sticks.switch),
            chancount: 5,
            rssi: 100,
            ..Default::default()
        };
        if self.is_connected {
            self.sender.send(&channels, &mut self.bytes);
            wires.send(SIMULATOR, &self.bytes);
            self.bytes.clear();
        }
    }

    fn has_receiver(&self) -> bool {
        self.joystick.is_none()
    }

    fn duplicate(&self) -> Box<dyn Link> {
        Box::new(self.clone())
    }
}
