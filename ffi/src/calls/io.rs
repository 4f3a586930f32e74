//! Reading, writing and waiting on descriptors.

use libc::{
    EAGAIN, EINVAL, ENOTTY, ESPIPE, O_NONBLOCK, POLLIN, POLLNVAL, POLLOUT, iovec, pollfd, timespec, timeval,
};

use super::convention::{fail, or_minus_one, refuse, serve, status, succeed};
use super::time::{deadline_in, nanoseconds};
use crate::machine::{block, count_poll, with_os};
use crate::memory::Ptr;
use crate::os::descriptors::Object;
use crate::os::polling::Polled;
use crate::os::threads::{Wait, Wake};
use crate::os::{Errno, Os, Outcome};

serve! {
    "read" => read,
    "write" => write,
    "writev" => writev,
    "pread" | "pread64" => pread,
    "pwrite" | "pwrite64" => pwrite,
    "lseek" | "lseek64" => lseek,
    "close" => close,
    "pipe" => pipe,
    "pipe2" => pipe2,
    "dup" => dup,
    "dup2" => dup2,
    "fcntl" | "fcntl64" => fcntl,
    "ioctl" => ioctl,
    "poll" => poll,
    "ppoll" => ppoll,
    "select" => select,
    "fsync" | "fdatasync" | "sync" | "flock" | "lockf" | "isatty" => succeed,
    "tcgetattr" | "tcsetattr" | "tcdrain" | "tcflush" => refuse::<ENOTTY>,
}

/// Tries until the action no longer answers `EAGAIN`, if the descriptor may wait for input.
#[inline]
pub fn waiting<T>(number: i32, may_wait: bool, action: impl Fn(&mut Os) -> Outcome<T>) -> Outcome<T> {
    loop {
        match with_os(&action) {
            Err(Errno(EAGAIN))
                if may_wait && with_os(|os| Ok(os.descriptors.get(number)?.flags & O_NONBLOCK == 0))? =>
            {
                block(Wait::Input, None);
            }
            Err(Errno(EAGAIN)) => {
                count_poll(Polled::TimeOrInput);
                return Err(Errno(EAGAIN));
            }
            outcome => return outcome,
        }
    }
}

pub extern "C" fn read(number: i32, buffer: Ptr, length: usize) -> isize {
    or_minus_one(waiting(number, true, |os| os.read(number, buffer.bytes(length), false)))
}

pub extern "C" fn write(number: i32, bytes: Ptr, length: usize) -> isize {
    or_minus_one(with_os(|os| os.write(number, bytes.bytes(length))))
}

extern "C" fn writev(number: i32, parts: Ptr<iovec>, count: i32) -> isize {
    let part = |index: i32| {
        let iovec { iov_base, iov_len } = parts.index(index as usize).get();
        with_os(|os| os.write(number, Ptr::at(iov_base as usize).bytes(iov_len)))
    };
    or_minus_one((0..count).map(part).sum::<Outcome<usize>>())
}

fn file_of(os: &mut Os, number: i32) -> Outcome<(usize, &mut usize)> {
    match &mut os.descriptors.get(number)?.object {
        Object::File { file, position } => Ok((*file, position)),
        _ => Err(Errno(ESPIPE)),
    }
}

pub extern "C" fn pread(number: i32, buffer: Ptr, length: usize, position: usize) -> isize {
    or_minus_one(with_os(|os| {
        let (file, _) = file_of(os, number)?;
        Ok(os.files.read(file, position, buffer.bytes(length)))
    }))
}

extern "C" fn pwrite(number: i32, bytes: Ptr, length: usize, position: usize) -> isize {
    or_minus_one(with_os(|os| {
        let (file, _) = file_of(os, number)?;
        os.files.write(file, position, bytes.bytes(length))
    }))
}

pub extern "C" fn lseek(number: i32, offset: isize, whence: i32) -> isize {
    or_minus_one(with_os(|os| {
        let (file, &mut position) = file_of(os, number)?;
        let origin = match whence {
            libc::SEEK_SET => 0,
            libc::SEEK_CUR => position,
            libc::SEEK_END => os.files.size(file),
            _ => return Err(Errno(EINVAL)),
        };
        let position = origin.checked_add_signed(offset).ok_or(Errno(EINVAL))?;
        *file_of(os, number)?.1 = position;
        Ok(position)
    }))
}

pub extern "C" fn close(number: i32) -> i32 {
    status(with_os(|os| os.close(number)))
}

extern "C" fn pipe(ends: Ptr<[i32; 2]>) -> i32 {
    pipe2(ends, 0)
}

extern "C" fn pipe2(ends: Ptr<[i32; 2]>, flags: i32) -> i32 {
    status(with_os(|os| {
        let queue = os.net.add_queue(&[]);
        let reader = os.descriptors.open(Object::PipeReader(queue), flags | libc::O_RDONLY)?;
        ends.set([reader, os.descriptors.open(Object::PipeWriter(queue), flags | libc::O_WRONLY)?]);
        Ok(())
    }))
}

/// The copy of a file's descriptor has a position of its own.
extern "C" fn dup(number: i32) -> i32 {
    or_minus_one(with_os(|os| {
        let old = *os.descriptors.get(number)?;
        os.descriptors.open(old.object, old.flags)
    })) as i32
}

extern "C" fn dup2(number: i32, new: i32) -> i32 {
    or_minus_one(with_os(|os| {
        os.descriptors.get(number).copied().and_then(|old| os.descriptors.put(new, old))
    })) as i32
}

extern "C" fn fcntl(number: i32, command: i32, argument: usize) -> i32 {
    const SETTABLE: i32 = O_NONBLOCK | libc::O_APPEND;
    if [libc::F_DUPFD, libc::F_DUPFD_CLOEXEC].contains(&command) {
        return dup(number);
    }
    or_minus_one(with_os(|os| {
        let flags = &mut os.descriptors.get(number)?.flags;
        match command {
            libc::F_GETFL => return Ok(*flags),
            libc::F_SETFL => *flags = *flags & !SETTABLE | argument as i32 & SETTABLE,
            // No other process can hold a lock.
            libc::F_GETLK => Ptr::at(argument).set(libc::F_UNLCK as i16),
            _ => {}
        }
        Ok(0)
    })) as i32
}

extern "C" fn ioctl(number: i32, request: u32, argument: Ptr<i32>) -> i32 {
    count_poll(Polled::TimeOrInput);
    status(with_os(|os| {
        let available = os.available(number)?;
        match request.into() {
            libc::FIONREAD => argument.set(available as i32),
            libc::TIOCOUTQ => argument.set(0),
            libc::FIONBIO => {
                let flags = &mut os.descriptors.get(number)?.flags;
                *flags = if argument.get() == 0 { *flags & !O_NONBLOCK } else { *flags | O_NONBLOCK };
            }
            _ => return Err(Errno(ENOTTY)),
        }
        Ok(())
    }))
}

/// Waits until `count_ready` finds something or the time is up. It is told whether that is so.
#[inline]
fn wait_for_any(timeout_ns: Option<u64>, count_ready: impl Fn(&mut Os, bool) -> Outcome<i32>) -> i32 {
    count_poll(Polled::TimeOrInput);
    let mut is_last = timeout_ns == Some(0);
    let deadline_ns = timeout_ns.filter(|_| !is_last).map(deadline_in);
    loop {
        match with_os(|os| count_ready(os, is_last)) {
            Ok(0) if !is_last => is_last = block(Wait::Input, deadline_ns) == Wake::TimedOut,
            outcome => return or_minus_one(outcome) as i32,
        }
    }
}

pub extern "C" fn poll(entries: Ptr<pollfd>, count: usize, timeout_ms: i32) -> i32 {
    poll_for(entries, count, u64::try_from(timeout_ms).ok().map(|ms| ms * 1_000_000))
}

pub extern "C" fn ppoll(entries: Ptr<pollfd>, count: usize, timeout: Ptr<timespec>) -> i32 {
    poll_for(entries, count, timeout.get_optional().map(nanoseconds))
}

fn poll_for(entries: Ptr<pollfd>, count: usize, timeout_ns: Option<u64>) -> i32 {
    wait_for_any(timeout_ns, |os, _| {
        let is_ready = |index: &usize| {
            let entry = entries.index(*index).get();
            let revents = match os.is_readable(entry.fd) {
                Ok(is_readable) => entry.events & (POLLOUT | if is_readable { POLLIN } else { 0 }),
                Err(_) if entry.fd < 0 => 0,
                Err(_) => POLLNVAL,
            };
            entries.index(*index).set(pollfd { revents, ..entry });
            revents != 0
        };
        Ok((0..count).filter(is_ready).count() as i32)
    })
}

/// ArduPilot asks about one descriptor at a time, several times in every step.
extern "C" fn select(
    limit: i32,
    readers: Ptr<u64>,
    writers: Ptr<u64>,
    errors: Ptr<u64>,
    timeout: Ptr<timeval>,
) -> i32 {
    let only_reads = !readers.is_null() && writers.is_null() && errors.is_null();
    if !(only_reads && (1..=64).contains(&limit) && readers.get() == 1 << (limit - 1)) {
        return select_any(limit, readers, writers, errors, timeout);
    }
    let ready = wait_for_any(span_ns(timeout), |os, _| os.is_readable(limit - 1).map(i32::from));
    if ready == 0 {
        readers.set(0);
    }
    ready
}

#[inline]
fn span_ns(timeout: Ptr<timeval>) -> Option<u64> {
    let timeval { tv_sec, tv_usec } = timeout.get_optional()?;
    Some(match tv_sec | tv_usec {
        0 => 0,
        _ => nanoseconds(timespec { tv_sec, tv_nsec: tv_usec.saturating_mul(1000) }),
    })
}

/// Every descriptor is always writable, and none has an exception.
#[inline(never)]
extern "C" fn select_any(
    limit: i32,
    readers: Ptr<u64>,
    writers: Ptr<u64>,
    errors: Ptr<u64>,
    timeout: Ptr<timeval>,
) -> i32 {
    const WORDS: usize = libc::FD_SETSIZE / 64;
    let Some(words) =
        usize::try_from(limit).ok().map(|limit| limit.div_ceil(64)).filter(|&words| words <= WORDS)
    else {
        return fail(Errno(EINVAL)) as i32;
    };
    let word_of = |set: Ptr<u64>, word: usize| if set.is_null() { 0 } else { set.index(word).get() };
    let readable = |os: &mut Os, word: usize| {
        let (mut asked, mut ready) = (word_of(readers, word), 0u64);
        while asked != 0 {
            let bit = asked.trailing_zeros();
            ready |= u64::from(os.is_readable((word as u32 * 64 + bit) as i32)?) << bit;
            asked &= asked - 1;
        }
        Ok(ready)
    };
    wait_for_any(span_ns(timeout), |os, is_last| {
        let mut count = 0;
        for word in 0..words {
            count += readable(os, word)?.count_ones() + word_of(writers, word).count_ones();
        }
        for word in (0..words).filter(|_| count > 0 || is_last) {
            for (set, bits) in [(readers, readable(os, word)?), (errors, 0)] {
                if !set.is_null() {
                    set.index(word).set(bits);
                }
            }
        }
        Ok(count as i32)
    })
}
