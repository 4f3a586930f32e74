//! A strategy under the name that it has in a comparison.

use crate::search::{SabreOrder, SearchOptions, Space, Strategy, StrategyName};
use crate::{Error, Result};

/// SABRE with one thing changed.
type Ablation = (&'static str, fn(&mut SearchOptions));

const ABLATIONS: [Ablation; 3] = [
    ("sabre-paper", |search| search.sabre_order = SabreOrder::Paper),
    ("sabre-no-found-bug-pruning", |search| search.found_bug_pruning = false),
    ("sabre-no-symmetry-pruning", |search| search.symmetry_pruning = false),
];

/// One of the strategies that a bench compares.
pub struct Entrant {
    pub(super) name: String,
    pub(super) search: SearchOptions,
    pub(super) build: Box<dyn Fn(Space) -> Box<dyn Strategy>>,
}

impl Entrant {
    /// A strategy of the caller's, made anew for each campaign. Of `search` it takes the
    /// targets and the kinds.
    pub fn new<S: Strategy + 'static>(
        name: &str,
        search: &SearchOptions,
        build: impl Fn(Space) -> S + 'static,
    ) -> Self {
        Self {
            name: name.to_owned(),
            search: search.clone(),
            build: Box::new(move |space| Box::new(build(space))),
        }
    }

    /// A built-in strategy or one of SABRE's ablations, by name, with the rest of `search`.
    pub fn built_in(name: &str, search: &SearchOptions) -> Result<Self> {
        let name = name.trim().to_ascii_lowercase();
        let mut search = SearchOptions { strategy: StrategyName::Sabre, ..search.clone() };
        match ABLATIONS.iter().find(|(ablation, _)| *ablation == name) {
            Some((_, change)) => change(&mut search),
            None => {
                let more = Self::ablations().join(", ");
                search.strategy = name.parse().map_err(|error| Error::input(format!("{error}, {more}")))?;
            }
        }
        let options = search.clone();
        Ok(Self { name, search, build: Box::new(move |space| options.build(space)) })
    }

    pub(crate) fn ablations() -> [&'static str; 3] {
        ABLATIONS.map(|(name, _)| name)
    }
}
