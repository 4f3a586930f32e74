//! How one firmware speaks MAVLink, and what its parameters mean. All that the pilot knows about a
//! firmware is here, and it comes from the firmware's manifest.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Parameters;
use super::devices::{FlowMessage, Request};
use super::navigation::Meanings;
use super::patterns::Patterns;
use super::renamings::Renamings;
use crate::mavlink::raw::frame;
use crate::mode::Role;

/// The `[mavlink]` table of a manifest. The default is the preset `plain`.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Dialect {
    /// Mission item 0 is home, and is not flown.
    pub(super) home_is_item_0: bool,
    /// The frame of mission items that have no position.
    pub(super) positionless_frame: u8,
    /// NaN means "leave it as it is". Elsewhere it is refused, and 0 is sent.
    pub(super) takes_nan: bool,
    /// A takeoff item goes on to its latitude and longitude after the climb.
    pub(super) takeoff_travels: bool,
    /// The mission mode alone does not take off.
    pub(super) needs_mission_start: bool,
    /// A return item is flown in the mission mode, so the return mode is a failsafe even then.
    pub(super) returns_in_mission_mode: bool,
    /// The mode to arm and wait in. It needs a position, so the vehicle arms when it can navigate.
    pub(super) ready_role: Role,
    pub(super) guidance: Guidance,
    /// `custom_mode` is a main mode and a sub-mode, which DO_SET_MODE takes apart.
    pub(super) split_modes: bool,
    /// An integer parameter travels as its own bytes in the float field.
    pub bytewise_integers: bool,
    pub(super) position_stream: Stream,
    /// Fence and rally points travel in the old point messages, and the fence is one polygon.
    pub(super) point_messages: bool,
    /// Releases before this major and minor version need `point_messages`.
    point_messages_before: [u32; 2],
    /// The transmitter is on from the start. Otherwise it sends only from when a workload first uses the sticks.
    pub sticks_from_power_on: bool,
    /// The throttle must rest at its lowest until the takeoff. Otherwise it is sprung to the centre.
    pub(super) arms_at_low_throttle: bool,
    /// The parameter that, at 0, has the firmware ignore a lost transmitter.
    pub(super) transmitter_failsafe: String,
    pub(super) mode_switch: ModeSwitch,
    /// Other names by which people know a mode.
    pub(super) mode_aliases: BTreeMap<String, String>,
    /// It learns how many satellites a GPS has, and how accurate it says it is.
    pub knows_fix_quality: bool,
    /// The ways in which parameters ask for each of these sensors. The first that fits counts.
    pub range_finder: Vec<Request>,
    pub flow: Vec<Request>,
    pub(super) flow_message: FlowMessage,
    /// Releases before this major and minor version take no flow over MAVLink.
    flow_from: [u32; 2],
    /// Bits that must be set in these parameters for a fence to count.
    pub(super) fence_switches: BTreeMap<String, u32>,
    /// What the firmware does at a fence, unless the user says otherwise.
    pub(super) fence_defaults: BTreeMap<String, f64>,
    /// Which parameters set how it flies, returns, lands and holds.
    pub(super) navigation: Meanings,
    /// The parameters that decide what the firmware does about a failure.
    pub safety_parameters: Patterns,
    pub renamed: Renamings,
    set_aside: Vec<SetAside>,
}

/// The parameters that put modes on the transmitter's switch.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct ModeSwitch {
    /// The switch is in use if this is above 0.
    pub channel: String,
    pub positions: Vec<String>,
    /// The value that stands for a mode, by its name, where that is not the mode's number.
    pub values: BTreeMap<String, f64>,
}

/// How to take off and go to a point outside a mission.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Guidance {
    /// SET_POSITION_TARGET_LOCAL_NED in the ready mode.
    LocalTarget,
    /// SET_POSITION_TARGET_GLOBAL_INT in the ready mode.
    GlobalTarget,
    /// DO_REPOSITION. It and NAV_TAKEOFF count from sea level, and choose their own mode.
    Reposition,
}

/// How to ask for GLOBAL_POSITION_INT.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Stream {
    Unasked,
    /// REQUEST_DATA_STREAM
    ByGroup,
    /// SET_MESSAGE_INTERVAL
    ByMessage,
}

/// Users' parameters that are not applied, and why.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct SetAside {
    because: String,
    names: Patterns,
    /// The one edition that it belongs to, if not to all.
    edition: Option<Edition>,
    /// It holds only where each of these parameters has one of its values.
    #[serde(default)]
    when: BTreeMap<String, Vec<f64>>,
}

/// Which rules turn a user's parameters into those that fly. A stored flight keeps the edition that
/// it was flown under, because its stored vehicle fits only the parameters that were applied then.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Edition {
    /// The vehicle owed nothing to the parameters, so those that describe one were set aside.
    FixedVehicle,
    #[default]
    DerivedVehicle,
}

impl Edition {
    /// Of a file that names none.
    pub fn first() -> Self {
        Self::FixedVehicle
    }
}

impl Default for Dialect {
    fn default() -> Self {
        Self {
            home_is_item_0: false,
            positionless_frame: frame::ABOVE_HOME,
            takes_nan: false,
            takeoff_travels: false,
            needs_mission_start: false,
            returns_in_mission_mode: false,
            ready_role: Role::Guided,
            guidance: Guidance::LocalTarget,
            split_modes: false,
            bytewise_integers: false,
            position_stream: Stream::Unasked,
            point_messages: false,
            point_messages_before: [0, 0],
            sticks_from_power_on: false,
            arms_at_low_throttle: false,
            transmitter_failsafe: String::new(),
            mode_switch: ModeSwitch::default(),
            mode_aliases: BTreeMap::new(),
            knows_fix_quality: false,
            range_finder: Vec::new(),
            flow: Vec::new(),
            flow_message: FlowMessage::default(),
            flow_from: [0, 0],
            fence_switches: BTreeMap::new(),
            fence_defaults: BTreeMap::new(),
            navigation: Meanings::default(),
            safety_parameters: Patterns::default(),
            renamed: Renamings::default(),
            set_aside: Vec::new(),
        }
    }
}

impl Dialect {
    /// The dialect of one release.
    pub fn for_version(mut self, major: u32, minor: u32) -> Self {
        self.point_messages |= [major, minor] < self.point_messages_before;
        if [major, minor] < self.flow_from {
            self.flow.clear();
        }
        self
    }

    /// The dialect under one edition of the rules for parameters.
    pub fn in_edition(mut self, edition: Edition) -> Self {
        self.set_aside.retain(|entry| entry.edition.is_none_or(|own| own == edition));
        if edition == Edition::FixedVehicle {
            (self.range_finder, self.flow) = Default::default();
        }
        self
    }

    /// Why one of a user's parameters is not applied, if it is not.
    pub fn why_set_aside(&self, name: &str, all: &Parameters) -> Option<&str> {
        let names = Vec::from_iter(self.renamed.names(name));
        let fits = |entry: &&SetAside| {
            names.iter().any(|name| entry.names.fit(name))
                && entry
                    .when
                    .iter()
                    .all(|(name, values)| all.get(name).is_some_and(|value| values.contains(&value)))
        };
        self.set_aside.iter().find(fits).map(|entry| entry.because.as_str())
    }
}
