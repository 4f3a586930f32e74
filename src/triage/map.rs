//! The map of device against time: what a campaign tried, and what of that was unsafe.

use serde::{Deserialize, Serialize};

use crate::fault::{Catalogue, Event, Instance, Scenario, Target};
use crate::flight::Outcome;
use crate::time::Millis;

/// The flight without faults is cut into about this many columns.
const COLUMNS: u32 = 80;
/// A failsafe can make a flight longer; faults beyond this go into the last column.
const MOST_COLUMNS: usize = 2 * COLUMNS as usize;

/// Its size does not grow with the campaign.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct FaultMap {
    pub column: Millis,
    /// All of one length.
    pub rows: Vec<Row>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Row {
    #[serde(rename = "sensor")]
    pub target: Target,
    pub instance: Instance,
    pub cells: Vec<Cell>,
}

/// Faults of one device that started in one column.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cell {
    /// Those that met a read.
    pub tried: u64,
    /// Those that shrinking kept in a finding of the firmware's own.
    pub own: u64,
    /// Those that it kept in an unrecoverable one.
    pub unrecoverable: u64,
}

impl FaultMap {
    pub fn new(searched: &Catalogue, duration: Millis) -> Self {
        let column = Millis(duration.0.div_ceil(COLUMNS).next_multiple_of(100).max(100));
        let cells = vec![Cell::default(); duration.0.div_ceil(column.0).max(1) as usize];
        let row = |(target, instance)| Row { target, instance, cells: cells.clone() };
        Self { column, rows: searched.devices().map(row).collect() }
    }

    pub(super) fn add_flight(&mut self, scenario: &Scenario, outcome: &Outcome) {
        let met = scenario.events().iter().zip(&outcome.effects).filter(|(_, met)| met.reads_affected > 0);
        met.for_each(|(event, _)| self.count(event, |cell| &mut cell.tried));
    }

    pub(super) fn add_finding(&mut self, shrunk: &Scenario, is_unrecoverable: bool) {
        for event in shrunk.events() {
            self.count(event, |cell| if is_unrecoverable { &mut cell.unrecoverable } else { &mut cell.own });
        }
    }

    fn count(&mut self, event: &Event, counter: impl Fn(&mut Cell) -> &mut u64) {
        let column = ((event.time.0 / self.column.0) as usize).min(MOST_COLUMNS - 1);
        for row in &mut self.rows {
            row.cells.resize(row.cells.len().max(column + 1), Cell::default());
            if (row.target, row.instance) == event.device() {
                *counter(&mut row.cells[column]) += 1;
            }
        }
    }
}
