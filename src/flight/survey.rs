//! Boots a firmware once, apart from any flight, and asks it for all of its parameters.

use std::collections::BTreeMap;

use ::mavlink::dialects::common::{PARAM_REQUEST_LIST_DATA, PARAM_REQUEST_READ_DATA, PARAM_VALUE_DATA};
use avis_ffi::Guest;

use super::aircraft::Aircraft;
use crate::Result;
use crate::firmware::{Firmware, Launch, Link, MAVLINK_PORT};
use crate::mavlink::{Framer, Sender, parameter_value, raw};
use crate::time::Millis;
use crate::workload::Parameters;

/// A firmware that is silent for this long is left to its flight, which says what is wrong with it.
const BOOT_TIMEOUT: Millis = Millis(40_000);
/// Modules declare their parameters as they start, which is after the first heartbeat.
const START_UP: Millis = Millis(3000);
const LIST_TRIES: u32 = 6;
const LIST_SILENCE: Millis = Millis(1000);
/// ArduCopter drops requests when more than 20 wait.
const BATCH: usize = 8;
/// Firmware is silent about a name that it lacks.
const READ_SILENCE: Millis = Millis(150);
/// The bound on a firmware that never stops answering.
const LONGEST: Millis = Millis(600_000);

/// What the firmware holds after this launch. A list leaves out parameters that are not in use, so
/// `parameters` are also asked for by name.
pub(super) fn read_parameters(
    firmware: &Firmware,
    aircraft: Aircraft,
    launch: Launch,
    parameters: &Parameters,
) -> Result<BTreeMap<String, f64>> {
    let Launch { boot, link, .. } = launch;
    let mut survey = Survey {
        guest: firmware.guest(boot)?,
        link,
        aircraft,
        bytewise_integers: firmware.dialect().bytewise_integers,
        framer: Framer::default(),
        sender: Sender::default(),
        target: None,
        held: BTreeMap::new(),
        count: None,
        has_stopped: false,
    };
    survey.run_until(BOOT_TIMEOUT, |survey| survey.target.is_some());
    let Some((target_system, target_component)) = survey.target else { return Ok(survey.held) };
    survey.run_until(START_UP, |_| false);
    for _ in 0..LIST_TRIES {
        if !survey.has_all() {
            survey.send(&PARAM_REQUEST_LIST_DATA { target_system, target_component });
            survey.run_until(LIST_SILENCE, Survey::has_all);
        }
    }
    let is_unlisted =
        |name: &&str| firmware.dialect().renamed.names(name).all(|name| !survey.held.contains_key(name));
    let unlisted: Vec<&str> = parameters.iter().map(|(name, _)| name).filter(is_unlisted).collect();
    for names in unlisted.chunks(BATCH) {
        for &name in names {
            let param_id = name.into();
            survey.send(&PARAM_REQUEST_READ_DATA {
                param_index: -1,
                target_system,
                target_component,
                param_id,
            });
        }
        survey.run_until(READ_SILENCE, |survey| names.iter().all(|&name| survey.held.contains_key(name)));
    }
    Ok(survey.held)
}

struct Survey {
    guest: Guest,
    link: Box<dyn Link>,
    aircraft: Aircraft,
    bytewise_integers: bool,
    framer: Framer,
    sender: Sender,
    target: Option<(u8, u8)>,
    held: BTreeMap<String, f64>,
    /// How many it says that it lists.
    count: Option<u16>,
    has_stopped: bool,
}

impl Survey {
    fn has_all(&self) -> bool {
        self.count.is_some_and(|count| self.held.len() >= count.into())
    }

    fn send(&mut self, message: &impl ::mavlink::MessageData) {
        let mut bytes = Vec::new();
        self.sender.send(message, &mut bytes);
        self.guest.send(MAVLINK_PORT, &bytes);
    }

    /// Runs until it is done, or has heard of no parameter for as long as `silence`.
    fn run_until(&mut self, silence: Millis, is_done: impl Fn(&Self) -> bool) {
        let mut end = self.aircraft.now + silence;
        while !is_done(self) && !self.has_stopped && self.aircraft.now < end.min(LONGEST) {
            if self.step() {
                end = self.aircraft.now + silence;
            }
        }
    }

    /// The vehicle stays at rest, so the physics need not run. Tells whether a parameter came.
    fn step(&mut self) -> bool {
        if self.aircraft.now.0.is_multiple_of(1000) {
            self.send(&raw::Heartbeat::ground_station());
        }
        let Self { guest, link, aircraft, .. } = self;
        link.feed(aircraft.now, aircraft, guest);
        self.has_stopped = guest.step(aircraft).is_err();
        link.collect(guest);
        aircraft.now.0 += 1;
        let mut bytes = Vec::new();
        guest.receive(MAVLINK_PORT, &mut bytes);
        self.framer.push(&bytes);
        let mut came = false;
        while let Some(frame) = self.framer.next_frame() {
            if frame.decode().is_some_and(|beat: raw::Heartbeat| beat.is_from_autopilot()) {
                self.target.get_or_insert((frame.system, frame.component));
            }
            if let Some(message) = frame.decode::<PARAM_VALUE_DATA>() {
                let name = message.param_id.to_str().unwrap_or_default().to_owned();
                self.held.insert(name, parameter_value(&message, self.bytewise_integers));
                (self.count, came) = (Some(message.param_count), true);
            }
        }
        came
    }
}
