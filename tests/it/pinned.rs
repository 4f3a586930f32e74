//! The digests of some flights of the reference firmware, which only a new `SIMULATION_VERSION` may change.
//!
//! After raising it, write them again with `AVIS_PIN=1 cargo test --test it pinned`.

use std::path::Path;

use serde_json::Value;

use crate::support::Folder;

const PINS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/pinned.txt");
const WORLD: &str = "version = 1\nwind = { speed_mps = 4, from_deg = 250, gust_mps = 1 }\n\
                     [[obstacles]]\nname = 'shed'\nnorth_m = 20\neast_m = 20\nheight_m = 4\nshape.cylinder.radius_m = 15";
/// Between them they use each workload, sensor and manner, the wind, contact, and several verdicts.
const FLIGHTS: [&str; 9] = [
    "",
    "--workload manual-box --seed 1",
    "--workload fence-box --home -33.9,151.2,1500",
    "--workload takeoff-land --fail baro:0@liftoff",
    "--world world.toml --fail gps:all@wp2",
    "--fail gyro:all@wp2",
    "--fail battery:0@wp2",
    "--fail gyro:1@climbed=noise --fail accel:1@wp1=spike --fail compass:1@wp1=scale --fail baro:1@wp1=stuck",
    "--fail gps:0@wp1=delay --fail accel:2@wp1=dropout --fail baro:0@wp2=drift --fail battery:0@wp3=bias",
];

fn verdicts_and_digests(folder: &Folder, firmware: &str) -> String {
    folder.write("world.toml", WORLD);
    let line = |flags: &str| {
        let arguments = ["fly", "--json", "--firmware", firmware].into_iter().chain(flags.split_whitespace());
        let flight = folder.avis(&arguments.collect::<Vec<_>>()).json();
        let [digest, verdict] = ["digest", "verdict"].map(|key| flight[key].as_str().unwrap());
        format!("{digest} {verdict} {flags}").trim_end().to_owned() + "\n"
    };
    FLIGHTS.map(line).concat()
}

fn simulation_of(replay: &Path) -> u64 {
    serde_json::from_slice::<Value>(&std::fs::read(replay).unwrap()).unwrap()["simulation_version"]
        .as_u64()
        .unwrap()
}

#[test]
fn the_simulation_is_the_one_that_its_version_names() {
    let folder = Folder::new();
    folder.avis(&["fly", "--firmware", "reference-fixed", "--save", "saved.json"]).exits(0);
    let version = simulation_of(&folder.path().join("saved.json"));
    let flown = format!("simulation {version}\n{}", verdicts_and_digests(&folder, "reference"));
    let pinned = std::fs::read_to_string(PINS).unwrap_or_default();
    let releases = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").read_dir().unwrap();
    let is_released =
        releases.map(|it| it.unwrap().path().join("replay.json")).any(|it| simulation_of(&it) >= version);
    if std::env::var_os("AVIS_PIN").is_some() && (pinned.is_empty() || !is_released) {
        return std::fs::write(PINS, flown).unwrap();
    }
    assert!(
        flown == pinned,
        "pinned:\n{pinned}\nflown:\n{flown}\nIf the change is meant, raise SIMULATION_VERSION above the last \
         release's, and run `AVIS_PIN=1 cargo test --test it pinned`."
    );
}

/// The pins hold on every machine only if no compiler's choices show in a flight.
fn flies_as_the_built_in(compiler: &str, flags: &[&str]) {
    let folder = Folder::new();
    folder.build_reference(compiler, flags);
    folder.write("own.avis.toml", include_str!("../../firmware-shims/reference/manifest.toml"));
    assert_eq!(verdicts_and_digests(&folder, "./own.so"), verdicts_and_digests(&folder, "reference"));
}

/// Unoptimised, it works out no function of a constant by itself and joins no calls.
#[test]
fn the_reference_flies_the_same_without_optimisation() {
    flies_as_the_built_in("cc", &["-O0", "-fno-builtin"]);
}

#[test]
#[ignore = "needs clang"]
fn needs_clang_the_reference_flies_the_same() {
    flies_as_the_built_in("clang", &["-O2"]);
}
