//! Threads and the C++ runtime, restored from a snapshot of every step.

use avis_ffi::TrapKind;

use crate::support::{EXECUTABLE, LIBRARY, program, run, run_from_every_step, start};

#[test]
fn each_thread_has_its_own_storage_errno_and_rounding() {
    let descriptors =
        &["-fPIC", "-shared", "-mtls-dialect=gnu2", "-fcf-protection", "-Wl,-z,pack-relative-relocs"];
    for flags in [EXECUTABLE, LIBRARY, &["-fPIC", "-shared", "-ftls-model=initial-exec"], descriptors] {
        let (console, trap) = run_from_every_step(&mut start(&program("threads.c", flags), ""));
        let expected = "thread 1: own 105 errno 1 upward 1\nthread 2: own 110 errno 2 upward 0\n\
                        main: own 100 result 110 apart 1\ntimed out 1 after 7 ms\n";
        assert_eq!(console, expected, "{flags:?}");
        assert_eq!(trap.what, "deadlocked: thread 1 (main) waits for the condition variable `never`");
    }
}

#[test]
fn a_deadlock_of_some_threads_tells_what_each_waits_for() {
    let trap = run(&mut start(&program("threads.c", EXECUTABLE), "deadlock"), 5).unwrap_err();
    assert_eq!(trap.kind, TrapKind::Hang);
    assert_eq!(
        trap.what,
        "deadlocked: thread 1 (main) waits for the mutex `second`, held by thread 3 (backwards); \
         thread 2 (main) waits for the clock; \
         thread 3 (backwards) waits for the mutex `first`, held by thread 1 (main)"
    );
}

#[test]
fn a_thread_that_polls_gives_way_at_the_same_call_in_every_run() {
    let program = program("polling.c", LIBRARY);
    for way in
        ["mutex", "nested", "trylock", "rwlock", "semaphore", "timeout", "clock", "poll", "recv", "ioctl"]
    {
        let (console, trap) = run_from_every_step(&mut start(&program, way));
        assert!(console.ends_with(" polls\n"), "{way}: {console}");
        assert!(trap.what.ends_with("the condition variable `never`"), "{way}: {trap:?}");
    }
}

#[test]
fn polling_is_an_endless_loop_only_once_the_firmware_has_fallen_silent() {
    let program = program("polling.c", LIBRARY);
    let mut working = start(&program, "long");
    assert_eq!(run(&mut working, 1500), Ok(()));
    let mut stuck = start(&program, "endless");
    assert_eq!(run(&mut stuck, 1000), Ok(()));
    let trap = run(&mut stuck, 10).unwrap_err();
    assert!(trap.kind == TrapKind::Hang && trap.what.contains("endless loop"), "{trap:?}");
}

#[test]
#[cfg_attr(not(has_cxx), ignore = "needs a C++ compiler")]
fn constructors_exceptions_and_streams_survive_snapshots() {
    for flags in [EXECUTABLE, LIBRARY] {
        let (console, trap) = run_from_every_step(&mut start(&program("runtime.cpp", flags), ""));
        let expected = "end of a frame\nend of a frame\nthrown by one 5\nthrown by two 5\nend of one\nend of two\n42 and 2.5 1\n";
        assert!(console.starts_with(expected) && console.contains("thrown by main"), "{console}");
        assert_eq!(trap.what, "aborted");
    }
}
