//! Takes parts out of something unsafe for as long as it stays unsafe. Triage shrinks findings with
//! it, and `adaptive` the packs that did harm.
//!
//! It flies nothing itself. It goes as far as its caller's knowledge reaches and then names the
//! flights that it needs, so that the caller can fly many at once.

/// What the caller knows, and what it is ready to spend.
pub trait Knowledge<T> {
    /// `None` until the parts have been flown.
    fn is_unsafe(&self, parts: &[T]) -> Option<bool>;

    /// Subsets that may well be enough, the likeliest first.
    fn guesses(&self, parts: &[T]) -> Vec<Vec<T>>;

    /// Whether to go on, after the guesses, until each part is shown to be needed.
    fn wants_proof(&self, parts: &[T]) -> bool;
}

/// The last part is left out first.
fn with_one_left_out<T: Clone>(parts: &[T]) -> impl Iterator<Item = Vec<T>> {
    (0..parts.len()).rev().map(|at| [&parts[..at], &parts[at + 1..]].concat())
}

/// Whether the parts are known to be safe with any one of them left out.
pub fn is_minimal<T: Clone>(parts: &[T], is_unsafe: impl Fn(&[T]) -> Option<bool>) -> bool {
    with_one_left_out(parts).all(|smaller| is_unsafe(&smaller) == Some(false))
}

/// Shrinks unsafe parts as far as is known, and returns the subsets to fly next, the likeliest first:
/// the guesses or, once those are known, the proofs.
pub fn advance<T: Clone>(parts: &mut Vec<T>, knowledge: &impl Knowledge<T>) -> Vec<Vec<T>> {
    loop {
        let mut to_fly = knowledge.guesses(parts);
        to_fly.retain(|guess| guess.len() < parts.len());
        let singles = parts.iter().map(|part| vec![part.clone()]);
        let smaller = singles
            .chain(to_fly.iter().cloned())
            .chain(with_one_left_out(parts))
            .filter(|subset| subset.len() < parts.len() && knowledge.is_unsafe(subset) == Some(true))
            .min_by_key(Vec::len);
        if let Some(smaller) = smaller {
            *parts = smaller;
            continue;
        }
        let is_unknown = |subset: &Vec<T>| knowledge.is_unsafe(subset).is_none();
        to_fly.retain(is_unknown);
        if to_fly.is_empty() && knowledge.wants_proof(parts) {
            to_fly.extend(with_one_left_out(parts).filter(is_unknown));
        }
        return to_fly;
    }
}
