//! Keeps text from firmware, files and users as text, wherever it is shown.

use std::path::Path;

use serde::Serialize;

use crate::{Error, Result};

/// The text on one line, with every character that could move the cursor, reverse the line or
/// break an XML file written as its escape.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if is_hidden(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// As [`printable`], for text that has lines of its own.
pub fn printable_lines(text: &str) -> String {
    text.split('\n').map(printable).collect::<Vec<_>>().join("\n")
}

fn is_hidden(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{FFFE}' | '\u{FFFF}')
}

/// For the content or a quoted attribute of an HTML or XML element.
pub fn html(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

/// [`html`] for templates, which apply it to every value.
#[derive(Debug, Clone, Copy)]
pub struct Html;

impl askama::filters::Escaper for Html {
    fn write_escaped_str<W: std::fmt::Write>(&self, mut page: W, text: &str) -> std::fmt::Result {
        page.write_str(&html(text))
    }
}

/// For running Markdown. A tracker links `@name`, `#12` and addresses even when they are
/// escaped, so a word that could be any of these, or markup, becomes code.
pub fn markdown(text: &str) -> String {
    let is_plain = |word: &str| {
        !word.contains("www.")
            && !word.trim_end_matches(':').contains(':')
            && word.chars().all(|c| c.is_alphanumeric() || ".,;:'()/%°-".contains(c))
    };
    let text = printable(text);
    let words = text.split(' ').map(|word| if is_plain(word) { word.to_owned() } else { code(word) });
    words.collect::<Vec<_>>().join(" ")
}

/// A Markdown code span.
pub fn code(text: &str) -> String {
    let (ticks, pad) = (backticks_beyond(text, 1), if text.contains('`') { " " } else { "" });
    format!("{ticks}{pad}{}{pad}{ticks}", printable(text))
}

/// A Markdown code block that no line of the text can close.
pub fn code_block(text: &str) -> String {
    let fence = backticks_beyond(text, 3);
    format!("{fence}\n{}\n{fence}\n", printable_lines(text))
}

fn backticks_beyond(text: &str, least: usize) -> String {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    "`".repeat(least.max(longest + 1))
}

/// For a cell of text, which a spreadsheet must not take for a formula.
pub fn csv_cell(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    format!("{guard}{}", printable(text))
}

/// A JSON document all in ASCII, so that no terminal acts on its text and no editor's choice of
/// encoding changes it.
pub fn json(document: &impl Serialize) -> Result<String> {
    let text = serde_json::to_string_pretty(document)
        .map_err(|error| Error::internal(format!("cannot write JSON: {error}")))?;
    let mut ascii = String::with_capacity(text.len());
    for unit in text.encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte @ ..=b'~') => ascii.push(byte.into()),
            _ => ascii += &format!("\\u{unit:04x}"),
        }
    }
    Ok(ascii + "\n")
}

/// A path as one word of a shell command, which no program takes for an option.
pub fn shell_path(path: &Path) -> String {
    let text = path.to_string_lossy();
    let text = if text.starts_with('-') { format!("./{text}") } else { text.into_owned() };
    if !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-+,:@".contains(c)) {
        text
    } else if text.contains(is_hidden) {
        let byte = |b: u8| {
            if b.is_ascii_alphanumeric() || b"/._-".contains(&b) {
                char::from(b).to_string()
            } else {
                format!("\\x{b:02x}")
            }
        };
        format!("$'{}'", text.bytes().map(byte).collect::<String>())
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;

    #[test]
    fn control_characters_are_spelled_out() {
        assert_eq!(printable("a\x1b[2J\r\n\u{202e}é"), r"a\u{1b}[2J\r\n\u{202e}é");
        assert_eq!(html("<a b=\"c\">&'\0"), r"&lt;a b=&quot;c&quot;&gt;&amp;&#39;\u{0}");
    }

    #[test]
    fn markup_mentions_and_addresses_become_code() {
        assert_eq!(
            markdown("at 3.1 m/s: @all #12 <b> http://x"),
            "at 3.1 m/s: `@all` `#12` `<b>` `http://x`"
        );
        assert_eq!(code("`a``"), "``` `a`` ```");
        assert_eq!(code_block("```\nb"), "````\n```\nb\n````\n");
    }

    #[test]
    fn a_formula_becomes_text() {
        assert_eq!(csv_cell("=1+1"), "'=1+1");
        assert_eq!(csv_cell("land"), "land");
    }

    #[test]
    fn a_shell_reads_a_path_back() {
        for path in ["out/a.json", "a b", "it's $(echo x) `y` *", "new\nline\x1b'", "é"] {
            let script = format!("printf %s {}", shell_path(Path::new(path)));
            assert_eq!(Command::new("bash").args(["-c", &script]).output().unwrap().stdout, path.as_bytes());
        }
        assert_eq!(shell_path(Path::new("-x")), "./-x");
    }
}
