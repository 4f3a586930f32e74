//! Finds out whose fault it is that a flight without faults fails, by flying it with less of the user's.

use std::sync::Arc;

use super::setup::Setup;
use super::{Flight, Inputs};
use crate::Result;
use crate::physics::{Vehicle, World};
use crate::workload::{Parameters, Status, Workload};

/// A sentence that says what to change. Each input is blamed only if the flight succeeds without it.
pub(super) fn who_is_at_fault(setup: &Setup) -> String {
    if !setup.warnings.is_empty() {
        return format!(
            "Avis does not fully know this build, which may be the cause: {}",
            setup.warnings.join("; ")
        );
    }
    let is_derived = setup.inputs.vehicle.is_derived();
    let without_parameters = |inputs: &mut Inputs| {
        inputs.parameters = Parameters::default();
        if is_derived {
            inputs.vehicle = Vehicle::iris();
        }
    };
    let parameters = match is_derived {
        true => {
            "it flies without your parameters, so the cause lies in them or in the vehicle that Avis derived from \
             them, which `avis vehicle` prints for you to correct"
        }
        false => "it flies without your parameters, so the cause lies in them",
    };
    type Simplify<'a> = &'a dyn Fn(&mut Inputs);
    let suspects: [(Simplify, &str); 4] = [
        (
            &|inputs| inputs.world = World::default(),
            "it flies in calm air over empty ground, so the cause lies in the world file",
        ),
        (&without_parameters, parameters),
        (
            &|inputs| inputs.vehicle = Vehicle::iris(),
            "it flies the Iris, so the cause lies in the vehicle file, or in gains that do not suit it",
        ),
        (
            &|inputs| inputs.workload = Workload::default(),
            "it flies the built-in box, so the cause lies in the workload, or in how the firmware flies it",
        ),
    ];
    let mut inputs = setup.inputs.clone();
    for (simplify, finding) in suspects {
        let before = inputs.clone();
        simplify(&mut inputs);
        if inputs != before && flies(setup, &inputs).unwrap_or(false) {
            return finding.into();
        }
    }
    "it fails even on Avis's own vehicle, parameters and workload, so the cause lies in this build or in how Avis \
     attaches to it, which `avis inspect` shows"
        .into()
}

fn flies(setup: &Setup, inputs: &Inputs) -> Result<bool> {
    let setup = Arc::new(Setup::new(setup.firmware.clone(), inputs.clone())?);
    let mut flight = Flight::start(&setup, setup.rules(&[]), inputs.seed, false)?;
    Ok(flight.finish()?.verdict().is_harmless() && !matches!(flight.pilot_status(), Status::Refused(_)))
}
