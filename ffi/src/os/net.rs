//! The byte queues behind pipes and sockets, and the host's ends of them.

use std::collections::VecDeque;

/// A queue that nobody reads stops growing here, as a kernel's buffer does.
const QUEUE_BYTES: usize = 1 << 20;

/// A place where the host meets the guest. Every other address leads nowhere.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Endpoint {
    /// A TCP port on which the guest listens or to which it connects.
    Tcp(u16),
    /// The UDP socket that the guest binds to this port, wherever it sends.
    Udp(u16),
    /// `hinj_link_read` and `hinj_link_write`.
    Hinj,
}

/// The place of an [`Endpoint`] among those of the boot.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Port(pub usize);

impl Port {
    #[inline]
    pub(crate) fn inbound(self) -> usize {
        2 * self.0
    }

    #[inline]
    pub(crate) fn outbound(self) -> usize {
        2 * self.0 + 1
    }
}

#[derive(Clone, Default)]
pub struct Queue {
    bytes: Vec<u8>,
    /// How many of the bytes have been read.
    head: usize,
    /// The lengths of the datagrams, if it holds datagrams.
    datagrams: VecDeque<usize>,
}

impl Queue {
    #[inline]
    pub fn len(&self) -> usize {
        self.bytes.len() - self.head
    }

    /// Returns how many bytes fitted.
    #[inline]
    pub fn push(&mut self, bytes: &[u8]) -> usize {
        if self.head == self.bytes.len() || self.head > QUEUE_BYTES {
            self.bytes.drain(..std::mem::take(&mut self.head));
        }
        let length = bytes.len().min(QUEUE_BYTES - self.len());
        self.bytes.extend_from_slice(&bytes[..length]);
        length
    }

    /// Reads the next datagram, or as much of a stream as fits.
    #[inline]
    pub fn read(&mut self, buffer: &mut [u8], is_peek: bool) -> usize {
        let datagram = if is_peek { self.datagrams.front().copied() } else { self.datagrams.pop_front() };
        let length = datagram.unwrap_or(self.len()).min(buffer.len());
        buffer[..length].copy_from_slice(&self.bytes[self.head..self.head + length]);
        if !is_peek {
            self.head += datagram.unwrap_or(length);
        }
        length
    }
}

#[derive(Clone)]
pub struct Net {
    /// Each with whether the guest has taken up its connection.
    endpoints: Vec<(Endpoint, bool)>,
    /// Two for each endpoint, then those of pipes.
    pub queues: Vec<Queue>,
}

impl Net {
    pub fn new(endpoints: &[Endpoint]) -> Self {
        Self {
            endpoints: endpoints.iter().map(|&endpoint| (endpoint, false)).collect(),
            queues: vec![Queue::default(); 2 * endpoints.len()],
        }
    }

    pub fn add_queue(&mut self, bytes: &[u8]) -> usize {
        self.queues.push(Queue { bytes: bytes.to_vec(), ..Queue::default() });
        self.queues.len() - 1
    }

    /// The port of an endpoint whose connection is still to be taken up.
    #[inline]
    pub fn waiting(&self, endpoint: Endpoint) -> Option<Port> {
        self.endpoints.iter().position(|&entry| entry == (endpoint, false)).map(Port)
    }

    pub fn set_connected(&mut self, port: Port, is_connected: bool) {
        self.endpoints[port.0].1 = is_connected;
    }

    #[inline]
    pub fn deliver(&mut self, port: Port, bytes: &[u8]) {
        let queue = &mut self.queues[port.inbound()];
        let length = queue.push(bytes);
        if length > 0 && matches!(self.endpoints[port.0].0, Endpoint::Udp(_)) {
            queue.datagrams.push_back(length);
        }
    }

    /// Returns whether there was anything.
    #[inline]
    pub fn collect(&mut self, port: Port, bytes: &mut Vec<u8>) -> bool {
        let queue = &mut self.queues[port.outbound()];
        let has_bytes = !queue.bytes.is_empty();
        if has_bytes {
            bytes.append(&mut queue.bytes);
        }
        has_bytes
    }
}
