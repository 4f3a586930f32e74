//! Makes the plan from a workload's steps.

use super::mission::{self, List, ListKind};
use super::outline::Outline;
use super::route::Route;
use super::{Action, Plan};
use crate::geo::Place;
use crate::mavlink::raw::command;
use crate::mode::{Mode, Role};
use crate::time::Millis;
use crate::workload::check::require;
use crate::workload::dialect::Guidance;
use crate::workload::fence::ground;
use crate::workload::navigation::{Drag, Follows, Navigation};
use crate::workload::step::{Condition, Item, Point, Step};
use crate::workload::{Devices, Dialect, Parameters, Settings, Workload};
use crate::{Error, Result};

/// To boot and arm.
const PREPARATION_S: f64 = 120.0;
/// For one parameter or item to travel. ArduCopter 3.6 answers ten a second.
pub const TRANSFER_S: f64 = 0.25;
/// For a wait whose end the plan cannot foresee.
const CONDITION_S: f64 = 60.0;
/// No multicopter's battery comes near it.
const MAX_TIME_S: f64 = 12.0 * 3600.0;
/// Under the sticks a firmware stops short of a fence, by at most this: the top of ArduCopter's `FENCE_MARGIN`.
const KEPT_FROM_FENCE_M: f64 = 10.0;

impl Plan {
    /// `user` is over the workload's own parameters. `settings` are those of a firmware that has booted
    /// with [`Plan::boot_parameters`], which do not depend on them.
    pub fn new(
        workload: &Workload,
        user: &Parameters,
        dialect: &Dialect,
        modes: &[Mode],
        home: Place,
        settings: Settings,
        drag: Drag,
    ) -> Result<Self> {
        let plan = Self {
            dialect: dialect.clone(),
            modes: modes.to_vec(),
            home,
            actions: Vec::new(),
            boot_parameters: workload.parameters.clone(),
            given_parameters: Parameters::default(),
            devices: Devices::default(),
            settings,
            notes: [&workload.notes[..], &user.notes].concat(),
            fence: None,
            navigation: Navigation::default(),
            outline: Outline::default(),
            limits: workload.limits,
            safe_modes: Vec::new(),
            time_limit: Millis(0),
            return_time: Millis(0),
        };
        let compiler = Compiler {
            plan,
            route: Route::new(home),
            step: 0,
            armed: false,
            early_mode: None,
            mission: None,
        };
        compiler
            .run(workload, user, drag)
            .map_err(|error| error.within(format_args!("workload {}", workload.name)))
    }
}

pub struct Compiler<'a> {
    pub plan: Plan,
    pub route: Route,
    step: usize,
    armed: bool,
    /// A mode asked for before arming is entered after it: no firmware arms in every mode.
    early_mode: Option<u32>,
    /// The last mission: the index of its upload, and its items. It is compiled when it starts,
    /// because only then is it known whether it needs a takeoff.
    mission: Option<(usize, &'a [Item])>,
}

impl<'a> Compiler<'a> {
    fn run(mut self, workload: &'a Workload, user: &Parameters, drag: Drag) -> Result<Plan> {
        workload.check()?;
        let early = workload.steps.iter().take_while(|step| **step != Step::Arm);
        let mut at_boot = 0;
        for step in early {
            at_boot += 1;
            if let Step::Parameters(parameters) = step {
                self.plan.boot_parameters.merge(parameters);
            }
        }
        self.plan.boot_parameters.merge(user);
        self.plan.given_parameters = self.plan.boot_parameters.clone();
        self.fit_devices();
        self.read_navigation(&workload.steps[at_boot..], drag);
        for (index, step) in workload.steps.iter().enumerate() {
            self.step = index + 1;
            if index >= at_boot || !matches!(step, Step::Parameters(_)) {
                self.add(step).map_err(|error| workload.locate(error, index))?;
            }
        }
        self.step = 0;
        self.compile_mission(false)?;
        if self.route.is_airborne() {
            self.route.land();
        }
        self.push(Action::Finish);
        self.note_own_fence();
        let Plan { settings, boot_parameters, notes, .. } = &mut self.plan;
        for (title, names) in [
            ("Parameters that this firmware lacks", settings.lacking(boot_parameters)),
            (
                "Parameters that are applied under this release's names for them",
                settings.renamed(boot_parameters),
            ),
        ] {
            notes.extend((!names.is_empty()).then(|| format!("{title}: {}.", names.join(", "))));
        }
        let verify = self.set_parameters(self.plan.settings.to_verify(&self.plan.boot_parameters));
        self.plan.actions.splice(0..0, [(0, Action::Connect), (0, verify)]);
        for name in &workload.safe_modes {
            self.plan
                .safe_modes
                .extend(self.plan.modes_called(name).map_err(|error| error.within("safe-modes"))?);
        }
        let return_s = self.route.longest_return_s(&self.plan.outline);
        self.plan.return_time = Millis::from_seconds(return_s.min(MAX_TIME_S));
        // The workload's own return may go back over the whole mission too.
        if self.plan.navigation.may_follow(Follows::Mission) {
            self.route.seconds += return_s;
        }
        let seconds =
            workload.limits.time.map_or(PREPARATION_S + self.route.seconds, |time| time.0.seconds());
        require(seconds <= MAX_TIME_S, || {
            format!(
                "it may take {:.0} hours, and the limit is {}; shorten it",
                seconds / 3600.0,
                MAX_TIME_S / 3600.0
            )
        })?;
        self.plan.time_limit = Millis::from_seconds(seconds);
        Ok(self.plan)
    }

    /// From the parameters at boot, and those that later steps set.
    fn read_navigation(&mut self, later: &[Step], drag: Drag) {
        let Plan { dialect, settings, boot_parameters, .. } = &self.plan;
        let values = |name: &str| {
            let given = |parameters: &Parameters| dialect.renamed.find(name, |name| parameters.get(name));
            let changes = later.iter().filter_map(|step| match step {
                Step::Parameters(parameters) => given(parameters),
                _ => None,
            });
            settings.get(name).or_else(|| given(boot_parameters)).into_iter().chain(changes).collect()
        };
        self.plan.navigation = Navigation::new(&dialect.navigation, &values, drag);
        self.route.pace = self.plan.navigation.clone();
        self.route.set_returns(&self.plan.outline);
    }

    fn note_own_fence(&mut self) {
        let Navigation { fence_height_m, fence_radius_m, .. } = self.plan.navigation;
        for (reach_m, fence_m, words) in [
            (self.route.highest_m, fence_height_m, "up"),
            (self.route.farthest_m, fence_radius_m, "from home"),
        ] {
            if reach_m > fence_m {
                self.plan.notes.push(format!(
                    "The route goes {reach_m:.0} m {words} and the parameters set a fence at {fence_m:.0} m, so the \
                     firmware may stop or turn back there."
                ));
            }
        }
    }

    /// Of the workload's fence or that of the parameters, whichever is worse.
    fn fence_breach_m(&self, place_ned_m: [f64; 3]) -> f64 {
        let own_m = self.plan.fence().map_or(f64::NEG_INFINITY, |fence| fence.breach_m(ground(place_ned_m)));
        own_m.max(self.plan.navigation.fence_breach_m(place_ned_m))
    }

    pub(super) fn push(&mut self, action: Action) {
        self.plan.actions.push((self.step, action));
    }

    fn add(&mut self, step: &'a Step) -> Result<()> {
        let action = match step {
            Step::Parameters(parameters) => {
                let admitted = self.admit(parameters);
                self.set_parameters(
                    admitted.iter().map(|(name, value)| self.plan.settings.spell(name, value)).collect(),
                )
            }
            Step::Mission(items) => {
                self.compile_mission(false)?;
                // A mission starts when its mode is entered, so the mode of the one before must be left.
                if self.armed && self.last_role() == Some(Role::Mission) {
                    self.enter_role(self.plan.dialect.ready_role)?;
                }
                self.mission = Some((self.plan.actions.len(), items));
                self.route.seconds += TRANSFER_S * items.len() as f64;
                Action::Upload(List { kind: ListKind::Mission, entries: Vec::new() })
            }
            Step::Fence(zones) => return self.add_fence(zones),
            Step::Rally(points) => return self.add_rally(points),
            Step::Arm => {
                self.armed = true;
                self.push(Action::Arm { mode: self.plan.mode_for(self.plan.dialect.ready_role) });
                self.route.seconds += CONDITION_S;
                return self.early_mode.take().map_or(Ok(()), |mode| self.enter(mode));
            }
            Step::Disarm => {
                self.armed = false;
                Action::Disarm
            }
            Step::Mode(name) => return self.enter(self.plan.modes_called(name)?[0]),
            Step::Takeoff(height_m) => {
                require(!self.route.is_airborne(), || "the vehicle is in the air already; use go-to".into())?;
                self.enter_guidance()?;
                self.route.fly_to([self.route.at_ned_m[0], self.route.at_ned_m[1], -height_m]);
                Action::Takeoff { height_m: *height_m }
            }
            Step::GoTo(point) => {
                require(self.route.is_airborne(), || {
                    "the vehicle is on the ground here; take off first".into()
                })?;
                self.enter_guidance()?;
                let goal_ned_m = self.fly_to(point)?;
                Action::GoTo { goal_ned_m, fenced: self.fence_breach_m(goal_ned_m) > 0.0 }
            }
            Step::Steer(point) => {
                self.enter_stick_mode(&[Role::Position])?;
                let goal_ned_m = self.fly_to(point)?;
                Action::Steer { goal_ned_m, fenced: self.fence_breach_m(goal_ned_m) > -KEPT_FROM_FENCE_M }
            }
            Step::Sticks(sticks) => {
                self.enter_stick_mode(&[Role::Position, Role::Altitude, Role::Manual, Role::Other])?;
                // Where the sticks lead is not known. Allow for a brisk climb, and for the way back.
                let seconds = sticks.time.0.seconds();
                self.route.at_ned_m[2] -= sticks.up.max(0.0) * seconds * 3.0;
                self.route.seconds += 5.0 * seconds;
                Action::Sticks { axes: sticks.axes(), time: sticks.time.0 }
            }
            Step::Command(sent) => {
                self.armed |= sent.id == command::ARM_DISARM;
                if sent.id == command::TAKEOFF {
                    self.route.at_ned_m[2] = self.route.at_ned_m[2].min(-1.0);
                }
                self.route.seconds += CONDITION_S;
                Action::Command(sent.clone())
            }
            Step::Wait(span) => {
                self.route.seconds += span.0.seconds();
                Action::Wait(span.0)
            }
            Step::WaitUntil(Condition::Near(point)) => {
                let [north, east, down] = self.route.locate(point, self.route.at_ned_m)?;
                let height_m = point.height_m.or(point.altitude_m).map(|_| -down);
                self.route.seconds += CONDITION_S;
                let point = Point { north_m: Some(north), east_m: Some(east), height_m, ..Point::default() };
                Action::Until(Condition::Near(point))
            }
            Step::WaitUntil(condition) => {
                self.armed &= *condition != Condition::Disarmed;
                self.route.seconds += CONDITION_S;
                Action::Until(condition.clone())
            }
            Step::Return | Step::Land => {
                self.enter_role(if *step == Step::Land { Role::Land } else { Role::Return })?;
                self.armed = false;
                Action::Until(Condition::Disarmed)
            }
            Step::Mark(name) => Action::Mark(name.to_ascii_lowercase()),
        };
        self.push(action);
        Ok(())
    }

    fn fly_to(&mut self, point: &Point) -> Result<[f64; 3]> {
        let goal_ned_m = self.route.locate_in_air(point)?;
        self.route.fly_to(goal_ned_m);
        Ok(goal_ned_m)
    }

    fn enter(&mut self, mode: u32) -> Result<()> {
        if !self.armed {
            self.early_mode = Some(mode);
            return Ok(());
        }
        match self.plan.role(mode) {
            Role::Mission => {
                let uploaded = |(_, action): &(_, Action)| {
                    matches!(action, Action::Upload(List { kind: ListKind::Mission, .. }))
                };
                require(self.plan.actions.iter().any(uploaded), || {
                    "there is no mission to start; upload one first".into()
                })?;
                self.compile_mission(true)?;
            }
            Role::Return => self.route.return_home(),
            Role::Land => self.route.land(),
            _ => {}
        }
        self.push(Action::Mode(mode));
        Ok(())
    }

    fn enter_role(&mut self, role: Role) -> Result<()> {
        let lacking = || Error::input(format!("this firmware's manifest has no mode with the role {role:?}"));
        self.enter(self.plan.mode_for(role).ok_or_else(lacking)?)
    }

    fn enter_guidance(&mut self) -> Result<()> {
        let dialect = &self.plan.dialect;
        if dialect.guidance == Guidance::Reposition { Ok(()) } else { self.enter_role(dialect.ready_role) }
    }

    /// Enters the position mode, unless the last mode asked for has one of these roles.
    fn enter_stick_mode(&mut self, roles: &[Role]) -> Result<()> {
        if self.last_role().is_some_and(|role| roles.contains(&role)) {
            Ok(())
        } else {
            self.enter_role(Role::Position)
        }
    }

    /// The role of the mode that the steps so far have left the firmware in.
    fn last_role(&self) -> Option<Role> {
        self.plan.actions.iter().rev().find_map(|(_, action)| match action {
            Action::Mode(mode) => Some(self.plan.role(*mode)),
            Action::Arm { .. } | Action::Takeoff { .. } | Action::GoTo { .. } => Some(Role::Guided),
            _ => None,
        })
    }

    fn compile_mission(&mut self, starts: bool) -> Result<()> {
        let Some((index, items)) = self.mission.take() else { return Ok(()) };
        let mut route = self.route.clone();
        let list = mission::compile(items, &self.plan.dialect, &mut route, &mut self.plan.notes)?;
        self.plan.outline.add_mission(&list.entries, &route);
        self.plan.actions[index].1 = Action::Upload(list);
        // A command may start a mission that no step starts, so its time counts either way.
        self.route.seconds = route.seconds;
        if starts {
            self.route = route;
        }
        Ok(())
    }

    /// Gives the vehicle the sensors that the parameters ask for, and tells the firmware of those in place
    /// of the user's own.
    fn fit_devices(&mut self) {
        let (dialect, mut others) = (self.plan.dialect.clone(), self.plan.given_parameters.clone());
        let [range_finder, flow] = [&dialect.range_finder, &dialect.flow]
            .map(|requests| requests.iter().find(|request| request.is_made_by(&others)));
        self.plan.devices =
            Devices { has_range_finder: range_finder.is_some(), flow: flow.map(|_| dialect.flow_message) };
        let mut of_devices = Parameters::default();
        for (request, noun) in [(range_finder, "range finder"), (flow, "optical flow sensor")] {
            let Some(request) = request else { continue };
            let mut kept = others.clone();
            kept.remove_where(|name| !request.keeps.fit(name));
            kept.merge(&request.sets);
            others.remove_where(|name| kept.get(name).is_some());
            of_devices.merge(&kept);
            let set = Vec::from_iter(request.sets.iter().map(|(name, _)| name)).join(", ");
            let set = if set.is_empty() { set } else { format!(" For it, Avis sets {set}.") };
            self.plan
                .notes
                .push(format!("The vehicle carries a downward {noun}, as its parameters ask.{set}"));
        }
        self.plan.boot_parameters = self.admit(&others);
        self.plan.boot_parameters.merge(&of_devices);
    }

    /// The parameters that may be applied. The others go into notes.
    fn admit(&mut self, parameters: &Parameters) -> Parameters {
        let mut admitted = parameters.clone();
        let dialect = &self.plan.dialect;
        let mut reasons: Vec<&str> =
            parameters.iter().filter_map(|(name, _)| dialect.why_set_aside(name, parameters)).collect();
        reasons.sort_unstable();
        reasons.dedup();
        for reason in reasons {
            let names = admitted.remove_where(|name| dialect.why_set_aside(name, parameters) == Some(reason));
            self.plan.notes.push(format!("Parameters set aside, because {reason}: {}.", names.join(", ")));
        }
        admitted
    }

    fn set_parameters(&mut self, mut values: Vec<(String, f64)>) -> Action {
        values.sort_by(|(one, _), (other, _)| one.cmp(other));
        values.dedup_by(|(one, _), (other, _)| one == other);
        self.route.seconds += TRANSFER_S * values.len() as f64;
        Action::Parameters(values)
    }
}
