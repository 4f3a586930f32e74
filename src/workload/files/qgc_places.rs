//! Positions and polygons as QGroundControl's JSON files write them.

use serde_json::Value;

use super::json::{self, error, list};
use crate::Result;
use crate::workload::step::Point;

/// `[latitude, longitude]`, with a height if there is a third number. `owner` gives errors a line.
pub fn position(owner: &Value, value: &Value) -> Result<Point> {
    let numbers: Vec<Option<f64>> =
        value.as_array().into_iter().flatten().take(4).map(json::as_number).collect();
    let point = match numbers[..] {
        [Some(latitude), Some(longitude)] => Point::on_earth(latitude, longitude),
        [Some(latitude), Some(longitude), height_m] => {
            Point { height_m, ..Point::on_earth(latitude, longitude) }
        }
        _ => return Err(error(owner, "a position here is not [latitude, longitude]; correct it")),
    };
    point.check().map_err(|wrong| error(owner, wrong))?;
    Ok(point)
}

pub fn polygon(owner: &Value) -> Result<Vec<Point>> {
    let corners = list(owner, "polygon")?;
    crate::workload::check::item_count(corners.len())?;
    corners.iter().map(|corner| position(owner, corner)).collect()
}
