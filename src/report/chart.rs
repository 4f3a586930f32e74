//! A chart, which templates/chart.html draws as inline SVG. Places are in percent of the plot, so it
//! fills any width while its text and lines keep their size.

/// Lines are drawn in a square of this many units, stretched over the plot.
const UNITS: f64 = 1000.0;
/// A label closer than this, in percent, to the one before would cover it on a phone.
const LABEL_GAP: f64 = 4.5;
/// The colours that the style sheet has for series.
const INKS: usize = 7;

/// The values that one axis spans.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Span {
    pub low: f64,
    pub high: f64,
}

impl Span {
    /// The least span that holds the values, or 0 to 0 if there are none.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let spans = values.into_iter().map(|value| Self { low: value, high: value });
        let join = |a: Self, b: Self| Self { low: a.low.min(b.low), high: a.high.max(b.high) };
        spans.reduce(join).unwrap_or(Self { low: 0.0, high: 0.0 })
    }

    pub fn size(self) -> f64 {
        self.high - self.low
    }

    /// The span of another size about the same middle.
    pub fn resized(self, size: f64) -> Self {
        let middle = (self.low + self.high) / 2.0;
        Self { low: middle - size / 2.0, high: middle + size / 2.0 }
    }

    pub fn percent(self, value: f64) -> f64 {
        100.0 * (value - self.low) / self.size().max(f64::MIN_POSITIVE)
    }

    fn holds(self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    /// At most seven whole multiples of 1, 2 or 5 times a power of ten.
    pub fn ticks(self) -> impl Iterator<Item = i64> {
        let steps = (0..15).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_i64.pow(power)));
        let step = steps.into_iter().find(|step| *step as f64 * 6.0 >= self.size()).unwrap_or(i64::MAX);
        let (first, last) = ((self.low / step as f64).ceil(), (self.high / step as f64).floor());
        (first as i64..=last as i64).map(move |multiple| multiple * step)
    }
}

/// A place or a length, as a share of the plot.
#[derive(Debug, Clone, Copy)]
pub struct Percent(f64);

impl std::fmt::Display for Percent {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:.2}%", self.0)
    }
}

/// A hint is what the pointer shows over a mark.
pub enum Mark {
    Column { x: Percent, label: i64 },
    Level { y: Percent },
    RowLabel { y: Percent, label: String },
    Line { class: String, points: String, hint: String },
    Area { class: &'static str, x: Percent, y: Percent, width: Percent, height: Percent, hint: String },
    Rule { class: &'static str, x: Percent, hint: String },
    Name { x: Percent, name: String },
    Dot { class: &'static str, x: Percent, y: Percent, hint: String },
}

pub struct Chart {
    pub class: &'static str,
    pub caption: String,
    /// What is added later is drawn on top.
    pub marks: Vec<Mark>,
    x: Span,
    y: Span,
    last_label: f64,
}

impl Chart {
    /// An empty plot with a grid and numbers on both axes.
    pub fn new(class: &'static str, caption: &str, x: Span, y: Span) -> Self {
        let mut chart = Self::with_rows(class, caption, x, y);
        for tick in y.ticks() {
            chart.marks.push(Mark::Level { y: chart.down(tick as f64) });
            chart.row_label(tick as f64, &tick.to_string());
        }
        chart
    }

    /// An empty plot whose rows the caller labels.
    pub fn with_rows(class: &'static str, caption: &str, x: Span, y: Span) -> Self {
        let marks =
            x.ticks().map(|label| Mark::Column { x: Percent(x.percent(label as f64)), label }).collect();
        Self { class, caption: caption.to_owned(), marks, x, y, last_label: f64::NEG_INFINITY }
    }

    pub fn row_label(&mut self, y: f64, label: &str) {
        self.marks.push(Mark::RowLabel { y: self.down(y), label: label.to_owned() });
    }

    /// A line through the points, cut off at the edge of the plot.
    pub fn line(&mut self, class: &str, hint: &str, points: impl IntoIterator<Item = (f64, f64)>) {
        let unit = |Percent(percent)| (percent.clamp(-1e4, 1e4) * UNITS / 100.0).round() as i32;
        let place = |(x, y)| format!("{},{}", unit(self.across(x)), unit(self.down(y)));
        let mut places: Vec<String> = points.into_iter().map(place).collect();
        places.dedup();
        self.marks.push(Mark::Line {
            class: class.to_owned(),
            points: places.join(" "),
            hint: hint.to_owned(),
        });
    }

    /// The class of one line among several of a kind. Colours repeat with dashes.
    pub fn ink(index: usize) -> String {
        format!("ink-{}{}", index % INKS, if index / INKS % 2 == 1 { " dashed" } else { "" })
    }

    /// A filled box.
    pub fn area(&mut self, class: &'static str, x: Span, y: Span, hint: &str) {
        let [left, right] = [x.low, x.high].map(|x| self.across(x).0.clamp(0.0, 100.0));
        let [top, bottom] = [y.high, y.low].map(|y| self.down(y).0.clamp(0.0, 100.0));
        let [x, y, width, height] = [left, top, right - left, bottom - top].map(Percent);
        self.marks.push(Mark::Area { class, x, y, width, height, hint: hint.to_owned() });
    }

    /// A line across the plot.
    pub fn rule(&mut self, class: &'static str, x: f64, hint: &str) {
        if self.x.holds(x) {
            self.marks.push(Mark::Rule { class, x: self.across(x), hint: hint.to_owned() });
        }
    }

    /// A line across the plot, named above it if there is room. Give them from left to right.
    pub fn milestone(&mut self, x: f64, name: &str) {
        self.rule("milestone", x, name);
        let at = self.across(x);
        if self.x.holds(x) && at.0 >= self.last_label + LABEL_GAP {
            self.last_label = at.0;
            self.marks.push(Mark::Name { x: at, name: format!("{name:.10}") });
        }
    }

    pub fn dot(&mut self, class: &'static str, (x, y): (f64, f64), hint: &str) {
        if self.x.holds(x) && self.y.holds(y) {
            self.marks.push(Mark::Dot { class, x: self.across(x), y: self.down(y), hint: hint.to_owned() });
        }
    }

    fn across(&self, x: f64) -> Percent {
        Percent(self.x.percent(x))
    }

    fn down(&self, y: f64) -> Percent {
        Percent(100.0 - self.y.percent(y))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_few() {
        let ticks = |low, high| Span { low, high }.ticks().collect::<Vec<_>>();
        assert_eq!(ticks(-1.5, 22.0), [0, 5, 10, 15, 20]);
        assert_eq!(ticks(38.0, 131.0), [40, 60, 80, 100, 120]);
        assert_eq!(ticks(0.0, 0.0), [0]);
        assert!(ticks(-2e7, 2e7).len() <= 7);
    }
}
