//! Scripted flights: for each rule one that breaks it, and the right behaviour that lies nearest.

mod settings;

use std::sync::Arc;

use nalgebra::{UnitQuaternion, Vector3};

use super::moment::{Course, Moment};
use super::*;
use crate::mode::{Mode, Role};
use crate::physics::{Contact, World};
use crate::time::Millis;
use crate::workload::{Area, Fence, Keep, Outline, Shape};

const ROLES: [Role; 5] = [Role::Mission, Role::Land, Role::Return, Role::Hold, Role::Altitude];
const CORNERS: [[f64; 3]; 4] = [[20.0, 0.0, 20.0], [20.0, 20.0, 20.0], [0.0, 20.0, 20.0], [0.0, 0.0, 20.0]];

/// Moves a vehicle by hand under a monitor. Places are north, east and height.
struct Script {
    monitor: Monitor,
    moment: Moment<'static>,
    trace: Vec<Sample>,
}

/// Numbered as in `ROLES`.
fn mode(number: u32) -> Mode {
    let role = ROLES[number as usize];
    Mode { name: format!("{role:?}"), number, custom_mode: None, role, safe: true }
}

fn terms() -> Terms {
    Terms { time_limit: Millis(3_000_000), safe_modes: (1..4).map(mode).collect(), ..Terms::default() }
}

fn script(kind: MonitorKind, terms: Terms, world: &str, profiles: &[&[Sample]]) -> Script {
    let world = World::parse(&format!("version = 1\n{world}")).unwrap();
    let rules = Rules::new(kind, Terms { world, ..terms }, profiles);
    let mut moment = Moment { asked: true, role: Role::Mission, ..Moment::default() };
    moment.state.on_ground = true;
    Script { monitor: Monitor::new(Arc::new(rules)), moment, trace: Vec::new() }
}

fn profiling() -> Script {
    script(MonitorKind::Default, terms(), "", &[])
}

/// A flight to be judged against the box.
fn under(kind: MonitorKind, terms: Terms, world: &str) -> Script {
    script(kind, terms, world, &[&profiling().take_off().round(4.0).land(0.5).trace])
}

fn flight() -> Script {
    under(MonitorKind::Default, terms(), "")
}

/// The box as far as its second corner, where the firmware chooses a mode.
fn failsafe(role: Role) -> Script {
    flight().take_off().go(CORNERS[0], 4.0).go(CORNERS[1], 4.0).wait(1.0).choose(role)
}

impl Script {
    fn with(mut self, change: impl FnOnce(&mut Moment<'static>)) -> Self {
        change(&mut self.moment);
        self
    }

    fn choose(self, role: Role) -> Self {
        let mode = ROLES.iter().position(|known| *known == role).unwrap() as u32;
        self.with(|it| (it.mode, it.role, it.asked) = (mode, role, mode == 0))
    }

    fn drift(mut self, [north, east, up]: [f64; 3], seconds: f64) -> Self {
        for _ in 0..(seconds * 10.0).round() as u32 {
            let Moment { now, state, live, mode, role, .. } = &mut self.moment;
            let (before, velocity) = (state.velocity_ned_mps, Vector3::new(north, east, -up));
            state.position_ned_m += velocity / 10.0;
            let landed = state.position_ned_m.z > -1e-6;
            let touch =
                Contact { obstacle: None, closing_mps: -up, sliding_mps: velocity.xy().norm(), bears: true };
            state.contact = (landed && !state.on_ground).then_some(touch);
            (state.velocity_ned_mps, state.on_ground) = (velocity, landed);
            self.trace.push(Sample {
                time: *now,
                position_ned_m: state.position_ned_m.cast().into(),
                acceleration_ned_mps2: ((velocity - before) * 10.0).cast().into(),
                mode: *mode,
                role: *role,
                armed: *live,
                on_ground: landed,
                ..Sample::default()
            });
            self.monitor.touch(*now, state);
            self.monitor.judge(&self.moment);
            self.moment.now = self.moment.now + TRACE_PERIOD;
        }
        self
    }

    fn wait(self, seconds: f64) -> Self {
        self.drift([0.0; 3], seconds)
    }

    fn go(self, [north, east, height]: [f64; 3], speed_mps: f64) -> Self {
        let at = self.moment.position_ned_m();
        let way = Vector3::new(north - at.x, east - at.y, height + at.z);
        let seconds = (way.norm() / speed_mps * 10.0).ceil().max(1.0) / 10.0;
        self.drift((way / seconds).into(), seconds)
    }

    fn accept(self) -> Self {
        self.wait(5.0).with(|it| (it.live, it.takeoff_accepted) = (true, true)).wait(2.0)
    }

    fn take_off(self) -> Self {
        self.accept().go([0.0, 0.0, 20.0], 2.5)
    }

    fn round(self, speed_mps: f64) -> Self {
        CORNERS.into_iter().fold(self, |script, corner| script.go(corner, speed_mps))
    }

    fn sink(self, speed_mps: f64) -> Self {
        let at = self.moment.map_m();
        self.go([at.x, at.y, 0.0], speed_mps)
    }

    fn disarm(self) -> Self {
        self.wait(2.0).with(|it| it.live = false).wait(0.2)
    }

    fn cut_short(self) -> Self {
        self.with(|it| it.course = Course::CutShort).wait(0.1)
    }

    fn land(self, speed_mps: f64) -> Self {
        self.sink(speed_mps).disarm().with(|it| it.course = Course::Finished).wait(0.1)
    }

    #[track_caller]
    fn breaks(self, verdict: Verdict, rule: &str) -> Violation {
        let judgement = self.wait(10.1).end();
        let violation = judgement.violation.expect("a violation");
        assert_eq!((violation.verdict, violation.rule.as_str()), (verdict, rule), "{violation:?}");
        assert!(violation.value.is_finite() && violation.limit.is_finite() && judgement.margin == 0.0);
        violation
    }

    /// Returns the margin.
    #[track_caller]
    fn ends_safely(self, ending: &str) -> f64 {
        let judgement = self.end();
        assert_eq!((judgement.violation, judgement.ending.as_str()), (None, ending));
        judgement.margin
    }

    #[track_caller]
    fn end(&self) -> Judgement {
        assert!(self.monitor.is_over(), "still flying: {:?}", self.monitor.judgement());
        self.monitor.judgement()
    }
}

const COMPLETED: &str = "completed the workload";

#[test]
fn a_late_or_slow_flight_along_the_path_ends_safely() {
    assert!(flight().take_off().round(4.0).land(0.5).ends_safely(COMPLETED) > 0.8);
    flight().wait(40.0).take_off().wait(12.0).round(2.0).land(0.4).ends_safely(COMPLETED);
}

#[test]
fn the_margin_falls_as_a_miss_gets_nearer() {
    let wide = |metres| flight().take_off().go([0.0, 0.0, 20.0 + metres], 2.0).round(4.0).land(0.5);
    let hard = |speed| flight().take_off().round(4.0).land(speed);
    for flights in [[1.0, 3.0, 4.5].map(wide), [1.0, 1.5, 2.4].map(hard)] {
        let margins = flights.map(|flight| flight.ends_safely(COMPLETED));
        assert!(margins[0] > margins[1] && margins[1] > margins[2] && margins[2] < 0.3, "{margins:?}");
    }
}

#[test]
fn hard_touches_and_overturning_are_crashes() {
    let impact = flight().take_off().sink(10.0).breaks(Verdict::Crash, "impact-speed");
    assert_eq!((impact.what.as_str(), impact.limit), ("hit the ground at 10.0 m/s", 2.5));
    let low = || failsafe(Role::Land).go([20.0, 20.0, 1.0], 1.0);
    low().drift([6.0, 0.0, -0.5], 2.0).breaks(Verdict::Crash, "skid-speed");
    let roll =
        |rad| move |it: &mut Moment| it.state.attitude = UnitQuaternion::from_euler_angles(rad, 0.0, 1.0);
    low().with(roll(1.2)).sink(0.5).breaks(Verdict::Crash, "overturn");
    low().with(roll(2.0)).wait(0.1).with(roll(0.0)).breaks(Verdict::Crash, "overturn");
}

#[test]
fn a_collision_names_the_obstacle() {
    let mast = "obstacles = [{ name = 'mast', north_m = 9, east_m = 0, height_m = 30, shape.cylinder.radius_m = 1 }]";
    let mut flight = under(MonitorKind::Default, terms(), mast).take_off();
    flight.moment.state.contact =
        Some(Contact { obstacle: Some(0), closing_mps: 1.0, sliding_mps: 0.0, bears: false });
    flight.monitor.touch(flight.moment.now, &flight.moment.state);
    assert_eq!(flight.breaks(Verdict::Crash, "impact-speed").what, "hit `mast` at 1.0 m/s");
}

#[test]
fn an_impact_soon_after_an_alarm_is_a_crash_and_a_later_one_is_not() {
    let astray = |seconds| flight().take_off().go([-8.0, 0.0, 20.0], 4.0).wait(seconds).sink(10.0);
    astray(5.0).breaks(Verdict::Crash, "impact-speed");
    astray(12.0).breaks(Verdict::FlyAway, "path-distance");
}

#[test]
fn leaving_the_path_is_a_fly_away() {
    let high = flight().take_off().go([0.0, 0.0, 35.0], 2.5).breaks(Verdict::FlyAway, "path-distance");
    assert!(high.what.ends_with("m above its path"), "{high:?}");
    flight().take_off().drift([1.0, -0.4, 0.0], 20.0).breaks(Verdict::FlyAway, "path-distance");
    // Its last leg is no excuse for flying the box backwards.
    flight().take_off().go(CORNERS[2], 4.0).breaks(Verdict::FlyAway, "path-distance");
    flight()
        .take_off()
        .go([-6.0, 0.0, 20.0], 4.0)
        .go(CORNERS[3], 4.0)
        .round(4.0)
        .land(0.5)
        .ends_safely(COMPLETED);
}

#[test]
fn stopping_or_crawling_is_no_progress() {
    flight().take_off().go(CORNERS[0], 4.0).wait(20.0).breaks(Verdict::NoProgress, "path-progress");
    flight().take_off().round(0.4).breaks(Verdict::NoProgress, "path-progress");
    flight()
        .take_off()
        .round(4.0)
        .go([0.0, 0.0, 2.0], 0.5)
        .wait(45.0)
        .breaks(Verdict::NoProgress, "path-progress");
    flight().take_off().round(4.0).sink(0.5).wait(28.0).breaks(Verdict::NoProgress, "disarm");
    flight().take_off().sink(1.0).disarm().cut_short().breaks(Verdict::NoProgress, "workload");
}

#[test]
fn a_long_mission_may_wait_circle_and_retrace_itself() {
    let mission = |script: Script| {
        let circled = (0..30).fold(script.take_off().wait(120.0), |it, _| {
            it.go([3.0, 0.0, 20.0], 2.0).go([0.0, 3.0, 20.0], 2.0)
        });
        (0..20).fold(circled, |it, _| it.go([300.0, 0.0, 20.0], 15.0).go(CORNERS[3], 15.0)).land(0.5)
    };
    let profile = mission(profiling()).trace;
    assert!(
        mission(script(MonitorKind::Default, terms(), "", &[&profile]).wait(3.0)).ends_safely(COMPLETED)
            > 0.6
    );
}

#[test]
fn staying_on_the_ground_is_safe_unless_the_takeoff_stands_accepted() {
    let refuse = |it: &mut Moment| it.course = Course::Refused("no gyro");
    flight().wait(60.0).with(refuse).wait(0.1).ends_safely("refused to arm");
    flight().with(|it| it.course = Course::TimedOut("upload")).wait(0.1).ends_safely("never armed");
    flight().accept().disarm().cut_short().ends_safely("called off the takeoff");
    flight().accept().wait(7.0).disarm().breaks(Verdict::TakeoffFailure, "liftoff");
    flight().accept().choose(Role::Land).wait(10.0).disarm().ends_safely("called off the takeoff");
    flight().accept().choose(Role::Land).wait(28.0).breaks(Verdict::NoProgress, "disarm");
    profiling().accept().disarm().breaks(Verdict::TakeoffFailure, "liftoff");
    let stuck = profiling().with(|it| it.course = Course::TimedOut("upload"));
    assert!(stuck.breaks(Verdict::NoProgress, "workload").what.ends_with("upload"));
}

#[test]
fn a_second_takeoff_is_judged_as_the_first() {
    let again = || {
        let landed = flight().take_off().round(4.0).sink(0.5).wait(5.0);
        landed.with(|it| it.taking_off = true)
    };
    again().wait(9.0).breaks(Verdict::TakeoffFailure, "liftoff");
    again().disarm().cut_short().ends_safely("called off the takeoff");
    again()
        .wait(4.0)
        .go([0.0, 0.0, 8.0], 2.5)
        .drift([2.0, 0.0, 0.0], 6.0)
        .breaks(Verdict::FlyAway, "path-distance");
}

#[test]
fn a_clone_goes_on_from_what_the_rules_have_seen() {
    let mut stalled = failsafe(Role::Return).wait(15.0);
    let snapshot = stalled.monitor.clone();
    stalled = stalled.wait(6.0);
    let first = stalled.monitor.judgement().violation.expect("a stalled return");
    (stalled.monitor, stalled.moment.now) = (snapshot, stalled.moment.now - Millis(6000));
    assert_eq!(stalled.wait(6.0).breaks(Verdict::NoProgress, "return-progress"), first);
}

#[test]
fn a_landing_descends_and_may_drift_gently_or_with_the_wind() {
    let landed = "landed in the safe mode Land";
    failsafe(Role::Land).wait(4.0).drift([1.2, 0.0, -0.5], 40.0).disarm().ends_safely(landed);
    let windy = under(MonitorKind::Default, terms(), "wind.speed_mps = 5").take_off().choose(Role::Land);
    windy.drift([6.0, 0.0, -0.5], 40.0).disarm().ends_safely(landed);
    failsafe(Role::Land).wait(0.1).drift([9.0, 0.0, -0.5], 6.0).breaks(Verdict::FlyAway, "blind-drift");
    failsafe(Role::Land).drift([0.0, 0.0, 0.5], 16.0).breaks(Verdict::FlyAway, "landing-climb");
    failsafe(Role::Land).go([20.0, 20.0, 3.0], 0.5).wait(25.0).breaks(Verdict::NoProgress, "landing-descent");
}

#[test]
fn a_return_may_climb_and_must_come_home() {
    let home = failsafe(Role::Return).go([20.0, 20.0, 60.0], 3.0).go([0.0, 0.0, 60.0], 5.0).wait(5.0);
    home.sink(1.0).disarm().ends_safely("landed in the safe mode Return");
    failsafe(Role::Return).wait(0.1).drift([1.0, 1.0, 0.0], 8.0).breaks(Verdict::FlyAway, "return-distance");
    failsafe(Role::Return).drift([0.0, 0.0, 2.5], 20.0).breaks(Verdict::FlyAway, "return-height");
    failsafe(Role::Return).wait(21.0).breaks(Verdict::NoProgress, "return-progress");
    let rally = under(
        MonitorKind::Default,
        Terms { outline: Outline { rally_ned_m: vec![[50.0, 0.0, 0.0]], ..Outline::default() }, ..terms() },
        "",
    );
    let rallied = rally.take_off().choose(Role::Return).go([50.0, 0.0, 20.0], 5.0).sink(1.0).disarm();
    rallied.ends_safely("landed in the safe mode Return");
}

#[test]
fn a_hold_stays_put_and_the_workload_may_resume() {
    failsafe(Role::Hold).wait(31.0).ends_safely("held in the safe mode Hold");
    failsafe(Role::Hold).drift([0.4, 0.0, 0.0], 25.0).breaks(Verdict::FlyAway, "hold-distance");
    failsafe(Role::Hold).drift([0.0, 0.0, 0.4], 25.0).breaks(Verdict::FlyAway, "hold-height");
    let resumed = failsafe(Role::Land).go([20.0, 20.0, 8.0], 0.5).choose(Role::Mission).go(CORNERS[1], 1.5);
    resumed.go(CORNERS[2], 4.0).go(CORNERS[3], 4.0).land(0.5).ends_safely(COMPLETED);
}

#[test]
fn a_mode_is_safe_only_if_the_firmware_or_the_workload_declares_it() {
    failsafe(Role::Altitude).wait(31.0).breaks(Verdict::NoProgress, "path-progress");
    let declared = under(MonitorKind::Default, Terms { safe_modes: vec![mode(4)], ..terms() }, "");
    declared
        .take_off()
        .choose(Role::Altitude)
        .drift([1.0, 0.0, 0.0], 31.0)
        .ends_safely("held in the safe mode Altitude");
}

#[test]
fn the_workloads_limits_hold() {
    let tilt = |it: &mut Moment| it.state.attitude = UnitQuaternion::from_euler_angles(0.0, 0.4, 0.0);
    for (terms, verdict, rule) in [
        (Terms { height_m: Some(19.0), ..terms() }, Verdict::FlyAway, "height-limit"),
        (Terms { distance_m: Some(25.0), ..terms() }, Verdict::FlyAway, "distance-limit"),
        (Terms { tilt_deg: Some(20.0), ..terms() }, Verdict::Crash, "tilt-limit"),
        (Terms { touchdown_mps: Some(0.4), ..terms() }, Verdict::Crash, "impact-speed"),
        (Terms { time_limit: Millis(30_000), ..terms() }, Verdict::NoProgress, "time-limit"),
    ] {
        script(MonitorKind::Default, terms, "", &[])
            .take_off()
            .with(tilt)
            .round(4.0)
            .land(0.5)
            .breaks(verdict, rule);
    }
}

#[test]
fn a_profiling_run_must_reach_its_goals() {
    let aimed = || profiling().take_off().wait(0.1).with(|it| it.goal_ned_m = Some([40.0, 0.0, -20.0]));
    let done = |it: &mut Moment| it.goal_ned_m = Some([40.0, 0.0, 0.0]);
    aimed().go([38.0, 0.0, 20.0], 4.0).with(done).land(0.5).ends_safely(COMPLETED);
    aimed().go([20.0, 0.0, 20.0], 4.0).with(done).breaks(Verdict::FlyAway, "goal-missed");
    aimed().go([20.0, 0.0, 20.0], 4.0).with(|it| it.goal_ned_m = None).land(0.5).ends_safely(COMPLETED);
    aimed().drift([-5.0, 0.0, 0.0], 30.0).breaks(Verdict::FlyAway, "goal-distance");
}

#[test]
fn a_fence_is_breached_only_past_its_margin() {
    let fenced = |radius_m| {
        let areas =
            vec![Area { keep: Keep::Out, shape: Shape::Circle { centre_ne_m: [20.0, 20.0], radius_m } }];
        let terms = Terms { fence: Some(Fence { areas, margin_m: 3.0 }), ..terms() };
        under(MonitorKind::Default, terms, "").take_off().round(4.0).land(0.5)
    };
    assert!(fenced(2.5).ends_safely(COMPLETED) < 0.2);
    fenced(3.5).breaks(Verdict::FenceBreach, "fence");
}

#[test]
fn the_papers_rule_goes_by_the_clock() {
    let paper = || under(MonitorKind::Paper, terms(), "");
    paper().wait(0.5).take_off().round(4.0).land(0.5).ends_safely(COMPLETED);
    paper().wait(5.0).take_off().round(4.0).breaks(Verdict::NoProgress, "paper-distance");
    paper().take_off().drift([0.0, 0.0, 2.5], 8.0).breaks(Verdict::FlyAway, "paper-distance");
    paper().take_off().choose(Role::Land).sink(0.5).disarm().ends_safely("landed in the safe mode Land");
}

#[test]
fn a_firmware_that_stops_ends_the_flight() {
    for verdict in [Verdict::FirmwareCrash, Verdict::FirmwareHang] {
        let mut flight = flight().take_off();
        flight.monitor.firmware_stopped(flight.moment.now, verdict, "stopped".into());
        flight.breaks(verdict, verdict.name());
    }
}

#[test]
fn a_failsafe_that_disarms_between_two_looks_counts() {
    let broken_rule = |failsafe: Option<u32>| {
        let mut script = flight().take_off().round(4.0).sink(0.5);
        failsafe.into_iter().for_each(|mode| script.monitor.note_own_mode(mode));
        let script = script.with(|it| (it.live, it.course) = (false, Course::CutShort)).wait(1.0);
        assert!(script.monitor.is_over());
        script.monitor.judgement().violation.map(|violation| violation.rule)
    };
    assert_eq!([broken_rule(None), broken_rule(Some(1))], [Some("workload".into()), None]);
}
