//! Finds the instructions that reach thread-local storage through `%fs`.
//!
//! `%fs` is the host thread's. `%gs` is free on Linux x86-64, so the loader changes the prefix of
//! these instructions and points `%gs` at the running guest thread's block.

use goblin::elf::reloc::{R_X86_64_TLSDESC, R_X86_64_TPOFF64};
use iced_x86::{Decoder, DecoderOptions, Register};

use super::Image;

const FS_PREFIX: u8 = 0x64;
/// The stack protector's canary, which is the same in every thread and so may stay the host's.
const CANARY_OFFSET: u64 = 0x28;

pub fn prefixes(image: &Image) -> Vec<usize> {
    if image.tls().is_none()
        && !image
            .relocations
            .iter()
            .any(|relocation| [R_X86_64_TPOFF64, R_X86_64_TLSDESC].contains(&relocation.r_type))
    {
        return Vec::new();
    }
    let mut places = Vec::new();
    for (start, code) in image.code() {
        for instruction in Decoder::new(64, code, DecoderOptions::NONE) {
            let is_canary = instruction.memory_base() == Register::None
                && instruction.memory_displacement64() == CANARY_OFFSET;
            if instruction.segment_prefix() == Register::FS && !is_canary {
                let at = instruction.ip() as usize;
                let prefix = code[at..at + instruction.len()].iter().position(|&byte| byte == FS_PREFIX);
                places.extend(prefix.map(|prefix| start + at + prefix));
            }
        }
    }
    places
}
