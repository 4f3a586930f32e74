//! The box, flown by the SITL executable as an ordinary process at unlimited speed-up.
//!
//! It gets the parameters and modules that it gets in process, so it writes no log either, and
//! only its own CPU time counts. ArduCopter runs its own physics, and PX4 is served ours over TCP.

use std::io::{ErrorKind, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream, UdpSocket};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use avis::Firmware;
use avis::outside::Outside;

use crate::{Cost, Result};

/// The box takes about two minutes.
const LONGEST_FLIGHT_S: f64 = 400.0;
/// Linux reports CPU time in these, whatever its own tick.
const TICKS_PER_SECOND: f64 = 100.0;
const PATIENCE: Duration = Duration::from_secs(10);

/// Ends the firmware however the flight ends.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub fn fly(firmware: &Path) -> Result<Cost> {
    let mut outside = Outside::new(&Firmware::open(firmware)?)?;
    let folder = tempfile::tempdir()?;
    for (path, bytes) in &outside.boot.files {
        let path = folder.path().join(path);
        std::fs::create_dir_all(path.parent().unwrap_or(folder.path()))?;
        std::fs::write(path, bytes)?;
    }
    let mut command = Command::new(firmware);
    command.arg0(&outside.boot.arguments[0]).current_dir(folder.path());
    command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
    let process = match outside.boot.arguments[0].as_str() {
        "px4" => fly_px4(&mut outside, command)?,
        _ => fly_arducopter(&mut outside, command)?,
    };
    let stat = std::fs::read_to_string(format!("/proc/{}/stat", process.0.id()))?;
    let user_and_system = stat.rsplit(") ").next().unwrap_or_default().split(' ').skip(11).take(2);
    let ticks: f64 = user_and_system.map(str::parse::<f64>).sum::<std::result::Result<_, _>>()?;
    Ok(Cost { sim_seconds: outside.seconds(), cpu_seconds: ticks / TICKS_PER_SECOND })
}

fn is_flying(outside: &Outside) -> Result<bool> {
    match outside.seconds() < LONGEST_FLIGHT_S {
        true => Ok(!outside.has_landed()),
        false => Err("the ordinary process did not finish the box".into()),
    }
}

fn fly_arducopter(outside: &mut Outside, mut command: Command) -> Result<Process> {
    let options =
        outside.boot.arguments.windows(2).filter(|option| ["--defaults", "--home"].contains(&&*option[0]));
    command.args(outside.boot.arguments.iter().filter(|option| *option == "--disable-fgview"));
    let process =
        Process(command.args(["--model", "x", "--speedup", "10000"]).args(options.flatten()).spawn()?);
    let connect = |_| {
        std::thread::sleep(Duration::from_millis(50));
        TcpStream::connect((Ipv4Addr::LOCALHOST, 5760)).ok()
    };
    let mut station = (0..100).find_map(connect).ok_or("ArduCopter does not listen")?;
    station.set_read_timeout(Some(PATIENCE))?;
    station.set_nodelay(true)?;
    let mut bytes = [0; 4096];
    while is_flying(outside)? {
        let length = station.read(&mut bytes)?;
        if length == 0 {
            return Err("ArduCopter ended by itself".into());
        }
        station.write_all(&outside.talk(&bytes[..length]))?;
    }
    Ok(process)
}

fn fly_px4(outside: &mut Outside, mut command: Command) -> Result<Process> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 4560))?;
    let station = UdpSocket::bind((Ipv4Addr::LOCALHOST, 14550))?;
    station.set_nonblocking(true)?;
    let mut process = Process(command.args(&outside.boot.arguments[1..]).spawn()?);
    process.0.stdin.as_mut().ok_or("PX4 has no input")?.write_all(&outside.boot.input)?;
    listener.set_nonblocking(true)?;
    let accept = |_| {
        std::thread::sleep(Duration::from_millis(50));
        listener.accept().ok()
    };
    let (mut simulator, _) = (0..200).find_map(accept).ok_or("PX4 does not connect")?;
    simulator.set_nodelay(true)?;
    // While it starts it answers no step, so a step also ends after a short wait.
    simulator.set_read_timeout(Some(Duration::from_millis(20)))?;
    let (mut bytes, mut silent_steps) = ([0; 4096], 0);
    while is_flying(outside)? {
        let length = match simulator.read(&mut bytes) {
            Ok(length @ 1..) => length,
            Err(error) if error.kind() == ErrorKind::WouldBlock && silent_steps < 2000 => 0,
            _ => return Err("PX4 stopped answering".into()),
        };
        silent_steps = if length == 0 { silent_steps + 1 } else { 0 };
        simulator.write_all(&outside.simulate(bytes[..length].to_vec()))?;
        while let Ok((length, sender)) = station.recv_from(&mut bytes) {
            let answer = outside.talk(&bytes[..length]);
            if !answer.is_empty() {
                station.send_to(&answer, sender)?;
            }
        }
    }
    Ok(process)
}
