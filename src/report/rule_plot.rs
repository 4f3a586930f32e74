//! The signals that a broken rule read, with its trigger, its deadline and the moment at which it broke.

use super::chart::{Chart, Span};
use super::flight_text::seconds;
use crate::rulebook::{Series, Signals};
use crate::time::Millis;

const MOST_NUMBERS: usize = 8;
const MOST_CONDITIONS: usize = 24;
const ROW_HEIGHT_PX: usize = 20;
const LETTER_PX: usize = 6;
const LONGEST_LABEL: usize = 28;

pub struct RulePlot {
    /// The first has a row for each condition, filled where it held. Each other one is of a number.
    pub charts: Vec<Chart>,
    pub height_px: usize,
    pub labels_px: usize,
    pub has_trigger: bool,
    pub has_deadline: bool,
}

impl RulePlot {
    pub fn new(signals: &Signals, broken: Millis) -> Self {
        let times = Vec::from_iter(signals.times.iter().map(|time| time.seconds()));
        let span = Span::of(times.iter().copied().chain([broken.seconds() + 1.0]));
        let mark = |mut chart: Chart| {
            for (class, time) in [("trigger", signals.trigger), ("deadline", signals.deadline)] {
                time.inspect(|time| {
                    chart.rule(class, time.seconds(), &format!("{class} at {}", seconds(*time)))
                });
            }
            chart.rule("breach", broken.seconds(), &format!("broken at {}", seconds(broken)));
            chart
        };
        // The clauses come first, and a signal that never held tells nothing.
        let is_shown =
            |row: &&Series<bool>| row.values.contains(&true) || ["then", "always"].contains(&&*row.name);
        let rows = Vec::from_iter(signals.conditions.iter().filter(is_shown).take(MOST_CONDITIONS));
        let longest = rows.iter().map(|row| row.name.chars().count().min(LONGEST_LABEL)).max();
        let numbers = signals.numbers.iter().filter(|series| series.values.iter().any(Option::is_some));
        let numbers = numbers.take(MOST_NUMBERS).map(|series| number(series, &times, span));
        Self {
            charts: [conditions(&rows, &times, span)].into_iter().chain(numbers).map(mark).collect(),
            height_px: rows.len() * ROW_HEIGHT_PX,
            labels_px: longest.unwrap_or_default().max(6) * LETTER_PX + 10,
            has_trigger: signals.trigger.is_some(),
            has_deadline: signals.deadline.is_some(),
        }
    }
}

fn conditions(rows: &[&Series<bool>], times: &[f64], span: Span) -> Chart {
    let caption = "When each part of the rule held, against time (s)";
    let mut chart =
        Chart::with_rows("signal conditions", caption, span, Span { low: 0.0, high: rows.len() as f64 });
    for (row, series) in (0..rows.len()).rev().zip(rows) {
        let (middle, mut first) = (row as f64 + 0.5, 0);
        chart.row_label(middle, &format!("{:.LONGEST_LABEL$}", series.name));
        for run in series.values.chunk_by(|one, next| one == next) {
            let [low, high] =
                [first, first + run.len()].map(|index| times.get(index).copied().unwrap_or(span.high));
            if run[0] {
                let time = Span { low, high: high.max(low + span.size() / 200.0) };
                chart.area("held", time, Span { low: middle - 0.3, high: middle + 0.3 }, &series.name);
            }
            first += run.len();
        }
    }
    chart
}

fn number(series: &Series<Option<f32>>, times: &[f64], span: Span) -> Chart {
    let points =
        || times.iter().zip(&series.values).filter_map(|(time, value)| Some((*time, f64::from((*value)?))));
    let values = Span::of(points().map(|(_, value)| value.clamp(-1e9, 1e9)));
    let unit = if series.unit.is_empty() { String::new() } else { format!(" ({})", series.unit) };
    // The axis has whole numbers, and needs two of them.
    let whole = Span { low: values.low.floor(), high: values.high.ceil().max(values.low.floor() + 1.0) };
    let mut chart =
        Chart::new("signal", &format!("{}{unit}", series.name), span, whole.resized(whole.size() * 1.1));
    chart.line("true", &series.name, points());
    chart
}
