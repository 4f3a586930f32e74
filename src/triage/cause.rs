//! Puts the groups that are probably one bug together, as a cause.
//!
//! To merge two bugs hides one, so every step here needs a likeness and the absence of a difference.
//! The strongest difference is a *mark*: a block that the firmware runs as it begins to react, and
//! that no safe flight runs. Later blocks mostly follow from the harm, whatever caused it.

use std::collections::{BTreeMap, BTreeSet};

use super::rank::tier;
use super::{Problem, Triage, group};
use crate::fault::{AnyManner, Instance, Instances, Manner, Place, Target};
use crate::flight::Digest;
use crate::monitor::Verdict;
use crate::time::Millis;

/// For how long after its first new block a reaction can leave marks.
const BEGINNING: Millis = Millis(500);
/// The overlap of two reactions from which other devices are taken to meet the same bug.
const ALIKE: f64 = 0.6;
/// The same, for a group that holds all the failures of a cause and breaks another rule.
const RELATED: f64 = 0.3;

/// Groups that are probably one bug. It has at least one.
#[derive(Debug, Clone)]
pub struct Cause<'a> {
    /// Those with its fewest failures first, and then by rank.
    pub members: Vec<Member<'a>>,
}

/// A group of one of the campaigns.
#[derive(Debug, Clone, Copy)]
pub struct Member<'a> {
    pub campaign: usize,
    /// Its place among the problems of that campaign.
    pub rank: usize,
    pub problem: &'a Problem,
}

impl<'a> Cause<'a> {
    /// The causes of some campaigns of one firmware, the most harmful first.
    pub fn of(campaigns: &[&'a Triage]) -> Vec<Self> {
        let safe = campaigns.iter().flat_map(|triage| &triage.safe_blocks).copied().collect();
        Self::among(campaigns.iter().map(|triage| &triage.problems), &safe)
    }

    /// `safe` has the blocks that safe flights ran.
    pub fn among<P>(campaigns: impl IntoIterator<Item = P>, safe: &BTreeSet<u32>) -> Vec<Self>
    where
        P: IntoIterator<Item = &'a Problem>,
    {
        let members = campaigns.into_iter().enumerate().flat_map(|(campaign, problems)| {
            problems.into_iter().enumerate().map(move |(rank, problem)| Member { campaign, rank, problem })
        });
        let mut evidence: Vec<Evidence> = members.map(|member| Evidence::of(member, safe)).collect();
        keep_private_blocks(&mut evidence);
        evidence.sort_by_key(|it| it.member.order());
        let mut families = families(&evidence);
        families.sort_by_key(|family| (family[0].failures.len(), family[0].member.order()));
        let mut causes: Vec<Vec<Vec<&Evidence>>> = Vec::new();
        for family in families {
            // A family is compared with the first of a cause alone, so that likeness makes no chains.
            let scores =
                causes.iter().enumerate().filter_map(|(at, cause)| Some((at, fit(&family, &cause[0])?)));
            match scores.reduce(|best, next| if next.1 > best.1 { next } else { best }) {
                Some((at, _)) => causes[at].push(family),
                None => causes.push(vec![family]),
            }
        }
        let cause = |families: Vec<Vec<&Evidence<'a>>>| Self {
            members: families.concat().iter().map(|it| it.member).collect(),
        };
        let mut causes: Vec<Self> = causes.into_iter().map(cause).collect();
        causes.sort_by_key(|cause| cause.members.iter().map(Member::order).min());
        causes
    }

    /// The group that stands for it: the first that the accepted list lacks, or else the first.
    pub fn example(&self) -> Member<'a> {
        *self.members.iter().find(|member| !member.problem.accepted).unwrap_or(&self.members[0])
    }

    pub fn problems(&self) -> impl Iterator<Item = &'a Problem> {
        self.members.iter().map(|member| member.problem)
    }

    /// What fails in its example and, if all its groups share that, in which phase.
    pub fn title(&self) -> &'a str {
        let example = self.example().problem;
        let is_of_one_phase = self.problems().all(|problem| problem.phase() == example.phase());
        if is_of_one_phase { &example.title } else { group::without_phase(&example.title) }
    }

    /// The keys of its groups, each once.
    pub fn keys(&self) -> Vec<&'a str> {
        let mut seen = BTreeSet::new();
        self.problems().map(|problem| problem.key.as_str()).filter(|key| seen.insert(*key)).collect()
    }

    /// The worst first.
    pub fn verdicts(&self) -> Vec<Verdict> {
        let mut verdicts = Vec::from_iter(self.problems().map(Problem::verdict));
        verdicts.sort_by_key(|&verdict| (tier(verdict), verdict));
        verdicts.dedup();
        verdicts
    }

    pub fn scenarios(&self) -> u64 {
        self.problems().map(|problem| problem.scenarios).sum()
    }

    /// Whether a campaign found it.
    pub fn is_in(&self, campaign: usize) -> bool {
        self.members.iter().any(|member| member.campaign == campaign)
    }

    pub fn is_accepted(&self) -> bool {
        self.example().problem.accepted
    }
}

impl Member<'_> {
    /// It does not depend on the order in which the campaigns are given.
    fn order(&self) -> (u8, usize, Digest) {
        (self.problem.tier(), self.rank, self.problem.example.digest)
    }
}

/// How a device fails, as far as its handling is likely to differ.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Way {
    Silent,
    /// A sensor answers, and is wrong in any manner.
    Lying,
    Other(AnyManner),
}

/// A target, whether the instance is its primary, and how it fails.
type Failure<How = Way> = (Target, bool, How);

/// What is known of one group.
struct Evidence<'a> {
    member: Member<'a>,
    exact: BTreeSet<Failure<AnyManner>>,
    failures: BTreeSet<Failure>,
    start: Millis,
    blocks: BTreeSet<u32>,
    /// The blocks from the beginning of its reaction.
    beginning: Vec<u32>,
    /// In order.
    marks: Vec<(u32, Millis)>,
    /// The blocks that no safe flight runs, and no group with other failures.
    private: Vec<u32>,
}

impl<'a> Evidence<'a> {
    fn of(member: Member<'a>, safe: &BTreeSet<u32>) -> Self {
        let (example, blocks) = (&member.problem.example, &member.problem.reaction.blocks);
        let faults = example.faults.iter().filter_map(|fault| Some((&fault.spec, fault.time?)));
        let faults: Vec<_> = faults.filter(|(_, time)| *time <= example.violation.time).collect();
        let mut exact = BTreeSet::new();
        for (spec, _) in &faults {
            let roles: &[bool] = match (spec.target.instances(), spec.instance) {
                (Instances::Redundant, None) => &[true, false],
                (Instances::Redundant, Some(Instance::PRIMARY)) => &[true],
                _ => &[false],
            };
            exact.extend(roles.iter().map(|&is_primary| (spec.target, is_primary, spec.kind.any_manner())));
        }
        let way = |target: Target, manner: AnyManner| match Manner::from(manner) {
            Manner::Clean | Manner::Dropout => Way::Silent,
            _ if target.place() == Place::Reading => Way::Lying,
            _ => Way::Other(manner),
        };
        let times = || faults.iter().map(|(_, time)| *time);
        let reaction = &blocks[blocks.partition_point(|(_, time)| Some(*time) < times().max())..];
        let beginning = reaction.iter().take_while(|(_, time)| *time <= reaction[0].1 + BEGINNING);
        Self {
            member,
            failures: exact
                .iter()
                .map(|&(target, role, manner)| (target, role, way(target, manner)))
                .collect(),
            exact,
            start: times().min().unwrap_or_default(),
            blocks: blocks.iter().map(|&(block, _)| block).collect(),
            beginning: beginning.clone().map(|&(block, _)| block).collect(),
            marks: beginning.filter(|(block, _)| !safe.contains(block)).copied().collect(),
            private: blocks.iter().map(|&(block, _)| block).filter(|block| !safe.contains(block)).collect(),
        }
    }

    /// Whether the other ran the first of its marks, and half of all. A flight without coverage may
    /// have had any.
    fn has_marks_in(&self, other: &Self) -> bool {
        let mut first = self.marks.iter().take_while(|(_, time)| *time == self.marks[0].1);
        self.member.problem.reaction.steps.is_some()
            && first.all(|(block, _)| other.blocks.contains(block))
            && other.ran_half_of(self.marks.iter().map(|mark| &mark.0))
    }

    fn ran_half_of<'b>(&self, blocks: impl ExactSizeIterator<Item = &'b u32>) -> bool {
        blocks.len() <= 2 * blocks.filter(|block| self.blocks.contains(block)).count()
    }

    /// Jaccard's index.
    fn overlap(&self, other: &Self) -> f64 {
        let shared = self.blocks.intersection(&other.blocks).count();
        shared as f64 / (self.blocks.len() + other.blocks.len() - shared).max(1) as f64
    }

    fn breaks_rule_of(&self, other: &Self) -> bool {
        self.member.problem.example.violation.rule == other.member.problem.example.violation.rule
    }

    /// Whether it was seen to fire on both sides of the other's start.
    fn has_in_window(&self, other: &Self) -> bool {
        self.member.problem.window.is_some_and(|window| (window.first..=window.last).contains(&other.start))
    }

    /// Whether no safe flight is known on the way to the other's start. Another campaign has other
    /// times, so there the phase decides.
    fn may_fire_at(&self, other: &Self) -> bool {
        let (own, theirs) = (self.member.problem, other.member.problem);
        if self.member.campaign != other.member.campaign {
            return own.phase() == theirs.phase();
        }
        own.reaction.safe_before.is_none_or(|safe| safe < other.start)
            && own.reaction.safe_after.is_none_or(|safe| safe > other.start)
    }

    /// Whether it may fire at the other's start, and the other ran its own code.
    fn extends_to(&self, other: &Self) -> bool {
        self.may_fire_at(other) && other.ran_half_of(self.private.iter())
    }

    fn began_in(&self, other: &Self) -> bool {
        self.beginning.iter().all(|block| other.blocks.contains(block))
    }

    /// Whether the same failures meet the same bug in both.
    fn is_of_family(&self, other: &Self) -> bool {
        // Times can be compared only within a campaign.
        let is_moved = self.member.campaign == other.member.campaign && self.exact == other.exact;
        let marks_agree = || self.has_marks_in(other) && other.has_marks_in(self);
        if self.member.problem.key == other.member.problem.key {
            true
        } else if self.failures != other.failures {
            false
        } else if self.breaks_rule_of(other) {
            // A bug that is sometimes harmless leaves no mark. So groups that fire at separate times must
            // also begin to react in the same way.
            let is_separate = is_moved && !self.may_fire_at(other) && !other.may_fire_at(self);
            let begins_alike = || !self.marks.is_empty() || self.began_in(other) && other.began_in(self);
            let is_in_window = is_moved && (self.has_in_window(other) || other.has_in_window(self));
            is_in_window || marks_agree() && (!is_separate || begins_alike())
        } else {
            is_moved && marks_agree() && self.extends_to(other) && other.extends_to(self)
        }
    }

    /// Whether other failures, with a target in common, are met with the same reaction and end alike.
    fn is_variant_of(&self, other: &Self) -> bool {
        let shares_target = self.failures.iter().any(|own| other.failures.iter().any(|it| it.0 == own.0));
        let ways = |it: &Self| BTreeSet::from_iter(it.failures.iter().map(|&(target, _, way)| (target, way)));
        let is_other_pair = || ways(self).len() > 1 && ways(self) == ways(other);
        // Any failure of a device runs much the same code, so the overlap alone shows little.
        let reacts_alike = || {
            self.overlap(other) >= ALIKE
                && (is_other_pair() || self.may_fire_at(other) && other.may_fire_at(self))
        };
        shares_target
            && self.breaks_rule_of(other)
            && self.has_marks_in(other)
            && other.has_marks_in(self)
            && (!self.marks.is_empty() && !other.marks.is_empty() || reacts_alike())
    }

    /// Whether it has all of the other's failures and reaction, at a time when those may be enough, and
    /// its further failures leave no mark.
    fn builds_on(&self, other: &Self) -> bool {
        other.failures.len() < self.failures.len()
            && other.failures.is_subset(&self.failures)
            && self.has_marks_in(other)
            && other.has_marks_in(self)
            && self.ran_half_of(other.private.iter())
            // A further fault often makes a lie harmful at a time when it alone is not.
            && (other.may_fire_at(self) || other.failures.iter().any(|failure| failure.2 == Way::Lying))
    }
}

fn keep_private_blocks(evidence: &mut [Evidence]) {
    let mut runners: BTreeMap<u32, BTreeSet<&BTreeSet<Failure>>> = BTreeMap::new();
    for group in &*evidence {
        group.private.iter().for_each(|&block| _ = runners.entry(block).or_default().insert(&group.failures));
    }
    let shared: BTreeSet<u32> =
        runners.iter().filter(|(_, all)| all.len() > 1).map(|(&block, _)| block).collect();
    evidence.iter_mut().for_each(|group| group.private.retain(|block| !shared.contains(block)));
}

/// The groups that are linked by [`Evidence::is_of_family`], each family in order.
fn families<'e, 'a>(evidence: &'e [Evidence<'a>]) -> Vec<Vec<&'e Evidence<'a>>> {
    let mut families: Vec<Vec<&Evidence>> = Vec::new();
    for group in evidence {
        let mut linked =
            families.extract_if(.., |family| family.iter().any(|other| group.is_of_family(other)));
        let mut family = linked.next().unwrap_or_default();
        family.extend(linked.flatten().chain([group]));
        families.push(family);
    }
    families.iter_mut().for_each(|family| family.sort_by_key(|it| it.member.order()));
    families
}

/// How well a family fits the first family of a cause, if it does.
fn fit(family: &[&Evidence], first: &[&Evidence]) -> Option<f64> {
    let each_has = |is_like: fn(&Evidence, &Evidence) -> bool| {
        family.iter().all(|group| first.iter().any(|other| is_like(group, other)))
    };
    if family[0].failures != first[0].failures && each_has(|group, other| group.is_variant_of(other)) {
        return Some(f64::INFINITY);
    }
    if !each_has(|group, other| group.builds_on(other)) {
        return None;
    }
    let pairs = family.iter().flat_map(|group| first.iter().map(move |other| (group, other)));
    let scores =
        pairs.map(|(group, other)| f64::from(u8::from(group.breaks_rule_of(other))) + group.overlap(other));
    scores.reduce(f64::max).filter(|score| *score >= RELATED)
}
