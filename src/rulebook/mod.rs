//! The language of the rules that users write and of a firmware's promises. `docs/rules.md` describes it.
//!
//! A [`Rulebook`] is the text. A [`RuleSet`] is that text compiled for one firmware, and a [`Watch`] holds
//! one flight to it.

mod calls;
mod compile;
mod expression;
mod file;
mod history;
mod set;
mod signals;
mod syntax;
#[cfg(test)]
mod tests;
mod watch;

pub use compile::{Knowledge, ModeWord, Parameter};
pub use file::{RuleText, Rulebook, is_name};
pub use history::{Series, Signals};
pub use set::{Listed, RuleSet};
pub use signals::{Facts, Failure, Instances, Signal, truth};
pub use watch::{Breach, Watch};
