//! What a flight is held to: fixed for an experiment, and shared by all its flights.

use std::fmt;
use std::str::FromStr;

use nalgebra::Vector2;
use serde::{Deserialize, Serialize};

use super::Sample;
use super::ground::Patience;
use super::paper::Profiles;
use super::path::Path;
use crate::mode::{Mode, Role};
use crate::physics::World;
use crate::time::Millis;
use crate::workload::{Fence, Plan};
use crate::{Error, Result};

/// How far a vehicle may be from where it should, in calm air: about the error of a real GPS.
const TOLERANCE_M: f64 = 5.0;
/// A gust carries a vehicle along for about this long before its controller has answered.
const GUST_S: f64 = 1.5;
/// The highest default among the autopilots that Avis knows.
const RETURN_HEIGHT_M: f64 = 60.0;

/// Which liveliness rule judges a flight. The safety rules are the same under both.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MonitorKind {
    /// Follows the path and progress of a profiling run.
    #[default]
    Default,
    /// The paper's distance to the profiling runs at the same time.
    Paper,
}

impl MonitorKind {
    /// How many flights without faults it needs. The first has the flight's own seed.
    pub(crate) fn profiling_runs(self) -> usize {
        match self {
            Self::Default => 1,
            Self::Paper => 3,
        }
    }
}

impl fmt::Display for MonitorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["default", "paper"][*self as usize])
    }
}

impl FromStr for MonitorKind {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let known =
            [Self::Default, Self::Paper].into_iter().find(|kind| kind.to_string().eq_ignore_ascii_case(text));
        known.ok_or_else(|| Error::input(format!("unknown monitor `{text}`; use default or paper")))
    }
}

/// What the workload asks of the monitor.
#[derive(Debug, Default)]
pub struct Terms {
    pub time_limit: Millis,
    pub fence: Option<Fence>,
    pub height_m: Option<f64>,
    pub distance_m: Option<f64>,
    pub tilt_deg: Option<f64>,
    pub touchdown_mps: Option<f64>,
    pub safe_modes: Vec<u32>,
    pub rally_m: Vec<Vector2<f64>>,
}

#[derive(Debug)]
pub struct Rules {
    pub(super) terms: Terms,
    pub(super) safe_modes: Vec<(u32, String)>,
    pub(super) obstacles: Vec<String>,
    /// The steady wind and one deviation of its gusts.
    pub(super) wind_mps: f64,
    pub(super) tolerance_m: f64,
    pub(super) return_height_m: f64,
    /// The places on the map that a return may head for.
    pub(super) havens_m: Vec<Vector2<f64>>,
    pub(super) patience: Patience,
    /// The flight is itself a profiling run.
    pub(super) profiling: bool,
    pub(super) path: Option<Path>,
    pub(super) paper: Option<Profiles>,
}

impl Rules {
    /// Without `profiles`, the rules for a profiling run itself.
    pub fn new(
        kind: MonitorKind,
        plan: &Plan,
        world: &World,
        modes: &[Mode],
        profiles: &[&[Sample]],
    ) -> Self {
        let limits = plan.limits();
        let terms = Terms {
            time_limit: plan.time_limit(),
            fence: plan.fence().cloned(),
            height_m: limits.height_m,
            distance_m: limits.distance_m,
            tilt_deg: limits.tilt_deg,
            touchdown_mps: limits.touchdown_mps,
            safe_modes: plan.safe_modes().to_vec(),
            rally_m: plan.rally_ne_m().iter().map(|&point| point.into()).collect(),
        };
        Self::from_terms(kind, terms, world, modes, profiles)
    }

    pub(super) fn from_terms(
        kind: MonitorKind,
        terms: Terms,
        world: &World,
        modes: &[Mode],
        profiles: &[&[Sample]],
    ) -> Self {
        let profile = profiles.first().copied();
        let samples = profile.unwrap_or_default();
        let tolerance_m = TOLERANCE_M + GUST_S * world.wind.gust_mps;

        // Home moves to wherever the vehicle arms, and a return may end at the mission's landing.
        let mut havens_m = vec![Vector2::zeros()];
        havens_m.extend(&terms.rally_m);
        for sample in samples.iter().filter(|sample| sample.on_ground) {
            let map_m = Vector2::new(sample.position_ned_m[0], sample.position_ned_m[1]).cast::<f64>();
            if havens_m.iter().all(|haven| (haven - map_m).norm() > tolerance_m / 2.0) {
                havens_m.push(map_m);
            }
        }
        let returns = samples.iter().filter(|sample| sample.role == Role::Return);
        let returned_at_m =
            returns.map(|sample| -f64::from(sample.position_ned_m[2])).fold(RETURN_HEIGHT_M, f64::max);
        let safe = modes.iter().filter(|mode| mode.safe || terms.safe_modes.contains(&mode.number));
        Self {
            safe_modes: safe.map(|mode| (mode.number, mode.name.clone())).collect(),
            obstacles: world.obstacles.iter().map(|obstacle| obstacle.name.clone()).collect(),
            wind_mps: world.wind.speed_mps + world.wind.gust_mps,
            tolerance_m,
            return_height_m: terms.height_m.unwrap_or(returned_at_m),
            havens_m,
            patience: Patience::new(profile),
            profiling: profile.is_none(),
            path: Path::new(samples, tolerance_m),
            paper: (kind == MonitorKind::Paper && profile.is_some()).then(|| Profiles::new(profiles)),
            terms,
        }
    }

    pub(super) fn safe_mode_name(&self, mode: u32) -> Option<&str> {
        self.safe_modes.iter().find(|(number, _)| *number == mode).map(|(_, name)| name.as_str())
    }
}
