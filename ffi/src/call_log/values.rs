//! Shows arguments and results so that no address of the host is among them.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::calls::{Stream, reading_length};
use crate::machine::Machine;
use crate::memory::Ptr;
use crate::os::context::STACK_GUARD_BYTES;

const LONGEST_TEXT: usize = 200;
const MOST_MOTORS: usize = 16;
/// For what a pointer leads to, if that is not the guest's to show.
const UNKNOWN: &str = "?";

pub struct Values<'a> {
    pub machine: &'a Machine,
    pub names: &'a mut BTreeMap<usize, String>,
}

impl Values<'_> {
    pub fn arguments(&mut self, signature: &str, registers: &[usize; 6]) -> String {
        let letters = signature.bytes().take_while(|&letter| letter != b'=').enumerate();
        let shown =
            letters.filter(|(_, letter)| !b"-BR".contains(letter)).map(|(index, letter)| match letter {
                b'b' => self.checksum(registers[index], registers[index + 1]),
                b'm' => {
                    let count = MOST_MOTORS.min(registers[index + 1] as u32 as usize);
                    self.numbers(registers[index], count, f32::from_le_bytes)
                }
                _ => self.value(letter, registers[index]),
            });
        shown.collect::<Vec<_>>().join(", ")
    }

    /// The result, and what the call wrote into its arguments.
    pub fn results(
        &mut self,
        signature: &str,
        registers: &[usize; 6],
        result: usize,
        float: f64,
        errno: i32,
    ) -> String {
        let (letters, kind) = signature.split_once('=').unwrap_or_default();
        let shown = match kind.bytes().next() {
            None => return String::new(),
            Some(b'e') if result as i32 == -1 => return format!(" = -1 errno {errno}"),
            Some(b'E') if result as isize == -1 => return format!(" = -1 errno {errno}"),
            Some(b'd') => format!("{float:?}"),
            Some(letter) => self.value(letter, result),
        };
        match (letters.find('B'), letters.find('R')) {
            (Some(index), _) if result > 0 => {
                format!(" = {shown} {}", self.checksum(registers[index], result))
            }
            (_, Some(index)) => {
                let count = reading_length(registers[0] as u32);
                format!(" = {shown} {}", self.numbers(registers[index], count, f64::from_le_bytes))
            }
            _ => format!(" = {shown}"),
        }
    }

    fn value(&mut self, letter: u8, word: usize) -> String {
        let shown = match letter {
            b'i' | b'e' => Some((word as i32).to_string()),
            b'l' | b'E' => Some((word as isize).to_string()),
            _ if word == 0 => Some("null".into()),
            b's' => self.readable(word).map(|bytes| {
                let text = bytes[..bytes.len().min(LONGEST_TEXT)]
                    .split(|&byte| byte == 0)
                    .next()
                    .unwrap_or_default();
                format!("\"{}\"", text.escape_ascii())
            }),
            b'f' => self
                .bytes(word, size_of::<Stream>())
                .map(|_| format!("file {}", Ptr::<Stream>::at(word).get().descriptor)),
            b't' => Some(self.numbers(word, 2, i64::from_le_bytes)),
            _ => self.place(word),
        };
        shown.unwrap_or_else(|| UNKNOWN.into())
    }

    /// Offsets in a stack depend on how Avis was compiled, so they are left out.
    fn place(&mut self, address: usize) -> Option<String> {
        let Machine { linked, arena, stacks, .. } = self.machine;
        if arena.range().contains(&address) {
            return Some(format!("heap+{:#x}", address - arena.range().start));
        }
        if stacks.iter().any(|stack| stack.range().contains(&address)) {
            return Some("stack".into());
        }
        let offset = address - linked.module_at(address)?.base;
        let name = || format!("{}@{offset:#x}", linked.name_at(address).unwrap_or("").escape_default());
        Some(self.names.entry(address).or_insert_with(name).clone())
    }

    /// The guest's memory from an address on. A bad pointer must fault in the call, and not here.
    fn readable(&self, address: usize) -> Option<&[u8]> {
        let Machine { linked, arena, stacks, .. } = self.machine;
        let stacks = stacks.iter().map(|stack| stack.range().start + STACK_GUARD_BYTES..stack.range().end);
        let segments = linked.module_at(address).into_iter().flat_map(|module| module.readable());
        let Range { end, .. } = [arena.range()]
            .into_iter()
            .chain(stacks)
            .chain(segments)
            .find(|range| range.contains(&address))?;
        // SAFETY: the range is mapped and readable, and no guest code runs while the log is written.
        Some(unsafe { std::slice::from_raw_parts(address as *const u8, end - address) })
    }

    fn bytes(&self, address: usize, length: usize) -> Option<&[u8]> {
        self.readable(address)?.get(..length)
    }

    fn numbers<T: std::fmt::Debug, const SIZE: usize>(
        &self,
        address: usize,
        count: usize,
        read: fn([u8; SIZE]) -> T,
    ) -> String {
        let show =
            |bytes: &[u8]| format!("{:?}", bytes.as_chunks().0.iter().copied().map(read).collect::<Vec<_>>());
        self.bytes(address, count * SIZE).map_or(UNKNOWN.into(), show)
    }

    /// FNV-1a.
    fn checksum(&self, address: usize, length: usize) -> String {
        let sum = |bytes: &[u8]| {
            bytes.iter().fold(0x811C_9DC5u32, |sum, &byte| (sum ^ u32::from(byte)).wrapping_mul(0x0100_0193))
        };
        self.bytes(address, length).map_or(UNKNOWN.into(), |bytes| format!("#{:08x}", sum(bytes)))
    }
}
