//! What a campaign stores beside each outcome for users' queries, and leaves to its caller to work out.

use crate::fault::{Catalogue, Scenario};
use crate::flight::Outcome;

/// Both are `None` for a safe flight.
#[derive(Debug, Clone, Default)]
pub struct Labels {
    pub group_key: Option<String>,
    pub excuse: Option<&'static str>,
}

pub type Labeller = fn(&Scenario, &Outcome, &Catalogue) -> Labels;
