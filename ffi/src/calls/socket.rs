//! Sockets. Those at one of the host's endpoints reach the host; all others reach nothing.

use std::mem::offset_of;
use std::net::Ipv4Addr;

use libc::{AF_INET, EAGAIN, ECONNREFUSED, ENOTSOCK, sockaddr_in};

use super::convention::{constant, or_minus_one, serve, status, succeed};
use super::io::{self, waiting};
use super::variables::{self, Variables};
use crate::machine::with_os;
use crate::memory::Ptr;
use crate::os::descriptors::{Object, Socket};
use crate::os::net::Endpoint;
use crate::os::{Errno, Os, Outcome};

serve! {
    "socket" => socket,
    "bind" => bind,
    "listen" => listen,
    "accept" => accept,
    "accept4" => accept4,
    "connect" => connect,
    "send" | "sendto" => io::write,
    "recv" => recv,
    "recvfrom" => recvfrom,
    "getsockname" | "getpeername" => name,
    "getsockopt" => option,
    "inet_addr" => inet_addr,
    "inet_ntoa" => inet_ntoa,
    "setsockopt" | "shutdown" | "gethostbyname" => succeed,
    "getaddrinfo" => constant::<{ libc::EAI_NONAME as isize }>,
}

/// Where the host's datagrams seem to come from: the usual port of a ground station.
const HOST_PORT: u16 = 14550;

fn socket_of(os: &mut Os, number: i32) -> Outcome<&mut Socket> {
    match &mut os.descriptors.get(number)?.object {
        Object::Socket(socket) => Ok(socket),
        _ => Err(Errno(ENOTSOCK)),
    }
}

/// The port of an Internet address. Others, such as Unix sockets, get 0, where nobody is.
fn port_of(address: Ptr<sockaddr_in>) -> u16 {
    if i32::from(address.cast::<u16>().get()) == AF_INET { u16::from_be(address.get().sin_port) } else { 0 }
}

fn give_address(port: u16, address: Ptr<sockaddr_in>, length: Ptr<u32>) {
    if !address.is_null() && length.get() as usize >= size_of::<sockaddr_in>() {
        let sin_addr = libc::in_addr { s_addr: u32::from(Ipv4Addr::LOCALHOST).to_be() };
        address.set(sockaddr_in {
            sin_family: AF_INET as u16,
            sin_port: port.to_be(),
            sin_addr,
            sin_zero: [0; 8],
        });
        length.set(size_of::<sockaddr_in>() as u32);
    }
}

extern "C" fn socket(_: i32, kind: i32) -> i32 {
    const KIND_MASK: i32 = 0xF;
    let socket = Socket {
        is_stream: kind & KIND_MASK == libc::SOCK_STREAM,
        is_listening: false,
        local_port: 0,
        peer: None,
    };
    or_minus_one(with_os(|os| {
        os.descriptors.open(Object::Socket(socket), libc::O_RDWR | kind & libc::SOCK_NONBLOCK)
    })) as i32
}

/// Takes up the host's connection at an endpoint, if one waits there.
fn take_up(os: &mut Os, number: i32, endpoint: Endpoint) -> Outcome<bool> {
    let Some(port) = os.net.waiting(endpoint) else { return Ok(false) };
    socket_of(os, number)?.peer = Some(port);
    os.net.set_connected(port, true);
    Ok(true)
}

extern "C" fn bind(number: i32, address: Ptr<sockaddr_in>) -> i32 {
    status(with_os(|os| {
        let (socket, port) = (socket_of(os, number)?, port_of(address));
        socket.local_port = port;
        if socket.is_stream { Ok(false) } else { take_up(os, number, Endpoint::Udp(port)) }
    }))
}

extern "C" fn listen(number: i32) -> i32 {
    status(with_os(|os| socket_of(os, number).map(|socket| socket.is_listening = true)))
}

extern "C" fn accept(number: i32, address: Ptr<sockaddr_in>, length: Ptr<u32>) -> i32 {
    accept4(number, address, length, 0)
}

extern "C" fn accept4(number: i32, address: Ptr<sockaddr_in>, length: Ptr<u32>, flags: i32) -> i32 {
    or_minus_one(waiting(number, true, |os| {
        let listener = *socket_of(os, number)?;
        let endpoint = Endpoint::Tcp(listener.local_port);
        os.net.waiting(endpoint).ok_or(Errno(EAGAIN))?;
        let socket = Object::Socket(Socket { is_listening: false, ..listener });
        let accepted = os.descriptors.open(socket, libc::O_RDWR | flags & libc::SOCK_NONBLOCK)?;
        take_up(os, accepted, endpoint)?;
        give_address(HOST_PORT, address, length);
        Ok(accepted)
    })) as i32
}

extern "C" fn connect(number: i32, address: Ptr<sockaddr_in>) -> i32 {
    status(with_os(|os| {
        let is_connected =
            !socket_of(os, number)?.is_stream || take_up(os, number, Endpoint::Tcp(port_of(address)))?;
        is_connected.then_some(()).ok_or(Errno(ECONNREFUSED))
    }))
}

pub extern "C" fn recv(number: i32, buffer: Ptr, length: usize, flags: i32) -> isize {
    let read = |os: &mut Os| os.read(number, buffer.bytes(length), flags & libc::MSG_PEEK != 0);
    or_minus_one(waiting(number, flags & libc::MSG_DONTWAIT == 0, read))
}

pub extern "C" fn recvfrom(
    number: i32,
    buffer: Ptr,
    length: usize,
    flags: i32,
    from: Ptr<sockaddr_in>,
    from_length: Ptr<u32>,
) -> isize {
    let received = recv(number, buffer, length, flags);
    if received >= 0 {
        give_address(HOST_PORT, from, from_length);
    }
    received
}

extern "C" fn name(number: i32, address: Ptr<sockaddr_in>, length: Ptr<u32>) -> i32 {
    status(with_os(|os| socket_of(os, number).map(|socket| give_address(socket.local_port, address, length))))
}

/// Every option reads as zero, which for `SO_ERROR` is the truth.
extern "C" fn option(_: i32, _: i32, _: i32, value: Ptr, length: Ptr<u32>) -> i32 {
    value.bytes(length.get() as usize).fill(0);
    0
}

/// ArduPilot parses its simulator's address in every step, so `0` is answered at once.
extern "C" fn inet_addr(text: Ptr) -> u32 {
    unsafe extern "C" {
        fn inet_addr(text: Ptr) -> u32;
    }
    if text.get() == b'0' && text.index(1).get() == 0 {
        return 0;
    }
    // SAFETY: it only reads the guest's string; a bad pointer faults.
    unsafe { inet_addr(text) }
}

extern "C" fn inet_ntoa(address: u32) -> Ptr {
    let text = variables::at(offset_of!(Variables, address_text));
    text.set_text(16, Ipv4Addr::from(u32::from_be(address)).to_string().as_bytes());
    text
}
