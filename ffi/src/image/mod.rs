//! A program's file, checked and parsed once for all of its copies.

mod blocks;
mod checks;
mod code;
mod fingerprints;
mod inert;
mod names;
mod relocations;
mod symbols;
mod tls;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::OnceLock;

use goblin::elf::dynamic::{DT_INIT, DT_INIT_ARRAY, DT_INIT_ARRAYSZ};
use goblin::elf::program_header::{PF_W, PF_X, PT_LOAD, PT_TLS};
use goblin::elf::section_header::SHF_COMPRESSED;
use goblin::elf::{Elf, ProgramHeader, SectionHeader, header, reloc};

use self::checks::damaged;
use self::symbols::{dynamic_symbols, named_things};
use crate::Result;
use crate::memory::PAGE;

pub use blocks::{Blocks, Body};
pub(crate) use inert::SCRATCH_BYTES;
pub(crate) use names::plain_name;
pub use symbols::Function;
pub(crate) use symbols::{Origin, Symbol};

const LONGEST_TEXT: usize = 256;

/// A position-independent executable or a shared library for Linux x86-64.
pub struct Image {
    bytes: Vec<u8>,
    header: header::Header,
    program_headers: Vec<ProgramHeader>,
    sections: Vec<(String, SectionHeader)>,
    /// Every function with a name, by address.
    functions: Vec<Function>,
    /// The parts that the compiler has moved out of their functions, as unlikely to run.
    cold_parts: Vec<Function>,
    /// Every named variable.
    variables: BTreeMap<String, Range<usize>>,
    has_symbol_table: bool,
    pub(crate) symbols: Vec<Symbol>,
    /// The default version of each name that other modules may bind to, as an index of `symbols`.
    pub(crate) exports: BTreeMap<String, usize>,
    pub(crate) relocations: Vec<reloc::Reloc>,
    pub(crate) libraries: Vec<String>,
    pub(crate) init: Option<usize>,
    pub(crate) init_array: Range<usize>,
    /// The places of the `%fs` prefixes that reach thread-local storage.
    pub(crate) tls_prefixes: Vec<usize>,
    uses_of_copies: OnceLock<Vec<code::Use>>,
    blocks: OnceLock<Blocks>,
}

impl Image {
    pub fn parse(bytes: Vec<u8>) -> Result<Self> {
        checks::identity(&bytes)?;
        let elf = Elf::parse(&bytes).map_err(damaged)?;
        checks::layout(&elf, bytes.len())?;
        let dynamic = elf.dynamic.as_ref().ok_or_else(|| damaged("no dynamic section"))?;
        let entry =
            |tag| dynamic.dyns.iter().find(|entry| entry.d_tag == tag).map(|entry| entry.d_val as usize);
        let section_name =
            |section: &SectionHeader| elf.shdr_strtab.get_at(section.sh_name).unwrap_or("").to_owned();
        let (symbols, exports) = dynamic_symbols(&elf);
        let (functions, variables) = named_things(&elf);
        let (cold_parts, functions) = functions.into_iter().partition(Function::is_cold);
        let init_array = entry(DT_INIT_ARRAY).unwrap_or(0);
        let mut image = Self {
            header: elf.header,
            program_headers: elf.program_headers.clone(),
            sections: elf
                .section_headers
                .iter()
                .map(|section| (section_name(section), section.clone()))
                .collect(),
            functions,
            cold_parts,
            variables,
            has_symbol_table: !elf.syms.is_empty(),
            symbols,
            exports,
            relocations: elf.dynrelas.iter().chain(elf.pltrelocs.iter()).collect(),
            libraries: elf.libraries.iter().map(|&name| name.to_owned()).collect(),
            init: entry(DT_INIT),
            init_array: init_array..init_array.saturating_add(entry(DT_INIT_ARRAYSZ).unwrap_or(0)),
            tls_prefixes: Vec::new(),
            uses_of_copies: OnceLock::new(),
            blocks: OnceLock::new(),
            bytes,
        };
        image.unpack_relative_relocations();
        image.check_relocations()?;
        image.tls_prefixes = tls::prefixes(&image);
        Ok(image)
    }

    /// The whole file.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Whether `strip` has removed the names of the functions that it does not export.
    pub fn is_stripped(&self) -> bool {
        !self.has_symbol_table
    }

    /// The function of that name. Of several overloads it is the largest, which the others call.
    pub fn function(&self, name: &str) -> Option<&Function> {
        self.functions().filter(|function| function.name == name && !function.is_clone).max_by_key(|f| f.size)
    }

    /// Whether the compiler has made a variant of a function that callers may use in its place.
    pub fn has_clone(&self, name: &str) -> bool {
        self.functions().any(|function| function.name == name && function.is_clone)
    }

    /// The first string constant that a function uses.
    pub fn first_text_in(&self, name: &str) -> Option<&str> {
        let function = self.function(name)?;
        let code = self.loaded(function.offset, function.size)?;
        let mut instructions = iced_x86::Decoder::with_ip(64, code, function.offset as u64, 0).into_iter();
        let start = instructions
            .find(iced_x86::Instruction::is_ip_rel_memory_operand)?
            .ip_rel_memory_address() as usize;
        let length = (0..LONGEST_TEXT).find(|&length| self.loaded(start + length, 1) == Some(&[0]))?;
        std::str::from_utf8(self.loaded(start, length)?).ok()
    }

    pub fn functions(&self) -> impl Iterator<Item = &Function> {
        self.functions.iter()
    }

    /// The names that it needs from other modules.
    pub fn imports(&self) -> impl Iterator<Item = &str> {
        let undefined =
            self.symbols.iter().filter(|symbol| symbol.offset.is_none() && !symbol.name.is_empty());
        undefined.map(|symbol| symbol.name.as_str())
    }

    /// The bytes of its constants, among them its strings.
    pub fn constants(&self) -> &[u8] {
        self.section(".rodata").unwrap_or_default()
    }

    /// The bytes of a section, unless it is missing or compressed.
    pub fn section(&self, name: &str) -> Option<&[u8]> {
        let (_, section) = self.sections.iter().find(|(other, _)| other == name)?;
        self.bytes.get(section.file_range()?).filter(|_| section.sh_flags & u64::from(SHF_COMPRESSED) == 0)
    }

    pub(crate) fn variable(&self, name: &str) -> Option<usize> {
        self.variables.get(name).map(|range| range.start)
    }

    pub(crate) fn variable_at(&self, offset: usize) -> Option<&str> {
        self.variables.iter().find(|(_, range)| range.contains(&offset)).map(|(name, _)| name.as_str())
    }

    pub(crate) fn function_at(&self, offset: usize) -> Option<&Function> {
        let after = self.functions.partition_point(|function| function.offset <= offset);
        self.functions[..after].last().filter(|function| offset - function.offset < function.size)
    }

    /// The bytes from the start of a function to the start of the next, padding included.
    pub(crate) fn room_at(&self, function: &Function) -> usize {
        let next = self.functions.iter().find(|other| other.offset > function.offset);
        next.map_or(function.size, |next| next.offset - function.offset)
    }

    /// The file's bytes that are loaded at an offset.
    pub(crate) fn loaded(&self, offset: usize, length: usize) -> Option<&[u8]> {
        let segment = self.segments().find(|segment| segment.vm_range().contains(&offset))?;
        let within = offset - segment.p_vaddr as usize;
        self.bytes.get(segment.file_range())?.get(within..within.checked_add(length)?)
    }

    pub(crate) fn segments(&self) -> impl Iterator<Item = &ProgramHeader> {
        self.program_headers.iter().filter(|segment| segment.p_type == PT_LOAD)
    }

    pub(crate) fn readable(&self) -> impl Iterator<Item = Range<usize>> {
        self.segments().map(ProgramHeader::vm_range)
    }

    pub(crate) fn writable(&self) -> impl Iterator<Item = Range<usize>> {
        self.segments().filter(|segment| segment.p_flags & PF_W != 0).map(ProgramHeader::vm_range)
    }

    pub(crate) fn executable(&self) -> impl Iterator<Item = Range<usize>> {
        self.segments().filter(|segment| segment.p_flags & PF_X != 0).map(ProgramHeader::vm_range)
    }

    pub(crate) fn tls(&self) -> Option<&ProgramHeader> {
        self.program_headers.iter().find(|segment| segment.p_type == PT_TLS)
    }

    /// The first whole page after the image.
    pub(crate) fn end(&self) -> usize {
        self.segments().map(|segment| segment.vm_range().end).max().unwrap_or(0).next_multiple_of(PAGE)
    }
}
