//! What vehicle and world files share: a version, and figures that must lie in a range.

use std::ops::RangeInclusive;

use crate::versioned::Format;
use crate::{Error, Result};

pub const VEHICLE: Format = Format { noun: "vehicle", migrations: &[] };
pub const WORLD: Format = Format { noun: "world", migrations: &[] };
const MOST_BYTES: usize = 4 << 20;
const LONGEST_NAME: usize = 80;

/// The text of a file in today's version.
pub fn upgraded(format: &Format, text: &str) -> Result<String> {
    let (kind, newest) = (format.noun, format.version());
    if text.len() > MOST_BYTES {
        return Err(Error::input(format!("a {kind} file may hold 4 MB at most; check that this is one")));
    }
    match table(kind, text)?.get("version") {
        Some(toml::Value::Integer(version)) => format.upgrade(*version, text.to_owned()),
        _ => Err(Error::input(format!("a {kind} file must start with the line `version = {newest}`"))),
    }
}

pub fn table(kind: &str, text: &str) -> Result<toml::Table> {
    text.parse().map_err(|error| invalid(kind, &error))
}

pub fn invalid(kind: &str, error: &toml::de::Error) -> Error {
    let cause = error.to_string();
    Error::input(format!("not a valid {kind} file (docs/vehicle.md has the format): {}", cause.trim_end()))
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
