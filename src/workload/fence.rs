//! A fence in the flat frame around home, and how far a position is on its wrong side.

use super::step::Keep;

/// A vehicle that brakes from cruising speed at the line needs about this much.
pub const DEFAULT_MARGIN_M: f64 = 5.0;
/// A start beside an area to keep out of leaves this much room, for the built-in workloads.
const BESIDE_M: f64 = 50.0;

/// The vehicle must be on the right side of every area.
#[derive(Debug, Clone, PartialEq)]
pub struct Fence {
    pub areas: Vec<Area>,
    /// A breach deeper than this is a violation.
    pub margin_m: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Area {
    pub keep: Keep,
    pub shape: Shape,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Shape {
    /// Its inside is by the even-odd rule, as in both firmwares.
    Polygon {
        corners_ne_m: Vec<[f64; 2]>,
    },
    Circle {
        centre_ne_m: [f64; 2],
        radius_m: f64,
    },
}

impl Fence {
    /// How far a position is on the wrong side; on the right side, minus the room that is left.
    /// It changes no faster than the position does.
    pub fn breach_m(&self, position_ne_m: [f64; 2]) -> f64 {
        let breach = |area: &Area| match area.keep {
            Keep::In => -area.shape.depth_m(position_ne_m),
            Keep::Out => area.shape.depth_m(position_ne_m),
        };
        self.areas.iter().map(breach).fold(f64::NEG_INFINITY, f64::max)
    }

    /// The point with the most room, of a grid over the areas to stay in, or else around all areas.
    pub(super) fn roomiest_ne_m(&self, grid: u32) -> [f64; 2] {
        let inner = self.areas.iter().find(|area| area.keep == Keep::In);
        let Some(area) = inner.or(self.areas.first()) else { return [0.0; 2] };
        let spare_m = if inner.is_some() { 0.0 } else { BESIDE_M };
        let [north, east] = [0, 1].map(|axis| {
            let (low, high) = area.shape.extent_m(axis);
            let (low, high) = (low - spare_m, high + spare_m);
            (0..grid).map(move |line| low + (high - low) * (f64::from(line) + 0.5) / f64::from(grid))
        });
        let points = north.flat_map(|north| east.clone().map(move |east| [north, east]));
        let rated = points.map(|point| (self.breach_m(point), point));
        rated.min_by(|a, b| a.0.total_cmp(&b.0)).map_or([0.0; 2], |(_, point)| point)
    }
}

impl Shape {
    fn extent_m(&self, axis: usize) -> (f64, f64) {
        match self {
            Self::Circle { centre_ne_m: centre, radius_m } => {
                (centre[axis] - radius_m, centre[axis] + radius_m)
            }
            Self::Polygon { corners_ne_m } => {
                corners_ne_m.iter().fold((f64::MAX, f64::MIN), |(low, high), corner| {
                    (low.min(corner[axis]), high.max(corner[axis]))
                })
            }
        }
    }

    /// The distance from the outline: positive inside, negative outside.
    fn depth_m(&self, point: [f64; 2]) -> f64 {
        let corners = match self {
            Self::Circle { centre_ne_m, radius_m } => return radius_m - distance_m(point, *centre_ne_m),
            Self::Polygon { corners_ne_m } => corners_ne_m,
        };
        let (mut inside, mut nearest) = (false, f64::INFINITY);
        for (from, to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            let edge = [to[0] - from[0], to[1] - from[1]];
            let offset = [point[0] - from[0], point[1] - from[1]];
            if (from[1] > point[1]) != (to[1] > point[1]) && offset[0] < edge[0] * offset[1] / edge[1] {
                inside = !inside;
            }
            let square = (edge[0] * edge[0] + edge[1] * edge[1]).max(f64::MIN_POSITIVE);
            let along = ((offset[0] * edge[0] + offset[1] * edge[1]) / square).clamp(0.0, 1.0);
            nearest = nearest.min(distance_m(offset, [along * edge[0], along * edge[1]]));
        }
        if inside { nearest } else { -nearest }
    }
}

pub(super) fn distance_m<const N: usize>(a: [f64; N], b: [f64; N]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// The north and east of a position.
pub(super) fn ground([north, east, _]: [f64; 3]) -> [f64; 2] {
    [north, east]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_breach_is_the_distance_past_the_worst_line() {
        let square = vec![[10.0, 10.0], [30.0, 10.0], [30.0, 30.0], [10.0, 30.0]];
        let areas = vec![
            Area { keep: Keep::Out, shape: Shape::Polygon { corners_ne_m: square } },
            Area { keep: Keep::In, shape: Shape::Circle { centre_ne_m: [0.0; 2], radius_m: 100.0 } },
        ];
        let fence = Fence { areas, margin_m: 0.0 };
        for (position, breach) in [([13.0, 20.0], 3.0), ([7.0, 6.0], -5.0), ([0.0, -104.0], 4.0)] {
            assert!((fence.breach_m(position) - breach).abs() < 1e-9, "{position:?}");
        }
    }
}
