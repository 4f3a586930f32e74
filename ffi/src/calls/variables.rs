//! The C library's variables and static buffers. Each guest has its own, at the start of its arena.

use std::mem::offset_of;
use std::ops::Range;

use super::stream::Stream;
use crate::machine::with_machine;
use crate::memory::{Ptr, Region};

#[repr(C)]
pub struct Variables {
    pub standard_streams: [usize; 3],
    streams: [Stream; 3],
    /// Points at `zero`: the environment is reached through `getenv` only.
    environ: usize,
    zero: usize,
    pub broken_down_time: libc::tm,
    pub next_token: usize,
    pub address_text: [u8; 16],
    /// Shared by every variable that we do not know.
    unknown: [usize; 64],
}

pub const UNKNOWN_VARIABLE_OFFSET: usize = offset_of!(Variables, unknown);
const WORD: usize = size_of::<usize>();

pub fn offset(name: &str) -> Option<usize> {
    match name {
        "stdin" => Some(0),
        "stdout" => Some(WORD),
        "stderr" => Some(2 * WORD),
        "environ" | "__environ" => Some(offset_of!(Variables, environ)),
        "__libc_single_threaded" | "timezone" => Some(offset_of!(Variables, zero)),
        _ => None,
    }
}

/// Gives the variables their first values, and returns where they are.
pub fn set_up(arena: &Region) -> Range<usize> {
    let start = arena.range().start;
    for number in 0..3 {
        let stream = Ptr::<Stream>::at(start + offset_of!(Variables, streams)).index(number);
        stream.set(Stream::on(number as i32));
        Ptr::at(start + offset_of!(Variables, standard_streams)).index(number).set(stream.address());
    }
    Ptr::at(start + offset_of!(Variables, environ)).set(start + offset_of!(Variables, zero));
    start..start + size_of::<Variables>()
}

/// The running guest's variable at an offset in [`Variables`].
pub fn at<T: Copy>(offset: usize) -> Ptr<T> {
    Ptr::at(with_machine(|machine| machine.arena.range().start) + offset)
}
