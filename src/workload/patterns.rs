//! Patterns of parameter names.

use serde::Deserialize;

/// Patterns between spaces. `*` is any run of characters, and `?` any one.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
pub struct Patterns(String);

impl Patterns {
    pub fn fit(&self, name: &str) -> bool {
        self.0.split_whitespace().any(|pattern| fits(pattern.as_bytes(), name.as_bytes()))
    }
}

fn fits(pattern: &[u8], name: &[u8]) -> bool {
    match (pattern, name) {
        ([b'*', b'*', ..], _) => fits(&pattern[1..], name),
        ([b'*', rest @ ..], _) => (0..=name.len()).any(|skip| fits(rest, &name[skip..])),
        ([wanted, rest @ ..], [found, tail @ ..]) => (wanted == found || *wanted == b'?') && fits(rest, tail),
        _ => pattern.is_empty() && name.is_empty(),
    }
}
