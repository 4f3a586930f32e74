//! The log of a guest's calls into the virtual OS.

use avis_ffi::{Program, Trap};

use crate::support::{Answer, EXECUTABLE, LIBRARY, program, run, start};

/// The log of a run to its trap, which must be the same run as without a log.
fn logged(program: &Program, argument: &str) -> (String, Trap) {
    let (mut plain, mut guest) = (start(program, argument), start(program, argument));
    guest.log_calls().unwrap();
    let trap = run(&mut guest, 200).unwrap_err();
    assert_eq!((run(&mut plain, 200), plain.console()), (Err(trap.clone()), guest.console()));
    assert_eq!(plain.take_calls(), "");
    (guest.take_calls() + &guest.open_calls(), trap)
}

#[test]
fn two_copies_log_the_same_lines_with_times_threads_and_names() {
    let program = program("threads.c", EXECUTABLE);
    let (log, _) = logged(&program, "");
    assert_eq!(log, logged(&program, "").0);
    for start in ["0.000 2:main pthread_mutex_lock(first@0x", "0.001 2:main usleep(1000) = 0"] {
        assert!(log.lines().any(|line| line.starts_with(start)), "{start} in:\n{log}");
    }
    let last = log.lines().last().unwrap();
    assert!(
        last.contains(" 1:main pthread_cond_wait(never@") && last.ends_with("has not returned"),
        "{last}"
    );
}

#[test]
#[cfg_attr(not(has_cxx), ignore = "needs a C++ compiler")]
fn exceptions_and_the_runtimes_own_calls_pass_through_the_log() {
    let (log, _) = logged(&program("runtime.cpp", EXECUTABLE), "");
    assert!(
        log.contains(r#"("notes", "w") = file 3"#) && log.ends_with("abort() has not returned\n"),
        "{log}"
    );
}

#[test]
fn a_bad_pointer_faults_in_the_call_and_not_in_the_log() {
    let mut guest = start(&program("traps.c", LIBRARY), "");
    guest.log_calls().unwrap();
    assert!(guest.step(&mut Answer(12.0)).unwrap_err().what.contains("bad pointer"));
    assert!(guest.take_calls().contains(r#"hinj_parameter_v1("HOW") = 12.0"#));
    assert_eq!(guest.open_calls(), "0.001 1:main puts(null) has not returned\n");
}
