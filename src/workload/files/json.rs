//! JSON whose objects know their line, which serde_json alone does not tell.

use serde_json::Value;

use crate::workload::check::{MAX_ITEMS, require};
use crate::{Error, Result};

/// The key under which each object holds its line.
const LINE: &str = "@line";
/// These bound the memory of the parsed document. An item is one object of about 20 values.
const MAX_OBJECTS: usize = 4 * MAX_ITEMS;
const MAX_VALUES: usize = 100 * MAX_ITEMS;

pub fn recognises(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    lines
        .find(|line| !line.starts_with("//") && !line.starts_with('#'))
        .is_some_and(|line| line.starts_with('{'))
}

/// Parses a document in lower case. Comments and trailing commas, which hand-edited files have, are let through.
pub fn parse(text: &str) -> Result<Value> {
    let has_lines = text.trim().contains('\n');
    let mut plain = String::with_capacity(text.len());
    let (mut line, mut objects, mut values) = (1, 0, 0);
    let (mut in_string, mut escaped, mut in_comment) = (false, false, false);
    // Where the last comma is, until something follows it.
    let mut comma = None;
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        line += u32::from(character == '\n');
        in_comment &= character != '\n';
        in_comment |= !in_string && (character == '#' || character == '/' && characters.peek() == Some(&'/'));
        if in_comment {
            continue;
        }
        if let Some(at) = comma.take_if(|_| !character.is_whitespace())
            && matches!(character, '}' | ']')
        {
            plain.replace_range(at..=at, " ");
        }
        plain.push(character.to_ascii_lowercase());
        match character {
            _ if in_string => {
                (in_string, escaped) = (escaped || character != '"', !escaped && character == '\\')
            }
            '"' => in_string = true,
            '{' => {
                objects += 1;
                if has_lines {
                    plain.push_str(&format!("\"{LINE}\":{line},"));
                    comma = Some(plain.len() - 1);
                }
            }
            // Python's JSON writer spells MAVLink's unset parameter so.
            'N' if plain.ends_with("nan") => plain.replace_range(plain.len() - 3.., "null"),
            '[' => values += 1,
            ',' => (values, comma) = (values + 1, Some(plain.len() - 1)),
            _ => {}
        }
        require(objects <= MAX_OBJECTS && values <= MAX_VALUES, || {
            format!("has more than the limit of {MAX_ITEMS} items; split it")
        })?;
    }
    serde_json::from_str(&plain).map_err(|error| {
        let text = error.to_string();
        let cause = text.split(" at line ").next().unwrap_or_default();
        Error::input(format!(
            "line {}: this is not valid JSON ({cause}); correct it, or save it again",
            error.line()
        ))
    })
}

/// The line on which an object starts, unless the whole document is one line.
pub fn line(object: &Value) -> Option<u32> {
    object[LINE].as_u64().map(|line| line as u32)
}

/// An error about an object.
pub fn error(object: &Value, what: impl std::fmt::Display) -> Error {
    Error::input(line(object).map_or_else(|| what.to_string(), |line| format!("line {line}: {what}")))
}

/// A number, also where it was written as a string.
pub fn as_number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.trim().parse().ok())
}

pub fn number(object: &Value, key: &str) -> Result<f64> {
    let value = as_number(&object[key.to_ascii_lowercase()]).filter(|value| value.is_finite());
    value.ok_or_else(|| error(object, format_args!("`{key}` is missing or is no number; correct it")))
}

/// A yes or no, or `default` where the key is absent.
pub fn flag(object: &Value, key: &str, default: Option<bool>) -> Result<bool> {
    let value = &object[key.to_ascii_lowercase()];
    let flag =
        value.as_bool().or_else(|| value.as_str()?.parse().ok()).or_else(|| Some(as_number(value)? != 0.0));
    let flag = if value.is_null() { default } else { flag };
    flag.ok_or_else(|| error(object, format_args!("`{key}` must be true or false")))
}

/// A list, which is empty where the key is absent.
pub fn list<'a>(object: &'a Value, key: &str) -> Result<&'a [Value]> {
    match &object[key.to_ascii_lowercase()] {
        Value::Array(values) => Ok(values),
        Value::Null => Ok(&[]),
        _ => Err(error(object, format_args!("`{key}` is no list; correct it"))),
    }
}
