//! Lying sensors, as the firmware's own log records them. The checks are in `lies.py`.

use crate::support::{AVIS, Folder, firmware};

fn logs_the_lies(name: &str, which: &str) {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/it/lies.py");
    Folder::new().run("python3", &[script, AVIS, &firmware(name), which]).exits(0);
}

#[test]
#[ignore = "needs arducopter-3.6.9 and pymavlink"]
fn needs_python_needs_arducopter_3_6_9_logs_every_kind() {
    logs_the_lies("arducopter-3.6.9", "kinds");
}

#[test]
#[ignore = "needs arducopter-4.6.2 and pymavlink"]
fn needs_python_needs_arducopter_4_6_2_logs_every_sensor() {
    logs_the_lies("arducopter-4.6.2", "sensors");
}

#[test]
#[ignore = "needs px4-1.15 and pyulog"]
fn needs_python_needs_px4_1_15_logs_every_sensor() {
    logs_the_lies("px4-1.15", "sensors");
}
