//! The waypoints of a structure scan. QGroundControl saves only its outline and its layers, and
//! makes the waypoints when it uploads them: a round of the structure at each layer's height.

use serde_json::Value;

use super::contents::Contents;
use super::json::{self, error, number};
use super::qgc_places::polygon;
use crate::Result;
use crate::geo::Place;
use crate::mavlink::raw::{command, frame};
use crate::workload::fence::{distance_m, ground};
use crate::workload::step::{Argument, Command, Point};

const VERSION: f64 = 3.0;

pub fn expand(scan: &Value, contents: &mut Contents) -> Result<()> {
    if number(scan, "version")? != VERSION {
        return Err(error(
            scan,
            format_args!("Avis reads structure scans of version {VERSION}; save it with QGroundControl 4"),
        ));
    }
    let camera = &scan["cameracalc"];
    let round = flight_path(&polygon(scan)?, number(camera, "DistanceToSurface")?).ok_or_else(|| {
        error(scan, "the structure's outline needs three or more distinct corners, and no spike")
    })?;
    let spacing_m = number(camera, "AdjustedFootprintFrontal")?;
    let (first_m, step_m) = match json::flag(scan, "StartFromTop", None)? {
        true => (number(scan, "StructureHeight")?, -spacing_m),
        false => (number(scan, "ScanBottomAlt")?, spacing_m),
    };
    let (layers, entrance_m) = (number(scan, "Layers")? as u32, number(scan, "EntranceAltitude")?);
    let rounds = (0..layers).flat_map(|layer| {
        let height_m = first_m + step_m * (f64::from(layer) + 0.5);
        round.iter().chain(round.first()).map(move |corner| (corner, height_m))
    });
    let entrance = [(&round[0], entrance_m)];
    for (corner, height_m) in entrance.into_iter().chain(rounds).chain(entrance) {
        let params = [0.0, 0.0, 0.0, f64::NAN, corner.latitude_deg, corner.longitude_deg, height_m];
        let params = params.map(|value| Argument::from(Some(value))).into();
        let waypoint =
            Command { id: command::WAYPOINT, params, frame: Some(frame::ABOVE_HOME), line: json::line(scan) };
        contents.add(waypoint, None, true)?;
    }
    contents.notes.push(format!(
        "A structure scan is flown as its {layers} rounds, without its camera and gimbal items."
    ));
    Ok(())
}

/// The outline, clockwise, with every side moved outwards by `distance`.
fn flight_path(outline: &[Point], distance: f64) -> Option<Vec<Place>> {
    let place = |point: &Point| {
        Some(Place {
            latitude_deg: point.latitude_deg?,
            longitude_deg: point.longitude_deg?,
            altitude_m: 0.0,
        })
    };
    let origin = place(outline.first().filter(|_| outline.len() >= 3)?)?;
    let corner = |point| Some(ground(origin.offset_ned_m(&place(point)?)));
    let mut corners: Vec<[f64; 2]> = outline.iter().map(corner).collect::<Option<_>>()?;
    let count = corners.len();
    let turning = |index: usize| {
        let (from, to) = (corners[index], corners[(index + 1) % count]);
        from[0] * to[1] - to[0] * from[1]
    };
    if (0..count).map(turning).sum::<f64>() < 0.0 {
        corners.reverse();
    }
    let outwards = |side: usize| {
        let (from, to) = (corners[side % count], corners[(side + 1) % count]);
        [to[1] - from[1], from[0] - to[0]].map(|metres| metres / distance_m(from, to))
    };
    let moved = |index: usize| {
        let (before, after) = (outwards(index + count - 1), outwards(index));
        // The two moved sides meet on the line that halves the corner.
        let reach = distance / (1.0 + before[0] * after[0] + before[1] * after[1]);
        let [north, east] = [0, 1].map(|axis| corners[index][axis] + (before[axis] + after[axis]) * reach);
        (north.is_finite() && east.is_finite()).then(|| origin.moved([north, east, 0.0]))
    };
    (0..count).map(moved).collect()
}
