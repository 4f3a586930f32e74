//! The built-in rules, one to a file, and the list of them that judges a flight.

mod bounds;
mod collision;
mod drift;
mod goal;
mod ground;
mod hold;
mod homing;
mod landing;
mod liveliness;
mod paper;
mod workload;

use std::sync::Arc;

use super::kind::MonitorKind;
use super::path::Path;
use super::rule::Rule;
use super::terms::Terms;
use super::trace::Sample;
use crate::rulebook::RuleSet;

/// What the flights of an experiment are held to.
#[derive(Debug)]
pub struct Rules {
    pub terms: Terms,
    /// As they are at power-on. Of two that break in the same moment, the earlier is reported.
    pub(super) list: Vec<Box<dyn Rule>>,
    pub(super) written: Arc<RuleSet>,
}

impl Rules {
    /// Without `profiles`, the rules for a profiling run itself.
    pub fn new(kind: MonitorKind, terms: Terms, profiles: &[&[Sample]]) -> Self {
        let profile = profiles.first().copied();
        let path = profile.and_then(|samples| Path::new(samples, terms.tolerance_m())).map(Arc::new);
        let mut list: Vec<Box<dyn Rule>> = vec![
            Box::new(collision::Collision),
            Box::new(bounds::Bounds),
            Box::new(ground::Ground::new(&terms, profile)),
        ];
        match (profile, kind, path) {
            (None, ..) => list.push(Box::<goal::Goal>::default()),
            (_, MonitorKind::Paper, path) => list.push(Box::new(paper::Paper::new(profiles, path))),
            (_, MonitorKind::Default, Some(path)) => list.push(Box::new(liveliness::Follower::new(path))),
            (_, MonitorKind::Default, None) => {}
        }
        list.extend::<[Box<dyn Rule>; _]>([
            Box::<drift::Drift>::default(),
            Box::<landing::Landing>::default(),
            Box::new(homing::Homing::new(&terms, profile.unwrap_or_default())),
            Box::<hold::Hold>::default(),
            Box::new(workload::Completion { profiling: profile.is_none() }),
        ]);
        Self { terms, list, written: Arc::default() }
    }

    pub fn with_written(self, written: Arc<RuleSet>) -> Self {
        Self { written, ..self }
    }
}
