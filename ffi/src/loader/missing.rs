//! What takes the place of the functions and variables that nothing serves.
//!
//! A build may be linked to a library that it never uses in a flight, as PX4 is to Gazebo's. So
//! nothing is refused when it loads: a function is a stub, and a variable is pages that fault.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Range;

use super::detour::far_jump;
use super::module::Module;
use crate::image::{Origin, Symbol, plain_name};
use crate::memory::{PAGE, discard, try_protect};
use crate::{Result, Trap, calls};

/// The size of a variable is known only where the executable holds a copy of it.
const LEAST_VARIABLE_BYTES: usize = 4 * PAGE;

pub struct Import {
    pub name: String,
    pub origin: Origin,
    /// Empty for a function.
    pages: Range<usize>,
    is_open: Cell<bool>,
}

impl Import {
    /// The end of a guest that needed it.
    pub fn trap(&self) -> Trap {
        let verb = if self.pages.is_empty() { "called" } else { "used" };
        let cause = match self.origin {
            Origin::C => "which Avis cannot serve",
            Origin::Cxx => "which needs a newer libstdc++ than this machine has",
            Origin::OtherLibrary => "which is in a library that Avis does not load",
        };
        Trap::want(format!("{verb} `{}`, {cause}", self.name))
    }

    /// Lets a variable be used as zeros until [`Missing::close`]. It is fit for a signal handler.
    pub fn open(&self) -> bool {
        // SAFETY: the pages hold nothing else.
        !self.is_open.replace(true)
            && unsafe { try_protect(self.pages.clone(), libc::PROT_READ | libc::PROT_WRITE) }
    }
}

#[derive(Default)]
pub struct Missing {
    pub imports: Vec<Import>,
    addresses: BTreeMap<String, usize>,
}

impl Missing {
    /// The address that stands for a symbol, which is the same wherever it is asked for.
    /// `class_table` is the runtime's table of virtual functions for the type of a plain class.
    pub fn address(
        &mut self,
        module: &mut Module,
        symbol: &Symbol,
        class_table: Option<usize>,
    ) -> Result<usize> {
        if let Some(&address) = self.addresses.get(&symbol.name) {
            return Ok(address);
        }
        let address = match (symbol.name.strip_prefix("_ZTI").zip(class_table), symbol.is_data) {
            // Casts and handlers look at types that they then find not to match.
            (Some((name, table)), _) => {
                let name = module.add_code(&[name.as_bytes(), &[0]].concat())?;
                module
                    .add_code([table + 2 * size_of::<usize>(), name].map(usize::to_le_bytes).as_flattened())?
            }
            (None, true) => {
                let pages = module.add_closed_pages(symbol.size.max(LEAST_VARIABLE_BYTES))?;
                self.add(symbol, pages.clone());
                pages.start
            }
            (None, false) => {
                // mov edi, NUMBER
                let load_number = [&[0xBF][..], &(self.imports.len() as u32).to_le_bytes()].concat();
                self.add(symbol, 0..0);
                module.add_code(&[load_number, far_jump(calls::unserved as *const () as usize)].concat())?
            }
        };
        self.addresses.insert(symbol.name.clone(), address);
        Ok(address)
    }

    fn add(&mut self, symbol: &Symbol, pages: Range<usize>) {
        let (name, origin) = (plain_name(&symbol.name), symbol.origin);
        self.imports.push(Import { name, origin, pages, is_open: Cell::new(false) });
    }

    pub fn variable_at(&self, address: usize) -> Option<&Import> {
        self.imports.iter().find(|import| import.pages.contains(&address))
    }

    /// Makes the open variables fault again, and adds their numbers to `used`. What was written to
    /// them is lost, since no snapshot holds it.
    pub fn close(&self, used: &mut impl Extend<usize>) {
        for (number, import) in self.imports.iter().enumerate().filter(|(_, import)| import.is_open.take()) {
            // SAFETY: the pages hold nothing else, and the host never reads them.
            unsafe {
                discard(import.pages.clone());
                assert!(
                    try_protect(import.pages.clone(), libc::PROT_NONE),
                    "a guest's own pages can be closed"
                );
            }
            used.extend([number]);
        }
    }
}
