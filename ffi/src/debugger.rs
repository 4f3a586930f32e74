//! Hands control to a debugger, if one is attached.

pub fn is_traced() -> bool {
    let status = std::fs::read_to_string("/proc/thread-self/status").unwrap_or_default();
    status.lines().any(|line| line.strip_prefix("TracerPid:").is_some_and(|pid| pid.trim() != "0"))
}

/// Stops as at a breakpoint when this process is being traced. Returns whether it was.
pub fn debugger_stop() -> bool {
    let traced = is_traced();
    if traced {
        // SAFETY: the tracer takes the signal, and the instruction touches no memory.
        unsafe { std::arch::asm!("int3", options(nomem, nostack)) };
    }
    traced
}
