//! What the loader needs to know of an image's instructions.

use goblin::elf::reloc::R_X86_64_COPY;
use iced_x86::{Decoder, DecoderOptions, Mnemonic};

use super::Image;

/// An instruction that reaches a variable by its distance.
pub struct Use {
    /// Where the four bytes of that distance are.
    pub place: usize,
    /// The end of the instruction, from which it counts.
    pub from: usize,
    pub target: usize,
}

impl Image {
    /// Each section of code, with its offset.
    pub(super) fn code(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let sections = self.sections.iter().filter(|(_, section)| section.is_executable());
        sections.filter_map(|(_, section)| {
            Some((section.sh_addr as usize, self.loaded(section.sh_addr as usize, section.sh_size as usize)?))
        })
    }

    /// The instructions that use a library's variable of which the executable holds the copy.
    pub(crate) fn uses_of_copies(&self) -> &[Use] {
        self.uses_of_copies.get_or_init(|| {
            let copies = self.relocations.iter().filter(|relocation| relocation.r_type == R_X86_64_COPY);
            let copies: Vec<_> = copies
                .map(|copy| copy.r_offset as usize..copy.r_offset as usize + self.symbols[copy.r_sym].size)
                .collect();
            let mut uses = Vec::new();
            for (start, code) in self.code() {
                let mut decoder = Decoder::with_ip(64, code, start as u64, DecoderOptions::NONE);
                while decoder.can_decode() {
                    let instruction = decoder.decode();
                    let target = instruction.memory_displacement64() as usize;
                    if instruction.is_ip_rel_memory_operand()
                        && copies.iter().any(|copy| copy.contains(&target))
                    {
                        let within = decoder.get_constant_offsets(&instruction).displacement_offset();
                        let (place, from) =
                            (instruction.ip() as usize + within, instruction.next_ip() as usize);
                        uses.push(Use { place, from, target });
                    }
                }
            }
            uses
        })
    }

    /// The name of the instruction at an offset, if the compiler meant it to run.
    pub(crate) fn sound_instruction_at(&self, offset: usize) -> Option<String> {
        let function = self.function_at(offset)?;
        let code = self.loaded(function.offset, function.size)?;
        let mut instructions =
            Decoder::with_ip(64, code, function.offset as u64, DecoderOptions::NONE).into_iter();
        match instructions.find(|instruction| instruction.ip() == offset as u64)?.mnemonic() {
            Mnemonic::INVALID | Mnemonic::Ud0 | Mnemonic::Ud1 | Mnemonic::Ud2 => None,
            mnemonic => Some(format!("{mnemonic:?}").to_lowercase()),
        }
    }
}
