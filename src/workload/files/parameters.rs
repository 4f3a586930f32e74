//! Parameter files: ArduPilot's name and value, and QGroundControl's five columns.

use super::rows::{Row, rows};
use super::sheet::{self, Plain};
use crate::Result;
use crate::workload::Parameters;
use crate::workload::check::require;
use crate::workload::parameters::MAX_PARAMETERS;

/// `MAV_COMP_ID_AUTOPILOT1`
const AUTOPILOT: u8 = 1;

impl Parameters {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let from_sheet = |sheet: Result<Plain>| {
            let Plain { text, left_out } = sheet?;
            let mut parameters = Self::parse_list(&text)?;
            if !left_out.is_empty() {
                let rows = left_out.join(", ");
                parameters
                    .notes
                    .push(format!("Rows of the parameter list that were taken for titles: {rows}."));
            }
            Ok(parameters)
        };
        match Self::parse_list(text) {
            // A plain list has remarks behind semicolons, where a sheet has an empty first column.
            Ok(list) if text.lines().any(|line| line.starts_with(';')) => {
                sheet::with_heads(text).and_then(|sheet| from_sheet(sheet).ok()).map_or(Ok(list), Ok)
            }
            Ok(list) => Ok(list),
            Err(error) => sheet::with_heads(text)
                .or_else(|| sheet::without_heads(text).map(Ok))
                .map_or(Err(error), from_sheet),
        }
    }

    fn parse_list(text: &str) -> Result<Self> {
        let mut parameters = Self::default();
        let (mut foreign, mut repeated, mut vehicle) = (Vec::new(), Vec::new(), None);
        for (count, row) in rows(text).enumerate() {
            require(count < MAX_PARAMETERS, || {
                format!("has more than the limit of {MAX_PARAMETERS} parameters")
            })?;
            if count == 0 && row.fields.iter().skip(1).any(|field| field.eq_ignore_ascii_case("value")) {
                continue;
            }
            let column = name_column(&row)?;
            let (name, value) = (row.fields[column], row.number(column + 1)?);
            if row.fields.len() == 5 {
                let system: u8 = row.integer(0, "a vehicle's id")?;
                if *vehicle.get_or_insert(system) != system {
                    return Err(row.error("this is a second vehicle; keep the lines of one"));
                }
                if row.integer::<u8>(1, "a component's id")? != AUTOPILOT {
                    foreign.push(crate::text::excerpt(name));
                    continue;
                }
            }
            let before = parameters.set(name, value).map_err(|error| row.error(error))?;
            if before.is_some_and(|before| before != value) {
                repeated.push(format!("{} on line {}", name.to_ascii_uppercase(), row.line));
            }
        }
        require(parameters.iter().next().is_some(), || {
            "holds no parameter of a flight controller; write one on each line, as in RTL_ALT 2000".into()
        })?;
        for (title, names) in [
            ("Parameters set aside, because they belong to other components", foreign),
            ("Parameters that a file sets more than once, of which the last counts", repeated),
        ] {
            if !names.is_empty() {
                parameters.notes.push(format!("{title}: {}.", names.join(", ")));
            }
        }
        Ok(parameters)
    }
}

/// Where the name is. The value follows it.
fn name_column(row: &Row) -> Result<usize> {
    match row.fields[..] {
        _ if row.starts_with(&["@include"]) => {
            Err(row.error("Avis follows no includes; pass each file with --params"))
        }
        [_, _] => Ok(0),
        [_, _, flag] if flag.eq_ignore_ascii_case("@readonly") => Ok(0),
        [_, _, _, _] if row.starts_with(&["param", "set"]) || row.starts_with(&["param", "set-default"]) => {
            Ok(2)
        }
        [_, _, _, _, _] => Ok(2),
        [_, _, _] if row.text.matches(',').count() == 2 => Err(
            row.error("a comma both separates and stands in the value; write the value with a decimal point")
        ),
        _ => Err(row.error(
            "this is no parameter; write a name and a value, or QGroundControl's five columns, or start the \
             line with # to make it a comment",
        )),
    }
}
