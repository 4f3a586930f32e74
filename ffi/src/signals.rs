//! Turns a guest's faults and endless loops into the end of its coroutine.

use std::cell::{Cell, RefCell};
use std::ffi::c_void;
use std::mem::zeroed;
use std::ptr;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;

use libc::{REG_RBP, REG_RDI, REG_RIP, REG_RSI, REG_RSP, SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGTRAP};

use crate::machine::{Fault, RUNNING, Running};
use crate::memory::{PAGE, Region};
use crate::{Error, Result, coverage, faults, float};

const FAULTS: [i32; 6] = [SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP];
/// Debuggers pass this one on without stopping.
const TICK: i32 = libc::SIGVTALRM;
/// Of the thread's CPU time, so that neither load nor a breakpoint looks like a hang.
const TICK_NS: i64 = 100_000_000;
/// A step takes microseconds, and the longest at boot a few hundredths of a second.
const TICKS_OF_A_HANG: u32 = 20;

static PREVIOUS: OnceLock<[libc::sigaction; FAULTS.len()]> = OnceLock::new();

thread_local! {
    static WATCH: RefCell<Option<Watch>> = const { RefCell::new(None) };
    /// The step that the last tick saw, and for how many ticks.
    static SEEN: Cell<(u64, u32)> = const { Cell::new((0, 0)) };
}

/// Makes this host thread fit to run guests.
pub fn prepare_thread() -> Result<()> {
    PREVIOUS.get_or_init(|| {
        install(TICK, on_tick);
        FAULTS.map(|signal| install(signal, on_fault))
    });
    WATCH.with_borrow_mut(|watch| {
        if watch.is_none() {
            *watch = Some(Watch::start()?);
        }
        Ok(())
    })
}

/// A host thread's stack for handlers, which must run when a guest's stack is full, and its timer.
struct Watch {
    timer: libc::timer_t,
    _stack: Region,
}

impl Watch {
    fn start() -> Result<Self> {
        let stack = Region::guarded(128 << 10, PAGE)?;
        let usable = stack.range().start + PAGE..stack.range().end;
        let period = libc::timespec { tv_sec: 0, tv_nsec: TICK_NS };
        // SAFETY: every pointer is to a live local, and `Drop` takes the stack back before it is unmapped.
        unsafe {
            let mut event: libc::sigevent = zeroed();
            (event.sigev_notify, event.sigev_signo) = (libc::SIGEV_THREAD_ID, TICK);
            event.sigev_notify_thread_id = libc::gettid();
            let mut timer = ptr::null_mut();
            if libc::timer_create(libc::CLOCK_THREAD_CPUTIME_ID, &mut event, &mut timer) != 0 {
                return Err(Error::last_os("make the timer that finds hangs"));
            }
            let watch = Self { timer, _stack: stack };
            let alternate =
                libc::stack_t { ss_sp: usable.start as *mut _, ss_flags: 0, ss_size: usable.len() };
            let schedule = libc::itimerspec { it_interval: period, it_value: period };
            if libc::sigaltstack(&alternate, ptr::null_mut()) != 0
                || libc::timer_settime(timer, 0, &schedule, ptr::null_mut()) != 0
            {
                return Err(Error::last_os("start the timer that finds hangs"));
            }
            Ok(watch)
        }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let none = libc::stack_t { ss_sp: ptr::null_mut(), ss_flags: libc::SS_DISABLE, ss_size: 0 };
        // SAFETY: the timer is this thread's own, and no handler is running.
        unsafe {
            libc::timer_delete(self.timer);
            libc::sigaltstack(&none, ptr::null_mut());
        }
    }
}

fn install(signal: i32, handler: extern "C" fn(i32, *mut libc::siginfo_t, *mut c_void)) -> libc::sigaction {
    // SAFETY: zero is a valid `sigaction`, and the handlers touch thread-local cells only.
    unsafe {
        let (mut action, mut previous): (libc::sigaction, libc::sigaction) = (zeroed(), zeroed());
        action.sa_sigaction = handler as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_RESTART;
        libc::sigaddset(&mut action.sa_mask, TICK);
        libc::sigaction(signal, &action, &mut previous);
        previous
    }
}

extern "C" fn on_fault(signal: i32, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes the interrupted context, with its floating-point state.
    let float_state = unsafe { (*context.cast::<libc::ucontext_t>()).uc_mcontext.fpregs.as_mut() };
    if signal == SIGFPE && float_state.is_some_and(|state| float::forgive(&mut state.mxcsr)) {
        return;
    }
    // SAFETY: the kernel passes a valid `siginfo_t`, whose sender is set when the code is not positive.
    let (was_sent, is_own) = unsafe { ((*info).si_code <= 0, (*info).si_pid() == libc::getpid()) };
    // SAFETY: both are the kernel's, and every fault has an address.
    let (instruction, address) = unsafe {
        (
            (*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs[REG_RIP as usize] as usize,
            (*info).si_addr() as usize,
        )
    };
    // A breakpoint has run by the time of its signal, so its instruction starts a byte earlier.
    let is_block = |running: &Running| {
        running.trap_handler.get().is_some() && coverage::take_breakpoint(running, instruction - 1)
    };
    if signal == SIGTRAP && !was_sent && RUNNING.with(is_block) {
        // SAFETY: the context is the kernel's, and the block's own first byte is back in its place.
        unsafe { (*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs[REG_RIP as usize] -= 1 };
        return;
    }
    // A panic in an import aborts, because it cannot unwind through the guest.
    let fault =
        if std::thread::panicking() { Fault::Panic } else { Fault::Signal { signal, instruction, address } };
    let is_handled = |running: &Running| {
        running.trap_handler.get().is_some()
            && (signal == SIGSEGV && !was_sent && faults::mend(running, instruction, address)
                || abandon(running, fault, context))
    };
    // A signal from another process is nobody's fault.
    if (!was_sent || is_own) && RUNNING.with(is_handled) {
        return;
    }
    let previous = PREVIOUS.get().zip(FAULTS.iter().position(|&fault| fault == signal));
    // SAFETY: this puts back the handler that we replaced. A fault then happens again and reaches it.
    unsafe {
        match previous {
            Some((actions, index)) => _ = libc::sigaction(signal, &actions[index], ptr::null_mut()),
            None => _ = libc::signal(signal, libc::SIG_DFL),
        }
        if was_sent {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }
}

extern "C" fn on_tick(_: i32, _: *mut libc::siginfo_t, context: *mut c_void) {
    RUNNING.with(|running| {
        let (step, ticks) = SEEN.get();
        let now = running.steps.load(Relaxed);
        let ticks = if now == step && !running.machine.get().is_null() { ticks + 1 } else { 0 };
        SEEN.set((now, ticks));
        // An import may hold the host allocator's lock. So first ask the guest to stop at its next
        // one, and break in only if it has made none a tick later.
        if ticks == TICKS_OF_A_HANG {
            running.overdue.store(true, Relaxed);
        } else if ticks > TICKS_OF_A_HANG {
            // SAFETY: the kernel passes the interrupted context.
            let stack_pointer =
                unsafe { (*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs[REG_RSP as usize] };
            if running
                .trap_handler
                .get()
                .is_some_and(|handler| handler.stack_ptr_in_bounds(stack_pointer as usize))
            {
                abandon(running, Fault::Overdue, context);
            }
        }
    });
}

/// Makes the interrupted guest thread return to the scheduler, if it was one that was interrupted.
fn abandon(running: &Running, fault: Fault, context: *mut c_void) -> bool {
    let Some(handler) = running.trap_handler.take() else { return false };
    float::forget_routine();
    running.fault.set(running.fault.get().or(Some(fault)));
    // SAFETY: the context is the kernel's, and the coroutine that was running is never resumed:
    // its frames own nothing that must be dropped.
    unsafe {
        let registers = &mut (*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs;
        let new = handler.setup_trap_handler(|| ());
        for (register, value) in [
            (REG_RIP, new.rip),
            (REG_RSP, new.rsp),
            (REG_RBP, new.rbp),
            (REG_RDI, new.rdi),
            (REG_RSI, new.rsi),
        ] {
            registers[register as usize] = value as i64;
        }
    }
    true
}
