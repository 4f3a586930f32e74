//! The floating-point control, which a guest may set to trap.
//!
//! Only a guest's own arithmetic may trap. Rust compiles as if nothing did, and so may divide by
//! zero in a lane of a vector that it never uses, in one build and not in another.

use std::arch::asm;
use std::cell::Cell;
use std::hint::black_box;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const SSE_MASKS: u32 = 0x1F80;

thread_local! {
    /// The routine that is running with the guest's traps on.
    static ROUTINE: Cell<Option<&'static Routine>> = const { Cell::new(None) };
    /// The guest's control, if a trap in that routine has replaced it.
    static REPLACED: Cell<Option<u32>> = const { Cell::new(None) };
}

/// Arithmetic of ours that a guest calls. Turning traps off around a call costs about as much
/// as the call, so it is done only for a routine that has been seen to trap.
pub struct Routine {
    has_trapped: AtomicBool,
}

impl Routine {
    pub const fn new() -> Self {
        Self { has_trapped: AtomicBool::new(false) }
    }

    /// Call it before the first run. A debugger would stop at the first trap, so under one there is none.
    pub fn prepare(&self) {
        static IS_TRACED: LazyLock<bool> = LazyLock::new(crate::debugger::is_traced);
        self.has_trapped.fetch_or(*IS_TRACED, Relaxed);
    }

    #[inline(always)]
    pub fn run<T>(&'static self, action: impl FnOnce() -> T) -> T {
        if self.has_trapped.load(Relaxed) {
            return FloatControl::without_traps(action);
        }
        ROUTINE.set(Some(self));
        // These keep the arithmetic between the two stores.
        let result = black_box(black_box(action)());
        ROUTINE.set(None);
        if let Some(sse) = REPLACED.get() {
            REPLACED.set(None);
            let masked = FloatControl::current();
            FloatControl { sse, ..masked }.load(masked);
        }
        result
    }
}

/// For the handler of a floating-point trap. If a routine of ours was running, this turns traps off
/// in the interrupted control so that it can go on, and returns true.
pub fn forgive(sse: &mut u32) -> bool {
    let Some(routine) = ROUTINE.take() else { return false };
    routine.has_trapped.store(true, Relaxed);
    REPLACED.set(Some(*sse));
    *sse |= SSE_MASKS;
    true
}

/// For a guest that ends within a routine.
pub fn forget_routine() {
    ROUTINE.set(None);
    REPLACED.set(None);
}

/// Changes which exceptions trap, as `FE_*` bits, and returns which did. Only `long double` uses
/// the x87 unit, whose control is slow to switch, so its traps stay off.
pub fn change_traps(change: impl FnOnce(u32) -> u32) -> u32 {
    const ALL: u32 = 0x3D;
    const MASKS_AT: u32 = 7;
    let current = FloatControl::current();
    let before = !current.sse >> MASKS_AT & ALL;
    FloatControl { sse: (current.sse | ALL << MASKS_AT) & !((change(before) & ALL) << MASKS_AT), ..current }
        .load(current);
    before
}

/// Rounding and traps of SSE and x87 arithmetic.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct FloatControl {
    sse: u32,
    x87: u16,
}

impl FloatControl {
    /// Rounds to nearest and traps nothing, as the ABI starts a process.
    pub const DEFAULT: Self = Self { sse: SSE_MASKS, x87: 0x37F };

    #[inline]
    pub fn current() -> Self {
        let mut state = Self::DEFAULT;
        // SAFETY: both store into the local, with its fields' sizes.
        unsafe {
            asm!("stmxcsr [{}]", "fnstcw [{}]", in(reg) &raw mut state.sse, in(reg) &raw mut state.x87, options(nostack))
        };
        state
    }

    #[inline]
    pub fn load(self, current: Self) {
        // SAFETY: the values came from these registers. Rust's arithmetic under a guest's control
        // is in a `Routine`.
        unsafe {
            if self.sse != current.sse {
                asm!("ldmxcsr [{}]", in(reg) &raw const self.sse, options(nostack));
            }
            if self.x87 != current.x87 {
                asm!("fnclex", "fldcw [{}]", in(reg) &raw const self.x87, options(nostack));
            }
        }
    }

    /// Runs host arithmetic for a guest. Rust never uses x87, so that control stays.
    #[inline]
    fn without_traps<T>(action: impl FnOnce() -> T) -> T {
        let guest = Self::current();
        let host = Self { sse: guest.sse | SSE_MASKS, ..guest };
        host.load(guest);
        let result = black_box(black_box(action)());
        guest.load(host);
        result
    }
}
