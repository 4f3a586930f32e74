//! What a ground station's file holds, in any format, and how that becomes a workload.

use crate::geo::Place;
use crate::mavlink::raw::{command, frame};
use crate::workload::check::{item_count, require};
use crate::workload::fence::Fence;
use crate::workload::plan::{Route, locate_fence};
use crate::workload::step::{Argument, Command, Condition, Item, Keep, Point, Step, Zone};
use crate::workload::{FORMAT, Home, Workload};
use crate::{Error, Result};

/// A start inside a fence is looked for on a grid of this many points a side.
const GRID: u32 = 41;

#[derive(Default)]
pub struct Contents {
    home: Option<Home>,
    /// Each with the number by which jumps name it.
    items: Vec<(Option<i64>, Command)>,
    pub zones: Vec<Zone>,
    /// The number of corners that the last zone is due to have, and the label of its first.
    open_polygon: Option<(usize, String)>,
    pub return_point: Option<Point>,
    pub rally: Vec<Point>,
    /// The items that ask to stop until the pilot goes on.
    pauses: Vec<String>,
    pub notes: Vec<String>,
}

impl Contents {
    /// Zeros stand for a home that was never set.
    pub fn set_home(&mut self, latitude_deg: f64, longitude_deg: f64, altitude_m: f64) -> Result<()> {
        let altitude_m = if altitude_m.is_nan() { 0.0 } else { altitude_m };
        Point { altitude_m: Some(altitude_m), ..Point::on_earth(latitude_deg, longitude_deg) }.check()?;
        if latitude_deg != 0.0 || longitude_deg != 0.0 {
            self.home = Some(Home { latitude_deg, longitude_deg, altitude_m });
        }
        Ok(())
    }

    /// Files an item under the mission, the fence or the rally points.
    pub fn add(&mut self, item: Command, jump_id: Option<i64>, continues: bool) -> Result<()> {
        item_count(self.items.len() + 1)?;
        let label = item.label(self.items.len());
        if (command::FENCE_RETURN_POINT..=command::FENCE_CIRCLE_OUT).contains(&item.id)
            || item.id == command::RALLY_POINT
        {
            return self.add_point(&item, &label).map_err(|error| error.within(label));
        }
        if !continues && item.id <= command::LAST_NAVIGATION {
            self.pauses.push(label);
        }
        self.items.push((jump_id, item));
        Ok(())
    }

    fn add_point(&mut self, item: &Command, label: &str) -> Result<()> {
        let [size, .., latitude, longitude, z] = item.values();
        let point = Point::on_earth(latitude, longitude);
        point.check()?;
        let keep = if matches!(item.id, command::FENCE_CORNER_IN | command::FENCE_CIRCLE_IN) {
            Keep::In
        } else {
            Keep::Out
        };
        match item.id {
            command::FENCE_RETURN_POINT => self.return_point = Some(point),
            command::RALLY_POINT if is_above_sea(item) => {
                self.rally.push(Point { altitude_m: Some(z), ..point })
            }
            command::RALLY_POINT => self.rally.push(Point { height_m: Some(z), ..point }),
            command::FENCE_CIRCLE_IN | command::FENCE_CIRCLE_OUT => {
                self.close_polygon()?;
                let zone = Zone { keep, corners: Vec::new(), centre: Some(point), radius_m: Some(size) };
                zone.check()?;
                self.zones.push(zone);
            }
            _ => {
                require(size >= 3.0 && size.fract() == 0.0, || {
                    format!(
                        "the first parameter counts the polygon's corners, and is {size}; it must be 3 or more"
                    )
                })?;
                let count = size as usize;
                let is_open = self.open_polygon.as_ref().is_some_and(|(due, _)| *due == count);
                match self
                    .zones
                    .last_mut()
                    .filter(|zone| is_open && zone.keep == keep && zone.corners.len() < count)
                {
                    Some(zone) => zone.corners.push(point),
                    None => {
                        self.close_polygon()?;
                        self.zones.push(Zone { keep, corners: vec![point], centre: None, radius_m: None });
                        self.open_polygon = Some((count, label.into()));
                    }
                }
            }
        }
        Ok(())
    }

    fn close_polygon(&mut self) -> Result<()> {
        let Some(((due, label), zone)) = self.open_polygon.take().zip(self.zones.last()) else {
            return Ok(());
        };
        require(zone.corners.len() == due, || {
            format!(
                "the polygon from {label} on should have {due} corners, and has {}; correct the count",
                zone.corners.len()
            )
        })
    }

    /// `given` is the home of a file that has none.
    pub fn into_workload(mut self, given: Option<Home>) -> Result<Workload> {
        require(!self.items.is_empty(), || match self.zones.is_empty() && self.rally.is_empty() {
            true => "holds no mission item; add some, and save it again".into(),
            false => "holds a fence or rally points, and no mission; pass it with --fence".into(),
        })?;
        let home = self.home.or(given).map_or_else(|| self.first_position(), |home| Ok(Some(home)))?;
        let mut items = self.mission()?;
        let moves = self.items.iter().map(|(_, item)| item.id);
        let last = moves.rev().find(|id| matches!(*id, command::TAKEOFF | command::RETURN | command::LAND));
        if last.is_none_or(|id| id == command::TAKEOFF) {
            self.notes.push("The mission does not land at its end, so a return to home was added.".into());
            items.push(Item::Return);
        }
        if !self.pauses.is_empty() {
            self.notes.push(format!("The mission goes on without a stop at {}.", self.pauses.join(", ")));
        }
        let steps = vec![
            Step::Mission(items),
            Step::Arm,
            Step::Mode("mission".into()),
            Step::WaitUntil(Condition::Disarmed),
        ];
        let (name, parameters, limits, safe_modes, notes) = Default::default();
        let mut workload = Workload {
            version: FORMAT.version(),
            name,
            home,
            parameters,
            limits,
            safe_modes,
            steps,
            rules: Vec::new(),
            notes,
        };
        self.add_fence_steps(&mut workload)?;
        Ok(workload)
    }

    /// The home of a file that has none.
    fn first_position(&mut self) -> Result<Option<Home>> {
        let moves = || {
            self.items
                .iter()
                .map(|(_, item)| item)
                .enumerate()
                .filter(|(_, item)| item.id <= command::LAST_NAVIGATION)
        };
        if let Some((index, item)) =
            moves().find(|(_, item)| is_above_sea(item) && item.values()[6].abs() > 0.0)
        {
            return Err(Error::input(format!(
                "{}: its altitude counts from sea level, and the file has no home to tell where the ground is; \
                 give one with --home LAT,LON,ALT",
                item.label(index)
            )));
        }
        let placed = moves().find(|(_, item)| {
            item.id != command::RETURN && item.values()[4..6].iter().any(|deg| deg.abs() > 0.0)
        });
        let Some((index, item)) = placed else { return Ok(None) };
        let ([.., latitude, longitude, _], label) = (item.values(), item.label(index));
        self.set_home(latitude, longitude, 0.0).map_err(|error| error.within(&label))?;
        self.notes.push(format!("The file has no home, so the flight starts under {label}, at sea level."));
        Ok(self.home)
    }

    /// The items, with each jump's target counted from 1.
    fn mission(&self) -> Result<Vec<Item>> {
        let item = |(index, (_, item)): (usize, &(Option<i64>, Command))| {
            let mut item = item.clone();
            if item.id == command::JUMP {
                let id = item.values()[0];
                let mut targets =
                    self.items.iter().zip(1..).filter(|((known, _), _)| *known == Some(id as i64));
                let (Some((_, target)), None) = (targets.next(), targets.next()) else {
                    let label = item.label(index);
                    return Err(Error::input(format!(
                        "{label}: it jumps to {id}, which is not the number of one item; correct it"
                    )));
                };
                item.params.resize(item.params.len().max(1), Argument(None));
                item.params[0] = Argument(Some(f64::from(target)));
            }
            Ok(Item::Command(item))
        };
        self.items.iter().enumerate().map(item).collect()
    }

    /// Gives a workload this fence and these rally points, and a home among them if it has none.
    pub fn fence_in(mut self, workload: &mut Workload) -> Result<()> {
        require(!self.zones.is_empty() || !self.rally.is_empty(), || {
            "holds no fence and no rally point; pass a mission with --workload".into()
        })?;
        if !self.items.is_empty() {
            self.notes.push("The mission in the fence's file is not flown.".into());
        }
        self.close_polygon()?;
        self.zones.iter().try_for_each(Zone::check)?;
        if workload.home.is_none() {
            let home = self.home.map_or_else(|| self.start(), Ok)?;
            let Home { latitude_deg, longitude_deg, .. } = home;
            self.notes.push(format!("The workload has no home, so it starts by the fence, at {latitude_deg:.6}, {longitude_deg:.6}."));
            workload.home = Some(home);
        }
        self.add_fence_steps(workload)
    }

    /// The return point, or else the place with the most room inside the fence, or the first rally point.
    fn start(&self) -> Result<Home> {
        let corners = self.zones.iter().flat_map(|zone| zone.corners.iter().chain(&zone.centre));
        let first =
            self.return_point.iter().chain(corners).chain(&self.rally).next().copied().unwrap_or_default();
        let (latitude_deg, longitude_deg) = first.latitude_deg.zip(first.longitude_deg).unwrap_or_default();
        let mut place = Place { latitude_deg, longitude_deg, altitude_m: 0.0 };
        if self.return_point.is_none() && !self.zones.is_empty() {
            let fence = Fence { areas: locate_fence(&self.zones, &Route::new(place))?, margin_m: 0.0 };
            let [north, east] = fence.roomiest_ne_m(GRID);
            place = place.moved([north, east, 0.0]);
        }
        Ok(Home { latitude_deg: place.latitude_deg, longitude_deg: place.longitude_deg, altitude_m: 0.0 })
    }

    fn add_fence_steps(mut self, workload: &mut Workload) -> Result<()> {
        self.close_polygon()?;
        if self.return_point.is_some() {
            self.notes.push(
                "The fence's return point is not uploaded: a multicopter returns to home or a rally point."
                    .into(),
            );
        }
        let rally = (!self.rally.is_empty()).then_some((Step::Rally(self.rally), "rally points"));
        let fence = (!self.zones.is_empty()).then_some((Step::Fence(self.zones), "fence"));
        for (step, what) in rally.into_iter().chain(fence) {
            let kind = std::mem::discriminant(&step);
            match workload.steps.iter_mut().find(|own| std::mem::discriminant(*own) == kind) {
                Some(own) => {
                    *own = step;
                    self.notes
                        .push(format!("The workload flies with the file's {what} in place of its own."));
                }
                None => workload.steps.insert(0, step),
            }
        }
        workload.notes.append(&mut self.notes);
        Ok(())
    }
}

fn is_above_sea(item: &Command) -> bool {
    matches!(item.frame, Some(frame::SEA_LEVEL | frame::SEA_LEVEL_INT))
}
