//! What vehicle and world files share: a version, and figures that must lie in a range.

use std::ops::RangeInclusive;

use crate::{Error, Result};

/// The version of both formats.
pub const VERSION: u32 = 1;
const MOST_BYTES: usize = 4 << 20;
const LONGEST_NAME: usize = 80;

/// Reads the TOML of a `kind` of file. The version is judged first, because a newer file's other
/// keys would give misleading errors.
pub fn table(kind: &str, text: &str) -> Result<toml::Table> {
    if text.len() > MOST_BYTES {
        return Err(Error::input(format!("a {kind} file may hold 4 MB at most; check that this is one")));
    }
    let table: toml::Table = text.parse().map_err(|error| invalid(kind, &error))?;
    match table.get("version") {
        Some(toml::Value::Integer(version)) => check_version(kind, *version).map(|()| table),
        _ => Err(Error::input(format!("a {kind} file must start with the line `version = {VERSION}`"))),
    }
}

pub fn invalid(kind: &str, error: &toml::de::Error) -> Error {
    let cause = error.to_string();
    Error::input(format!("not a valid {kind} file (docs/vehicle.md has the format): {}", cause.trim_end()))
}

pub fn check_version(kind: &str, version: i64) -> Result<()> {
    if version == i64::from(VERSION) {
        return Ok(());
    }
    let remedy = if version > 1 { "upgrade Avis" } else { "write `version = 1`" };
    Err(Error::input(format!("the {kind} has version {version}, but this Avis reads {VERSION}; {remedy}")))
}

pub fn check_range(key: &str, value: f64, range: RangeInclusive<f64>) -> Result<()> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(Error::input(format!("`{key}` is {value}; give a value from {} to {}", range.start(), range.end())))
}

pub fn check_name(name: &str) -> Result<()> {
    if (1..=LONGEST_NAME).contains(&name.chars().count()) && !name.chars().any(char::is_control) {
        return Ok(());
    }
    Err(Error::input(format!("`name` must be 1 to {LONGEST_NAME} printable characters")))
}
