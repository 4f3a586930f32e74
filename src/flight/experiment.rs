//! A firmware and its inputs, with the profiling runs that flights with faults are judged against.

use std::sync::{Arc, OnceLock};

use super::aircraft::ReadTimes;
use super::blame::who_is_at_fault;
use super::setup::Setup;
use super::{Departure, Flight, Inputs, Outcome};
use crate::clock::Stopwatch;
use crate::fault::{Catalogue, Instance, Scenario, Sensor, SensorSet, Target};
use crate::firmware::Firmware;
use crate::monitor::Rules;
use crate::random::Random;
use crate::rulebook::Listed;
use crate::time::Millis;
use crate::workload::Status;
use crate::{Error, Result};

const PROFILING_STREAM: u64 = 0x7072_6F66;

/// Everything of a flight but its faults. Clones share it.
#[derive(Clone)]
pub struct Experiment(Arc<Parts>);

struct Parts {
    setup: Arc<Setup>,
    /// Whose fault it is, if the flight without faults is unsafe.
    blame: Option<String>,
    departures: OnceLock<Result<Vec<Departure>>>,
    rules: Arc<Rules>,
    baseline: Outcome,
    baseline_run: (f64, String),
    catalogue: Catalogue,
    read_times: ReadTimes,
}

impl Experiment {
    /// Checks the inputs and flies the profiling runs.
    pub fn new(firmware: Firmware, inputs: Inputs) -> Result<Self> {
        Self::of(Setup::new(firmware, inputs)?, true)
    }

    /// For a few flights whose coverage nobody asks for, since the first run of every block takes a breakpoint.
    pub(crate) fn without_coverage(firmware: Firmware, inputs: Inputs) -> Result<Self> {
        Self::of(Setup::new(firmware, inputs)?, false)
    }

    /// The same on another seed, without coverage. The firmware's parameters need not be read again.
    pub(crate) fn on_seed(&self, seed: u64) -> Result<Self> {
        let mut setup = Setup::clone(&self.0.setup);
        setup.inputs.seed = seed;
        Self::of(setup, false)
    }

    fn of(setup: Setup, has_coverage: bool) -> Result<Self> {
        let setup = Arc::new(setup);
        let (seed, bare_rules) = (setup.inputs.seed, setup.rules(&[]));
        let mut flight = Flight::start(&setup, bare_rules.clone(), seed, false)?;
        flight.record_read_times();
        if has_coverage {
            flight.record_coverage()?;
        }
        let cpu = Stopwatch::thread_cpu();
        let mut baseline = flight.finish()?;
        let baseline_run = (cpu.seconds(), flight.console());
        let mut blame = None;
        let mut rules = bare_rules.clone();
        if baseline.verdict().is_harmless() {
            check_flown(&setup, &flight)?;
            let mut seeds = Random::new(seed, PROFILING_STREAM);
            let fly = |_| Flight::start(&setup, bare_rules.clone(), seeds.word(), false)?.finish();
            let others = (1..setup.inputs.monitor.profiling_runs()).map(fly).collect::<Result<Vec<_>>>()?;
            let safe =
                [&baseline].into_iter().chain(&others).filter(|outcome| outcome.verdict().is_harmless());
            rules = setup.rules(&safe.map(|outcome| &*outcome.trace).collect::<Vec<_>>());
        } else {
            blame = Some(format!("The flight is unsafe without any fault: {}.", who_is_at_fault(&setup)));
            baseline.notes.extend(blame.clone());
        }
        let (catalogue, read_times) = (setup.catalogue(flight.sensors_seen()), flight.take_read_times());
        Ok(Self(Arc::new(Parts {
            setup,
            blame,
            departures: OnceLock::new(),
            rules,
            baseline,
            baseline_run,
            catalogue,
            read_times,
        })))
    }

    pub fn firmware(&self) -> &Firmware {
        &self.0.setup.firmware
    }

    pub fn inputs(&self) -> &Inputs {
        &self.0.setup.inputs
    }

    /// The flight without faults.
    pub fn baseline(&self) -> &Outcome {
        &self.0.baseline
    }

    /// The CPU seconds that the flight without faults took, and the end of what the firmware printed in it.
    pub(crate) fn baseline_run(&self) -> &(f64, String) {
        &self.0.baseline_run
    }

    /// The names of the user's rules and of the firmware's promises that its flights are held to.
    pub fn rule_names(&self) -> impl Iterator<Item = &str> {
        self.written_rules().map(|rule| rule.name.as_str())
    }

    pub(crate) fn written_rules(&self) -> impl Iterator<Item = &Listed> {
        self.0.setup.written.listed()
    }

    /// The devices that the firmware reads, which are those that can fail.
    pub fn sensors(&self) -> SensorSet {
        self.0.catalogue.sensors()
    }

    /// The targets that this firmware and this vehicle offer.
    pub(crate) fn catalogue(&self) -> &Catalogue {
        &self.0.catalogue
    }

    /// Flies one scenario from power-on.
    pub fn fly(&self, scenario: &Scenario) -> Result<Outcome> {
        let mut flight = Flight::new(self)?;
        flight.load(scenario);
        flight.finish()
    }

    /// When the baseline read a device. It is empty for gyros and accelerometers, which are read nearly every step.
    pub(crate) fn read_times(&self, target: Target, instance: Instance) -> &[Millis] {
        target
            .sensor()
            .and_then(|sensor| self.0.read_times.get(&(sensor, instance)))
            .map_or(&[], Vec::as_slice)
    }

    /// The safety settings that Avis gives the firmware in place of its own. The first call boots it to learn them.
    pub(crate) fn departures(&self) -> Result<Vec<Departure>> {
        self.0.departures.get_or_init(|| self.0.setup.departures()).clone()
    }

    /// The value that a parameter has when the flight starts, if the firmware has it. One that
    /// tells of no parameter at all is taken to hold what it was given.
    pub(crate) fn parameter(&self, name: &str) -> Option<f64> {
        let (plan, settings) = (&self.0.setup.plan, self.0.setup.plan.settings());
        if settings.is_empty() { plan.boot_parameters().get(name) } else { settings.get(name) }
    }

    pub(super) fn blame(&self) -> Option<&str> {
        self.0.blame.as_deref()
    }

    pub(super) fn setup(&self) -> &Arc<Setup> {
        &self.0.setup
    }

    pub(super) fn rules(&self) -> Arc<Rules> {
        self.0.rules.clone()
    }
}

/// A flight without faults that is safe only because it never left the ground leaves nothing to check.
fn check_flown(setup: &Setup, flight: &Flight) -> Result<()> {
    let name = setup.firmware.name();
    if let Status::Refused(why) = flight.pilot_status() {
        let (blame, warnings) = (who_is_at_fault(setup), setup.vehicle_notes.iter());
        let notes: String = warnings.map(|note| format!("{note}\n")).collect();
        return Err(Error::input(format!(
            "the flight cannot start; {blame}.\n{notes}Even without faults, {name} {why}"
        )));
    }
    let (seen, declared) = (flight.sensors_seen(), setup.firmware.declared_sensors());
    let difference = |sensor: Sensor| {
        Some((sensor, declared?.count(sensor), seen.count(sensor))).filter(|(_, said, read)| said != read)
    };
    match Sensor::ALL.into_iter().find_map(difference) {
        Some((sensor, said, read)) => Err(Error::input(format!(
            "the manifest of {name} says `{sensor} = {said}`, but the firmware reads {read}; correct it, or call hinj_read for each instance"
        ))),
        None => Ok(()),
    }
}
