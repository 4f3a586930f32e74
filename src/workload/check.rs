//! What makes a workload flyable on any firmware. Replay files pass through here too.

use super::step::{Command, Condition, Item, Point, Step, Zone};
use super::{FORMAT, Workload};
use crate::mavlink::raw::command;
use crate::text::excerpt;
use crate::{Error, Result};

/// For steps, and for mission items, fence corners and rally points together. ArduCopter stores
/// about 700 items.
pub const MAX_ITEMS: usize = 10_000;
/// The flat world is good to this distance from home.
pub const MAX_RANGE_M: f64 = 100_000.0;
pub const MAX_HEIGHT_M: f64 = 10_000.0;

/// The transitions that Avis names itself, apart from `wpN`.
const TRANSITIONS: [&str; 9] =
    ["armed", "takeoff", "liftoff", "climbed", "rtl", "land", "touchdown", "disarmed", "failsafe"];

pub fn require(holds: bool, otherwise: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::input(otherwise())) }
}

fn within(what: &str, value: Option<f64>, low: f64, high: f64) -> Result<()> {
    let Some(value) = value else { return Ok(()) };
    require((low..=high).contains(&value), || format!("{what} is {value:?}; it must be from {low} to {high}"))
}

pub fn item_count(count: usize) -> Result<()> {
    require(count <= MAX_ITEMS, || format!("has more than the limit of {MAX_ITEMS} items; split it"))
}

impl Workload {
    pub(crate) fn check(&self) -> Result<()> {
        FORMAT.is_current(self.version.into())?;
        if let Some(home) = self.home {
            let point = Point::on_earth(home.latitude_deg, home.longitude_deg);
            Point { altitude_m: Some(home.altitude_m), ..point }
                .check()
                .map_err(|error| error.within("home"))?;
        }
        self.rules().check()?;
        let limits = &self.limits;
        within("the height limit", limits.height_m, 0.1, MAX_HEIGHT_M)?;
        within("the distance limit", limits.distance_m, 0.1, MAX_RANGE_M)?;
        within("the tilt limit", limits.tilt_deg, 1.0, 180.0)?;
        within("the touchdown speed limit", limits.touchdown_mps, 0.01, 100.0)?;
        within("the fence margin", limits.fence_margin_m, 0.0, MAX_RANGE_M)?;
        item_count(self.steps.len())?;
        item_count(self.steps.iter().map(Step::item_count).sum())?;
        let mut order = Order::default();
        for (index, step) in self.steps.iter().enumerate() {
            let checked = step.check().and_then(|()| order.admit(step));
            checked.map_err(|error| self.locate(error, index))?;
        }
        require(order.has_armed, || "no step arms the vehicle, so nothing would fly; add \"arm\"".into())
    }

    /// Names the step of an error, unless the error names a line of the user's file.
    pub(super) fn locate(&self, error: Error, index: usize) -> Error {
        let by_line = error.to_string().starts_with("line ");
        if by_line { error } else { error.within(format_args!("step {}", index + 1)) }
    }
}

/// What the steps so far have done.
#[derive(Default)]
struct Order {
    armed: bool,
    has_armed: bool,
    has_mission: bool,
    has_fence: bool,
    has_rally: bool,
}

impl Order {
    fn admit(&mut self, step: &Step) -> Result<()> {
        match step {
            Step::Arm | Step::Command(Command { id: command::ARM_DISARM, .. }) => {
                (self.armed, self.has_armed) = (true, true);
            }
            Step::Mission(_) => self.has_mission = true,
            Step::Fence(_) | Step::Rally(_) => {
                let seen =
                    if matches!(step, Step::Fence(_)) { &mut self.has_fence } else { &mut self.has_rally };
                require(!self.has_armed && !std::mem::replace(seen, true), || {
                    "the fence and the rally points hold for the whole flight; give each once, before \"arm\""
                        .into()
                })?;
            }
            Step::WaitUntil(Condition::MissionDone) => {
                require(self.has_mission, || "there is no mission to wait for; upload one first".into())?;
            }
            Step::Takeoff(_)
            | Step::GoTo(_)
            | Step::Steer(_)
            | Step::Sticks(_)
            | Step::Return
            | Step::Land => {
                require(self.armed, || "the vehicle is not armed here; put \"arm\" before this step".into())?;
                self.armed = !matches!(step, Step::Return | Step::Land);
            }
            Step::Disarm | Step::WaitUntil(Condition::Disarmed) => self.armed = false,
            _ => {}
        }
        Ok(())
    }
}

impl Step {
    fn item_count(&self) -> usize {
        match self {
            Self::Mission(items) => items.len(),
            Self::Fence(zones) => zones.iter().map(|zone| zone.corners.len().max(1)).sum(),
            Self::Rally(points) => points.len(),
            _ => 0,
        }
    }

    fn check(&self) -> Result<()> {
        match self {
            Self::Mission(items) => items
                .iter()
                .enumerate()
                .try_for_each(|(index, item)| item.check().map_err(|error| error.within(item.label(index)))),
            Self::Fence(zones) => {
                require(!zones.is_empty(), || "the fence has no zone; add one or leave the step out".into())?;
                zones.iter().try_for_each(Zone::check)
            }
            Self::Rally(points) => points.iter().try_for_each(Point::check),
            Self::Takeoff(height_m) => Item::Takeoff(*height_m).check(),
            Self::GoTo(point) | Self::Steer(point) | Self::WaitUntil(Condition::Near(point)) => point.check(),
            Self::Sticks(sticks) => {
                sticks.axes().into_iter().try_for_each(|axis| within("a stick", Some(axis), -1.0, 1.0))
            }
            Self::Command(command) => command.check(),
            Self::WaitUntil(
                Condition::Height(height) | Condition::Above(height) | Condition::Below(height),
            ) => within("the height", Some(*height), 0.0, MAX_HEIGHT_M),
            Self::Mark(name) => check_mark(name),
            _ => Ok(()),
        }
    }
}

/// A mark must read back from a fault's `@name+2s`.
fn check_mark(name: &str) -> Result<()> {
    let is_word = |word: &str| {
        word.starts_with(|first: char| first.is_ascii_alphabetic())
            && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    };
    require(name.len() <= 40 && name.split('-').all(is_word), || {
        format!(
            "`{}` cannot name a mark; use up to 40 letters, digits, `_` and `-`, with a letter first \
             and after each `-`",
            excerpt(name)
        )
    })?;
    let name = name.to_ascii_lowercase();
    let is_waypoint = name.strip_prefix("wp").is_some_and(|number| number.parse::<u32>().is_ok());
    require(!is_waypoint && !TRANSITIONS.contains(&name.as_str()), || {
        format!("Avis names the transition `{name}` itself; give the mark another name")
    })
}

impl Item {
    /// How messages name the item at this index of its mission.
    pub(super) fn label(&self, index: usize) -> String {
        match self {
            Self::Command(command) => command.label(index),
            _ => format!("mission item {}", index + 1),
        }
    }

    fn check(&self) -> Result<()> {
        match self {
            Self::Takeoff(height_m) => within("the takeoff height", Some(*height_m), 1.0, MAX_HEIGHT_M),
            Self::Waypoint(point) => point.check(),
            Self::Command(command) => command.check(),
            Self::Return | Self::Land => Ok(()),
        }
    }
}

impl Command {
    pub(super) fn label(&self, index: usize) -> String {
        self.line.map_or_else(|| format!("mission item {}", index + 1), |line| format!("line {line}"))
    }

    fn check(&self) -> Result<()> {
        require(self.params.len() <= 7, || "a command has at most 7 parameters".into())?;
        require(!self.values().iter().any(|value| (*value as f32).is_infinite()), || {
            "a parameter is too large for MAVLink; give a number that a float can hold".into()
        })
    }
}

impl Point {
    pub(super) fn check(&self) -> Result<()> {
        within("north", self.north_m, -MAX_RANGE_M, MAX_RANGE_M)?;
        within("east", self.east_m, -MAX_RANGE_M, MAX_RANGE_M)?;
        within("the height", self.height_m, -MAX_HEIGHT_M, MAX_HEIGHT_M)?;
        within("the latitude", self.latitude_deg, -90.0, 90.0)?;
        within("the longitude", self.longitude_deg, -180.0, 180.0)?;
        within("the altitude", self.altitude_m, -500.0, MAX_HEIGHT_M)?;
        let (in_metres, in_degrees) = (self.north_m.or(self.east_m).is_some(), self.latitude_deg.is_some());
        require(in_degrees == self.longitude_deg.is_some() && !(in_metres && in_degrees), || {
            "give a point either north and east, or latitude and longitude".into()
        })?;
        require(self.height_m.is_none() || self.altitude_m.is_none(), || {
            "give a point either a height above home or an altitude above sea level".into()
        })
    }
}

impl Zone {
    pub(super) fn check(&self) -> Result<()> {
        let is_circle = self.corners.is_empty() && self.centre.is_some() && self.radius_m.is_some();
        let is_polygon = self.corners.len() >= 3 && self.centre.is_none() && self.radius_m.is_none();
        require(is_circle || is_polygon, || {
            "give a fence zone either three or more corners, or a centre and a radius".into()
        })?;
        within("the radius", self.radius_m, 0.1, MAX_RANGE_M)?;
        self.corners.iter().chain(&self.centre).try_for_each(Point::check)
    }
}
