//! A flight in a few lines, for testing what only needs outcomes.

use super::{SearchOptions, Space};
use crate::campaign::Header;
use crate::fault::targets::made_up;
use crate::fault::{Catalogue, FaultEffect, FaultSpec, Scenario, SensorSet, When};
use crate::flight::{Digest, Inputs, Outcome, Phase, Transition};
use crate::monitor::{Sample, TRACE_PERIOD, Verdict, Violation};
use crate::time::Millis;

/// A vehicle that climbs, cruises and lands, and falls from the moment that `breaks` names.
pub struct Toy {
    pub catalogue: Catalogue,
    pub transitions: Vec<Transition>,
    pub duration: Millis,
    pub breaks: fn(&Scenario) -> Option<Millis>,
    /// The paper lists the GPS before the barometer.
    gps_first: bool,
}

/// Faults at clock times, with spaces between them.
pub fn scenario(text: &str) -> Scenario {
    let faults = |text: &str| {
        let spec: FaultSpec = text.parse().unwrap();
        let When::At(time) = spec.when else { panic!("`{text}` needs a clock time") };
        spec.events_at(time, &made_up::added_to(Toy::copter().catalogue)).unwrap()
    };
    Scenario::of(text.split_whitespace().flat_map(faults))
}

/// Each scenario as the first letters of its sensors with their milliseconds: `G4 B5`.
pub fn letters(scenarios: &[Scenario]) -> Vec<String> {
    let spell = |scenario: &Scenario| {
        let faults = scenario.faults().iter();
        let words =
            faults.map(|fault| format!("{}{}", fault.sensor.name()[..1].to_uppercase(), fault.time.0));
        words.collect::<Vec<_>>().join(" ")
    };
    scenarios.iter().map(spell).collect()
}

impl Toy {
    pub fn new(counts: [u8; 6], transitions: &[(u32, Phase)], duration_ms: u32) -> Self {
        let transition = |&(ms, phase)| Transition {
            name: format!("t{ms}"),
            time: Millis(ms),
            phase,
            failsafe_mode: None,
        };
        Self {
            catalogue: SensorSet::new(counts).into(),
            transitions: transitions.iter().map(transition).collect(),
            duration: Millis(duration_ms),
            breaks: |_| None,
            gps_first: false,
        }
    }

    /// The worked example: a GPS, a barometer, and transitions at steps 1, 2 and 4 of 5.
    pub fn of_the_paper() -> Self {
        let transitions = [(1, Phase::Takeoff), (2, Phase::Waypoint), (4, Phase::Land)];
        Self { gps_first: true, ..Self::new([0, 0, 0, 1, 1, 0], &transitions, 6) }
    }

    /// Ten devices and thirteen transitions, like a small ArduCopter.
    pub fn copter() -> Self {
        use Phase::{Land, Return, Takeoff, Waypoint};
        let times_s = [40, 41, 43, 52, 55, 61, 67, 73, 79, 80, 86, 104, 107];
        let phase =
            |seconds| [Takeoff, Waypoint, Return, Land][[52, 79, 86].partition_point(|&s| s <= seconds)];
        Self::new([2, 2, 3, 1, 1, 1], &times_s.map(|seconds| (seconds * 1000, phase(seconds))), 108_000)
    }

    pub fn safe(&self, scenario: &Scenario) -> Outcome {
        let mut digest = Digest::default();
        scenario
            .events()
            .iter()
            .for_each(|event| digest.add(u64::from(event.time.0) << 8 | event.target.name().len() as u64));
        Outcome {
            violation: None,
            ending: "completed the workload".to_owned(),
            digest,
            duration: self.duration,
            margin: 1.0,
            rules: Vec::new(),
            signals: None,
            was_set_to_fall: false,
            transitions: self.transitions.clone(),
            effects: scenario.events().iter().map(|event| FaultEffect::once(event.time)).collect(),
            messages: Vec::new(),
            notes: Vec::new(),
            coverage: Default::default(),
            trace: Vec::new(),
        }
    }

    pub fn unsafe_at(&self, scenario: &Scenario, time: Millis, verdict: Verdict) -> Outcome {
        let (rule, unit, what) = ("toy".to_owned(), String::new(), "fell".to_owned());
        let mut outcome = self.safe(scenario);
        outcome.violation = Some(Violation { verdict, rule, time, value: 1.0, limit: 0.0, unit, what });
        outcome.transitions.retain(|transition| transition.time <= time);
        Outcome { margin: 0.0, duration: time, ..outcome }
    }

    pub fn fly(&self, scenario: &Scenario, with_trace: bool) -> Outcome {
        let falls = (self.breaks)(scenario);
        let crash = |time| self.unsafe_at(scenario, time + Millis(2000), Verdict::Crash);
        let mut outcome = falls.map_or_else(|| self.safe(scenario), crash);
        let samples = if with_trace { outcome.duration.0 / TRACE_PERIOD.0 } else { 0 };
        outcome.trace = (0..samples).map(|at| self.sample(Millis(at * TRACE_PERIOD.0), falls)).collect();
        outcome
    }

    fn sample(&self, time: Millis, falls: Option<Millis>) -> Sample {
        let from_ground = (time - self.transitions[0].time).min(self.duration - time);
        let falling_s = falls.map_or(0.0, |falls| (time - falls).seconds()) as f32;
        let height_m = (2.0 * from_ground.seconds() as f32).min(20.0) - 4.9 * falling_s * falling_s;
        Sample {
            time,
            position_ned_m: [0.0, 0.0, -height_m],
            velocity_ned_mps: [0.0, 0.0, 9.8 * falling_s],
            on_ground: from_ground == Millis(0),
            ..Sample::default()
        }
    }

    pub fn header(&self, search: SearchOptions) -> Header {
        Header {
            rules: Vec::new(),
            departures: Vec::new(),
            failure_handlers: Vec::new(),
            coverage_gap: None,
            firmware_name: "toy".to_owned(),
            firmware_hash: "0123".to_owned(),
            simulation_version: 1,
            inputs: Inputs::default(),
            search,
            sensors: self.catalogue.sensors(),
            catalogue: self.catalogue.clone(),
            baseline: self.safe(&Scenario::default()),
        }
    }

    pub fn space(&self, options: &SearchOptions) -> Space {
        let space = Space::new(&self.catalogue, options, self.fly(&Scenario::default(), true), 1);
        if self.gps_first { space.with_failures_reversed() } else { space }
    }

    /// The scenarios that a strategy asks for within a budget.
    pub fn search(&self, options: &SearchOptions, budget: usize) -> Vec<Scenario> {
        let mut strategy = options.build(self.space(options));
        let flights = std::iter::from_fn(|| {
            let scenario = strategy.next()?;
            strategy.observe(&scenario, &self.fly(&scenario, strategy.needs_trace()));
            Some(scenario)
        });
        flights.take(budget).collect()
    }
}
