//! Avis's side, through the command line as users run it.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::{Cost, Result};

pub struct Campaign {
    pub flown: f64,
    pub cpu_seconds: f64,
    pub triage_cpu_seconds: f64,
    pub wall_seconds: f64,
    pub peak_mb: f64,
}

fn avis(command: &str, firmware: &Path) -> Command {
    let mut avis = Command::new(env!("CARGO_BIN_EXE_avis"));
    avis.args([command, "--json", "--firmware"]).arg(firmware).stderr(Stdio::null());
    avis
}

fn number(json: &Value, field: &str) -> Result<f64> {
    Ok(json[field].as_f64().ok_or(format!("avis printed no `{field}`"))?)
}

pub fn fly(firmware: &Path) -> Result<Cost> {
    let json: Value = serde_json::from_slice(&avis("fly", firmware).output()?.stdout)?;
    if json["verdict"] != "safe" {
        return Err(format!("the box ended as {}", json["verdict"]).into());
    }
    Ok(Cost { sim_seconds: number(&json, "sim_seconds")?, cpu_seconds: number(&json, "cpu_seconds")? })
}

/// Runs `action` while one worker flies a campaign.
pub fn beside_flights<T>(firmware: &Path, action: impl FnOnce() -> Result<T>) -> Result<T> {
    let folder = tempfile::tempdir()?;
    let mut check = avis("check", firmware);
    check.args(["--jobs", "1", "--time", "10m", "--out"]).arg(folder.path().join("campaign"));
    let mut neighbour = check.stdout(Stdio::null()).spawn()?;
    let result = action();
    neighbour.kill()?;
    neighbour.wait()?;
    result
}

pub fn check(firmware: &Path, budget: u32) -> Result<Campaign> {
    let folder = tempfile::tempdir()?;
    let printed = folder.path().join("printed.json");
    let mut check = avis("check", firmware);
    check.args(["--jobs", "2", "--budget", &budget.to_string(), "--out"]).arg(folder.path().join("campaign"));
    let mut child = check.stdout(std::fs::File::create(&printed)?).spawn()?;
    let mut peak_mb = 0.0;
    while child.try_wait()?.is_none() {
        peak_mb = peak_mb_of(child.id()).unwrap_or(peak_mb);
        std::thread::sleep(Duration::from_millis(50));
    }
    let json: Value = serde_json::from_slice(&std::fs::read(printed)?)?;
    let field = |name| number(&json, name);
    Ok(Campaign {
        flown: field("flown")?,
        cpu_seconds: field("cpu_seconds")?,
        triage_cpu_seconds: field("triage_cpu_seconds")?,
        wall_seconds: field("wall_seconds")?,
        peak_mb,
    })
}

fn peak_mb_of(process: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kilobytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim().strip_suffix(" kB")?;
    Some(kilobytes.parse::<f64>().ok()? / 1024.0)
}
