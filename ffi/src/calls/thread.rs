//! The start and end of threads, and what each has of its own.

use libc::{EAGAIN, EDEADLK, EINVAL, ESRCH};

use super::convention::{constant, serve, succeed};
use super::ending;
use super::heap::free;
use crate::float::FloatControl;
use crate::machine::{Machine, RUNNING, allocate, allocate_text, block, stop, with_machine, with_os};
use crate::memory::{PAGE, Ptr, Region};
use crate::os::context::{Context, STACK_GUARD_BYTES, Suspender, call_guest, set_thread_pointer};
use crate::os::threads::{Life, MOST_THREADS, Wait};
use crate::{Result, Trap};

serve! {
    "pthread_create" => create,
    "pthread_exit" => exit,
    "pthread_join" => join,
    "pthread_detach" => detach,
    "pthread_cancel" => cancel,
    "pthread_self" | "gettid" => own_id,
    "pthread_equal" => equal,
    "pthread_kill" => kill,
    "pthread_setname_np" => set_name,
    "pthread_getname_np" => get_name,
    "pthread_key_create" | "__pthread_key_create" => create_key,
    "pthread_getspecific" => get_specific,
    "pthread_setspecific" => set_specific,
    "__cxa_thread_atexit_impl" => at_exit,
    "__tls_get_addr" => tls_address,
    "pthread_attr_init" => init_attributes,
    "pthread_attr_setdetachstate" => set_detach_state,
    "pthread_attr_getschedparam" => get_priority,
    "pthread_getschedparam" => get_policy,
    "pthread_attr_getstacksize" => get_stack_size,
    "sched_get_priority_min" => constant::<1>,
    "sched_get_priority_max" => constant::<99>,
    // Every thread gets one of our stacks, and the schedule knows no priorities.
    "pthread_attr_destroy" | "pthread_attr_setstack" | "pthread_attr_setstacksize" | "pthread_attr_setguardsize"
    | "pthread_attr_setschedparam" | "pthread_attr_setschedpolicy" | "pthread_attr_setinheritsched"
    | "pthread_attr_setscope" | "pthread_setschedparam" | "pthread_setschedprio" | "pthread_setaffinity_np"
    | "sched_setscheduler" | "sched_setaffinity" | "setpriority" | "pthread_key_delete" | "pthread_setcancelstate"
    | "pthread_setcanceltype" | "pthread_testcancel" | "pthread_atfork" | "__register_atfork" => succeed,
}

pub const TLS_ALIGNMENT: usize = PAGE;
/// What Linux gives a thread that asks for no other size.
const STACK_BYTES: usize = 8 << 20;
/// The thread pointer points at a word that holds its own address.
const CONTROL_BLOCK_BYTES: usize = 64;
const MOST_KEYS: usize = 1024;

/// Makes the thread that will run a guest's initialisers and its `main`.
pub fn spawn_main(machine: &mut Machine) -> Result<()> {
    spawn(machine, 0, "main", FloatControl::DEFAULT, || run_main()).map(drop)
}

fn spawn(
    machine: &mut Machine,
    slot: usize,
    name: &str,
    control: FloatControl,
    body: impl FnOnce() + Copy + 'static,
) -> Result<usize> {
    if slot == machine.stacks.len() {
        let below = machine.stacks.last().unwrap_or(&machine.arena).range();
        machine.stacks.push(Region::guarded_at(below.end, STACK_BYTES, STACK_GUARD_BYTES)?);
    }
    let start = move |suspender: Suspender| {
        with_os(|os| os.threads.current().context.started(suspender));
        make_local_storage();
        body();
    };
    Ok(machine.os.threads.add(slot, Context::new(machine.stacks[slot].range(), control, start), name))
}

/// The bytes of all modules' thread-local variables.
fn local_storage_bytes() -> usize {
    let bytes = with_machine(|machine| machine.linked.tls_blocks.iter().map(|block| block.below).max());
    bytes.unwrap_or(0).next_multiple_of(TLS_ALIGNMENT)
}

fn make_local_storage() {
    let bytes = local_storage_bytes();
    if bytes == 0 {
        return;
    }
    let pointer = allocate(bytes + CONTROL_BLOCK_BYTES, TLS_ALIGNMENT).address() + bytes;
    Ptr::at(pointer).set(pointer);
    with_machine(|machine| {
        for block in &machine.linked.tls_blocks {
            let length = block.template.len();
            Ptr::at(pointer - block.below)
                .bytes(length)
                .copy_from_slice(Ptr::at(block.template.start).bytes(length));
        }
        machine.os.threads.current().context.thread_pointer = pointer;
    });
    set_thread_pointer(pointer);
}

fn run_main() -> ! {
    let count = with_os(|os| os.arguments.len());
    // After the arguments and their end comes an empty environment.
    let arguments = allocate((count + 2) * size_of::<Ptr>(), 1).cast::<Ptr>();
    for index in 0..count {
        arguments.index(index).set(allocate_text(with_os(|os| os.arguments[index].clone()).as_bytes()));
    }
    let parameters = [count, arguments.address(), arguments.index(count + 1).address()];
    for (init, table) in (0..).map_while(|turn| with_machine(|machine| machine.linked.initialisers(turn))) {
        let table = table.step_by(size_of::<usize>()).map(|entry| Ptr::at(entry).get());
        for function in init.into_iter().flatten().chain(table) {
            call_guest(function, parameters);
        }
    }
    with_machine(|machine| {
        machine.linked.missing.close(&mut machine.os.skipped_imports);
        machine.os.has_reached_main = true;
    });
    ending::exit(call_guest(with_machine(|machine| machine.linked.main), parameters) as i32)
}

/// Our `pthread_attr_t` is one word: whether the thread is detached.
extern "C" fn create(id: Ptr<usize>, attributes: Ptr<i32>, function: usize, argument: usize) -> i32 {
    let is_detached = attributes.get_optional() == Some(libc::PTHREAD_CREATE_DETACHED);
    let created = with_machine(|machine| {
        let Some(slot) = machine.os.threads.free_slot() else {
            stop(Trap::want(format!("started more than the {MOST_THREADS} threads that Avis can run")))
        };
        let name = machine.os.threads.current().name.clone();
        let body = move || exit(call_guest(function, [argument, 0, 0]));
        let id = spawn(machine, slot, &name, FloatControl::current(), body)
            .unwrap_or_else(|error| stop(Trap::want(format!("started a thread, and Avis {error}"))));
        if let Some(thread) = machine.os.threads.by_id(id) {
            thread.is_detached = is_detached;
        }
        id
    });
    id.set(created);
    0
}

/// It does not unwind, so C++ objects on the thread's stack are not destroyed.
extern "C" fn exit(result: usize) -> ! {
    while let Some((function, argument)) = with_os(|os| os.threads.current().destructors.pop()) {
        call_guest(function, [argument, 0, 0]);
    }
    for key in 0..with_os(|os| os.threads.current().specifics.len()) {
        let (function, value) =
            with_os(|os| (os.threads.keys[key], std::mem::take(&mut os.threads.current().specifics[key])));
        if function != 0 && value != 0 {
            call_guest(function, [value, 0, 0]);
        }
    }
    let (pointer, suspender) = with_os(|os| {
        let thread = os.threads.current();
        (thread.context.thread_pointer, thread.context.suspender())
    });
    free(Ptr::at(pointer - local_storage_bytes()));
    let id = own_id();
    with_os(|os| os.threads.finish(id, result));
    loop {
        suspender.suspend();
    }
}

extern "C" fn join(id: usize, result: Ptr<usize>) -> i32 {
    if id == own_id() {
        return EDEADLK;
    }
    loop {
        match with_os(|os| os.threads.by_id(id).map(|thread| (thread.life, thread.is_detached))) {
            None => return ESRCH,
            Some((Life::Finished(value), _)) => {
                result.set_optional(value);
                return detach(id);
            }
            Some((_, true)) => return EINVAL,
            Some(_) => _ = block(Wait::Join(id), None),
        }
    }
}

extern "C" fn detach(id: usize) -> i32 {
    with_os(|os| {
        let Some(thread) = os.threads.by_id(id) else { return ESRCH };
        thread.is_detached = true;
        if thread.life != Life::Running {
            thread.life = Life::Gone;
        }
        0
    })
}

/// Another thread is always at a call that blocks, and most of those are cancellation points.
extern "C" fn cancel(id: usize) -> i32 {
    const CANCELED: usize = usize::MAX;
    if id == own_id() {
        exit(CANCELED);
    }
    with_os(|os| match os.threads.by_id(id).map(|thread| thread.life) {
        Some(Life::Running) => {
            os.threads.finish(id, CANCELED);
            0
        }
        Some(_) => 0,
        None => ESRCH,
    })
}

#[inline]
pub extern "C" fn own_id() -> usize {
    RUNNING.with(|running| running.thread_id.get())
}

extern "C" fn equal(first: usize, second: usize) -> i32 {
    (first == second).into()
}

extern "C" fn kill(id: usize, signal: i32) -> i32 {
    if with_os(|os| os.threads.by_id(id).is_none()) { ESRCH } else { ending::raise(signal) }
}

pub extern "C" fn set_name(id: usize, name: Ptr) -> i32 {
    with_os(|os| os.threads.by_id(id).map(|thread| thread.name = name.text().into_owned()))
        .map_or(ESRCH, |()| 0)
}

extern "C" fn get_name(id: usize, name: Ptr, capacity: usize) -> i32 {
    with_os(|os| os.threads.by_id(id).map(|thread| name.set_text(capacity, thread.name.as_bytes())))
        .map_or(ESRCH, |()| 0)
}

extern "C" fn create_key(key: Ptr<u32>, destructor: usize) -> i32 {
    with_os(|os| {
        if os.threads.keys.len() == MOST_KEYS {
            return EAGAIN;
        }
        key.set(os.threads.keys.len() as u32);
        os.threads.keys.push(destructor);
        0
    })
}

extern "C" fn get_specific(key: u32) -> usize {
    with_os(|os| os.threads.current().specifics.get(key as usize).copied().unwrap_or(0))
}

extern "C" fn set_specific(key: u32, value: usize) -> i32 {
    with_os(|os| {
        let keys = os.threads.keys.len();
        let specifics = &mut os.threads.current().specifics;
        specifics.resize(keys, 0);
        specifics.get_mut(key as usize).map(|specific| *specific = value).map_or(EINVAL, |()| 0)
    })
}

extern "C" fn at_exit(function: usize, argument: usize) -> i32 {
    with_os(|os| os.threads.current().destructors.push((function, argument)));
    0
}

/// The loader makes a module's number the distance of its block below the thread pointer.
extern "C" fn tls_address(index: Ptr<[usize; 2]>) -> usize {
    let [below, offset] = index.get();
    with_os(|os| os.threads.current().context.thread_pointer).wrapping_sub(below).wrapping_add(offset)
}

extern "C" fn init_attributes(attributes: Ptr<i32>) -> i32 {
    set_detach_state(attributes, libc::PTHREAD_CREATE_JOINABLE)
}

extern "C" fn set_detach_state(attributes: Ptr<i32>, state: i32) -> i32 {
    attributes.set(state);
    0
}

extern "C" fn get_priority(_: usize, priority: Ptr<i32>) -> i32 {
    priority.set(0);
    0
}

extern "C" fn get_policy(id: usize, policy: Ptr<i32>, priority: Ptr<i32>) -> i32 {
    policy.set(libc::SCHED_OTHER);
    get_priority(id, priority)
}

extern "C" fn get_stack_size(_: usize, size: Ptr<usize>) -> i32 {
    size.set(STACK_BYTES);
    0
}
