//! Where the stub of an unknown import leads.

use crate::image::Origin;
use crate::machine::{stop, with_machine};

/// Zero as an integer, a pointer and a floating-point number.
#[repr(C)]
pub struct Zero(usize, f64);

/// Static initialisers call into every library that a build is linked to, whether or not the
/// firmware will use it. Before `main`, such a call does nothing.
pub extern "C" fn unserved(number: u32) -> Zero {
    with_machine(|machine| {
        let import = &machine.linked.missing.imports[number as usize];
        if machine.os.has_reached_main || import.origin != Origin::OtherLibrary {
            stop(import.trap());
        }
        machine.os.skipped_imports.insert(number as usize);
    });
    Zero(0, 0.0)
}
