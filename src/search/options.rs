//! The strategies by name, and what users can set about a search.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::adaptive::Adaptive;
use super::bfi::Bfi;
use super::bfs::Bfs;
use super::dfs::Dfs;
use super::order::Walk;
use super::random::Uniform;
use super::sabre::{Paper, Spread};
use super::{Space, Strategy, Targets};
use crate::fault::{AnyManner, Catalogue, Kind, Manner, Target};
use crate::time::Millis;
use crate::{Error, Result};

const MOST_KINDS: usize = 64;
const MOST_STEPS: usize = 64;

/// A strategy that comes with Avis.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum StrategyName {
    #[default]
    Adaptive,
    Sabre,
    StratifiedBfi,
    Bfi,
    Random,
    Bfs,
    Dfs,
}

impl StrategyName {
    pub const ALL: [Self; 7] =
        [Self::Adaptive, Self::Sabre, Self::StratifiedBfi, Self::Bfi, Self::Random, Self::Bfs, Self::Dfs];

    pub fn name(self) -> &'static str {
        match self {
            Self::Adaptive => "adaptive",
            Self::Sabre => "sabre",
            Self::StratifiedBfi => "stratified-bfi",
            Self::Bfi => "bfi",
            Self::Random => "random",
            Self::Bfs => "bfs",
            Self::Dfs => "dfs",
        }
    }
}

impl fmt::Display for StrategyName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for StrategyName {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|strategy| strategy.name().eq_ignore_ascii_case(text)).ok_or_else(|| {
            let choices = Self::ALL.map(Self::name).join(", ");
            Error::input(format!("unknown strategy `{text}`; use one of {choices}"))
        })
    }
}

/// The order in which SABRE takes its scenarios.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SabreOrder {
    /// Single failures at every transition first, and times to both sides of it.
    #[default]
    Spread,
    /// Algorithm 1 to the letter.
    Paper,
}

impl fmt::Display for SabreOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Spread => "spread",
            Self::Paper => "paper",
        })
    }
}

impl FromStr for SabreOrder {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "spread" | "default" => Ok(Self::Spread),
            "paper" => Ok(Self::Paper),
            _ => Err(Error::input(format!("unknown order `{text}`; use spread or paper"))),
        }
    }
}

/// What decides the scenarios of a campaign, beside the flight's inputs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SearchOptions {
    pub strategy: StrategyName,
    #[serde(default)]
    pub targets: Targets,
    /// The kinds of fault to inject. With none, `sensors` fail cleanly, and the targets that were
    /// chosen by name or by `all` are tried in their common manners.
    pub kinds: Vec<Kind>,
    pub sabre_order: SabreOrder,
    /// How far SABRE moves to both sides of a transition. The first is the step of `dfs` and `bfs`.
    pub steps: Vec<Millis>,
    /// Leave out scenarios that hold all the faults of an unsafe one.
    pub found_bug_pruning: bool,
    /// Take the backups of a sensor as alike.
    pub symmetry_pruning: bool,
}

impl Default for SearchOptions {
    fn default() -> Self {
        Self {
            strategy: StrategyName::default(),
            targets: Targets::default(),
            kinds: vec![Kind::default()],
            sabre_order: SabreOrder::default(),
            steps: vec![Millis(1000), Millis(250)],
            found_bug_pruning: true,
            symmetry_pruning: true,
        }
    }
}

impl SearchOptions {
    pub(crate) fn check(&self) -> Result<()> {
        if self.kinds.len() > MOST_KINDS {
            return Err(Error::input(format!("--kinds takes 1 to {MOST_KINDS} kinds, as in clean,stuck")));
        }
        if let Some(at) = (1..self.kinds.len()).find(|&at| self.kinds[..at].contains(&self.kinds[at])) {
            return Err(Error::input(format!("--kinds has `{}` twice; leave one out", self.kinds[at])));
        }
        if !(1..=MOST_STEPS).contains(&self.steps.len()) || self.steps.contains(&Millis(0)) {
            return Err(Error::input(format!(
                "--steps takes 1 to {MOST_STEPS} times of at least 1ms, as in 1s,250ms"
            )));
        }
        Ok(())
    }

    /// The kinds in which a target is searched: none if it was not chosen, or if none suits it.
    pub(crate) fn kinds_of(&self, target: Target, catalogue: &Catalogue) -> Vec<Kind> {
        match (self.targets.holds(target), self.kinds.is_empty()) {
            (false, _) => Vec::new(),
            (true, false) => catalogue.suited(target, &self.kinds),
            (true, true) if self.targets.asks_for(target) => catalogue.common_kinds(target),
            (true, true) => catalogue.suited(target, &[Kind::default()]),
        }
    }

    /// The targets of a catalogue that the search leaves alone.
    pub(crate) fn untried(&self, catalogue: &Catalogue) -> Vec<Target> {
        catalogue.targets().filter(|&target| self.kinds_of(target, catalogue).is_empty()).collect()
    }

    /// Refuses a search that would leave out, in silence, a target that the user named.
    pub(crate) fn check_targets(&self, catalogue: &Catalogue) -> Result<()> {
        for &target in self.targets.named() {
            if self.kinds_of(target, catalogue).is_empty() {
                let kinds = self.kinds.iter().copied().chain(target.manners().map(Kind::usual));
                let refusal = kinds.map(|kind| catalogue.check(target, None, kind)).find(Result::is_err);
                refusal
                    .unwrap_or(Ok(()))
                    .map_err(|error| error.within(format_args!("--targets {target}")))?;
            }
        }
        if self.untried(catalogue).len() == catalogue.targets().count() {
            return Err(Error::input(
                "no sensor of this firmware can fail in the ways asked for; see `avis inspect`, --targets and --kinds",
            ));
        }
        Ok(())
    }

    /// The built-in strategy that the options describe, for a caller's own to build on.
    pub fn strategy(&self, space: Space) -> Result<Box<dyn Strategy>> {
        self.check().map(|()| self.build(space))
    }

    /// The strategy at its start. The options must have passed their check.
    pub(crate) fn build(&self, space: Space) -> Box<dyn Strategy> {
        let step = self.steps[0];
        match (self.strategy, self.sabre_order) {
            (StrategyName::Random, _) => Box::new(Uniform::new(space)),
            (StrategyName::Dfs, _) => Box::new(Walk::new(Dfs::new(&space, step), space, self)),
            (StrategyName::Bfs, _) => Box::new(Walk::new(Bfs::new(&space, step), space, self)),
            (StrategyName::Sabre, SabreOrder::Spread) => {
                Box::new(Walk::new(Spread::new(&space, &self.steps), space, self))
            }
            (StrategyName::Sabre, SabreOrder::Paper) => Box::new(Walk::new(Paper::new(&space), space, self)),
            (StrategyName::Bfi, _) => Box::new(Bfi::new(Dfs::new(&space, step), space, self)),
            (StrategyName::StratifiedBfi, SabreOrder::Spread) => {
                Box::new(Bfi::new(Spread::new(&space, &self.steps), space, self))
            }
            (StrategyName::StratifiedBfi, SabreOrder::Paper) => {
                Box::new(Bfi::new(Paper::new(&space), space, self))
            }
            (StrategyName::Adaptive, _) => Box::new(Adaptive::new(space)),
        }
    }
}

/// Reads kinds with commas between them, as in `clean,bias:0.2,axis=z,stuck`. `all` stands for
/// every manner at its usual size.
pub fn parse_kinds(text: &str) -> Result<Vec<Kind>> {
    parse_kinds_among(text, &AnyManner::all())
}

/// The same for a search of the sensors alone, where `all` stands for the manners that they share.
pub fn parse_sensor_kinds(text: &str) -> Result<Vec<Kind>> {
    let shared = AnyManner::all().into_iter().filter(|&manner| Manner::from(manner) != Manner::Other);
    parse_kinds_among(text, &Vec::from_iter(shared))
}

fn parse_kinds_among(text: &str, all: &[AnyManner]) -> Result<Vec<Kind>> {
    let mut texts: Vec<String> = Vec::new();
    for part in text.split(',').map(str::trim) {
        match texts.last_mut() {
            Some(last) if part.contains('=') => *last = format!("{last},{part}"),
            _ => texts.push(part.to_owned()),
        }
    }
    let mut kinds = Vec::new();
    for text in texts {
        let is_all = text.eq_ignore_ascii_case("all");
        for kind in if is_all { all.iter().copied().map(Kind::usual).collect() } else { vec![text.parse()?] }
        {
            if !kinds.contains(&kind) {
                kinds.push(kind);
            }
        }
    }
    Ok(kinds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_option_belongs_to_the_kind_before_it() {
        let kinds = parse_kinds("clean, bias:0.2,axis=z,for=5s,stuck,clean").unwrap();
        let names: Vec<String> = kinds.iter().map(Kind::to_string).collect();
        assert_eq!(names, ["clean", "bias:0.2,axis=z,for=5s", "stuck"]);
        assert_eq!(parse_kinds("stuck,ALL").unwrap().len(), AnyManner::all().len());
        for bad in ["", "clean,", "axis=z", "melt"] {
            assert!(parse_kinds(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn an_unknown_strategy_is_answered_with_the_choices() {
        let error = "best".parse::<StrategyName>().unwrap_err().to_string();
        assert!(StrategyName::ALL.iter().all(|strategy| error.contains(strategy.name())), "{error}");
    }

    #[test]
    fn a_step_of_zero_is_refused() {
        assert!(SearchOptions { steps: vec![Millis(0)], ..Default::default() }.check().is_err());
    }
}
