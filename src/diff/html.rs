//! A comparison as one HTML file, from templates/diff.html.

use std::path::Path;

use askama::Template;

use super::{Diff, Difference, text};
use crate::report::chart::{Chart, Mark, Span};
use crate::triage::Point;

/// No axis spans less, so that noise does not look like motion.
const LEAST_SPAN_M: f64 = 6.0;
const MARGIN: f64 = 1.14;
/// The height is shown from this long before the first fault.
const LEAD_S: f64 = 15.0;
const CLASSES: [&str; 2] = ["fault-free", "true"];

#[derive(Template)]
#[template(path = "diff.html")]
struct Page<'a> {
    diff: &'a Diff,
    folder: &'a Path,
}

pub fn page(diff: &Diff, folder: &Path) -> String {
    Page { diff, folder }.to_string()
}

fn metres(point: &Point, axis: usize) -> f64 {
    f64::from(point.true_cm[axis]) / 100.0
}

/// The height and the track of both flights. The builds may take their own time to boot, so each one's clock
/// starts at its first fault.
fn charts(difference: &Difference) -> [Chart; 2] {
    let flights = &difference.flights;
    let start = |build: usize| {
        let first = difference.faults.first().map(|fault| &fault.spec.when);
        let time =
            first.and_then(|when| crate::flight::time_among(&flights[build].picture.transitions, when));
        time.unwrap_or_default().seconds()
    };
    let span =
        |axis| Span::of(flights.iter().flat_map(|it| &it.picture.points).map(|point| metres(point, axis)));
    let [north, east, up] = [0, 1, 2].map(span);
    let end_s = |build: usize| {
        flights[build].picture.points.last().map_or(0.0, |last| last.time.seconds()) - start(build)
    };
    let time = Span { low: -LEAD_S.min(start(1)), high: end_s(0).max(end_s(1)) + 1.0 };
    let caption = "Height (m) against the time since the first fault (s)";
    let mut height = Chart::new("height", caption, time, up.resized(up.size().max(LEAST_SPAN_M) * MARGIN));
    let size = east.size().max(north.size()).max(LEAST_SPAN_M) * MARGIN;
    let mut track =
        Chart::new("track", "Track from above (m), north up", east.resized(size), north.resized(size));

    let worse = difference.shift.worse();
    for transition in &flights[worse].picture.transitions {
        height.milestone(transition.time.seconds() - start(worse), &transition.name);
    }
    for fault in &difference.faults {
        fault
            .time
            .inspect(|time| height.rule("fault", time.seconds() - start(worse), &fault.spec.to_string()));
    }
    for (build, (flown, hint)) in flights.iter().zip(["the old build", "the new build"]).enumerate() {
        let (points, start_s) = (&flown.picture.points, start(build));
        let over_time = |point: &Point| (point.time.seconds() - start_s, metres(point, 2));
        let over_map = |point: &Point| (metres(point, 1), metres(point, 0));
        height.line(CLASSES[build], hint, points.iter().map(over_time));
        track.line(CLASSES[build], hint, points.iter().map(over_map));
        if let Some(violation) = &flown.violation
            && let Some(nearest) = points.iter().min_by_key(|point| point.time.0.abs_diff(violation.time.0))
        {
            height.dot("broken", over_time(nearest), &violation.what);
            track.dot("broken", over_map(nearest), &violation.what);
        }
    }
    [height, track]
}
