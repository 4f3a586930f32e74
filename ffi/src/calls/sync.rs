//! Mutexes, condition variables, semaphores and the like. Each keeps its state in the guest's own
//! object, where all zeros is glibc's static initialiser too. No wait ends without a cause.

use std::mem::offset_of;

use libc::{CLOCK_REALTIME, EAGAIN, EBUSY, EDEADLK, EPERM, ETIMEDOUT, timespec};

use super::convention::{serve, status, succeed};
use super::thread::own_id;
use super::time::{deadline_at, deadline_in, nanoseconds};
use crate::machine::{block, count_poll, end_turn, with_os};
use crate::memory::Ptr;
use crate::os::context::call_guest;
use crate::os::polling::Polled;
use crate::os::threads::{Wait, Wake};
use crate::os::{Errno, Outcome};

serve! {
    "pthread_mutexattr_init" | "pthread_condattr_init" => init_attributes,
    "pthread_mutexattr_settype" | "pthread_condattr_setclock" => set_attribute,
    "pthread_mutex_init" => init_mutex,
    "pthread_mutex_lock" => lock,
    "pthread_mutex_trylock" => poll_lock,
    "pthread_mutex_timedlock" => timed_lock,
    "pthread_mutex_clocklock" => clock_lock,
    "pthread_mutex_unlock" => unlock_and_count,
    "pthread_cond_init" => init_condition,
    "pthread_cond_wait" => wait,
    "pthread_cond_timedwait" => timed_wait,
    "pthread_cond_clockwait" => clock_wait,
    "pthread_cond_signal" => signal,
    "pthread_cond_broadcast" => broadcast,
    "sem_init" => init_semaphore,
    "sem_wait" => take,
    "sem_trywait" => try_take,
    "sem_timedwait" => timed_take,
    "sem_clockwait" => clock_take,
    "sem_post" => post,
    "sem_getvalue" => semaphore_value,
    "pthread_rwlock_init" | "pthread_spin_init" => init_attributes,
    "pthread_rwlock_rdlock" => read_lock,
    "pthread_rwlock_wrlock" | "pthread_spin_lock" => write_lock,
    "pthread_rwlock_unlock" | "pthread_spin_unlock" => unlock_word,
    "pthread_once" => once,
    "pthread_mutex_destroy" | "pthread_mutexattr_destroy" | "pthread_mutexattr_setprotocol"
    | "pthread_mutexattr_setpshared" | "pthread_cond_destroy" | "pthread_condattr_destroy" | "sem_destroy"
    | "pthread_rwlock_destroy" | "pthread_spin_destroy" => succeed,
}

/// `kind` is where glibc's static initialisers put it.
#[repr(C)]
#[derive(Clone, Copy, Default)]
struct Mutex {
    waiters: u32,
    depth: u32,
    owner: usize,
    kind: i32,
}

#[repr(C)]
#[derive(Clone, Copy)]
struct Condition {
    clock: i32,
    waiters: u32,
}

/// Attributes are one word: a mutex's kind, or a condition variable's clock.
extern "C" fn init_attributes(attributes: Ptr<i32>) -> i32 {
    set_attribute(attributes, 0)
}

extern "C" fn set_attribute(attributes: Ptr<i32>, value: i32) -> i32 {
    attributes.set(value);
    0
}

extern "C" fn init_mutex(mutex: Ptr<Mutex>, attributes: Ptr<i32>) -> i32 {
    mutex.set(Mutex { kind: attributes.get_optional().unwrap_or(0), ..Mutex::default() });
    0
}

/// PX4 locks ten million times in a flight, and a store of the whole mutex would stall the next load.
#[inline]
fn set_holder(mutex: Ptr<Mutex>, owner: usize, depth: u32) {
    Ptr::at(mutex.address() + offset_of!(Mutex, owner)).set(owner);
    Ptr::at(mutex.address() + offset_of!(Mutex, depth)).set(depth);
}

#[inline]
extern "C" fn try_lock(mutex: Ptr<Mutex>) -> i32 {
    let (Mutex { owner, depth, kind, .. }, own) = (mutex.get(), own_id());
    if owner != 0 && (owner != own || kind != libc::PTHREAD_MUTEX_RECURSIVE) {
        return EBUSY;
    }
    set_holder(mutex, own, depth.wrapping_add(1));
    0
}

extern "C" fn poll_lock(mutex: Ptr<Mutex>) -> i32 {
    let error = try_lock(mutex);
    if error != 0 {
        count_poll(Polled::OtherThreads);
    }
    error
}

#[inline]
extern "C" fn lock(mutex: Ptr<Mutex>) -> i32 {
    if try_lock(mutex) == 0 { 0 } else { clock_lock(mutex, CLOCK_REALTIME, Ptr::NULL) }
}

extern "C" fn timed_lock(mutex: Ptr<Mutex>, time: Ptr<timespec>) -> i32 {
    clock_lock(mutex, CLOCK_REALTIME, time)
}

#[cold]
extern "C" fn clock_lock(mutex: Ptr<Mutex>, clock: i32, time: Ptr<timespec>) -> i32 {
    let deadline_ns = deadline_at(clock, time);
    while try_lock(mutex) != 0 {
        let state = mutex.get();
        if state.owner == own_id() && state.kind == libc::PTHREAD_MUTEX_ERRORCHECK {
            return EDEADLK;
        }
        if deadline_ns.is_none() {
            with_os(|os| os.threads.note_lock_holder(state.owner));
        }
        mutex.set(Mutex { waiters: state.waiters.wrapping_add(1), ..state });
        let wake = block(Wait::Mutex(mutex.address()), deadline_ns);
        mutex.set(Mutex { waiters: mutex.get().waiters.saturating_sub(1), ..mutex.get() });
        if wake == Wake::TimedOut {
            return ETIMEDOUT;
        }
    }
    0
}

#[inline]
extern "C" fn unlock(mutex: Ptr<Mutex>) -> i32 {
    let state = mutex.get();
    if state.kind != libc::PTHREAD_MUTEX_NORMAL && state.owner != own_id() {
        return EPERM;
    }
    let depth = state.depth.saturating_sub(1);
    set_holder(mutex, if depth == 0 { 0 } else { state.owner }, depth);
    if depth == 0 && state.waiters > 0 {
        return wake_waiters(mutex);
    }
    0
}

/// A thread that polls under a mutex gives way when it has let go of it. If another waits for the
/// mutex it does so at once, or it would take the mutex back before that one runs.
extern "C" fn unlock_and_count(mutex: Ptr<Mutex>) -> i32 {
    let Mutex { waiters, depth, owner, .. } = mutex.get();
    if (waiters, depth, owner) != (0, 1, own_id()) {
        return unlock_shared(mutex);
    }
    set_holder(mutex, 0, 0);
    count_poll(Polled::OtherThreads);
    0
}

/// PX4 unlocks ten million times in a flight, and nearly always a mutex that no other thread wants.
#[inline(never)]
extern "C" fn unlock_shared(mutex: Ptr<Mutex>) -> i32 {
    let Mutex { waiters, depth, .. } = mutex.get();
    let error = unlock(mutex);
    if depth == 1 && waiters > 0 && with_os(|os| os.threads.current().polling.has_polled()) {
        end_turn();
    } else {
        count_poll(Polled::OtherThreads);
    }
    error
}

/// All of them, so that each that must wait again notes the new holder.
#[cold]
extern "C" fn wake_waiters(mutex: Ptr<Mutex>) -> i32 {
    with_os(|os| os.threads.wake_all(Wait::Mutex(mutex.address())));
    0
}

extern "C" fn init_condition(condition: Ptr<Condition>, attributes: Ptr<i32>) -> i32 {
    condition.set(Condition { clock: attributes.get_optional().unwrap_or(CLOCK_REALTIME), waiters: 0 });
    0
}

extern "C" fn wait(condition: Ptr<Condition>, mutex: Ptr<Mutex>) -> i32 {
    timed_wait(condition, mutex, Ptr::NULL)
}

extern "C" fn timed_wait(condition: Ptr<Condition>, mutex: Ptr<Mutex>, time: Ptr<timespec>) -> i32 {
    clock_wait(condition, mutex, condition.get().clock, time)
}

/// `waiters` may count too many but never too few. The waiter does not lower it, because the
/// condition variable may be gone by the time that it runs.
#[inline]
extern "C" fn clock_wait(
    condition: Ptr<Condition>,
    mutex: Ptr<Mutex>,
    clock: i32,
    time: Ptr<timespec>,
) -> i32 {
    if unlock(mutex) != 0 {
        return EPERM;
    }
    condition.set(Condition { waiters: condition.get().waiters.saturating_add(1), ..condition.get() });
    let wake = block(Wait::Condition(condition.address()), deadline_at(clock, time));
    lock(mutex);
    if wake == Wake::TimedOut { ETIMEDOUT } else { 0 }
}

extern "C" fn signal(condition: Ptr<Condition>) -> i32 {
    let state = condition.get();
    if state.waiters > 0 {
        let was_one = with_os(|os| os.threads.wake_one(Wait::Condition(condition.address())));
        condition.set(Condition { waiters: if was_one { state.waiters - 1 } else { 0 }, ..state });
    }
    0
}

extern "C" fn broadcast(condition: Ptr<Condition>) -> i32 {
    let state = condition.get();
    if state.waiters > 0 {
        with_os(|os| os.threads.wake_all(Wait::Condition(condition.address())));
        condition.set(Condition { waiters: 0, ..state });
    }
    0
}

extern "C" fn init_semaphore(semaphore: Ptr<u32>, _: i32, value: u32) -> i32 {
    semaphore.set(value);
    0
}

fn take_one(semaphore: Ptr<u32>) -> Outcome<()> {
    semaphore.get().checked_sub(1).map(|value| semaphore.set(value)).ok_or(Errno(EAGAIN))
}

extern "C" fn try_take(semaphore: Ptr<u32>) -> i32 {
    count_poll(Polled::OtherThreads);
    status(take_one(semaphore))
}

extern "C" fn take(semaphore: Ptr<u32>) -> i32 {
    timed_take(semaphore, Ptr::NULL)
}

extern "C" fn timed_take(semaphore: Ptr<u32>, time: Ptr<timespec>) -> i32 {
    clock_take(semaphore, CLOCK_REALTIME, time)
}

extern "C" fn clock_take(semaphore: Ptr<u32>, clock: i32, time: Ptr<timespec>) -> i32 {
    while take_one(semaphore).is_err() {
        if block(Wait::Semaphore(semaphore.address()), deadline_at(clock, time)) == Wake::TimedOut {
            return status::<()>(Err(Errno(ETIMEDOUT)));
        }
    }
    0
}

extern "C" fn post(semaphore: Ptr<u32>) -> i32 {
    semaphore.set(semaphore.get().saturating_add(1));
    with_os(|os| os.threads.wake_one(Wait::Semaphore(semaphore.address())));
    count_poll(Polled::OtherThreads);
    0
}

extern "C" fn semaphore_value(semaphore: Ptr<u32>, value: Ptr<u32>) -> i32 {
    count_poll(Polled::OtherThreads);
    value.set(semaphore.get());
    0
}

fn wait_while(word: Ptr<i32>, is_blocked: impl Fn(i32) -> bool) -> i32 {
    while is_blocked(word.get()) {
        block(Wait::Word(word.address()), None);
    }
    word.get()
}

fn set_and_wake(word: Ptr<i32>, value: i32) -> i32 {
    word.set(value);
    with_os(|os| os.threads.wake_all(Wait::Word(word.address())));
    0
}

/// A read-write lock is the number of its readers, or -1 with a writer.
extern "C" fn read_lock(lock: Ptr<i32>) -> i32 {
    lock.set(wait_while(lock, |readers| readers < 0).saturating_add(1));
    0
}

extern "C" fn write_lock(lock: Ptr<i32>) -> i32 {
    wait_while(lock, |readers| readers != 0);
    lock.set(-1);
    0
}

extern "C" fn unlock_word(lock: Ptr<i32>) -> i32 {
    set_and_wake(lock, lock.get().max(1) - 1);
    count_poll(Polled::OtherThreads);
    0
}

extern "C" fn once(state: Ptr<i32>, function: usize) -> i32 {
    const RUNNING: i32 = 1;
    const DONE: i32 = 2;
    if wait_while(state, |state| state == RUNNING) != DONE {
        state.set(RUNNING);
        call_guest(function, [0; 3]);
        set_and_wake(state, DONE);
    }
    0
}

/// The C++ runtime waits on futexes for guarded statics and futures.
pub fn futex(word: Ptr<i32>, operation: i32, value: i32, time: Ptr<timespec>) -> Outcome<()> {
    let clock =
        if operation & libc::FUTEX_CLOCK_REALTIME != 0 { CLOCK_REALTIME } else { libc::CLOCK_MONOTONIC };
    let deadline_ns = match operation & libc::FUTEX_CMD_MASK {
        libc::FUTEX_WAIT => time.get_optional().map(|span| deadline_in(nanoseconds(span))),
        libc::FUTEX_WAIT_BITSET => deadline_at(clock, time),
        libc::FUTEX_WAKE | libc::FUTEX_WAKE_BITSET => {
            with_os(|os| os.threads.wake_all(Wait::Word(word.address())));
            return Ok(());
        }
        _ => return Err(Errno(libc::ENOSYS)),
    };
    if word.get() != value {
        return Err(Errno(EAGAIN));
    }
    match block(Wait::Word(word.address()), deadline_ns) {
        Wake::Woken => Ok(()),
        Wake::TimedOut => Err(Errno(ETIMEDOUT)),
    }
}
