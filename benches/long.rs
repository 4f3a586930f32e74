//! A campaign of ten times the default budget: whether its rate and its memory hold, and what
//! 16, 64 and 256 workers would reach on its flight times.
//!
//!     cargo bench --bench long -- FIRMWARE [STRATEGY] [SCENARIOS]

use std::error::Error;
use std::process::ExitCode;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use avis::{Budget, Campaign, CampaignOptions, Experiment, Firmware, Inputs};

const WORKERS: [usize; 4] = [2, 16, 64, 256];
/// Later flights are other flights, so some change of rate is the search's.
const LEAST_RATE: f64 = 0.8;
/// The default limit on the snapshots of two workers: the most that may be added to the first tenth's peak.
const SNAPSHOT_MB: f64 = 256.0;

fn peak_mb() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse().ok());
    peak.map_or(f64::NAN, |kilobytes: f64| kilobytes / 1024.0)
}

#[expect(clippy::disallowed_methods, reason = "a benchmark measures the host")]
fn main() -> Result<ExitCode, Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1).filter(|argument| argument != "--bench");
    let firmware = arguments.next().unwrap_or_else(|| "reference".to_owned());
    let mut options = CampaignOptions::default();
    options.search.strategy = arguments.next().map_or(Ok(options.search.strategy), |name| name.parse())?;
    let scenarios: u64 = arguments.next().map_or(Ok(4000), |text| text.parse())?.max(10);
    (options.budget, options.workers.jobs) = (Budget::Scenarios(scenarios), 2);
    println!("{firmware}, {}, {scenarios} scenarios on two workers", options.search.strategy);

    let experiment = Experiment::new(Firmware::open(&firmware)?, Inputs::default())?;
    let folder = tempfile::tempdir()?;
    let mut campaign = Campaign::open(&experiment, options, Some(folder.path()))?;
    let (start, mut first) = (Instant::now(), (f64::NAN, f64::NAN));
    let summary = campaign.run(&AtomicBool::new(false), &mut |summary| {
        if summary.scenarios == scenarios / 10 {
            first = (summary.flown as f64 / start.elapsed().as_secs_f64(), peak_mb());
        }
    })?;
    let whole = (summary.flown as f64 / start.elapsed().as_secs_f64(), peak_mb());
    println!("  first tenth: {:.1} flights a second, peak memory {:.0} MB", first.0, first.1);
    println!("  all:         {:.1} flights a second, peak memory {:.0} MB", whole.0, whole.1);
    let holds = whole.0 >= LEAST_RATE * first.0 && whole.1 <= first.1 + SNAPSHOT_MB;
    println!(
        "  ratio of the rates: {:.2} (rate and memory: {})",
        whole.0 / first.0,
        if holds { "met" } else { "missed" }
    );

    println!("  times as fast as one worker, simulated");
    println!("  {:12}{}", "workers", WORKERS.map(|count| format!("{count:8}")).concat());
    for (name, after) in [("all", 0), ("second half", summary.scenarios / 2)] {
        print!("  {name:12}");
        for count in WORKERS {
            print!("{:8.1}", campaign.simulate_speed_up(count, after)?);
        }
        println!();
    }
    Ok(if holds { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
