//! The world file: wind, and obstacles on flat ground.

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::file::{self, check_range};
use crate::{Error, Result};

const MOST_OBSTACLES: usize = 10_000;
/// The room that an obstacle must leave around the point where the vehicle starts.
const START_ROOM_M: f64 = 0.5;

/// The air and the obstacles. The default is calm and empty. `docs/vehicle.md` has the format.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct World {
    version: u32,
    #[serde(default)]
    pub(crate) wind: Wind,
    #[serde(default)]
    pub(crate) obstacles: Vec<Obstacle>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Wind {
    pub speed_mps: f64,
    /// Where it blows from, clockwise from true north.
    pub from_deg: f64,
    /// The standard deviation on each horizontal axis.
    pub gust_mps: f64,
    /// The correlation time of the gusts.
    pub gust_time_s: f64,
}

/// An upright box or cylinder, placed by its centre from the start point.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Obstacle {
    pub name: String,
    pub north_m: f64,
    pub east_m: f64,
    pub height_m: f64,
    /// The height of its underside above the ground.
    #[serde(default)]
    pub base_m: f64,
    pub shape: Shape,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub enum Shape {
    Box {
        /// Along its heading.
        length_m: f64,
        width_m: f64,
        #[serde(default)]
        heading_deg: f64,
    },
    Cylinder {
        radius_m: f64,
    },
}

impl Default for World {
    fn default() -> Self {
        Self { version: file::WORLD.version(), wind: Wind::default(), obstacles: Vec::new() }
    }
}

impl Default for Wind {
    fn default() -> Self {
        Self { speed_mps: 0.0, from_deg: 0.0, gust_mps: 0.0, gust_time_s: 4.0 }
    }
}

impl World {
    /// Reads the text of a world file.
    pub fn parse(text: &str) -> Result<Self> {
        let text = &file::upgraded(&file::WORLD, text)?;
        let world: Self = toml::from_str(text).map_err(|error| file::invalid("world", &error))?;
        world.check().map(|()| world)
    }

    /// Refuses figures that the simulation cannot fly.
    pub(crate) fn check(&self) -> Result<()> {
        file::WORLD.is_current(self.version.into())?;
        check_range("wind.speed_mps", self.wind.speed_mps, 0.0..=50.0)?;
        check_range("wind.from_deg", self.wind.from_deg, -360.0..=360.0)?;
        check_range("wind.gust_mps", self.wind.gust_mps, 0.0..=20.0)?;
        check_range("wind.gust_time_s", self.wind.gust_time_s, 0.1..=600.0)?;
        if self.obstacles.len() > MOST_OBSTACLES {
            return Err(Error::input(format!("a world may hold {MOST_OBSTACLES} obstacles; remove some")));
        }
        self.obstacles.iter().zip(1..).try_for_each(|(obstacle, number)| {
            obstacle.check().map_err(|error| error.within(format_args!("obstacle {number}")))
        })
    }

    /// The distance to the nearest obstacle from a point given as north, east and height.
    pub(crate) fn clearance_m(&self, point_neu_m: &Vector3<f64>) -> f64 {
        self.obstacles.iter().map(|obstacle| obstacle.distance_m(point_neu_m)).fold(f64::INFINITY, f64::min)
    }
}

impl Obstacle {
    fn check(&self) -> Result<()> {
        file::check_name(&self.name)?;
        check_range("north_m", self.north_m, -1e5..=1e5)?;
        check_range("east_m", self.east_m, -1e5..=1e5)?;
        check_range("height_m", self.height_m, 0.01..=1e4)?;
        check_range("base_m", self.base_m, 0.0..=1e4)?;
        match self.shape {
            Shape::Box { length_m, width_m, heading_deg } => {
                check_range("length_m", length_m, 0.01..=1e4)?;
                check_range("width_m", width_m, 0.01..=1e4)?;
                check_range("heading_deg", heading_deg, -360.0..=360.0)?;
            }
            Shape::Cylinder { radius_m } => check_range("radius_m", radius_m, 0.005..=1e4)?,
        }
        if self.distance_m(&Vector3::zeros()) < START_ROOM_M {
            return Err(Error::input(format!(
                "`{}` stands where the vehicle starts; move it at least {START_ROOM_M} m clear",
                self.name
            )));
        }
        Ok(())
    }

    /// The distance on the map to its outline; negative inside.
    pub(super) fn outline_distance_m(&self, point_neu_m: &Vector3<f64>) -> f64 {
        let (north, east) = (point_neu_m.x - self.north_m, point_neu_m.y - self.east_m);
        match self.shape {
            Shape::Cylinder { radius_m } => length(north, east) - radius_m,
            Shape::Box { length_m, width_m, heading_deg } => {
                let (sin, cos) = libm::sincos(heading_deg.to_radians());
                let along = (north * cos + east * sin).abs() - length_m / 2.0;
                let across = (east * cos - north * sin).abs() - width_m / 2.0;
                length(along.max(0.0), across.max(0.0)) + along.max(across).min(0.0)
            }
        }
    }

    pub(super) fn distance_m(&self, point_neu_m: &Vector3<f64>) -> f64 {
        let vertical = (self.base_m - point_neu_m.z).max(point_neu_m.z - self.base_m - self.height_m);
        length(self.outline_distance_m(point_neu_m).max(0.0), vertical.max(0.0))
    }
}

fn length(a: f64, b: f64) -> f64 {
    (a * a + b * b).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    const WALL: &str = "version = 1\n[[obstacles]]\nname = 'wall'\nnorth_m = 10\neast_m = 0\nheight_m = 5\n\
                        shape.box = { length_m = 8, width_m = 2, heading_deg = 90 }";

    #[test]
    fn clearance_follows_a_turned_box() {
        let world = World::parse(WALL).unwrap();
        for (point, distance) in [([0.0, 0.0, 1.0], 9.0), ([10.0, 7.0, 9.0], 5.0), ([10.0, 3.0, 1.0], 0.0)] {
            assert!((world.clearance_m(&point.into()) - distance).abs() < 1e-9, "{point:?}");
        }
        assert_eq!(serde_json::from_value(serde_json::to_value(&world).unwrap()).ok(), Some(world));
    }

    #[test]
    fn a_bad_file_is_refused_with_its_cause() {
        for (text, cause) in [
            ("version = 3".into(), "upgrade Avis"),
            ("version = 1\n[wind]\nspeed = 5".into(), "line 3"),
            ("version = 1\n[wind]\nspeed_mps = -5".into(), "wind.speed_mps"),
            (WALL.replace("north_m = 10", "north_m = 1"), "`wall` stands where the vehicle starts"),
            (WALL.replace("width_m = 2", "width_m = 0"), "obstacle 1: `width_m`"),
            (WALL.replace("shape.box", "shape.cone"), "`box` or `cylinder`"),
        ] {
            let error = World::parse(&text).unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }
}
