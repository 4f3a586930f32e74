//! The pilot against scripted firmware that is silent, refuses, or overrules it.

use ::mavlink::MessageData;
use ::mavlink::dialects::common::{
    GLOBAL_POSITION_INT_DATA, MavParamType, PARAM_REQUEST_READ_DATA, PARAM_SET_DATA, PARAM_VALUE_DATA,
    STATUSTEXT_DATA,
};

use super::*;
use crate::fuzzing::preset;
use crate::mavlink::raw::{self, command};
use crate::mavlink::{Framer, Sender};
use crate::mode::Report;
use crate::workload::{Parameters, Workload};

// Numbers of the modes of `fuzzing::plan`.
const HOLD: u32 = 2;
const MISSION: u32 = 5;
const RETURN: u32 = 6;
const LAND: u32 = 7;

#[derive(Clone)]
struct Bench {
    pilot: Pilot,
    now: Millis,
    position_ned_m: [f64; 3],
    sent: Framer,
}

impl Bench {
    /// With a firmware that has booted and has a position.
    fn new(workload: &Workload, parameters: &str) -> Self {
        let parameters = Parameters::parse(parameters).unwrap_or_default();
        let pilot =
            Pilot::new(Arc::new(crate::fuzzing::plan(workload, &parameters, &preset("px4")).unwrap()));
        let mut bench = Self { pilot, now: Millis(0), position_ned_m: [0.0; 3], sent: Framer::default() };
        bench.say(&raw::Heartbeat { custom_mode: HOLD, ..Default::default() });
        bench.say(&GLOBAL_POSITION_INT_DATA { lat: 470_000_000, lon: 80_000_000, ..Default::default() });
        bench
    }

    fn step(&mut self, inbox: &[u8]) {
        let mut out = Vec::new();
        self.now = self.now + Millis(1);
        self.pilot.step(
            self.now,
            self.position_ned_m,
            [0.0; 3],
            self.position_ned_m[2] == 0.0,
            inbox,
            &mut out,
        );
        self.sent.push(&out);
    }

    fn say(&mut self, message: &impl MessageData) {
        let mut inbox = Vec::new();
        Sender::new(1, 1).send(message, &mut inbox);
        self.step(&inbox);
    }

    fn report(&mut self, report: Report) {
        self.pilot.report(self.now, report);
        self.step(&[]);
    }

    /// The next message of this type, if one comes within a second.
    fn next<D: MessageData>(&mut self) -> Option<D> {
        (0..1000).find_map(|_| {
            self.step(&[]);
            std::iter::from_fn(|| self.sent.next_frame().map(|frame| frame.decode())).flatten().next()
        })
    }

    /// Takes one round of an upload, up to an item with this command, which it refuses.
    fn take_mission(&mut self, unsupported: u16) -> Vec<raw::MissionItem> {
        let count = self.next::<raw::MissionCount>().unwrap().count;
        let mut items = Vec::<raw::MissionItem>::new();
        while items.len() < count.into() && items.last().is_none_or(|item| item.command != unsupported) {
            self.say(&raw::MissionRequest { sequence: items.len() as u16, ..Default::default() });
            items.extend(self.next::<raw::MissionItem>());
        }
        let result = if items.last().unwrap().command == unsupported { 3 } else { 0 };
        self.say(&raw::MissionAck { result, ..Default::default() });
        items
    }

    fn events(&mut self) -> String {
        let text = |event| match event {
            Event::Mark { name: text, .. } | Event::Text(text) | Event::Note(text) => text,
        };
        std::iter::from_fn(|| self.pilot.take_event()).map(text).collect::<Vec<_>>().join(" ")
    }

    fn flying_the_box() -> Self {
        let mut bench = Self::new(&Workload::default(), "");
        bench.take_mission(0);
        bench.report(Report::Armed(true));
        bench.report(Report::Mode(MISSION));
        bench.position_ned_m = [0.0, 0.0, -20.0];
        bench
    }
}

#[test]
fn mission_items_become_the_boxes_transitions() {
    let mut bench = Bench::flying_the_box();
    [0, 1, 1, 2, 3, 4, 5].map(Report::MissionItem).into_iter().for_each(|report| bench.report(report));
    for mode in [HOLD, RETURN] {
        bench.report(Report::Mode(mode));
        assert!(bench.pilot.asked_for(mode) && !bench.pilot.asked_for(LAND));
    }
    assert!(!bench.pilot.asked_for(HOLD));
    assert_eq!(bench.events(), "takeoff climbed wp1 wp2 wp3 wp4 rtl");
    bench.report(Report::Armed(false));
    assert_eq!((bench.pilot.status(), bench.pilot.was_cut_short()), (&Status::Finished, false));
}

#[test]
fn a_failsafe_is_left_alone_and_cuts_the_workload_short() {
    let mut bench = Bench::flying_the_box();
    while bench.next::<raw::CommandLong>().is_some() {}
    bench.report(Report::MissionItem(1));
    bench.report(Report::Mode(RETURN));
    assert!(!bench.pilot.asked_for(RETURN));
    assert_eq!(bench.next::<raw::CommandLong>(), None);
    bench.report(Report::Armed(false));
    assert_eq!((bench.pilot.status(), bench.pilot.was_cut_short()), (&Status::Finished, true));
}

#[test]
fn a_flight_that_never_ends_times_out_by_its_step() {
    let mut bench = Bench::flying_the_box();
    bench.now = bench.pilot.plan.time_limit();
    bench.step(&[]);
    assert_eq!(bench.pilot.status(), &Status::TimedOut("step 4 (land and disarm)".into()));
}

#[test]
fn a_refusal_to_arm_ends_with_the_firmwares_reason_said_once() {
    let mut bench = Bench::new(&Workload::default(), "");
    bench.take_mission(0);
    while bench.next::<raw::CommandLong>().is_some() && *bench.pilot.status() == Status::Running {
        bench.say(&STATUSTEXT_DATA { text: "PreArm: no compass".into(), ..Default::default() });
    }
    assert_eq!(bench.pilot.status(), &Status::Refused("refused to arm: PreArm: no compass".into()));
    assert_eq!(bench.events(), "PreArm: no compass");
}

#[test]
fn a_refused_side_item_is_left_out_and_a_refused_waypoint_ends_the_flight() {
    let text = include_str!("../../../fuzz/seeds/workload/mission.waypoints").replace("177\t2", "177\t4");
    let mut bench = Bench::new(&Workload::parse(&text, "").unwrap(), "");
    let mut strict = bench.clone();
    bench.take_mission(206);
    let items = bench.take_mission(206);
    assert_eq!(items.iter().map(|item| item.command).collect::<Vec<_>>(), [22, 16, 16, 177, 21]);
    assert_eq!(items[3].param1, 2.0);
    assert_eq!(bench.events(), "The firmware refuses command 206, so it is left out: line 5.");
    strict.take_mission(command::WAYPOINT);
    assert!(matches!(strict.pilot.status(), Status::Refused(why) if why.contains("line 4 has command 16")));
}

#[test]
fn parameters_are_set_bytewise_and_those_lacking_or_refused_are_listed() {
    let steps = "version = 1\nsteps = ['arm', { parameters = { ABSENT = 1, COUNT = -3, FIXED = 7, RIGHT = 2 } }, { takeoff = 5 }]";
    let mut bench = Bench::new(&Workload::parse(steps, "test").unwrap(), "");
    bench.pilot.report(bench.now, Report::Armed(true));
    let held = |name: &str, value: i32| PARAM_VALUE_DATA {
        param_id: name.into(),
        param_value: f32::from_bits(value as u32),
        param_type: MavParamType::MAV_PARAM_TYPE_INT32,
        ..Default::default()
    };
    assert_eq!(bench.next::<PARAM_REQUEST_READ_DATA>().unwrap().param_id.to_str(), Ok("ABSENT"));
    [("COUNT", 0), ("FIXED", 5), ("RIGHT", 2)]
        .into_iter()
        .for_each(|(name, value)| bench.say(&held(name, value)));
    let set = bench.next::<PARAM_SET_DATA>().unwrap();
    assert_eq!((set.param_id.to_str(), set.param_value.to_bits() as i32), (Ok("COUNT"), -3));
    bench.say(&held("COUNT", -3));
    assert!(bench.next::<raw::CommandLong>().is_some());
    let notes = "Parameters that this firmware lacks: ABSENT. Parameters that the firmware refused: FIXED stays 5 in place of 7.";
    assert_eq!(bench.events(), notes);
}
