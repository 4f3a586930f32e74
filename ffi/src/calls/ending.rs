//! The calls with which a guest ends itself.

use super::convention::serve;
use crate::Trap;
use crate::machine::stop;
use crate::memory::Ptr;

serve! {
    "exit" | "_exit" | "_Exit" | "quick_exit" => exit,
    "abort" => abort,
    "__assert_fail" => assertion_failed,
    "__stack_chk_fail" | "__chk_fail" => overran_buffer,
    "execv" | "execve" | "execvp" | "execl" | "execlp" | "reboot" => reboot,
    "raise" => raise,
    "kill" => kill,
    // Only `_start` calls it, and a guest is started from `main`.
    "__libc_start_main" => abort,
}

pub const PROCESS_ID: isize = 2;

pub extern "C" fn exit(status: i32) -> ! {
    let kind = if status == 0 { crate::TrapKind::Exit } else { crate::TrapKind::Crash };
    stop(Trap { kind, what: format!("exited with status {status}") })
}

extern "C" fn abort() -> ! {
    stop(Trap::crash("aborted"))
}

pub extern "C" fn assertion_failed(condition: Ptr, _: Ptr, _: u32, function: Ptr) -> ! {
    stop(Trap::crash(format!("failed the assertion `{}` in {}", condition.text(), function.text())))
}

/// The check of a fortified call.
pub fn require_room(wanted: usize, room: usize) {
    if wanted > room {
        overran_buffer();
    }
}

extern "C" fn overran_buffer() -> ! {
    stop(Trap::crash("overran a buffer"))
}

extern "C" fn reboot() -> ! {
    stop(Trap::crash("rebooted"))
}

/// Signals that end a process end the guest. Others, which firmware uses to wake threads, are dropped.
pub extern "C" fn raise(signal: i32) -> i32 {
    use libc::{SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGINT, SIGKILL, SIGQUIT, SIGSEGV, SIGTERM, SIGTRAP};
    if [SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGINT, SIGKILL, SIGQUIT, SIGSEGV, SIGTERM, SIGTRAP]
        .contains(&signal)
    {
        stop(Trap::crash(format!("sent itself signal {signal}")));
    }
    0
}

extern "C" fn kill(process: i32, signal: i32) -> i32 {
    if [0, PROCESS_ID].contains(&(process as isize)) { raise(signal) } else { 0 }
}
