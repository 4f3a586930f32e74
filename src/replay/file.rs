//! The replay file: all of one flight but the firmware, which it names by hash.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::escape::json;
use crate::fault::{Catalogue, FaultSpec, Scenario, When};
use crate::firmware::{self, Firmware};
use crate::flight::{Digest, Experiment, Inputs, Outcome, SIMULATION_VERSION};
use crate::monitor::Verdict;
use crate::time::Millis;
use crate::versioned::Format;
use crate::{Error, Result};

const MARK: &str = "avis-replay";
const FORMAT: Format = Format { noun: "replay file", migrations: &[] };
const REMEDY: &str = "use a file as `avis check` or `avis fly --save` wrote it";

/// A replay file: one flight, and how it ended.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Replay {
    format: String,
    version: u64,
    pub(crate) firmware: FirmwareRecord,
    pub(crate) simulation_version: u32,
    pub(crate) faults: Vec<TimedFault>,
    pub(crate) verdict: Verdict,
    pub(crate) digest: Digest,
    pub(crate) inputs: Inputs,
}

/// Which firmware flew.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FirmwareRecord {
    pub name: String,
    /// What `--firmware` takes to open it again: an absolute path, or the name of a built-in.
    pub path: PathBuf,
    pub hash: String,
}

impl FirmwareRecord {
    /// `source` is what the firmware was opened by.
    pub fn new(firmware: &Firmware, source: &Path) -> Self {
        let path = std::path::absolute(source).ok().filter(|_| !firmware::is_built_in(source));
        let path = path.as_deref().unwrap_or(source).to_string_lossy().into_owned().into();
        Self { name: firmware.name().to_owned(), path, hash: firmware.hash().to_owned() }
    }
}

/// A fault both ways: as users write it, and at its exact time.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TimedFault {
    pub spec: FaultSpec,
    /// `None` where its transition never came.
    #[serde(rename = "time_ms", deserialize_with = "Option::deserialize")]
    pub time: Option<Millis>,
}

impl TimedFault {
    /// Looks up the time of each spec in the experiment's flights.
    pub fn resolve(experiment: &Experiment, specs: &[FaultSpec]) -> Result<Vec<Self>> {
        let times = experiment.resolve(specs)?.times;
        Ok(specs.iter().cloned().zip(times).map(|(spec, time)| Self { spec, time }).collect())
    }

    /// Gives each spec that describes a scenario the time of its faults. Both are in order of time.
    pub fn pair(specs: &[FaultSpec], scenario: &Scenario) -> Vec<Self> {
        let mut unclaimed = scenario.events().to_vec();
        let claim = |spec: &FaultSpec| {
            let time = unclaimed.iter().find(|fault| spec.names(fault)).map(|fault| fault.time);
            unclaimed.retain(|fault| !(spec.names(fault) && Some(fault.time) == time));
            Self { spec: spec.clone(), time }
        };
        specs.iter().map(claim).collect()
    }

    /// The scenario that some faults make among the targets of a catalogue.
    pub fn scenario(faults: &[Self], catalogue: &Catalogue) -> Result<Scenario> {
        let each = faults.iter().filter_map(|fault| Some(fault.spec.events_at(fault.time?, catalogue)));
        Ok(Scenario::of(each.collect::<Result<Vec<_>>>()?.into_iter().flatten()))
    }
}

/// A reason why a replay need not match.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Difference {
    Firmware,
    Simulation,
    Seed,
}

impl Replay {
    pub(crate) fn new(
        firmware: FirmwareRecord,
        inputs: Inputs,
        faults: Vec<TimedFault>,
        verdict: Verdict,
        digest: Digest,
    ) -> Self {
        let (format, version, simulation_version) =
            (MARK.to_owned(), FORMAT.version().into(), SIMULATION_VERSION);
        Self { format, version, firmware, simulation_version, faults, verdict, digest, inputs }
    }

    /// Reads a file from `avis check` or `avis fly --save`.
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&crate::text::read(path)?).map_err(|error| error.within(path.display()))
    }

    fn parse(text: &str) -> Result<Self> {
        let damaged = |cause: &dyn std::fmt::Display| {
            Error::input(format!("this is no replay file, or a damaged one ({cause}); {REMEDY}"))
        };
        let head: serde_json::Value = serde_json::from_str(text).map_err(|error| damaged(&error))?;
        if head["format"] != MARK {
            return Err(damaged(&format_args!("no `\"format\": \"{MARK}\"`")));
        }
        let version = head["version"].as_i64().ok_or_else(|| damaged(&"no version"))?;
        let text = FORMAT.upgrade(version, text.to_owned())?;
        let replay: Self = serde_json::from_str(&text).map_err(|error| damaged(&error))?;
        let disagrees = |f: &&TimedFault| matches!(f.spec.when, When::At(time) if Some(time) != f.time);
        match replay.faults.iter().find(disagrees) {
            Some(fault) => Err(damaged(&format_args!("`{}` disagrees with its time_ms", fault.spec))),
            None => Ok(replay),
        }
    }

    pub(crate) fn to_json(&self) -> Result<String> {
        json(self)
    }

    /// Where the firmware was, as [`Firmware::open`] takes it.
    pub fn firmware_path(&self) -> &Path {
        &self.firmware.path
    }

    /// Flies it again, on this firmware or on another build.
    pub fn fly(&self, firmware: Firmware) -> Result<Outcome> {
        let experiment = Experiment::new(firmware, self.inputs.clone())?;
        experiment.fly(&TimedFault::scenario(&self.faults_for(&experiment)?, experiment.catalogue())?)
    }

    /// Whether a flight is the recorded one, to the bit.
    pub fn matches(&self, outcome: &Outcome) -> bool {
        (outcome.digest, outcome.verdict()) == (self.digest, self.verdict)
    }

    /// What is not as it was when the file was written. With nothing here, the replay must match.
    pub(crate) fn differences(&self, experiment: &Experiment) -> Vec<Difference> {
        let checks = [
            (experiment.firmware().hash() != self.firmware.hash, Difference::Firmware),
            (self.simulation_version != SIMULATION_VERSION, Difference::Simulation),
            (experiment.inputs().seed != self.inputs.seed, Difference::Seed),
        ];
        checks.into_iter().filter_map(|(differs, what)| differs.then_some(what)).collect()
    }

    /// The faults to fly: at their exact times where the flight is the same, and otherwise at
    /// their offsets from transitions.
    pub(crate) fn faults_for(&self, experiment: &Experiment) -> Result<Vec<TimedFault>> {
        if self.differences(experiment).is_empty() {
            return Ok(self.faults.clone());
        }
        let specs: Vec<FaultSpec> = self.faults.iter().map(|fault| fault.spec.clone()).collect();
        TimedFault::resolve(experiment, &specs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    fn timed(spec: &str, time_ms: u32) -> TimedFault {
        TimedFault { spec: spec.parse().unwrap(), time: Some(Millis(time_ms)) }
    }

    fn example() -> Replay {
        let firmware = FirmwareRecord { name: "é\u{a0}🚁".into(), path: "/f".into(), hash: "00".into() };
        let inputs = Inputs { seed: u64::MAX, ..Inputs::default() };
        let faults = vec![timed("gyro:0@wp2", 61_200), timed("gps:all@70s=stuck", 70_000)];
        Replay::new(firmware, inputs, faults, Verdict::Crash, Digest::default())
    }

    #[test]
    fn a_replay_reads_back_the_same() {
        let text = crate::text::decode(example().to_json().unwrap().as_bytes()).unwrap();
        assert_eq!(Replay::parse(&text), Ok(example()));
    }

    #[test]
    fn damage_is_named() {
        let text = example().to_json().unwrap();
        for (damaged, cause) in [
            (text[..text.len() / 2].to_owned(), "EOF"),
            ("[1]".to_owned(), "avis-replay"),
            (text.replacen("\"version\": 1", "\"version\": 2", 1), "upgrade Avis"),
            (text.replace("gyro:0", "sonar:0"), "unknown sensor"),
            (text.replace("@70s", "@71s"), "disagrees"),
            (text.replace("\"digest\"", "\"digets\""), "digets"),
        ] {
            let error = Replay::parse(&damaged).unwrap_err();
            assert!(matches!(&error, Error::Input(text) if text.contains(cause)), "{cause}: {error}");
        }
    }

    #[test]
    fn whatever_is_accepted_reads_back_the_same() {
        let (text, mut random) = (example().to_json().unwrap(), Random::new(3, 0));
        for _ in 0..1000 {
            let mut bytes = text.clone().into_bytes();
            bytes[random.below(text.len() as u64) as usize] = b"09-e.,\"{]n "[random.below(11) as usize];
            if let Ok(replay) = Replay::parse(&String::from_utf8_lossy(&bytes)) {
                assert_eq!(Replay::parse(&replay.to_json().unwrap()), Ok(replay));
            }
        }
    }

    #[test]
    fn specs_find_their_times_in_a_scenario() {
        let faults =
            [timed("gyro:all@wp1=dropout", 5), timed("baro:0@wp1", 5), timed("gyro:1@wp2=dropout", 9)];
        let scenario = TimedFault::scenario(&faults, &crate::fault::SensorSet::new([2; 6]).into()).unwrap();
        assert_eq!(TimedFault::pair(&faults.clone().map(|fault| fault.spec), &scenario), faults);
    }
}
