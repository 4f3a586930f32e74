//! One private copy of one image, mapped and not yet linked.

use std::collections::BTreeMap;
use std::ffi::{CStr, c_char};
use std::fs::File;
use std::ops::Range;
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};

use crate::image::SCRATCH_BYTES;
use crate::memory::{PAGE, Region, protect, try_protect};
use crate::{Error, Image, Result};

/// Names a folder for the copies. Profilers read symbols after the process has gone, so they
/// need real files.
const COPIES_VARIABLE: &str = "AVIS_COPIES_DIR";

pub struct Module {
    pub image: Arc<Image>,
    pub base: usize,
    scratch_used: usize,
    /// The ends of the bytes of code that have been replaced, by their starts.
    patches: BTreeMap<usize, usize>,
    // The linker knows a library by its path, so the library must go before the descriptor
    // in that path can be used again.
    _library: Library,
    file: File,
}

impl Module {
    /// A profiler shows the copy by its `name`.
    pub fn map(image: &Arc<Image>, name: &str, with_debug_info: bool) -> Result<Self> {
        let (file, path) =
            private_file(name).map_err(|error| Error::host("make a copy of the firmware", error))?;
        image.write_inert(&file, with_debug_info).map_err(|error| Error::host("copy the firmware", error))?;
        // SAFETY: the copy has no initialisers and needs no libraries, so no foreign code runs.
        let library = unsafe { Library::open(Some(&path), RTLD_NOW | RTLD_LOCAL) }.map_err(|error| {
            let cause = std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string);
            // The linker gives no number, and a refusal that is not for memory is the file's fault.
            match cause.contains("map") {
                true => Error::host("map a copy of the firmware", cause),
                false => Error::Program(format!("the system cannot load it ({cause}); build it again")),
            }
        })?;
        let (library, base, _) = link_map(library)?;
        Ok(Self {
            image: image.clone(),
            base,
            scratch_used: 0,
            patches: BTreeMap::new(),
            _library: library,
            file,
        })
    }

    pub fn contains(&self, address: usize) -> bool {
        (self.base..self.base + self.image.end()).contains(&address)
    }

    pub fn readable(&self) -> impl Iterator<Item = Range<usize>> {
        self.image.readable().map(|range| self.base + range.start..self.base + range.end)
    }

    pub fn writable(&self) -> impl Iterator<Item = Range<usize>> {
        self.image.writable().map(|range| self.base + range.start..self.base + range.end)
    }

    /// Where [`Module::add_code`] puts the next code.
    pub fn next_code(&self) -> usize {
        self.base + self.image.end() + self.scratch_used
    }

    fn take_scratch(&mut self, length: usize, alignment: usize) -> Result<usize> {
        let start = self.scratch_used.next_multiple_of(alignment);
        self.scratch_used = start + length.next_multiple_of(alignment);
        if self.scratch_used > SCRATCH_BYTES {
            return Err(Error::Program("it has too many imports that Avis cannot serve".into()));
        }
        Ok(self.base + self.image.end() + start)
    }

    /// Puts code or constants near the image and returns their address.
    pub fn add_code(&mut self, code: &[u8]) -> Result<usize> {
        let address = self.take_scratch(code.len(), 16)?;
        // SAFETY: the scratch pages are this copy's.
        unsafe { write_code(address, code) }.map(|()| address)
    }

    /// Sets aside pages near the image that fault when they are used.
    pub fn add_closed_pages(&mut self, length: usize) -> Result<Range<usize>> {
        let start = self.take_scratch(length, PAGE)?;
        let pages = start..start + length.next_multiple_of(PAGE);
        // SAFETY: the scratch pages are this copy's, and the host never reads these.
        unsafe { protect(pages.clone(), libc::PROT_NONE) }.map(|()| pages)
    }

    /// Makes its code fault when it is run, or lets it run again. It is fit for a signal handler.
    pub fn set_runnable(&self, is_runnable: bool) -> bool {
        let protection = libc::PROT_READ | if is_runnable { libc::PROT_EXEC } else { 0 };
        // SAFETY: the pages are this copy's code, and they stay readable.
        self.image
            .executable()
            .all(|code| unsafe { try_protect(self.base + code.start..self.base + code.end, protection) })
    }

    /// Replaces bytes of the image's code.
    pub fn patch(&mut self, offset: usize, code: &[u8]) -> Result<()> {
        if !self.image.executable().any(|range| range.contains(&offset) && offset + code.len() <= range.end) {
            return Err(Error::Program("it has a function outside its code; build it again".into()));
        }
        self.patches.insert(offset, offset + code.len());
        // SAFETY: the bytes are in this copy's code.
        unsafe { write_code(self.base + offset, code) }
    }

    /// Whether a byte has been replaced, and is not the first of those that were.
    pub fn is_within_patch(&self, offset: usize) -> bool {
        self.patches.range(..offset).next_back().is_some_and(|(_, &end)| offset < end)
    }

    /// Maps each read-only segment of code a second time, so that what is written there is what runs.
    /// Gives each view with the offset in the image at which it starts.
    pub fn share_code(&self) -> Result<Vec<(usize, Region)>> {
        let share = |segment: &goblin::elf::ProgramHeader| {
            let (code, lead) = (segment.vm_range(), segment.p_vaddr as usize % PAGE);
            for (&start, &end) in self.patches.range(code.clone()) {
                // SAFETY: the bytes are in this copy's code, which is readable.
                let bytes =
                    unsafe { std::slice::from_raw_parts((self.base + start) as *const u8, end - start) };
                let written = self.file.write_all_at(bytes, segment.p_offset + (start - code.start) as u64);
                written.map_err(|error| Error::host("copy the firmware", error))?;
            }
            let (start, length) = (code.start - lead, code.len() + lead);
            let view = Region::new(length)?;
            let places = [(view.range().start, libc::PROT_WRITE), (self.base + start, libc::PROT_EXEC)];
            for (place, protection) in places {
                let (flags, from) =
                    (libc::MAP_SHARED | libc::MAP_FIXED, segment.p_offset as i64 - lead as i64);
                let (protection, file) = (libc::PROT_READ | protection, self.file.as_raw_fd());
                // SAFETY: both places are ours, and the file now holds what the code's pages did.
                if unsafe { libc::mmap(place as *mut _, length, protection, flags, file, from) }
                    == libc::MAP_FAILED
                {
                    return Err(Error::last_os("map the firmware's code"));
                }
            }
            Ok((start, view))
        };
        let is_code = |segment: &&goblin::elf::ProgramHeader| {
            segment.is_executable() && !segment.is_write() && segment.p_memsz > 0
        };
        self.image.segments().filter(is_code).map(share).collect()
    }

    /// A word of the image's data.
    pub fn read_word(&self, offset: usize) -> usize {
        assert!(self.image.writable().any(|range| offset >= range.start && offset + 8 <= range.end));
        // SAFETY: the word is in a segment of this copy.
        unsafe { ((self.base + offset) as *const usize).read_unaligned() }
    }

    /// Replaces bytes of the image's data.
    pub fn write(&self, offset: usize, bytes: &[u8]) {
        assert!(
            self.image.writable().any(|range| offset >= range.start && offset + bytes.len() <= range.end)
        );
        // SAFETY: the bytes are in a writable segment of this copy, which nothing runs in yet.
        unsafe { std::ptr::copy(bytes.as_ptr(), (self.base + offset) as *mut u8, bytes.len()) };
    }
}

/// # Safety
/// The bytes must be code or scratch of a copy that is not running.
unsafe fn write_code(address: usize, code: &[u8]) -> Result<()> {
    let range = address..address + code.len();
    // SAFETY: the caller's promise.
    unsafe {
        protect(range.clone(), libc::PROT_READ | libc::PROT_WRITE)?;
        std::ptr::copy_nonoverlapping(code.as_ptr(), address as *mut u8, code.len());
        protect(range, libc::PROT_READ | libc::PROT_EXEC)
    }
}

/// A file with an inode of its own, which makes its library an instance of its own.
fn private_file(name: &str) -> std::io::Result<(File, PathBuf)> {
    static COPIES: AtomicU64 = AtomicU64::new(0);
    if let Some(folder) = std::env::var_os(COPIES_VARIABLE) {
        let name = format!("{name}-{}-{}.so", std::process::id(), COPIES.fetch_add(1, Ordering::Relaxed));
        let path = std::path::absolute(folder)?.join(name);
        return Ok((File::create_new(&path)?, path));
    }
    // SAFETY: the name is a C string.
    let descriptor = unsafe { libc::memfd_create(c"firmware".as_ptr(), libc::MFD_CLOEXEC) };
    if descriptor < 0 {
        return Err(std::io::Error::last_os_error());
    }
    // SAFETY: the descriptor is new, and nothing else owns it.
    let file = unsafe { File::from_raw_fd(descriptor) };
    // A debugger opens this path too, and `self` would be the debugger.
    let path = std::fs::canonicalize("/proc/self")?.join(format!("fd/{}", file.as_raw_fd()));
    Ok((file, path))
}

/// A library with its load address and path.
pub fn link_map(library: Library) -> Result<(Library, usize, String)> {
    #[repr(C)]
    struct LinkMap {
        address: usize,
        name: *const c_char,
    }
    let handle = library.into_raw();
    let mut map: *const LinkMap = std::ptr::null();
    // SAFETY: the handle is open, and `struct link_map` of <link.h> starts with these two fields.
    unsafe {
        let library = Library::from_raw(handle);
        if libc::dlinfo(handle, libc::RTLD_DI_LINKMAP, (&raw mut map).cast()) != 0 {
            return Err(Error::host("find a library's address", "dlinfo failed"));
        }
        Ok((library, (*map).address, CStr::from_ptr((*map).name).to_string_lossy().into_owned()))
    }
}
