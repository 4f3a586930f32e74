//! Runs a Python workload once, to record its steps. The framework is embedded, so that nothing
//! but an interpreter has to be installed.

use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;
use std::{env, fs, io, thread};

use crate::{Error, Result, text};

const PACKAGE: [(&str, &str); 5] = [
    ("__init__.py", include_str!("../../../python/avis/__init__.py")),
    ("_record.py", include_str!("../../../python/avis/_record.py")),
    ("commands.py", include_str!("../../../python/avis/commands.py")),
    ("results.py", include_str!("../../../python/avis/results.py")),
    ("workload_framework.py", include_str!("../../../python/avis/workload_framework.py")),
];

/// The arguments are the package's folder, and those of `avis._record.main`.
const START: &str =
    "import sys; sys.path[0] = sys.argv[1]; from avis._record import main; main(*sys.argv[2:])";
const POLL: Duration = Duration::from_millis(10);
const PATIENCE_S: u32 = 30;

pub fn recognises(text: &str) -> bool {
    text.lines().any(|line| {
        line.starts_with("class ") && line.contains(':')
            || line.starts_with("import ")
            || line.starts_with("from ") && line.contains(" import ")
    })
}

/// The workload as JSON. `source` is the decoded text of `path`.
pub fn record(path: &Path, source: &str) -> Result<String> {
    let host =
        |error: io::Error| Error::internal(format!("cannot run Python from a temporary folder: {error}"));
    let folder = tempfile::tempdir().map_err(host)?;
    let [package, script, steps, problem] =
        ["avis", "source", "steps", "problem"].map(|name| folder.path().join(name));
    fs::create_dir(&package).map_err(host)?;
    PACKAGE.iter().try_for_each(|(name, text)| fs::write(package.join(name), text)).map_err(host)?;
    fs::write(&script, source).map_err(host)?;
    let interpreter = env::var_os("AVIS_PYTHON").unwrap_or("python3".into());
    let child = Command::new(&interpreter)
        .args(["-B", "-c", START])
        .args([folder.path(), path, &script, &steps, &problem])
        // The order of a set must not change the steps from run to run.
        .env("PYTHONHASHSEED", "0")
        .stdin(Stdio::null())
        // Standard output is kept for the result.
        .stdout(io::stderr())
        .spawn()
        .map_err(|error| {
            Error::input(format!(
                "is Python, and `{}` does not start ({error}); install Python 3.10 or later, or set AVIS_PYTHON",
                interpreter.display()
            ))
        })?;
    match wait(child).map_err(host)? {
        None => Err(Error::input(format!(
            "Python did not finish in {PATIENCE_S} s; `test` only records steps, so wait with self.wait_time or \
             a condition, not with a loop or a sleep"
        ))),
        Some(_) if problem.exists() => Err(Error::input(text::read(&problem)?)),
        Some(status) if status.success() && steps.exists() => text::read(&steps),
        Some(status) => {
            Err(Error::input(format!("Python ended without a workload ({status}); Avis needs 3.10 or later")))
        }
    }
}

/// The child's status, or `None` after it was killed for taking too long.
fn wait(mut child: Child) -> io::Result<Option<ExitStatus>> {
    for _ in 0..Duration::from_secs(PATIENCE_S.into()).div_duration_f64(POLL) as u32 {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(status));
        }
        thread::sleep(POLL);
    }
    child.kill()?;
    child.wait().map(|_| None)
}
