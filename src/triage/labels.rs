//! Opens campaigns that store a group and an excuse with each unsafe outcome.

use std::path::Path;

use super::{Group, excuse};
use crate::Result;
use crate::campaign::{Campaign, CampaignOptions, Labels};
use crate::fault::{Catalogue, Excuse, Scenario};
use crate::flight::{Experiment, Outcome};
use crate::search::{Space, Strategy};

/// Of the scenario as it stands, before any shrinking.
pub fn labels(scenario: &Scenario, outcome: &Outcome, catalogue: &Catalogue) -> Labels {
    Labels {
        group_key: Group::within(scenario, outcome, catalogue).map(|group| group.key()),
        excuse: excuse(scenario, outcome, catalogue).map(Excuse::name),
    }
}

impl Campaign {
    /// Starts or resumes the campaign in a folder, or without one keeps it in memory.
    pub fn open(experiment: &Experiment, options: CampaignOptions, folder: Option<&Path>) -> Result<Self> {
        Self::open_with(experiment, &options, folder, |space| options.search.build(space))
    }

    /// Like [`open`](Self::open), with a strategy of the caller's in place of the one that the
    /// options name.
    pub fn open_with(
        experiment: &Experiment,
        options: &CampaignOptions,
        folder: Option<&Path>,
        strategy: impl FnOnce(Space) -> Box<dyn Strategy>,
    ) -> Result<Self> {
        Self::open_labelled(experiment, options, folder, labels, strategy)
    }
}
