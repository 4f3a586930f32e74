//! Everything that a flight starts from, checked and worked out once.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::firmware::{Firmware, Launch, Setting};
use crate::geo::Place;
use crate::monitor::{MonitorKind, Rules, Sample};
use crate::physics::{Vehicle, World};
use crate::workload::{Parameters, Plan, Workload};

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
}

pub struct Setup {
    pub firmware: Firmware,
    pub inputs: Inputs,
    pub home: Place,
    pub plan: Arc<Plan>,
    pub vehicle: Arc<Vehicle>,
    pub world: Arc<World>,
}

impl Setup {
    pub fn new(firmware: Firmware, inputs: Inputs) -> Result<Self> {
        inputs.workload.check()?;
        inputs.vehicle.check()?;
        inputs.world.check()?;
        let home = inputs.workload.home().unwrap_or(firmware.home());
        let plan = Arc::new(Plan::new(
            &inputs.workload,
            &inputs.parameters,
            firmware.habits(),
            firmware.modes(),
            home,
        )?);
        let (vehicle, world) = (Arc::new(inputs.vehicle.clone()), Arc::new(inputs.world.clone()));
        Ok(Self { firmware, inputs, home, plan, vehicle, world })
    }

    pub fn launch(&self, logs: bool) -> Result<Launch> {
        self.firmware.launch(&Setting {
            vehicle: &self.vehicle,
            home: self.home,
            parameters: self.plan.boot_parameters(),
            logs,
        })
    }

    /// With no profiles, these are the rules for the profiling runs themselves.
    pub fn rules(&self, profiles: &[&[Sample]]) -> Arc<Rules> {
        Arc::new(Rules::new(self.inputs.monitor, &self.plan, &self.world, self.firmware.modes(), profiles))
    }
}
