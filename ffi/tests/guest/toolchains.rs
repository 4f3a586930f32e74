//! Builds from other machines: newer compilers and C libraries, and libraries that are not loaded.

use std::collections::BTreeSet;
use std::sync::Arc;

use avis_ffi::{Image, Program, TrapKind};

use crate::support::{Answer, EXECUTABLE, LIBRARY, compile, program, run, run_from_every_step, start};

#[test]
fn the_functions_of_a_newer_c_library_are_served_and_make_their_checks() {
    let program = program("newer.c", LIBRARY);
    for overrun in ["line", "read"] {
        let (console, trap) = run_from_every_step(&mut start(&program, overrun));
        let expected = "5 10 abcdefg\n-5 [x] 0 fffffffffffffffb\n0 [b2] 0 0\n31 [] 0 1f\n\
                        9223372036854775807 [] 1 8000000000000000\n1 1.5 /\nshort\n";
        assert_eq!((&*console, &*trap.what), (expected, "overran a buffer"));
    }
}

#[test]
fn every_function_that_is_served_is_served_in_its_fortified_and_c23_forms() {
    let libc = std::process::Command::new("cc").arg("-print-file-name=libc.so.6").output().unwrap().stdout;
    let libc = std::fs::read(String::from_utf8(libc).unwrap().trim()).unwrap();
    let newer = "__strlcpy_chk __strlcat_chk __inet_ntop_chk __inet_pton_chk __memset_explicit_chk __isoc23_strtol \
                 __isoc23_strtoll __isoc23_strtoul __isoc23_strtoull __isoc23_strtoimax __isoc23_strtoumax \
                 __isoc23_strtol_l __isoc23_wcstol __isoc23_scanf __isoc23_sscanf __isoc23_vsscanf __isoc23_fscanf __isoc23_vfscanf";
    let elf = goblin::elf::Elf::parse(&libc).unwrap();
    let exported = elf.dynsyms.iter().filter_map(|symbol| elf.dynstrtab.get_at(symbol.st_name));
    let plain = |name: &'_ str| {
        let name = name.strip_prefix("__")?;
        let stems = [
            name.strip_suffix("_chk"),
            name.strip_suffix("_2"),
            name.strip_prefix("isoc23_"),
            name.strip_prefix("isoc99_"),
        ];
        stems.into_iter().flatten().next().map(str::to_owned)
    };
    let pairs: BTreeSet<_> =
        exported.chain(newer.split_whitespace()).filter_map(|name| Some((plain(name)?, name))).collect();
    let imports =
        pairs.iter().flat_map(|(plain, form)| [format!("-Wl,-u,{plain}"), format!("-Wl,-u,{form}")]);
    let imports: Vec<String> = imports.collect();
    let flags: Vec<&str> = LIBRARY.iter().copied().chain(imports.iter().map(String::as_str)).collect();
    let unserved = program("sensor.c", &flags).unserved_imports();
    let is_served = |name: &str| !unserved.iter().any(|other| other == name);
    assert!(pairs.len() > 90 && !is_served("__wprintf_chk"), "{unserved:?}");
    let left_out: Vec<_> =
        pairs.iter().filter(|(plain, form)| is_served(plain) && !is_served(form)).collect();
    assert!(left_out.is_empty(), "{left_out:?}");
}

#[test]
#[cfg_attr(not(has_cxx), ignore = "needs a C++ compiler")]
fn code_from_a_newer_gcc_runs_or_names_what_it_lacks() {
    let program = program("newer.cpp", LIBRARY);
    let (console, trap) = run_from_every_step(&mut start(&program, ""));
    assert_eq!(console, "abbcdedefgh aghfgh fifteen letters sixteen letters!?\n");
    assert_eq!(trap.what, "exited with status 5");
    let trap = run(&mut start(&program, "future"), 1).unwrap_err();
    assert!(trap.kind == TrapKind::Unserved && trap.what.contains("from_the_future"), "{trap:?}");
}

/// A firmware that was linked to a library which is gone by the time that it is loaded.
fn bridged(flags: &[&str]) -> Program {
    let folder = tempfile::tempdir().unwrap();
    let library = folder.path().join("libsim.so");
    std::fs::write(&library, compile("bridge.cpp", &[LIBRARY, &["-DLIBRARY"]].concat())).unwrap();
    let hinj = concat!(env!("CARGO_MANIFEST_DIR"), "/../libhinj/hinj.c");
    let firmware =
        compile("bridge.cpp", &[flags, &[library.to_str().unwrap(), "-xc", hinj, "-xnone"]].concat());
    Program::new(Arc::new(Image::parse(firmware).unwrap())).unwrap()
}

#[test]
#[cfg_attr(not(has_cxx), ignore = "needs a C++ compiler")]
fn a_library_that_is_not_loaded_matters_only_where_it_is_used() {
    // The first holds copies of the library's variables, and the second reaches them through its tables.
    for flags in [EXECUTABLE, &["-fPIC", "-pie"]] {
        let program = bridged(flags);
        assert!(program.unserved_imports().contains(&"sim::version".into()));
        let mut guest = start(&program, "");
        let power_on = guest.snapshot();
        for (how, kind, what) in [
            (1, TrapKind::Unserved, "called `sim::connect`, which is in a library that Avis does not load"),
            (2, TrapKind::Unserved, "used `sim::version`"),
            (3, TrapKind::Unserved, "used `sim::names`"),
            (4, TrapKind::Unserved, "Message"),
            (5, TrapKind::Crash, "segmentation fault"),
        ] {
            guest.restore(&power_on);
            run(&mut guest, 2).unwrap();
            assert_eq!(guest.console(), "initialised\ncaught 0 0 1 1\n");
            let skipped = guest.skipped_imports();
            assert!(skipped.len() == 3 && skipped.contains(&"sim::version"), "{skipped:?}");
            let trap = guest.step(&mut Answer(how.into())).unwrap_err();
            assert!(trap.kind == kind && trap.what.contains(what), "{flags:?} {how}: {trap:?}");
        }
    }
}

#[test]
#[cfg_attr(not(has_cxx), ignore = "needs a C++ compiler")]
fn an_initialiser_that_cannot_do_without_a_library_is_no_verdict() {
    let trap = run(&mut start(&bridged(&[EXECUTABLE, &["-DNEEDS_IT"]].concat()), ""), 1).unwrap_err();
    assert!(trap.kind == TrapKind::Unserved && trap.what.contains("`sim::"), "{trap:?}");
}
