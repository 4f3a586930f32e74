//! Turns mission items into what one firmware takes, and walks them to find the time that they need.

use super::route::Route;
use crate::mavlink::raw::{MissionItem, command, degrees_e7, frame};
use crate::workload::Dialect;
use crate::workload::check::require;
use crate::workload::step::{Argument, Command, Item, Point};
use crate::{Error, Result};

/// How long an endless loiter is held.
const ENDLESS_LOITER_S: f64 = 30.0;
/// For an added takeoff, where no item has a height.
const TAKEOFF_HEIGHT_M: f64 = 10.0;
/// ArduCopter's circle, where an item gives no radius.
const LOITER_RADIUS_M: f64 = 10.0;
/// A bound on the items that jumps may repeat.
const MAX_VISITS: usize = 1_000_000;

/// What the mission protocol uploads in one go.
#[derive(Debug)]
pub struct List {
    pub kind: ListKind,
    pub entries: Vec<Entry>,
}

/// In the order of `MAV_MISSION_TYPE`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ListKind {
    Mission,
    Fence,
    Rally,
}

#[derive(Debug)]
pub struct Entry {
    /// Without its address and sequence number. A jump's target is an index into the list.
    pub item: MissionItem,
    /// For the items that move the vehicle.
    pub leg: Option<Leg>,
    /// How messages name it.
    pub label: String,
}

impl Entry {
    /// Beside the commands that turn the vehicle or point its camera, a takeoff and a landing may have a heading.
    pub fn sets_heading(&self) -> bool {
        use command::*;
        match self.item.command {
            CONDITION_YAW | SET_ROI_LOCATION | SET_ROI | MOUNT_CONTROL | GIMBAL_PITCH_YAW => true,
            TAKEOFF | LAND => self.item.param4.abs() > 0.0,
            _ => false,
        }
    }

    /// Whether the vehicle may fly on because of it.
    pub fn leads_on(&self) -> bool {
        self.leg.is_some() || self.item.command == command::JUMP
    }

    /// Whether a return may join the mission here.
    pub fn starts_sequence(&self) -> bool {
        matches!(self.item.command, command::LAND_START | command::RETURN_PATH_START)
    }

    /// The radius that it circles at, or 0.
    pub fn circle_m(&self) -> f64 {
        let circles = self.item.command == command::LOITER_TURNS;
        if circles { f64::from(self.item.param3).abs().max(LOITER_RADIUS_M) } else { 0.0 }
    }

    /// The time allowed for what it does at its place.
    pub fn stay_s(&self, route: &Route) -> f64 {
        let first = f64::from(self.item.param1).max(0.0);
        match self.item.command {
            command::LOITER_TURNS => route.cruise_s((first + 1.0) * std::f64::consts::TAU * self.circle_m()),
            command::WAYPOINT | command::SPLINE_WAYPOINT | command::LOITER_TIME => first,
            command::DELAY | command::CONDITION_DELAY => first,
            command::PAYLOAD_PLACE => route.pace.release_s,
            _ => 0.0,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Leg {
    pub kind: LegKind,
    pub goal_ned_m: [f64; 3],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LegKind {
    Takeoff,
    Waypoint,
    Return,
    Land,
}

impl LegKind {
    pub fn lands(self) -> bool {
        matches!(self, Self::Return | Self::Land)
    }
}

/// An item at a position, with its height above home.
pub fn placed(command: u16, route: &Route, position_ned_m: [f64; 3]) -> MissionItem {
    let place = route.home.moved(position_ned_m);
    let (x, y) = (degrees_e7(place.latitude_deg), degrees_e7(place.longitude_deg));
    let z = (0.0 - position_ned_m[2]) as f32;
    MissionItem { command, frame: frame::ABOVE_HOME, x, y, z, ..MissionItem::default() }
}

/// Compiles a mission that starts where `route` is, and moves `route` to its end.
pub fn compile(
    items: &[Item],
    dialect: &Dialect,
    route: &mut Route,
    notes: &mut Vec<String>,
) -> Result<List> {
    let commands: Vec<Command> = items.iter().map(|item| as_command(item, dialect)).collect();
    let first_move = commands.iter().position(|command| command.id <= command::LAST_NAVIGATION);
    let first_move = first_move.ok_or_else(|| Error::input("no item of the mission moves the vehicle"))?;
    let mut builder = Builder { dialect, route: route.clone(), notes, entries: Vec::new(), shift: 0 };
    if dialect.home_is_item_0 {
        let home = placed(command::WAYPOINT, route, [0.0; 3]);
        let item = MissionItem { frame: frame::SEA_LEVEL, z: route.home.altitude_m as f32, ..home };
        builder.entries.push(Entry { item, leg: None, label: "home".into() });
    }
    if !route.is_airborne() && commands[first_move].id != command::TAKEOFF {
        builder.add_takeoff(items, &commands)?;
    }
    builder.shift = builder.entries.len();
    for (index, (item, command)) in items.iter().zip(&commands).enumerate() {
        let label = item.label(index);
        builder
            .add(command, point_of(item, command), items.len(), &label)
            .map_err(|error| error.within(label))?;
    }
    let entries = builder.entries;
    if commands
        .iter()
        .any(|command| matches!(command.frame, Some(frame::ABOVE_TERRAIN | frame::ABOVE_TERRAIN_INT)))
    {
        notes.push("The ground is flat, so heights above terrain are flown as heights above home.".into());
    }
    walk(&entries, route, notes)?;
    Ok(List { kind: ListKind::Mission, entries })
}

fn as_command(item: &Item, dialect: &Dialect) -> Command {
    let id = match item {
        Item::Command(command) => return command.clone(),
        Item::Takeoff(_) => command::TAKEOFF,
        Item::Waypoint(_) => command::WAYPOINT,
        Item::Return => command::RETURN,
        Item::Land => command::LAND,
    };
    // The fourth is the heading, which is left to the firmware.
    let heading = (!dialect.takes_nan || id == command::RETURN).then_some(0.0);
    Command {
        id,
        params: [Some(0.0), Some(0.0), Some(0.0), heading].map(Argument).into(),
        frame: None,
        line: None,
    }
}

/// An item's position. As in ArduCopter, zeros mean "where the vehicle is".
fn point_of(item: &Item, command: &Command) -> Result<Point> {
    match item {
        Item::Takeoff(height_m) => return Ok(Point { height_m: Some(*height_m), ..Point::default() }),
        Item::Waypoint(point) => return Ok(*point),
        _ => {}
    }
    let [.., latitude, longitude, z] = command.values().map(|value| if value.is_nan() { 0.0 } else { value });
    let here = latitude == 0.0 && longitude == 0.0;
    let point = if here { Point::default() } else { Point::on_earth(latitude, longitude) };
    let z = (z != 0.0).then_some(z);
    match command.frame.unwrap_or(frame::ABOVE_HOME) {
        frame::SEA_LEVEL | frame::SEA_LEVEL_INT => Ok(Point { altitude_m: z, ..point }),
        frame::ABOVE_HOME | frame::ABOVE_HOME_INT | frame::ABOVE_TERRAIN | frame::ABOVE_TERRAIN_INT => {
            Ok(Point { height_m: z, ..point })
        }
        frame::NO_POSITION if here => Ok(Point { height_m: z, ..point }),
        other => Err(Error::input(format!(
            "frame {other} gives no place on Earth; use frame 3 (above home) or 0 (above sea level)"
        ))),
    }
}

struct Builder<'a> {
    dialect: &'a Dialect,
    /// Only its position is used: the time is that of the walk, which follows jumps.
    route: Route,
    notes: &'a mut Vec<String>,
    entries: Vec<Entry>,
    /// The entries in front of the user's first item.
    shift: usize,
}

impl Builder<'_> {
    fn add_takeoff(&mut self, items: &[Item], commands: &[Command]) -> Result<()> {
        let moves = items.iter().zip(commands).filter(|(_, command)| command.id <= command::LAST_NAVIGATION);
        let mut goals =
            moves.filter_map(|(item, command)| self.route.locate_in_air(&point_of(item, command).ok()?).ok());
        let height_m = goals.next().map_or(TAKEOFF_HEIGHT_M, |goal| -goal[2]);
        self.notes
            .push(format!("The mission does not start with a takeoff, so one to {height_m:.0} m was added."));
        let item = Item::Takeoff(height_m);
        let command = as_command(&item, self.dialect);
        self.add(&command, point_of(&item, &command), items.len(), "the added takeoff")
    }

    fn add(&mut self, command: &Command, point: Result<Point>, count: usize, label: &str) -> Result<()> {
        let takes_nan = self.dialect.takes_nan;
        let mut values = command.values().map(|value| if value.is_nan() && !takes_nan { 0.0 } else { value });
        let mut id = command.id;
        // A takeoff after a landing starts from there.
        let landing = self.entries.iter().rev().find_map(|entry| entry.leg).filter(|leg| leg.kind.lands());
        if let Some(leg) = landing.filter(|_| id == command::TAKEOFF) {
            self.route.at_ned_m = [leg.goal_ned_m[0], leg.goal_ned_m[1], self.route.at_ned_m[2]];
        }
        let at = self.route.at_ned_m;
        let leg = |kind, goal_ned_m| Some(Leg { kind, goal_ned_m });
        let (leg, position) = match id {
            command::TAKEOFF => {
                let goal = self.route.locate_in_air(&point?)?;
                let end = if self.dialect.takeoff_travels { goal } else { [at[0], at[1], goal[2]] };
                (leg(LegKind::Takeoff, end), Some(goal))
            }
            command::WAYPOINT
            | command::SPLINE_WAYPOINT
            | command::LOITER_UNLIMITED
            | command::LOITER_TURNS
            | command::LOITER_TIME
            | command::LOITER_TO_ALTITUDE => {
                if id == command::LOITER_UNLIMITED {
                    self.notes
                        .push(format!("The endless loiter of {label} is held for {ENDLESS_LOITER_S} s."));
                    (id, values[0]) = (command::LOITER_TIME, ENDLESS_LOITER_S);
                }
                let goal = self.route.locate_in_air(&point?)?;
                (leg(LegKind::Waypoint, goal), Some(goal))
            }
            command::LAND => {
                let [north, east, _] = self.route.locate(&point?, at)?;
                (leg(LegKind::Land, [north, east, 0.0]), Some([north, east, 0.0]))
            }
            // It flies there at the height that it has, and comes back up to it.
            command::PAYLOAD_PLACE => {
                let goal = self.route.locate_in_air(&Point { height_m: None, altitude_m: None, ..point? })?;
                (leg(LegKind::Waypoint, goal), Some(goal))
            }
            command::RETURN => (leg(LegKind::Return, [0.0; 3]), None),
            command::RETURN_PATH_START
            | command::LAND_START
            | command::GO_AROUND
            | command::REPOSITION
            | command::SET_HOME
            | command::SET_ROI
            | command::SET_ROI_LOCATION
            | command::CONDITION_GATE
                if point.as_ref().is_ok_and(|point| point.latitude_deg.is_some()) =>
            {
                (None, Some(self.route.locate(&point?, [0.0; 3])?))
            }
            command::JUMP => {
                require((1.0..=count as f64).contains(&values[0]), || {
                    format!("it jumps to item {}, and the mission has {count}", values[0])
                })?;
                values[0] = values[0].floor() - 1.0 + self.shift as f64;
                if values[1] < 0.0 {
                    self.notes.push(format!("The endless jump of {label} is taken once."));
                    values[1] = 1.0;
                }
                (None, None)
            }
            command::DELAY => {
                require(values[0] >= 0.0, || "it waits for a time of day; give a delay in seconds".into())?;
                (None, None)
            }
            ..=command::LAST_NAVIGATION => {
                return Err(Error::input(format!(
                    "Avis cannot fly command {id}; it flies a multicopter's takeoff, waypoint, spline, loiter, \
                     delay, payload-place, land and return items"
                )));
            }
            _ => (None, None),
        };
        let [param1, param2, param3, param4, .., z] = values.map(|value| value as f32);
        let base = position.map_or_else(
            || {
                let (x, y, frame) = (values[4] as i32, values[5] as i32, self.dialect.positionless_frame);
                MissionItem { command: id, frame, x, y, z, ..MissionItem::default() }
            },
            |position| placed(id, &self.route, position),
        );
        // After a landing the height stays, for the items that only a jump reaches.
        if let Some(leg) = leg.filter(|leg| !leg.kind.lands()) {
            self.route.at_ned_m = leg.goal_ned_m;
        }
        let mut entry =
            Entry { item: MissionItem { param1, param2, param3, param4, ..base }, leg, label: label.into() };
        // A firmware that has a frame for items without a position takes these marks in no other.
        if entry.starts_sequence() && self.dialect.positionless_frame == frame::NO_POSITION {
            entry.item = MissionItem { frame: frame::NO_POSITION, x: 0, y: 0, z: 0.0, ..entry.item };
        }
        self.entries.push(entry);
        Ok(())
    }
}

/// Visits the entries as the firmware will, up to a landing that no takeoff follows.
fn walk(entries: &[Entry], route: &mut Route, notes: &mut Vec<String>) -> Result<()> {
    let mut jumps_taken = vec![0.0; entries.len()];
    let mut index = 0;
    for _ in 0..MAX_VISITS {
        let Some(entry @ Entry { item, leg, label }) = entries.get(index) else { return Ok(()) };
        match item.command {
            command::JUMP if jumps_taken[index] < item.param2 => {
                jumps_taken[index] += 1.0;
                index = item.param1 as usize;
                continue;
            }
            // ArduCopter counts an inner loop anew on each round of an outer one.
            command::JUMP => jumps_taken[index] = 0.0,
            command::CHANGE_SPEED => route.slow_to(item.param1, f64::from(item.param2)),
            _ => route.seconds += entry.stay_s(route),
        }
        index += 1;
        let Some(leg) = leg else { continue };
        match leg.kind {
            LegKind::Waypoint if item.command == command::PAYLOAD_PLACE => {
                route.fly_to(leg.goal_ned_m);
                route.land();
                route.fly_to(leg.goal_ned_m);
            }
            LegKind::Takeoff | LegKind::Waypoint => route.fly_to(leg.goal_ned_m),
            LegKind::Return => route.return_home(),
            LegKind::Land => {
                route.fly_to([leg.goal_ned_m[0], leg.goal_ned_m[1], route.at_ned_m[2]]);
                route.land();
            }
        }
        if leg.kind.lands() && !takes_off_next(entries, index, &jumps_taken) {
            // What lies behind a mark is there for a return to follow.
            let mut rest = entries[index..].iter().take_while(|entry| !entry.starts_sequence());
            if let Some(later) = rest.find(|entry| entry.leg.is_some()) {
                notes.push(format!("The flight ends with the landing of {label}, before {}.", later.label));
            }
            return Ok(());
        }
    }
    Err(Error::input("the mission's jumps repeat too many items; lower their counts"))
}

/// Whether the first item from `index` on that moves the vehicle is a takeoff.
fn takes_off_next(entries: &[Entry], mut index: usize, jumps_taken: &[f32]) -> bool {
    for _ in entries {
        match entries.get(index) {
            None => break,
            Some(Entry { leg: Some(leg), .. }) => return leg.kind == LegKind::Takeoff,
            Some(Entry { item, .. }) if item.command == command::JUMP && jumps_taken[index] < item.param2 => {
                index = item.param1 as usize;
            }
            Some(_) => index += 1,
        }
    }
    false
}
