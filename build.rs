//! Compiles the reference firmware and the shims to shared libraries, which the binary embeds.

use std::path::{Path, PathBuf};
use std::{env, fs};

/// The flags are fixed, so that a flight is the same in debug and release builds.
const FLAGS: [&str; 10] = [
    "-std=c11",
    "-O2",
    "-ffp-contract=off",
    "-fno-strict-aliasing",
    "-Wall",
    "-Wextra",
    "-shared",
    "-fPIC",
    "-fno-plt",
    "-fvisibility=hidden",
];

fn main() {
    println!("cargo::rerun-if-changed=firmware-shims");
    println!("cargo::rerun-if-changed=libhinj");
    compile("reference", &["reference"]);
    compile("ardupilot", &["ardupilot", "common"]);
    compile("px4", &["px4", "common"]);
}

fn compile(name: &str, folders: &[&str]) {
    let entries = folders.iter().flat_map(|folder| {
        fs::read_dir(Path::new("firmware-shims").join(folder)).expect("the shims are in the package")
    });
    let mut sources: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
    sources.retain(|path| path.extension().is_some_and(|extension| extension == "c"));
    sources.sort();
    let output =
        PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR")).join(format!("{name}.so"));
    let compiler = cc::Build::new().cargo_metadata(false).get_compiler();
    let mut command = std::process::Command::new(compiler.path());
    let result = command.args(FLAGS).args(&sources).arg("-lm").arg("-o").arg(output).output();
    match result {
        Ok(result) if result.status.success() => {}
        Ok(result) => panic!("could not compile {name}:\n{}", String::from_utf8_lossy(&result.stderr)),
        Err(error) => println!("cargo::error=could not run the C compiler ({error}); install gcc or clang"),
    }
}
