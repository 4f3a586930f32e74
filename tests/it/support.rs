//! Runs the `avis` program in a folder of its own, and finds the real firmware.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

pub const AVIS: &str = env!("CARGO_BIN_EXE_avis");

/// The path of a real firmware, by its name in `$AVIS_FIRMWARE_DIR`.
pub fn firmware(name: &str) -> String {
    let home = || Path::new(&std::env::var_os("HOME").expect("HOME is set")).join(".cache/avis/firmware");
    let path = std::env::var_os("AVIS_FIRMWARE_DIR").map_or_else(home, PathBuf::from).join(name);
    assert!(path.is_file(), "{} is missing; set AVIS_FIRMWARE_DIR", path.display());
    std::path::absolute(path).unwrap().display().to_string()
}

/// The path of a file in `$AVIS_SAMPLES_DIR`.
pub fn sample(name: &str) -> String {
    let folder = std::env::var_os("AVIS_SAMPLES_DIR").expect("AVIS_SAMPLES_DIR is set");
    std::path::absolute(Path::new(&folder).join(name)).unwrap().display().to_string()
}

/// Runs `avis` in a folder that is gone afterwards.
pub fn avis(arguments: &[&str]) -> Run {
    Folder::new().avis(arguments)
}

/// An empty working folder, removed when dropped.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path().join(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// Any program, set to run here.
    pub fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(self.path());
        command
    }

    pub fn run(&self, program: &str, arguments: &[&str]) -> Run {
        self.command(program, arguments).output().unwrap_or_else(|error| panic!("{program}: {error}")).into()
    }

    /// Builds the reference firmware here as a user's own, `own.so`, without a manifest.
    pub fn build_reference(&self, compiler: &str, flags: &[&str]) {
        let sources = Path::new(env!("CARGO_MANIFEST_DIR")).join("firmware-shims/reference");
        let files = sources.read_dir().unwrap().map(|entry| entry.unwrap().path());
        let mut build = self.command(compiler, &["-std=c11", "-ffp-contract=off", "-fno-strict-aliasing"]);
        build.args(flags).args(["-shared", "-fPIC", "-o", "own.so"]);
        build.args(files.filter(|path| path.extension().is_some_and(|it| it == "c"))).arg("-lm");
        Run::from(build.output().unwrap()).exits(0);
    }

    pub fn avis(&self, arguments: &[&str]) -> Run {
        self.run(AVIS, arguments)
    }
}

/// A finished process.
#[derive(Debug)]
pub struct Run {
    /// `None` if a signal ended it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

impl Run {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "\n{}\n{}", self.stdout, self.stderr);
        self
    }

    /// Standard output as one JSON document.
    #[track_caller]
    pub fn json(&self) -> Value {
        match serde_json::from_str(&self.stdout) {
            Ok(document) => document,
            Err(error) => panic!("{error}; exit {:?}\n{}\n{}", self.code, self.stdout, self.stderr),
        }
    }

    /// Asserts a refusal of bad input whose message holds each of the words.
    #[track_caller]
    pub fn is_refused(&self, words: &[&str]) {
        assert_eq!((self.code, self.stdout.as_str()), (Some(2), ""), "\n{}", self.stderr);
        assert!(words.iter().all(|word| self.stderr.contains(word)), "{words:?} in:\n{}", self.stderr);
    }
}
