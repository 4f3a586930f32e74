//! The files that commands are asked to write.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use crate::{Error, Result};

pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    std::fs::write(path, bytes).map_err(|error| {
        Error::input(format!("cannot write {}: {error}; choose another place", path.display()))
    })
}

pub fn is_same_file(one: &Path, other: &Path) -> bool {
    let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
    one == other || identity(one).is_some_and(|file| identity(other) == Some(file))
}
