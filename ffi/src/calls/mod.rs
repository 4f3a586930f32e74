//! The imports that a guest may call. Each is virtual, portable maths, pure, or unknown.
//!
//! Pointers are [`Ptr`](crate::memory::Ptr)s, and where C has a variable number of integer
//! arguments the function simply declares them, which the x86-64 ABI makes the same thing.

mod files;
mod heap;
mod hinj;
mod io;
mod maths;
mod process;
mod pure;
mod socket;
mod stdio;
mod sync;
mod text;
mod thread;
mod time;
mod variables;

pub use hinj::{check_version as check_hinj_version, find as find_hinj};
pub use thread::{TLS_ALIGNMENT, spawn_main};
pub use variables::{UNKNOWN_VARIABLE_OFFSET, offset as variable_offset, set_up as set_up_variables};

use crate::Trap;
use crate::machine::{stop, with_machine};
use crate::os::context::set_errno;
use crate::os::{Errno, Outcome};

/// Defines a module's `find`, from names to the functions that serve them.
macro_rules! serve {
    ($($($name:literal)|+ => $function:expr,)*) => {
        pub fn find(name: &str) -> Option<usize> {
            match name {
                $($($name)|+ => Some($function as *const () as usize),)*
                _ => None,
            }
        }
    };
}
use serve;

/// The address that serves an import.
pub fn find(name: &str) -> Option<usize> {
    let modules = [
        hinj::find,
        maths::find,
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
        pure::find,
    ];
    modules.iter().find_map(|find| find(name))
}

/// Where the stub of an unknown import leads.
pub extern "C" fn unserved(number: u32) -> ! {
    stop(with_machine(|machine| Trap::unserved(&machine.linked.unserved[number as usize])))
}

/// The C convention: the value, or -1 and `errno`.
#[inline]
fn or_minus_one<T: TryInto<isize>>(outcome: Outcome<T>) -> isize {
    match outcome {
        Ok(value) => value.try_into().unwrap_or(isize::MAX),
        Err(error) => fail(error),
    }
}

/// The C convention: zero, or -1 and `errno`.
#[inline]
fn status<T>(outcome: Outcome<T>) -> i32 {
    or_minus_one(outcome.map(|_| 0)) as i32
}

#[inline]
fn fail(Errno(number): Errno) -> isize {
    set_errno(number);
    -1
}

/// Serves a call that has nothing to do in a virtual OS.
extern "C" fn succeed() -> isize {
    0
}

/// Serves a call that always fails in a virtual OS.
extern "C" fn refuse<const ERRNO: i32>() -> isize {
    fail(Errno(ERRNO))
}

extern "C" fn constant<const VALUE: isize>() -> isize {
    VALUE
}
