//! `malloc` and its kin, in the guest's arena.

use super::convention::{fail, serve, succeed};
use crate::Trap;
use crate::machine::{allocate, allocate_text, stop, with_os};
use crate::memory::{PAGE, Ptr};
use crate::os::Errno;

serve! {
    "malloc" => malloc,
    "calloc" => calloc,
    "realloc" => realloc,
    "reallocarray" => reallocarray,
    "free" | "free_sized" | "free_aligned_sized" => free,
    "aligned_alloc" | "memalign" => memalign,
    "posix_memalign" => posix_memalign,
    "malloc_usable_size" => capacity,
    "strdup" | "__strdup" => strdup,
    "strndup" => strndup,
    "mmap" | "mmap64" => mmap,
    "munmap" => munmap,
    "mallopt" | "malloc_trim" | "mlock" | "mlockall" | "munlock" | "munlockall" | "madvise" => succeed,
}

extern "C" fn malloc(size: usize) -> Ptr {
    allocate(size, 1)
}

extern "C" fn calloc(count: usize, size: usize) -> Ptr {
    allocate(count.saturating_mul(size), 1)
}

extern "C" fn memalign(alignment: usize, size: usize) -> Ptr {
    allocate(size, alignment)
}

extern "C" fn posix_memalign(memory: Ptr<Ptr>, alignment: usize, size: usize) -> i32 {
    memory.set(allocate(size, alignment));
    0
}

fn not_allocated() -> ! {
    stop(Trap::crash("freed memory twice, or memory that it had not allocated"))
}

extern "C" fn capacity(memory: Ptr) -> usize {
    if memory.is_null() {
        0
    } else {
        with_os(|os| os.heap.capacity(memory)).unwrap_or_else(|| not_allocated())
    }
}

pub extern "C" fn free(memory: Ptr) {
    if !memory.is_null() && !with_os(|os| os.heap.release(memory)) {
        not_allocated();
    }
}

pub extern "C" fn realloc(old: Ptr, size: usize) -> Ptr {
    let old_size = capacity(old);
    if !old.is_null() && size == 0 {
        free(old);
        return Ptr::NULL;
    }
    if !old.is_null() && size <= old_size {
        return old;
    }
    let new = allocate(size, 1);
    new.bytes(old_size).copy_from_slice(old.bytes(old_size));
    free(old);
    new
}

extern "C" fn reallocarray(old: Ptr, count: usize, size: usize) -> Ptr {
    realloc(old, count.saturating_mul(size))
}

extern "C" fn strdup(text: Ptr) -> Ptr {
    allocate_text(text.c_bytes())
}

extern "C" fn strndup(text: Ptr, most: usize) -> Ptr {
    allocate_text(text.bytes((0..most).take_while(|&at| text.index(at).get() != 0).count()))
}

/// Anonymous memory only.
extern "C" fn mmap(_: usize, size: usize, _: i32, flags: i32) -> isize {
    if flags & libc::MAP_ANONYMOUS == 0 || flags & libc::MAP_FIXED != 0 {
        return fail(Errno(libc::ENODEV));
    }
    allocate(size, PAGE).address() as isize
}

/// A part of a mapping stays as it is.
extern "C" fn munmap(memory: Ptr, size: usize) -> i32 {
    if with_os(|os| os.heap.capacity(memory)).is_some_and(|capacity| 2 * size + 2 * PAGE >= capacity) {
        free(memory);
    }
    0
}
