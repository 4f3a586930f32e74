//! Where in a flight bugs are taken to be likely: around its transitions.

use crate::time::Millis;

/// The parts of the whole that lie near transitions: from, to (ms after one), and share.
const NEAR_TRANSITIONS: [(i64, i64, f64); 3] = [(0, 400, 0.15), (0, 2000, 0.25), (-2000, 0, 0.15)];
const BETWEEN_TRANSITIONS: f64 = 0.42;
const BEFORE_THE_FIRST: f64 = 0.03;

/// A rising map from a span of time onto 0 to 1.
pub struct TimePrior {
    /// Milliseconds, and how much of the whole lies before them.
    knots: Vec<(f64, f64)>,
}

impl TimePrior {
    pub fn new(start: Millis, transitions: &[Millis], end: Millis) -> Self {
        let (start, end) = (f64::from(start.0), f64::from(end.0.max(start.0 + 1)));
        let moments = || transitions.iter().map(|time| f64::from(time.0));
        let (first, last) = (moments().next().unwrap_or(start), moments().next_back().unwrap_or(end));
        let mut bands = vec![(start, end, BEFORE_THE_FIRST), (first, last, BETWEEN_TRANSITIONS)];
        for (from_ms, to_ms, share) in NEAR_TRANSITIONS {
            let share = share / transitions.len() as f64;
            bands.extend(moments().map(|time| (time + from_ms as f64, time + to_ms as f64, share)));
        }
        bands.retain(|(from, to, _)| from < to);
        let before = |time: f64| -> f64 {
            bands.iter().map(|&(from, to, share)| share * ((time - from) / (to - from)).clamp(0.0, 1.0)).sum()
        };
        let mut times: Vec<f64> = bands.iter().flat_map(|&(from, to, _)| [from, to]).collect();
        times.retain(|time| (start..=end).contains(time));
        times.sort_by(f64::total_cmp);
        times.dedup();
        let (least, most) = (before(start), before(end));
        Self {
            knots: times.into_iter().map(|time| (time, (before(time) - least) / (most - least))).collect(),
        }
    }

    pub fn place(&self, time: Millis) -> f64 {
        self.interpolate(time.0.into(), |knot| knot)
    }

    /// The millisecond in which a place lies. It is before the end.
    pub fn time(&self, place: f64) -> Millis {
        let end = self.knots[self.knots.len() - 1].0;
        Millis(self.interpolate(place, |(time, place)| (place, time)).min(end - 1.0) as u32)
    }

    fn interpolate(&self, x: f64, axes: impl Fn((f64, f64)) -> (f64, f64)) -> f64 {
        let after = self.knots.partition_point(|&knot| axes(knot).0 <= x).clamp(1, self.knots.len() - 1);
        let ((x0, y0), (x1, y1)) = (axes(self.knots[after - 1]), axes(self.knots[after]));
        y0 + (y1 - y0) * ((x - x0) / (x1 - x0)).clamp(0.0, 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_second_after_a_transition_outweighs_a_second_far_from_one() {
        let prior = TimePrior::new(Millis(0), &[Millis(10_000), Millis(50_000)], Millis(60_000));
        let second = |from| prior.place(Millis(from + 1000)) - prior.place(Millis(from));
        assert!(second(10_000) > 5.0 * second(30_000) && second(30_000) > 5.0 * second(1000));
        assert!(prior.time(prior.place(Millis(30_000))).0.abs_diff(30_000) <= 1);
        assert_eq!((prior.time(0.0), prior.time(1.0)), (Millis(0), Millis(59_999)));
    }
}
