//! A firmware that returns, lands and holds as its parameters say is safe, at either end of their ranges.

use crate::support::{Folder, firmware};

/// A long leg away from home, on which a failsafe finds the vehicle at full speed.
const OUTBOUND: &str = "version = 1\nsteps = [
    { mission = [{ takeoff = 12 }, { waypoint = [15, 0, 12] }, { waypoint = [260, 0, 12] }, 'return'] },
    'arm', { mode = 'mission' }, { wait-until = 'disarmed' }]";
/// Round a corner and back beside the way out, with a rally point and a landing sequence.
const WINDING: &str = "version = 1\nsteps = [{ rally = [[-70, 60, 45]] },
    { mission = [{ takeoff = 12 }, { waypoint = [70, 0, 12] }, { waypoint = [70, 40, 12] }, { waypoint = [0, 40, 12] },
        { command = { id = 189 } }, { waypoint = [-20, 110, 25] }, { waypoint = [60, 110, 10] }, 'land'] },
    'arm', { mode = 'mission' }, { wait-until = 'disarmed' }]";

/// The parameters, the workload, when the failure comes if it does, and how the flight ends.
type Row = (&'static str, &'static str, &'static str, &'static str);

const COMPLETED: &str = "completed the workload";
const LANDED: &str = "landed in the safe mode";
const HELD: &str = "held in the safe mode";

/// `failsafe` holds the parameters that answer `fault`, in which WHEN stands for the row's time.
fn all_are_safe(firmware: &str, failsafe: &str, fault: &str, rows: &[Row]) {
    let folder = Folder::new();
    folder.write("outbound", OUTBOUND);
    folder.write("winding", WINDING);
    let alarm = |&(parameters, workload, when, ending): &Row| {
        folder.write("set.parm", format!("{failsafe}, {parameters}").replace(", ", "\n"));
        let fault = fault.replace("WHEN", when);
        let flags = ["fly", "--json", "--firmware", firmware, "--params", "set.parm", "--workload", workload];
        let run =
            folder.avis(&[&flags[..], &["--fail", &fault][..if when.is_empty() { 0 } else { 2 }]].concat());
        let summary = if run.stdout.is_empty() { run.stderr } else { run.json()["summary"].to_string() };
        (run.code != Some(0) || !summary.contains(ending)).then(|| format!("{parameters}: {summary}"))
    };
    let alarms: Vec<String> = rows.iter().filter_map(alarm).collect();
    assert!(alarms.is_empty(), "{alarms:#?}");
}

#[test]
fn on_the_reference() {
    let rows = [
        ("RTL_HEIGHT 120", "box", "wp2", LANDED),
        ("RTL_HEIGHT 400, CLIMB_SPEED 1, SINK_SPEED 1", "outbound", "", COMPLETED),
        ("CRUISE_SPEED 0.3, CLIMB_SPEED 0.2, SINK_SPEED 0.2, LAND_SPEED 0.2", "box", "wp2", LANDED),
        ("CRUISE_SPEED 12", "outbound", "wp1+10s", LANDED),
        ("LAND_SPEED 2.8, SINK_SPEED 3", "box", "wp2", LANDED),
    ];
    all_are_safe("reference-fixed", "STUCK_CHECK 1", "battery:0@WHEN", &rows);
}

const LOW_BATTERY: &str = "battery:0@WHEN=bias:-2.5";
const COPTER_FAILSAFE: &str = "BATT_LOW_VOLT 10.8, BATT_LOW_TIMER 2, BATT_FS_LOW_ACT 2";
const COPTER: [Row; 16] = [
    ("RTL_ALT 20000, RTL_CONE_SLOPE 0", "box", "wp2", LANDED),
    ("RTL_CLIMB_MIN 3000, RTL_ALT 1000, RTL_LOIT_TIME 60000", "box", "rtl+20s", LANDED),
    ("RTL_ALT_FINAL 800", "box", "", COMPLETED),
    ("RTL_ALT_FINAL 800", "box", "wp2", HELD),
    ("WPNAV_SPEED 2000, WPNAV_ACCEL 50", "outbound", "wp1+12s", LANDED),
    ("WPNAV_SPEED 2500, WPNAV_ACCEL 400, RTL_SPEED 100", "outbound", "wp1+6s", LANDED),
    ("WPNAV_SPEED 1500, ANGLE_MAX 1000, ATC_SLEW_YAW 500", "outbound", "wp1+15s", LANDED),
    ("WPNAV_SPEED 80, WPNAV_SPEED_UP 20, WPNAV_SPEED_DN 10, LAND_SPEED 30", "box", "wp1", LANDED),
    ("WPNAV_SPEED_UP 1000, WPNAV_ACCEL_Z 50, BATT_FS_LOW_ACT 1", "box", "liftoff+2s", LANDED),
    ("LAND_SPEED 200, LAND_SPEED_HIGH 500, LAND_ALT_LOW 100, WPNAV_RADIUS 1000", "box", "", COMPLETED),
    ("FENCE_ENABLE 1, FENCE_TYPE 3, FENCE_ALT_MAX 10, FENCE_RADIUS 30", "box", "", LANDED),
    ("FENCE_ENABLE 1, FENCE_TYPE 1, FENCE_ALT_MAX 15", "manual-box", "", COMPLETED),
    (
        "FENCE_ENABLE 1, FENCE_TYPE 3, FENCE_ALT_MAX 22, FENCE_RADIUS 30, FENCE_MARGIN 6",
        "manual-box",
        "",
        COMPLETED,
    ),
    ("FENCE_ENABLE 1, FENCE_TYPE 2, FENCE_RADIUS 150, WPNAV_SPEED 1500", "outbound", "", LANDED),
    ("BATT_FS_LOW_ACT 3", "winding", "wp3-3s", LANDED),
    ("RALLY_INCL_HOME 0, RTL_ALT 3000", "winding", "wp2", LANDED),
];

#[test]
#[ignore = "needs ArduCopter 3.6.9"]
fn needs_arducopter_3_6_9() {
    all_are_safe(&firmware("arducopter-3.6.9"), COPTER_FAILSAFE, LOW_BATTERY, &COPTER);
}

fn on_a_later_arducopter(name: &str) {
    let later = [
        ("BATT_FS_LOW_ACT 6", "winding", "wp1", LANDED),
        ("BATT_FS_LOW_ACT 7, ANGLE_MAX 1000", "outbound", "wp1+15s", HELD),
        ("PSC_JERK_XY 1, WPNAV_SPEED 1500", "outbound", "wp1+10s", LANDED),
    ];
    all_are_safe(&firmware(name), COPTER_FAILSAFE, LOW_BATTERY, &[&COPTER[..], &later].concat());
}

#[test]
#[ignore = "needs ArduCopter 4.6.2"]
fn needs_arducopter_4_6_2() {
    on_a_later_arducopter("arducopter-4.6.2");
}

#[test]
#[ignore = "needs ArduCopter 4.7"]
fn needs_arducopter_4_7_dev() {
    on_a_later_arducopter("arducopter-4.7-dev");
}

#[test]
#[ignore = "needs PX4 1.15"]
fn needs_px4_1_15() {
    let rows = [
        ("RTL_RETURN_ALT 120, RTL_CONE_ANG 0, RTL_LAND_DELAY 45", "box", "wp1", LANDED),
        ("RTL_LAND_DELAY -1", "box", "", COMPLETED),
        ("RTL_LAND_DELAY -1", "box", "wp1", HELD),
        ("RTL_TYPE 1", "winding", "wp1", LANDED),
        ("RTL_TYPE 2", "winding", "wp1", LANDED),
        ("RTL_TYPE 2", "box", "wp2", LANDED),
        ("RTL_TYPE 3, RTL_RETURN_ALT 40", "winding", "wp3-2s", LANDED),
        ("NAV_ACC_RAD 10", "box", "", COMPLETED),
        ("NAV_ACC_RAD 40", "outbound", "wp1+10s", LANDED),
        (
            "MPC_XY_CRUISE 12, MPC_ACC_HOR 2, MPC_JERK_AUTO 1, MPC_TILTMAX_AIR 20",
            "outbound",
            "wp1+12s",
            LANDED,
        ),
        ("COM_FAIL_ACT_T 25, NAV_MIN_LTR_ALT 35, MPC_YAWRAUTO_MAX 5", "outbound", "wp1+5s", LANDED),
        ("MPC_LAND_SPEED 2.5, MPC_Z_V_AUTO_DN 4, MPC_Z_VEL_MAX_DN 4", "box", "", COMPLETED),
        ("COM_DISARM_LAND -1", "box", "", COMPLETED),
        ("COM_DISARM_LAND -1", "box", "wp1", LANDED),
    ];
    all_are_safe(&firmware("px4-1.15"), "COM_LOW_BAT_ACT 3, BAT_EMERGEN_THR 0", LOW_BATTERY, &rows);
}
