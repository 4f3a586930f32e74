//! The maths whose last bit IEEE 754 leaves open. glibc picks these routines by processor and
//! changes them between versions, so a portable implementation stands in.

use crate::memory::Ptr;

macro_rules! portable {
    ($($type:ty: $parameters:tt => $($name:ident)+;)+) => {
        fn find_plain(name: &str) -> Option<usize> {
            $($(if name == stringify!($name) {
                portable!(@function $name $type: $parameters);
                return Some($name as *const () as usize);
            })+)+
            None
        }
    };
    (@function $name:ident $type:ty: ($($parameter:ident),+)) => {
        extern "C" fn $name($($parameter: $type),+) -> $type {
            libm::$name($($parameter),+)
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
}

pub fn find(name: &str) -> Option<usize> {
    // Builds with -ffast-math against an older glibc import `__powf_finite` for `powf`.
    match name.strip_prefix("__").and_then(|name| name.strip_suffix("_finite")).unwrap_or(name) {
        "sincos" => Some(sincos as *const () as usize),
        "sincosf" => Some(sincosf as *const () as usize),
        name => find_plain(name),
    }
}

extern "C" fn sincos(angle: f64, sine: Ptr<f64>, cosine: Ptr<f64>) {
    let both = libm::sincos(angle);
    sine.set(both.0);
    cosine.set(both.1);
}

extern "C" fn sincosf(angle: f32, sine: Ptr<f32>, cosine: Ptr<f32>) {
    let both = libm::sincosf(angle);
    sine.set(both.0);
    cosine.set(both.1);
}
