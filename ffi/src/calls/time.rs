//! Clocks and sleeping, on the virtual clock. Time stands still within a step.

use std::mem::offset_of;

use libc::{timespec, timeval, tm};

use super::convention::{refuse, serve, succeed};
use super::variables::{self, Variables};
use crate::machine::{block, count_poll, with_os};
use crate::memory::Ptr;
use crate::os::polling::Polled;
use crate::os::threads::Wait;

serve! {
    "clock_gettime" => clock_gettime,
    "clock_getres" => clock_getres,
    "gettimeofday" => gettimeofday,
    "time" => time,
    "clock" => clock,
    "clock_settime" | "settimeofday" => refuse::<{ libc::EPERM }>,
    "sleep" => sleep,
    "usleep" => usleep,
    "nanosleep" => nanosleep,
    "clock_nanosleep" => clock_nanosleep,
    "sched_yield" | "pthread_yield" => yield_now,
    "pause" => pause,
    "gmtime" | "localtime" => gmtime,
    "gmtime_r" | "localtime_r" => gmtime_r,
    "mktime" | "timegm" => libc::timegm,
    "alarm" | "tzset" => succeed,
}

const SECOND_NS: u64 = 1_000_000_000;
/// Every guest is switched on at midnight UTC on 1 January 2024.
const EPOCH_NS: u64 = 1_704_067_200 * SECOND_NS;
/// The monotonic clock starts above zero, which firmware takes for "never".
const UPTIME_NS: u64 = 100 * SECOND_NS;

fn origin_ns(clock: i32) -> u64 {
    if [libc::CLOCK_REALTIME, libc::CLOCK_REALTIME_COARSE].contains(&clock) { EPOCH_NS } else { UPTIME_NS }
}

fn read_ns(clock: i32) -> u64 {
    count_poll(Polled::TimeOrInput);
    with_os(|os| os.threads.now_ns) + origin_ns(clock)
}

pub fn nanoseconds(time: timespec) -> u64 {
    (time.tv_sec.max(0) as u64).saturating_mul(SECOND_NS).saturating_add(time.tv_nsec.max(0) as u64)
}

/// The moment on the virtual clock at which another clock shows `time`.
pub fn deadline_at(clock: i32, time: Ptr<timespec>) -> Option<u64> {
    time.get_optional().map(|time| nanoseconds(time).saturating_sub(origin_ns(clock)))
}

pub fn deadline_in(span_ns: u64) -> u64 {
    with_os(|os| os.threads.now_ns).saturating_add(span_ns)
}

/// Even the shortest sleep lasts until the next step, so that a loop around it lets time pass.
fn sleep_ns(span_ns: u64) -> i32 {
    block(Wait::Sleep, Some(deadline_in(span_ns.max(1))));
    0
}

extern "C" fn clock_gettime(clock: i32, time: Ptr<timespec>) -> i32 {
    let now_ns = read_ns(clock);
    time.set(timespec { tv_sec: (now_ns / SECOND_NS) as i64, tv_nsec: (now_ns % SECOND_NS) as i64 });
    0
}

extern "C" fn clock_getres(_: i32, resolution: Ptr<timespec>) -> i32 {
    resolution.set_optional(timespec { tv_sec: 0, tv_nsec: crate::os::threads::STEP_NS as i64 });
    0
}

extern "C" fn gettimeofday(time: Ptr<timeval>) -> i32 {
    let now_ns = read_ns(libc::CLOCK_REALTIME);
    time.set_optional(timeval {
        tv_sec: (now_ns / SECOND_NS) as i64,
        tv_usec: (now_ns % SECOND_NS / 1000) as i64,
    });
    0
}

pub extern "C" fn time(seconds: Ptr<i64>) -> i64 {
    let now = (read_ns(libc::CLOCK_REALTIME) / SECOND_NS) as i64;
    seconds.set_optional(now);
    now
}

extern "C" fn clock() -> u64 {
    (read_ns(libc::CLOCK_MONOTONIC) - UPTIME_NS) / 1000
}

extern "C" fn sleep(seconds: u32) -> i32 {
    sleep_ns(u64::from(seconds) * SECOND_NS)
}

extern "C" fn usleep(microseconds: u32) -> i32 {
    sleep_ns(u64::from(microseconds) * 1000)
}

extern "C" fn nanosleep(span: Ptr<timespec>) -> i32 {
    sleep_ns(nanoseconds(span.get()))
}

extern "C" fn clock_nanosleep(clock: i32, flags: i32, time: Ptr<timespec>) -> i32 {
    if flags & libc::TIMER_ABSTIME == 0 {
        return nanosleep(time);
    }
    block(Wait::Sleep, deadline_at(clock, time));
    0
}

pub extern "C" fn yield_now() -> i32 {
    sleep_ns(0)
}

/// No signal ever comes.
extern "C" fn pause() -> ! {
    loop {
        block(Wait::Sleep, None);
    }
}

extern "C" fn gmtime(seconds: Ptr<i64>) -> Ptr<tm> {
    gmtime_r(seconds, variables::at(offset_of!(Variables, broken_down_time)))
}

/// A guest's time zone is UTC.
extern "C" fn gmtime_r(seconds: Ptr<i64>, result: Ptr<tm>) -> Ptr<tm> {
    // A fault within the host's function would leave its time-zone lock held.
    let (seconds, mut fields) = (seconds.get(), result.get());
    // SAFETY: both are locals.
    if unsafe { libc::gmtime_r(&seconds, &mut fields) }.is_null() {
        return Ptr::NULL;
    }
    result.set(fields);
    result
}
