//! Saves and restores everything that a guest can change.

use std::ops::Range;
use std::sync::Arc;

use crate::coverage::Hit;
use crate::machine::Machine;
use crate::memory::PAGE;
use crate::os::Os;
use crate::os::context::STACK_GUARD_BYTES;

/// Below the stack pointer, this much of zeros is taken for the end of what a stack has used.
const UNUSED_STACK_BYTES: usize = 8 * PAGE;

type Page = [u8; PAGE];

/// A guest between two steps. It is valid only in the guest that made it.
#[derive(Clone)]
pub struct Snapshot {
    pub(crate) guest: u64,
    os: Os,
    /// By address. A page that is all zero is `None`, and one that has not changed since the
    /// snapshot before is shared with it.
    pages: Arc<[(usize, Option<Arc<Page>>)]>,
    hits: Arc<[Hit]>,
}

impl Snapshot {
    pub(crate) fn take(guest: u64, machine: &Machine, earlier: Option<&Self>) -> Self {
        let heap = machine.arena.range().start..machine.os.heap.top();
        let ranges = machine.linked.writable().chain([heap]).chain(used_stacks(machine));
        let mut addresses: Vec<usize> = ranges.flat_map(pages_of).collect();
        addresses.sort_unstable();
        addresses.dedup();
        let save = |address: usize| {
            // SAFETY: the page is a writable one of this guest, which is not running.
            let page = unsafe { &*(address as *const Page) };
            let shared = || earlier?.page(address).filter(|saved| ***saved == *page).cloned();
            (address, (*page != [0; PAGE]).then(|| shared().unwrap_or_else(|| Arc::new(*page))))
        };
        let hits = machine.recorder.as_ref().map_or_else(Arc::default, |recorder| recorder.hits().into());
        Self { guest, os: machine.os.clone(), pages: addresses.into_iter().map(save).collect(), hits }
    }

    pub(crate) fn restore(&self, machine: &mut Machine) {
        assert!(
            self.os.heap.top() <= machine.arena_touched.next_multiple_of(PAGE),
            "a snapshot holds no more heap than its guest has had"
        );
        // What a flight leaves below the stack pointer must not reach the next one through
        // a variable that the firmware forgets to initialise.
        for address in used_stacks(machine).flat_map(pages_of) {
            // SAFETY: the page is in a stack of this guest, which is not running.
            unsafe { (address as *mut Page).write_bytes(0, 1) };
        }
        for (address, saved) in self.pages.iter() {
            // SAFETY: the caller has checked that the page is this guest's, and mappings only ever grow.
            let page = unsafe { &mut *(*address as *mut Page) };
            match saved {
                Some(saved) if *page != **saved => *page = **saved,
                // Writing would make the kernel back a page that was never touched.
                None if *page != [0; PAGE] => page.fill(0),
                _ => {}
            }
        }
        machine.os.clone_from(&self.os);
        if let Some(recorder) = &mut machine.recorder {
            recorder.restore(&self.hits);
        }
    }

    /// The memory that it keeps alive, counting shared pages in full.
    pub fn bytes(&self) -> usize {
        let saved = self.pages.iter().filter(|(_, page)| page.is_some()).count();
        saved * PAGE + size_of_val(&*self.pages) + size_of_val(&*self.hits) + self.os.bytes()
    }

    fn page(&self, address: usize) -> Option<&Arc<Page>> {
        let index = self.pages.binary_search_by_key(&address, |(address, _)| *address).ok()?;
        self.pages[index].1.as_ref()
    }
}

fn pages_of(range: Range<usize>) -> impl Iterator<Item = usize> {
    (range.start & !(PAGE - 1)..range.end).step_by(PAGE)
}

fn used_stacks(machine: &Machine) -> impl Iterator<Item = Range<usize>> {
    machine.stacks.iter().enumerate().map(|(slot, stack)| {
        let usable = stack.range().start + STACK_GUARD_BYTES..stack.range().end;
        let pointer = machine.os.threads.stack_pointer(slot).unwrap_or(usable.end - 1);
        let mut lowest = pointer.clamp(usable.start, usable.end - 1) & !(PAGE - 1);
        let mut probe = lowest;
        while probe > usable.start && lowest - probe < UNUSED_STACK_BYTES {
            probe -= PAGE;
            // SAFETY: the page is in the stack, above its guard, and the guest is not running.
            if unsafe { *(probe as *const Page) != [0; PAGE] } {
                lowest = probe;
            }
        }
        lowest..usable.end
    })
}
