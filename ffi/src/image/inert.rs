//! Writes the copy of an image that the host's dynamic linker maps.
//!
//! The copy asks for nothing: no libraries, relocations, initialisers or thread-local storage, and
//! it is no longer marked as an executable. So `dlopen` only maps it and tells debuggers and the
//! unwinder of it, no other library can bind to it, and the firmware need not match the host's libc.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use goblin::elf::dynamic::{DT_STRSZ, DT_STRTAB, DT_SYMENT, DT_SYMTAB};
use goblin::elf::program_header::{PF_R, PF_W, PT_DYNAMIC, PT_GNU_EH_FRAME, PT_GNU_STACK, PT_LOAD, PT_NULL};
use goblin::elf::section_header::SHT_NOBITS;

use super::Image;

/// Room after the image for stubs and trampolines, which must be within a near jump of its code.
pub const SCRATCH_BYTES: usize = 16 << 20;

const PROGRAM_HEADER_BYTES: u64 = 56;
const FLAGS_AT: u64 = 4;
const MEMORY_SIZE_AT: u64 = 40;
const SECTION_HEADER_BYTES: u64 = 64;
const SECTION_TYPE_AT: u64 = 4;

impl Image {
    /// Debug information is most of some files, so it is left out unless it is wanted.
    pub(crate) fn write_inert(&self, file: &File, with_debug_info: bool) -> io::Result<()> {
        let is_left_out = |name: &str| !with_debug_info && name.starts_with(".debug");
        let mut holes: Vec<_> = self
            .sections
            .iter()
            .filter(|(name, _)| is_left_out(name))
            .filter_map(|(_, s)| s.file_range())
            .collect();
        holes.sort_by_key(|hole| hole.start);
        let mut at = 0;
        for hole in holes.into_iter().chain(std::iter::once(self.bytes.len()..self.bytes.len())) {
            file.write_all_at(self.bytes.get(at..hole.start).unwrap_or_default(), at as u64)?;
            at = at.max(hole.end);
        }
        for (index, _) in self.sections.iter().enumerate().filter(|(_, (name, _))| is_left_out(name)) {
            let header = self.header.e_shoff + index as u64 * SECTION_HEADER_BYTES;
            file.write_all_at(&SHT_NOBITS.to_le_bytes(), header + SECTION_TYPE_AT)?;
        }
        self.rewrite_segments(file)
    }

    fn rewrite_segments(&self, file: &File) -> io::Result<()> {
        let last_load = self.program_headers.iter().rposition(|segment| segment.p_type == PT_LOAD);
        for (index, segment) in self.program_headers.iter().enumerate() {
            let header = self.header.e_phoff + index as u64 * PROGRAM_HEADER_BYTES;
            match segment.p_type {
                PT_GNU_STACK => file.write_all_at(&(PF_R | PF_W).to_le_bytes(), header + FLAGS_AT)?,
                PT_LOAD if Some(index) == last_load => {
                    let size = (self.end() + SCRATCH_BYTES) as u64 - segment.p_vaddr;
                    file.write_all_at(&size.to_le_bytes(), header + MEMORY_SIZE_AT)?;
                }
                PT_DYNAMIC => {
                    let entries = self.bytes[segment.file_range()].as_chunks::<16>().0.iter();
                    let needed = [DT_SYMTAB, DT_SYMENT, DT_STRTAB, DT_STRSZ].map(u64::to_le_bytes);
                    let kept = entries.filter(|entry| needed.iter().any(|tag| entry.starts_with(tag)));
                    let mut section: Vec<u8> = kept.flatten().copied().collect();
                    section.resize(segment.p_filesz as usize, 0);
                    file.write_all_at(&section, segment.p_offset)?;
                }
                PT_LOAD | PT_GNU_EH_FRAME => {}
                _ => file.write_all_at(&PT_NULL.to_le_bytes(), header)?,
            }
        }
        Ok(())
    }
}
