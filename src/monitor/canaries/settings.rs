//! Each flight is right under its settings, and breaks a rule without them.

use super::*;
use crate::workload::{Drag, Navigation};

const RETURNED: &str = "landed in the safe mode Return";

fn set(preset: &str, parameters: &str) -> Terms {
    Terms { navigation: Navigation::of(preset, parameters), ..terms() }
}

/// At the box's second corner.
fn aloft(terms: Terms) -> Script {
    under(MonitorKind::Default, terms, "").take_off().go(CORNERS[0], 4.0).go(CORNERS[1], 4.0).wait(1.0)
}

#[track_caller]
fn is_right_only_under(settings: Terms, rule: &str, fly: impl Fn(Script) -> Script) {
    let right = fly(aloft(settings)).end();
    assert_eq!(right.violation, None);
    assert_eq!(fly(aloft(terms())).wait(10.1).end().violation.map(|it| it.rule).as_deref(), Some(rule));
}

fn home_at(script: Script, height_m: f64) -> Script {
    script.choose(Role::Return).go([20.0, 20.0, height_m], 3.0).go([0.0, 0.0, height_m], 5.0)
}

#[test]
fn a_return_climbs_as_high_as_it_is_set_to_and_no_higher() {
    let at = |height_m| move |it| home_at(it, height_m).sink(1.5).disarm();
    is_right_only_under(set("ardupilot", "RTL_ALT 10000"), "return-height", at(100.0));
    at(115.0)(aloft(set("ardupilot", "RTL_ALT 10000"))).breaks(Verdict::FlyAway, "return-height");
    is_right_only_under(set("ardupilot", "RTL_CLIMB_MIN 5000"), "return-height", at(70.0));
    let outline = Outline { rally_ned_m: vec![[0.0, 0.0, -40.0]], ..Outline::default() };
    let over_rally = |preset, parameters| Terms { outline: outline.clone(), ..set(preset, parameters) };
    is_right_only_under(over_rally("px4", "RTL_RETURN_ALT 50"), "return-height", at(90.0));
    at(90.0)(aloft(over_rally("ardupilot", "RTL_ALT 5000"))).breaks(Verdict::FlyAway, "return-height");
}

#[test]
fn a_return_pauses_as_long_as_it_is_set_to_and_no_longer() {
    let pausing = |seconds| move |it| home_at(it, 20.0).wait(seconds).sink(1.0).disarm();
    is_right_only_under(set("ardupilot", "RTL_LOIT_TIME 60000"), "return-progress", pausing(60.0));
    is_right_only_under(set("ardupilot", "ATC_SLEW_YAW 500"), "return-progress", pausing(36.0));
    pausing(90.0)(aloft(set("px4", "RTL_LAND_DELAY 60"))).breaks(Verdict::NoProgress, "return-progress");
}

#[test]
fn a_return_that_is_set_not_to_land_may_hover_only_where_it_is_set_to() {
    let final_height = || set("ardupilot", "RTL_ALT_FINAL 500");
    let hovering = |place| move |it| home_at(it, 20.0).go(place, 1.0).wait(25.0);
    is_right_only_under(final_height(), "return-progress", hovering([0.0, 0.0, 5.0]));
    hovering([0.0, 0.0, 5.0])(aloft(final_height())).ends_safely("held in the safe mode Return");
    hovering([0.0, 0.0, 15.0])(aloft(final_height())).breaks(Verdict::NoProgress, "return-progress");
    let short = aloft(final_height()).choose(Role::Return).go([15.0, 15.0, 5.0], 1.0).wait(25.0);
    short.breaks(Verdict::NoProgress, "return-progress");
}

#[test]
fn gentle_braking_takes_room_and_time() {
    // From 10 m/s at 0.5 m/s², away from home, and back at the same rate.
    let overshoot = |script: Script| {
        let running = script.drift([10.0, 0.0, 0.0], 0.2).choose(Role::Return);
        let back = (-20..=20).fold(running, |it, step| it.drift([-0.5 * f64::from(step), 0.0, 0.0], 1.0));
        back.go([0.0, 0.0, 20.0], 5.0).sink(1.0).disarm()
    };
    is_right_only_under(set("ardupilot", "WPNAV_ACCEL 50"), "return-distance", overshoot);
    is_right_only_under(set("px4", "MPC_TILTMAX_AIR 3"), "return-distance", overshoot);
}

#[test]
fn a_landing_may_be_as_slow_and_as_fast_as_it_is_set() {
    let at = |speed_mps| move |it: Script| it.choose(Role::Land).wait(0.1).sink(speed_mps).disarm();
    is_right_only_under(set("px4", "MPC_LAND_SPEED 0.04"), "landing-descent", at(0.04));
    is_right_only_under(set("px4", "MPC_LAND_SPEED 2.5"), "impact-speed", at(2.8));
    at(6.0)(aloft(set("px4", "MPC_LAND_SPEED 6"))).breaks(Verdict::Crash, "impact-speed");
}

#[test]
fn a_vehicle_with_less_drag_drifts_further() {
    let navigation =
        Navigation::new(&Default::default(), &|_| Vec::new(), Drag { coasting_s: 8.0, wind_mps: 0.0 });
    let drifting = |it: Script| it.choose(Role::Land).wait(0.1).drift([3.8, 0.0, -0.5], 40.0).disarm();
    is_right_only_under(Terms { navigation, ..terms() }, "blind-drift", drifting);
}

#[test]
fn a_hold_climbs_to_its_least_height_and_is_watched_until_the_failsafe_acts() {
    let climbing = |it: Script| it.choose(Role::Hold).wait(0.1).go([20.0, 20.0, 35.0], 3.0).wait(31.0);
    is_right_only_under(set("px4", "NAV_MIN_LTR_ALT 35"), "hold-height", climbing);
    let acting = home_at(aloft(set("px4", "COM_FAIL_ACT_T 40")).choose(Role::Hold).wait(40.0), 20.0);
    acting.sink(1.0).disarm().ends_safely(RETURNED);
}

#[test]
fn a_landed_vehicle_stays_armed_as_long_as_it_is_set_to() {
    let landed = |it: Script| it.choose(Role::Land).sink(1.0).wait(60.0);
    is_right_only_under(set("px4", "COM_DISARM_LAND 60"), "disarm", |it| landed(it).disarm());
    is_right_only_under(set("px4", "COM_DISARM_LAND -1"), "disarm", landed);
}

#[test]
fn a_return_may_follow_the_landing_sequence_and_must_keep_to_it() {
    let sequence = [[120.0, 20.0, 70.0], [120.0, -60.0, 15.0], [200.0, -60.0, 30.0], [200.0, -60.0, 0.0]];
    let landing_sequence_ned_m: Vec<_> =
        sequence.iter().map(|&[north, east, height]| [north, east, -height]).collect();
    let outline = Outline { landing_sequence_ned_m, longest_stay_s: 30.0, ..Outline::default() };
    let following = |kind| Terms { outline: outline.clone(), ..set("px4", kind) };
    let start = |it: Script| it.choose(Role::Return).wait(0.1).go(sequence[0], 5.0);
    let whole = |it| start(it).wait(30.0).go(sequence[1], 5.0).go(sequence[2], 5.0).sink(1.0).disarm();
    is_right_only_under(following("RTL_TYPE 1"), "return-distance", whole);
    whole(aloft(following("RTL_TYPE 0"))).breaks(Verdict::FlyAway, "return-distance");
    let astray = start(aloft(following("RTL_TYPE 1"))).drift([0.0, 5.0, 0.0], 20.0);
    astray.breaks(Verdict::FlyAway, "return-distance");
    start(aloft(following("RTL_TYPE 3"))).wait(60.0).breaks(Verdict::NoProgress, "return-progress");
}

#[test]
fn a_return_may_go_back_the_way_that_it_came() {
    let way = [[0.0, 0.0, 20.0], [80.0, 0.0, 20.0], [80.0, 30.0, 20.0], [10.0, 30.0, 20.0]];
    let there_and_back = |name: &str, terms: Terms| {
        let terms = Terms { safe_modes: vec![Mode { name: name.into(), ..mode(2) }], ..terms };
        let out = script(MonitorKind::Default, terms, "", &[]).take_off();
        let there =
            way.into_iter().fold(out, |it, point| it.go(point, 5.0)).wait(1.0).choose(Role::Return).wait(0.1);
        let back = way.into_iter().rev().fold(there, |it, point| it.go(point, 5.0));
        back.sink(1.0).disarm().end().violation.map(|it| it.rule)
    };
    let waypoints_ned_m = way.iter().map(|&[north, east, height]| [north, east, -height]).collect();
    let outline = Outline { waypoints_ned_m, ..Outline::default() };
    assert_eq!(there_and_back("return", Terms { outline, ..set("px4", "RTL_TYPE 2") }), None);
    assert_eq!(there_and_back("smart_rtl", set("ardupilot", "")), None);
    assert_eq!(there_and_back("rtl", set("ardupilot", "")), Some("return-distance".into()));
}
