//! Compares the watch with a slow reading of the manual's words, on generated rules and flights.
//!
//! The reading has the whole flight before it, keeps no state, and shares no code with the watch.

use super::{Moment, one_rule, watched};
use crate::random::Random;

/// The value at one moment, given the moment of the trigger if there is one. `None` is not known.
type Reading<T> = Box<dyn Fn(&[Moment], usize, Option<usize>) -> Option<T>>;
type Written<T> = (String, Reading<T>);

fn seconds(flight: &[Moment], from: usize, to: usize) -> f64 {
    f64::from(flight[to].clock_ms - flight[from].clock_ms) / 1000.0
}

fn number(random: &mut Random, depth: u32, has_trigger: bool) -> Written<f64> {
    let mut inner = |has_trigger| number(random, depth.saturating_sub(1), has_trigger);
    let pair = (depth > 0).then(|| [inner(has_trigger), inner(has_trigger)]);
    match (random.below(if depth > 0 { 11 } else { 6 }), pair) {
        (0, _) => ("height".into(), Box::new(|f, at, _| Some(f[at].height))),
        (1, _) => ("estimate.height".into(), Box::new(|f, at, _| f[at].estimate)),
        (2, _) if has_trigger => {
            ("climbed".into(), Box::new(|f, at, from| Some(f[at].height - f[from?].height)))
        }
        (3, _) if has_trigger => ("elapsed".into(), Box::new(|f, at, from| Some(seconds(f, from?, at)))),
        (6, Some([(a, one), (b, other)])) => (
            format!("({a} - {b})"),
            Box::new(move |f, at, from| Some(one(f, at, from)? - other(f, at, from)?)),
        ),
        (7, Some([(a, one), _])) => {
            (format!("abs(2 * {a})"), Box::new(move |f, at, from| Some((2.0 * one(f, at, from)?).abs())))
        }
        (8, Some([(a, one), _])) if has_trigger => {
            (format!("at_trigger({a})"), Box::new(move |f, _, from| one(f, from?, from)))
        }
        (9, _) => {
            let (text, holds) = condition(random, depth - 1, false);
            let lasted = move |f: &[Moment], at: usize, _| {
                let first = (0..=at).rev().take_while(|&then| holds(f, then, None) == Some(true)).last();
                Some(first.map_or(0.0, |first| seconds(f, first, at)))
            };
            (format!("lasted({text})"), Box::new(lasted))
        }
        (10, _) => {
            let (text, holds) = condition(random, depth - 1, false);
            let since = move |f: &[Moment], at: usize, _| {
                let last = (0..=at).rfind(|&then| holds(f, then, None) == Some(true));
                Some(last.map_or(9.0, |last| seconds(f, last, at).min(9.0)))
            };
            (format!("min(since({text}), 9)"), Box::new(since))
        }
        _ => {
            let constant = random.below(8) as f64 / 2.0;
            (constant.to_string(), Box::new(move |_, _, _| Some(constant)))
        }
    }
}

fn condition(random: &mut Random, depth: u32, has_trigger: bool) -> Written<bool> {
    match random.below(if depth > 0 { 11 } else { 6 }) {
        0 => ("mode == 'return'".into(), Box::new(|f, at, _| Some(f[at].mode > 0))),
        1 => ("failed('rc')".into(), Box::new(|f, at, _| Some(f[at].is_rc_lost))),
        2 => {
            let said = |f: &[Moment], at: usize, from: Option<usize>| {
                Some(f[from.unwrap_or(at)..=at].iter().any(|moment| moment.text.contains("lost")))
            };
            ("said('lost')".into(), Box::new(said))
        }
        3..6 => {
            type Compare = fn(&f64, &f64) -> bool;
            let comparisons: [(&str, Compare); 6] = [
                ("<", f64::lt),
                ("<=", f64::le),
                (">", f64::gt),
                (">=", f64::ge),
                ("==", f64::eq),
                ("!=", f64::ne),
            ];
            let (sign, holds) = comparisons[random.below(6) as usize];
            let [(a, one), (b, other)] = [(); 2].map(|()| number(random, depth, has_trigger));
            (
                format!("{a} {sign} {b}"),
                Box::new(move |f, at, from| Some(holds(&one(f, at, from)?, &other(f, at, from)?))),
            )
        }
        6 => {
            let (text, holds) = condition(random, depth - 1, has_trigger);
            (format!("not {text}"), Box::new(move |f, at, from| holds(f, at, from).map(|holds| !holds)))
        }
        choice @ (7 | 8) => {
            let (word, decisive) = if choice == 7 { ("and", false) } else { ("or", true) };
            let [(a, one), (b, other)] = [(); 2].map(|()| condition(random, depth - 1, has_trigger));
            let both = move |f: &[Moment], at, from| match [one(f, at, from), other(f, at, from)] {
                sides if sides.contains(&Some(decisive)) => Some(decisive),
                [one, other] => one.and(other),
            };
            (format!("({a} {word} {b})"), Box::new(both))
        }
        choice => {
            let (text, holds) = condition(random, depth - 1, false);
            let held = move |f: &[Moment], at: usize| holds(f, at, None) == Some(true);
            match choice {
                9 => (
                    format!("ever({text})"),
                    Box::new(move |f, at, _| Some((0..=at).any(|then| held(f, then)))),
                ),
                _ => (
                    format!("became({text})"),
                    Box::new(move |f, at, _| Some(held(f, at) && (at == 0 || !held(f, at - 1)))),
                ),
            }
        }
    }
}

fn flight(random: &mut Random) -> Vec<Moment> {
    let mut now = Moment::default();
    let next = |_| {
        // A change of mode brings a look of its own.
        now.clock_ms += if random.below(8) == 0 { 1 + random.below(99) as u32 } else { 100 };
        now.height = (now.height + (random.below(3) as f64 - 1.0) / 2.0).clamp(0.0, 4.0);
        now.estimate = (random.below(6) > 0).then_some(now.height + 0.5);
        now.mode = if random.below(8) == 0 { random.below(3) as u32 } else { now.mode };
        now.is_rc_lost ^= random.below(10) == 0;
        now.text = if random.below(12) == 0 { "link lost" } else { "" };
        now
    };
    (0..60).map(next).collect()
}

struct Timed {
    when: Reading<bool>,
    then: Reading<bool>,
    within_ms: u32,
    for_ms: Option<u32>,
    until: Option<Reading<bool>>,
    unless: Option<Reading<bool>>,
}

impl Timed {
    /// The first moment, from the deadline on, at which `then` is false although nothing has ended the demand.
    fn breach(&self, f: &[Moment], trigger: usize) -> Option<usize> {
        let then = |at| (self.then)(f, at, Some(trigger));
        let is_due = |at: usize| f[at].clock_ms >= f[trigger].clock_ms + self.within_ms;
        let is_released = |at| {
            [&self.until, &self.unless].into_iter().flatten().any(|it| it(f, at, Some(trigger)) == Some(true))
        };
        let for_ms = self.for_ms.unwrap_or(if self.until.is_some() { u32::MAX } else { 0 });
        let is_met = |at: usize| {
            (trigger..=at).any(|came| {
                then(came).unwrap_or(is_due(came))
                    && (came..=at).all(|later| then(later) != Some(false))
                    && f[at].clock_ms - f[came].clock_ms >= for_ms
            })
        };
        (trigger..f.len())
            .take_while(|&at| !is_released(at) && !is_met(at))
            .find(|&at| is_due(at) && then(at) == Some(false))
    }
}

#[test]
fn the_watch_agrees_with_a_plain_reading() {
    let (mut random, mut broken) = (Random::new(15, 0), 0);
    const CASES: u32 = 3000;
    for _ in 0..CASES {
        let (f, mut keys) = (flight(&mut random), String::new());
        let [is_always, has_until, has_unless, has_for] = [4, 3, 3, 3].map(|odds| random.below(odds) == 0);
        let [within_ms, for_ms] = [(); 2].map(|()| 250 * random.below(6) as u32);
        let mut clause = |key: &str| {
            let (text, reading) = condition(&mut random, 2, key != "when");
            keys += &format!("{key} = \"{text}\"\n");
            reading
        };
        let unless = has_unless.then(|| clause("unless"));
        let (has_triggered, breach) = if is_always {
            let always = clause("always");
            let judged = || {
                (0..f.len()).filter(|&at| unless.as_ref().is_none_or(|it| it(&f, at, Some(0)) != Some(true)))
            };
            (
                judged().any(|at| always(&f, at, Some(0)).is_some()),
                judged().find(|&at| always(&f, at, Some(0)) == Some(false)),
            )
        } else {
            let (when, then, until) = (clause("when"), clause("then"), has_until.then(|| clause("until")));
            let rule = Timed { when, then, within_ms, for_ms: has_for.then_some(for_ms), until, unless };
            keys += &format!("within = '{within_ms}ms'\n");
            keys.extend(rule.for_ms.map(|ms| format!("for = '{ms}ms'\n")));
            let holds = |at| (rule.when)(&f, at, None) == Some(true);
            let triggers = || (0..f.len()).filter(|&at| holds(at) && (at == 0 || !holds(at - 1)));
            (triggers().next().is_some(), triggers().filter_map(|trigger| rule.breach(&f, trigger)).min())
        };

        // A clone goes on as the original would have, as a snapshot needs.
        let mut watch = watched(&keys, &f[..30]).clone();
        f[30..].iter().for_each(|moment| watch.look(moment));
        let found = (watch.triggered().next().is_some(), watch.broken().map(|(_, breach)| breach.time.0));
        assert_eq!(found, (has_triggered, breach.map(|at| f[at].clock_ms)), "{}\n{f:?}", one_rule(&keys));
        assert!(
            watch.triggered().all(|(_, margin, breach)| (margin > 0.0) == breach.is_none() && margin <= 1.0)
        );
        broken += u32::from(breach.is_some());
    }
    assert!((CASES / 5..CASES * 4 / 5).contains(&broken), "{broken}");
}
