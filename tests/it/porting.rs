//! Follows docs/porting.md with the example autopilot, outside the repository.

use std::path::Path;

use crate::support::Folder;

const GUIDE: &str = include_str!("../../docs/porting.md");

/// A folder with the example and libhinj in it.
fn copied() -> Folder {
    let (folder, root) = (Folder::new(), Path::new(env!("CARGO_MANIFEST_DIR")));
    for source in ["examples/autopilot", "libhinj"] {
        for entry in std::fs::read_dir(root.join(source)).unwrap().map(Result::unwrap) {
            std::fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
        }
    }
    folder
}

/// The arguments of the guide's command that starts with these words.
fn from_guide(start: &str) -> Vec<&'static str> {
    GUIDE.lines().find(|line| line.starts_with(start)).unwrap().split(' ').skip(1).collect()
}

fn build(folder: &Folder, start: &str) {
    folder.run("cc", &[from_guide(start), vec!["-Wall", "-Wextra", "-Werror"]].concat()).exits(0);
}

#[test]
fn the_example_is_built_and_checked_as_the_guide_says() {
    let folder = copied();
    build(&folder, "cc -O2 -shared");
    folder.avis(&from_guide("avis inspect")).exits(0);

    let fly = |more: &[&str]| folder.avis(&[&from_guide("avis fly"), more, &["--json"]].concat());
    let flight = fly(&[]).exits(0).json();
    let transitions = flight["transitions"].as_array().unwrap();
    assert!(["wp4", "touchdown"].iter().all(|name| transitions.iter().any(|found| found["name"] == *name)));
    assert_eq!(fly(&["--fail", "gyro:0@wp2"]).exits(0).json()["verdict"], "safe");

    let check = folder.avis(&[from_guide("avis check"), vec!["--json"]].concat()).exits(1).json();
    let findings = check["findings"].as_array().unwrap();
    assert!(findings.iter().any(|finding| finding["faults"][0].as_str().unwrap().starts_with("baro:")));
    let replay = folder.avis(&["replay", findings[0]["replay"].as_str().unwrap(), "--json"]);
    assert_eq!(replay.exits(1).json()["matches"], true);
}

#[test]
fn the_example_does_nothing_outside_avis() {
    let folder = copied();
    build(&folder, "cc -O2 -o autopilot");
    let run = folder.run(folder.path().join("autopilot").to_str().unwrap(), &[]).exits(0);
    assert_eq!(run.stdout + &run.stderr, "");
}

#[test]
fn outside_avis_every_call_leaves_its_arguments_alone() {
    let folder = copied();
    folder.write(
        "calls.c",
        r#"#include <assert.h>
        #include "hinj.h"
        int main(void) {
            struct hinj_world world = {.time_us = 7};
            double values[3] = {1, 2, 3};
            uint8_t byte = 9;
            hinj_mode(1), hinj_armed(1), hinj_mission_item(1), hinj_motors((float[]){0.5f}, 1);
            assert(hinj_step(&world) == 0 && world.time_us == 7);
            assert(hinj_read(HINJ_GYRO, 0, values) == HINJ_OK && values[0] == 1 && values[2] == 3);
            assert(hinj_link_read(&byte, 1) == 0 && hinj_link_write(&byte, 1) == 0 && byte == 9);
            assert(hinj_parameter("ANY", 4.5) == 4.5);
        }"#,
    );
    folder.run("cc", &["-Wall", "-Wextra", "-Werror", "-o", "calls", "calls.c", "hinj.c"]).exits(0);
    folder.run(folder.path().join("calls").to_str().unwrap(), &[]).exits(0);
}
