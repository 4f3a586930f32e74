//! The guest's descriptors, and reading and writing through them without waiting.

use libc::{EAGAIN, EBADF, EISDIR, EMFILE, ENOTCONN};

use super::net::{Endpoint, Port};
use super::{Errno, Os, Outcome};

const MOST_DESCRIPTORS: usize = 1024;

/// A plain tag is quicker to test than one that the compiler packs into a field.
#[repr(u8)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Object {
    Console,
    /// `/dev/null`
    Null,
    Folder,
    File {
        file: usize,
        position: usize,
    },
    PipeReader(usize),
    PipeWriter(usize),
    Socket(Socket),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Socket {
    pub is_stream: bool,
    pub is_listening: bool,
    pub local_port: u16,
    /// The host's end, once there is one.
    pub peer: Option<Port>,
}

#[derive(Debug, Clone, Copy)]
pub struct Descriptor {
    pub object: Object,
    /// As `F_GETFL` gives them.
    pub flags: i32,
}

#[derive(Clone)]
pub struct Table(Vec<Option<Descriptor>>);

impl Table {
    pub fn new(input_queue: usize) -> Self {
        let objects = [Object::PipeReader(input_queue), Object::Console, Object::Console];
        Self(objects.map(|object| Some(Descriptor { object, flags: libc::O_RDWR })).into())
    }

    #[inline]
    pub fn get(&mut self, number: i32) -> Outcome<&mut Descriptor> {
        self.0.get_mut(number as usize).and_then(Option::as_mut).ok_or(Errno(EBADF))
    }

    /// Takes the lowest free number, as POSIX asks.
    pub fn open(&mut self, object: Object, flags: i32) -> Outcome<i32> {
        let number = self.0.iter().position(Option::is_none).unwrap_or(self.0.len());
        self.put(number as i32, Descriptor { object, flags }).map_err(|_| Errno(EMFILE))
    }

    pub fn put(&mut self, number: i32, descriptor: Descriptor) -> Outcome<i32> {
        let index =
            usize::try_from(number).ok().filter(|&index| index < MOST_DESCRIPTORS).ok_or(Errno(EBADF))?;
        self.0.resize(self.0.len().max(index + 1), None);
        self.0[index] = Some(descriptor);
        Ok(number)
    }

    fn has_writer(&self, queue: usize) -> bool {
        self.0.iter().flatten().any(|descriptor| descriptor.object == Object::PipeWriter(queue))
    }
}

impl Os {
    pub fn close(&mut self, number: i32) -> Outcome<()> {
        if let Object::Socket(Socket { peer: Some(port), .. }) = self.descriptors.get(number)?.object {
            self.net.set_connected(port, false);
        }
        self.descriptors.0[number as usize] = None;
        self.threads.wake_for_input();
        Ok(())
    }

    /// Whether a pipe has lost its last writer. Standard input has none, and never ends.
    #[inline(never)]
    fn has_ended(&self, number: i32, queue: usize) -> bool {
        number != libc::STDIN_FILENO && !self.descriptors.has_writer(queue)
    }

    /// The bytes that wait to be read.
    pub fn available(&mut self, number: i32) -> Outcome<usize> {
        Ok(match self.descriptors.get(number)?.object {
            Object::File { file, position } => self.files.size(file).saturating_sub(position),
            Object::PipeReader(queue) => self.net.queues[queue].len(),
            Object::Socket(Socket { peer: Some(port), .. }) => self.net.queues[port.inbound()].len(),
            _ => 0,
        })
    }

    #[inline(always)]
    pub fn is_readable(&mut self, number: i32) -> Outcome<bool> {
        Ok(match self.descriptors.get(number)?.object {
            Object::Socket(Socket { peer: Some(port), .. }) => self.net.queues[port.inbound()].len() > 0,
            Object::Socket(socket) => {
                socket.is_listening && self.net.waiting(Endpoint::Tcp(socket.local_port)).is_some()
            }
            // Apart, so that the sockets that firmware polls in every step need no jump table.
            _ => self.is_other_readable(number)?,
        })
    }

    #[inline(never)]
    fn is_other_readable(&mut self, number: i32) -> Outcome<bool> {
        Ok(match self.descriptors.get(number)?.object {
            Object::PipeReader(queue) => self.net.queues[queue].len() > 0 || self.has_ended(number, queue),
            Object::Null | Object::Folder | Object::File { .. } => true,
            _ => false,
        })
    }

    #[inline]
    pub fn read(&mut self, number: i32, buffer: &mut [u8], is_peek: bool) -> Outcome<usize> {
        let queue = match &mut self.descriptors.get(number)?.object {
            Object::Socket(Socket { peer: Some(port), .. }) => port.inbound(),
            Object::Socket(Socket { is_stream: true, .. }) => return Err(Errno(ENOTCONN)),
            Object::Socket(_) | Object::Console => return Err(Errno(EAGAIN)),
            &mut Object::PipeReader(queue) if self.net.queues[queue].len() == 0 => {
                return if self.has_ended(number, queue) { Ok(0) } else { Err(Errno(EAGAIN)) };
            }
            Object::PipeReader(queue) => *queue,
            Object::File { file, position } => {
                let length = self.files.read(*file, *position, buffer);
                *position += length;
                return Ok(length);
            }
            Object::Null => return Ok(0),
            Object::Folder => return Err(Errno(EISDIR)),
            Object::PipeWriter(_) => return Err(Errno(EBADF)),
        };
        let queue = &mut self.net.queues[queue];
        if queue.len() == 0 { Err(Errno(EAGAIN)) } else { Ok(queue.read(buffer, is_peek)) }
    }

    #[inline]
    pub fn write(&mut self, number: i32, bytes: &[u8]) -> Outcome<usize> {
        let Descriptor { object, flags } = self.descriptors.get(number)?;
        let queue = match object {
            Object::Socket(Socket { peer: Some(port), .. }) => port.outbound(),
            Object::Socket(Socket { is_stream: true, .. }) => return Err(Errno(ENOTCONN)),
            Object::Socket(_) | Object::Null => return Ok(bytes.len()),
            Object::PipeWriter(queue) => {
                self.threads.wake_for_input();
                *queue
            }
            Object::File { file, position } if *flags & libc::O_ACCMODE != libc::O_RDONLY => {
                let start = if *flags & libc::O_APPEND != 0 { self.files.size(*file) } else { *position };
                *position = start + self.files.write(*file, start, bytes)?;
                return Ok(bytes.len());
            }
            Object::Console => {
                self.print(bytes);
                return Ok(bytes.len());
            }
            Object::File { .. } | Object::Folder | Object::PipeReader(_) => return Err(Errno(EBADF)),
        };
        match self.net.queues[queue].push(bytes) {
            0 if !bytes.is_empty() => Err(Errno(EAGAIN)),
            length => Ok(length),
        }
    }
}
