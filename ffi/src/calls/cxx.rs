//! What ordinary code from a newer GCC asks of libstdc++. These serve only where the host's lacks them.

use super::convention::{serve, succeed};
use super::ending::assertion_failed;
use super::heap::free;
use crate::Trap;
use crate::machine::{self, stop, with_machine};
use crate::memory::Ptr;
use crate::os::context::call_guest;

serve! {
    // Only its name matters. The loader sets up the standard streams.
    "_ZSt21ios_base_library_initv" => succeed,
    "__cxa_call_terminate" => terminate,
    "_ZSt21__glibcxx_assert_failPKciS0_S0_" => failed_assertion,
    "_ZNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE15_M_replace_coldEPcmPKcmm" => replace::<u8>,
    "_ZNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE11_S_allocateERS3_m" => allocate::<u8>,
    "_ZNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE12_M_constructILb0EEEvPKcm"
    | "_ZNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE12_M_constructILb1EEEvPKcm" => construct::<u8>,
    "_ZNSt7__cxx1112basic_stringIwSt11char_traitsIwESaIwEE15_M_replace_coldEPwmPKwmm" => replace::<u32>,
    "_ZNSt7__cxx1112basic_stringIwSt11char_traitsIwESaIwEE11_S_allocateERS3_m" => allocate::<u32>,
    "_ZNSt7__cxx1112basic_stringIwSt11char_traitsIwESaIwEE12_M_constructILb0EEEvPKwm"
    | "_ZNSt7__cxx1112basic_stringIwSt11char_traitsIwESaIwEE12_M_constructILb1EEEvPKwm" => construct::<u32>,
}

/// The bytes of the buffer within a `std::string`.
const LOCAL_BYTES: usize = 16;

/// Calls a function that every libstdc++ has, or the firmware's own replacement of it.
fn call_runtime(name: &str, argument: usize) -> usize {
    let function = with_machine(|machine| machine.linked.exported(name));
    call_guest(function.unwrap_or_else(|| stop(Trap::unserved(name))), [argument, 0, 0])
}

/// An exception has met `noexcept`. It counts as caught, so that the handler can say which it was.
extern "C" fn terminate(exception: usize) {
    if exception != 0 {
        call_runtime("__cxa_begin_catch", exception);
    }
    call_runtime("_ZSt9terminatev", 0);
}

extern "C" fn failed_assertion(file: Ptr, line: u32, function: Ptr, condition: Ptr) -> ! {
    assertion_failed(condition, file, line, function)
}

fn copy<T: Copy>(to: Ptr<T>, from: Ptr<T>, count: usize) {
    (0..count).for_each(|at| to.index(at).set(from.index(at).get()));
}

/// Replaces `old` characters at `place`, which `tail` more follow, with `new` ones from the same string.
extern "C" fn replace<T: Copy>(_: usize, place: Ptr<T>, old: usize, source: Ptr<T>, new: usize, tail: usize) {
    let joined = machine::allocate(new.saturating_add(tail).saturating_mul(size_of::<T>()), 1).cast();
    copy(joined, source, new);
    copy(joined.index(new), place.index(old), tail);
    copy(place, joined, new + tail);
    free(joined.cast());
}

extern "C" fn allocate<T: Copy>(_: usize, count: usize) -> Ptr<T> {
    Ptr::at(call_runtime("_Znwm", count.saturating_mul(size_of::<T>())))
}

/// A string is its pointer, its length, and its own buffer or else its capacity. The caller has
/// pointed it at its own buffer.
extern "C" fn construct<T: Copy + Default>(string: Ptr<usize>, source: Ptr<T>, length: usize) {
    if length >= LOCAL_BYTES / size_of::<T>() {
        string.set(allocate::<T>(0, length.saturating_add(1)).address());
        string.index(2).set(length);
    }
    let characters = Ptr::<T>::at(string.get());
    copy(characters, source, length);
    characters.index(length).set(T::default());
    string.index(1).set(length);
}
