//! The state of the virtual OS. It is plain data, so a snapshot clones it.

pub mod context;
pub mod descriptors;
pub mod files;
pub mod heap;
pub mod net;
pub mod polling;
pub mod threads;

use std::collections::BTreeSet;
use std::ops::Range;

use crate::memory::Ptr;
use crate::{Boot, Trap};

/// How much console output is kept. The end is what explains a crash.
const CONSOLE_BYTES: usize = 32 << 10;

/// An error number, which the import's wrapper puts in `errno`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Errno(pub i32);

pub type Outcome<T> = Result<T, Errno>;

#[derive(Clone)]
pub struct Os {
    pub threads: threads::Threads,
    pub heap: heap::Heap,
    pub files: files::Files,
    pub descriptors: descriptors::Table,
    pub net: net::Net,
    pub console: Vec<u8>,
    pub arguments: Vec<String>,
    /// Each `NAME=value` is a string in the guest's heap.
    pub environment: Vec<Ptr>,
    pub random: u64,
    /// When it last set its motors or sent the host anything.
    pub last_output_ns: Option<u64>,
    /// The step before which the host last sent it anything.
    pub last_input_ns: Option<u64>,
    pub has_reached_main: bool,
    /// The imports of other libraries that its initialisers did without, by number.
    pub skipped_imports: BTreeSet<usize>,
    pub trap: Option<Trap>,
}

impl Os {
    pub fn new(boot: Boot, heap: Range<usize>) -> Self {
        let mut net = net::Net::new(&boot.endpoints);
        let input = net.add_queue(&boot.input);
        Self {
            threads: threads::Threads::default(),
            heap: heap::Heap::new(heap),
            files: files::Files::new(boot.files),
            descriptors: descriptors::Table::new(input),
            net,
            console: Vec::new(),
            arguments: boot.arguments,
            environment: Vec::new(),
            random: boot.seed,
            last_output_ns: None,
            last_input_ns: None,
            has_reached_main: false,
            skipped_imports: BTreeSet::new(),
            trap: None,
        }
    }

    #[inline]
    pub fn next_to_run(&mut self) -> Option<context::Context> {
        if self.trap.is_some() { None } else { self.threads.take_next() }
    }

    #[inline]
    pub fn note_output(&mut self) {
        self.last_output_ns = Some(self.threads.now_ns);
    }

    pub fn print(&mut self, bytes: &[u8]) {
        self.console.extend_from_slice(bytes);
        if self.console.len() > 2 * CONSOLE_BYTES {
            self.console.drain(..self.console.len() - CONSOLE_BYTES);
        }
    }

    /// The larger parts of what a clone holds.
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.console.len() + self.files.bytes()
    }
}
