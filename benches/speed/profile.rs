//! Where a campaign's CPU time goes, by `perf`'s samples.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::Result;

/// Parts of the names of ArduPilot's and PX4's simulated hardware, and of the shim's stand-in for `fill_nanf`.
const SIMULATOR: [&str; 12] = [
    "SITL",
    "SocketAPM",
    "rand_float",
    "fill_nanf",
    "fill_wide",
    "fill_narrow",
    "AP_HAL::mi",
    "Simulator",
    "Lockstep",
    "px4_sem_",
    "px4_poll",
    "hrt_",
];

/// Shares of all samples, in percent.
#[derive(Default)]
pub struct Shares {
    pub flight_code: f64,
    /// What a SITL build has in place of hardware, by the names of its functions.
    pub simulator: f64,
    pub maths: f64,
    /// With the shim, and the firmware's copy of the C++ runtime.
    pub avis: f64,
    /// The C library and the kernel, whoever called them.
    pub system: f64,
}

pub fn is_possible() -> bool {
    Command::new("perf").arg("--version").output().is_ok_and(|output| output.status.success())
}

/// Samples a whole `avis check`, from loading to the report.
pub fn check(firmware: &Path, budget: u32) -> Result<Shares> {
    let folder = tempfile::tempdir()?;
    let perf = |arguments: &str| {
        let mut perf = Command::new("perf");
        perf.args(arguments.split(' ')).current_dir(&folder).stderr(Stdio::null());
        perf
    };
    let mut record = perf("record --output perf.data --quiet --no-buildid-cache --freq 1000 --");
    record.env("AVIS_COPIES_DIR", folder.path()).arg(env!("CARGO_BIN_EXE_avis"));
    record.args(["check", "--jobs", "2", "--budget", &budget.to_string(), "--firmware"]);
    // Its status is that of the check, which is 1 when it finds something.
    if !matches!(record.arg(std::path::absolute(firmware)?).output()?.status.code(), Some(0 | 1)) {
        return Err("perf could not record the campaign".into());
    }
    let report =
        perf("report --input perf.data --stdio --quiet --field-separator \t --fields sample,dso,symbol")
            .output()?;
    let (mut shares, mut total) = (Shares::default(), 0.0);
    for line in String::from_utf8_lossy(&report.stdout).lines() {
        let [samples, file, symbol] = line.split('\t').map(str::trim).collect::<Vec<_>>()[..] else {
            continue;
        };
        let samples: f64 = samples.parse()?;
        *shares.part(file, symbol) += samples;
        total += samples;
    }
    if shares.flight_code == 0.0 {
        return Err("perf has no samples of the firmware".into());
    }
    let percent = |samples: f64| 100.0 * samples / total;
    let Shares { flight_code, simulator, maths, avis, system } = shares;
    Ok(Shares {
        flight_code: percent(flight_code),
        simulator: percent(simulator),
        maths: percent(maths),
        avis: percent(avis),
        system: percent(system),
    })
}

impl Shares {
    fn part(&mut self, file: &str, symbol: &str) -> &mut f64 {
        let is_maths = ["libm::", "calls::maths::"].iter().any(|path| symbol.contains(path));
        let is_simulator = SIMULATOR.iter().any(|part| symbol.contains(part));
        match file {
            _ if is_simulator && file != "avis" => &mut self.simulator,
            _ if file.starts_with("firmware-") => &mut self.flight_code,
            _ if is_maths || file.starts_with("libm.") => &mut self.maths,
            _ if file == "avis" || file.starts_with("support-") => &mut self.avis,
            _ => &mut self.system,
        }
    }
}
