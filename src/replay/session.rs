//! Flies one scenario from power-on while watching it. Watching never changes the flight.

use std::fmt;
use std::fs::File;
use std::io::Write;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use super::TimedFault;
use super::export::Splitter;
use crate::clock::Stopwatch;
use crate::fault::When;
use crate::flight::{Experiment, Flight, Outcome};
use crate::time::Millis;
use crate::{Error, Result};

/// How much is flown between two deliveries to a ground station or a file of calls.
const SLICE: Millis = Millis(20);

/// Where a debugger takes over.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum StopAt {
    FirstFault,
    Moment(When),
}

impl FromStr for StopAt {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text == "fault" { Ok(Self::FirstFault) } else { text.parse().map(Self::Moment) }
    }
}

impl fmt::Display for StopAt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::FirstFault => f.write_str("fault"),
            Self::Moment(when) => when.fmt(f),
        }
    }
}

impl StopAt {
    /// Its time in the flight with these faults, which is flown once to learn its transitions.
    pub fn time(&self, experiment: &Experiment, faults: &[TimedFault]) -> Result<Millis> {
        let Self::Moment(when) = self else {
            let first = faults.iter().filter_map(|fault| fault.time).min();
            return first.ok_or_else(|| Error::input("this flight has no fault; give --stop-at a time"));
        };
        let outcome = experiment.fly(&TimedFault::scenario(faults, experiment.catalogue())?)?;
        outcome.time_of(when).filter(|time| *time < outcome.duration).ok_or_else(|| {
            Error::input(format!(
                "--stop-at {when} is not in this flight; use `fault`, a time before {}, or one of: {}",
                outcome.duration,
                outcome.transition_names()
            ))
        })
    }
}

/// Sends telemetry over UDP at the pace of the flight. It never reads, so nothing that the
/// station sends can reach the firmware.
#[derive(Debug)]
pub struct GroundStation {
    socket: UdpSocket,
    address: SocketAddr,
    speed: f64,
}

impl GroundStation {
    /// `speed` is in simulated seconds for each real one.
    pub fn new(address: SocketAddr, speed: f64) -> Result<Self> {
        let own: SocketAddr = match address {
            _ if address.ip().is_loopback() => (address.ip(), 0).into(),
            SocketAddr::V4(_) => (Ipv4Addr::UNSPECIFIED, 0).into(),
            SocketAddr::V6(_) => (Ipv6Addr::UNSPECIFIED, 0).into(),
        };
        let socket = UdpSocket::bind(own).map_err(|error| unreachable(address, &error))?;
        Ok(Self { socket, address, speed })
    }

    fn deliver(&self, frames: &[(Millis, Vec<u8>)], now: Millis, clock: &Stopwatch) -> Result<()> {
        std::thread::sleep(Duration::from_secs_f64((now.seconds() / self.speed - clock.seconds()).max(0.0)));
        for (_, frame) in frames {
            self.socket.send_to(frame, self.address).map_err(|error| unreachable(self.address, &error))?;
        }
        Ok(())
    }
}

fn unreachable(address: SocketAddr, error: &std::io::Error) -> Error {
    Error::input(format!("cannot send to {address}: {error}; give --live the ground station's UDP address"))
}

fn unwritable(path: &Path, error: &std::io::Error) -> Error {
    Error::input(format!("cannot write {}: {error}", path.display()))
}

/// What to watch. The default watches nothing.
#[derive(Debug, Default)]
pub struct Probes {
    pub telemetry: bool,
    pub firmware_log: bool,
    /// Where to write the calls into the virtual OS, which are too many to keep.
    pub calls: Option<PathBuf>,
    pub stop: Option<Millis>,
    pub station: Option<GroundStation>,
}

/// A flight and what the probes saw of it.
#[derive(Debug)]
pub struct Recording {
    pub outcome: Outcome,
    pub cpu_seconds: f64,
    /// The MAVLink frames that the firmware sent.
    pub frames: Vec<(Millis, Vec<u8>)>,
    /// The usual extension of the firmware's own log, and its content.
    pub firmware_log: Option<(&'static str, Vec<u8>)>,
    pub console: String,
}

pub fn record(experiment: &Experiment, faults: &[TimedFault], probes: &Probes) -> Result<Recording> {
    let scenario = TimedFault::scenario(faults, experiment.catalogue())?;
    let debugging = probes.firmware_log || probes.stop.is_some();
    let is_watched = debugging || probes.telemetry || probes.station.is_some() || probes.calls.is_some();
    if scenario.events().is_empty() && !is_watched {
        let (outcome, (cpu_seconds, console)) =
            (experiment.baseline().clone(), experiment.baseline_run().clone());
        return Ok(Recording { outcome, cpu_seconds, frames: Vec::new(), firmware_log: None, console });
    }
    let mut flight = if debugging { Flight::for_debugging(experiment) } else { Flight::new(experiment) }?;
    if probes.telemetry || probes.station.is_some() {
        flight.record_telemetry();
    }
    let mut calls = None;
    if let Some(path) = &probes.calls {
        flight.record_calls()?;
        calls = Some((File::create(path).map_err(|error| unwritable(path, &error))?, path));
    }
    let (cpu, wall) = (Stopwatch::thread_cpu(), Stopwatch::wall());
    let (mut splitter, mut frames) = (Splitter::default(), Vec::new());
    flight.load(&scenario);
    // The monitor ends every flight by the workload's time limit.
    while !flight.is_over() {
        if probes.stop == Some(flight.now()) {
            avis_ffi::debugger_stop();
        }
        let slice_end = (probes.station.is_some() || calls.is_some()).then(|| flight.now() + SLICE);
        let stop = probes.stop.filter(|stop| *stop > flight.now());
        flight.run_until(slice_end.into_iter().chain(stop).min().unwrap_or(Millis(u32::MAX)));
        if let Some((file, path)) = &mut calls {
            file.write_all(flight.take_calls().as_bytes()).map_err(|error| unwritable(path, &error))?;
        }
        let sent = frames.len();
        for (time, bytes) in flight.take_telemetry() {
            frames.extend(splitter.push(&bytes).into_iter().map(|frame| (time, frame)));
        }
        if let Some(station) = &probes.station {
            station.deliver(&frames[sent..], flight.now(), &wall)?;
        }
    }
    let outcome = flight.finish()?;
    let cpu_seconds = cpu.seconds();
    let firmware_log = flight.firmware_log();
    Ok(Recording { outcome, cpu_seconds, frames, firmware_log, console: flight.console() })
}
