//! Mappings that belong to a guest, and pointers that come from one.

use std::ffi::CStr;
use std::marker::PhantomData;
use std::ops::Range;

use crate::machine::stop;
use crate::{Error, Result, Trap};

pub const PAGE: usize = 4096;
/// Addresses that Linux leaves alone: above a program at a fixed place, and below every library.
const LOW_ADDRESSES: Range<usize> = 1 << 40..1 << 44;
/// Of those, what one guest has for its heap and its stacks.
const GUEST_BYTES: usize = 4 << 30;

/// Anonymous memory, zero at first and paid for only where it is touched.
pub struct Region(Range<usize>);

impl Region {
    pub fn new(size: usize) -> Result<Self> {
        Self::at(0, size)
    }

    /// A region below all libraries, with room above it for [`Region::guarded_at`].
    ///
    /// Code compares pointers into the heap, the stacks and the image, as in a compiler's check for overlap.
    /// So these must lie in the same order in every copy, or its coverage would depend on the copy.
    pub fn low(size: usize) -> Result<Self> {
        for wanted in LOW_ADDRESSES.step_by(GUEST_BYTES) {
            let region = Self::at(wanted, size)?;
            if region.0.start == wanted {
                return Ok(region);
            }
        }
        Self::new(size)
    }

    /// At that address if it is free, and else where the kernel likes.
    fn at(wanted: usize, size: usize) -> Result<Self> {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: without `MAP_FIXED`, a new mapping disturbs nothing.
        let start =
            unsafe { libc::mmap(wanted as *mut _, size, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            return Err(Error::last_os("map memory for a firmware"));
        }
        // SAFETY: it is the mapping just made. Huge pages would make sparse stacks cost megabytes.
        unsafe { libc::madvise(start, size, libc::MADV_NOHUGEPAGE) };
        Ok(Self(start as usize..start as usize + size))
    }

    /// A region whose lowest `guard` bytes fault.
    pub fn guarded(size: usize, guard: usize) -> Result<Self> {
        Self::guarded_at(0, size, guard)
    }

    pub fn guarded_at(wanted: usize, size: usize, guard: usize) -> Result<Self> {
        let region = Self::at(wanted, size + guard)?;
        // SAFETY: the range is in the new region, which nothing uses yet.
        unsafe { protect(region.0.start..region.0.start + guard, libc::PROT_NONE) }?;
        Ok(region)
    }

    pub fn range(&self) -> Range<usize> {
        self.0.clone()
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: the mapping is ours, and the guest that used it is gone.
        unsafe { libc::munmap(self.0.start as *mut _, self.0.len()) };
    }
}

/// Sets the protection of the pages that a range touches.
///
/// # Safety
/// The pages must be a guest's, and the host must make no access that the protection forbids.
pub unsafe fn protect(range: Range<usize>, protection: i32) -> Result<()> {
    // SAFETY: the caller's promise.
    match unsafe { try_protect(range, protection) } {
        true => Ok(()),
        false => Err(Error::last_os("set the protection of a firmware's memory")),
    }
}

/// As [`protect`], and fit for a signal handler.
///
/// # Safety
/// As for [`protect`].
pub unsafe fn try_protect(range: Range<usize>, protection: i32) -> bool {
    let start = range.start & !(PAGE - 1);
    // SAFETY: the caller's promise.
    unsafe { libc::mprotect(start as *mut _, range.end - start, protection) == 0 }
}

/// Makes whole pages zero again.
///
/// # Safety
/// The pages must be anonymous ones of a guest, whose content nothing needs.
pub unsafe fn discard(pages: Range<usize>) {
    // SAFETY: the caller's promise.
    let outcome = unsafe { libc::madvise(pages.start as *mut _, pages.len(), libc::MADV_DONTNEED) };
    assert_eq!(outcome, 0, "a guest's own pages can be cleared");
}

/// A pointer into a guest's memory, used while that guest runs.
///
/// It is trusted as far as libc would trust it. A wrong one faults, and the fault becomes the
/// guest's trap. `T` is always plain C data, for which any bits are valid.
#[repr(transparent)]
#[derive(Debug, PartialEq, Eq)]
pub struct Ptr<T = u8>(usize, PhantomData<*mut T>);

impl<T> Clone for Ptr<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Ptr<T> {}

impl<T: Copy> Ptr<T> {
    pub const NULL: Self = Self::at(0);

    pub const fn at(address: usize) -> Self {
        Self(address, PhantomData)
    }

    pub fn address(self) -> usize {
        self.0
    }

    pub fn is_null(self) -> bool {
        self.0 == 0
    }

    pub fn cast<U: Copy>(self) -> Ptr<U> {
        Ptr::at(self.0)
    }

    pub fn index(self, index: usize) -> Self {
        Self::at(self.0.wrapping_add(index.wrapping_mul(size_of::<T>())))
    }

    #[inline]
    pub fn get(self) -> T {
        // SAFETY: see the type.
        unsafe { self.checked(1).read_unaligned() }
    }

    #[inline]
    pub fn set(self, value: T) {
        // SAFETY: see the type.
        unsafe { self.checked(1).write_unaligned(value) }
    }

    /// Sets an output that the caller may have left out.
    pub fn set_optional(self, value: T) {
        if !self.is_null() {
            self.set(value);
        }
    }

    pub fn get_optional(self) -> Option<T> {
        (!self.is_null()).then(|| self.get())
    }

    /// Null and absurd lengths are undefined in Rust rather than faults, so they trap here.
    #[inline]
    fn checked(self, count: usize) -> *mut T {
        if self.0 < PAGE || count > 1 << 40 {
            bad_pointer();
        }
        self.0 as *mut T
    }
}

#[cold]
fn bad_pointer() -> ! {
    stop(Trap::crash("passed a bad pointer to the C library"))
}

impl Ptr<u8> {
    /// The bytes here. Do not keep them across a yield.
    pub fn bytes<'call>(self, length: usize) -> &'call mut [u8] {
        if length == 0 {
            return &mut [];
        }
        // SAFETY: see the type. No other guest thread runs during a call.
        unsafe { std::slice::from_raw_parts_mut(self.checked(length), length) }
    }

    /// The C string here, without its end. Do not keep it across a yield.
    pub fn c_bytes<'call>(self) -> &'call [u8] {
        // SAFETY: see the type.
        unsafe { CStr::from_ptr(self.checked(1).cast()) }.to_bytes()
    }

    pub fn text<'call>(self) -> std::borrow::Cow<'call, str> {
        String::from_utf8_lossy(self.c_bytes())
    }

    /// Writes as much of a C string as fits, with its end.
    pub fn set_text(self, capacity: usize, text: &[u8]) {
        if let Some(room) = capacity.checked_sub(1) {
            let length = text.len().min(room);
            self.bytes(length).copy_from_slice(&text[..length]);
            self.index(length).set(0);
        }
    }
}
