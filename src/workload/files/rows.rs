//! Cuts the line-based formats into fields, whatever separates them.

use crate::text::excerpt;
use crate::{Error, Result};

/// No format has a row of more than 12.
const MAX_FIELDS: usize = 16;

/// A line that is neither blank nor a comment.
pub struct Row<'a> {
    pub line: u32,
    pub text: &'a str,
    /// Never empty.
    pub fields: Vec<&'a str>,
}

pub fn rows(text: &str) -> impl Iterator<Item = Row<'_>> {
    text.lines().zip(1..).filter_map(|(whole, line)| {
        let text = whole.split('#').next()?.split("//").next()?.trim();
        // Spreadsheets pad short rows with separators, and may name theirs in a line of its own.
        let text = text.trim_end_matches([',', ';', '"', ' ', '\t']);
        let is_remark = text.starts_with(';') || text.eq_ignore_ascii_case("sep=");
        let fields = if is_remark { Vec::new() } else { fields(text) };
        fields.iter().any(|field| !field.is_empty()).then_some(Row { line, text, fields })
    })
}

/// Commas separate only where nothing else does. Otherwise they are decimal commas. An empty cell
/// stays a field, so that the cells behind it keep their columns.
fn fields(text: &str) -> Vec<&str> {
    let blank = |character: char| character.is_whitespace() || character == '=';
    let mut words = text.split(blank).filter(|word| !word.is_empty());
    let by_commas =
        words.clone().nth(1).is_none() || words.any(|word| word.starts_with(',') || word.ends_with(','));
    let separator = match () {
        () if text.contains(';') => ';',
        () if by_commas => ',',
        () => '\n',
    };
    let mut quoted = false;
    let cells = text.split(move |character| {
        quoted ^= character == '"';
        character == separator && !quoted
    });
    let words = cells.flat_map(|cell| {
        let words =
            cell.split(blank).map(|word| word.trim_matches(['"', '\''])).filter(|word| !word.is_empty());
        let is_empty = words.clone().next().is_none();
        words.chain(is_empty.then_some(""))
    });
    words.take(MAX_FIELDS).collect()
}

impl Row<'_> {
    pub fn error(&self, what: impl std::fmt::Display) -> Error {
        Error::input(format!("line {} (`{}`): {what}", self.line, excerpt(self.text)))
    }

    pub fn starts_with(&self, words: &[&str]) -> bool {
        self.fields.len() >= words.len()
            && words.iter().zip(&self.fields).all(|(a, b)| a.eq_ignore_ascii_case(b))
    }

    /// The number in a field. It may be NaN or infinite.
    pub fn number(&self, index: usize) -> Result<f64> {
        let field = self.fields.get(index).copied().unwrap_or_default();
        if let Some((whole, fraction)) = field.trim_start_matches(['-', '+']).split_once(',')
            && fraction.len() == 3
            && (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
        {
            let [decimal, thousands] = [".", ""].map(|comma| excerpt(&field.replace(',', comma)));
            return Err(self.error(format_args!(
                "`{}` may mean {decimal} or {thousands}; write one of these",
                excerpt(field)
            )));
        }
        let hexadecimal = field.strip_prefix("0x").or(field.strip_prefix("0X"));
        let value = match hexadecimal {
            Some(digits) => u32::from_str_radix(digits, 16).ok().map(f64::from),
            None => field.replacen(',', ".", 1).parse().ok(),
        };
        value.ok_or_else(|| {
            self.error(format_args!(
                "field {} is `{}`; write a plain number there, as in -12.5",
                index + 1,
                excerpt(field)
            ))
        })
    }

    pub fn integer<T: TryFrom<i64>>(&self, index: usize, what: &str) -> Result<T> {
        let value = self.number(index)?;
        let integer = T::try_from(value as i64).ok().filter(|_| value.fract() == 0.0);
        integer
            .ok_or_else(|| self.error(format_args!("{value} cannot be {what}; correct field {}", index + 1)))
    }
}
