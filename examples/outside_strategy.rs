//! A strategy from outside Avis, entered in a bench beside two of its own.
//!
//!     cargo run --release --example outside_strategy [FIRMWARE]

use std::collections::VecDeque;
use std::sync::atomic::AtomicBool;

use avis::{
    Bench, Budget, Entrant, Fault, Firmware, Millis, Outcome, Scenario, SearchOptions, Space, Strategy,
};

/// Fails each device halfway between two transitions, and after harm tries a second earlier too.
struct Halfway {
    queue: VecDeque<Scenario>,
}

impl Halfway {
    fn new(space: Space) -> Self {
        let mut queue = VecDeque::new();
        for pair in space.baseline().transitions.windows(2) {
            let halfway = Millis(pair[0].time.0.midpoint(pair[1].time.0));
            queue.extend(space.failures().iter().map(|failure| Scenario::from(vec![failure.at(halfway)])));
        }
        Self { queue }
    }
}

impl Strategy for Halfway {
    fn next(&mut self) -> Option<Scenario> {
        self.queue.pop_front()
    }

    fn observe(&mut self, scenario: &Scenario, outcome: &Outcome) {
        let fault = scenario.faults()[0];
        if let (Some(_), Some(time)) = (&outcome.violation, fault.time.shifted(-1000)) {
            self.queue.push_back(vec![Fault { time, ..fault }].into());
        }
    }

    fn forecast(&self, count: usize) -> Vec<Scenario> {
        self.queue.iter().take(count).cloned().collect()
    }
}

fn main() -> avis::Result<()> {
    let firmware = std::env::args().nth(1).unwrap_or_else(|| "reference".to_owned());
    let search = SearchOptions::default();
    let entrants = vec![
        Entrant::new("halfway", &search, Halfway::new),
        Entrant::built_in("sabre", &search)?,
        Entrant::built_in("adaptive", &search)?,
    ];
    let mut bench = Bench::new(Firmware::open(&firmware)?, entrants);
    (bench.budget, bench.trials) = (Budget::Scenarios(150), 1);
    print!("{}", bench.run(&AtomicBool::new(false), &mut |doing, _| eprintln!("{doing}"))?);
    Ok(())
}
