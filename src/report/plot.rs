//! A finding's track and height, beside the firmware's estimate and the flight without faults.

use super::chart::{Chart, Span};
use super::flight_text::seconds;
use crate::time::Millis;
use crate::triage::{Commands, Picture, Point, Problem};

/// The height is shown for at most this long before the first fault and after the flight's end.
const CONTEXT: Millis = Millis(45_000);
/// No axis spans less, so that noise does not look like motion.
const LEAST_SPAN_M: f64 = 6.0;
const MARGIN: f64 = 1.14;

const NORTH: usize = 0;
const EAST: usize = 1;
const UP: usize = 2;

fn metres(place_cm: [i32; 3], axis: usize) -> f64 {
    f64::from(place_cm[axis]) / 100.0
}

/// The height and the track.
pub fn charts(problem: &Problem, flight: &Picture, fault_free: &Picture) -> Vec<Chart> {
    let scene = Scene { problem, flight, fault_free };
    vec![scene.height(), scene.track()]
}

/// The command to each motor at the end of the flight, and the names of those lines.
pub fn motors(problem: &Problem, flight: &Picture) -> Option<(Chart, Vec<String>)> {
    let names =
        Vec::from_iter((0..flight.motors.first()?.percent.len()).map(|index| format!("motor {index}")));
    let time = Span::of(flight.motors.iter().map(|commands| commands.time.seconds()));
    let caption = "Motor commands (%) against time (s), at the end of the flight";
    let mut chart = Chart::new("motors", caption, time, Span { low: -3.0, high: 103.0 });
    faults(problem).for_each(|(time, spec)| chart.rule("fault", time.seconds(), &spec));
    for (index, name) in names.iter().enumerate() {
        let point = |at: &Commands| Some((at.time.seconds(), f64::from(*at.percent.get(index)?)));
        chart.line(&Chart::ink(index), name, flight.motors.iter().filter_map(point));
    }
    Some((chart, names))
}

fn faults(problem: &Problem) -> impl Iterator<Item = (Millis, String)> {
    problem.example.faults.iter().filter_map(|fault| Some((fault.time?, fault.spec.to_string())))
}

struct Scene<'a> {
    problem: &'a Problem,
    flight: &'a Picture,
    fault_free: &'a Picture,
}

impl Scene<'_> {
    fn height(&self) -> Chart {
        let first_fault = faults(self.problem).map(|(time, _)| time).min().unwrap_or_default();
        let first_transition =
            self.flight.transitions.first().map_or(first_fault, |transition| transition.time);
        let end = |picture: &Picture| picture.points.last().map_or(Millis(0), |point| point.time);
        let from = (first_transition.min(first_fault) - Millis(2000)).max(first_fault - CONTEXT);
        let to = end(self.fault_free).clamp(end(self.flight), end(self.flight) + CONTEXT) + Millis(1000);
        let (time, height) = (Span::of([from, to].map(Millis::seconds)), self.span(UP));
        let height = height.resized(height.size().max(LEAST_SPAN_M) * MARGIN);

        let mut chart = Chart::new("height", "Height (m) against time (s)", time, height);
        if let Some(window) = self.problem.window {
            let strip = Span { low: height.low, high: height.low + height.size() * 0.035 };
            let times = Span::of([window.first, window.last].map(Millis::seconds));
            let hint = format!("fires from {} to {}", seconds(window.first), seconds(window.last));
            chart.area("window", times.resized(times.size().max(time.size() / 150.0)), strip, &hint);
        }
        for transition in &self.flight.transitions {
            chart.milestone(transition.time.seconds(), &transition.name);
        }
        faults(self.problem).for_each(|(time, spec)| chart.rule("fault", time.seconds(), &spec));
        self.draw(&mut chart, |time, place| (time.seconds(), metres(place, UP)));
        chart
    }

    fn track(&self) -> Chart {
        let (east, north) = (self.span(EAST), self.span(NORTH));
        let size = east.size().max(north.size()).max(LEAST_SPAN_M) * MARGIN;
        let mut chart =
            Chart::new("track", "Track from above (m), north up", east.resized(size), north.resized(size));
        self.draw(&mut chart, |_, place| (metres(place, EAST), metres(place, NORTH)));
        chart
    }

    /// All of both flights, and of the estimate as much as leaves them half the axis.
    fn span(&self, axis: usize) -> Span {
        let points = self.flight.points.iter();
        let truth = Span::of(points.clone().chain(&self.fault_free.points).map(|p| metres(p.true_cm, axis)));
        let room = truth.resized(2.0 * truth.size().max(LEAST_SPAN_M));
        let estimates = points.filter_map(|p| Some(metres(p.estimate_cm?, axis).clamp(room.low, room.high)));
        Span::of(estimates.chain([truth.low, truth.high]))
    }

    fn draw(&self, chart: &mut Chart, project: impl Fn(Millis, [i32; 3]) -> (f64, f64)) {
        let truly = |point: &Point| project(point.time, point.true_cm);
        let points = &self.flight.points;
        chart.line("fault-free", "", self.fault_free.points.iter().map(truly));
        chart.line("true", "", points.iter().map(truly));
        chart.line("estimate", "", points.iter().filter_map(|p| Some(project(p.time, p.estimate_cm?))));
        let mut mark = |class, time: Millis, hint: &str| {
            if let Some(nearest) = points.iter().min_by_key(|point| point.time.0.abs_diff(time.0)) {
                chart.dot(class, project(time, nearest.true_cm), hint);
            }
        };
        faults(self.problem).for_each(|(time, spec)| mark("fault", time, &spec));
        let violation = &self.problem.example.violation;
        mark("broken", violation.time, &violation.what);
    }
}
