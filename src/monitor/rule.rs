//! What a rule is, and what it is shown of a flight.

use std::fmt::Debug;

use super::moment::Moment;
use super::tally::Tally;
use super::terms::Terms;
use crate::physics::{Contact, State};

/// Watches a flight, and enters its margin or a violation in the tally. It is plain data, which a
/// snapshot clones; what is large and does not change goes behind an `Arc`.
pub trait Rule: CloneRule + Debug + Send + Sync {
    /// Called ten times a second, until a rule is broken.
    fn check(&mut self, view: &View, tally: &mut Tally);

    /// Called before `check` when the vehicle takes up another duty, or the same in another mode.
    fn begin(&mut self, _duty: Duty, _view: &View) {}

    /// Called in each step with a contact. Returns whether it wrecked the vehicle, which ends the flight.
    fn touch(&self, _terms: &Terms, _state: &State, _contact: &Contact, _tally: &mut Tally) -> bool {
        false
    }

    /// Whether a safe mode has done all that it was set to do, and waits for the operator.
    fn awaits_operator(&self, _view: &View) -> bool {
        false
    }
}

pub trait CloneRule {
    fn clone_rule(&self) -> Box<dyn Rule>;
}

impl<R: Rule + Clone + 'static> CloneRule for R {
    fn clone_rule(&self) -> Box<dyn Rule> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Rule> {
    fn clone(&self) -> Self {
        (**self).clone_rule()
    }
}

/// What the vehicle is held to, by its mode.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Duty {
    #[default]
    Workload,
    Land,
    Return,
    Hold,
}

/// What the flight has come to so far.
#[derive(Debug, Clone, Default)]
pub struct History {
    pub duty: Duty,
    /// The last safe mode that the firmware chose in flight, unless it has resumed the workload.
    pub failsafe: Option<u32>,
    pub was_live: bool,
    pub has_flown: bool,
    /// These two count from the start of the latest takeoff.
    pub has_lifted_off: bool,
    pub highest_m: f64,
}

/// All that a rule may know.
pub struct View<'a> {
    pub terms: &'a Terms,
    pub moment: &'a Moment<'a>,
    pub history: &'a History,
}

impl View<'_> {
    /// There is none before the vehicle flies, nor between two flights: the firmware may refuse the second.
    pub fn duty(&self) -> Option<Duty> {
        let is_between = self.moment.is_parked() && self.moment.preparing;
        (self.history.has_flown && !is_between).then_some(self.history.duty)
    }
}
