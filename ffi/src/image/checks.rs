//! Refuses files that cannot be loaded, each with its cause and remedy.

use goblin::elf::dynamic::{DF_1_PIE, DT_NULL, DT_STRTAB, DT_SYMTAB};
use goblin::elf::program_header::{PT_DYNAMIC, PT_LOAD, PT_TLS};
use goblin::elf::{Elf, ProgramHeader, header};

use crate::memory::PAGE;
use crate::{Error, Result};

const LARGEST_IMAGE: u64 = 1 << 30;

pub fn damaged(detail: impl std::fmt::Display) -> Error {
    Error::Program(format!("it is a damaged or incomplete ELF file ({detail}); copy or build it again"))
}

pub fn identity(bytes: &[u8]) -> Result<()> {
    let refuse = |text: String| Err(Error::Program(text));
    if !bytes.starts_with(header::ELFMAG) {
        return refuse(
            "it is not an ELF executable; pass the SITL executable that you built for Linux".into(),
        );
    }
    let header = Elf::parse_header(bytes).map_err(damaged)?;
    if header.e_machine != header::EM_X86_64 || header.e_ident[header::EI_CLASS] != header::ELFCLASS64 {
        let processor = header::machine_to_str(header.e_machine);
        return refuse(format!(
            "it is built for another processor ({processor}); pass a SITL build for x86-64"
        ));
    }
    Ok(())
}

pub fn layout(elf: &Elf, file_bytes: usize) -> Result<()> {
    let refuse = |text: &str| Err(Error::Program(text.into()));
    let is_pie = elf.dynamic.as_ref().is_some_and(|dynamic| dynamic.info.flags_1 & DF_1_PIE != 0);
    match elf.header.e_type {
        header::ET_EXEC | header::ET_DYN
            if elf.dynamic.is_none() || (is_pie && elf.interpreter.is_none()) =>
        {
            return refuse(
                "it is a static executable, as the SITL that ArduPilot offers for download is, so its calls to the \
                 C library cannot be redirected; build SITL from its source as a dynamically linked, \
                 position-independent executable with its symbols, which is what a default build gives",
            );
        }
        header::ET_EXEC => {
            return refuse("it is not position-independent; build it with -fPIE and link it with -pie");
        }
        header::ET_DYN => {}
        _ => {
            return refuse(
                "it is neither an executable nor a shared library; pass the linked SITL executable",
            );
        }
    }
    match segments_are_sound(elf, file_bytes as u64) {
        true => Ok(()),
        false => Err(damaged("its segments do not fit together")),
    }
}

/// The host's dynamic linker trusts these things, and faults where they do not hold.
fn segments_are_sound(elf: &Elf, file_bytes: u64) -> bool {
    let of_type = |wanted| elf.program_headers.iter().filter(move |segment| segment.p_type == wanted);
    let is_in_bounds = |segment: &ProgramHeader| {
        segment.p_offset.saturating_add(segment.p_filesz) <= file_bytes
            && segment.p_filesz <= segment.p_memsz
            && segment.p_vaddr.saturating_add(segment.p_memsz) <= LARGEST_IMAGE
            && segment.p_align <= LARGEST_IMAGE
    };
    let loads: Vec<&ProgramHeader> = of_type(PT_LOAD).collect();
    let is_in_data = |inner: &ProgramHeader| {
        loads.iter().any(|load| {
            let within = inner.p_vaddr.wrapping_sub(load.p_vaddr);
            load.is_write()
                && within.saturating_add(inner.p_filesz) <= load.p_filesz
                && inner.p_offset == load.p_offset + within
        })
    };
    let has_entry =
        |tag| elf.dynamic.iter().flat_map(|dynamic| &dynamic.dyns).any(|entry| entry.d_tag == tag);
    [PT_LOAD, PT_TLS, PT_DYNAMIC].into_iter().flat_map(of_type).all(is_in_bounds)
        && loads.iter().all(|load| load.is_read() && (load.is_write() || load.p_filesz == load.p_memsz))
        && loads.is_sorted_by(|a, b| (a.p_vaddr + a.p_memsz).next_multiple_of(PAGE as u64) <= b.p_vaddr)
        && loads.last().is_some_and(|last| last.is_write())
        && of_type(PT_DYNAMIC).count() == 1
        && of_type(PT_DYNAMIC).chain(of_type(PT_TLS).filter(|tls| tls.p_filesz > 0)).all(is_in_data)
        && [DT_SYMTAB, DT_STRTAB, DT_NULL].into_iter().all(has_entry)
}
