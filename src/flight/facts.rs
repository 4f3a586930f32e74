//! What the written rules are told of a flight, and of its firmware.

use super::Phase;
use super::aircraft::Aircraft;
use crate::fault::{Place, Sensor};
use crate::mode::Role;
use crate::monitor::{Observation, Terms};
use crate::physics::State;
use crate::rulebook::{Facts, Failure, Instances, Knowledge, ModeWord, Parameter, Signal, truth};
use crate::time::Millis;
use crate::workload::{Estimate, Pilot, Plan};

/// What rules need of the time since their last look.
#[derive(Debug, Clone, Default)]
pub struct Recent {
    /// The firmware's status texts, in lower case.
    pub texts: Vec<String>,
    commands: u32,
    is_commanded: bool,
    turning_deg: f64,
    steering_deg: f64,
    /// The time and the heading of the last estimate, and `turning_deg` when it was first seen.
    estimated: Option<(Millis, f64, f64)>,
}

/// The same angle, within half a turn.
fn shortest(degrees: f64) -> f64 {
    degrees - 360.0 * (degrees / 360.0).round()
}

fn heading_deg(state: &State) -> f64 {
    let nose = state.attitude * nalgebra::Vector3::x();
    libm::atan2(nose.y, nose.x).to_degrees()
}

impl Recent {
    /// Call it before each look.
    pub fn update(&mut self, state: &State, pilot: &Pilot) {
        self.is_commanded = std::mem::replace(&mut self.commands, pilot.commands()) != pilot.commands();
        self.turning_deg += shortest(heading_deg(state) - self.turning_deg);
        let estimate = pilot.estimate().and_then(|it| Some((it.time, it.heading_deg?)));
        match (estimate, self.estimated) {
            (Some((time, _)), Some((seen, ..))) if time == seen => return,
            // A sensor that lies turns the vehicle and not the estimate, and a reset turns the estimate alone.
            (Some((_, heading_deg)), Some((_, before_deg, turning_deg))) => {
                let (believed, truly) = (shortest(heading_deg - before_deg), self.turning_deg - turning_deg);
                self.steering_deg += believed.clamp(truly.min(0.0), truly.max(0.0));
            }
            _ => {}
        }
        self.estimated = estimate.map(|(time, heading_deg)| (time, heading_deg, self.turning_deg));
    }
}

/// One look at a flight.
pub struct Look<'a> {
    pub observation: &'a Observation<'a>,
    pub aircraft: &'a Aircraft,
    pub recent: &'a Recent,
    pub terms: &'a Terms,
    pub phase: Phase,
}

fn distance_m(from: [f64; 3], to: [f64; 3]) -> f64 {
    libm::hypot(from[0] - to[0], from[1] - to[1])
}

impl Look<'_> {
    fn fence_breach_m(&self, [north, east, _]: [f64; 3]) -> f64 {
        self.terms.fence.as_ref().map_or(f64::NEG_INFINITY, |fence| fence.breach_m([north, east]))
    }
}

impl Facts for Look<'_> {
    fn signal(&self, signal: Signal) -> f64 {
        let Observation { now, state, armed, mode, pilot, .. } = *self.observation;
        let (position, physics) = (state.position_ned_m.into(), &self.aircraft.physics);
        let believed = |value: &dyn Fn(&Estimate) -> f64| pilot.estimate().map_or(f64::NAN, value);
        match signal {
            Signal::Clock => now.0.into(),
            Signal::North => state.position_ned_m.x,
            Signal::East => state.position_ned_m.y,
            Signal::Height => -state.position_ned_m.z,
            Signal::Distance => distance_m(position, pilot.home_ned_m()),
            Signal::Speed => state.velocity_ned_mps.xy().norm(),
            Signal::SinkRate => state.velocity_ned_mps.z,
            Signal::Tilt => state.tilt_deg(),
            Signal::Heading => self.recent.turning_deg.rem_euclid(360.0),
            Signal::Turning => self.recent.turning_deg,
            Signal::Steering => self.recent.steering_deg,
            Signal::TurnRate => (state.attitude * state.rates_body_radps).z.to_degrees(),
            Signal::Armed => truth(armed),
            Signal::Airborne => truth(!state.on_ground),
            Signal::Charge => physics.charge(),
            Signal::Voltage => physics.ideal(Sensor::Battery)[0],
            Signal::Current => physics.ideal(Sensor::Battery)[1],
            Signal::Motors => self.aircraft.rotors().iter().copied().fold(0.0, f64::max),
            Signal::FenceBreach => self.fence_breach_m(position),
            Signal::StoppingRoom => self.terms.stopping_room_m(self.observation),
            Signal::Mode => pilot.mode().unwrap_or(mode).into(),
            Signal::Phase => f64::from(self.phase as u8),
            Signal::Asked => truth(pilot.asked_for(mode)),
            Signal::AskedToTurn => truth(pilot.asks_to_turn()),
            Signal::Commanded => truth(self.recent.is_commanded),
            Signal::HasFlow => truth(pilot.has_flow()),
            Signal::MeasuredVoltage => self.aircraft.battery_meter.volts.unwrap_or(f64::NAN),
            Signal::MeasuredUsed => self.aircraft.battery_meter.used_mah,
            Signal::EstimateKnown => truth(pilot.estimate().is_some()),
            Signal::EstimateNorth => believed(&|it| it.position_ned_m[0]),
            Signal::EstimateEast => believed(&|it| it.position_ned_m[1]),
            Signal::EstimateHeight => believed(&|it| -it.position_ned_m[2]),
            Signal::EstimateDistance => believed(&|it| distance_m(it.position_ned_m, pilot.home_ned_m())),
            Signal::EstimateReturnDistance => believed(&|it| {
                let places = self.terms.outline.rally_ned_m.iter().copied().chain([pilot.home_ned_m()]);
                places.map(|place| distance_m(it.position_ned_m, place)).fold(f64::INFINITY, f64::min)
            }),
            Signal::EstimateSpeed => believed(&|it| distance_m(it.velocity_ned_mps, [0.0; 3])),
            Signal::EstimateSinkRate => believed(&|it| it.velocity_ned_mps[2]),
            Signal::EstimateHeading => believed(&|it| it.heading_deg.unwrap_or(f64::NAN)),
            Signal::EstimateFenceBreach => believed(&|it| self.fence_breach_m(it.position_ned_m)),
            Signal::EstimateCharge => pilot.estimated_charge().unwrap_or(f64::NAN),
        }
    }

    fn says(&self, words: &str) -> bool {
        self.recent.texts.iter().any(|text| text.contains(words))
    }

    fn has_failed(&self, &Failure { target, instances, manner }: &Failure) -> bool {
        let (now, injector) = (self.observation.now, &self.aircraft.injector);
        let failed = || {
            let events = injector.acting(now).filter(|event| event.target == target);
            events
                .filter(|event| manner.is_none_or(|it| it == event.kind.any_manner()))
                .map(|event| event.instance)
        };
        match instances {
            Instances::Any => failed().next().is_some(),
            Instances::One(instance) => failed().any(|it| it == instance),
            Instances::All => {
                let count = match (target.sensor(), target.instances(), target.place()) {
                    (Some(sensor), ..) => injector.seen().count(sensor).into(),
                    (_, crate::fault::Instances::Distinct, Place::Body) => self.aircraft.rotors().len(),
                    _ => 1,
                };
                (0..count.max(1)).all(|index| failed().any(|it| usize::from(it.0) == index))
            }
        }
    }

    fn action(&self) -> usize {
        self.observation.pilot.action()
    }
}

impl Knowledge for Plan {
    fn modes(&self) -> Vec<ModeWord> {
        let word = |word: &str, number, is_name| ModeWord { word: word.to_lowercase(), number, is_name };
        let names = self.all_modes().iter().map(|mode| word(&mode.name, mode.number, true));
        let with_role = self.all_modes().iter().filter(|mode| mode.role != Role::Other);
        let roles = with_role.map(|mode| word(&format!("{:?}", mode.role), mode.number, false));
        let aliases =
            self.mode_words().into_iter().filter_map(|it| Some(word(&it, self.mode_called(&it)?, false)));
        names.chain(roles).chain(aliases).collect()
    }

    fn parameter(&self, name: &str) -> Option<Parameter> {
        let value = self.settings().get(name)?;
        Some(Parameter { value, changes: self.changes_of(name) })
    }

    fn parameter_names(&self) -> Vec<String> {
        self.settings().names().map(String::from).collect()
    }
}
