//! A program's file, checked and parsed once for all of its copies.

mod checks;
mod inert;
mod names;
mod tls;

use std::collections::BTreeMap;
use std::ops::Range;

use goblin::elf::dynamic::{DT_INIT, DT_INIT_ARRAY, DT_INIT_ARRAYSZ};
use goblin::elf::program_header::{PF_W, PF_X, PT_LOAD, PT_TLS};
use goblin::elf::section_header::SHN_UNDEF;
use goblin::elf::sym::{STB_LOCAL, STB_WEAK, STT_FUNC, STT_OBJECT};
use goblin::elf::{Elf, ProgramHeader, SectionHeader, header, reloc};

use self::checks::damaged;
use crate::memory::PAGE;
use crate::{Error, Result};

pub(crate) use inert::SCRATCH_BYTES;
pub(crate) use names::plain_name;

const LONGEST_TEXT: usize = 256;
const SHT_RELR: u32 = 19;

/// A position-independent executable or a shared library for Linux x86-64.
pub struct Image {
    bytes: Vec<u8>,
    header: header::Header,
    program_headers: Vec<ProgramHeader>,
    sections: Vec<(String, SectionHeader)>,
    /// Every function with a name, by address.
    functions: Vec<Function>,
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
}

/// A function of an [`Image`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Function {
    /// The name with its scopes and without its signature: `Copter::set_mode`.
    pub name: String,
    /// Whether it is a part or a variant that the compiler split off, with its own conventions.
    pub is_clone: bool,
    pub(crate) offset: usize,
    pub(crate) size: usize,
}

/// An entry of the dynamic symbol table.
pub(crate) struct Symbol {
    pub name: String,
    /// Its offset in the image, or in the image's thread-local block, if it is defined here.
    pub offset: Option<usize>,
    pub size: usize,
    pub is_weak: bool,
    pub is_data: bool,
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
            variables,
            has_symbol_table: !elf.syms.is_empty(),
            symbols,
            exports,
            relocations: elf.dynrelas.iter().chain(elf.pltrelocs.iter()).collect(),
            libraries: elf.libraries.iter().map(|&name| name.to_owned()).collect(),
            init: entry(DT_INIT),
            init_array: init_array..init_array.saturating_add(entry(DT_INIT_ARRAYSZ).unwrap_or(0)),
            tls_prefixes: Vec::new(),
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
        let section = self.sections.iter().find(|(name, _)| name == ".rodata");
        section.and_then(|(_, section)| self.bytes.get(section.file_range()?)).unwrap_or_default()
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

    fn segments(&self) -> impl Iterator<Item = &ProgramHeader> {
        self.program_headers.iter().filter(|segment| segment.p_type == PT_LOAD)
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

    fn word_at(&self, offset: usize) -> Option<u64> {
        Some(u64::from_le_bytes(self.loaded(offset, 8)?.try_into().ok()?))
    }

    /// Newer linkers pack relative relocations: an even word is a place, and an odd one is a
    /// bitmap of the 63 places after the last.
    fn unpack_relative_relocations(&mut self) {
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
    fn check_relocations(&self) -> Result<()> {
        let is_writable = |start: usize, length: usize| {
            self.writable().any(|range| start >= range.start && start.saturating_add(length) <= range.end)
        };
        for relocation in &self.relocations {
            let symbol =
                self.symbols.get(relocation.r_sym).ok_or_else(|| damaged("a relocation of no symbol"))?;
            let length = if relocation.r_type == reloc::R_X86_64_COPY { symbol.size } else { 8 };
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

fn dynamic_symbols(elf: &Elf) -> (Vec<Symbol>, BTreeMap<String, usize>) {
    let (mut symbols, mut exports) = (Vec::new(), BTreeMap::new());
    for (index, symbol) in elf.dynsyms.iter().enumerate() {
        let name = elf.dynstrtab.get_at(symbol.st_name).unwrap_or("").to_owned();
        let is_defined = symbol.st_shndx != SHN_UNDEF as usize;
        let is_old =
            elf.versym.as_ref().and_then(|all| all.get_at(index)).is_some_and(|version| version.is_hidden());
        if is_defined && symbol.st_bind() != STB_LOCAL && !is_old {
            exports.insert(name.clone(), index);
        }
        symbols.push(Symbol {
            name,
            offset: is_defined.then_some(symbol.st_value as usize),
            size: symbol.st_size as usize,
            is_weak: symbol.st_bind() == STB_WEAK,
            is_data: symbol.st_type() == STT_OBJECT,
        });
    }
    (symbols, exports)
}

fn named_things(elf: &Elf) -> (Vec<Function>, BTreeMap<String, Range<usize>>) {
    let (table, strings) =
        if elf.syms.is_empty() { (&elf.dynsyms, &elf.dynstrtab) } else { (&elf.syms, &elf.strtab) };
    let (mut functions, mut variables) = (Vec::new(), BTreeMap::new());
    for symbol in table.iter().filter(|symbol| symbol.st_shndx != SHN_UNDEF as usize) {
        let raw = strings.get_at(symbol.st_name).unwrap_or("");
        let (offset, size) = (symbol.st_value as usize, symbol.st_size as usize);
        match symbol.st_type() {
            // A cold part is reached only from its own function.
            STT_FUNC if raw.contains(".cold") || raw.contains(".localalias") => {}
            STT_FUNC => {
                functions.push(Function { name: plain_name(raw), is_clone: raw.contains('.'), offset, size })
            }
            STT_OBJECT => _ = variables.insert(plain_name(raw), offset..offset.saturating_add(size)),
            _ => {}
        }
    }
    functions.sort_by_key(|function| function.offset);
    (functions, variables)
}
