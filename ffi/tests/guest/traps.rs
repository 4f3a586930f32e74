//! Whatever a guest does, it gets a verdict and the next run is unchanged.

use avis_ffi::TrapKind::{self, Crash, Hang, Unserved};

use crate::support::{Answer, LIBRARY, program, run, start};

fn traps_and_recovers(cases: &[(u8, TrapKind, &str)]) {
    let mut guest = start(&program("traps.c", LIBRARY), "");
    run(&mut guest, 3).unwrap();
    let snapshot = guest.snapshot();
    run(&mut guest, 5).unwrap();
    let expected = guest.console();
    assert_eq!(expected.lines().count(), 8);
    for &(how, kind, what) in cases {
        let trap = guest.step(&mut Answer(how.into())).unwrap_err();
        assert!(trap.kind == kind && trap.what.contains(what), "{how}: {trap:?}");
        assert_eq!(run(&mut guest, 1), Err(trap));
        guest.restore(&snapshot);
        run(&mut guest, 5).unwrap();
        assert_eq!(guest.console(), expected, "after {how}");
    }
}

#[test]
fn a_crash_is_a_verdict() {
    traps_and_recovers(&[
        (1, Crash, "segmentation fault in write_nowhere"),
        (2, Crash, "aborted"),
        (3, Crash, "exited with status 7"),
        (5, Crash, "filled its heap"),
        (6, Crash, "segmentation fault in recurse"),
        (7, Crash, "arithmetic trap"),
        (8, Crash, "freed memory twice"),
        (9, Unserved, "`mount`"),
        (11, Crash, "rebooted"),
        (12, Crash, "bad pointer"),
        (14, Unserved, "fscanf on a stream that is no file"),
        (15, Unserved, "the instruction `pfadd` in"),
        (16, Crash, "an illegal instruction"),
        (17, Unserved, "more than the 128 threads"),
    ]);
}

#[test]
fn a_stack_that_overflows_within_a_call_is_a_verdict_and_leaves_nothing_behind() {
    let flags = [LIBRARY, &["-Wno-maybe-uninitialized", "-Wno-uninitialized", "-fno-stack-clash-protection"]]
        .concat();
    let mut guest = start(&program("overflow.c", &flags), "");
    let snapshot = guest.snapshot();
    for order in (1..=4).flat_map(|how| (0..3).map(move |shift| 10 * shift + how)) {
        let trap = guest.step(&mut Answer(order.into())).unwrap_err();
        assert_eq!((trap.kind, &*trap.what), (Crash, "overflowed its stack"), "{order}");
        guest.restore(&snapshot);
        run(&mut guest, 2).unwrap();
        assert_eq!(guest.console(), "0 -1\n0 -1\n", "after {order}");
        guest.restore(&snapshot);
    }
}

#[test]
fn a_panic_in_a_hook_reaches_the_caller_and_is_no_trap() {
    // The hook asserts which sensor is read.
    let outcome =
        std::thread::spawn(|| run(&mut start(&program("traps.c", LIBRARY), "other sensor"), 1)).join();
    assert!(outcome.unwrap_err().downcast_ref::<&str>().unwrap().contains("Avis failed within a call"));
}

#[test]
#[should_panic(expected = "only in the guest that made it")]
fn a_snapshot_of_another_copy_is_a_broken_invariant() {
    let program = program("traps.c", LIBRARY);
    let snapshot = start(&program, "").snapshot();
    start(&program, "").restore(&snapshot);
}

#[test]
fn an_endless_loop_is_a_hang_with_or_without_calls() {
    traps_and_recovers(&[(4, Hang, "endless loop"), (10, Hang, "endless loop")]);
}

#[test]
fn only_the_guests_own_arithmetic_traps() {
    let mut guest = start(&program("traps.c", LIBRARY), "");
    let trap = guest.step(&mut Answer(13.0)).unwrap_err();
    assert!(guest.console().ends_with("-inf -inf\n"), "{}", guest.console());
    assert!(trap.what.contains("arithmetic trap in m"), "{trap:?}");
}

/// The counts are the whole process's, so this test runs itself again, alone.
#[test]
fn ten_thousand_traps_leak_nothing() {
    if std::env::var_os("AVIS_TEST_ALONE").is_none() {
        let mut alone = std::process::Command::new(std::env::current_exe().unwrap());
        let output = alone
            .args(["--exact", "traps::ten_thousand_traps_leak_nothing"])
            .env("AVIS_TEST_ALONE", "1")
            .output()
            .unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        return assert!(report.contains(" 1 passed"), "{report}");
    }
    let mut guest = start(&program("traps.c", LIBRARY), "");
    run(&mut guest, 3).unwrap();
    let snapshot = guest.snapshot();
    let mut after_traps = |count| {
        for how in [1, 2, 3, 7, 8, 9, 11, 12].into_iter().cycle().take(count) {
            guest.step(&mut Answer(how.into())).unwrap_err();
            guest.restore(&snapshot);
        }
        run(&mut guest, 5).unwrap();
        let console = guest.console();
        guest.restore(&snapshot);
        let pages: usize =
            std::fs::read_to_string("/proc/self/statm").unwrap().split(' ').nth(1).unwrap().parse().unwrap();
        (console, std::fs::read_dir("/proc/self/fd").unwrap().count(), pages)
    };
    let (before, after) = (after_traps(100), after_traps(10_000));
    assert_eq!((&before.0, before.1), (&after.0, after.1));
    assert!(after.2 <= before.2 + 32, "{} pages became {}", before.2, after.2);
}
