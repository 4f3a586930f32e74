//! Finds the host's C++ runtime. It allocates and opens files by itself, so each guest gets a copy.

use std::sync::{Arc, OnceLock};

use libloading::os::unix::Library;

use super::module::link_map;
use crate::{Error, Image, Result};

const NAME: &str = "libstdc++.so.6";

pub fn cxx() -> Result<Arc<Image>> {
    static RUNTIME: OnceLock<Result<Arc<Image>>> = OnceLock::new();
    RUNTIME.get_or_init(read).clone()
}

fn read() -> Result<Arc<Image>> {
    // SAFETY: it is the system's own library, whose initialisers are fit for any process.
    let library = unsafe { Library::new(NAME) }.map_err(|_| {
        Error::Program(format!("it needs {NAME}, which this machine lacks; install libstdc++"))
    })?;
    let (_library, _, path) = link_map(library)?;
    let bytes = std::fs::read(&path).map_err(|error| Error::host(&format!("read {path}"), error))?;
    Image::parse(bytes).map(Arc::new).map_err(|error| Error::host(&format!("use {path}"), error))
}
