//! The process as a guest sees it: alone on its machine, with no children and no signals.

use libc::{EAGAIN, ECHILD, EINVAL, ENOSYS};

use super::convention::{constant, fail, refuse, serve, status, succeed};
use super::ending::PROCESS_ID;
use super::{sync, thread};
use crate::machine::{allocate_text, with_os};
use crate::memory::Ptr;
use crate::os::Errno;

serve! {
    "fork" | "vfork" => refuse::<EAGAIN>,
    "wait" | "waitpid" => refuse::<ECHILD>,
    "getpid" => constant::<PROCESS_ID>,
    "getppid" => constant::<1>,
    "getuid" | "geteuid" | "getgid" | "getegid" => constant::<1000>,
    "get_nprocs" => constant::<1>,
    "getpagesize" => constant::<4096>,
    "sysconf" | "__sysconf" => sysconf,
    "gethostname" => host_name,
    "uname" => uname,
    "times" => times,
    "getenv" | "secure_getenv" => getenv,
    "setenv" => setenv,
    "putenv" => putenv,
    "unsetenv" => unsetenv,
    "prctl" => prctl,
    "syscall" => syscall,
    "dlerror" => no_libraries,
    // A command "succeeds" without running, `popen` and `dlopen` give null, and a guest never
    // reaches an orderly exit or takes a signal.
    "system" | "popen" | "dlopen" | "dlsym" | "dlclose" | "backtrace" | "backtrace_symbols" | "setsid" | "atexit"
    | "__cxa_atexit" | "__cxa_finalize" | "signal" | "sigaction" | "sigprocmask" | "pthread_sigmask" | "sigaltstack" => succeed,
}

extern "C" fn sysconf(name: i32) -> isize {
    match name {
        libc::_SC_PAGESIZE => 4096,
        libc::_SC_NPROCESSORS_CONF | libc::_SC_NPROCESSORS_ONLN => 1,
        libc::_SC_THREAD_STACK_MIN => 16384,
        libc::_SC_CLK_TCK => 100,
        libc::_SC_OPEN_MAX => 1024,
        _ => fail(Errno(EINVAL)),
    }
}

pub extern "C" fn host_name(name: Ptr, capacity: usize) -> i32 {
    name.set_text(capacity, b"avis");
    0
}

extern "C" fn uname(names: Ptr<[[u8; 65]; 6]>) -> i32 {
    for (index, name) in ["Linux", "avis", "0", "0", "x86_64", ""].into_iter().enumerate() {
        names.cast::<[u8; 65]>().index(index).cast::<u8>().set_text(65, name.as_bytes());
    }
    0
}

/// A guest's code takes no time.
extern "C" fn times(spent: Ptr<[i64; 4]>) -> u64 {
    spent.set_optional([0; 4]);
    with_os(|os| os.threads.now_ns) / 10_000_000
}

fn name_of<'call>(entry: Ptr) -> &'call [u8] {
    entry.c_bytes().split(|&byte| byte == b'=').next().unwrap_or_default()
}

extern "C" fn getenv(name: Ptr) -> Ptr {
    let entry = with_os(|os| os.environment.iter().copied().find(|&entry| name_of(entry) == name.c_bytes()));
    entry.map_or(Ptr::NULL, |entry| entry.index(name.c_bytes().len() + 1))
}

extern "C" fn setenv(name: Ptr, value: Ptr, overwrite: i32) -> i32 {
    if overwrite == 0 && !getenv(name).is_null() {
        return 0;
    }
    putenv(allocate_text(&[name.c_bytes(), b"=", value.c_bytes()].concat()))
}

extern "C" fn putenv(entry: Ptr) -> i32 {
    unsetenv(entry);
    if entry.c_bytes().contains(&b'=') {
        with_os(|os| os.environment.push(entry));
    }
    0
}

extern "C" fn unsetenv(name: Ptr) -> i32 {
    with_os(|os| os.environment.retain(|&entry| name_of(entry) != name_of(name)));
    0
}

extern "C" fn prctl(option: i32, argument: Ptr) -> i32 {
    if option == libc::PR_SET_NAME { thread::set_name(thread::own_id(), argument) } else { 0 }
}

extern "C" fn syscall(number: i64, first: usize, second: usize, third: usize, fourth: usize) -> isize {
    match number {
        libc::SYS_futex => {
            status(sync::futex(Ptr::at(first), second as i32, third as i32, Ptr::at(fourth))) as isize
        }
        libc::SYS_gettid => thread::own_id() as isize,
        _ => fail(Errno(ENOSYS)),
    }
}

extern "C" fn no_libraries() -> *const std::ffi::c_char {
    c"Avis loads no further libraries".as_ptr()
}
