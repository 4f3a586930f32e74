//! A chart in inline SVG. Places are in percent of the plot, so it fills any width while its
//! text and lines keep their size.

use crate::escape::html;

/// Lines are drawn in a square of this many units, stretched over the plot.
const UNITS: f64 = 1000.0;
/// A label closer than this, in percent, to the one before would cover it on a phone.
const LABEL_GAP: f64 = 4.5;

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

/// What is added later is drawn on top.
pub struct Chart {
    x: Span,
    y: Span,
    body: String,
    last_label: f64,
}

impl Chart {
    /// An empty plot with a grid and numbers on both axes.
    pub fn new(x: Span, y: Span) -> Self {
        let mut chart = Self::with_rows(x, y);
        for tick in y.ticks() {
            let at = 100.0 - y.percent(tick as f64);
            chart.body += &format!(r#"<line class="grid" x2="100%" y1="{at:.1}%" y2="{at:.1}%"/>"#);
            chart.row_label(tick as f64, &tick.to_string());
        }
        chart
    }

    /// An empty plot whose rows the caller labels.
    pub fn with_rows(x: Span, y: Span) -> Self {
        let mut body = r#"<rect class="plot" width="100%" height="100%"/>"#.to_owned();
        for tick in x.ticks() {
            let at = x.percent(tick as f64);
            body += &format!(r#"<line class="grid" x1="{at:.1}%" x2="{at:.1}%" y2="100%"/>"#);
            body += &format!(r#"<text x="{at:.1}%" y="100%" dy="15" text-anchor="middle">{tick}</text>"#);
        }
        Self { x, y, body, last_label: f64::NEG_INFINITY }
    }

    pub fn row_label(&mut self, y: f64, label: &str) {
        let at = 100.0 - self.y.percent(y);
        self.body += &format!(r#"<text x="-6" y="{at:.1}%" dy="4" text-anchor="end">{}</text>"#, html(label));
    }

    /// A line through the points, cut off at the edge of the plot.
    pub fn line(&mut self, class: &str, points: impl IntoIterator<Item = (f64, f64)>) {
        let unit = |percent: f64| (percent.clamp(-1e4, 1e4) * UNITS / 100.0).round() as i32;
        let place = |(x, y)| format!("{},{}", unit(self.x.percent(x)), unit(100.0 - self.y.percent(y)));
        let mut places: Vec<String> = points.into_iter().map(place).collect();
        places.dedup();
        self.body += &format!(
            r#"<svg viewBox="0 0 {UNITS} {UNITS}" preserveAspectRatio="none"><polyline class="{class}" points="{}"/></svg>"#,
            places.join(" ")
        );
    }

    /// A filled box, with a hint for the pointer.
    pub fn area(&mut self, class: &str, x: Span, y: Span, hint: &str) {
        let [left, right] = [x.low, x.high].map(|x| self.x.percent(x).clamp(0.0, 100.0));
        let [top, bottom] = [y.high, y.low].map(|y| 100.0 - self.y.percent(y).clamp(0.0, 100.0));
        self.body += &format!(
            r#"<rect class="{class}" x="{left:.2}%" y="{top:.2}%" width="{:.2}%" height="{:.2}%"><title>{}</title></rect>"#,
            right - left,
            bottom - top,
            html(hint)
        );
    }

    /// A line across the plot.
    pub fn rule(&mut self, class: &str, x: f64, hint: &str) {
        if self.x.holds(x) {
            let (at, hint) = (self.x.percent(x), html(hint));
            self.body += &format!(
                r#"<line class="{class}" x1="{at:.2}%" x2="{at:.2}%" y2="100%"><title>{hint}</title></line>"#
            );
        }
    }

    /// A line across the plot, named above it if there is room. Give them from left to right.
    pub fn milestone(&mut self, x: f64, name: &str) {
        self.rule("milestone", x, name);
        let at = self.x.percent(x);
        if self.x.holds(x) && at >= self.last_label + LABEL_GAP {
            self.last_label = at;
            let name = html(&format!("{name:.10}"));
            self.body += &format!(
                r#"<svg class="open" x="{at:.1}%"><text transform="translate(2 -5) rotate(-68)">{name}</text></svg>"#
            );
        }
    }

    pub fn dot(&mut self, class: &str, (x, y): (f64, f64), hint: &str) {
        if self.x.holds(x) && self.y.holds(y) {
            let (x, y, hint) = (self.x.percent(x), 100.0 - self.y.percent(y), html(hint));
            self.body += &format!(
                r#"<circle class="{class}" cx="{x:.1}%" cy="{y:.1}%" r="5"><title>{hint}</title></circle>"#
            );
        }
    }

    pub fn figure(self, class: &str, caption: &str) -> String {
        let (caption, body) = (html(caption), self.body);
        format!(
            r#"<figure class="{class}"><figcaption>{caption}</figcaption><div><svg class="open" role="img" aria-label="{caption}">{body}</svg></div></figure>"#
        )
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
