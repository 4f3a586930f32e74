//! A finding belongs to the planted bug whose switch makes it safe. Each switch is a flight, so
//! the switch that worked for others of its group is tried first.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, Ordering};

use crate::campaign::{WorkerOptions, WorkerPool};
use crate::fault::Scenario;
use crate::firmware::Firmware;
use crate::flight::{Experiment, Inputs};
use crate::triage::{Group, Shrunk};
use crate::{Error, Result};

/// The flights whose traces are in memory at once.
const BATCH: usize = 256;

/// What earlier findings tell of where to look first. It decides only the order of the flights.
#[derive(Default)]
pub(super) struct Attribution {
    hints: BTreeSet<(Group, usize)>,
}

/// Which of the open findings to fly with a switch.
#[derive(Clone, Copy)]
enum Pass {
    Hinted,
    OneOfEachGroup,
    Every,
}

/// A finding without a bug yet.
struct Open<'a> {
    group: &'a Group,
    /// The bugs whose switches leave it unsafe.
    tried: BTreeSet<usize>,
}

impl Attribution {
    /// The name of the planted bug behind each scenario that has one.
    pub fn attribute<'a>(
        &mut self,
        experiment: &Experiment,
        findings: impl Iterator<Item = &'a Shrunk>,
        workers: &WorkerOptions,
        stop: &AtomicBool,
    ) -> Result<BTreeMap<Scenario, String>> {
        let bugs = experiment.firmware().planted_bugs();
        let open =
            |finding: &'a Shrunk| (&finding.scenario, Open { group: &finding.group, tried: BTreeSet::new() });
        let mut open: BTreeMap<&Scenario, Open> = findings.map(open).collect();
        let mut mended: BTreeMap<usize, Experiment> = BTreeMap::new();
        let mut causes = BTreeMap::new();
        for pass in [Pass::Hinted, Pass::OneOfEachGroup, Pass::Every] {
            for (bug, planted) in bugs.iter().enumerate() {
                let mut batch = self.choose(&open, bug, pass);
                if batch.is_empty() {
                    continue;
                }
                if let Entry::Vacant(place) = mended.entry(bug) {
                    place.insert(switched_off(experiment, &planted.switch)?);
                }
                let mut pool = WorkerPool::new(&mended[&bug], workers)?;
                while !batch.is_empty() && !stop.load(Ordering::Relaxed) {
                    let outcomes = pool.fly_all(&batch)?;
                    for (scenario, outcome) in batch.into_iter().zip(outcomes) {
                        if outcome.violation.is_some() {
                            if let Some(finding) = open.get_mut(&scenario) {
                                finding.tried.insert(bug);
                            }
                        } else if let Some(finding) = open.remove(&scenario) {
                            self.hints.insert((finding.group.clone(), bug));
                            causes.insert(scenario, planted.name.clone());
                        }
                    }
                    batch = self.choose(&open, bug, pass);
                }
            }
        }
        Ok(causes)
    }

    fn choose(&self, open: &BTreeMap<&Scenario, Open>, bug: usize, pass: Pass) -> Vec<Scenario> {
        let mut groups = BTreeSet::new();
        let is_due = |(_, finding): &(&&Scenario, &Open)| {
            let is_first = groups.insert(finding.group.clone());
            let is_hinted = self.hints.contains(&(finding.group.clone(), bug));
            !finding.tried.contains(&bug)
                && match pass {
                    Pass::Hinted => is_hinted,
                    Pass::OneOfEachGroup => is_hinted || is_first,
                    Pass::Every => true,
                }
        };
        open.iter().filter(is_due).take(BATCH).map(|(&scenario, _)| scenario.clone()).collect()
    }
}

/// The inputs with a value for every switch. The workload checks each parameter before it arms, so
/// one more would move the whole flight, and every fault would miss its moment.
pub(super) fn with_switches(firmware: &Firmware, mut inputs: Inputs) -> Result<Inputs> {
    for bug in firmware.planted_bugs() {
        inputs.parameters.set(&bug.switch, inputs.parameters.get(&bug.switch).unwrap_or(1.0))?;
    }
    Ok(inputs)
}

fn switched_off(experiment: &Experiment, switch: &str) -> Result<Experiment> {
    let mut inputs = experiment.inputs().clone();
    inputs.parameters.set(switch, 0.0)?;
    let mended = Experiment::new(experiment.firmware().clone(), inputs)?;
    if mended.baseline().digest != experiment.baseline().digest {
        return Err(Error::input(format!(
            "the switch {switch} changes the flight without faults, so it cannot tell which findings are \
             its bug's; take that bug out of the manifest"
        )));
    }
    Ok(mended)
}
