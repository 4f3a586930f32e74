//! Completes and checks an image's list of relocations.

use goblin::elf::reloc;

use super::Image;
use super::checks::damaged;
use crate::{Error, Result};

const SHT_RELR: u32 = 19;

impl Image {
    fn word_at(&self, offset: usize) -> Option<u64> {
        Some(u64::from_le_bytes(self.loaded(offset, 8)?.try_into().ok()?))
    }

    /// Newer linkers pack relative relocations: an even word is a place, and an odd one is a
    /// bitmap of the 63 places after the last.
    pub(super) fn unpack_relative_relocations(&mut self) {
        let packed = self.sections.iter().filter(|(_, section)| section.sh_type == SHT_RELR);
        let words = packed.filter_map(|(_, section)| self.bytes.get(section.file_range()?));
        let (mut places, mut next) = (Vec::new(), 0u64);
        for word in words.flat_map(|bytes| bytes.as_chunks::<8>().0).map(|&bytes| u64::from_le_bytes(bytes)) {
            if word & 1 == 0 {
                places.push(word);
                next = word.wrapping_add(8);
            } else {
                places.extend(
                    (0..63).filter(|bit| word >> (bit + 1) & 1 == 1).map(|bit| next.wrapping_add(8 * bit)),
                );
                next = next.wrapping_add(63 * 8);
            }
        }
        for r_offset in places {
            let r_addend = self.word_at(r_offset as usize).map(|word| word as i64);
            self.relocations.push(reloc::Reloc {
                r_offset,
                r_addend,
                r_sym: 0,
                r_type: reloc::R_X86_64_RELATIVE,
            });
        }
    }

    /// Linking writes where the file says, so every such place must be the image's own.
    pub(super) fn check_relocations(&self) -> Result<()> {
        let is_writable = |start: usize, length: usize| {
            self.writable().any(|range| start >= range.start && start.saturating_add(length) <= range.end)
        };
        for relocation in &self.relocations {
            let symbol =
                self.symbols.get(relocation.r_sym).ok_or_else(|| damaged("a relocation of no symbol"))?;
            let length = match relocation.r_type {
                reloc::R_X86_64_COPY => symbol.size,
                reloc::R_X86_64_TLSDESC => 16,
                _ => 8,
            };
            if relocation.r_type != reloc::R_X86_64_NONE && !is_writable(relocation.r_offset as usize, length)
            {
                return Err(Error::Program(
                    "it has relocations outside its data; build it with -fPIC".into(),
                ));
            }
        }
        if !self.init_array.is_empty() && !is_writable(self.init_array.start, self.init_array.len()) {
            return Err(damaged("initialisers outside its data"));
        }
        Ok(())
    }
}
