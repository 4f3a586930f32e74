//! The layout of a guest's `FILE`.

use libc::EOF;

/// Our `FILE`. It starts as glibc's does, with flags and empty buffers, for the inline functions of <stdio.h>.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Stream {
    pub flags: i32,
    pub buffer_pointers: [usize; 6],
    pub descriptor: i32,
    pub pushed_back: i32,
}

pub const AT_END: i32 = 0x10;
pub const HAS_ERROR: i32 = 0x20;

impl Stream {
    pub fn on(descriptor: i32) -> Self {
        Self { flags: 0, buffer_pointers: [0; 6], descriptor, pushed_back: EOF }
    }
}
