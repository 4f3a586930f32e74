//! Files, lines and inlined functions, from a firmware's debug information.

use std::path::{Component, Path, PathBuf};

use addr2line::Context;
use addr2line::gimli::{self, EndianSlice, LittleEndian};
use avis_ffi::Image;

/// Debug information that is damaged in one place tells nothing of that place, and is no error.
pub struct Source<'a>(Context<EndianSlice<'a, LittleEndian>>);

/// One of the functions that an instruction is in, and where in that function.
#[derive(Debug, Clone, Copy)]
pub struct Frame<'a> {
    symbol: Option<&'a [u8]>,
    pub file: &'a str,
    pub line: u32,
}

impl<'a> Source<'a> {
    /// `None` for a build without debug information, or with it compressed or in another file.
    pub fn of(image: &'a Image) -> Option<Self> {
        image.section(".debug_info").and(image.section(".debug_line"))?;
        let section = |id: gimli::SectionId| {
            Ok::<_, gimli::Error>(EndianSlice::new(
                image.section(id.name()).unwrap_or_default(),
                LittleEndian,
            ))
        };
        Context::from_dwarf(gimli::Dwarf::load(section).ok()?).ok().map(Self)
    }

    /// The function that holds an instruction, and then those that the compiler has copied into it there.
    pub fn frames(&self, address: u32) -> Vec<Frame<'_>> {
        let Ok(mut frames) = self.0.find_frames(address.into()).skip_all_loads() else { return Vec::new() };
        let known = std::iter::from_fn(|| frames.next().ok()?).filter_map(|frame| {
            let (symbol, place) = (frame.function.map(|function| function.name.slice()), frame.location?);
            Some(Frame { symbol, file: place.file?, line: place.line.unwrap_or(0) })
        });
        let mut frames = Vec::from_iter(known);
        frames.reverse();
        frames
    }

    /// The frames of every line that has code in a block.
    pub fn frames_within(&self, block: &std::ops::Range<u32>) -> impl Iterator<Item = Vec<Frame<'_>>> {
        let rows = self.0.find_location_range(block.start.into(), block.end.into()).into_iter().flatten();
        rows.map(|(address, ..)| self.frames((address as u32).max(block.start)))
    }

    /// A block's place in the function that holds it: `events.cpp:120`.
    pub fn place(&self, block: u32) -> Option<String> {
        let frame = *self.frames(block).first().filter(|frame| frame.line > 0)?;
        Some(format!("{}:{}", frame.file.rsplit('/').next()?, frame.line))
    }
}

impl<'a> Frame<'a> {
    /// What tells its function from others, and is cheaper than the name.
    pub fn symbol(&self) -> Option<&'a [u8]> {
        self.symbol
    }

    pub fn function(&self) -> Option<String> {
        let (symbol, options) =
            (self.symbol?, cpp_demangle::DemangleOptions::new().no_params().no_return_type());
        let mangled = symbol.starts_with(b"_Z").then(|| cpp_demangle::Symbol::new(symbol).ok()).flatten();
        let name = mangled.and_then(|mangled| mangled.demangle(&options).ok());
        Some(name.unwrap_or_else(|| String::from_utf8_lossy(symbol).into_owned()))
    }
}

/// A path without `.` and `..`, by which one file would have several names.
pub fn tidy(file: &str) -> String {
    let mut path = PathBuf::new();
    for part in Path::new(file).components().filter(|part| *part != Component::CurDir) {
        if part == Component::ParentDir && path.file_name().is_some() {
            path.pop();
        } else {
            path.push(part);
        }
    }
    path.to_string_lossy().into_owned()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_file_has_one_name() {
        let names = ["/a/build/../b/./c.cpp", "../../c.cpp", "./a/../../c.h"].map(super::tidy);
        assert_eq!(names, ["/a/b/c.cpp", "../../c.cpp", "../c.h"]);
    }
}
