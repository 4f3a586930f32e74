//! What must hold for any bytes given to a parser. The targets in fuzz/ call these functions, and
//! the tests here call them with seeded damage to the same seeds.

use std::fmt::Debug;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::fault::FaultSpec;
use crate::firmware::Manifest;
use crate::geo::Place;
use crate::mode::{Mode, Report, Role};
use crate::physics::{Vehicle, World};
use crate::replay::Replay;
use crate::rulebook::{Facts, Failure, RuleSet, Rulebook, Signal, Watch};
use crate::time::Millis;
use crate::triage::AcceptedList;
use crate::workload::{Dialect, Drag, Parameters, Pilot, Plan, Settings, Workload};
use crate::{Error, Result, text};

const HOME: Place = Place { latitude_deg: 47.0, longitude_deg: 8.0, altitude_m: 400.0 };
const ROLES: [Role; 8] = [
    Role::Manual,
    Role::Position,
    Role::Hold,
    Role::Guided,
    Role::Takeoff,
    Role::Mission,
    Role::Return,
    Role::Land,
];

/// A plan for a firmware that has one mode of each role, numbered from 0 as in `ROLES`.
pub(crate) fn plan(workload: &Workload, parameters: &Parameters, dialect: &Dialect) -> Result<Plan> {
    let mode =
        |(role, number)| Mode { name: format!("m{number}"), number, custom_mode: None, role, safe: false };
    let modes: Vec<Mode> = ROLES.into_iter().zip(0..).map(mode).collect();
    let home = workload.home().unwrap_or(HOME);
    let booted =
        Plan::new(workload, parameters, dialect, &modes, home, Settings::default(), Drag::default())?
            .boot_parameters();
    let settings = Settings::new(booted.clone().into(), &booted, dialect.renamed.clone());
    Plan::new(workload, parameters, dialect, &modes, home, settings, Drag::default())
}

pub(crate) fn preset(name: &str) -> Dialect {
    crate::firmware::preset(name).unwrap().in_edition(Default::default())
}

fn all_dialects() -> [Dialect; 4] {
    [Dialect::default(), preset("ardupilot"), preset("ardupilot").for_version(3, 6), preset("px4")]
}

/// Bad input is never Avis's own failure, and says something.
fn accepted<T>(result: Result<T>) -> Option<T> {
    result
        .map_err(|error| assert!(matches!(&error, Error::Input(text) if !text.is_empty()), "{error:?}"))
        .ok()
}

/// What is accepted must come back the same from a replay file.
fn storable<T: Serialize + DeserializeOwned + PartialEq + Debug>(result: Result<T>) -> Option<T> {
    let value = accepted(result)?;
    let stored = serde_json::to_string(&value).unwrap();
    assert_eq!(serde_json::from_str::<T>(&stored).unwrap(), value);
    Some(value)
}

/// Workload files, plans, waypoint lists, fences and rally points, through to each firmware's plan.
pub fn workload(bytes: &[u8]) {
    let Some(text) = accepted(text::decode(bytes)) else { return };
    let fenced = Workload::default().with_fence_text(&text);
    for workload in [Workload::parse(&text, "fuzz"), fenced].into_iter().filter_map(storable) {
        for dialect in all_dialects() {
            if let Some(plan) = accepted(plan(&workload, &Parameters::default(), &dialect)) {
                assert!(plan.fence().is_none_or(|fence| fence.breach_m([1.0, 2.0]).is_finite()));
            }
        }
    }
}

/// Parameter files. What is read must read the same again when written plainly.
pub fn parameters(bytes: &[u8]) {
    let Some(read) = storable(text::decode(bytes).and_then(|text| Parameters::parse(&text))) else { return };
    let plain: String = read.iter().map(|(name, value)| format!("{name} {value:e}\n")).collect();
    assert_eq!(Parameters::parse(&plain).as_ref(), Ok(&read));
    for dialect in all_dialects() {
        accepted(plan(&Workload::default(), &read, &dialect));
    }
}

/// Fault specs, times, and vehicle, world, manifest, baseline and replay files.
pub fn inputs(bytes: &[u8]) {
    let Some(text) = accepted(text::decode(bytes)) else { return };
    storable(text.parse::<FaultSpec>());
    storable(text.parse::<Millis>());
    storable(Vehicle::parse(&text));
    storable(World::parse(&text));
    accepted(crate::search::parse_kinds(&text));
    accepted(AcceptedList::parse(&text));
    if let Some(manifest) = accepted(Manifest::parse(&text)) {
        let (workload, parameters) = (Workload::default(), &manifest.parameters);
        accepted(Plan::new(
            &workload,
            parameters,
            &manifest.mavlink,
            &manifest.modes,
            HOME,
            Settings::default(),
            Drag::default(),
        ));
    }
    if !text.starts_with('{') {
        return;
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    if let Some(replay) = storable(Replay::read(file.path())) {
        accepted(replay.inputs.vehicle.check().and(replay.inputs.world.check()));
        accepted(plan(&replay.inputs.workload, &replay.inputs.parameters, &preset("px4")));
    }
}

/// Rules files, and the same bytes as one expression. What compiles must also bear any values.
pub fn rules(bytes: &[u8]) {
    /// Every signal is one of the numbers that arithmetic has trouble with.
    struct Wild(usize);
    impl Facts for Wild {
        fn signal(&self, signal: Signal) -> f64 {
            const VALUES: [f64; 7] = [0.0, 1.0, -1.0, 1e308, f64::NAN, f64::INFINITY, f64::NEG_INFINITY];
            if signal == Signal::Clock {
                100.0 * self.0 as f64
            } else {
                VALUES[(self.0 * signal as usize) % 7]
            }
        }
        fn says(&self, words: &str) -> bool {
            (self.0 + words.len()).is_multiple_of(3)
        }
        fn has_failed(&self, _: &Failure) -> bool {
            self.0 > 4
        }
        fn action(&self) -> usize {
            self.0
        }
    }
    let Some(text) = accepted(text::decode(bytes)) else { return };
    let plan = plan(&Workload::default(), &Parameters::default(), &Dialect::default()).unwrap();
    let alone = format!("version = 1\n[[rules]]\nname = 'r'\nalways = {}", toml::Value::from(&*text));
    for book in [text, alone].iter().filter_map(|text| storable(Rulebook::parse(text, ""))) {
        let Some(set) = accepted(RuleSet::new([&book], &Rulebook::default(), false, &[], &plan)) else {
            continue;
        };
        let mut watch = Watch::new(Arc::new(set));
        (1..20).for_each(|look| watch.look(&Wild(look)));
        assert!(watch.triggered().all(|(_, margin, _)| (0.0..=1.0).contains(&margin)));
        assert!(
            watch.broken().is_none_or(|(_, breach)| breach.value.is_finite() && breach.limit.is_finite())
        );
        storable(Ok(watch.signals()));
    }
}

/// All that a firmware can tell the pilot. The bytes are a list of events, each a kind, a length and
/// a payload. Most payloads get a right checksum, which a fuzzer would not find by itself.
pub fn link(bytes: &[u8]) {
    use ::mavlink::Message;
    const IDS: [u8; 10] = [0, 22, 33, 40, 46, 47, 51, 77, 253, 1];
    let [choice, events @ ..] = bytes else { return };
    let name = ["box", "manual-box", "fence-box", "takeoff-land"][usize::from(choice & 3)];
    let plan = plan(
        &Workload::load(name).unwrap(),
        &Parameters::default(),
        &all_dialects()[usize::from(choice >> 6)],
    );
    let mut pilot = Pilot::new(Arc::new(plan.unwrap()));
    let (mut now, mut rest) = (Millis(0), events);
    while let [kind, length, tail @ ..] = rest {
        let payload;
        (payload, rest) = tail.split_at(usize::from(length & 63).min(tail.len()));
        let (mut inbox, mut outbox, small) =
            (Vec::new(), Vec::new(), payload.first().map_or(0, |byte| byte & 15));
        match kind & 15 {
            10 => pilot.report(now, Report::Mode(small.into())),
            11 => pilot.report(now, Report::Armed(small > 0)),
            12 => pilot.report(now, Report::MissionItem(small.into())),
            13 => now = now + Millis(u32::from(small) * 1000),
            14 | 15 => inbox.extend(payload),
            index => {
                let id = IDS[usize::from(index)];
                inbox.extend([0xFD, payload.len() as u8, 0, 0, 0, 1, 1, id, 0, 0].iter().chain(payload));
                let extra = ::mavlink::dialects::common::MavMessage::extra_crc(id.into());
                inbox.extend(::mavlink::calculate_crc(&inbox[1..], extra).to_le_bytes());
            }
        }
        now = now + Millis(100);
        let height_m = f64::from(kind >> 4) * 2.0;
        pilot.step(now, [0.0, 0.0, -height_m], [0.0; 3], height_m == 0.0, &inbox, &mut outbox);
        while pilot.take_event().is_some() {}
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::Path;

    use super::*;
    use crate::random::Random;

    const WORDS: [&str; 16] =
        ["nan", "inf", "1e308", "-1", "0", "65536", "null", "\n", ",", ";", "\"", "[", "{", "}", "é", "\t"];

    fn damage(seed: &[u8], random: &mut Random) -> Vec<u8> {
        let mut bytes = seed.to_vec();
        for _ in 0..=random.below(3) {
            let start = random.below(bytes.len() as u64) as usize;
            let end = (start + random.below(6) as usize).min(bytes.len());
            let patch = match random.below(4) {
                0 => vec![random.word() as u8],
                1 => vec![b'0' + random.below(10) as u8],
                2 => bytes[start..end].repeat(2),
                _ => WORDS[random.below(WORDS.len() as u64) as usize].into(),
            };
            bytes.splice(start..end, patch);
        }
        bytes
    }

    fn holds_for_damaged_seeds(target: &str, property: fn(&[u8]), rounds: u64) {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds").join(target);
        let seeds: Vec<Vec<u8>> =
            fs::read_dir(folder).unwrap().map(|file| fs::read(file.unwrap().path()).unwrap()).collect();
        assert!(!seeds.is_empty());
        for seed in seeds {
            property(&seed);
            for round in 0..rounds {
                let bytes = damage(&seed, &mut Random::new(round, 0));
                let held = std::panic::catch_unwind(|| property(&bytes));
                assert!(held.is_ok(), "for:\n{}", String::from_utf8_lossy(&bytes));
            }
        }
    }

    #[test]
    fn damaged_workloads_are_refused_or_can_be_stored_and_planned() {
        holds_for_damaged_seeds("workload", workload, 400);
    }

    #[test]
    fn damaged_parameters_are_refused_or_read_back() {
        holds_for_damaged_seeds("parameters", parameters, 1000);
    }

    #[test]
    fn damaged_specs_and_other_files_are_refused_or_can_be_stored() {
        holds_for_damaged_seeds("inputs", inputs, 500);
    }

    #[test]
    fn damaged_rules_are_refused_or_can_be_stored_and_watched() {
        holds_for_damaged_seeds("rules", rules, 1000);
    }

    #[test]
    fn the_pilot_survives_a_firmware_that_talks_at_random() {
        for seed in 0..300 {
            let mut random = Random::new(seed, 0);
            // Small numbers make short payloads, and sequence numbers and results that exist.
            let bytes: Vec<u8> = (0..2000).map(|_| random.word() as u8 >> random.below(8)).collect();
            link(&bytes);
        }
    }
}
