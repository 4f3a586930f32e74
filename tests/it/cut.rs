//! Cut copies of real firmware, in which one function returns at once.

use crate::support::{Folder, firmware};

const RETURN: u8 = 0xC3;

/// Writes the copy into the folder, as `cut`.
pub fn cut_copy(folder: &Folder, name: &str, function: &str) {
    let path = firmware(name);
    let symbols = folder.run("nm", &["--demangle", "--defined-only", &path]).exits(0).stdout;
    let is_it = |line: &&str| line[19..].starts_with(&format!("{function}(")) && !line.contains("[clone");
    let line = symbols.lines().find(is_it).unwrap_or_else(|| panic!("{name} has no {function}"));
    let address = u64::from_str_radix(&line[..16], 16).unwrap();

    let mut bytes = std::fs::read(path).unwrap();
    let word = |at: u64| u64::from_le_bytes(bytes[at as usize..][..8].try_into().unwrap());
    // ELF64: the place and the number of the program headers, and in each its type, offset, address and size.
    let headers = (0..word(0x38) & 0xFFFF).map(|index| word(0x20) + 56 * index);
    let mut loaded = headers.filter(|&header| word(header) as u32 == 1);
    let header = loaded.find(|header| address.wrapping_sub(word(header + 16)) < word(header + 32)).unwrap();
    let offset = word(header + 8) + address - word(header + 16);
    bytes[offset as usize] = RETURN;
    folder.write("cut", bytes);
}
