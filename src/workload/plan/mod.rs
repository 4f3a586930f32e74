//! A workload as one firmware will fly it: places in metres, modes by number, items as uploaded.

mod compile;
mod fence;
mod mission;
mod mission_outline;
mod modes;
mod outline;
mod route;
#[cfg(test)]
mod tests;

pub(super) use fence::locate as locate_fence;
pub(super) use mission::{Entry, Leg, LegKind, List, ListKind};
pub use outline::Outline;
pub(super) use route::Route;

use super::navigation::Navigation;
use super::step::{Command, Condition};
use super::{Devices, Dialect, Fence, Limits, Parameters, Settings};
use crate::geo::Place;
use crate::mavlink::raw::{FencePoint, RallyPoint};
use crate::mode::{Mode, Role};
use crate::time::Millis;

/// Everything about a flight's workload that does not change in flight.
#[derive(Debug)]
pub struct Plan {
    pub(super) dialect: Dialect,
    pub(super) modes: Vec<Mode>,
    pub(super) home: Place,
    /// Each with the number of its step, or 0 for those that Avis adds.
    pub(super) actions: Vec<(usize, Action)>,
    boot_parameters: Parameters,
    given_parameters: Parameters,
    devices: Devices,
    settings: Settings,
    notes: Vec<String>,
    fence: Option<Fence>,
    navigation: Navigation,
    outline: Outline,
    limits: Limits,
    safe_modes: Vec<u32>,
    time_limit: Millis,
    return_time: Millis,
}

/// One thing for the pilot to do.
#[derive(Debug)]
pub(super) enum Action {
    /// Waits for the firmware to finish booting.
    Connect,
    /// Makes the firmware hold these values, which are sorted by name.
    Parameters(Vec<(String, f64)>),
    Upload(List),
    FencePoint(FencePoint),
    RallyPoint(RallyPoint),
    Arm {
        mode: Option<u32>,
    },
    Disarm,
    Mode(u32),
    Takeoff {
        height_m: f64,
    },
    /// A `fenced` goal is one that the firmware should not fly to.
    GoTo {
        goal_ned_m: [f64; 3],
        fenced: bool,
    },
    /// A `fenced` goal is one that the firmware may stop short of.
    Steer {
        goal_ned_m: [f64; 3],
        fenced: bool,
    },
    Sticks {
        axes: [f64; 4],
        time: Millis,
    },
    Command(Command),
    Wait(Millis),
    /// Its point, if it has one, is in metres.
    Until(Condition),
    Mark(String),
    /// Waits for what is under way, and brings the vehicle down if nothing else does.
    Finish,
}

impl Plan {
    /// The user's and the workload's parameters, without those set aside. The firmware boots with them.
    pub fn boot_parameters(&self) -> Parameters {
        self.boot_parameters.clone()
    }

    /// The same with those that are set aside.
    pub fn given_parameters(&self) -> Parameters {
        self.given_parameters.clone()
    }

    /// All of the firmware's parameters when the flight starts.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// All that was added, changed or set aside, from the reading of the workload on.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The sensors that the parameters ask for.
    pub fn devices(&self) -> Devices {
        self.devices
    }

    /// The fence as it is uploaded.
    pub fn fence(&self) -> Option<&Fence> {
        self.fence.as_ref()
    }

    pub fn navigation(&self) -> &Navigation {
        &self.navigation
    }

    pub fn outline(&self) -> &Outline {
        &self.outline
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// The numbers of the modes that the workload declares safe, beside those of the manifest.
    pub fn safe_modes(&self) -> &[u32] {
        &self.safe_modes
    }

    /// From power-on.
    pub fn time_limit(&self) -> Millis {
        self.time_limit
    }

    /// What a return that the firmware starts by itself may take, from the worst point of the route.
    pub fn return_time(&self) -> Millis {
        self.return_time
    }

    /// The actions of the workload's steps that set a parameter, each with its value in the unit of this name.
    pub fn changes_of(&self, name: &str) -> Vec<(usize, f64)> {
        let change = |(index, (step, action)): (usize, &(usize, Action))| match action {
            Action::Parameters(values) if *step > 0 => {
                let lookup =
                    |name: &str| values.iter().find(|(known, _)| known == name).map(|(_, value)| *value);
                Some((index, self.dialect.renamed.find(name, lookup)?))
            }
            _ => None,
        };
        self.actions.iter().enumerate().filter_map(change).collect()
    }

    /// Whether a command or a mission item may tell the vehicle where to face.
    pub(super) fn sets_heading(&self) -> bool {
        self.actions.iter().any(|(_, action)| match action {
            Action::Command(_) => true,
            Action::Upload(list) => list.entries.iter().any(Entry::sets_heading),
            _ => false,
        })
    }

    pub fn all_modes(&self) -> &[Mode] {
        &self.modes
    }

    pub(super) fn mode(&self, number: u32) -> Option<&Mode> {
        self.modes.iter().find(|mode| mode.number == number)
    }

    pub(super) fn role(&self, number: u32) -> Role {
        self.mode(number).map_or(Role::Other, |mode| mode.role)
    }

    /// The manifest's first mode with this role.
    pub(super) fn mode_for(&self, role: Role) -> Option<u32> {
        self.modes.iter().find(|mode| mode.role == role).map(|mode| mode.number)
    }
}
