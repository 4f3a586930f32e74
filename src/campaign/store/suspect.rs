//! A scenario that was in the air when a process died, and the short name that it is kept under.

use sha2::{Digest as _, Sha256};

use crate::fault::Scenario;
use crate::time::Millis;

/// Damage to the heap need not kill at the same step. So many watched deaths convict anyway.
const MOST_DEATHS: u32 = 8;

#[derive(Debug, Clone, Copy, Default)]
pub struct Suspect {
    pub watched_deaths: u32,
    pub last_death: Option<Millis>,
    pub fatal: bool,
}

impl Suspect {
    pub fn died_at(self, step: Option<Millis>) -> Self {
        let Some(step) = step else { return self };
        let watched_deaths = self.watched_deaths + 1;
        let fatal = self.last_death == Some(step) || watched_deaths >= MOST_DEATHS;
        Self { watched_deaths, last_death: Some(step), fatal }
    }
}

pub fn fingerprint(scenario: &Scenario) -> i64 {
    let mut hash = Sha256::new();
    for event in scenario.events() {
        hash.update(format!("{}:{}@{}={};", event.target, event.instance.0, event.time.0, event.kind));
    }
    hash.finalize().iter().take(8).fold(0, |word, &byte| word << 8 | i64::from(byte))
}
