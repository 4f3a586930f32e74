//! The maths whose last bit IEEE 754 leaves open. glibc picks these routines by processor and
//! changes them between versions, so a portable implementation stands in.

use crate::float::{Routine, change_traps};
use crate::memory::Ptr;

mod routines {
    pub use libm::*;

    /// The compiler joins the two divisions of the crate's own in a vector, whose other lanes divide zero
    /// by zero. Each call would then have to turn the guest's traps off and on, which takes longer than this.
    pub fn acosf(x: f32) -> f32 {
        acos(x.into()) as f32
    }
}

/// Defines `find_plain`, from names to the routines of those names.
macro_rules! portable {
    ($($type:ty: $parameters:tt => $($name:ident)+;)+) => {
        fn find_plain(name: &str) -> Option<(usize, &'static Routine)> {
            $($(if name == stringify!($name) {
                static ROUTINE: Routine = Routine::new();
                portable!(@function $name ROUTINE $type: $parameters);
                return Some(($name as *const () as usize, &ROUTINE));
            })+)+
            None
        }
    };
    (@function $name:ident $routine:ident $type:ty: (x, sine, cosine)) => {
        extern "C" fn $name(x: $type, sine: Ptr<$type>, cosine: Ptr<$type>) {
            // As a result the two would be stored singly and loaded together, which stalls the processor.
            let mut both = (0.0, 0.0);
            let place = &mut both;
            $routine.run(move || *place = routines::$name(x));
            sine.set(both.0);
            cosine.set(both.1);
        }
    };
    (@function $name:ident $routine:ident $type:ty: ($($parameter:ident),+)) => {
        extern "C" fn $name($($parameter: $type),+) -> $type {
            $routine.run(move || routines::$name($($parameter),+))
        }
    };
}

portable! {
    f64: (x) => sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp exp2 exp10 expm1 log log2 log10 log1p
        cbrt erf erfc tgamma lgamma;
    f32: (x) => sinf cosf tanf asinf acosf atanf sinhf coshf tanhf asinhf acoshf atanhf expf exp2f exp10f expm1f logf
        log2f log10f log1pf cbrtf erff erfcf tgammaf lgammaf;
    f64: (x, y) => atan2 pow hypot;
    f32: (x, y) => atan2f powf hypotf;
    f64: (x, sine, cosine) => sincos;
    f32: (x, sine, cosine) => sincosf;
}

pub fn find(name: &str) -> Option<usize> {
    // Builds with -ffast-math against an older glibc import `__powf_finite` for `powf`.
    let (address, routine) =
        find_plain(name.strip_prefix("__").and_then(|name| name.strip_suffix("_finite")).unwrap_or(name))?;
    routine.prepare();
    Some(address)
}

pub mod traps {
    use super::change_traps;

    crate::calls::convention::serve! {
        "feenableexcept" => enable,
        "fedisableexcept" => disable,
        "fegetexcept" => enabled,
    }

    extern "C" fn enable(exceptions: u32) -> u32 {
        change_traps(|before| before | exceptions)
    }

    extern "C" fn disable(exceptions: u32) -> u32 {
        change_traps(|before| before & !exceptions)
    }

    extern "C" fn enabled() -> u32 {
        change_traps(|before| before)
    }
}
