//! A guest thread's coroutine, and the processor state that goes with it.

use std::arch::{asm, naked_asm};
use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::sync::LazyLock;

use corosensei::stack::{Stack, StackPointer};
use corosensei::trap::CoroutineTrapHandler;
use corosensei::{Coroutine, Yielder};

use crate::float::FloatControl;

pub const STACK_GUARD_BYTES: usize = 256 << 10;

/// A mapping that the machine owns.
struct BorrowedStack(Range<usize>);

// SAFETY: the machine keeps each stack mapped, page-aligned and guarded for as long as it lives.
unsafe impl Stack for BorrowedStack {
    fn base(&self) -> StackPointer {
        StackPointer::new(self.0.end).expect("no mapping ends at zero")
    }

    fn limit(&self) -> StackPointer {
        StackPointer::new(self.0.start).expect("no mapping starts at zero")
    }
}

/// Never dropped, because that would unwind foreign frames. All that it owns is on its stack.
pub struct Context {
    coroutine: ManuallyDrop<Coroutine<(), (), (), BorrowedStack>>,
    float_control: FloatControl,
    errno: i32,
    pub thread_pointer: usize,
    suspender: Suspender,
}

impl Clone for Context {
    fn clone(&self) -> Self {
        // SAFETY: a suspended coroutine is a few pointers into its stack. A copy is resumed only
        // in place of the original, or after the stack has been restored to match it.
        Self { coroutine: unsafe { std::ptr::read(&self.coroutine) }, ..*self }
    }
}

impl Context {
    /// A thread that will start with `body`, which must not return.
    pub fn new(
        stack: Range<usize>,
        float_control: FloatControl,
        body: impl FnOnce(Suspender) + Copy + 'static,
    ) -> Self {
        let start = move |yielder: &Yielder<(), ()>, ()| body(Suspender(yielder));
        let coroutine = ManuallyDrop::new(Coroutine::with_stack(BorrowedStack(stack), start));
        Self { coroutine, float_control, errno: 0, thread_pointer: 0, suspender: Suspender(std::ptr::null()) }
    }

    /// Called by the thread itself, before anything else.
    pub fn started(&mut self, suspender: Suspender) {
        self.suspender = suspender;
    }

    pub fn suspender(&self) -> Suspender {
        self.suspender
    }

    pub fn trap_handler(&self) -> CoroutineTrapHandler<()> {
        self.coroutine.trap_handler()
    }

    /// Runs the thread until it yields.
    #[inline]
    pub fn resume(&mut self) {
        let host = FloatControl::current();
        set_errno(self.errno);
        set_thread_pointer(self.thread_pointer);
        self.float_control.load(host);
        self.coroutine.resume(());
        self.float_control = FloatControl::current();
        host.load(self.float_control);
        self.errno = errno();
    }

    /// Takes what [`Context::resume`] changed in a copy.
    #[inline]
    pub fn update(&mut self, resumed: Self) {
        (self.coroutine, self.float_control, self.errno) =
            (resumed.coroutine, resumed.float_control, resumed.errno);
    }
}

/// The way from a guest thread back to the scheduler.
#[derive(Clone, Copy)]
pub struct Suspender(*const Yielder<(), ()>);

impl Suspender {
    #[inline]
    pub fn suspend(self) {
        // SAFETY: the yielder is at the base of the running thread's own stack.
        unsafe { (*self.0).suspend(()) }
    }
}

#[inline]
pub fn stack_pointer() -> usize {
    let pointer;
    // SAFETY: it only reads a register.
    unsafe { asm!("mov {}, rsp", out(reg) pointer, options(nomem, nostack, preserves_flags)) };
    pointer
}

#[inline]
pub fn errno() -> i32 {
    // SAFETY: it is this thread's own `errno`.
    unsafe { *libc::__errno_location() }
}

/// Guests share the host thread's `errno`, so that the C library's pure functions can set it.
#[inline]
pub fn set_errno(value: i32) {
    // SAFETY: it is this thread's own `errno`.
    unsafe { *libc::__errno_location() = value };
}

/// Points `%gs` at a thread's local storage. Zero stands for a guest that has none.
#[inline]
pub fn set_thread_pointer(pointer: usize) {
    const HWCAP2_FSGSBASE: u64 = 2;
    const ARCH_SET_GS: i32 = 0x1001;
    // SAFETY: it only reads the process's auxiliary vector.
    static HAS_INSTRUCTION: LazyLock<bool> =
        LazyLock::new(|| unsafe { libc::getauxval(libc::AT_HWCAP2) } & HWCAP2_FSGSBASE != 0);
    thread_local! {
        /// Writing the register is slow, and a firmware with one thread never changes it.
        static WRITTEN: Cell<usize> = const { Cell::new(0) };
    }
    if pointer == 0 || WRITTEN.replace(pointer) == pointer {
        return;
    }
    // SAFETY: neither the kernel, glibc nor Rust uses the user's `%gs` on Linux x86-64.
    unsafe {
        if *HAS_INSTRUCTION {
            asm!("wrgsbase {}", in(reg) pointer, options(nostack, preserves_flags));
        } else {
            libc::syscall(libc::SYS_arch_prctl, ARCH_SET_GS, pointer);
        }
    }
}

/// Calls a guest function with up to three words. The stack ends here for the unwinder, so an
/// exception that the guest does not catch calls its `std::terminate` and never reaches Rust.
pub fn call_guest(function: usize, [first, second, third]: [usize; 3]) -> usize {
    #[unsafe(naked)]
    unsafe extern "C" fn enter(first: usize, second: usize, third: usize, function: usize) -> usize {
        naked_asm!(
            ".cfi_startproc",
            ".cfi_undefined rip",
            "push rax",
            "call rcx",
            "pop rcx",
            "ret",
            ".cfi_endproc"
        )
    }
    // SAFETY: the address is one that the guest gave us to call. If it is wrong, the guest traps.
    unsafe { enter(first, second, third, function) }
}
