//! The symbol tables: what an image imports and exports, and the names of its functions and variables.

use std::collections::BTreeMap;
use std::ops::Range;

use goblin::elf::Elf;
use goblin::elf::section_header::SHN_UNDEF;
use goblin::elf::sym::{STB_LOCAL, STB_WEAK, STT_FUNC, STT_OBJECT};

use super::plain_name;

/// What GCC calls the table of values into which it has turned a `switch`.
pub(super) const SWITCH_TABLE: &str = "CSWTCH";

/// A function of an [`Image`](super::Image).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Function {
    /// The name with its scopes and without its signature: `Copter::set_mode`.
    pub name: String,
    /// Whether it is a part or a variant that the compiler split off, with its own conventions.
    pub is_clone: bool,
    symbol: Box<str>,
    pub(crate) offset: usize,
    pub(crate) size: usize,
}

impl Function {
    /// The name with the types of its arguments, as `nm -C` prints it. A function of C has its name only.
    pub fn signature(&self) -> String {
        let symbol = cpp_demangle::Symbol::new(self.symbol.split('@').next().unwrap_or_default()).ok();
        symbol
            .and_then(|symbol| symbol.demangle(&Default::default()).ok())
            .unwrap_or_else(|| self.name.clone())
    }

    /// As `name`, with templates, operators and constructors spelled out too.
    pub fn readable_name(&self) -> String {
        let options = cpp_demangle::DemangleOptions::new().no_params().no_return_type();
        let symbol = self.name.starts_with("_Z").then(|| cpp_demangle::Symbol::new(&self.name).ok());
        symbol
            .flatten()
            .and_then(|symbol| symbol.demangle(&options).ok())
            .unwrap_or_else(|| self.name.clone())
    }

    /// A cold part is reached only from its own function.
    pub(super) fn is_cold(&self) -> bool {
        self.symbol.contains(".cold")
    }
}

/// An entry of the dynamic symbol table.
pub(crate) struct Symbol {
    pub name: String,
    /// Its offset in the image, or in the image's thread-local block, if it is defined here.
    pub offset: Option<usize>,
    pub size: usize,
    pub is_weak: bool,
    pub is_data: bool,
    pub origin: Origin,
}

/// The library that a symbol was to come from, as far as its version tells.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    C,
    Cxx,
    /// One that is never loaded.
    OtherLibrary,
}

impl Origin {
    fn of(library: &str) -> Self {
        match library.split('.').next().unwrap_or_default() {
            "libc" | "libm" | "libmvec" | "libpthread" | "libdl" | "librt" | "libutil" | "libatomic"
            | "libgcc_s" | "ld-linux-x86-64" | "libhinj" => Self::C,
            "libstdc++" => Self::Cxx,
            _ => Self::OtherLibrary,
        }
    }
}

/// The origin of each version that the image needs, by its number.
fn origins(elf: &Elf) -> BTreeMap<u16, Origin> {
    let mut origins = BTreeMap::new();
    for need in elf.verneed.iter().flat_map(|needs| needs.iter()) {
        let origin = Origin::of(elf.dynstrtab.get_at(need.vn_file).unwrap_or(""));
        origins.extend(need.iter().map(|version| (version.vna_other, origin)));
    }
    origins
}

pub fn dynamic_symbols(elf: &Elf) -> (Vec<Symbol>, BTreeMap<String, usize>) {
    let (mut symbols, mut exports) = (Vec::new(), BTreeMap::new());
    let origins = origins(elf);
    // The runtimes give every symbol a version.
    let needs_other = elf.libraries.iter().any(|library| Origin::of(library) == Origin::OtherLibrary);
    let unversioned = if needs_other { Origin::OtherLibrary } else { Origin::C };
    for (index, symbol) in elf.dynsyms.iter().enumerate() {
        let name = elf.dynstrtab.get_at(symbol.st_name).unwrap_or("").to_owned();
        let is_defined = symbol.st_shndx != SHN_UNDEF as usize;
        let version = elf.versym.as_ref().and_then(|all| all.get_at(index));
        let is_old = version.as_ref().is_some_and(|version| version.is_hidden());
        if is_defined && symbol.st_bind() != STB_LOCAL && !is_old {
            exports.insert(name.clone(), index);
        }
        symbols.push(Symbol {
            name,
            offset: is_defined.then_some(symbol.st_value as usize),
            size: symbol.st_size as usize,
            is_weak: symbol.st_bind() == STB_WEAK,
            is_data: symbol.st_type() == STT_OBJECT,
            origin: version
                .and_then(|version| origins.get(&version.version()).copied())
                .unwrap_or(unversioned),
        });
    }
    (symbols, exports)
}

pub fn named_things(elf: &Elf) -> (Vec<Function>, BTreeMap<String, Range<usize>>) {
    let (table, strings) =
        if elf.syms.is_empty() { (&elf.dynsyms, &elf.dynstrtab) } else { (&elf.syms, &elf.strtab) };
    let (mut functions, mut variables) = (Vec::new(), BTreeMap::new());
    for symbol in table.iter().filter(|symbol| symbol.st_shndx != SHN_UNDEF as usize) {
        let raw = strings.get_at(symbol.st_name).unwrap_or("");
        let (offset, size) = (symbol.st_value as usize, symbol.st_size as usize);
        match symbol.st_type() {
            STT_FUNC if raw.contains(".localalias") => {}
            STT_FUNC => functions.push(Function {
                name: plain_name(raw),
                is_clone: raw.contains('.'),
                symbol: raw.into(),
                offset,
                size,
            }),
            // Each file numbers these afresh.
            STT_OBJECT if raw.starts_with(SWITCH_TABLE) => {
                variables.insert(format!("{SWITCH_TABLE}.{offset}"), offset..offset.saturating_add(size));
            }
            STT_OBJECT => _ = variables.insert(plain_name(raw), offset..offset.saturating_add(size)),
            _ => {}
        }
    }
    functions.sort_by_key(|function| function.offset);
    (functions, variables)
}
