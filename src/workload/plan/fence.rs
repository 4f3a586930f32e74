//! Puts a fence and rally points into the form that one firmware takes.

use super::compile::{Compiler, TRANSFER_S};
use super::mission::{Entry, List, ListKind, placed};
use super::route::Route;
use super::{Action, Plan};
use crate::Result;
use crate::geo::Place;
use crate::mavlink::raw::{FencePoint, MissionItem, RallyPoint, command, frame};
use crate::workload::check::require;
use crate::workload::fence::{Area, DEFAULT_MARGIN_M, Fence, Shape, distance_m, ground};
use crate::workload::step::{Keep, Point, Zone};

/// What ArduCopter 3.6 stores, with the return point and the repeat of the first corner.
const MAX_POINTS: usize = 70;
/// A circle's polygon is then within 2% of its radius.
const CIRCLE_CORNERS: u32 = 16;
/// How far a made-up outline lies beyond all else. Old firmware works in centimetres in floats.
const OUTLINE_M: f64 = 5000.0;
/// What ArduCopter 3.6 stores.
const MAX_OLD_RALLY_POINTS: usize = 6;

impl Compiler<'_> {
    pub(super) fn add_fence(&mut self, zones: &[Zone]) -> Result<()> {
        let margin_m = self.plan.limits.fence_margin_m.unwrap_or(DEFAULT_MARGIN_M);
        let mut fence = Fence { areas: locate(zones, &self.route)?, margin_m };
        let breach_m = fence.breach_m([0.0; 2]);
        require(breach_m < 0.0, || {
            format!(
                "home is {breach_m:.0} m on the wrong side of the fence, where no firmware arms; move one of them"
            )
        })?;
        let Plan { dialect, boot_parameters: parameters, notes, .. } = &mut self.plan;
        for (name, bits) in &dialect.fence_switches {
            let given = parameters.get(name);
            let value = f64::from(given.unwrap_or(0.0) as u32 | bits);
            if let Some(given) = given.filter(|given| *given != value) {
                notes.push(format!("{name} is {value} in place of {given}, to turn the fence on."));
            }
            parameters.set(name, value)?;
        }
        for (name, &value) in &dialect.fence_defaults {
            parameters.set(name, parameters.get(name).unwrap_or(value))?;
        }
        if dialect.point_messages {
            let (area, points) = one_polygon(&fence.areas, &self.route.home, notes)?;
            parameters.set("FENCE_TOTAL", points.len() as f64)?;
            fence.areas = vec![area];
            points.into_iter().for_each(|point| self.push(Action::FencePoint(point)));
        } else {
            let list = list(&fence.areas, &self.route);
            self.route.seconds += TRANSFER_S * list.entries.len() as f64;
            self.push(Action::Upload(list));
        }
        self.plan.fence = Some(fence);
        Ok(())
    }

    pub(super) fn add_rally(&mut self, points: &[Point]) -> Result<()> {
        let mut entries = Vec::new();
        for (index, point) in points.iter().enumerate() {
            let [north, east, down] = self.route.locate(point, [0.0; 3])?;
            self.plan.outline.rally_ned_m.push([north, east, down.min(0.0)]);
            let item = placed(command::RALLY_POINT, &self.route, [north, east, down.min(0.0)]);
            entries.push(Entry { item, leg: None, label: format!("rally point {}", index + 1) });
        }
        self.route.seconds += TRANSFER_S * entries.len() as f64;
        self.route.set_returns(&self.plan.outline);
        if !self.plan.dialect.point_messages {
            self.push(Action::Upload(List { kind: ListKind::Rally, entries }));
            return Ok(());
        }
        require(entries.len() <= MAX_OLD_RALLY_POINTS, || {
            format!(
                "this firmware stores {MAX_OLD_RALLY_POINTS} rally points, and there are {}",
                entries.len()
            )
        })?;
        self.plan.boot_parameters.set("RALLY_TOTAL", entries.len() as f64)?;
        for (index, Entry { item: MissionItem { x, y, z, .. }, .. }) in entries.iter().enumerate() {
            let (index, count) = (index as u8, entries.len() as u8);
            let point = RallyPoint {
                latitude_e7: *x,
                longitude_e7: *y,
                height_m: *z as i16,
                ..RallyPoint::default()
            };
            self.push(Action::RallyPoint(RallyPoint { index, count, ..point }));
        }
        Ok(())
    }
}

pub fn locate(zones: &[Zone], route: &Route) -> Result<Vec<Area>> {
    let locate = |point: &Point| route.locate(point, [0.0; 3]).map(ground);
    let area = |zone: &Zone| {
        let shape = match zone.centre.zip(zone.radius_m) {
            Some((centre, radius_m)) => Shape::Circle { centre_ne_m: locate(&centre)?, radius_m },
            None => Shape::Polygon { corners_ne_m: zone.corners.iter().map(locate).collect::<Result<_>>()? },
        };
        Ok(Area { keep: zone.keep, shape })
    };
    zones.iter().map(area).collect()
}

/// The fence as items of the mission protocol.
fn list(areas: &[Area], route: &Route) -> List {
    let mut entries = Vec::new();
    for (index, Area { keep, shape }) in areas.iter().enumerate() {
        let (commands, size, points) = match shape {
            Shape::Polygon { corners_ne_m: corners } => {
                ([command::FENCE_CORNER_IN, command::FENCE_CORNER_OUT], corners.len() as f32, &corners[..])
            }
            Shape::Circle { centre_ne_m: centre, radius_m } => (
                [command::FENCE_CIRCLE_IN, command::FENCE_CIRCLE_OUT],
                *radius_m as f32,
                std::slice::from_ref(centre),
            ),
        };
        entries.extend(points.iter().map(|&[north, east]| {
            let item = placed(commands[*keep as usize], route, [north, east, 0.0]);
            let item = MissionItem { param1: size, frame: frame::SEA_LEVEL, ..item };
            Entry { item, leg: None, label: format!("fence zone {}", index + 1) }
        }));
    }
    List { kind: ListKind::Fence, entries }
}

/// The nearest fence for firmware that knows only one polygon to stay in. Each area to keep out of
/// becomes a hole, joined to the outline by a slit of no width.
fn one_polygon(areas: &[Area], home: &Place, notes: &mut Vec<String>) -> Result<(Area, Vec<FencePoint>)> {
    let with = |keep| areas.iter().filter(move |area| area.keep == keep).map(|area| corners(&area.shape));
    let mut polygon = with(Keep::In).next().unwrap_or_else(|| {
        let reach = with(Keep::Out).flatten().flatten().fold(0.0, |far: f64, metres| far.max(metres.abs()));
        [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]]
            .map(|sign| sign.map(|s| s * (reach + OUTLINE_M)))
            .into()
    });
    let needed = 2 + polygon.len() + with(Keep::Out).map(|hole| hole.len() + 2).sum::<usize>();
    require(needed <= MAX_POINTS, || {
        format!(
            "this firmware stores a fence of {MAX_POINTS} points, and this one needs {needed}; simplify it"
        )
    })?;
    for hole in with(Keep::Out) {
        // The shortest slit is the least likely to cross the route, where avoidance would see a wall.
        let pairs = (0..polygon.len()).flat_map(|outer| (0..hole.len()).map(move |inner| (outer, inner)));
        let length = |&(outer, inner): &(usize, usize)| distance_m(polygon[outer], hole[inner]);
        let (outer, inner) = pairs.min_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or_default();
        let detour = hole.iter().cycle().skip(inner).take(hole.len() + 1).copied();
        let detour: Vec<_> = std::iter::once(polygon[outer]).chain(detour).collect();
        polygon.splice(outer..outer, detour);
    }
    let changes = [
        (with(Keep::Out).count() > 0, "areas to keep out of became holes in it"),
        (areas.iter().any(|area| matches!(area.shape, Shape::Circle { .. })), "circles became polygons"),
        (with(Keep::In).count() > 1, "only the first area to stay in counts"),
    ];
    let changes: Vec<&str> = changes.iter().filter(|change| change.0).map(|change| change.1).collect();
    if !changes.is_empty() {
        notes
            .push(format!("This firmware's fence is one polygon to stay in, so {}.", changes.join(", and ")));
    }
    let route = std::iter::once(&[0.0; 2]).chain(&polygon).chain(polygon.first());
    let point = |(index, &[north, east]): (usize, &[f64; 2])| {
        let place = home.moved([north, east, 0.0]);
        let (latitude_deg, longitude_deg) = (place.latitude_deg as f32, place.longitude_deg as f32);
        FencePoint {
            latitude_deg,
            longitude_deg,
            index: index as u8,
            count: needed as u8,
            ..FencePoint::default()
        }
    };
    let points: Vec<FencePoint> = route.enumerate().map(point).collect();
    // Degrees in a float are coarse by up to a metre, and the firmware is judged by what it was told.
    let as_sent = |point: &FencePoint| {
        let (latitude_deg, longitude_deg) = (point.latitude_deg.into(), point.longitude_deg.into());
        ground(home.offset_ned_m(&Place { latitude_deg, longitude_deg, ..*home }))
    };
    let corners_ne_m = points[1..=polygon.len()].iter().map(as_sent).collect();
    Ok((Area { keep: Keep::In, shape: Shape::Polygon { corners_ne_m } }, points))
}

fn corners(shape: &Shape) -> Vec<[f64; 2]> {
    match shape {
        Shape::Polygon { corners_ne_m } => corners_ne_m.clone(),
        Shape::Circle { centre_ne_m: [north, east], radius_m } => (0..CIRCLE_CORNERS)
            .map(|corner| std::f64::consts::TAU * f64::from(corner) / f64::from(CIRCLE_CORNERS))
            .map(|angle| [north + radius_m * libm::cos(angle), east + radius_m * libm::sin(angle)])
            .collect(),
    }
}
