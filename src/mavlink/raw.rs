//! Messages with plain numbers for fields. The crate's own take only the commands of its
//! enumerations, and its common dialect lacks or deprecates what older firmware speaks.

use ::mavlink::dialects::common::MavMessage;
use ::mavlink::error::ParserError;
use ::mavlink::{MavlinkVersion, MessageData};

/// Numbers of `MAV_CMD`.
pub mod command {
    pub const WAYPOINT: u16 = 16;
    pub const LOITER_UNLIMITED: u16 = 17;
    pub const LOITER_TURNS: u16 = 18;
    pub const LOITER_TIME: u16 = 19;
    pub const RETURN: u16 = 20;
    pub const LAND: u16 = 21;
    pub const TAKEOFF: u16 = 22;
    pub const LOITER_TO_ALTITUDE: u16 = 31;
    pub const SPLINE_WAYPOINT: u16 = 82;
    pub const DELAY: u16 = 93;
    pub const PAYLOAD_PLACE: u16 = 94;
    /// Commands up to this one move the vehicle.
    pub const LAST_NAVIGATION: u16 = 95;
    pub const CONDITION_DELAY: u16 = 112;
    pub const CONDITION_YAW: u16 = 115;
    pub const SET_MODE: u16 = 176;
    pub const JUMP: u16 = 177;
    pub const CHANGE_SPEED: u16 = 178;
    pub const SET_HOME: u16 = 179;
    pub const RETURN_PATH_START: u16 = 188;
    pub const LAND_START: u16 = 189;
    pub const GO_AROUND: u16 = 191;
    pub const REPOSITION: u16 = 192;
    pub const SET_ROI_LOCATION: u16 = 195;
    pub const SET_ROI: u16 = 201;
    pub const MOUNT_CONTROL: u16 = 205;
    pub const MISSION_START: u16 = 300;
    pub const ARM_DISARM: u16 = 400;
    pub const SET_MESSAGE_INTERVAL: u16 = 511;
    pub const GIMBAL_PITCH_YAW: u16 = 1000;
    pub const CONDITION_GATE: u16 = 4501;
    pub const FENCE_RETURN_POINT: u16 = 5000;
    pub const FENCE_CORNER_IN: u16 = 5001;
    pub const FENCE_CORNER_OUT: u16 = 5002;
    pub const FENCE_CIRCLE_IN: u16 = 5003;
    pub const FENCE_CIRCLE_OUT: u16 = 5004;
    pub const RALLY_POINT: u16 = 5100;
}

/// Numbers of `MAV_FRAME`.
pub mod frame {
    pub const SEA_LEVEL: u8 = 0;
    pub const NO_POSITION: u8 = 2;
    pub const ABOVE_HOME: u8 = 3;
    pub const SEA_LEVEL_INT: u8 = 5;
    pub const ABOVE_HOME_INT: u8 = 6;
    pub const ABOVE_TERRAIN: u8 = 10;
    pub const ABOVE_TERRAIN_INT: u8 = 11;
}

/// Declares messages as `Name = id, checksum seed { fields in wire order }`.
macro_rules! messages {
    ($($name:ident = $id:literal, $extra:literal { $($field:ident: $type:ty),* })*) => {$(
        #[derive(Debug, Clone, Copy, Default, PartialEq)]
        pub struct $name {
            $(pub $field: $type),*
        }

        impl MessageData for $name {
            type Message = MavMessage;
            const ID: u32 = $id;
            const NAME: &'static str = stringify!($name);
            const EXTRA_CRC: u8 = $extra;
            const ENCODED_LEN: usize = 0 $(+ size_of::<$type>())*;

            fn ser(&self, _: MavlinkVersion, payload: &mut [u8]) -> usize {
                let mut length = 0;
                $(for byte in self.$field.to_le_bytes() {
                    payload[length] = byte;
                    length += 1;
                })*
                length
            }

            fn deser(_: MavlinkVersion, payload: &[u8]) -> Result<Self, ParserError> {
                // Version 2 leaves out trailing zeros.
                let mut bytes = payload.iter().copied();
                Ok(Self {
                    $($field: <$type>::from_le_bytes(std::array::from_fn(|_| bytes.next().unwrap_or(0)))),*
                })
            }
        }
    )*};
}

messages! {
    Heartbeat = 0, 50 { custom_mode: u32, vehicle: u8, autopilot: u8, base_mode: u8, state: u8, version: u8 }
    SystemStatus = 1, 124 { present: u32, enabled: u32, healthy: u32 }
    MissionRequest = 40, 230 { sequence: u16, system: u8, component: u8, list: u8 }
    MissionSetCurrent = 41, 28 { sequence: u16, system: u8, component: u8 }
    MissionCount = 44, 221 { count: u16, system: u8, component: u8, list: u8 }
    MissionAck = 47, 153 { system: u8, component: u8, result: u8, list: u8 }
    MissionRequestInt = 51, 196 { sequence: u16, system: u8, component: u8, list: u8 }
    RequestDataStream = 66, 148 { rate_hz: u16, system: u8, component: u8, stream: u8, start: u8 }
    MissionItem = 73, 38 {
        param1: f32, param2: f32, param3: f32, param4: f32, x: i32, y: i32, z: f32, sequence: u16,
        command: u16, system: u8, component: u8, frame: u8, current: u8, autocontinue: u8, list: u8
    }
    CommandInt = 75, 158 {
        param1: f32, param2: f32, param3: f32, param4: f32, x: i32, y: i32, z: f32,
        command: u16, system: u8, component: u8, frame: u8, current: u8, autocontinue: u8
    }
    CommandLong = 76, 152 {
        param1: f32, param2: f32, param3: f32, param4: f32, param5: f32, param6: f32, param7: f32,
        command: u16, system: u8, component: u8, confirmation: u8
    }
    CommandAck = 77, 143 { command: u16, result: u8 }
    FencePoint = 160, 78 { latitude_deg: f32, longitude_deg: f32, system: u8, component: u8, index: u8, count: u8 }
    RallyPoint = 175, 138 {
        latitude_e7: i32, longitude_e7: i32, height_m: i16, break_height_m: i16, heading_cdeg: u16,
        system: u8, component: u8, index: u8, count: u8, flags: u8
    }
}

/// Degrees as MAVLink's integers hold them.
pub fn degrees_e7(degrees: f64) -> i32 {
    (degrees * 1e7).round() as i32
}

impl Heartbeat {
    /// `MAV_AUTOPILOT_INVALID`: the sender is no flight controller.
    const NO_AUTOPILOT: u8 = 8;

    /// That of an active ground station.
    pub fn ground_station() -> Self {
        Self { vehicle: 6, autopilot: Self::NO_AUTOPILOT, state: 4, version: 3, ..Self::default() }
    }

    pub fn is_from_autopilot(&self) -> bool {
        self.autopilot != Self::NO_AUTOPILOT
    }
}

#[cfg(test)]
mod tests {
    use ::mavlink::Message;
    use ::mavlink::dialects::common::{COMMAND_LONG_DATA, MISSION_ITEM_INT_DATA, MavCmd, MavMissionType};

    use super::*;

    fn recast<A: MessageData, B: MessageData>(message: &A) -> B {
        let mut payload = [0; 255];
        let length = message.ser(MavlinkVersion::V2, &mut payload);
        assert_eq!((A::ID, A::EXTRA_CRC), (B::ID, B::EXTRA_CRC));
        B::deser(MavlinkVersion::V2, &payload[..length]).unwrap()
    }

    #[test]
    fn the_layouts_are_those_of_the_common_dialect() {
        let item = MissionItem { y: -7, sequence: 3, command: 21, system: 4, list: 1, ..Default::default() };
        let theirs: MISSION_ITEM_INT_DATA = recast(&item);
        assert_eq!((theirs.y, theirs.seq, theirs.target_system), (-7, 3, 4));
        assert_eq!(theirs.command, MavCmd::MAV_CMD_NAV_LAND);
        assert_eq!(theirs.mission_type, MavMissionType::MAV_MISSION_TYPE_FENCE);
        assert_eq!(recast::<_, MissionItem>(&theirs), item);
        let long = CommandLong { param7: 2.5, command: 22, component: 1, ..Default::default() };
        assert_eq!(recast::<_, CommandLong>(&recast::<_, COMMAND_LONG_DATA>(&long)), long);
        macro_rules! seeds {
            ($($name:ident)*) => {$(assert_eq!($name::EXTRA_CRC, MavMessage::extra_crc($name::ID));)*};
        }
        seeds!(Heartbeat SystemStatus MissionRequest MissionSetCurrent MissionCount MissionAck);
        seeds!( MissionRequestInt RequestDataStream CommandInt CommandAck);
    }
}
