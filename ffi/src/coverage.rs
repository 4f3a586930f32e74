//! Notes when each basic block of a guest's program first runs.
//!
//! A block that has not run starts with a breakpoint. Its handler notes the block and puts the
//! instruction back, so a block costs once and nothing afterwards. The handler has a stack of its
//! own, and the guest cannot tell that it ran. A snapshot holds the list, and a restore sets the
//! breakpoints to match, so the list never depends on what the copy ran before.

use std::sync::Arc;

use crate::loader::Module;
use crate::machine::Running;
use crate::memory::Region;
use crate::{Image, Result};

const BREAKPOINT: u8 = 0xCC;
const NS_PER_MS: u64 = 1_000_000;

/// The first run of one block.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Hit {
    /// Where the block starts, as [`Blocks`](crate::Blocks) has it.
    pub address: u32,
    pub time_ms: u32,
}

pub struct Recorder {
    image: Arc<Image>,
    base: usize,
    /// Each segment of code by its address in the image, mapped a second time for writing. The
    /// guest's own mapping stays read-only, so that a wild write to its code is still its crash.
    views: Vec<(usize, Region)>,
    /// For each block, the byte that its breakpoint stands for. A block within a hook's jump has none.
    bytes: Vec<Option<u8>>,
    /// In order. It has room for every block, because a signal handler cannot allocate.
    hits: Vec<Hit>,
}

impl Recorder {
    pub fn attach(module: &Module) -> Result<Self> {
        let image = module.image.clone();
        let blocks = &image.blocks().blocks;
        let mut recorder = Self {
            image: image.clone(),
            base: module.base,
            views: module.share_code()?,
            bytes: Vec::with_capacity(blocks.len()),
            hits: Vec::with_capacity(blocks.len()),
        };
        for block in blocks {
            let is_free = !module.is_within_patch(block.start as usize);
            let place = recorder.place(block.start);
            // SAFETY: the byte is in a view of this copy's code, which has not started.
            let byte = is_free.then(|| unsafe { place.replace(BREAKPOINT) });
            recorder.bytes.push(byte.filter(|&byte| byte != BREAKPOINT));
        }
        Ok(recorder)
    }

    pub fn hits(&self) -> &[Hit] {
        &self.hits
    }

    /// Makes it as if these had been the hits so far.
    pub fn restore(&mut self, hits: &[Hit]) {
        let shared = self.hits.iter().zip(hits).take_while(|(own, other)| own == other).count();
        for hit in &self.hits[shared..] {
            // SAFETY: the byte is in a view of this copy's code, which is not running.
            unsafe { self.place(hit.address).write(BREAKPOINT) };
        }
        self.hits.truncate(shared);
        hits[shared..].iter().for_each(|&hit| assert!(self.take(hit), "a snapshot names its guest's blocks"));
    }

    /// Takes the breakpoint out of a block and notes the hit. Returns whether there was one of ours.
    fn take(&mut self, hit: Hit) -> bool {
        let index = self.image.blocks().blocks.binary_search_by_key(&hit.address, |block| block.start);
        let Some(byte) = index.ok().and_then(|index| self.bytes[index]) else { return false };
        // SAFETY: the byte is in a view of this copy's code, and only this thread runs that.
        if unsafe { self.place(hit.address).replace(byte) } != BREAKPOINT {
            return false;
        }
        self.hits.push(hit);
        true
    }

    /// Where the first byte of a block can be written.
    fn place(&self, address: u32) -> *mut u8 {
        let (start, view) = self.views.iter().rfind(|(start, _)| *start <= address as usize).expect("code");
        (view.range().start + (address as usize - start)) as *mut u8
    }
}

/// For the handler of a breakpoint at an instruction. Returns whether it was a block's, which can now run.
pub fn take_breakpoint(running: &Running, instruction: usize) -> bool {
    // SAFETY: the guest's own code was running, so its machine is there and no import borrows it.
    let (recorder, now_ns) = unsafe {
        let machine = running.machine.get();
        (&mut (*machine).recorder, (*machine).os.threads.now_ns)
    };
    recorder.as_mut().is_some_and(|recorder| {
        let address = u32::try_from(instruction.wrapping_sub(recorder.base));
        address.is_ok_and(|address| recorder.take(Hit { address, time_ms: (now_ns / NS_PER_MS) as u32 }))
    })
}
