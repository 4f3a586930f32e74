//! A list of parameters as a spreadsheet saves it: under a title, beside other columns, in sections.

use super::rows::{Row, rows};
use crate::text::excerpt;
use crate::{Error, Result};

const SEPARATORS: [u8; 3] = *b"\t;,";
const NAME_HEADS: [&str; 8] =
    ["name", "parameter", "param", "parametername", "paramname", "paramid", "parameterid", "setting"];
const VALUE_HEADS: [&str; 5] = ["value", "parametervalue", "paramvalue", "newvalue", "currentvalue"];

/// The sheet as a plain list whose lines keep their numbers, and the rows that were left out.
pub struct Plain {
    pub text: String,
    pub left_out: Vec<String>,
}

/// None unless a row heads a column of names and one of values.
pub fn with_heads(text: &str) -> Option<Result<Plain>> {
    SEPARATORS.into_iter().find_map(|separator| {
        let table = cells(text, separator);
        Some(under_heads(&table, heads(&table)?))
    })
}

/// None unless it has titles or empty columns in front.
pub fn without_heads(text: &str) -> Option<Plain> {
    let mut lines: Vec<&str> = text.lines().map(without_empty_cells).collect();
    let is_changed = lines.iter().zip(text.lines()).any(|(line, whole)| *line != whole.trim_start());
    let joined = lines.join("\n");
    let titles: Vec<Row> = rows(&joined).take_while(|row| is_title(&row.fields)).collect();
    if titles.len() == rows(&joined).count() || titles.is_empty() && !is_changed {
        return None;
    }
    titles.iter().for_each(|row| lines[row.line as usize - 1] = "");
    let left_out = titles.iter().map(|row| label(row.line as usize, row.text)).collect();
    Some(Plain { text: lines.join("\n"), left_out })
}

fn without_empty_cells(mut line: &str) -> &str {
    loop {
        line = line.trim_start_matches([',', ';', ' ', '\t']);
        match line.strip_prefix("\"\"") {
            Some(rest) => line = rest,
            None => return line,
        }
    }
}

fn label(line: usize, text: &str) -> String {
    format!("line {line} (`{}`)", excerpt(text))
}

/// Words alone. Nearly every parameter has an underscore, so a row with one is a mistake to report.
fn is_title(fields: &[&str]) -> bool {
    let is_pair = matches!(fields, [_, value] if value.replace(',', ".").parse::<f64>().is_ok());
    !is_pair && !fields.iter().any(|field| field.contains('_') || field.starts_with('@'))
}

/// Each row that is neither empty nor a comment, with its line.
fn cells(text: &str, separator: u8) -> Vec<(usize, Vec<String>)> {
    let mut format = csv::ReaderBuilder::new();
    format.has_headers(false).flexible(true).delimiter(separator).comment(Some(b'#')).trim(csv::Trim::All);
    let starts: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
    let (mut reader, mut record, mut table) =
        (format.from_reader(text.as_bytes()), csv::StringRecord::new(), Vec::new());
    while reader.read_record(&mut record).unwrap_or(false) {
        // The reader's own count starts at the blank lines and comments before a row.
        let end = reader.position().byte() as usize;
        let line = 1 + starts.partition_point(|&at| at + 1 < end);
        let line = line.saturating_sub(record.as_slice().matches('\n').count()).max(1);
        if record.iter().any(|cell| !cell.is_empty()) {
            table.push((line, record.iter().map(String::from).collect()));
        }
    }
    table
}

/// The row of heads, and the columns of the names and of the values.
fn heads(table: &[(usize, Vec<String>)]) -> Option<[usize; 3]> {
    table.iter().enumerate().find_map(|(row, (_, cells))| {
        let words: Vec<String> =
            cells.iter().map(|cell| cell.to_lowercase().replace([' ', '_', '-'], "")).collect();
        let column =
            |heads: &[&str]| heads.iter().find_map(|head| words.iter().position(|word| word == head));
        // QGroundControl's columns also tell the components apart, which the plain reader does.
        let is_plain = words.iter().any(|word| word.starts_with("component"));
        Some([row, column(&NAME_HEADS)?, column(&VALUE_HEADS)?]).filter(|_| !is_plain)
    })
}

fn under_heads(table: &[(usize, Vec<String>)], [head_row, names, values]: [usize; 3]) -> Result<Plain> {
    let (mut lines, mut left_out) = (Vec::new(), Vec::new());
    let heads = &table[head_row].1;
    for (row, (line, cells)) in table.iter().enumerate() {
        let cell = |column: usize| cells.get(column).map_or("", String::as_str);
        let filled: Vec<&str> = cells.iter().map(String::as_str).filter(|cell| !cell.is_empty()).collect();
        let (name, value) = (cell(names), cell(values).split('#').next().unwrap_or_default().trim());
        let wrong = |what| Err(Error::input(format!("{}: {what}", label(*line, &filled.join(" ")))));
        let has_parameter =
            filled.iter().any(|cell| cell.contains('_') && cell.split_whitespace().count() <= 2);
        // The row under the heads may give units.
        let is_words = value.is_empty() || name.is_empty() && !value.contains(|it: char| it.is_ascii_digit());
        if cells == heads || filled[0].starts_with('#') || filled[0].starts_with("//") {
            continue;
        } else if row < head_row && (value.is_empty() || !name.contains('_'))
            || row > head_row && is_words && !has_parameter
        {
            left_out.push(label(*line, &filled.join(" ")));
        } else if name.is_empty() || value.is_empty() {
            return wrong("a name or a value is missing; fill it in, or remove the row");
        } else if values + 1 == heads.len()
            && cell(values + 1).starts_with(|first: char| first.is_ascii_digit())
        {
            return wrong(
                "a comma both separates and stands in the value; write the value with a decimal point",
            );
        } else if [name, value]
            .iter()
            .any(|cell| cell.contains(|it: char| it.is_whitespace() || ";=".contains(it)))
        {
            return wrong("write one name and one plain number under their heads, as in RTL_ALT and 2000");
        } else {
            lines.resize(line - 1, String::new());
            lines.push(format!("{name};{value}"));
        }
    }
    Ok(Plain { text: lines.join("\n"), left_out })
}
