//! What rules and promises add to a flight's CPU time: `cargo bench --bench rules [-- FIRMWARE...]`.
//!
//! It flies the box with every promise off, and with every promise and the rules below deciding the verdict.
//! The two alternate, and each figure is the least of its runs, since other work only ever adds time.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use serde_json::Value;

const RUNS: usize = 15;
const MOST_ADDED: f64 = 0.03;
const USUAL: [&str; 3] = ["arducopter-3.6.9", "arducopter-4.6.2", "px4-1.15"];
const RULES: &str = r#"
version = 1
[[rules]]
name = "gentle"
always = "height > 2 or sink_rate < 1.2"
[[rules]]
name = "stays-near"
when = "airborne"
then = "moved < 100 and abs(estimate.height - height) < 5"
until = "not armed"
"#;

fn fly(firmware: &Path, flags: &[String]) -> Value {
    let mut command = Command::new(env!("CARGO_BIN_EXE_avis"));
    let output = command.args(["fly", "--json", "--firmware"]).arg(firmware).args(flags).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn main() -> ExitCode {
    let home = || PathBuf::from(std::env::var_os("HOME").unwrap_or_default()).join(".cache/avis/firmware");
    let folder = std::env::var_os("AVIS_FIRMWARE_DIR").map_or_else(home, PathBuf::from);
    let given = Vec::from_iter(std::env::args().skip(1).filter(|word| !word.starts_with('-')));
    let names = if given.is_empty() { USUAL.map(String::from).into() } else { given };
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, RULES).unwrap();
    let mut is_met = true;
    for name in names {
        let firmware = folder.join(&name);
        let promises = fly(&firmware, &[])["rules"].as_array().unwrap().clone();
        let off = Vec::from_iter(
            promises.iter().map(|it| format!("--no-promise={}", it["name"].as_str().unwrap())),
        );
        let on = vec!["--promises".into(), format!("--rules={}", file.path().display())];
        let mut least_s = [f64::INFINITY; 2];
        for _ in 0..RUNS {
            for (least_s, flags) in least_s.iter_mut().zip([&off, &on]) {
                *least_s = least_s.min(fly(&firmware, flags)["cpu_seconds"].as_f64().unwrap());
            }
        }
        let added = least_s[1] / least_s[0] - 1.0;
        println!(
            "{name}: {} promises and 2 rules add {:.1}% to {:.3} s",
            promises.len(),
            100.0 * added,
            least_s[0]
        );
        is_met &= added <= MOST_ADDED;
    }
    if is_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
