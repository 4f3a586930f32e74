//! Small guests of our own, run through the loader and the virtual OS.

mod calls;
mod coverage;
mod loading;
mod support;
mod system;
mod threads;
mod toolchains;
mod traps;
