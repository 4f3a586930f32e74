//! One scenario of a campaign, and its row in the store.

use rusqlite::types::Type;
use rusqlite::{Connection, Row, params};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Header, fingerprint};
use crate::campaign::Labels;
use crate::fault::{FaultSpec, Scenario};
use crate::flight::{Digest, Outcome};

/// A scenario that the strategy asked for, with its outcome.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// Its place in the campaign, from 1.
    pub number: u64,
    pub scenario: Scenario,
    /// The faults, timed from transitions.
    pub specs: Vec<FaultSpec>,
    /// Without its trace.
    pub outcome: Outcome,
    /// The outcome is that of an earlier flight that cannot differ.
    pub merged: bool,
    pub cpu_seconds: f64,
    /// Flying it kills the process, so the outcome tells only when.
    pub fatal: bool,
}

/// An outcome without the start that it shares with the baseline, which is most of its text.
#[derive(Serialize, Deserialize)]
struct Packed {
    shared_transitions: usize,
    shared_messages: usize,
    shared_notes: usize,
    #[serde(default)]
    shares_coverage: bool,
    rest: Outcome,
}

fn strip_shared<T: PartialEq>(items: &mut Vec<T>, baseline: &[T]) -> usize {
    let shared = items.iter().zip(baseline).take_while(|(item, same)| item == same).count();
    items.drain(..shared);
    shared
}

fn restore_shared<T: Clone>(items: &mut Vec<T>, baseline: &[T], shared: usize) {
    items.splice(..0, baseline.iter().take(shared).cloned());
}

impl Packed {
    fn new(mut rest: Outcome, baseline: &Outcome) -> Self {
        Self {
            shared_transitions: strip_shared(&mut rest.transitions, &baseline.transitions),
            shared_messages: strip_shared(&mut rest.messages, &baseline.messages),
            shared_notes: strip_shared(&mut rest.notes, &baseline.notes),
            shares_coverage: rest.coverage.strip_shared(),
            rest,
        }
    }

    fn unpack(mut self, baseline: &Outcome) -> Outcome {
        restore_shared(&mut self.rest.transitions, &baseline.transitions, self.shared_transitions);
        restore_shared(&mut self.rest.messages, &baseline.messages, self.shared_messages);
        restore_shared(&mut self.rest.notes, &baseline.notes, self.shared_notes);
        if self.shares_coverage {
            self.rest.coverage.restore_shared(&baseline.coverage);
        }
        self.rest
    }
}

pub(super) fn to_json(value: &impl Serialize) -> rusqlite::Result<String> {
    serde_json::to_string(value).map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))
}

pub(super) fn from_json<T: DeserializeOwned>(row: &Row<'_>, column: usize) -> rusqlite::Result<T> {
    serde_json::from_str(&row.get::<_, String>(column)?)
        .map_err(|error| rusqlite::Error::FromSqlConversionFailure(column, Type::Text, error.into()))
}

impl Record {
    /// The query whose rows [`read`](Self::read) takes.
    pub(super) const SELECT: &str =
        "SELECT number, faults, specs, outcome, merged, cpu_seconds, fatal FROM scenarios";

    pub(super) fn read(row: &Row<'_>, header: &Header) -> rusqlite::Result<Self> {
        Ok(Self {
            number: row.get::<_, i64>(0)? as u64,
            scenario: from_json(row, 1)?,
            specs: from_json(row, 2)?,
            outcome: from_json::<Packed>(row, 3)?.unpack(&header.baseline),
            merged: row.get(4)?,
            cpu_seconds: row.get(5)?,
            fatal: row.get(6)?,
        })
    }

    pub(super) fn write(
        &self,
        connection: &Connection,
        header: &Header,
        labels: &Labels,
        merge_key: &Scenario,
        campaign_digest: Digest,
    ) -> rusqlite::Result<()> {
        let Self { scenario, outcome, .. } = self;
        let sql = "INSERT INTO scenarios VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
        connection.prepare_cached(sql)?.execute(params![
            self.number as i64,
            to_json(&self.specs)?,
            outcome.verdict().name(),
            outcome.violation.as_ref().map(|violation| &violation.rule),
            outcome.margin,
            labels.group_key,
            labels.excuse,
            outcome.digest.to_string(),
            campaign_digest.to_string(),
            self.merged,
            self.fatal,
            self.cpu_seconds,
            fingerprint(merge_key),
            to_json(scenario)?,
            to_json(&Packed::new(outcome.clone(), &header.baseline))?,
        ])?;
        Ok(())
    }
}
