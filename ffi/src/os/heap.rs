//! The guest's allocator: size classes with free lists, cut from one arena.
//!
//! Every block is handed out zeroed. ArduPilot counts on that, and it keeps one flight's
//! leftovers from the next.

use std::ops::Range;

use crate::memory::Ptr;

pub const ARENA_BYTES: usize = 256 << 20;

const HEADER_BYTES: usize = size_of::<Header>();
const CLASSES: usize = 100;
const IN_USE: u16 = 0xA715;
const FREE: u16 = 0xF7EE;

/// Lies just before the memory that the guest sees.
#[repr(C)]
#[derive(Clone, Copy)]
struct Header {
    state: u16,
    class: u16,
    /// From the start of the block, which alignment may have left behind.
    padding: u32,
    next_free: usize,
}

#[derive(Clone)]
pub struct Heap {
    arena: Range<usize>,
    top: usize,
    /// The first free block of each class, or zero.
    free: [usize; CLASSES],
}

/// Classes go up in steps of 16 bytes to 64, and then in four steps for each doubling.
fn class_bytes(class: usize) -> usize {
    if class < 4 { 16 * (class + 1) } else { (5 + class % 4) << (class / 4 + 3) }
}

fn class_for(bytes: usize) -> usize {
    if bytes <= 64 {
        return bytes.saturating_sub(1) / 16;
    }
    let shift = (bytes - 1).ilog2() as usize - 2;
    4 * (shift - 3) + ((bytes - 1) >> shift) - 4
}

impl Heap {
    pub fn new(arena: Range<usize>) -> Self {
        Self { top: arena.start.next_multiple_of(HEADER_BYTES), arena, free: [0; CLASSES] }
    }

    /// The end of the blocks.
    pub fn top(&self) -> usize {
        self.top
    }

    /// `touched` is the end of the arena's used pages; those above it need no zeroing.
    pub fn allocate(&mut self, size: usize, alignment: usize, touched: &mut usize) -> Option<Ptr> {
        let alignment = alignment.max(HEADER_BYTES);
        let class = class_for(size.checked_add(alignment).filter(|&bytes| bytes <= ARENA_BYTES)?);
        let mut block = self.free[class];
        if block != 0 {
            self.free[class] = Ptr::<Header>::at(block).get().next_free;
        } else {
            block = self.top;
            self.top = Some(block + class_bytes(class)).filter(|&top| top <= self.arena.end)?;
        }
        let end = block + class_bytes(class);
        Ptr::at(block).bytes(end.min(*touched).saturating_sub(block)).fill(0);
        *touched = end.max(*touched);
        let start = (block + HEADER_BYTES).next_multiple_of(alignment);
        let padding = (start - HEADER_BYTES - block) as u32;
        Ptr::at(start - HEADER_BYTES).set(Header {
            state: IN_USE,
            class: class as u16,
            padding,
            next_free: 0,
        });
        Some(Ptr::at(start))
    }

    /// The bytes that the guest may use at a pointer, if it is that of a live block.
    pub fn capacity(&self, memory: Ptr) -> Option<usize> {
        let header = self.header(memory)?;
        class_bytes(header.class.into()).checked_sub(HEADER_BYTES + header.padding as usize)
    }

    /// Returns whether the pointer was that of a live block.
    pub fn release(&mut self, memory: Ptr) -> bool {
        let Some(header) = self.header(memory) else { return false };
        let at = memory.address() - HEADER_BYTES;
        let freed = Header { state: FREE, next_free: self.free[usize::from(header.class)], ..header };
        Ptr::at(at).set(freed);
        Ptr::at(at - header.padding as usize).set(freed);
        self.free[usize::from(header.class)] = at - header.padding as usize;
        true
    }

    fn header(&self, memory: Ptr) -> Option<Header> {
        let at = memory
            .address()
            .checked_sub(HEADER_BYTES)
            .filter(|at| (self.arena.start..self.top).contains(at))?;
        Some(Ptr::<Header>::at(at).get())
            .filter(|header| header.state == IN_USE && usize::from(header.class) < CLASSES)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_size_gets_the_smallest_class_that_holds_it() {
        for bytes in (1..5000).chain([ARENA_BYTES - 1, ARENA_BYTES]) {
            let class = class_for(bytes);
            assert!(class < CLASSES && class_bytes(class) >= bytes && class_bytes(class).is_multiple_of(16));
            assert!(class == 0 || class_bytes(class - 1) < bytes, "{bytes}");
        }
    }
}
