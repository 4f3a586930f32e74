//! One worker's snapshots, under a memory limit.

use std::collections::BTreeMap;

use crate::fault::Scenario;
use crate::time::Millis;

/// Snapshots by the faults that their flight had met and by their time.
///
/// When room is short, those go first that save least flying and were used longest ago (the
/// GreedyDual policy), so the one after a long boot outlives many that save a second each.
pub(super) struct Snapshots<S> {
    entries: BTreeMap<(Scenario, Millis), Entry<S>>,
    bytes: u64,
    limit_bytes: u64,
    /// The credit of the last one evicted, from which new credit counts.
    floor_ms: u64,
}

struct Entry<S> {
    snapshot: S,
    bytes: u64,
    credit_ms: u64,
}

impl<S> Snapshots<S> {
    pub fn new(limit_bytes: u64) -> Self {
        Self { entries: BTreeMap::new(), bytes: 0, limit_bytes, floor_ms: 0 }
    }

    /// The latest snapshot that the flight of the scenario passes through, up to a moment.
    pub fn deepest(&mut self, scenario: &Scenario, until: Millis) -> Option<&S> {
        let time = self.latest(scenario, until)?;
        let credit_ms = self.credit_ms(scenario, time);
        let entry = self.entries.get_mut(&(scenario.before(time), time))?;
        entry.credit_ms = credit_ms;
        Some(&entry.snapshot)
    }

    /// Keeps a snapshot of the scenario's flight, if it is worth its room.
    pub fn insert(&mut self, scenario: &Scenario, time: Millis, snapshot: S, bytes: u64) {
        let entry = Entry { snapshot, bytes, credit_ms: self.credit_ms(scenario, time) };
        self.bytes += bytes;
        self.bytes -= self.entries.insert((scenario.before(time), time), entry).map_or(0, |old| old.bytes);
        while self.bytes > self.limit_bytes {
            let least =
                self.entries.iter().min_by_key(|(_, entry)| entry.credit_ms).map(|(key, _)| key.clone());
            let Some(evicted) = least.and_then(|key| self.entries.remove(&key)) else { break };
            self.bytes -= evicted.bytes;
            self.floor_ms = evicted.credit_ms;
        }
    }

    fn credit_ms(&self, scenario: &Scenario, time: Millis) -> u64 {
        let before = self.latest(scenario, time - Millis(1)).unwrap_or_default();
        self.floor_ms + u64::from((time - before).0)
    }

    fn latest(&self, scenario: &Scenario, until: Millis) -> Option<Millis> {
        let ends =
            scenario.events().iter().map(|event| event.time).filter(|&time| time < until).chain([until]);
        ends.rev().find_map(|end| {
            let prefix = scenario.before(end);
            let shared = self.entries.range((prefix.clone(), Millis(0))..=(prefix, end));
            shared.map(|((_, time), _)| *time).next_back()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::testing::scenario;

    #[test]
    fn the_deepest_shared_prefix_may_hold_faults() {
        let mut snapshots = Snapshots::new(100);
        let flown = scenario("gps:0@10s baro:0@20s");
        for (seconds, name) in [(5, "boot"), (10, "before gps"), (20, "after gps"), (30, "after both")] {
            snapshots.insert(&flown, Millis(seconds * 1000), name, 1);
        }
        for (faults, expected) in [
            ("gyro:0@4s", None),
            ("gyro:0@9.999s", Some("boot")),
            ("gyro:0@10s", Some("before gps")),
            ("gyro:0@25s", Some("before gps")),
            ("gps:0@10s gyro:0@19s", Some("before gps")),
            ("gps:0@10s gyro:0@40s", Some("after gps")),
            ("gps:0@10s=stuck gyro:0@40s", Some("before gps")),
            ("gps:0@10s baro:0@20s gyro:0@40s", Some("after both")),
        ] {
            assert_eq!(snapshots.deepest(&scenario(faults), Millis(u32::MAX)).copied(), expected, "{faults}");
        }
    }

    #[test]
    fn the_limit_holds_and_the_end_of_a_long_boot_stays() {
        let mut snapshots = Snapshots::new(35);
        for seconds in 40..60 {
            snapshots.insert(&Scenario::default(), Millis(seconds * 1000), seconds, 10);
            assert!(snapshots.entries.len() <= 3);
        }
        assert_eq!(snapshots.deepest(&scenario("gps:0@40s"), Millis(u32::MAX)), Some(&40));
        snapshots.insert(&Scenario::default(), Millis(99_000), 99, 36);
        assert!(snapshots.bytes <= 35);
    }
}
