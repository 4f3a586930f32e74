//! The language on made-up flights.

mod plain_reading;

use std::sync::Arc;

use super::signals::NAMED;
use super::*;

/// One moment. Every other signal is 0.
#[derive(Debug, Clone, Copy, Default)]
struct Moment {
    clock_ms: u32,
    height: f64,
    turning: f64,
    estimate: Option<f64>,
    mode: u32,
    text: &'static str,
    is_rc_lost: bool,
    action: usize,
}

impl Facts for Moment {
    fn signal(&self, signal: Signal) -> f64 {
        match signal {
            Signal::Clock => self.clock_ms.into(),
            Signal::Height => self.height,
            Signal::Turning => self.turning,
            Signal::EstimateHeight => self.estimate.unwrap_or(f64::NAN),
            Signal::Mode => self.mode.into(),
            Signal::Airborne => truth(self.height > 0.0),
            _ => 0.0,
        }
    }

    fn says(&self, words: &str) -> bool {
        self.text.contains(words)
    }

    fn has_failed(&self, failure: &Failure) -> bool {
        self.is_rc_lost && failure.target.name() == "rc"
    }

    fn action(&self) -> usize {
        self.action
    }
}

struct Toy;

impl Knowledge for Toy {
    fn modes(&self) -> Vec<ModeWord> {
        let words = [
            ("auto", 0, true),
            ("rtl", 1, true),
            ("smart", 2, true),
            ("return", 1, false),
            ("return", 2, false),
        ];
        words.map(|(word, number, is_name)| ModeWord { word: word.into(), number, is_name }).into()
    }

    fn parameter(&self, name: &str) -> Option<Parameter> {
        match name {
            "FS_TIME" => Some(Parameter { value: 2.0, changes: Vec::new() }),
            "CEILING" => Some(Parameter { value: 10.0, changes: vec![(3, 20.0)] }),
            _ => None,
        }
    }

    fn parameter_names(&self) -> Vec<String> {
        vec!["FS_TIME".into(), "CEILING".into()]
    }
}

fn compiled(text: &str) -> crate::Result<RuleSet> {
    let book = Rulebook::parse(text, "mine.toml: ")?;
    RuleSet::new([&book], &Rulebook::default(), false, &[], &Toy)
}

fn one_rule(keys: &str) -> String {
    format!("version = 1\n[[rules]]\nname = 'r'\n{keys}")
}

fn watched(keys: &str, flight: &[Moment]) -> Watch {
    let mut watch = Watch::new(Arc::new(compiled(&one_rule(keys)).unwrap()));
    flight.iter().for_each(|moment| watch.look(moment));
    watch
}

/// Ten seconds, in which the moment is a function of the second.
fn flight(moment: impl Fn(f64) -> Moment) -> Vec<Moment> {
    (1..=100).map(|tenth| Moment { clock_ms: 100 * tenth, ..moment(f64::from(tenth) / 10.0) }).collect()
}

fn broken_at(keys: &str, flight: &[Moment]) -> Option<f64> {
    watched(keys, flight).broken().map(|(_, breach)| breach.time.seconds())
}

#[test]
fn each_clause_means_what_the_manual_says() {
    // It climbs at 1 m/s, loses its transmitter at 2 s, says so, and returns from 4 s to 7 s.
    let flight = flight(|s| Moment {
        height: s,
        turning: 50.0 * s,
        estimate: (s >= 5.0).then_some(s + 1.0),
        is_rc_lost: s >= 2.0,
        text: if s == 2.5 { "radio failsafe" } else { "" },
        mode: if (4.0..7.0).contains(&s) { 2 } else { 0 },
        action: s as usize,
        ..Moment::default()
    });
    let returns = "when = \"failed('rc')\"\nthen = \"mode == 'return'\"";
    for (keys, expected) in [
        ("always = 'height < 5'".to_owned(), Some(5.0)),
        ("always = 'height <= 5'".into(), Some(5.1)),
        ("always = 'height < 5'\nunless = 'time < 8'".into(), Some(8.0)),
        ("always = 'abs(estimate.height - height) < 0.5'".into(), Some(5.0)),
        ("always = 'not (estimate.height > 0)'".into(), Some(5.0)),
        ("always = '2 + 3 * -height / (1 + 1) - 1 > -2'".into(), Some(2.0)),
        ("always = \"height * 3 < param('ceiling')\"".into(), Some(6.7)),
        ("always = \"NOT Said('RADIO fail')\"".into(), Some(2.5)),
        ("always = \"lasted(mode != 'auto') < 1.5\"".into(), Some(5.5)),
        (returns.into(), Some(2.0)),
        (format!("{returns}\nwithin = '1500ms'"), Some(3.5)),
        (format!("{returns}\nwithin = \"param('FS_TIME')\""), None),
        (format!("{returns}\nwithin = '1min'\nfor = '1h'"), None),
        (format!("{returns}\nwithin = '2s'\nfor = '2.9s'"), None),
        (format!("{returns}\nwithin = '2s'\nfor = '3s'"), Some(7.0)),
        (format!("{returns}\nwithin = '2s'\nuntil = 'height >= 7'"), None),
        (format!("{returns}\nwithin = '2s'\nuntil = 'height > 7'"), Some(7.0)),
        (format!("{returns}\nwithin = '1s'\nunless = \"said('radio')\""), None),
        ("when = \"mode == 'smart'\"\nthen = \"said('radio')\"\nwithin = '1s'".into(), Some(5.0)),
        ("when = 'time >= 1'\nthen = 'turned < 400 and climbed < 9'\nuntil = 'false'".into(), Some(9.0)),
        ("when = 'time >= 1'\nthen = 'mode == at_trigger(mode)'\nfor = '5s'".into(), Some(4.0)),
    ] {
        assert_eq!(broken_at(&keys, &flight), expected, "{keys}");
    }
}

#[test]
fn a_margin_is_the_room_that_was_left() {
    let flight = flight(|s| Moment { height: s.min(6.0), mode: (s >= 4.0).into(), ..Moment::default() });
    let margin =
        |keys| watched(keys, &flight).triggered().map(|(_, margin, _)| (margin * 100.0).round()).next();
    assert_eq!(margin("always = 'height < 8'"), Some(25.0));
    assert_eq!(margin("always = \"height < 8 and param('FS_TIME') < 2.01\""), Some(25.0));
    assert_eq!(margin("when = 'time >= 1'\nthen = \"mode == 'rtl'\"\nwithin = '5s'"), Some(40.0));
    assert_eq!(margin("always = 'height < 6'"), Some(0.0));
    assert_eq!(margin("when = 'height > 7'\nthen = 'false'"), None);
    assert_eq!(margin("always = 'estimate.height > 7'"), None);

    let watch = watched("always = 'height < 1 or 4 > height'", &flight);
    let (_, breach) = watch.broken().unwrap();
    assert_eq!((breach.value, breach.limit, breach.unit), (4.0, 4.0, "m"));
}

#[test]
fn a_chart_has_the_signals_that_the_rule_reads() {
    let flight = flight(|s| Moment { height: s, is_rc_lost: s >= 2.0, ..Moment::default() });
    let keys = "when = \"lasted(failed('rc')) >= 1\"\nthen = \"mode == 'rtl' or climbed > 5\"\nwithin = '1s'";
    let signals = watched(keys, &flight).signals().unwrap();
    assert_eq!([signals.trigger, signals.deadline].map(|time| time.unwrap().0), [3000, 4000]);
    let names = Vec::from_iter(signals.conditions.iter().map(|series| series.name.as_str()));
    assert_eq!(names, ["when", "then", "failed('rc')", "mode auto"]);
    let [climbed] = &signals.numbers[..] else { panic!("{signals:?}") };
    let at_breach = signals.times.iter().position(|time| time.0 == 4000).unwrap();
    assert_eq!((climbed.name.as_str(), climbed.values[at_breach]), ("climbed", Some(1.0)));
}

#[test]
fn a_mistake_names_its_cause_and_shows_its_line() {
    let (deep, long) = ("(".repeat(33) + "armed" + &")".repeat(33), "1 + ".repeat(600) + "1 > 0");
    for (expression, cause) in [
        ("hieght > 2", "did you mean `height`?"),
        ("estimate.hight > 2", "did you mean `estimate.height`?"),
        ("sed('x')", "did you mean `said`?"),
        ("height", "a number where a condition is needed"),
        ("armed + 1 > 0", "a condition where a number is needed"),
        ("mode > 'rtl'", "has no order"),
        ("height == 'rtl'", "cannot be compared with a text"),
        ("mode == rtl", "in quotes"),
        ("mode == 'retrun'", "did you mean `return`?"),
        ("phase == 'cruise'", "there is no phase"),
        ("param('FS_TIM') > 0", "did you mean `FS_TIME`?"),
        ("failed('gsp')", "there is no target"),
        ("failed('rc=spoof')", "has no kind of fault"),
        ("failed(rc)", "in quotes"),
        ("abs(1, 2) > 0", "abs(number)"),
        ("since(turned > 1) > 0", "counts from the trigger"),
        ("height = 2", "write `==`"),
        ("armed && airborne", "write `and`"),
        ("height > 2m", "no unit"),
        ("height > 1,5", "decimal point"),
        ("1 < height < 2", "two sides"),
        ("(armed", "closing bracket"),
        ("said('x", "closing quote"),
        ("armed and", "a value is missing"),
        ("", "a value is missing"),
        (&deep, "more than 32 deep"),
        (&long, "longer than 2000"),
        (&long[1200..], "more than 100 deep"),
    ] {
        let error = compiled(&one_rule(&format!("always = \"{expression}\""))).unwrap_err().to_string();
        assert!(error.starts_with("mine.toml: line 4: rule `r`: ") && error.contains(cause), "{error}");
    }
    let error = compiled(&one_rule("always = 'armed or sink > 1'")).unwrap_err().to_string();
    assert!(error.ends_with("\n    always = \"armed or sink > 1\"\n                       ^"), "{error}");

    let doubling: String = (1..20).map(|n| format!("a{n} = 'a{0} or a{0}'\n", n - 1)).collect();
    for (text, cause) in [
        (one_rule("when = 'armed'"), "both `when` and `then`"),
        (one_rule("always = 'armed'\nwithin = '1s'"), "`always` goes with `unless` alone"),
        (one_rule("when = 'turned > 1'\nthen = 'armed'"), "counts from the trigger"),
        (one_rule("when = 'armed'\nthen = 'armed'\nwithin = '3'"), "with a unit"),
        (one_rule("when = 'armed'\nthen = 'armed'\nfor = '-3s'"), "with a unit"),
        (one_rule("allways = 'armed'"), "line 4 (`allways"),
        (one_rule("always = 'armed'\n[[rules]]\nname = 'R'\nalways = 'armed'"), "two rules are named"),
        (one_rule("always = 'armed'").replace("'r'", "'<b>'"), "letters, digits"),
        (one_rule("always = 'armed'").replace("= 1", "= 2"), "upgrade Avis"),
        (one_rule("always = 'armed'").replace("version = 1", ""), "version = 1"),
        ("version = 1".into(), "has no rule"),
        (one_rule("always = 'a'\n[definitions]\na = 'b'\nb = 'not a'"), "defined by itself"),
        (one_rule("always = 'armed'\n[definitions]\nunused = 'hieght'"), "line 6: [definitions]"),
        (one_rule("always = 'armed'\n[definitions]\nheight = '1'"), "must be a new one"),
        (
            one_rule(&format!("always = 'a19'\n[definitions]\na0 = 'armed'\n{doubling}")),
            "more than 2000 parts",
        ),
    ] {
        let error = compiled(&text).unwrap_err().to_string();
        assert!(error.contains(cause), "{cause}: {error}");
    }
}

#[test]
fn a_promise_can_be_turned_off_or_replaced_and_decides_only_when_asked_to() {
    let promises =
        format!("{}\n[[rules]]\nname = 'odd'\nalways = \"param('GONE') > 0\"", one_rule("always = 'false'"));
    let promises = Rulebook::parse(&promises, "").unwrap();
    let own = Rulebook::parse(&one_rule("always = 'true'"), "").unwrap();
    let judged = |own: &[&Rulebook], decide, off: &[String]| {
        let set = RuleSet::new(own.iter().copied(), &promises, decide, off, &Toy).unwrap();
        assert!(set.notes[0].contains("GONE"), "{:?}", set.notes);
        let mut watch = Watch::new(Arc::new(set));
        watch.look(&Moment::default());
        (watch.triggered().any(|(.., breach)| breach.is_some()), watch.broken().is_some())
    };
    assert_eq!(judged(&[], false, &[]), (true, false));
    assert_eq!(judged(&[], true, &[]), (true, true));
    assert_eq!(judged(&[], true, &["R".into()]), (false, false));
    assert_eq!(judged(&[&own], true, &[]), (false, false));
    let error = RuleSet::new([], &promises, true, &["od".into()], &Toy).unwrap_err().to_string();
    assert!(error.contains("did you mean `odd`?"), "{error}");
}

#[test]
fn the_manual_has_every_name_and_every_promise_has_a_source() {
    let manual = include_str!("../../../docs/rules.md");
    NAMED.iter().for_each(|(name, ..)| assert!(manual.contains(&format!("`{name}`")), "{name}"));
    calls::FUNCTIONS.iter().for_each(|(name, ..)| assert!(manual.contains(&format!("`{name}(")), "{name}"));
    for text in [
        include_str!("../../../firmware-shims/ardupilot/promises.toml"),
        include_str!("../../../firmware-shims/px4/promises.toml"),
        include_str!("../../../firmware-shims/reference/promises.toml"),
    ] {
        for promise in Rulebook::parse(text, "").unwrap().rules {
            assert!(!promise.source.is_empty() && !promise.description.is_empty(), "{}", promise.name);
            assert!(include_str!("../../../docs/promises.md").contains(&format!("`{}`", promise.name)));
        }
    }
}
