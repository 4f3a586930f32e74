//! The pilot and the vehicle of the box, for a firmware that runs as an ordinary process.
//! The speed benchmark measures Avis against that. It is no part of the stable API.

use ::mavlink::dialects::common::{HEARTBEAT_DATA, MavModeFlag};
use avis_ffi::{Boot, Hooks, Port};

use crate::Result;
use crate::fault::{Instance, Reading, Sensor};
use crate::firmware::{Firmware, Launch, Link, Motion, Reception, Senses, Wires};
use crate::flight::{Aircraft, Inputs, Setup};
use crate::mavlink::Framer;
use crate::mode::Report;
use crate::time::Millis;
use crate::workload::Pilot;

pub struct Outside {
    /// The arguments, files and input that the firmware gets in process.
    pub boot: Boot,
    setup: Setup,
    aircraft: Aircraft,
    link: Box<dyn Link>,
    pilot: Pilot,
    framer: Framer,
    /// The firmware's heartbeats are the pilot's clock.
    heard: Millis,
    has_armed: bool,
}

impl Outside {
    pub fn new(firmware: &Firmware) -> Result<Self> {
        let setup = Setup::new(firmware.clone(), Inputs::default())?;
        let Launch { boot, link, answers, .. } = setup.launch(false)?;
        let (aircraft, pilot) = (setup.aircraft(0, answers), Pilot::new(setup.plan.clone()));
        Ok(Self {
            boot,
            setup,
            aircraft,
            link,
            pilot,
            framer: Framer::default(),
            heard: Millis(0),
            has_armed: false,
        })
    }

    /// The simulated time so far, to the second.
    pub fn seconds(&self) -> f64 {
        self.heard.seconds()
    }

    pub fn has_landed(&self) -> bool {
        self.has_armed && !self.aircraft.armed
    }

    /// Gives the pilot what the firmware sent to the ground station, and returns the answer.
    pub fn talk(&mut self, inbox: &[u8]) -> Vec<u8> {
        let mut outbox = Vec::new();
        self.framer.push(inbox);
        while let Some(frame) = self.framer.next_frame() {
            let Some(HEARTBEAT_DATA { custom_mode, base_mode, .. }) = frame.decode() else { continue };
            let mut modes = self.setup.firmware.modes().iter();
            if let Some(mode) = modes.find(|mode| mode.custom_mode.unwrap_or(mode.number) == custom_mode) {
                self.aircraft.mode(mode.number);
            }
            self.aircraft.armed(base_mode.contains(MavModeFlag::MAV_MODE_FLAG_SAFETY_ARMED));
            self.heard = self.heard + Millis(1000);
        }
        for report in self.aircraft.reports.drain(..) {
            self.has_armed |= report == Report::Armed(true);
            self.pilot.report(self.heard, report);
        }
        self.pilot.step(self.heard, [0.0; 3], [0.0; 3], true, inbox, &mut outbox);
        while self.pilot.take_event().is_some() {}
        outbox
    }

    /// Takes what came over the simulator link, and moves the vehicle on until there is an answer,
    /// or for 10 ms.
    pub fn simulate(&mut self, received: Vec<u8>) -> Vec<u8> {
        let mut wire = Wire { received, sent: Vec::new() };
        if let Some(commands) = self.link.collect(&mut wire) {
            self.aircraft.motors(&commands);
        }
        for _ in 0..10 {
            self.aircraft.physics.step(&self.aircraft.motors);
            self.aircraft.now.0 += 1;
            let (now, ideal) = (self.aircraft.now, self.aircraft.ideal(Sensor::Baro));
            let air = self.aircraft.measure(Sensor::Baro, Instance::PRIMARY, ideal).unwrap_or(ideal);
            self.link.feed(now, &mut WithoutShim { aircraft: &mut self.aircraft, air }, &mut wire);
            if !wire.sent.is_empty() {
                break;
            }
        }
        if let Some(sticks) = self.pilot.take_sticks() {
            self.link.transmit(&sticks, &mut wire);
        }
        wire.sent
    }
}

struct Wire {
    received: Vec<u8>,
    sent: Vec<u8>,
}

impl Wires for Wire {
    fn send(&mut self, port: Port, bytes: &[u8]) {
        // A receiver with a port of its own is one that the ordinary process can also make up.
        if port == Port(1) {
            self.sent.extend_from_slice(bytes);
        }
    }

    fn receive(&mut self, _: Port, bytes: &mut Vec<u8>) {
        bytes.append(&mut self.received);
    }
}

/// In process the shim adds the barometer's noise, without which PX4 takes it for stuck.
struct WithoutShim<'a> {
    aircraft: &'a mut Aircraft,
    air: Reading,
}

impl Senses for WithoutShim<'_> {
    fn motion(&self) -> Motion {
        self.aircraft.motion()
    }

    fn ideal(&self, sensor: Sensor) -> Reading {
        if sensor == Sensor::Baro { self.air } else { self.aircraft.ideal(sensor) }
    }

    fn reception(&self, instance: Instance) -> Reception {
        self.aircraft.reception(instance)
    }

    fn measure(&mut self, sensor: Sensor, instance: Instance, reading: Reading) -> Option<Reading> {
        self.aircraft.measure(sensor, instance, reading)
    }
}
