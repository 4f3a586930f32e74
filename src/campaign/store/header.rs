//! What a campaign was run on, which a resumed one must share.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::fault::{Catalogue, SensorSet};
use crate::flight::{Departure, Experiment, Inputs, Outcome, SIMULATION_VERSION};
use crate::rulebook::Listed;
use crate::search::{SearchOptions, Space};
use crate::{Error, Result};

/// Longer values are named without being shown.
const LONGEST_SHOWN: usize = 60;
const MOST_DIFFERENCES: usize = 8;

/// The inputs of a campaign, and its flight without faults.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Header {
    pub firmware_name: String,
    pub firmware_hash: String,
    pub simulation_version: u32,
    pub inputs: Inputs,
    pub search: SearchOptions,
    pub sensors: SensorSet,
    #[serde(default)]
    pub(crate) catalogue: Catalogue,
    /// The safety settings that Avis gave the firmware in place of its own.
    #[serde(default)]
    pub(crate) departures: Vec<Departure>,
    #[serde(default)]
    pub(crate) failure_handlers: Vec<String>,
    /// Why its flights' coverage is not that of all the firmware's code.
    #[serde(default)]
    pub(crate) coverage_gap: Option<String>,
    #[serde(default)]
    pub(crate) rules: Vec<Listed>,
    /// Without its trace.
    pub baseline: Outcome,
}

impl Header {
    pub(in crate::campaign) fn new(experiment: &Experiment, search: &SearchOptions) -> Result<Self> {
        Ok(Self {
            firmware_name: experiment.firmware().name().to_owned(),
            firmware_hash: experiment.firmware().hash().to_owned(),
            simulation_version: SIMULATION_VERSION,
            inputs: experiment.inputs().clone(),
            search: search.clone(),
            sensors: experiment.sensors(),
            catalogue: experiment.catalogue().clone(),
            departures: experiment.departures()?,
            failure_handlers: experiment.firmware().failure_handlers().to_vec(),
            coverage_gap: coverage_gap(experiment).map(str::to_owned),
            rules: experiment.written_rules().cloned().collect(),
            baseline: Outcome { trace: Vec::new(), ..experiment.baseline().clone() },
        })
    }

    /// What the user should know of every flight of the campaign.
    pub(crate) fn notes(&self) -> Vec<String> {
        let departures = Vec::from_iter(self.departures.iter().map(Departure::to_string)).join("; ");
        let note =
            format!("Safety settings in which Avis departs from the firmware's defaults: {departures}.");
        let notes = self.baseline.notes.iter().chain(&self.coverage_gap).cloned();
        notes.chain((!departures.is_empty()).then_some(note)).collect()
    }

    /// A header that was stored without a catalogue had sensors alone.
    pub(super) fn completed(mut self) -> Self {
        if self.catalogue == Catalogue::default() {
            self.catalogue = self.sensors.into();
        }
        self
    }

    pub(in crate::campaign) fn space(&self, experiment: &Experiment) -> Result<Space> {
        self.search.check_targets(&self.catalogue)?;
        Ok(Space::new(&self.catalogue, &self.search, experiment.baseline().clone(), self.inputs.seed))
    }

    /// Refuses to go on from this stored header with other inputs, and names them.
    pub(super) fn check_same(&self, now: &Self) -> Result<()> {
        let mut found = Vec::new();
        differences("", &self.decisive(), &now.decisive(), &mut found);
        if found.is_empty() && self.baseline.digest != now.baseline.digest {
            found.push(
                "the flight without faults differs, so the firmware's manifest or Avis has changed"
                    .to_owned(),
            );
        }
        if found.is_empty() {
            return Ok(());
        }
        let more = if found.len() > MOST_DIFFERENCES { ", and more" } else { "" };
        found.truncate(MOST_DIFFERENCES);
        Err(Error::input(format!(
            "cannot resume with other inputs: {}{more}; give the same ones, or choose another --out",
            found.join(", ")
        )))
    }

    /// All that decides the outcomes, under the names that users know. The firmware may move.
    fn decisive(&self) -> Value {
        let mut all = serde_json::Map::new();
        all.insert(
            "firmware hash".to_owned(),
            self.firmware_hash.chars().take(16).collect::<String>().into(),
        );
        all.insert("simulation version".to_owned(), self.simulation_version.into());
        for part in [serde_json::to_value(&self.inputs), serde_json::to_value(&self.search)] {
            if let Ok(Value::Object(fields)) = part {
                all.extend(fields);
            }
        }
        all.into()
    }
}

fn coverage_gap(experiment: &Experiment) -> Option<&'static str> {
    if avis_ffi::is_traced() {
        Some("No coverage was recorded, because a debugger or a tracer was attached to Avis.")
    } else if experiment.baseline().coverage.is_empty() {
        Some(
            "No coverage was recorded, because the firmware's code is writable or its symbols have no sizes.",
        )
    } else if experiment.firmware().image().is_stripped() {
        Some(
            "The firmware is stripped of its symbols, so coverage is of the functions that it exports alone, \
             and causes are told apart less well. Pass the file as it was before `strip`.",
        )
    } else {
        None
    }
}

fn differences(path: &str, was: &Value, now: &Value, found: &mut Vec<String>) {
    match (was, now) {
        _ if was == now => {}
        (Value::Object(old), Value::Object(new)) => {
            for key in old.keys().chain(new.keys().filter(|key| !old.contains_key(*key))) {
                let path = if path.is_empty() { key.replace('_', " ") } else { format!("{path}.{key}") };
                differences(&path, &was[key], &now[key], found);
            }
        }
        _ => {
            let [was, now] =
                [was, now].map(|value| if value.is_null() { "unset".to_owned() } else { value.to_string() });
            let is_short = was.len().max(now.len()) <= LONGEST_SHOWN;
            found.push(if is_short {
                format!("{path} was {was} and is {now}")
            } else {
                format!("{path} differs")
            });
        }
    }
}
