//! Asks a firmware which of its sensors it holds to be healthy.
//!
//! Ordinary flights do not ask, since every message costs the firmware time.

use std::collections::BTreeSet;

use super::{Experiment, Flight};
use crate::Result;
use crate::fault::Scenario;
use crate::mavlink::{Framer, Sender, raw};
use crate::time::Millis;

const STATUS_HZ: u16 = 5;
/// `MAV_DATA_STREAM_EXTENDED_STATUS`
const STATUS_STREAM: u8 = 2;

/// Flags of `SYS_STATUS`, or the state in `HEARTBEAT`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Health {
    Sensors { present: u32, healthy: u32 },
    State(u8),
}

impl Experiment {
    /// Whether, from the scenario's first fault until a moment, the firmware reports a health that
    /// it never reports without faults.
    pub(crate) fn changes_health(&self, scenario: &Scenario, until: Millis) -> Result<bool> {
        let mut flight = Flight::new(self)?;
        flight.run_until(scenario.events().first().map_or(until, |event| event.time));
        let fork = flight.snapshot();
        let usual = reports(&mut flight, Millis(u32::MAX));
        flight.restore(&fork);
        flight.load(scenario);
        Ok(!reports(&mut flight, until).is_subset(&usual))
    }
}

fn reports(flight: &mut Flight, until: Millis) -> BTreeSet<Health> {
    let (mut framer, mut seen, mut has_asked) = (Framer::default(), BTreeSet::new(), false);
    flight.record_telemetry();
    while flight.now() < until && !flight.is_over() {
        flight.run_until(until.min(flight.now() + Millis(20)));
        flight.take_telemetry().iter().for_each(|(_, bytes)| framer.push(bytes));
        while let Some(frame) = framer.next_frame() {
            let status = frame.decode::<raw::SystemStatus>();
            seen.extend(status.map(|it| Health::Sensors { present: it.present, healthy: it.healthy }));
            let beat = frame.decode::<raw::Heartbeat>().filter(raw::Heartbeat::is_from_autopilot);
            seen.extend(beat.map(|beat| Health::State(beat.state)));
            if beat.is_some() && !std::mem::replace(&mut has_asked, true) {
                flight.send(&request(frame.system, frame.component));
            }
        }
    }
    seen
}

/// In the old way and in the new, of which a firmware passes over the one that it does not know.
fn request(system: u8, component: u8) -> Vec<u8> {
    use ::mavlink::MessageData;
    let (mut sender, mut bytes) = (Sender::default(), Vec::new());
    let stream =
        raw::RequestDataStream { rate_hz: STATUS_HZ, system, component, stream: STATUS_STREAM, start: 1 };
    sender.send(&stream, &mut bytes);
    let interval = raw::CommandLong {
        command: raw::command::SET_MESSAGE_INTERVAL,
        param1: raw::SystemStatus::ID as f32,
        param2: 1e6 / f32::from(STATUS_HZ),
        system,
        component,
        ..Default::default()
    };
    sender.send(&interval, &mut bytes);
    bytes
}
