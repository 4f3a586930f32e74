//! Draws the map of device against time.

use super::chart::{Chart, Span};
use crate::flight::Transition;
use crate::triage::{Cell, FaultMap};

pub fn chart(map: &FaultMap, transitions: &[Transition]) -> Chart {
    let (rows, column_s) = (map.rows.len(), map.column.seconds());
    let columns = map.rows.first().map_or(1, |row| row.cells.len());
    let time = Span { low: 0.0, high: columns as f64 * column_s };
    let mut chart = Chart::with_rows(
        "map",
        "Device against time of failure (s)",
        time,
        Span { low: 0.0, high: rows as f64 },
    );
    for transition in transitions {
        chart.milestone(transition.time.seconds(), &transition.name);
    }
    for (index, row) in map.rows.iter().enumerate() {
        let (middle, device) = ((rows - index) as f64 - 0.5, row.target.device(row.instance));
        chart.row_label(middle, &device);
        for (column, cell) in row.cells.iter().enumerate() {
            let Some(class) = class(cell) else { continue };
            let times = Span { low: column as f64 * column_s, high: (column + 1) as f64 * column_s };
            let Cell { tried, own, unrecoverable } = cell;
            let hint = format!(
                "{device} from {:.1} to {:.1} s: {tried} tried, {own} unsafe, {unrecoverable} unrecoverable",
                times.low, times.high
            );
            chart.area(class, times.resized(column_s * 0.88), Span::of([middle]).resized(0.8), &hint);
        }
    }
    chart
}

/// The worst that was seen there, if anything was tried.
fn class(cell: &Cell) -> Option<&'static str> {
    let counts = [(cell.own, "own"), (cell.unrecoverable, "unrecoverable"), (cell.tried, "tried")];
    counts.into_iter().find(|(count, _)| *count > 0).map(|(_, class)| class)
}
