//! Measures Avis beside the ordinary SITL process, in one run. `docs/performance.md` has the method.
//!
//!     cargo bench --bench speed [-- FIRMWARE...]
//!
//! `AVIS_BENCH_BUDGET` sets the scenarios of its campaigns, and leaves out the race of SABRE.
//!
//! A firmware listens on every address, so the benchmark first moves into a network namespace of its own.

mod in_process;
mod ordinary;
mod profile;
mod sabre;

use std::error::Error;
use std::path::PathBuf;
use std::process::{Command, ExitCode};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const ISOLATED: &str = "AVIS_BENCH_ISOLATED";
const ROUNDS: usize = 3;
const USUAL_BUDGET: u32 = 400;
/// Sampling slows a campaign, so the profile is of a second one, this many times shorter.
const PROFILED_PART: u32 = 8;

struct Target {
    firmware: &'static str,
    /// The least ratio of simulated seconds per CPU second in one flight.
    flight: f64,
    /// The least ratio of flights per CPU second in a campaign.
    campaign: f64,
    /// The most memory of a campaign on two workers.
    memory_mb: f64,
    /// The most seconds in which SABRE is to match the paper.
    sabre_s: Option<f64>,
}

const TARGETS: [Target; 3] = [
    Target {
        firmware: "arducopter-3.6.9",
        flight: 5.0,
        campaign: 12.0,
        memory_mb: 220.0,
        sabre_s: Some(60.0),
    },
    Target { firmware: "arducopter-4.6.2", flight: 2.3, campaign: 8.0, memory_mb: 204.0, sabre_s: None },
    Target { firmware: "px4-1.15", flight: 6.5, campaign: 18.0, memory_mb: 410.0, sabre_s: None },
];

/// One flight of the box from power-on.
struct Cost {
    sim_seconds: f64,
    cpu_seconds: f64,
}

impl Cost {
    fn speed(&self) -> f64 {
        self.sim_seconds / self.cpu_seconds
    }
}

fn main() -> Result<ExitCode> {
    if std::env::var_os(ISOLATED).is_none() {
        let mut isolated = Command::new("unshare");
        // In a user namespace `perf` gets no samples of the kernel.
        isolated.args((!rustix::process::geteuid().is_root()).then_some("--map-root-user"));
        isolated.args(["--net", "sh", "-c", "ip link set lo up && exec \"$0\" \"$@\""]);
        let status = isolated
            .arg(std::env::current_exe()?)
            .args(std::env::args().skip(1))
            .env(ISOLATED, "1")
            .status()?;
        return Ok(if status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE });
    }
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let default_folder = || Some(std::env::home_dir()?.join(".cache/avis/firmware"));
    let folder = std::env::var_os("AVIS_FIRMWARE_DIR")
        .map(PathBuf::from)
        .or_else(default_folder)
        .ok_or("set AVIS_FIRMWARE_DIR")?;
    let mut all_met = true;
    for target in
        TARGETS.iter().filter(|target| wanted.is_empty() || wanted.iter().any(|name| name == target.firmware))
    {
        let path = folder.join(target.firmware);
        match path.exists() {
            true => all_met &= measure(target, &path)?,
            false => println!("{}: not measured, because {} is missing", target.firmware, path.display()),
        }
    }
    Ok(if all_met { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Returns whether every target was met.
fn measure(target: &Target, path: &std::path::Path) -> Result<bool> {
    let rounds = (0..ROUNDS)
        .map(|_| Ok((ordinary::fly(path)?, in_process::fly(path)?)))
        .collect::<Result<Vec<_>>>()?;
    let (ordinary, ours): (Vec<Cost>, Vec<Cost>) = rounds.into_iter().unzip();
    let (ordinary, ours) = (median(ordinary), median(ours));
    let budget = std::env::var("AVIS_BENCH_BUDGET").map_or(Ok(USUAL_BUDGET), |text| text.parse())?;
    let campaign = in_process::check(path, budget)?;
    // Two virtual cores may be one real one, so a campaign is set against a process with a busy neighbour.
    let crowded = in_process::beside_flights(path, || (0..ROUNDS).map(|_| ordinary::fly(path)).collect())?;
    let crowded = median(crowded);
    let flights_ratio = campaign.flown / campaign.cpu_seconds * crowded.cpu_seconds;
    println!("{}", target.firmware);
    println!(
        "  ordinary process: {:.0} simulated s per CPU s, {:.2} CPU s a flight",
        ordinary.speed(),
        ordinary.cpu_seconds
    );
    println!("  the same, with the other core busy: {:.2} CPU s a flight", crowded.cpu_seconds);
    println!(
        "  in process:       {:.0} simulated s per CPU s, {:.2} CPU s a flight",
        ours.speed(),
        ours.cpu_seconds
    );
    println!(
        "  campaign:         {} flown and {} merged in {:.1} CPU s, {:.1} s by the clock",
        campaign.flown,
        f64::from(budget) - campaign.flown,
        campaign.cpu_seconds,
        campaign.wall_seconds
    );
    println!("  its triage:       {:.1} CPU s", campaign.triage_cpu_seconds);
    let busy_cores = campaign.cpu_seconds / campaign.wall_seconds;
    let mut results = vec![
        report(
            "speed of a flight, as a ratio",
            ours.speed() / ordinary.speed(),
            Some(target.flight),
            f64::ge,
        ),
        report(
            "flights per CPU second of a campaign, as a ratio",
            flights_ratio,
            Some(target.campaign),
            f64::ge,
        ),
        report("cores busy of 2", busy_cores, Some(1.8), f64::ge),
        report("peak memory of two workers in MB", campaign.peak_mb, Some(target.memory_mb), f64::le),
    ];
    if profile::is_possible() {
        let profile::Shares { flight_code, simulator, maths, avis, system } =
            profile::check(path, budget.div_ceil(PROFILED_PART))?;
        println!(
            "  profile: flight code {flight_code:.1}%, the firmware's simulator {simulator:.1}%, maths {maths:.1}%, \
             Avis {avis:.1}%, C library and kernel {system:.1}%"
        );
    } else {
        println!("  profile: not measured, because `perf` is missing");
    }
    if target.sabre_s.is_some() && std::env::var_os("AVIS_BENCH_BUDGET").is_none() {
        let (seconds, scenarios) = sabre::race(path)?;
        let name =
            format!("seconds until SABRE has {} unsafe scenarios, among {scenarios}", sabre::IN_THE_PAPER);
        results.push(report(&name, seconds, target.sabre_s, f64::le));
    }
    Ok(!results.contains(&false))
}

fn report(name: &str, value: f64, target: Option<f64>, meets: fn(&f64, &f64) -> bool) -> bool {
    let is_met = target.is_none_or(|target| meets(&value, &target));
    let judgement =
        target.map(|target| format!(" (target {target}: {})", if is_met { "met" } else { "missed" }));
    println!("  {name}: {value:.2}{}", judgement.unwrap_or_default());
    is_met
}

fn median(mut costs: Vec<Cost>) -> Cost {
    costs.sort_by(|a, b| a.speed().total_cmp(&b.speed()));
    costs.swap_remove(costs.len() / 2)
}
