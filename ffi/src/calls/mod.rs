//! The imports that a guest may call. Each is virtual, portable maths, pure, or unknown.
//!
//! Pointers are [`Ptr`](crate::memory::Ptr)s, and where C has a variable number of integer
//! arguments the function simply declares them, which the x86-64 ABI makes the same thing.

mod checked;
mod convention;
mod cxx;
mod ending;
mod files;
mod heap;
mod hinj;
mod io;
mod maths;
mod missing;
mod newer;
mod process;
mod pure;
mod socket;
mod stdio;
mod stream;
mod sync;
mod text;
mod thread;
mod time;
mod variables;

pub use hinj::{check_version as check_hinj_version, find as find_hinj, reading_length};
pub use missing::unserved;
pub use stream::Stream;
pub use thread::{TLS_ALIGNMENT, spawn_main};
pub use variables::{UNKNOWN_VARIABLE_OFFSET, offset as variable_offset, set_up as set_up_variables};

/// The address that serves an import.
pub fn find(name: &str) -> Option<usize> {
    let others = [maths::find, newer::find, cxx::find, pure::find];
    find_virtual(name).or_else(|| others.iter().find_map(|find| find(name)))
}

/// The address that serves a call into the virtual OS.
pub fn find_virtual(name: &str) -> Option<usize> {
    let modules = [
        hinj::find,
        maths::traps::find,
        heap::find,
        time::find,
        thread::find,
        sync::find,
        io::find,
        files::find,
        socket::find,
        stdio::find,
        text::find,
        process::find,
        ending::find,
        checked::find,
    ];
    modules.iter().find_map(|find| find(name))
}
