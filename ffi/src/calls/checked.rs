//! What `_FORTIFY_SOURCE` calls in place of virtual functions. Each is also told how large its
//! buffer is, and ends the guest as glibc does if the call could overrun it.

use libc::{pollfd, sockaddr_in, timespec};

use super::convention::{fail, serve};
use super::ending::require_room;
use super::stream::Stream;
use super::{files, io, process, socket, stdio};
use crate::memory::Ptr;
use crate::os::Errno;

serve! {
    "__read_chk" => read,
    "__pread_chk" | "__pread64_chk" => pread,
    "__poll_chk" => poll,
    "__ppoll_chk" => ppoll,
    "__recv_chk" => recv,
    "__recvfrom_chk" => recvfrom,
    "__fread_chk" | "__fread_unlocked_chk" => fread,
    "__fgets_chk" | "__fgets_unlocked_chk" => fgets,
    "__getcwd_chk" => getcwd,
    "__realpath_chk" => realpath,
    "__readlink_chk" => readlink,
    "__gethostname_chk" => host_name,
}

extern "C" fn read(number: i32, buffer: Ptr, length: usize, room: usize) -> isize {
    require_room(length, room);
    io::read(number, buffer, length)
}

extern "C" fn pread(number: i32, buffer: Ptr, length: usize, position: usize, room: usize) -> isize {
    require_room(length, room);
    io::pread(number, buffer, length, position)
}

extern "C" fn poll(entries: Ptr<pollfd>, count: usize, timeout_ms: i32, room: usize) -> i32 {
    require_room(count, room / size_of::<pollfd>());
    io::poll(entries, count, timeout_ms)
}

extern "C" fn ppoll(entries: Ptr<pollfd>, count: usize, timeout: Ptr<timespec>, _: Ptr, room: usize) -> i32 {
    require_room(count, room / size_of::<pollfd>());
    io::ppoll(entries, count, timeout)
}

extern "C" fn recv(number: i32, buffer: Ptr, length: usize, room: usize, flags: i32) -> isize {
    require_room(length, room);
    socket::recv(number, buffer, length, flags)
}

extern "C" fn recvfrom(
    number: i32,
    buffer: Ptr,
    length: usize,
    room: usize,
    flags: i32,
    from: Ptr<sockaddr_in>,
    from_length: Ptr<u32>,
) -> isize {
    require_room(length, room);
    socket::recvfrom(number, buffer, length, flags, from, from_length)
}

extern "C" fn fread(buffer: Ptr, room: usize, size: usize, count: usize, stream: Ptr<Stream>) -> usize {
    require_room(size.saturating_mul(count), room);
    stdio::fread(buffer, size, count, stream)
}

/// Only a line that is really too long is an overrun.
extern "C" fn fgets(line: Ptr, room: usize, capacity: i32, stream: Ptr<Stream>) -> Ptr {
    let most = (capacity.max(1) as usize - 1).min(room);
    let length = stdio::read_until(stream, b'\n'.into(), most, |at, byte| {
        require_room(at + 2, room);
        line.index(at).cast().set([byte, 0]);
    });
    if length == 0 { Ptr::NULL } else { line }
}

extern "C" fn getcwd(buffer: Ptr, capacity: usize, room: usize) -> Ptr {
    require_room(capacity, room);
    files::getcwd(buffer, capacity)
}

extern "C" fn realpath(path: Ptr, buffer: Ptr, room: usize) -> Ptr {
    require_room(libc::PATH_MAX as usize, room);
    files::realpath(path, buffer)
}

extern "C" fn readlink(_: Ptr, _: Ptr, capacity: usize, room: usize) -> isize {
    require_room(capacity, room);
    fail(Errno(libc::EINVAL))
}

extern "C" fn host_name(name: Ptr, capacity: usize, room: usize) -> i32 {
    require_room(capacity, room);
    process::host_name(name, capacity)
}
