//! Binds a guest's modules to each other and to the virtual OS.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use goblin::elf::reloc::*;

use super::missing::Missing;
use super::module::Module;
use super::{Program, detour};
use crate::image::{Origin, Symbol};
use crate::{Error, Result, calls};

const GS_PREFIX: u8 = 0x65;
/// For each thread-local variable of a library that is not loaded.
const MISSING_TLS_BYTES: usize = 256;
const CLASS_TYPE_TABLE: &str = "_ZTVN10__cxxabiv117__class_type_infoE";
/// The constructor of `std::ios_base::Init`.
const SET_UP_STREAMS: &str = "_ZNSt8ios_base4InitC1Ev";
const STREAMS: [&str; 8] = [
    "_ZSt3cin",
    "_ZSt4cout",
    "_ZSt4cerr",
    "_ZSt4clog",
    "_ZSt4wcin",
    "_ZSt5wcout",
    "_ZSt5wcerr",
    "_ZSt5wclog",
];

/// The modules of one guest, ready to run.
pub struct Linked {
    modules: Vec<Module>,
    pub missing: Missing,
    /// The block of each thread-local variable that no module defines.
    missing_tls: BTreeMap<String, usize>,
    pub tls_blocks: Vec<TlsBlock>,
    pub main: usize,
    /// The address of the C library's variables in this guest.
    variables: usize,
}

/// One module's thread-local variables, which lie `below` the thread pointer.
#[derive(Clone)]
pub struct TlsBlock {
    pub below: usize,
    /// Where their first values are.
    pub template: Range<usize>,
}

impl Linked {
    pub fn new(program: &Program, variables: usize, with_debug_info: bool) -> Result<Self> {
        let names = std::iter::once("firmware").chain(std::iter::repeat("support"));
        let modules =
            program.images.iter().zip(names).map(|(image, name)| Module::map(image, name, with_debug_info));
        let modules = modules.collect::<Result<Vec<_>>>()?;
        let main = modules[0].base + program.main;
        let tls_blocks = lay_out_tls(&modules)?;
        let mut linked = Self {
            modules,
            missing: Missing::default(),
            missing_tls: BTreeMap::new(),
            tls_blocks,
            main,
            variables,
        };
        // Backwards, because the firmware's COPY relocations take what the others hold once linked.
        for index in (0..linked.modules.len()).rev() {
            linked.relocate(index)?;
        }
        linked.attach(program)?;
        Ok(linked)
    }

    /// Everything that a guest can change in its modules.
    pub fn writable(&self) -> impl Iterator<Item = Range<usize>> {
        self.modules.iter().flat_map(Module::writable)
    }

    /// Of the module that is initialised at that turn, the functions to call first and the table of constructors.
    pub fn initialisers(&self, turn: usize) -> Option<([Option<usize>; 2], Range<usize>)> {
        let Module { image, base, .. } = self.modules.iter().rev().nth(turn)?;
        // From GCC 13 on, code leaves it to libstdc++ to set up the standard streams, which an older one does not.
        let uses_streams = turn + 1 == self.modules.len()
            && image.symbols.iter().any(|symbol| STREAMS.contains(&&*symbol.name));
        let first =
            [self.exported(SET_UP_STREAMS).filter(|_| uses_streams), image.init.map(|init| base + init)];
        Some((first, base + image.init_array.start..base + image.init_array.end))
    }

    pub fn firmware(&self) -> &Module {
        &self.modules[0]
    }

    pub fn module_at(&self, address: usize) -> Option<&Module> {
        self.modules.iter().find(|module| module.contains(address))
    }

    /// Makes all of the guest's code fault, or lets it run again. It is fit for a signal handler.
    pub fn set_runnable(&self, is_runnable: bool) -> bool {
        self.modules.iter().all(|module| module.set_runnable(is_runnable))
    }

    /// The address that its modules bind a name to, if one of them defines it.
    pub fn exported(&self, name: &str) -> Option<usize> {
        let (index, symbol) = self.export(name, 0)?;
        Some(self.modules[index].base.wrapping_add(symbol.offset?))
    }

    /// The name of the function or variable at an address.
    pub fn name_at(&self, address: usize) -> Option<&str> {
        let Module { image, base, .. } = self.module_at(address)?;
        image
            .function_at(address - base)
            .map(|function| function.name.as_str())
            .or(image.variable_at(address - base))
    }

    fn relocate(&mut self, index: usize) -> Result<()> {
        let image = self.modules[index].image.clone();
        let mut moved = Vec::new();
        for relocation in &image.relocations {
            let symbol = &image.symbols[relocation.r_sym];
            let (place, addend) = (relocation.r_offset as usize, relocation.r_addend.unwrap_or(0) as usize);
            let value = match relocation.r_type {
                R_X86_64_NONE => continue,
                R_X86_64_RELATIVE => self.modules[index].base.wrapping_add(addend),
                R_X86_64_64 => self.bind(index, symbol)?.wrapping_add(addend),
                // Newer linkers keep a note of their own in the addend of these.
                R_X86_64_GLOB_DAT | R_X86_64_JUMP_SLOT => self.bind(index, symbol)?,
                // A module's number is its block's distance below the thread pointer.
                R_X86_64_DTPMOD64 => self.bind_tls(index, symbol).0,
                R_X86_64_DTPOFF64 => self.bind_tls(index, symbol).1.wrapping_add(addend),
                R_X86_64_TPOFF64 => {
                    let (below, offset) = self.bind_tls(index, symbol);
                    offset.wrapping_add(addend).wrapping_sub(below)
                }
                R_X86_64_TLSDESC => {
                    let (below, offset) = self.bind_tls(index, symbol);
                    let distance = offset.wrapping_add(addend).wrapping_sub(below);
                    self.modules[index].write(place + size_of::<usize>(), &distance.to_le_bytes());
                    tls_distance as *const () as usize
                }
                R_X86_64_COPY => {
                    if !self.copy(index, symbol, place) && has_stand_in(symbol) {
                        moved.push((place..place + symbol.size, self.stand_in(index, symbol)?));
                    }
                    continue;
                }
                other => {
                    let name = r_to_str(other, goblin::elf::header::EM_X86_64);
                    return Err(Error::Program(format!(
                        "it uses the relocation {name}, which Avis cannot apply; build it without ifunc"
                    )));
                }
            };
            self.modules[index].write(place, &value.to_le_bytes());
        }
        if !moved.is_empty() {
            self.move_copies(index, &moved)?;
        }
        image.tls_prefixes.iter().try_for_each(|&offset| self.modules[index].patch(offset, &[GS_PREFIX]))
    }

    /// Points all that uses the copy of a missing variable at what stands for that variable.
    fn move_copies(&mut self, index: usize, moved: &[(Range<usize>, usize)]) -> Result<()> {
        let module = &mut self.modules[index];
        let (image, base) = (module.image.clone(), module.base);
        let new_address = |offset: usize| {
            moved.iter().find(|(copy, _)| copy.contains(&offset)).map(|(copy, to)| to + (offset - copy.start))
        };
        for used in image.uses_of_copies() {
            if let Some(address) = new_address(used.target) {
                module.patch(used.place, &(address.wrapping_sub(base + used.from) as u32).to_le_bytes())?;
            }
        }
        let pointers = [R_X86_64_RELATIVE, R_X86_64_64, R_X86_64_GLOB_DAT];
        for relocation in image.relocations.iter().filter(|relocation| pointers.contains(&relocation.r_type))
        {
            let place = relocation.r_offset as usize;
            if let Some(address) = new_address(module.read_word(place).wrapping_sub(base)) {
                module.write(place, &address.to_le_bytes());
            }
        }
        Ok(())
    }

    /// The first module from `first` on that exports a name, with the symbol there.
    fn export(&self, name: &str, first: usize) -> Option<(usize, &Symbol)> {
        let mut modules = self.modules.iter().enumerate().skip(first);
        modules.find_map(|(index, module)| {
            Some((index, &module.image.symbols[*module.image.exports.get(name)?]))
        })
    }

    /// The module and offset that a symbol of module `index` stands for, if any module defines it.
    fn definition(&self, index: usize, symbol: &Symbol) -> Option<(usize, usize)> {
        let (index, symbol) = self.export(&symbol.name, 0).unwrap_or((index, symbol));
        Some((index, symbol.offset?))
    }

    fn bind(&mut self, index: usize, symbol: &Symbol) -> Result<usize> {
        let defined = self
            .definition(index, symbol)
            .map(|(index, offset)| self.modules[index].base.wrapping_add(offset));
        let variable = || calls::variable_offset(&symbol.name).map(|offset| self.variables + offset);
        if let Some(address) = defined.or_else(|| calls::find(&symbol.name)).or_else(variable) {
            return Ok(address);
        }
        if symbol.is_weak {
            return Ok(0);
        }
        if symbol.is_data && !has_stand_in(symbol) {
            return Ok(self.variables + calls::UNKNOWN_VARIABLE_OFFSET);
        }
        self.stand_in(index, symbol)
    }

    fn stand_in(&mut self, index: usize, symbol: &Symbol) -> Result<usize> {
        let class_table = self.exported(CLASS_TYPE_TABLE);
        self.missing.address(&mut self.modules[index], symbol, class_table)
    }

    /// The distance of a variable's block below the thread pointer, and its offset in that block.
    fn bind_tls(&mut self, index: usize, symbol: &Symbol) -> (usize, usize) {
        let own = symbol.name.is_empty().then_some((index, 0));
        let (block, offset) = own.or_else(|| self.definition(index, symbol)).unwrap_or_else(|| {
            let block = self.missing_tls.entry(symbol.name.clone()).or_insert_with(|| {
                let last = self.tls_blocks.iter().map(|block| block.below).max().unwrap_or(0);
                let below = (last + MISSING_TLS_BYTES).next_multiple_of(MISSING_TLS_BYTES);
                self.tls_blocks.push(TlsBlock { below, template: 0..0 });
                self.tls_blocks.len() - 1
            });
            (*block, 0)
        });
        (self.tls_blocks[block].below, offset)
    }

    /// Returns whether there was a variable to copy.
    fn copy(&self, index: usize, symbol: &Symbol, place: usize) -> bool {
        let exported = self
            .export(&symbol.name, index + 1)
            .and_then(|(module, source)| Some((self.modules[module].base + source.offset?, source.size)));
        let variable = || Some((self.variables + calls::variable_offset(&symbol.name)?, size_of::<usize>()));
        let Some((source, size)) = exported.or_else(variable) else { return false };
        // SAFETY: the source is a whole variable of one of our own modules, or one word of the
        // C library's variables.
        let bytes = unsafe { std::slice::from_raw_parts(source as *const u8, size.min(symbol.size)) };
        self.modules[index].write(place, bytes);
        true
    }

    /// A firmware may have the do-nothing libhinj compiled in.
    fn take_over_hinj(&mut self, find: impl Fn(&str) -> Option<usize>) -> Result<()> {
        let image = self.modules[0].image.clone();
        for function in image.functions().filter(|function| !function.is_clone) {
            if let Some(call) = find(&function.name) {
                detour::redirect(&mut self.modules[0], function, call)?;
            }
        }
        Ok(())
    }

    pub fn add_code(&mut self, code: &[u8]) -> Result<usize> {
        self.modules[0].add_code(code)
    }

    /// Binds each import that Avis serves to the code that `wrapper` gives for it, if it gives any.
    pub fn wrap_imports(&mut self, mut wrapper: impl FnMut(&str) -> Option<Vec<u8>>) -> Result<()> {
        let images: Vec<_> = self.modules.iter().map(|module| module.image.clone()).collect();
        let compiled_in = images[0]
            .functions()
            .map(|function| &*function.name)
            .filter(|name| calls::find_hinj(name).is_some());
        let imported =
            images.iter().flat_map(|image| image.imports()).filter(|name| self.exported(name).is_none());
        let mut wrappers = BTreeMap::new();
        for name in imported.chain(compiled_in).collect::<BTreeSet<_>>() {
            if let Some(code) = wrapper(name) {
                wrappers.insert(name, self.add_code(&code)?);
            }
        }
        let pointers = [R_X86_64_64, R_X86_64_GLOB_DAT, R_X86_64_JUMP_SLOT];
        for (module, image) in self.modules.iter().zip(&images) {
            for relocation in
                image.relocations.iter().filter(|relocation| pointers.contains(&relocation.r_type))
            {
                if let Some(address) = wrappers.get(&*image.symbols[relocation.r_sym].name) {
                    module.write(relocation.r_offset as usize, &address.to_le_bytes());
                }
            }
        }
        self.take_over_hinj(|name| calls::find_hinj(name).and(wrappers.get(name).copied()))
    }

    fn attach(&mut self, program: &Program) -> Result<()> {
        self.take_over_hinj(calls::find_hinj)?;
        let [firmware, .., shim] = &mut self.modules[..] else { return Ok(()) };
        for attachment in &program.attachments {
            let mut real = firmware.base + attachment.function.offset;
            if let Some(hook) = shim.image.function(&format!("hook_{}", attachment.name)) {
                real = detour::trampoline(firmware, &attachment.function)?;
                detour::redirect(firmware, &attachment.function, shim.base + hook.offset)?;
            }
            if let Some(variable) = shim.image.variable(&format!("real_{}", attachment.name)) {
                shim.write(variable, &real.to_le_bytes());
            }
        }
        Ok(())
    }
}

/// The C library's other variables, such as `opterr`, may be zeros.
fn has_stand_in(variable: &Symbol) -> bool {
    variable.origin != Origin::C
}

/// The function of a TLS descriptor. It is given the descriptor in `rax`, and may change no other register.
#[unsafe(naked)]
unsafe extern "C" fn tls_distance() {
    std::arch::naked_asm!("mov rax, [rax + 8]", "ret")
}

/// Variant II of the ELF thread-local layout. The executable's block must end at the thread
/// pointer, because its offsets were fixed when it was linked.
fn lay_out_tls(modules: &[Module]) -> Result<Vec<TlsBlock>> {
    let mut below = 0usize;
    let block = |module: &Module| {
        let Some(tls) = module.image.tls() else { return Ok(TlsBlock { below: 0, template: 0..0 }) };
        if tls.p_align as usize > calls::TLS_ALIGNMENT {
            return Err(Error::Program("it has a thread-local variable aligned to more than a page".into()));
        }
        below = (below + tls.p_memsz as usize).next_multiple_of(tls.p_align.max(1) as usize);
        let start = module.base + tls.p_vaddr as usize;
        Ok(TlsBlock { below, template: start..start + tls.p_filesz as usize })
    };
    modules.iter().map(block).collect()
}
