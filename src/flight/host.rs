//! Avis's side of a flight: the vehicle, the pilot and the monitor, and the record that they keep.

use std::sync::Arc;

use avis_ffi::{Trap, TrapKind};

use super::aircraft::Aircraft;
use super::facts::{Look, Recent};
use super::ground_sensors::GroundSensors;
use super::growing::GrowingList;
use super::operator;
use super::radio::Radios;
use super::setup::Setup;
use super::transitions::Transitions;
use super::{Digest, Message};
use crate::fault::targets::rc;
use crate::firmware::Link;
use crate::mode::{Report, Role};
use crate::monitor::{Monitor, Observation, Rules, Sample, TRACE_PERIOD, Terms, Verdict};
use crate::rulebook::Signal;
use crate::time::Millis;
use crate::workload::{Event, Parameters, Pilot, Stage};

/// A firmware that says more than this is repeating itself.
const MOST_MESSAGES: usize = 2000;

/// All of a flight's state that is not the firmware's.
#[derive(Clone)]
pub struct Host {
    pub aircraft: Aircraft,
    pub link: Box<dyn Link>,
    pub ground_sensors: Option<GroundSensors>,
    pub radios: Radios,
    pub pilot: Pilot,
    pub monitor: Monitor,
    role: Role,
    recent: Recent,
    /// The mode has changed in this step, or the vehicle has armed or disarmed.
    has_changed: bool,
    pub transitions: Transitions,
    pub digest: Digest,
    pub trace: GrowingList<Sample>,
    last_sample: Sample,
    pub messages: GrowingList<Message>,
    pub notes: Vec<String>,
    /// The firmware asked for something that Avis cannot give, so there is no verdict.
    pub unserved: Option<String>,
    /// The invariant that does not hold, so there is no verdict either.
    pub broken: Option<&'static str>,
}

impl Host {
    pub fn new(
        setup: &Setup,
        rules: Arc<Rules>,
        seed: u64,
        link: Box<dyn Link>,
        answers: Parameters,
    ) -> Self {
        let mut host = Self {
            aircraft: setup.aircraft(seed, answers),
            link,
            ground_sensors: GroundSensors::new(setup.plan.devices(), seed),
            radios: Radios::default(),
            pilot: Pilot::new(setup.plan.clone()).reading_charge(setup.written.reads(Signal::EstimateCharge)),
            monitor: Monitor::new(rules),
            role: Role::default(),
            recent: Recent::default(),
            has_changed: false,
            transitions: Transitions::default(),
            digest: Digest::default(),
            trace: GrowingList::default(),
            last_sample: Sample::default(),
            messages: GrowingList::default(),
            notes: setup.notes.clone(),
            unserved: None,
            broken: None,
        };
        host.sample();
        host
    }

    #[cold]
    pub fn stop(&mut self, Trap { kind, what }: Trap) {
        match kind {
            TrapKind::Exit if !self.aircraft.armed && self.aircraft.physics.state().on_ground => {
                self.pilot.hear_shutdown();
                self.monitor.firmware_shut_down();
            }
            TrapKind::Crash | TrapKind::Exit => {
                self.monitor.firmware_stopped(self.aircraft.now, Verdict::FirmwareCrash, what)
            }
            TrapKind::Hang => self.monitor.firmware_stopped(self.aircraft.now, Verdict::FirmwareHang, what),
            TrapKind::Unserved => self.unserved = Some(what),
        }
    }

    /// The parts are hashed side by side, because one long chain of multiplications would be the
    /// slowest thing in a step.
    #[inline]
    pub fn add_to_digest(&mut self) {
        let state = self.aircraft.physics.state();
        let (position, velocity) = (state.position_ned_m.as_slice(), state.velocity_ned_mps.as_slice());
        for part in [
            position,
            velocity,
            state.attitude.coords.as_slice(),
            state.rates_body_radps.as_slice(),
            self.aircraft.rotors(),
        ] {
            let mut digest = Digest::default();
            part.iter().for_each(|value| digest.add(value.to_bits()));
            self.digest.add(digest.word());
        }
    }

    /// Brings the events on the links and those of the operator to the pilot.
    pub fn intervene(&mut self, began: Millis, setup: &Setup) {
        let (links, returns) = self.radios.update(began, &mut self.aircraft.injector);
        self.pilot.set_links(links);
        returns.for_each(|name| self.transitions.mark(self.aircraft.now, name, Stage::Preparing));
        operator::act(began, &mut self.aircraft.injector, &setup.plan, &mut self.pilot);
        if began.0.is_multiple_of(TRACE_PERIOD.0) && self.pilot.is_flown_without_sticks() {
            self.aircraft.injector.leaves_too_little(began, &rc::TARGET);
        }
    }

    /// Lets the pilot hear and speak, and names the transitions of the step.
    #[inline]
    pub fn steer(&mut self, setup: &Setup, inbox: &[u8], outbox: &mut Vec<u8>) {
        let now = self.aircraft.now;
        // A firmware may start an item while it changes mode, and the mode tells whose item it is.
        self.aircraft.reports.sort_by_key(|report| matches!(report, Report::MissionItem(_)));
        for index in 0..self.aircraft.reports.len() {
            self.take_report(setup, self.aircraft.reports[index]);
        }
        self.aircraft.reports.clear();
        let state = *self.aircraft.physics.state();
        self.transitions.motion(now, &state, || self.pilot.is_over_destination());
        self.pilot.step(
            now,
            state.position_ned_m.into(),
            state.velocity_ned_mps.into(),
            state.on_ground,
            inbox,
            outbox,
        );
        self.take_events();
    }

    fn take_report(&mut self, setup: &Setup, report: Report) {
        let now = self.aircraft.now;
        self.pilot.report(now, report);
        self.has_changed |= !matches!(report, Report::MissionItem(_));
        if let Report::Armed(armed) = report {
            self.transitions.armed(now, armed);
        }
        self.take_events();
        if let Report::Mode(number) = report {
            let mode = setup.firmware.modes().iter().find(|mode| mode.number == number);
            self.role = mode.map_or(Role::Other, |mode| mode.role);
            self.transitions.mode(now, mode, !self.pilot.asked_for(number) && !self.pilot.has_taken_over());
        }
    }

    #[inline]
    fn take_events(&mut self) {
        let time = self.aircraft.now;
        while let Some(event) = self.pilot.take_event() {
            match event {
                Event::Mark { name, stage } => self.transitions.mark(time, &name, stage),
                Event::Text(text) => {
                    self.recent.texts.push(text.to_lowercase());
                    if self.messages.len() < MOST_MESSAGES {
                        self.messages.push(Message { time, text });
                    }
                }
                Event::Note(note) => self.notes.push(note),
            }
        }
    }

    #[inline]
    pub fn judge(&mut self, terms: &Terms) {
        let Aircraft { now, armed, mode, ref motors, ref physics, .. } = self.aircraft;
        let (state, role, pilot) = (physics.state(), self.role, &self.pilot);
        let observation = &Observation { now, state, motors, armed, mode, role, pilot };
        // A rule must see a mode that the operator leaves again at once.
        if std::mem::take(&mut self.has_changed) || now.0.is_multiple_of(TRACE_PERIOD.0) {
            self.recent.update(state, pilot);
            let (aircraft, recent, phase) = (&self.aircraft, &self.recent, self.transitions.phase());
            self.monitor
                .follow(&Look { observation, aircraft, recent, terms, phase }, aircraft.injector.begun());
            self.recent.texts.clear();
        }
        self.monitor.observe(observation);
        if now.0.is_multiple_of(TRACE_PERIOD.0) || self.monitor.is_over() {
            self.sample();
        }
    }

    fn sample(&mut self) {
        let (state, last) = (self.aircraft.physics.state(), self.last_sample);
        let single = |vector: &nalgebra::Vector3<f64>| [vector.x as f32, vector.y as f32, vector.z as f32];
        let velocity_ned_mps = single(&state.velocity_ned_mps);
        let span_s = (self.aircraft.now - last.time).max(Millis(1)).seconds() as f32;
        let (roll, pitch, yaw) = state.attitude.euler_angles();
        self.last_sample = Sample {
            time: self.aircraft.now,
            position_ned_m: single(&state.position_ned_m),
            velocity_ned_mps,
            acceleration_ned_mps2: std::array::from_fn(|axis| {
                (velocity_ned_mps[axis] - last.velocity_ned_mps[axis]) / span_s
            }),
            attitude_rad: [roll as f32, pitch as f32, yaw as f32],
            rates_body_radps: single(&state.rates_body_radps),
            estimate_ned_m: self.pilot.estimate_ned_m(),
            mode: self.aircraft.mode,
            role: self.role,
            armed: self.aircraft.armed,
            on_ground: state.on_ground,
            ..Sample::of_motors(self.aircraft.rotors())
        };
        self.trace.push(self.last_sample);
    }
}
