//! Refuses hosts that the loader does not know, and compiles the variadic entry points.

use std::env;
use std::process::Command;

fn main() {
    let target = env::var("TARGET").unwrap_or_default();
    if !(target.starts_with("x86_64-") && target.ends_with("-linux-gnu")) {
        println!(
            "cargo::error=Avis runs on Linux x86-64 with glibc only, not on {target}; use a Linux x86-64 machine or container"
        );
        return;
    }
    println!("cargo::rerun-if-changed=src/calls/variadic.c");
    cc::Build::new().file("src/calls/variadic.c").opt_level(2).compile("avis_variadic");

    // The tests of C++ guests are reported as ignored on a machine that has only a C compiler.
    println!("cargo::rustc-check-cfg=cfg(has_cxx)");
    if Command::new("c++").arg("--version").output().is_ok_and(|output| output.status.success()) {
        println!("cargo::rustc-cfg=has_cxx");
    }
}
