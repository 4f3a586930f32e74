//! What a signal within a guest means: something to go on from, the guest's fault, or a want of ours.

use std::ops::Range;

use libc::{SIGABRT, SIGFPE, SIGILL, SIGSEGV, SIGTRAP};

use crate::image::Origin;
use crate::machine::{Fault, Machine, Running, STACK_HEADROOM_BYTES, endless_step, full_stack};
use crate::memory::{discard, try_protect};
use crate::os::context::STACK_GUARD_BYTES;
use crate::{Trap, TrapKind};

/// The upper part of a stack's guard, which the host's code may use in order to finish a call.
fn reserve(running: &Running) -> Range<usize> {
    let end = running.stack_floor.get() - STACK_HEADROOM_BYTES;
    end - STACK_GUARD_BYTES / 2..end
}

/// For the handler of a segmentation fault in a guest's thread. Returns whether the instruction can be run again.
pub fn mend(running: &Running, instruction: usize, address: usize) -> bool {
    // SAFETY: a guest runs, so its machine is there. Nothing that is read here changes during a call.
    let (linked, has_reached_main) = unsafe {
        let machine = running.machine.get();
        (&(*machine).linked, (*machine).os.has_reached_main)
    };
    if let Some(variable) = linked.missing.variable_at(address) {
        return !has_reached_main && variable.origin == Origin::OtherLibrary && variable.open();
    }
    if !reserve(running).contains(&address)
        || linked.module_at(instruction).is_some()
        || running.fault.get().is_some()
    {
        return false;
    }
    // The host's code may hold a lock, such as its allocator's. So it finishes, and the guest
    // ends at the next instruction of its own.
    running.fault.set(Some(Fault::FullStack));
    // SAFETY: the reserve is part of the running thread's stack, and `settle` closes it again.
    linked.set_runnable(false) && unsafe { try_protect(reserve(running), libc::PROT_READ | libc::PROT_WRITE) }
}

/// Undoes what [`mend`] did, and gives the trap of the thread that has just run.
///
/// # Panics
/// If the fault was a panic of ours, which could not unwind through the guest's frames.
#[cold]
pub fn settle(machine: &Machine, running: &Running, fault: Fault) -> Trap {
    // A restore looks for a flight's leftovers only near the place where the thread last waited.
    let stack = machine.stacks[machine.os.threads.current_slot()].range();
    // SAFETY: the thread never runs again, and a snapshot holds all of its stack that is not zero.
    unsafe { discard(stack) };
    match fault {
        Fault::Panic => panic!("Avis failed within a call of the firmware"),
        Fault::Overdue => endless_step(),
        Fault::FullStack => {
            // SAFETY: the reserve is guard again, and no thread runs on it.
            let is_closed = unsafe { try_protect(reserve(running), libc::PROT_NONE) };
            assert!(is_closed && machine.linked.set_runnable(true), "a guest's own pages can be protected");
            full_stack()
        }
        Fault::Signal { signal, instruction, address } => trap_for(machine, signal, instruction, address),
    }
}

fn trap_for(Machine { linked, .. }: &Machine, signal: i32, instruction: usize, address: usize) -> Trap {
    let place = linked.name_at(instruction).unwrap_or("a library or at a bad address");
    if let Some(variable) = linked.missing.variable_at(address).filter(|_| signal == SIGSEGV) {
        return variable.trap();
    }
    let module = linked.module_at(instruction).filter(|_| signal == SIGILL);
    if let Some(name) = module.and_then(|module| module.image.sound_instruction_at(instruction - module.base))
    {
        return Trap::want(format!("used the instruction `{name}` in {place}, which this processor lacks"));
    }
    let fault = match signal {
        SIGFPE => "an arithmetic trap",
        SIGILL => "an illegal instruction",
        SIGABRT => "a failed check",
        SIGTRAP => "a breakpoint of its own",
        _ => "a segmentation fault",
    };
    Trap::crash(format!("hit {fault} in {place}"))
}

/// A guest that never came to life after its initialisers did without a library may have needed it.
#[cold]
pub fn blame_skipped_imports(Machine { os, linked, .. }: &mut Machine) {
    if let (Some(trap), Some(&first), None) = (&mut os.trap, os.skipped_imports.first(), os.last_output_ns)
        && trap.kind != TrapKind::Unserved
    {
        let want = linked.missing.imports[first].trap().what;
        *trap = Trap::want(format!("{want}, before `main`, and then {}", trap.what));
    }
}
