//! What each kind of firmware is sent for the same workload.

use super::*;
use crate::fuzzing::{plan, preset};
use crate::mavlink::raw::MissionItem;
use crate::workload::Workload;

const MISSION: &str = include_str!("../../../fuzz/seeds/workload/mission.waypoints");

fn planned(text: &str, dialect: &Dialect) -> crate::Result<Plan> {
    plan(&Workload::parse(text, "test")?, &Parameters::default(), dialect)
}

fn mission(plan: &Plan) -> Vec<MissionItem> {
    let list = plan.actions.iter().find_map(|(_, action)| match action {
        Action::Upload(list) if list.kind == ListKind::Mission => Some(list),
        _ => None,
    });
    list.unwrap().entries.iter().map(|entry| entry.item).collect()
}

#[test]
fn zeros_and_sea_level_become_places_above_home() {
    let items = mission(&planned(MISSION, &preset("px4")).unwrap());
    let found: Vec<_> = items.iter().map(|item| (item.command, item.frame, item.x, item.y, item.z)).collect();
    let wanted = [
        (22, 3, -339_000_000, 1_512_000_000, 12.5),
        (16, 3, -338_998_000, 1_512_000_000, 12.5),
        (206, 2, 0, 0, 0.0),
        (16, 3, -338_998_000, 1_512_003_000, 15.0),
        (177, 2, 0, 0, 0.0),
        (21, 3, -338_998_000, 1_512_003_000, 0.0),
    ];
    assert_eq!(found, wanted);
}

#[test]
fn a_jump_keeps_its_target_past_home_and_an_added_takeoff() {
    let survey = include_str!("../../../fuzz/seeds/workload/survey.plan");
    for (dialect, commands) in [
        (preset("ardupilot"), &[16, 22, 178, 16, 16, 177, 20][..]),
        (preset("px4"), &[22, 178, 16, 16, 177, 20]),
    ] {
        let plan = planned(survey, &dialect).unwrap();
        let items = mission(&plan);
        assert_eq!(items.iter().map(|item| item.command).collect::<Vec<_>>(), commands);
        let target = items[items[items.len() - 2].param1 as usize];
        assert_eq!((target.y, target.param4.is_nan()), (-997_000, dialect.takes_nan));
        assert!(plan.notes().iter().any(|note| note.contains("takeoff, so one to 15 m was added")));
    }
}

#[test]
fn items_that_cannot_be_flown_are_named_by_their_line() {
    for (from, to, words) in [
        ("55.5", "30", ["line 6", "under the ground"]),
        ("151.2003", "15.12003", ["line 6", "km from home"]),
        ("2\t0\t3\t16", "2\t0\t3\t84", ["line 4", "command 84"]),
        ("2\t0\t3\t16", "2\t0\t1\t16", ["line 4", "frame 1"]),
        ("177\t2\t1", "177\t2\t30000", ["hours", "shorten"]),
    ] {
        let error = planned(&MISSION.replace(from, to), &Dialect::default()).unwrap_err().to_string();
        assert!(words.iter().all(|word| error.contains(word)), "{error}");
    }
}

#[test]
fn the_time_limit_follows_the_route_and_the_speed() {
    let limit = |text: &str, parameters: &str| {
        let (workload, parameters) =
            (Workload::parse(text, "").unwrap(), Parameters::parse(parameters).unwrap());
        plan(&workload, &parameters, &preset("ardupilot")).unwrap().time_limit().seconds()
    };
    // Three more legs of 9.2 km each.
    let far = MISSION.replace("151.2003", "151.3");
    assert!(limit(&far, "A 1") > limit(MISSION, "A 1") + 3.0 * 9200.0 / 5.0);
    assert!(limit(&far, "WPNAV_SPEED 200") > 3.0 * 9200.0 / 2.0);
}

#[test]
fn the_time_limit_has_room_for_what_the_settings_add() {
    let limit = |parameters: &str| {
        let parameters = Parameters::parse(parameters).unwrap();
        plan(&Workload::default(), &parameters, &preset("ardupilot")).unwrap().time_limit().seconds()
    };
    // Each with the seconds that it adds to the box.
    for (parameters, added_s) in [
        ("RTL_ALT 100000", 980.0 / 2.5 + 980.0 / 1.5),
        ("RTL_ALT_M 1000", 980.0 / 2.5 + 980.0 / 1.5),
        ("WPNAV_SPEED_UP 10", 200.0),
        ("WPNAV_SPEED_DN 10", 100.0),
        ("LAND_SPEED 10", 100.0),
        ("RTL_LOIT_TIME 600000", 600.0),
        ("ATC_SLEW_YAW 500", 5.0 * 30.0),
    ] {
        assert!(limit(parameters) >= limit("A 1") + added_s, "{parameters}");
    }
}

#[test]
fn a_parameter_that_a_later_step_sets_counts() {
    let text = "version = 1\nparameters.RTL_ALT = 2000\nsteps = ['arm', { parameters.RTL_ALT_M = 90 }]";
    let plan = planned(text, &preset("ardupilot")).unwrap();
    assert_eq!(plan.navigation().return_over_m(plan.outline()), 90.0);
}

#[test]
fn the_marks_of_a_landing_sequence_keep_their_place() {
    let text = include_str!("../../../tests/cases/landing-sequence.waypoints");
    for id in [189, 188] {
        let text = text.replace("\t189\t", &format!("\t{id}\t"));
        let mark = |name| {
            let plan = planned(&text, &preset(name)).unwrap();
            assert_eq!(plan.outline().landing_sequence_ned_m.len(), 3);
            mission(&plan).iter().find(|item| item.command == id).map(|it| (it.frame, it.x, it.y, it.z))
        };
        assert_eq!(mark("ardupilot"), Some((3, 465_003_000, 75_004_000, 15.0)));
        assert_eq!(mark("px4"), Some((2, 0, 0, 0.0)));
    }
}

#[test]
fn a_return_may_end_where_an_item_moves_home() {
    let text = include_str!("../../../tests/cases/landing-sequence.waypoints").replace("\t189\t", "\t179\t");
    let plan = planned(&text, &preset("ardupilot")).unwrap();
    assert_eq!(plan.outline().rally_ned_m[0].map(f64::round), [33.0, 31.0, 0.0]);
}

#[test]
fn a_payload_is_placed_from_where_the_vehicle_is() {
    let text = include_str!("../../../tests/cases/payload-place.waypoints");
    let item = mission(&planned(text, &preset("ardupilot")).unwrap())[3];
    assert_eq!(
        (item.command, item.param1, item.x, item.y, item.z),
        (94, 15.0, 465_002_000, 75_000_000, 12.0)
    );
}

#[test]
fn a_mission_goes_on_after_a_landing_only_with_a_takeoff() {
    let text = include_str!("../../../tests/cases/two-sorties.waypoints");
    let [both, first] = [text, &text.replace("5\t0\t3\t22", "5\t0\t3\t16")]
        .map(|text| planned(text, &Dialect::default()).unwrap());
    assert!(both.notes().is_empty() && first.notes()[0].contains("ends with the landing of line 5"));
    assert!(both.time_limit() > first.time_limit() + Millis(100_000));
    let elsewhere =
        planned(&text.replace("21\t0\t0\t0\t0\t46.5002", "21\t0\t0\t0\t0\t46.5009"), &Dialect::default());
    assert_eq!(mission(&elsewhere.unwrap())[4].x, 465_009_000);
}

#[test]
fn hardware_parameters_are_set_aside_by_name_and_the_users_win() {
    let text = "version = 1\nparameters = { RTL_ALT = 1, LAND_SPEED = 2 }\nsteps = [\"arm\"]";
    let user = Parameters::parse("RTL_ALT 3\nINS_ACC2OFFS_X 1\nSERIAL0_PROTOCOL 5").unwrap();
    let plan = plan(&Workload::parse(text, "").unwrap(), &user, &preset("ardupilot")).unwrap();
    assert_eq!(plan.boot_parameters().iter().collect::<Vec<_>>(), [("LAND_SPEED", 2.0), ("RTL_ALT", 3.0)]);
    assert!(plan.notes()[0].ends_with("INS_ACC2OFFS_X.") && plan.notes()[1].ends_with("SERIAL0_PROTOCOL."));
}

#[test]
fn one_polygon_with_a_hole_forbids_what_the_real_fence_does() {
    let workload = Workload::load("fence-box").unwrap();
    let [old, new] = [(3, 6), (4, 6)].map(|(major, minor)| {
        plan(&workload, &Parameters::default(), &preset("ardupilot").for_version(major, minor)).unwrap()
    });
    assert!(old.notes()[0].contains("holes") && new.notes().is_empty());
    assert_eq!(old.boot_parameters().get("FENCE_TOTAL"), Some(12.0));
    for point in (-20..60).flat_map(|north| (-20..60).map(move |east| [f64::from(north), f64::from(east)])) {
        let [old, new] = [&old, &new].map(|plan| plan.fence().unwrap().breach_m(point).max(0.0));
        assert!((old - new).abs() < 0.5, "{point:?}");
    }
}
