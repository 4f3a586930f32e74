//! Which clean failures have been flown after which, for the bugs that take two faults in order.

use super::moves::{Moves, TimedMove};
use crate::time::Millis;

/// A second fault within this time meets a firmware that is still dealing with the first.
pub const SOON: Millis = Millis(3000);
/// The chance of a bug in one order of two primaries, beside that of a bug of one of them alone.
const WEIGHT_OF_PAIR: f64 = 0.01;

/// Flights by first move, second move, and whether the second came soon.
pub struct Pairs {
    /// For each move, its row and column, if it is clean.
    places: Vec<Option<usize>>,
    size: usize,
    flights: Vec<[i32; 2]>,
}

impl Pairs {
    pub fn new(moves: &Moves) -> Self {
        let mut size = 0;
        let place = |id| {
            size += usize::from(moves[id].is_clean);
            moves[id].is_clean.then(|| size - 1)
        };
        let places = moves.ids().map(place).collect();
        Self { places, size, flights: vec![[0; 2]; size * size] }
    }

    fn cell(&self, first: TimedMove, second: TimedMove) -> Option<(usize, usize)> {
        let soon = second.time - first.time <= SOON;
        Some((self.places[first.id]? * self.size + self.places[second.id]?, usize::from(soon)))
    }

    /// The chance that the two find a bug that earlier flights of theirs have missed.
    pub fn worth(&self, first: TimedMove, second: TimedMove, moves: &Moves) -> f64 {
        let Some((cell, soon)) = self.cell(first, second) else { return 0.0 };
        let tries = f64::from(1 + self.flights[cell][soon]);
        WEIGHT_OF_PAIR * moves[first.id].weight * moves[second.id].weight / (tries * tries)
    }

    /// Adds to the count of every pair among timed moves that are in order of time.
    pub fn count(&mut self, timed_moves: &[TimedMove], change: i32) {
        for (at, &second) in timed_moves.iter().enumerate() {
            for &first in &timed_moves[..at] {
                if let Some((cell, soon)) = self.cell(first, second) {
                    self.flights[cell][soon] += change;
                }
            }
        }
    }
}
