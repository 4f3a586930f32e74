//! Pure functions of glibc 2.38 and later. They are served here, so that a build that uses them
//! flies alike on every host.

use std::ffi::c_char;

use super::convention::serve;
use super::ending::require_room;
use crate::memory::Ptr;
use crate::os::context::set_errno;

serve! {
    "strlcpy" => strlcpy,
    "strlcat" => strlcat,
    "__strlcpy_chk" => checked_strlcpy,
    "__strlcat_chk" => checked_strlcat,
    "memset_explicit" => libc::memset,
    "__memset_explicit_chk" => checked_memset,
    "__inet_ntop_chk" => checked_inet_ntop,
    "__inet_pton_chk" => checked_inet_pton,
    "__isoc23_strtol" | "__isoc23_strtoll" | "__isoc23_strtoimax" => strtol,
    "__isoc23_strtoul" | "__isoc23_strtoull" | "__isoc23_strtoumax" => strtoul,
}

unsafe extern "C" {
    fn inet_ntop(family: i32, address: Ptr, text: Ptr, capacity: u32) -> Ptr;
    fn inet_pton(family: i32, text: Ptr, address: Ptr) -> i32;
}

extern "C" fn strlcpy(to: Ptr, from: Ptr, capacity: usize) -> usize {
    let text = from.c_bytes();
    to.set_text(capacity, text);
    text.len()
}

extern "C" fn strlcat(to: Ptr, from: Ptr, capacity: usize) -> usize {
    let length = (0..capacity).take_while(|&at| to.index(at).get() != 0).count();
    length + strlcpy(to.index(length), from, capacity - length)
}

extern "C" fn checked_strlcpy(to: Ptr, from: Ptr, capacity: usize, room: usize) -> usize {
    require_room(capacity, room);
    strlcpy(to, from, capacity)
}

extern "C" fn checked_strlcat(to: Ptr, from: Ptr, capacity: usize, room: usize) -> usize {
    require_room(capacity, room);
    strlcat(to, from, capacity)
}

extern "C" fn checked_memset(to: Ptr, byte: i32, length: usize, room: usize) -> Ptr {
    require_room(length, room);
    to.bytes(length).fill(byte as u8);
    to
}

extern "C" fn checked_inet_ntop(family: i32, address: Ptr, text: Ptr, capacity: u32, room: usize) -> Ptr {
    require_room(capacity as usize, room);
    // SAFETY: these are the guest's own arguments; a bad pointer faults.
    unsafe { inet_ntop(family, address, text, capacity) }
}

extern "C" fn checked_inet_pton(family: i32, text: Ptr, address: Ptr, room: usize) -> i32 {
    let length = match family {
        libc::AF_INET => size_of::<libc::in_addr>(),
        libc::AF_INET6 => size_of::<libc::in6_addr>(),
        _ => 0,
    };
    require_room(length, room);
    // SAFETY: these are the guest's own arguments; a bad pointer faults.
    unsafe { inet_pton(family, text, address) }
}

/// C23 adds the prefix `0b`. If the number has it, this gives whether it is negative, and its
/// magnitude, which stops growing beyond 64 bits.
fn binary(text: Ptr, end: Ptr<Ptr>, base: i32) -> Option<(bool, i128)> {
    if base != 0 && base != 2 {
        return None;
    }
    let byte = |at: usize| text.index(at).get();
    let sign = (0..).take_while(|&at| matches!(byte(at), b' ' | b'\t'..=b'\r')).count();
    let prefix = sign + usize::from(matches!(byte(sign), b'+' | b'-'));
    if byte(prefix) != b'0' || !matches!(byte(prefix + 1), b'b' | b'B') {
        return None;
    }
    let digits = (prefix + 2..).take_while(|&at| matches!(byte(at), b'0' | b'1'));
    end.set_optional(text.index(digits.clone().last()? + 1));
    Some((byte(sign) == b'-', digits.fold(0, |sum, at| (2 * sum + i128::from(byte(at) - b'0')).min(1 << 64))))
}

fn out_of_range<T>(limit: T) -> T {
    set_errno(libc::ERANGE);
    limit
}

extern "C" fn strtol(text: Ptr, end: Ptr<Ptr>, base: i32) -> i64 {
    match binary(text, end, base) {
        Some((true, magnitude)) => (-magnitude).try_into().unwrap_or_else(|_| out_of_range(i64::MIN)),
        Some((false, magnitude)) => magnitude.try_into().unwrap_or_else(|_| out_of_range(i64::MAX)),
        // SAFETY: these are the guest's own arguments; a bad pointer faults.
        None => unsafe { libc::strtol(text.address() as *const c_char, end.address() as *mut _, base) },
    }
}

extern "C" fn strtoul(text: Ptr, end: Ptr<Ptr>, base: i32) -> u64 {
    match binary(text, end, base).map(|(is_negative, magnitude)| (is_negative, u64::try_from(magnitude))) {
        Some((true, Ok(magnitude))) => magnitude.wrapping_neg(),
        Some((false, Ok(magnitude))) => magnitude,
        Some((_, Err(_))) => out_of_range(u64::MAX),
        // SAFETY: these are the guest's own arguments; a bad pointer faults.
        None => unsafe { libc::strtoul(text.address() as *const c_char, end.address() as *mut _, base) },
    }
}
