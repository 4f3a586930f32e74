//! The pilot's end of the MAVLink link: what it hears, and the messages that it sends.

use ::mavlink::MessageData;
use ::mavlink::dialects::common::{
    GLOBAL_POSITION_INT_DATA, MISSION_ITEM_REACHED_DATA, MavFrame, PARAM_VALUE_DATA, PositionTargetTypemask,
    SET_POSITION_TARGET_GLOBAL_INT_DATA, SET_POSITION_TARGET_LOCAL_NED_DATA, STATUSTEXT_DATA,
    SYS_STATUS_DATA,
};

use super::texts::Texts;
use crate::geo::Place;
use crate::mavlink::raw::{self, command, degrees_e7, frame};
use crate::mavlink::{Framer, Sender};
use crate::time::Millis;
use crate::workload::Plan;
use crate::workload::dialect::{Guidance, Stream};

/// Enough for a trace of the estimate. Every message costs the firmware time.
const POSITION_HZ: u16 = 5;
/// `MAV_DATA_STREAM_POSITION`
const POSITION_STREAM: u8 = 6;
/// `MAV_DATA_STREAM_EXTENDED_STATUS`
const STATUS_STREAM: u8 = 2;
const STATUS_HZ: u16 = 2;
/// A position target's mask that ignores speeds, accelerations and heading.
const POSITION_ONLY: u16 = 0x0DF8;

/// A message that the pilot acts on.
pub enum Heard {
    Heartbeat { custom_mode: u32 },
    Ack(raw::CommandAck),
    ItemWanted { list: u8, sequence: u16 },
    ListAnswer(raw::MissionAck),
    ItemReached(u16),
    Parameter(PARAM_VALUE_DATA),
    Text(String),
}

/// Where the firmware believes it is.
#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    /// When it was heard.
    pub time: Millis,
    pub position_ned_m: [f64; 3],
    pub velocity_ned_mps: [f64; 3],
    pub heading_deg: Option<f64>,
    /// Its altitude of home, which differs from the true one by the barometer's error.
    home_altitude_m: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Link {
    framer: Framer,
    sender: Sender,
    /// The flight controller's system and component, from its first heartbeat.
    target: Option<(u8, u8)>,
    pub estimate: Option<Estimate>,
    /// The share of its battery that the firmware believes is left, and whether that is still to be asked for.
    pub charge: Option<f64>,
    pub wants_charge: bool,
    /// How many commands and targets have been sent.
    pub commands: u32,
    texts: Texts,
}

impl Link {
    pub fn push(&mut self, bytes: &[u8]) {
        self.framer.push(bytes);
    }

    pub fn is_up(&self) -> bool {
        self.target.is_some()
    }

    pub fn target(&self) -> (u8, u8) {
        self.target.unwrap_or((1, 1))
    }

    pub fn hear(&mut self, now: Millis, home: &Place) -> Option<Heard> {
        loop {
            if let Some(text) = self.texts.take(now) {
                return Some(Heard::Text(text));
            }
            let frame = self.framer.next_frame()?;
            let heard = match frame.id {
                GLOBAL_POSITION_INT_DATA::ID => {
                    self.estimate = frame.decode().and_then(|message| estimate(now, &message, home));
                    None
                }
                SYS_STATUS_DATA::ID => {
                    self.wants_charge = false;
                    let percent = frame.decode().map(|status: SYS_STATUS_DATA| status.battery_remaining);
                    self.charge =
                        percent.filter(|percent| *percent >= 0).map(|percent| f64::from(percent) / 100.0);
                    None
                }
                raw::Heartbeat::ID => {
                    let beat = frame.decode::<raw::Heartbeat>().filter(raw::Heartbeat::is_from_autopilot);
                    beat.map(|beat| {
                        self.target.get_or_insert((frame.system, frame.component));
                        Heard::Heartbeat { custom_mode: beat.custom_mode }
                    })
                }
                raw::CommandAck::ID => frame.decode().map(Heard::Ack),
                // Firmware that asks by the old message takes the exact integer item all the same.
                raw::MissionRequest::ID => frame
                    .decode()
                    .map(|raw::MissionRequest { list, sequence, .. }| Heard::ItemWanted { list, sequence }),
                raw::MissionRequestInt::ID => {
                    frame.decode().map(|raw::MissionRequestInt { list, sequence, .. }| Heard::ItemWanted {
                        list,
                        sequence,
                    })
                }
                raw::MissionAck::ID => frame.decode().map(Heard::ListAnswer),
                MISSION_ITEM_REACHED_DATA::ID => {
                    frame.decode().map(|message: MISSION_ITEM_REACHED_DATA| Heard::ItemReached(message.seq))
                }
                PARAM_VALUE_DATA::ID => frame.decode().map(Heard::Parameter),
                STATUSTEXT_DATA::ID => {
                    frame.decode().inspect(|piece| self.texts.add(now, piece));
                    None
                }
                _ => None,
            };
            if heard.is_some() {
                return heard;
            }
        }
    }

    pub fn send(&mut self, message: &impl MessageData, out: &mut Vec<u8>) {
        self.sender.send(message, out);
    }

    pub fn heartbeat(&mut self, out: &mut Vec<u8>) {
        self.send(&raw::Heartbeat::ground_station(), out);
    }

    /// Sends COMMAND_LONG. Parameters that are left out are 0.
    pub fn command(&mut self, command: u16, values: &[f64], out: &mut Vec<u8>) {
        self.commands += 1;
        let (system, component) = self.target();
        let [param1, param2, param3, param4, param5, param6, param7] =
            std::array::from_fn(|index| values.get(index).map_or(0.0, |value| *value as f32));
        let long =
            raw::CommandLong { param1, param2, param3, param4, param5, param6, param7, ..Default::default() };
        self.send(&raw::CommandLong { command, system, component, ..long }, out);
    }

    /// Sends COMMAND_INT, which holds a position to the centimetre.
    pub fn command_at(&mut self, command: u16, frame: u8, values: [f64; 7], out: &mut Vec<u8>) {
        self.commands += 1;
        let (system, component) = self.target();
        let [param1, param2, param3, param4, _, _, z] = values.map(|value| value as f32);
        // The largest integer is this message's NaN.
        let [x, y] =
            [values[4], values[5]].map(|value| if value.is_nan() { i32::MAX } else { degrees_e7(value) });
        let int = raw::CommandInt { param1, param2, param3, param4, x, y, z, ..Default::default() };
        self.send(&raw::CommandInt { command, system, component, frame, ..int }, out);
    }

    pub fn ask_for_telemetry(&mut self, plan: &Plan, out: &mut Vec<u8>) {
        self.ask_for(plan, (POSITION_STREAM, GLOBAL_POSITION_INT_DATA::ID), POSITION_HZ, out);
        // A group brings many messages that nobody reads, and a request that is repeated delays PX4's arming.
        if self.wants_charge {
            self.ask_for(plan, (STATUS_STREAM, SYS_STATUS_DATA::ID), STATUS_HZ, out);
        }
    }

    fn ask_for(&mut self, plan: &Plan, (stream, message): (u8, u32), rate_hz: u16, out: &mut Vec<u8>) {
        let (system, component) = self.target();
        match plan.dialect.position_stream {
            Stream::Unasked => {}
            Stream::ByGroup => {
                self.send(&raw::RequestDataStream { rate_hz, system, component, stream, start: 1 }, out);
            }
            Stream::ByMessage => {
                let values = [f64::from(message), 1e6 / f64::from(rate_hz)];
                self.command(command::SET_MESSAGE_INTERVAL, &values, out);
            }
        }
    }

    pub fn set_mode(&mut self, plan: &Plan, number: u32, out: &mut Vec<u8>) {
        let custom = plan.mode(number).and_then(|mode| mode.custom_mode).unwrap_or(number);
        let [_, _, main, sub] = custom.to_le_bytes().map(f64::from);
        // The 1 is MAV_MODE_FLAG_CUSTOM_MODE_ENABLED.
        let values = if plan.dialect.split_modes { [1.0, main, sub] } else { [1.0, f64::from(custom), 0.0] };
        self.command(command::SET_MODE, &values, out);
    }

    pub fn take_off(&mut self, plan: &Plan, height_m: f64, out: &mut Vec<u8>) {
        let values = match plan.dialect.guidance {
            Guidance::Reposition => {
                [0.0, 0.0, 0.0, f64::NAN, f64::NAN, f64::NAN, self.altitude_m(plan, height_m)]
            }
            Guidance::LocalTarget | Guidance::GlobalTarget => [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, height_m],
        };
        self.command(command::TAKEOFF, &values, out);
    }

    pub fn go_to(&mut self, plan: &Plan, goal_ned_m: [f64; 3], out: &mut Vec<u8>) {
        self.commands += 1;
        let (target_system, target_component) = self.target();
        let type_mask = PositionTargetTypemask::from_bits_retain(POSITION_ONLY);
        let Place { latitude_deg, longitude_deg, .. } = plan.home.moved(goal_ned_m);
        let [x, y, z] = goal_ned_m.map(|metres| metres as f32);
        match plan.dialect.guidance {
            Guidance::LocalTarget => {
                let target = SET_POSITION_TARGET_LOCAL_NED_DATA {
                    x,
                    y,
                    z,
                    type_mask,
                    target_system,
                    target_component,
                    coordinate_frame: MavFrame::MAV_FRAME_LOCAL_NED,
                    ..Default::default()
                };
                self.send(&target, out);
            }
            Guidance::GlobalTarget => {
                let target = SET_POSITION_TARGET_GLOBAL_INT_DATA {
                    lat_int: degrees_e7(latitude_deg),
                    lon_int: degrees_e7(longitude_deg),
                    alt: -z,
                    type_mask,
                    target_system,
                    target_component,
                    coordinate_frame: MavFrame::MAV_FRAME_GLOBAL_RELATIVE_ALT,
                    ..Default::default()
                };
                self.send(&target, out);
            }
            Guidance::Reposition => {
                // At the default speed, changing mode, with any heading.
                let altitude_m = self.altitude_m(plan, -goal_ned_m[2]);
                let values = [-1.0, 1.0, 0.0, f64::NAN, latitude_deg, longitude_deg, altitude_m];
                self.command_at(command::REPOSITION, frame::SEA_LEVEL, values, out);
            }
        }
    }

    fn altitude_m(&self, plan: &Plan, height_m: f64) -> f64 {
        self.estimate.map_or(plan.home.altitude_m, |estimate| estimate.home_altitude_m) + height_m
    }
}

fn estimate(time: Millis, message: &GLOBAL_POSITION_INT_DATA, home: &Place) -> Option<Estimate> {
    let [latitude_deg, longitude_deg] = [message.lat, message.lon].map(|e7| f64::from(e7) * 1e-7);
    let [north, east, _] = home.offset_ned_m(&Place { latitude_deg, longitude_deg, ..*home });
    let height_m = f64::from(message.relative_alt) / 1000.0;
    (message.lat != 0 || message.lon != 0).then(|| Estimate {
        time,
        position_ned_m: [north, east, -height_m],
        velocity_ned_mps: [message.vx, message.vy, message.vz].map(|cmps| f64::from(cmps) / 100.0),
        heading_deg: (message.hdg != u16::MAX).then(|| f64::from(message.hdg) / 100.0),
        home_altitude_m: f64::from(message.alt) / 1000.0 - height_m,
    })
}
