//! Finds the window of time in which a finding fires, by moving all its faults together.

use std::collections::BTreeSet;

use super::Window;
use super::history::{Flier, History};
use crate::Result;
use crate::fault::{Event, Scenario};
use crate::time::Millis;

/// Each round flies at most one scenario on each side of each window.
const ROUNDS: usize = 8;
const FIRST_STEP_MS: u32 = 1000;
/// An edge is placed well enough within this, or within a tenth of the window.
const FINEST_MS: u32 = 100;

/// The window of each unsafe scenario, within a flight of `duration`. The campaign's own
/// flights count; beyond them it takes at most `allowance`, for the first scenarios first.
pub(super) fn windows(
    examples: &[&Scenario],
    duration: Millis,
    history: &mut History,
    fly: &mut Flier,
    allowance: u64,
) -> Result<Vec<Option<Window>>> {
    let limit = history.flights + allowance;
    for _ in 0..ROUNDS {
        let probes = examples.iter().flat_map(|example| {
            let times = known_window(example, history).map(|window| probes(&window, duration));
            times.into_iter().flatten().flatten().map(|time| moved(example, time))
        });
        let mut seen = BTreeSet::new();
        let new = probes.filter(|probe| seen.insert(probe.clone()));
        let wanted: Vec<Scenario> = new.take((limit - history.flights) as usize).collect();
        if wanted.is_empty() || !history.learn(wanted, fly)? {
            break;
        }
    }
    Ok(examples.iter().map(|example| known_window(example, history)).collect())
}

fn start(scenario: &Scenario) -> Millis {
    scenario.events().first().map_or(Millis(0), |event| event.time)
}

fn moved_events(scenario: &Scenario, to: Millis) -> impl Iterator<Item = Event> {
    let from = start(scenario);
    scenario.events().iter().map(move |event| Event { time: event.time - from + to, ..*event })
}

fn moved(scenario: &Scenario, to: Millis) -> Scenario {
    Scenario::of(moved_events(scenario, to))
}

/// The scenarios of the history that are the example at any time, in order of time.
fn known_moves<'a>(example: &'a Scenario, history: &'a History) -> impl Iterator<Item = &'a Scenario> {
    // Scenarios sort by the time of their first fault.
    history.scenarios().filter(|other| moved_events(example, start(other)).eq(other.events().iter().copied()))
}

/// The nearest start times, before the example's and after it, at which it is known to be safe.
pub(super) fn safe_around(example: &Scenario, history: &History) -> (Option<Millis>, Option<Millis>) {
    let safe = known_moves(example, history).filter(|other| history.harm(other).is_none()).map(start);
    let (before, after): (Vec<Millis>, Vec<Millis>) = safe.partition(|time| *time < start(example));
    (before.last().copied(), after.first().copied())
}

/// The unbroken run of known times around the example's own that give its verdict.
fn known_window<'a>(example: &'a Scenario, history: &'a History) -> Option<Window> {
    let verdict = |scenario| history.harm(scenario).map(|harm| harm.violation.verdict);
    let known: Vec<(Millis, bool)> =
        known_moves(example, history).map(|s| (start(s), verdict(s) == verdict(example))).collect();
    let (earlier, later) = known.split_at(known.iter().position(|(time, _)| *time == start(example))?);
    let from = earlier.iter().rposition(|(_, fired)| !fired).map_or(0, |quiet| quiet + 1);
    let to = earlier.len() + later.iter().take_while(|(_, fired)| *fired).count();
    Some(Window {
        first: known[from].0,
        last: known[to - 1].0,
        tried: (to - from) as u64,
        quiet_before: known[..from].last().map(|(time, _)| *time),
        quiet_after: known.get(to).map(|(time, _)| *time),
    })
}

/// The next time to try on each side: outwards in growing steps, and then by halves.
fn probes(window: &Window, duration: Millis) -> [Option<Millis>; 2] {
    let width_ms = (window.last - window.first).0;
    let stride_ms = FIRST_STEP_MS.max(width_ms.saturating_mul(2));
    let step = |gap: Millis, is_closed: bool| match is_closed {
        true => (gap.0 > FINEST_MS.max(width_ms / 10)).then(|| Millis(stride_ms.min(gap.0 / 2))),
        false => (gap.0 > 0).then(|| Millis(stride_ms.min(gap.0))),
    };
    let before = step(window.first - window.quiet_before.unwrap_or_default(), window.quiet_before.is_some());
    let after = step(window.quiet_after.unwrap_or(duration) - window.last, window.quiet_after.is_some());
    [before.map(|step| window.first - step), after.map(|step| window.last + step)]
}
