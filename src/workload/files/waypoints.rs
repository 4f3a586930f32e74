//! The line-based files of Mission Planner and MAVProxy: `QGC WPL` lists of missions, fences and
//! rally points, and the older fence and rally files.

use super::contents::Contents;
use super::rows::{Row, rows};
use crate::mavlink::raw::{command, frame};
use crate::workload::check::item_count;
use crate::workload::step::{Command, Keep, Point, Zone};
use crate::{Error, Result};

const HEADER: [&str; 2] = ["QGC", "WPL"];
const COLUMNS: usize = 12;

pub fn recognises(text: &str) -> bool {
    // A title may stand above the header. The reader then names its line.
    rows(text).take(4).any(|row| row.starts_with(&HEADER))
        || rows(text).next().is_some_and(|row| {
            row.starts_with(&["RALLY"])
                || row.fields.len() != 5 && row.fields[0].replace(',', ".").parse::<f64>().is_ok()
        })
}

pub fn read(text: &str) -> Result<Contents> {
    item_count(rows(text).take(usize::from(u16::MAX)).count().saturating_sub(2))?;
    let rows: Vec<Row> = rows(text).collect();
    match &rows[..] {
        [header, items @ ..] if header.starts_with(&HEADER) => list(header, items),
        [first, ..] if rows.iter().any(|row| row.starts_with(&HEADER)) => {
            Err(first.error("this stands above the `QGC WPL` header; remove it, or start it with #"))
        }
        [first, ..] if first.starts_with(&["RALLY"]) => old_rally(&rows),
        [first, ..] if first.fields.len() == COLUMNS => Err(first
            .error("the header is missing, so it is unclear whether this is home; put `QGC WPL 110` above")),
        _ => old_fence(&rows),
    }
}

fn list(header: &Row, rows: &[Row]) -> Result<Contents> {
    // QGroundControl wrote version 120 for lists without home.
    let version: u32 = header.integer(2, "a version")?;
    if version != 110 && version != 120 {
        return Err(header.error("Avis reads versions 110 and 120; save it again with a ground station"));
    }
    let mut contents = Contents::default();
    for (index, row) in rows.iter().enumerate() {
        if row.fields.len() != COLUMNS {
            return Err(row.error(format_args!(
                "an item has {COLUMNS} fields (index, current, frame, command, seven parameters, autocontinue), \
                 and this has {}; where commas separate them, numbers need a decimal point",
                row.fields.len()
            )));
        }
        let sequence: u16 = row.integer(0, "an index")?;
        let (frame, id) = (row.integer(2, "a frame")?, row.integer(3, "a command")?);
        let params = (4..11).map(|column| Ok(Some(row.number(column)?).into())).collect::<Result<_>>()?;
        let item = Command { id, params, frame: Some(frame), line: Some(row.line) };
        // Mission Planner writes zeros, command and all, for a home that was never set.
        if version == 110 && index == 0 && sequence == 0 && matches!(id, 0 | command::WAYPOINT) {
            let [.., latitude, longitude, altitude] = item.values();
            contents.set_home(latitude, longitude, altitude).map_err(|error| row.error(error))?;
            if id != 0 && !matches!(frame, frame::SEA_LEVEL | frame::SEA_LEVEL_INT) {
                contents
                    .notes
                    .push(format!("Line {} has index 0, so it is home and is not flown to.", row.line));
            }
        } else {
            contents.add(item, Some(sequence.into()), row.number(11)? != 0.0)?;
        }
    }
    Ok(contents)
}

fn position(row: &Row, column: usize) -> Result<Point> {
    let point = Point::on_earth(row.number(column)?, row.number(column + 1)?);
    point.check().map_err(|error| row.error(error))?;
    Ok(point)
}

/// A return point, then the corners of a polygon to stay in, with the first corner again.
fn old_fence(rows: &[Row]) -> Result<Contents> {
    let corner = |row: &Row| match row.fields.len() {
        2 => position(row, 0),
        _ => Err(row.error("a fence point is a latitude and a longitude, with decimal points")),
    };
    let points: Vec<Point> = rows.iter().map(corner).collect::<Result<_>>()?;
    let mut contents = Contents::default();
    let corners = match &points[..] {
        [back, corners @ .., last] if corners.len() >= 3 && corners[0] == *last => {
            contents.return_point = Some(*back);
            corners
        }
        // A polygon file has no return point.
        [corners @ .., last] if corners.len() >= 3 && corners[0] == *last => corners,
        _ => {
            return Err(Error::input(
                "the fence is not closed, so it is unclear whether its first line is a corner or the return \
                 point; give three or more corners, and repeat the first of them on the last line",
            ));
        }
    };
    contents.zones.push(Zone { keep: Keep::In, corners: corners.into(), centre: None, radius_m: None });
    Ok(contents)
}

/// `RALLY latitude longitude height`, and three more fields that only aeroplanes use.
fn old_rally(rows: &[Row]) -> Result<Contents> {
    let point = |row: &Row| match row.starts_with(&["RALLY"]) && matches!(row.fields.len(), 4 | 7) {
        true => Ok(Point { height_m: Some(row.number(3)?), ..position(row, 1)? }),
        false => {
            Err(row.error("a rally point is RALLY, a latitude, a longitude, a height and three more numbers"))
        }
    };
    let mut contents = Contents::default();
    contents.rally = rows.iter().map(point).collect::<Result<_>>()?;
    Ok(contents)
}
