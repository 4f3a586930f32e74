//! Binds a guest's modules to each other and to the virtual OS.

use std::ops::Range;

use goblin::elf::reloc::*;

use super::module::Module;
use super::{Program, detour};
use crate::image::{Symbol, plain_name};
use crate::{Error, Result, calls};

const GS_PREFIX: u8 = 0x65;

/// The modules of one guest, ready to run.
pub struct Linked {
    modules: Vec<Module>,
    /// The names behind the stubs of imports that nothing serves.
    pub unserved: Vec<String>,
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
        let mut linked = Self { modules, unserved: Vec::new(), tls_blocks, main, variables };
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

    /// Of the module that is initialised at that turn, the `_init` function and the table of constructors.
    pub fn initialisers(&self, turn: usize) -> Option<(Option<usize>, Range<usize>)> {
        let Module { image, base, .. } = self.modules.iter().rev().nth(turn)?;
        Some((image.init.map(|init| base + init), base + image.init_array.start..base + image.init_array.end))
    }

    /// The name of the function or variable at an address.
    pub fn name_at(&self, address: usize) -> Option<&str> {
        let Module { image, base, .. } = self.modules.iter().find(|module| module.contains(address))?;
        image
            .function_at(address - base)
            .map(|function| function.name.as_str())
            .or(image.variable_at(address - base))
    }

    fn relocate(&mut self, index: usize) -> Result<()> {
        let image = self.modules[index].image.clone();
        for relocation in &image.relocations {
            let symbol = &image.symbols[relocation.r_sym];
            let (place, addend) = (relocation.r_offset as usize, relocation.r_addend.unwrap_or(0) as usize);
            let value = match relocation.r_type {
                R_X86_64_NONE => continue,
                R_X86_64_RELATIVE => self.modules[index].base.wrapping_add(addend),
                R_X86_64_64 | R_X86_64_GLOB_DAT | R_X86_64_JUMP_SLOT => {
                    self.bind(index, symbol)?.wrapping_add(addend)
                }
                // A module's number is its block's distance below the thread pointer.
                R_X86_64_DTPMOD64 => self.bind_tls(index, symbol)?.0,
                R_X86_64_DTPOFF64 => self.bind_tls(index, symbol)?.1.wrapping_add(addend),
                R_X86_64_TPOFF64 => {
                    let (below, offset) = self.bind_tls(index, symbol)?;
                    offset.wrapping_add(addend).wrapping_sub(below)
                }
                R_X86_64_COPY => {
                    self.copy(index, symbol, place);
                    continue;
                }
                other => {
                    let name = r_to_str(other, goblin::elf::header::EM_X86_64);
                    return Err(Error::Program(format!(
                        "it uses the relocation {name}, which Avis cannot apply; build it without ifunc and with -mtls-dialect=gnu"
                    )));
                }
            };
            self.modules[index].write(place, &value.to_le_bytes());
        }
        image.tls_prefixes.iter().try_for_each(|&offset| self.modules[index].patch(offset, &[GS_PREFIX]))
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
        if symbol.is_data {
            return Ok(self.variables + calls::UNKNOWN_VARIABLE_OFFSET);
        }
        // mov edi, NUMBER
        let load_number = [&[0xBF][..], &(self.unserved.len() as u32).to_le_bytes()].concat();
        self.unserved.push(plain_name(&symbol.name));
        self.modules[index]
            .add_code(&[load_number, detour::far_jump(calls::unserved as *const () as usize)].concat())
    }

    fn bind_tls(&self, index: usize, symbol: &Symbol) -> Result<(usize, usize)> {
        let own = symbol.name.is_empty().then_some((index, 0));
        let (index, offset) = own.or_else(|| self.definition(index, symbol)).ok_or_else(|| {
            let name = &symbol.name;
            Error::Program(format!(
                "it uses the thread-local `{name}` of another library; link that library statically"
            ))
        })?;
        Ok((self.tls_blocks[index].below, offset))
    }

    fn copy(&self, index: usize, symbol: &Symbol, place: usize) {
        let exported = self
            .export(&symbol.name, index + 1)
            .and_then(|(module, source)| Some((self.modules[module].base + source.offset?, source.size)));
        let variable = || Some((self.variables + calls::variable_offset(&symbol.name)?, size_of::<usize>()));
        if let Some((source, size)) = exported.or_else(variable) {
            // SAFETY: the source is a whole variable of one of our own modules, or one word of the
            // C library's variables.
            let bytes = unsafe { std::slice::from_raw_parts(source as *const u8, size.min(symbol.size)) };
            self.modules[index].write(place, bytes);
        }
    }

    fn attach(&mut self, program: &Program) -> Result<()> {
        let image = self.modules[0].image.clone();
        // A firmware may have the do-nothing libhinj compiled in.
        for function in image.functions().filter(|function| !function.is_clone) {
            if let Some(call) = calls::find_hinj(&function.name) {
                detour::redirect(&mut self.modules[0], function, call)?;
            }
        }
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
