//! The blocks that a guest has run.

use avis_ffi::{Guest, Program};

use crate::support::{Answer, EXECUTABLE, LIBRARY, program, start};

fn branches(flags: &[&str]) -> (Program, Guest) {
    let program = program(
        "branches.c",
        &[flags, &[concat!(env!("CARGO_MANIFEST_DIR"), "/../libhinj/hinj.c")]].concat(),
    );
    let mut guest = start(&program, "");
    guest.record_blocks().unwrap();
    (program, guest)
}

fn go(guest: &mut Guest, ways: &[u8]) {
    ways.iter().for_each(|&way| guest.step(&mut Answer(way.into())).unwrap());
}

/// When a function was first entered.
fn entered(program: &Program, guest: &Guest, name: &str) -> Option<u32> {
    let body = program.firmware().blocks().functions.iter().find(|body| body.function.name == name).unwrap();
    guest.hits().iter().find(|hit| body.bytes.contains(&hit.address)).map(|hit| hit.time_ms)
}

#[test]
fn each_block_is_noted_once_with_the_step_of_its_first_run() {
    for flags in [EXECUTABLE, LIBRARY, &["-fPIE", "-pie", "-O0", "-Wl,-z,noseparate-code"]] {
        let (program, mut guest) = branches(flags);
        go(&mut guest, &[0, 0, 2, 1, 2, 1, 7]);
        let times = ["main", "second_way", "first_way", "never"].map(|name| entered(&program, &guest, name));
        assert_eq!(times, [Some(0), Some(2), Some(3), None], "{flags:?}");
        assert_eq!(guest.console(), "42\n");
        let count = guest.hits().len();
        go(&mut guest, &[1, 2, 7]);
        assert_eq!(guest.hits().len(), count);
    }
}

#[test]
fn the_blocks_after_a_restore_are_those_of_a_fresh_copy() {
    let (program, mut guest) = branches(EXECUTABLE);
    let histories: [&[u8]; 4] = [&[], &[1], &[2, 7], &[0, 1, 2]];
    let power_on = guest.snapshot();
    let snapshots = histories.map(|history| {
        guest.restore(&power_on);
        go(&mut guest, history);
        guest.snapshot()
    });
    for (history, snapshot) in histories.iter().zip(&snapshots).cycle().step_by(3).take(4) {
        guest.restore(snapshot);
        go(&mut guest, &[2, 1]);
        let mut fresh = start(&program, "");
        fresh.record_blocks().unwrap();
        go(&mut fresh, &[history, &[2, 1][..]].concat());
        assert_eq!(guest.hits(), fresh.hits(), "{history:?}");
        assert!(entered(&program, &guest, "first_way").is_some());
    }
}

#[test]
fn data_among_the_instructions_is_left_alone() {
    let (_, mut guest) = branches(EXECUTABLE);
    go(&mut guest, &[3]);
    assert_eq!(guest.console(), "90900074\n");
}

#[test]
fn a_write_to_its_code_and_a_breakpoint_of_its_own_are_its_crashes() {
    for (way, what) in
        [(4.0, "hit a segmentation fault in main"), (5.0, "hit a breakpoint of its own in main")]
    {
        let (_, mut guest) = branches(EXECUTABLE);
        assert_eq!(guest.step(&mut Answer(way)).unwrap_err().what, what);
    }
}
