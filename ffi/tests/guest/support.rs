//! Compiles a guest and runs it.

use std::process::Command;
use std::sync::Arc;

use avis_ffi::{Boot, Guest, HinjWorld, Hooks, Image, Program, Trap};

pub const EXECUTABLE: &[&str] = &["-fPIE", "-pie"];
pub const LIBRARY: &[&str] = &["-fPIC", "-shared"];

pub fn compile(source: &str, flags: &[&str]) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().join("guest");
    let status = Command::new(if source.ends_with(".cpp") { "c++" } else { "cc" })
        .args(["-O2", "-Wall", "-Wextra", "-Werror", "-pthread", "-o"])
        .arg(&output)
        .arg(format!("{}/tests/guests/{source}", env!("CARGO_MANIFEST_DIR")))
        .args(flags)
        .arg("-lm")
        .status();
    assert!(status.unwrap().success());
    std::fs::read(output).unwrap()
}

pub fn image(source: &str, flags: &[&str]) -> Arc<Image> {
    Arc::new(Image::parse(compile(source, flags)).unwrap())
}

pub fn program(source: &str, flags: &[&str]) -> Program {
    Program::new(image(source, flags)).unwrap()
}

pub fn start(program: &Program, argument: &str) -> Guest {
    Guest::new(program, Boot { arguments: vec!["guest".into(), argument.into()], ..Boot::default() }).unwrap()
}

/// Answers every parameter with one number, and adds it to every reading. A negative one fails the reading.
pub struct Answer(pub f64);

impl Hooks for Answer {
    fn read(&mut self, sensor: u32, instance: u32, values: &mut [f64; 6]) -> bool {
        assert_eq!((sensor, instance), (0, 1));
        values[0] += self.0;
        self.0 >= 0.0
    }

    fn world(&mut self) -> HinjWorld {
        HinjWorld::default()
    }

    fn motors(&mut self, _: &[f32]) {}

    fn mode(&mut self, _: u32) {}

    fn armed(&mut self, _: bool) {}

    fn mission_item(&mut self, _: u32) {}

    fn parameter(&mut self, _: &str) -> Option<f64> {
        Some(self.0)
    }
}

pub fn run(guest: &mut Guest, steps: u32) -> Result<(), Trap> {
    (0..steps).try_for_each(|_| guest.step(&mut Answer(0.0)))
}

/// Runs to the guest's trap, and then again from a snapshot of each step. All must end alike.
pub fn run_from_every_step(guest: &mut Guest) -> (String, Trap) {
    let mut snapshots = Vec::new();
    let trap = loop {
        assert!(snapshots.len() < 200, "{}", guest.console());
        snapshots.push(guest.snapshot());
        if let Err(trap) = run(guest, 1) {
            break trap;
        }
    };
    let console = guest.console();
    for snapshot in snapshots.iter().rev().chain(&snapshots) {
        guest.restore(snapshot);
        assert_eq!(run(guest, 200), Err(trap.clone()));
        assert_eq!(guest.console(), console);
    }
    (console, trap)
}
