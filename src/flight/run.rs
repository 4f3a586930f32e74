//! The lock step: one millisecond of firmware, then one of physics, workload and monitor.

use std::sync::Arc;

use avis_ffi::{Guest, Hooks};

use super::aircraft::ReadTimes;
use super::host::Host;
use super::setup::Setup;
use super::{Experiment, Outcome, invariants, radio};
use crate::coverage::Coverage;
use crate::fault::{Scenario, SensorSet};
use crate::firmware::{Launch, MAVLINK_PORT};
use crate::monitor::{Judgement, Rules, Sample};
use crate::time::Millis;
use crate::workload::Status;
use crate::{Error, Result};

/// One private copy of a firmware, in flight. It stays on the thread that made it.
pub struct Flight {
    setup: Arc<Setup>,
    rules: Arc<Rules>,
    guest: Guest,
    host: Host,
    inbox: Vec<u8>,
    outbox: Vec<u8>,
    telemetry: Option<Vec<(Millis, Vec<u8>)>>,
    /// The coverage of the flight without faults, unless it is that flight.
    fault_free: Option<Coverage>,
}

/// A flight between two steps. It is valid only for the [`Flight`] that made it.
pub struct Snapshot {
    guest: avis_ffi::Snapshot,
    host: Host,
}

impl Snapshot {
    pub fn time(&self) -> Millis {
        self.host.aircraft.now
    }

    /// The memory that it keeps alive, at most.
    pub fn bytes(&self) -> usize {
        self.guest.bytes() + size_of::<Host>() + self.host.trace.len().min(256) * size_of::<Sample>()
    }
}

impl Flight {
    /// A flight at power-on, without faults.
    pub fn new(experiment: &Experiment) -> Result<Self> {
        let mut flight = Self::of(experiment, false)?;
        if !experiment.baseline().coverage.is_empty() {
            flight.record_coverage()?;
        }
        Ok(flight)
    }

    /// As [`Flight::new`], with the firmware's debug information and its own log, and without coverage.
    pub fn for_debugging(experiment: &Experiment) -> Result<Self> {
        Self::of(experiment, true)
    }

    fn of(experiment: &Experiment, is_debugged: bool) -> Result<Self> {
        let mut flight =
            Self::start(experiment.setup(), experiment.rules(), experiment.inputs().seed, is_debugged)?;
        flight.host.notes.extend(experiment.blame().map(str::to_owned));
        flight.fault_free = Some(experiment.baseline().coverage.clone());
        Ok(flight)
    }

    pub(super) fn start(setup: &Arc<Setup>, rules: Arc<Rules>, seed: u64, is_debugged: bool) -> Result<Self> {
        let Launch { boot, link, answers, .. } = setup.launch(is_debugged)?;
        let guest = setup.firmware.guest(avis_ffi::Boot { seed, debug_info: is_debugged, ..boot })?;
        let host = Host::new(setup, rules.clone(), seed, link, answers);
        Ok(Self {
            setup: setup.clone(),
            rules,
            guest,
            host,
            inbox: Vec::new(),
            outbox: Vec::new(),
            telemetry: None,
            fault_free: None,
        })
    }

    /// Sets the faults. Those before [`Flight::now`] must be the ones that it has flown with.
    pub fn load(&mut self, scenario: &Scenario) {
        if !self.host.aircraft.injector.shares_past_with(scenario, self.now()) {
            self.host.broken = Some("a flight was given other faults than those that it had flown with");
        }
        self.host.aircraft.injector.load(scenario);
    }

    pub fn now(&self) -> Millis {
        self.host.aircraft.now
    }

    pub fn is_over(&self) -> bool {
        self.host.monitor.is_over() || self.host.unserved.is_some() || self.host.broken.is_some()
    }

    /// Flies to just before the step at `time`, or to the end if that comes first.
    pub fn run_until(&mut self, time: Millis) {
        while self.now() < time && !self.is_over() {
            self.step();
        }
    }

    /// Flies to the end.
    pub fn finish(&mut self) -> Result<Outcome> {
        self.run_until(Millis(u32::MAX));
        let host = &self.host;
        if let Some(invariant) = host.broken {
            return Err(Error::broken(format_args!("at {}, {invariant}", self.now())));
        }
        if let Some(what) = &host.unserved {
            let name = self.setup.firmware.name();
            return Err(Error::input(format!(
                "firmware {name}: it {what}; leave out the feature that needs it. `avis inspect` lists the imports that are not served"
            )));
        }
        let Judgement { violation, ending, margin, rules, signals, was_set_to_fall } =
            host.monitor.judgement();
        invariants::in_order_of_time(Outcome {
            violation,
            ending,
            digest: host.digest,
            duration: self.now(),
            margin,
            rules,
            signals,
            was_set_to_fall,
            transitions: host.transitions.list().to_vec(),
            effects: host.aircraft.injector.effects(),
            messages: host.messages.to_vec(),
            notes: host.notes.iter().cloned().chain(skipped_note(&self.guest.skipped_imports())).collect(),
            coverage: match &self.fault_free {
                Some(fault_free) => fault_free.of_another(self.guest.hits()),
                None => Coverage::of_fault_free(self.guest.hits()),
            },
            trace: host.trace.to_vec(),
        })
    }

    pub fn snapshot(&mut self) -> Snapshot {
        Snapshot { guest: self.guest.snapshot(), host: self.host.clone() }
    }

    pub fn restore(&mut self, snapshot: &Snapshot) {
        self.guest.restore(&snapshot.guest);
        self.host.clone_from(&snapshot.host);
    }

    /// From now on, keeps what the firmware sends over MAVLink.
    pub fn record_telemetry(&mut self) {
        self.telemetry.get_or_insert_default();
    }

    /// Keeps a line for each of the firmware's calls into the virtual OS. It must not have flown yet.
    pub(crate) fn record_calls(&mut self) -> Result<()> {
        self.guest.log_calls().map_err(|error| Error::internal(error.to_string()))
    }

    /// The calls since this was last asked, and at the end those that never returned.
    pub(crate) fn take_calls(&mut self) -> String {
        self.guest.take_calls() + &if self.is_over() { self.guest.open_calls() } else { String::new() }
    }

    /// The bytes that the firmware has sent since the last call, by step.
    pub fn take_telemetry(&mut self) -> Vec<(Millis, Vec<u8>)> {
        self.telemetry.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// The extension and the bytes of the firmware's own log, after [`Flight::for_debugging`].
    pub fn firmware_log(&self) -> Option<(&'static str, Vec<u8>)> {
        let extension = self.setup.firmware.log_extension()?;
        let logs = self.guest.files().filter(|(path, _)| path.ends_with(extension));
        logs.max_by_key(|(_, bytes)| bytes.len()).map(|(_, bytes)| (extension, bytes.to_vec()))
    }

    /// The end of what the firmware has printed.
    pub fn console(&self) -> String {
        self.guest.console()
    }

    /// Coverage takes a breakpoint in every block, and a debugger would stop at each.
    pub(super) fn record_coverage(&mut self) -> Result<()> {
        if avis_ffi::is_traced() {
            return Ok(());
        }
        self.guest.record_blocks().map_err(|error| Error::internal(error.to_string()))
    }

    /// Gives the firmware MAVLink beside the pilot's.
    pub(super) fn send(&mut self, bytes: &[u8]) {
        self.guest.send(MAVLINK_PORT, bytes);
    }

    pub(super) fn record_read_times(&mut self) {
        self.host.aircraft.read_times = Some(ReadTimes::new());
    }

    pub(super) fn take_read_times(&mut self) -> ReadTimes {
        self.host.aircraft.read_times.take().unwrap_or_default()
    }

    pub(super) fn sensors_seen(&self) -> SensorSet {
        self.host.aircraft.injector.seen()
    }

    #[cfg(test)]
    pub(super) fn aircraft(&self) -> &super::Aircraft {
        &self.host.aircraft
    }

    /// The transitions so far.
    pub(super) fn transitions(&self) -> &[super::Transition] {
        self.host.transitions.list()
    }

    pub(super) fn pilot_status(&self) -> &Status {
        self.host.pilot.status()
    }

    #[inline]
    fn step(&mut self) {
        let (host, guest) = (&mut self.host, &mut self.guest);
        // Events are asked for by this time throughout, so that one which starts with the next step has no part in this.
        let began = host.aircraft.now;
        host.link.feed(began, &mut host.aircraft, guest);
        if let Err(trap) = guest.step(&mut host.aircraft) {
            return host.stop(trap);
        }
        if let Some(commands) = host.link.collect(guest) {
            host.aircraft.motors(&commands);
        }
        host.aircraft.fly();
        if !invariants::is_finite(host.aircraft.physics.state()) {
            host.broken = Some("the physics gave a value that is not a finite number");
            return;
        }
        host.aircraft.now.0 += 1;
        host.add_to_digest();

        guest.receive(MAVLINK_PORT, &mut self.inbox);
        if let Some(telemetry) = self.telemetry.as_mut().filter(|_| !self.inbox.is_empty()) {
            telemetry.push((host.aircraft.now, self.inbox.clone()));
        }
        let is_disturbed = host.aircraft.injector.reaches_beyond_readings(began);
        if is_disturbed {
            host.intervene(began, &self.setup);
        }
        host.steer(&self.setup, &self.inbox, &mut self.outbox);
        if is_disturbed {
            host.radios.carry(began, &mut self.outbox);
        }
        if let Some(sensors) = &mut host.ground_sensors {
            sensors.step(began, &host.aircraft.physics, &mut host.aircraft.injector, &mut self.outbox);
        }
        guest.send(MAVLINK_PORT, &self.outbox);
        if let Some(sticks) = host.pilot.take_sticks() {
            let heard = radio::receive(began, &mut host.aircraft.injector, sticks);
            host.aircraft.receiver_hears = heard.is_some();
            heard.inspect(|sticks| host.link.transmit(sticks, guest));
        }
        self.inbox.clear();
        self.outbox.clear();
        host.judge(&self.rules.terms);
    }
}

fn skipped_note(imports: &[&str]) -> Option<String> {
    let (first, rest) = imports.split_first()?;
    let more = if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
    Some(format!(
        "before `main`, the firmware used `{first}`{more} of libraries that Avis does not load; such a call does nothing, and such a variable is zero"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::firmware::Firmware;
    use crate::search::testing::scenario;

    #[test]
    fn a_broken_invariant_is_never_a_verdict() {
        let experiment =
            Experiment::new(Firmware::open("reference-fixed").unwrap(), Default::default()).unwrap();
        let poison: fn(&mut Flight) = |flight| {
            let (setup, mut world) = (&flight.setup, crate::physics::World::default());
            world.wind.speed_mps = f64::NAN;
            flight.host.aircraft.physics =
                crate::physics::Physics::new(&setup.vehicle, &world.into(), setup.home, 0);
        };
        let rewrite_the_past: fn(&mut Flight) = |flight| flight.load(&scenario("gps:0@1s"));
        for (damage, cause) in [(poison, "not a finite number"), (rewrite_the_past, "other faults")] {
            let mut flight = Flight::new(&experiment).unwrap();
            flight.run_until(Millis(experiment.baseline().duration.0 / 2));
            damage(&mut flight);
            let end = flight.finish().map(|outcome| outcome.verdict());
            assert!(matches!(&end, Err(Error::Internal(text)) if text.contains(cause)), "{end:?}");
        }
    }
}
