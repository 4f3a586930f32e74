//! A firmware's functions, which give names to blocks. A campaign stores them, so that it can be
//! read without its firmware.

use avis_ffi::Image;

/// The code under one symbol. Overloads, and the parts that a compiler splits off, share a name.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Function {
    pub name: String,
    pub address: u32,
    pub bytes: u32,
    pub blocks: u32,
}

/// By address.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Functions(Vec<Function>);

impl Functions {
    /// In the order of `image.blocks().functions`.
    pub fn of(image: &Image) -> Self {
        let function = |body: &avis_ffi::Body| Function {
            name: body.function.readable_name(),
            address: body.bytes.start,
            bytes: body.bytes.len() as u32,
            blocks: body.blocks.len() as u32,
        };
        image.blocks().functions.iter().map(function).collect()
    }

    pub fn all(&self) -> &[Function] {
        &self.0
    }

    pub fn blocks(&self) -> u32 {
        self.0.iter().fold(0, |sum, function| sum.saturating_add(function.blocks))
    }

    /// The function that holds a block.
    pub fn at(&self, block: u32) -> Option<&Function> {
        let after = self.0.partition_point(|function| function.address <= block);
        self.0[..after].last().filter(|function| block - function.address < function.bytes)
    }
}

impl FromIterator<Function> for Functions {
    fn from_iter<I: IntoIterator<Item = Function>>(functions: I) -> Self {
        let mut functions = Vec::from_iter(functions);
        functions.sort_by_key(|function| function.address);
        Self(functions)
    }
}
