//! Everything that a flight starts from, checked and worked out once.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::aircraft::Aircraft;
use super::survey::read_parameters;
use crate::Result;
use crate::firmware::{Firmware, Launch, Setting};
use crate::geo::Place;
use crate::monitor::{MonitorKind, Rules, Sample, Terms};
use crate::physics::{Vehicle, World};
use crate::rulebook::{RuleSet, Rulebook};
use crate::workload::{Dialect, Drag, Edition, Parameters, Plan, Settings, Workload};

/// All of a flight but its firmware and its faults. The default is the box, flown by the Iris in still air.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Inputs {
    pub workload: Workload,
    /// The user's own, over the firmware's defaults.
    pub parameters: Parameters,
    pub vehicle: Vehicle,
    pub world: World,
    pub seed: u64,
    pub monitor: MonitorKind,
    /// Whether a broken promise of the firmware makes a flight unsafe.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub promises: bool,
    /// The promises that are not watched, by name.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) promises_off: Vec<String>,
    /// The user's rules files. The workload may have rules too.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) rules: Vec<Rulebook>,
    #[serde(default = "Edition::first")]
    pub(crate) edition: Edition,
}

#[derive(Clone)]
pub struct Setup {
    pub firmware: Firmware,
    pub inputs: Inputs,
    pub home: Place,
    pub plan: Arc<Plan>,
    pub vehicle: Arc<Vehicle>,
    pub world: Arc<World>,
    /// What Avis assumes of the build and did not find in it.
    pub warnings: Vec<String>,
    /// Where the vehicle and the parameters disagree.
    pub vehicle_notes: Vec<String>,
    /// All that the user should know before any flight, the warnings among it.
    pub notes: Vec<String>,
    /// Its sticks arrive as a receiver's pulses.
    pub has_receiver: bool,
    pub written: Arc<RuleSet>,
    dialect: Dialect,
}

impl Setup {
    pub fn new(firmware: Firmware, inputs: Inputs) -> Result<Self> {
        inputs.workload.check()?;
        inputs.vehicle.check()?;
        inputs.world.check()?;
        let home = inputs.workload.home().unwrap_or(firmware.home());
        let dialect = firmware.dialect().clone().in_edition(inputs.edition);
        let wind = &inputs.world.wind;
        let drag = Drag { coasting_s: inputs.vehicle.coasting_s(), wind_mps: wind.speed_mps + wind.gust_mps };
        let plan = |settings| {
            Plan::new(&inputs.workload, &inputs.parameters, &dialect, firmware.modes(), home, settings, drag)
                .map(Arc::new)
        };
        let mut setup = Self {
            firmware: firmware.clone(),
            inputs: inputs.clone(),
            home,
            plan: plan(Settings::default())?,
            vehicle: Arc::new(inputs.vehicle.clone()),
            world: Arc::new(inputs.world.clone()),
            warnings: firmware.hooks().iter().filter_map(|hook| hook.complaint()).collect(),
            vehicle_notes: Vec::new(),
            notes: Vec::new(),
            has_receiver: false,
            written: Arc::default(),
            dialect: dialect.clone(),
        };
        let launch = setup.launch(false)?;
        let (booted, required) = (launch.parameters.clone(), launch.required.clone());
        (setup.vehicle_notes, setup.has_receiver) = (launch.notes.clone(), launch.link.has_receiver());
        let of_workload = inputs.workload.rules();
        let own = || inputs.rules.iter().chain([&of_workload]);
        let mut wanted = booted.clone();
        for name in own().chain([firmware.promises()]).flat_map(Rulebook::parameters) {
            // What is no parameter's name is lacking, and the rule that reads it says so.
            _ = wanted.set(&name, 0.0);
        }
        let held = setup.survey(launch, &wanted)?;
        let has_answered = !held.is_empty();
        setup.plan = plan(Settings::new(held, &booted, dialect.renamed.clone()))?;
        setup.written =
            RuleSet::new(own(), firmware.promises(), inputs.promises, &inputs.promises_off, &*setup.plan)?
                .into();
        let lacking = setup.plan.settings().lacking(&required).join(", ");
        if has_answered && !lacking.is_empty() {
            setup.warnings.push(format!("Avis sets parameters that this build lacks: {lacking}"));
        }
        setup.notes = setup.warnings.iter().map(|warning| format!("{warning}.")).collect();
        setup.notes.extend_from_slice(
            &[&setup.vehicle_notes, &inputs.vehicle.notes, setup.plan.notes(), &setup.written.notes].concat(),
        );
        Ok(setup)
    }

    /// The vehicle at power-on.
    pub fn aircraft(&self, seed: u64, answers: Parameters) -> Aircraft {
        Aircraft::new(&self.firmware, &self.vehicle, &self.world, self.home, seed, answers)
    }

    /// What the firmware holds after this launch, `wanted` among it if it has them.
    pub(super) fn survey(&self, launch: Launch, wanted: &Parameters) -> Result<BTreeMap<String, f64>> {
        read_parameters(&self.firmware, self.aircraft(0, launch.answers.clone()), launch, wanted)
    }

    pub fn launch(&self, logs: bool) -> Result<Launch> {
        self.firmware.launch(&Setting { logs, ..self.setting() })
    }

    pub fn setting(&self) -> Setting<'_> {
        Setting {
            vehicle: &self.vehicle,
            home: self.home,
            parameters: self.plan.boot_parameters(),
            given: self.plan.given_parameters(),
            dialect: &self.dialect,
            edition: self.inputs.edition,
            logs: false,
            keeps_factory_safety: false,
        }
    }

    /// With no profiles, these are the rules for the profiling runs themselves.
    pub fn rules(&self, profiles: &[&[Sample]]) -> Arc<Rules> {
        let terms = Terms::new(&self.plan, &self.world, self.firmware.modes());
        Arc::new(Rules::new(self.inputs.monitor, terms, profiles).with_written(self.written.clone()))
    }
}
