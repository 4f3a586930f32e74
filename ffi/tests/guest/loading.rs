//! Private copies, attached shims, and files that cannot be loaded.

use std::sync::{Arc, Barrier};

use avis_ffi::{Attachment, Boot, Guest, Image, Program};

use crate::support::{Answer, EXECUTABLE, LIBRARY, compile, image, program, run, start};

#[test]
fn sixty_four_copies_run_side_by_side_and_differ_by_seed_alone() {
    let (program, all_loaded) = (program("traps.c", LIBRARY), Barrier::new(64));
    let fly = |seed| {
        let mut guest = Guest::new(&program, Boot { seed, ..Boot::default() }).unwrap();
        all_loaded.wait();
        run(&mut guest, 200).unwrap();
        guest.console()
    };
    let consoles: Vec<String> = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..64).map(|index| scope.spawn(move || fly(index % 2))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    assert_ne!(consoles[0], consoles[1]);
    assert!(consoles.chunks(2).all(|pair| pair == &consoles[..2]));
}

#[test]
fn a_shim_attaches_by_name_and_can_change_or_withhold_a_reading() {
    let shim = image("sensor.c", &["-fPIC", "-shared", "-DSHIM"]);
    for flags in [EXECUTABLE, LIBRARY] {
        let firmware = image("sensor.c", flags);
        let attachment =
            Attachment { name: "sample".into(), function: firmware.function("take_sample").unwrap().clone() };
        let mut guest = start(&Program::new(firmware).unwrap().with_shim(shim.clone(), vec![attachment]), "");
        for change in [0.0, 0.5, -1.0] {
            guest.step(&mut Answer(change)).unwrap();
        }
        assert_eq!(guest.console(), "20\n25\n-1\n");
    }
}

#[test]
fn a_compiled_in_libhinj_is_taken_over() {
    let library = concat!(env!("CARGO_MANIFEST_DIR"), "/../libhinj/hinj.c");
    let mut guest = start(&program("traps.c", &["-fPIE", "-pie", library]), "");
    assert_eq!(guest.step(&mut Answer(3.0)).unwrap_err().what, "exited with status 7");
}

#[test]
fn imports_that_nothing_serves_are_listed() {
    assert_eq!(program("traps.c", LIBRARY).unserved_imports(), ["mount"]);
}

fn refusal(bytes: Vec<u8>) -> String {
    Image::parse(bytes).and_then(|image| Program::new(Arc::new(image))).err().expect("a refusal").to_string()
}

#[test]
fn a_file_that_cannot_run_is_refused_with_the_cause() {
    let whole = compile("sensor.c", EXECUTABLE);
    let mut foreign = whole.clone();
    foreign[18] = 183;
    for (bytes, cause) in [
        (b"#!/bin/sh\n".to_vec(), "not an ELF executable"),
        (whole[..whole.len() / 3].to_vec(), "damaged or incomplete"),
        (foreign, "another processor (AARCH64)"),
        (compile("sensor.c", &["-fPIE", "-pie", "-s"]), "stripped"),
        (compile("sensor.c", &["-no-pie"]), "not position-independent"),
        (
            compile(
                "sensor.c",
                &["-static", "-nostdlib", "-Wl,--unresolved-symbols=ignore-all,--entry=main"],
            ),
            "static executable",
        ),
        (
            compile(
                "sensor.c",
                &["-static-pie", "-nostdlib", "-Wl,--unresolved-symbols=ignore-all,--entry=main"],
            ),
            "build SITL from its source as a dynamically linked",
        ),
        (compile("sensor.c", &["-c"]), "neither an executable nor a shared library"),
        (compile("sensor.c", &["-fPIC", "-shared", "-DSHIM"]), "no function `main`"),
        (
            compile("traps.c", &["-fPIC", "-shared", "-Dhinj_parameter_v1=hinj_parameter_v9"]),
            "libhinj version 9",
        ),
    ] {
        let refusal = refusal(bytes);
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn a_damaged_file_loads_or_is_refused_and_never_takes_the_host_down() {
    let whole = compile("threads.c", EXECUTABLE);
    let (mut state, mut refused) = (1u64, 0);
    let mut below = |bound: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % bound
    };
    for round in 0..3000 {
        let mut bytes = whole.clone();
        // The headers and the linker's tables are at the start.
        bytes[below(if round % 2 == 0 { 1024 } else { whole.len() })] = below(256) as u8;
        let program = Image::parse(bytes).and_then(|image| Program::new(Arc::new(image)));
        refused += usize::from(program.and_then(|program| Guest::new(&program, Boot::default())).is_err());
    }
    assert!((100..2900).contains(&refused), "{refused}");
}
