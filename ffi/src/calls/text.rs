//! The C library's functions that hide state or differ between versions: `rand`, `strtok`, `qsort`.

use std::mem::offset_of;

use super::convention::serve;
use super::heap::free;
use super::variables::{self, Variables};
use crate::machine::{allocate, with_os};
use crate::memory::Ptr;
use crate::os::context::call_guest;

serve! {
    "rand" | "random" | "lrand48" => random,
    "drand48" => random_fraction,
    "arc4random" => random_word,
    "srand" | "srandom" | "srand48" => seed,
    "getrandom" => random_bytes,
    "getentropy" => entropy,
    "strtok" => strtok,
    "qsort" => qsort,
    "setlocale" => locale,
    "gettext" => untranslated,
}

/// The high half of Knuth's 64-bit linear congruential generator. Firmware draws dozens of
/// these in every step, so it must be cheap.
#[inline]
extern "C" fn random_word() -> u32 {
    with_os(|os| {
        os.random = os.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (os.random >> 32) as u32
    })
}

extern "C" fn random() -> i64 {
    (random_word() >> 1).into()
}

extern "C" fn random_fraction() -> f64 {
    f64::from(random_word()) / 4_294_967_296.0
}

extern "C" fn seed(seed: u32) {
    with_os(|os| os.random = seed.into());
}

extern "C" fn random_bytes(buffer: Ptr, length: usize) -> usize {
    buffer.bytes(length).fill_with(|| (random_word() >> 24) as u8);
    length
}

extern "C" fn entropy(buffer: Ptr, length: usize) -> i32 {
    random_bytes(buffer, length);
    0
}

extern "C" fn strtok(text: Ptr, delimiters: Ptr) -> Ptr {
    let next = variables::at::<usize>(offset_of!(Variables, next_token)).address();
    // SAFETY: these are the guest's own arguments and its own variable; a bad pointer faults.
    Ptr::at(unsafe {
        libc::strtok_r(text.address() as *mut _, delimiters.address() as *const _, next as *mut _)
    } as usize)
}

/// A merge sort, so that equal items keep their order whatever the host's would do.
/// Its scratch is in the guest's heap, because the comparison may yield.
extern "C" fn qsort(items: Ptr, count: usize, size: usize, compare: usize) {
    let bytes = count.saturating_mul(size);
    let merged = allocate(bytes, 1);
    let item = |index: usize| items.index(index * size);
    for width in (0..usize::BITS).map(|power| 1usize << power).take_while(|&width| width < count) {
        for start in (0..count).step_by(2 * width) {
            let (middle, end) = ((start + width).min(count), (start + 2 * width).min(count));
            let (mut left, mut right) = (start, middle);
            for place in start..end {
                let is_left = right == end
                    || (left < middle
                        && call_guest(compare, [item(left).address(), item(right).address(), 0]) as i32 <= 0);
                let next = if is_left { &mut left } else { &mut right };
                merged.index(place * size).bytes(size).copy_from_slice(item(*next).bytes(size));
                *next += 1;
            }
        }
        items.bytes(bytes).copy_from_slice(merged.bytes(bytes));
    }
    free(merged);
}

extern "C" fn locale() -> *const std::ffi::c_char {
    c"C".as_ptr()
}

extern "C" fn untranslated(text: Ptr) -> Ptr {
    text
}
