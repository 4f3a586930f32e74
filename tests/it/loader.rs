//! Builds and settings that ask more of the loader and the virtual OS.

use std::path::Path;

use crate::support::{Folder, firmware};

/// The example autopilot as `autopilot.so`, which runs `statement` whenever a barometer fails.
fn autopilot_that(statement: &str) -> Folder {
    let (folder, root) = (Folder::new(), Path::new(env!("CARGO_MANIFEST_DIR")));
    for source in ["examples/autopilot", "libhinj"] {
        for entry in std::fs::read_dir(root.join(source)).unwrap().map(Result::unwrap) {
            std::fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
        }
    }
    let wrapper = format!(
        r#"#include <fcntl.h>
        #include <string.h>
        #include "hinj.h"
        int unheard_of(void);
        static volatile int for_ever = 1;
        int recurse(void) {{
            volatile char frame[2048] = {{0}};
            static char path[3000];
            open(memset(path, 'a', sizeof path - 1), O_RDONLY);
            return for_ever ? recurse() + frame[0] : 0;
        }}
        enum hinj_status __real_hinj_read_v1(enum hinj_sensor, uint32_t, double *);
        enum hinj_status __wrap_hinj_read_v1(enum hinj_sensor sensor, uint32_t instance, double *values) {{
            enum hinj_status status = __real_hinj_read_v1(sensor, instance, values);
            if (status == HINJ_FAILED && sensor == HINJ_BARO) {{ {statement}; }}
            return status;
        }}"#
    );
    folder.write("wrapper.c", wrapper);
    let flags = "-O2 -Wall -Wextra -Werror -shared -fPIC -Wl,--wrap=hinj_read_v1 -o autopilot.so autopilot.c link.c wrapper.c -lm";
    folder.run("cc", &flags.split(' ').collect::<Vec<_>>()).exits(0);
    folder
}

fn on_autopilot<'a>(command: &'a str, more: &[&'a str]) -> Vec<&'a str> {
    [&[command, "--firmware", "./autopilot.so"], more].concat()
}

#[test]
fn a_want_of_ours_is_exit_2_in_every_command_and_a_full_stack_is_a_verdict() {
    let overflowing = autopilot_that("recurse()");
    let fly = on_autopilot("fly", &["--fail", "baro:0@wp1", "--save", "full.json", "--json"]);
    let flight = overflowing.avis(&fly).exits(1).json();
    assert_eq!(flight["verdict"], "firmware-crash");
    assert!(flight["summary"].as_str().unwrap().contains("overflowed its stack"), "{flight}");
    overflowing.avis(&on_autopilot("check", &["--budget", "20"])).exits(1);

    let wanting = autopilot_that("unheard_of()");
    wanting.write("full.json", overflowing.read("full.json"));
    for arguments in [
        on_autopilot("fly", &["--fail", "baro:0@wp1"]),
        on_autopilot("replay", &["full.json"]),
        on_autopilot("sweep", &["--fail", "baro:0@wp1", "--until", "wp2"]),
        on_autopilot("check", &["--budget", "20"]),
    ] {
        let run = wanting.avis(&arguments).exits(2);
        assert!(run.stderr.contains("`unheard_of`"), "{arguments:?}: {}", run.stderr);
    }
}

#[test]
#[ignore = "needs ArduCopter 4.6.2"]
fn the_fft_thread_polls_and_the_flight_is_safe_needs_arducopter_4_6_2() {
    let folder = Folder::new();
    folder.write("fft.parm", "FFT_ENABLE 1\n");
    let firmware = firmware("arducopter-4.6.2");
    folder.avis(&["fly", "--firmware", &firmware, "--params", "fft.parm", "--save", "fft.json"]).exits(0);
    assert_eq!(folder.avis(&["replay", "fft.json", "--json"]).exits(0).json()["matches"], true);
}
