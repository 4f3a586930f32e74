//! Makes private, linked copies of a program.

mod detour;
mod link;
mod missing;
mod module;
mod runtime;

use std::collections::BTreeSet;
use std::sync::Arc;

use goblin::elf::reloc::R_X86_64_COPY;

use crate::calls;
use crate::image::{Function, Image};
use crate::{Error, Result};

pub use detour::far_jump;
pub use link::Linked;
pub use module::Module;

/// A firmware with everything that is loaded beside it. Many guests can be made from one.
pub struct Program {
    /// The firmware, then the C++ runtime if it needs one, then the shim if it has one.
    images: Vec<Arc<Image>>,
    attachments: Vec<Attachment>,
    main: usize,
}

/// Ties a function of the firmware to the shim. The shim's variable `real_NAME` is set to
/// the function, and if the shim has a function `hook_NAME`, all calls go there instead.
#[derive(Debug, Clone)]
pub struct Attachment {
    pub name: String,
    pub function: Function,
}

impl Program {
    pub fn new(firmware: Arc<Image>) -> Result<Self> {
        let main = firmware.function("main").map(|main| main.offset).ok_or_else(|| {
            Error::Program(match firmware.is_stripped() {
                true => "it is stripped of its symbols; pass the executable as it was before `strip`".into(),
                false => "it has no function `main` to start; link the file that defines it".into(),
            })
        })?;
        calls::check_hinj_version(&firmware)?;
        let needs_runtime = firmware.libraries.iter().any(|name| name.starts_with("libstdc++"));
        let mut images = vec![firmware];
        if needs_runtime {
            images.push(runtime::cxx()?);
        }
        Ok(Self { images, attachments: Vec::new(), main })
    }

    /// Adds the glue that is loaded beside the firmware, and what it attaches to.
    pub fn with_shim(mut self, shim: Arc<Image>, attachments: Vec<Attachment>) -> Self {
        self.images.push(shim);
        self.attachments = attachments;
        self
    }

    pub fn firmware(&self) -> &Image {
        &self.images[0]
    }

    /// The firmware's imports that nothing serves. They matter only if it calls them.
    pub fn unserved_imports(&self) -> Vec<String> {
        let (firmware, others) = (&self.images[0], &self.images[1..]);
        let copies = firmware.relocations.iter().filter(|relocation| relocation.r_type == R_X86_64_COPY);
        let undefined = firmware.symbols.iter().filter(|symbol| symbol.offset.is_none() && !symbol.is_weak);
        let needed = undefined.chain(copies.map(|copy| &firmware.symbols[copy.r_sym]));
        let is_served = |name: &str| {
            name.is_empty()
                || others.iter().any(|image| image.exports.contains_key(name))
                || calls::find(name).is_some()
                || calls::variable_offset(name).is_some()
        };
        let names: BTreeSet<&str> =
            needed.map(|symbol| symbol.name.as_str()).filter(|name| !is_served(name)).collect();
        names.into_iter().map(crate::image::plain_name).collect()
    }
}
