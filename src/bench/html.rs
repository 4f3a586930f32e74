//! A comparison as one page that works offline: the tables, and curves against CPU time and against flights.

use askama::Template;

use super::Comparison;
use super::comparison::{CpuPoint, Point};
use crate::report::chart::{Chart, Mark, Span};

#[derive(Template)]
#[template(path = "bench.html")]
struct Page<'a> {
    comparison: &'a Comparison,
    curves: Vec<Chart>,
    names: Vec<&'a str>,
}

impl Comparison {
    /// The whole comparison as a page that needs no other file.
    pub fn html(&self) -> String {
        let mut curves = vec![
            self.cpu_curves("Causes against CPU seconds", |at| at.causes),
            self.cpu_curves("New blocks against CPU seconds", |at| at.new_blocks),
            self.curves("Distinct groups against flights", |at| at.distinct),
        ];
        if self.planted_total > 0 {
            curves.push(self.curves("Planted bugs against flights", |at| at.planted_found));
        }
        let names = self.strategies.iter().map(|standing| standing.name.as_str()).collect();
        Page { comparison: self, curves, names }.to_string()
    }

    fn cpu_curves(&self, caption: &str, value: fn(CpuPoint) -> f64) -> Chart {
        let points = || self.strategies.iter().flat_map(|standing| standing.cpu_curve.iter().copied());
        let top = (1.05 * points().map(value).fold(0.0, f64::max)).floor() + 1.0;
        let time = Span::of(points().map(|point| point.cpu_seconds));
        let mut chart = Chart::new("curve", caption, time, Span { low: -top / 100.0, high: top });
        for (at, standing) in self.strategies.iter().enumerate().rev() {
            let line = standing.cpu_curve.iter().map(|&point| (point.cpu_seconds, value(point)));
            chart.line(&Chart::ink(at), &standing.name, line);
        }
        chart
    }

    fn curves(&self, caption: &str, value: fn(Point) -> f64) -> Chart {
        let flights = self.flights();
        let highest =
            self.strategies.iter().map(|standing| value(standing.after(flights))).fold(0.0, f64::max);
        // A little below zero, so that a curve that stays there is not cut in half.
        let top = highest.floor() + 1.0;
        let found = Span { low: -top / 100.0, high: top };
        let mut chart = Chart::new("curve", caption, Span { low: 0.0, high: flights as f64 }, found);
        for (at, standing) in self.strategies.iter().enumerate().rev() {
            let ends = standing.curve.iter().skip(1).map(|point| point.flights).chain([flights]);
            let step = |(&point, end): (&Point, u64)| [point.flights, end].map(|x| (x as f64, value(point)));
            chart.line(&Chart::ink(at), &standing.name, standing.curve.iter().zip(ends).flat_map(step));
        }
        chart
    }
}
