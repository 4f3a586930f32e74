//! The flags of `fly` and `replay` that look inside a flight, and the files that they write.

use std::net::SocketAddr;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::files::{is_same_file, write};
use super::terminal::note;
use crate::flight::Experiment;
use crate::replay::{self, GroundStation, Probes, Recording, StopAt, TimedFault};
use crate::{Error, Result};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Debugging (none of these changes the flight)")]
pub struct ProbeArgs {
    /// Show every message of the firmware, and its console
    #[arg(long, short)]
    pub verbose: bool,
    /// Write the true state and the firmware's estimate, ten rows a second
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write the firmware's MAVLink telemetry
    #[arg(long, value_name = "FILE")]
    tlog: Option<PathBuf>,
    /// Write the firmware's own log (.BIN or .ulg)
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// Write the firmware's calls into the virtual OS, one to a line
    #[arg(long, value_name = "FILE")]
    calls: Option<PathBuf>,
    /// Run under gdb, stopped at the first fault or at --stop-at
    #[arg(long)]
    gdb: bool,
    /// Under a debugger, stop at `fault`, a time (62s) or a transition (wp2+1s)
    #[arg(long, value_name = "WHEN")]
    stop_at: Option<StopAt>,
    /// Play at real speed to a ground station, over UDP
    #[arg(long, value_name = "IP:PORT", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "127.0.0.1:14550")]
    live: Option<SocketAddr>,
    /// Play this many times as fast as real speed
    #[arg(long, value_name = "X", requires = "live", value_parser = speed)]
    speed: Option<f64>,
}

fn speed(text: &str) -> Result<f64> {
    let speed = text.parse().ok().filter(|speed| (0.01..=1000.0).contains(speed));
    speed.ok_or_else(|| Error::input("use a number from 0.01 to 1000"))
}

impl ProbeArgs {
    /// With `--gdb`, becomes gdb running this same command, and returns only if that fails.
    pub fn enter_debugger(&self) -> Result<()> {
        if !self.gdb {
            return Ok(());
        }
        let avis = std::env::current_exe()
            .map_err(|error| Error::internal(format!("cannot find the avis executable: {error}")))?;
        let mut gdb = Command::new("gdb");
        gdb.args(["-quiet", "-ex", "run", "--args"]).arg(avis);
        gdb.args(std::env::args_os().skip(1).filter(|argument| argument != "--gdb"));
        if self.stop_at.is_none() {
            gdb.arg("--stop-at=fault");
        }
        Err(Error::input(format!("cannot start gdb: {}; install it, or put it on the PATH", gdb.exec())))
    }

    /// Refuses, before anything is flown, an output that cannot be written or would replace an
    /// input or another output.
    pub fn check_outputs(&self, also: Option<&Path>, inputs: &[&Path]) -> Result<()> {
        let outputs = [&self.csv, &self.tlog, &self.log, &self.calls]
            .into_iter()
            .flatten()
            .map(PathBuf::as_path)
            .chain(also);
        let mut taken = inputs.to_vec();
        for output in outputs {
            let refuse = |why: &str| Err(Error::input(format!("{}: {why}", output.display())));
            if taken.iter().any(|other| is_same_file(other, output)) {
                return refuse("this command already reads or writes that file; choose another name");
            }
            if output.is_dir() {
                return refuse("this is a folder; name a file");
            }
            if output.parent().is_some_and(|folder| folder != Path::new("") && !folder.is_dir()) {
                return refuse("its folder does not exist; make it first");
            }
            taken.push(output);
        }
        Ok(())
    }

    /// Flies the faults, and writes the files that were asked for.
    pub fn fly(&self, experiment: &Experiment, faults: &[TimedFault]) -> Result<Recording> {
        let probes = Probes {
            telemetry: self.tlog.is_some(),
            firmware_log: self.log.is_some(),
            calls: self.calls.clone(),
            stop: self.stop_at.as_ref().map(|stop| stop.time(experiment, faults)).transpose()?,
            station: self.live.map(|to| GroundStation::new(to, self.speed.unwrap_or(1.0))).transpose()?,
        };
        if let Some(time) = probes.stop {
            note(&format!(
                "A debugger will stop at {time}. Set breakpoints in the firmware then, and continue."
            ));
        }
        if let Some(address) = self.live {
            note(&format!("Playing to UDP {address}. What the ground station sends is ignored."));
        }
        let recording = replay::record(experiment, faults, &probes)?;
        if let Some(path) = &self.csv {
            write(path, &replay::trace_csv(&recording.outcome.trace, experiment.firmware().modes())?)?;
        }
        if let Some(path) = &self.tlog {
            write(path, &replay::tlog(&recording.frames))?;
        }
        if let Some(path) = &self.log {
            let (extension, log) = recording.firmware_log.as_ref().ok_or_else(|| {
                Error::input(
                    "the firmware wrote no log in this flight; leave out --log, or use --tlog or --csv",
                )
            })?;
            write(path, log)?;
            if !path.extension().is_some_and(|given| given.eq_ignore_ascii_case(extension)) {
                note(&format!(
                    "note: {} is a .{extension} log; tools may need that extension",
                    path.display()
                ));
            }
        }
        Ok(recording)
    }
}
