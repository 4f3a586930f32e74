//! How imports are named, and how they report success and failure.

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
pub(super) use serve;

/// The C convention: the value, or -1 and `errno`.
#[inline]
pub fn or_minus_one<T: TryInto<isize>>(outcome: Outcome<T>) -> isize {
    match outcome {
        Ok(value) => value.try_into().unwrap_or(isize::MAX),
        Err(error) => fail(error),
    }
}

/// The C convention: zero, or -1 and `errno`.
#[inline]
pub fn status<T>(outcome: Outcome<T>) -> i32 {
    or_minus_one(outcome.map(|_| 0)) as i32
}

#[inline]
pub fn fail(Errno(number): Errno) -> isize {
    set_errno(number);
    -1
}

/// Serves a call that has nothing to do in a virtual OS.
pub extern "C" fn succeed() -> isize {
    0
}

/// Serves a call that always fails in a virtual OS.
pub extern "C" fn refuse<const ERRNO: i32>() -> isize {
    fail(Errno(ERRNO))
}

pub extern "C" fn constant<const VALUE: isize>() -> isize {
    VALUE
}
