//! The running guest as its imports see it: the virtual OS, and the way back to the scheduler.
//!
//! Imports run on the guest's stack, which a snapshot copies. So no frame of theirs may own host
//! memory, or borrow the virtual OS, across a yield: they reach it inside [`with_os`] only.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use corosensei::trap::CoroutineTrapHandler;

use crate::call_log::CallLog;
use crate::coverage::Recorder;
use crate::float::Routine;
use crate::loader::Linked;
use crate::memory::{Ptr, Region};
use crate::os::Os;
use crate::os::context::stack_pointer;
use crate::os::polling::Polled;
use crate::os::threads::{Wait, Wake};
use crate::{Hooks, Trap};

/// One guest: the state that snapshots hold, and the mappings that they are valid in.
pub struct Machine {
    pub os: Os,
    pub linked: Linked,
    /// One for each slot of the thread table. They are dropped before the arena, which claims their addresses.
    pub stacks: Vec<Region>,
    pub arena: Region,
    /// The end of what has ever been handed out of the arena. Above it, memory is still zero.
    pub arena_touched: usize,
    pub call_log: Option<Box<CallLog>>,
    pub recorder: Option<Recorder>,
    /// Valid during a step.
    pub hooks: Option<*mut dyn Hooks>,
}

/// More than any import or hook needs. How much one does need depends on the host, so the point at
/// which a stack is too full for it is fixed here.
pub const STACK_HEADROOM_BYTES: usize = 64 << 10;

/// Why a guest thread was ended from outside.
#[derive(Clone, Copy)]
pub enum Fault {
    /// With the address that could not be used, if it is a segmentation fault.
    Signal {
        signal: i32,
        instruction: usize,
        address: usize,
    },
    FullStack,
    Overdue,
    Panic,
}

/// What the signal handlers of one host thread may read and write.
pub struct Running {
    pub machine: Cell<*mut Machine>,
    /// Set while a guest thread runs.
    pub trap_handler: Cell<Option<CoroutineTrapHandler<()>>>,
    pub fault: Cell<Option<Fault>>,
    /// Below this address, its stack has too little room for an import.
    pub stack_floor: Cell<usize>,
    /// The id of the guest thread that runs, which every lock asks for.
    pub thread_id: Cell<usize>,
    /// The polling calls that it may still make in this turn.
    pub polls_left: Cell<u32>,
    pub polled: Cell<Polled>,
    pub steps: AtomicU64,
    /// The step has taken too long, and ends at the guest's next call.
    pub overdue: AtomicBool,
}

thread_local! {
    pub static RUNNING: Running = const {
        Running {
            machine: Cell::new(ptr::null_mut()),
            trap_handler: Cell::new(None),
            fault: Cell::new(None),
            stack_floor: Cell::new(0),
            thread_id: Cell::new(0),
            polls_left: Cell::new(0),
            polled: Cell::new(Polled::OtherThreads),
            steps: AtomicU64::new(0),
            overdue: AtomicBool::new(false),
        }
    };
}

/// Gives an import the running guest. `action` must not yield or call guest code.
#[inline(always)]
pub fn with_machine<T>(action: impl FnOnce(&mut Machine) -> T) -> T {
    if RUNNING.with(|running| running.overdue.load(Relaxed) || stack_pointer() < running.stack_floor.get()) {
        refuse_call();
    }
    // SAFETY: imports are called by guest code alone, which runs only while the scheduler has set
    // this pointer and holds no borrow of its own.
    action(unsafe { &mut *RUNNING.with(|running| running.machine.get()) })
}

#[inline(always)]
pub fn with_os<T>(action: impl FnOnce(&mut Os) -> T) -> T {
    with_machine(|machine| action(&mut machine.os))
}

pub static HOOKS: Routine = Routine::new();

/// Calls the host's hooks.
#[inline]
pub fn with_hooks<T>(action: impl FnOnce(&mut dyn Hooks) -> T) -> T {
    let hooks = with_machine(|machine| machine.hooks).expect("guest code runs within a step");
    // SAFETY: the step holds the hooks borrowed, and nothing else uses them until it returns.
    let call = || HOOKS.run(|| action(unsafe { &mut *hooks }));
    catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|_| {
        crate::float::forget_routine();
        RUNNING.with(|running| running.fault.set(Some(Fault::Panic)));
        stop(Trap::want("called a hook that failed".into()))
    })
}

/// Lets other threads run until this one is woken or the virtual clock reaches the deadline.
pub fn block(wait: Wait, deadline_ns: Option<u64>) -> Wake {
    let Some(suspender) = with_os(|os| os.threads.begin_wait(wait, deadline_ns)) else {
        count_poll(Polled::TimeOrInput);
        return Wake::TimedOut;
    };
    suspender.suspend();
    with_os(|os| os.threads.current().wake)
}

/// Counts a call that a thread could repeat for ever while it waits. It may yield.
#[inline(always)]
pub fn count_poll(polled: Polled) {
    let left = RUNNING.with(|running| {
        if polled == Polled::TimeOrInput {
            running.polled.set(polled);
        }
        running.polls_left.replace(running.polls_left.get().wrapping_sub(1))
    });
    if left == 0 {
        end_turn();
    }
}

/// Makes a thread that polls wait for the next step.
#[cold]
pub fn end_turn() {
    let polled = RUNNING.with(|running| running.polled.get());
    let next_step_ns = with_os(|os| {
        let now_ns = os.threads.now_ns;
        os.threads.current().polling.gives_way(polled, now_ns, os.last_output_ns).then_some(now_ns + 1)
    });
    if next_step_ns.is_some() {
        block(Wait::Sleep, next_step_ns);
    }
}

/// Ends the guest. The frames on its stack are abandoned.
pub fn stop(trap: Trap) -> ! {
    // SAFETY: as in `with_machine`. A borrow further up this stack is never used again.
    let os = unsafe { &mut (*RUNNING.with(|running| running.machine.get())).os };
    os.trap = Some(trap);
    let suspender = os.threads.current().context.suspender();
    loop {
        suspender.suspend();
    }
}

#[cold]
fn refuse_call() -> ! {
    if RUNNING.with(|running| running.overdue.swap(false, Relaxed)) {
        stop(endless_step());
    }
    RUNNING.with(|running| running.fault.set(Some(Fault::FullStack)));
    stop(full_stack())
}

pub fn full_stack() -> Trap {
    Trap::crash("overflowed its stack")
}

/// It does not say where, because that depends on the moment at which the host looked.
pub fn endless_step() -> Trap {
    Trap::hang("never finished a step: it is in an endless loop")
}

/// Allocates zeroed memory in the guest's heap, or traps.
pub fn allocate(size: usize, alignment: usize) -> Ptr {
    let block = with_machine(|machine| machine.os.heap.allocate(size, alignment, &mut machine.arena_touched));
    block.unwrap_or_else(|| {
        stop(Trap::crash(format!("filled its heap of {} MB", crate::os::heap::ARENA_BYTES >> 20)))
    })
}

pub fn allocate_text(text: &[u8]) -> Ptr {
    let copy = allocate(text.len() + 1, 1);
    copy.set_text(text.len() + 1, text);
    copy
}
