//! The one place that turns users' files into text, however their editor saved them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result};

/// A survey of 10,000 items, as QGroundControl indents it, takes about 9 MB.
pub const MAX_BYTES: u64 = 32 << 20;

/// Reads and decodes a file. Errors name it.
pub fn read(path: &Path) -> Result<String> {
    let bytes = read_bytes(path);
    bytes.and_then(|bytes| decode(&bytes)).map_err(|error| error.within(path.display()))
}

fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |error| Error::input(format!("cannot be read ({error}); check the path"));
    let file = File::open(path).map_err(unreadable)?;
    let mut bytes = Vec::new();
    // A pipe or a device has no length, so the read is bounded too.
    if file.metadata().map_err(unreadable)?.len() <= MAX_BYTES {
        file.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        if bytes.len() as u64 <= MAX_BYTES {
            return Ok(bytes);
        }
    }
    Err(Error::input(format!("is larger than the limit of {} MB; is it the right file?", MAX_BYTES >> 20)))
}

/// Decodes UTF-8, UTF-16 or a legacy code page, and gives every line one `\n`.
///
/// Every legacy code page is read as Windows-1252. They all agree on ASCII, and in the formats
/// that Avis reads only comments and labels go beyond it.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let encoding = Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(bytes));
    let text = match (encoding, std::str::from_utf8(bytes)) {
        (Some(encoding), _) => encoding.decode_with_bom_removal(bytes).0,
        (None, Ok(text)) => text.into(),
        (None, Err(_)) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    };
    // DOS ends a file with Ctrl-Z, and some tools pad it with zeros.
    let text = text.trim_end_matches(['\u{1a}', '\0']);
    if text.contains('\0') {
        return Err(Error::input("is not a text file; save it as UTF-8 text"));
    }
    let plain = |character| match character {
        '\r' => Some('\n'),
        '\u{a0}' | '\u{202f}' | '\u{3000}' => Some(' '),
        '\u{2212}' => Some('-'),
        '\u{feff}' | '\u{200b}' => None,
        other => Some(other),
    };
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").chars().filter_map(plain).collect())
}

/// Mostly ASCII text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(512)];
    let zeros = |first| start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0) * 4 > start.len(), zeros(1) * 4 > start.len()) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}

/// The known word that a mistyped one most likely stands for, if any is near.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const NEAR: f64 = 0.75;
    let rated = known.into_iter().map(|known| (strsim::jaro_winkler(&excerpt(word), known), known));
    rated.filter(|(likeness, _)| *likeness >= NEAR).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, known)| known)
}

/// A short piece of a user's text that is safe to quote in a message.
pub fn excerpt(text: &str) -> String {
    const LENGTH: usize = 60;
    let visible = |character: char| if character.is_control() { ' ' } else { character };
    let mut piece: String = text.trim().chars().take(LENGTH).map(visible).collect();
    if text.trim().chars().nth(LENGTH).is_some() {
        piece.push_str("...");
    }
    piece
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_to_save_a_text_gives_the_same_text() {
        let clean = "# Höhe\nRTL_ALT 1500\n";
        let little: Vec<u8> = clean.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = clean.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [
            [b"\xEF\xBB\xBF", clean.as_bytes()].concat(),
            [b"\xFF\xFE", &little[..]].concat(),
            [b"\xFE\xFF", &big[..]].concat(),
            little,
            big,
            b"# H\xF6he\r\nRTL_ALT\xA01500\r\n\x1A".to_vec(),
            clean.replace('\n', "\r").into_bytes(),
        ] {
            assert_eq!(decode(&bytes).as_deref(), Ok(clean), "{bytes:?}");
        }
    }

    #[test]
    fn binary_endless_and_missing_files_are_refused_by_name() {
        for (path, cause) in
            [("/bin/ls", "not a text"), ("/dev/zero", "32 MB"), ("/absent", "cannot be read")]
        {
            let error = read(Path::new(path)).unwrap_err().to_string();
            assert!(error.starts_with(path) && error.contains(cause), "{error}");
        }
    }
}
