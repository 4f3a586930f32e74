//! Reads workloads, fences and parameters from files, each told by its content.

mod contents;
mod json;
mod parameters;
mod python;
mod qgc_places;
mod qgc_plan;
mod rows;
mod sheet;
mod structure_scan;
#[cfg(test)]
mod tests;
mod waypoints;

use std::path::Path;

use contents::Contents;
use serde::Deserialize;

use super::check::require;
use super::{Home, Parameters, Workload};
use crate::rulebook::RuleText;
use crate::text::{self, excerpt};
use crate::{Error, Result};

const BUILT_IN: [(&str, &str); 4] = [
    ("box", include_str!("../builtin/box.toml")),
    ("manual-box", include_str!("../builtin/manual-box.toml")),
    ("fence-box", include_str!("../builtin/fence-box.toml")),
    ("takeoff-land", include_str!("../builtin/takeoff-land.toml")),
];

/// Four times what the most steps and items take.
const MAX_TOML_BYTES: usize = 4 << 20;

impl Default for Workload {
    fn default() -> Self {
        Self::load(BUILT_IN[0].0).expect("the tests load every built-in workload")
    }
}

impl Workload {
    /// Loads `box`, `manual-box`, `fence-box` or `takeoff-land`, or else a file: a workload file, a
    /// QGroundControl plan, a waypoint list, or a Python workload, which is run.
    pub fn load(name_or_path: &str) -> Result<Self> {
        Self::load_at(name_or_path, None)
    }

    /// As [`Workload::load`], with a start that replaces the workload's own.
    pub(crate) fn load_at(name_or_path: &str, home: Option<Home>) -> Result<Self> {
        if let Some((name, text)) = BUILT_IN.iter().find(|(name, _)| name.eq_ignore_ascii_case(name_or_path))
        {
            return Self::parse_at(text, name, home);
        }
        let path = Path::new(name_or_path);
        require(path.try_exists().unwrap_or(true), || {
            let names = BUILT_IN.map(|(name, _)| name).join(", ");
            format!("there is no workload `{name_or_path}`; give the path of a file, or one of {names}")
        })?;
        let text = text::read(path)?;
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let text = if python::recognises(&text) { python::record(path, &text) } else { Ok(text) };
        text.and_then(|text| Self::parse_at(&text, &name, home)).map_err(|error| error.within(path.display()))
    }

    #[cfg(any(fuzzing, test))]
    pub(crate) fn parse(text: &str, name: &str) -> Result<Self> {
        Self::parse_at(text, name, None)
    }

    /// Reads every format but Python.
    fn parse_at(text: &str, name: &str, home: Option<Home>) -> Result<Self> {
        let mut workload = if json::recognises(text) {
            let document = json::parse(text)?;
            if document.get("steps").is_some() {
                from_json(text)?
            } else {
                qgc_plan::read(&document)?.into_workload(home)?
            }
        } else if waypoints::recognises(text) {
            waypoints::read(text)?.into_workload(home)?
        } else {
            from_toml(text)?
        };
        if workload.name.is_empty() {
            workload.name = name.into();
        }
        if let (Some(own), Some(given)) = (workload.home, home)
            && own != given
        {
            workload
                .notes
                .push(format!("The flight starts at {given}, in place of the workload's home at {own}."));
        }
        workload.home = home.or(workload.home);
        workload.check()?;
        Ok(workload)
    }

    /// This workload with the fence and the rally points of a file, in place of its own.
    pub fn with_fence(self, path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        self.with_fence_text(&text::read(path)?).map_err(|error| error.within(path.display()))
    }

    pub(crate) fn with_fence_text(mut self, text: &str) -> Result<Self> {
        let contents: Contents = if json::recognises(text) {
            qgc_plan::read(&json::parse(text)?)?
        } else {
            require(waypoints::recognises(text), || {
                "is no fence file; give a QGroundControl plan, a `QGC WPL 110` list, or a latitude and a \
                 longitude on each line"
                    .into()
            })?;
            waypoints::read(text)?
        };
        contents.fence_in(&mut self)?;
        self.check()?;
        Ok(self)
    }
}

impl Parameters {
    /// Reads an ArduPilot `.parm` or `.param` file, or a QGroundControl `.params` file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::parse(&text::read(path)?).map_err(|error| error.within(path.display()))
    }
}

/// Read first, since a newer format may differ in all else.
#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

fn from_json(text: &str) -> Result<Workload> {
    let wrong = |error: serde_json::Error| Error::input(error.to_string());
    let version = serde_json::from_str::<Versioned>(text).map_err(wrong)?.version;
    let text = &super::FORMAT.upgrade(version.into(), text.to_owned())?;
    serde_json::from_str(text).map_err(wrong)
}

#[derive(Deserialize)]
struct Cased {
    rules: Vec<RuleText>,
}

fn from_toml(original: &str) -> Result<Workload> {
    // Every word of the format, and every name that it holds, is the same in any letter case.
    let text = original.to_ascii_lowercase();
    let sets =
        |key| text.lines().any(|line| line.trim_start_matches([' ', '\t', '[', '"', '\'']).starts_with(key));
    if !sets("steps") && !sets("version") {
        return Err(Error::input(if Parameters::parse(&text).is_ok() {
            "holds parameters, not a workload; pass it with --params"
        } else {
            "is no workload; give a workload file with `version` and `steps`, a QGroundControl plan, a \
             `QGC WPL 110` list, or a Python class with a `test` method"
        }));
    }
    require(text.len() <= MAX_TOML_BYTES, || {
        format!("is larger than the limit of {} MB for a workload file; split it", MAX_TOML_BYTES >> 20)
    })?;
    let wrong = |text: &str, error: toml::de::Error| {
        let start = error.span().map_or(0, |span| span.start).min(text.len());
        let index = text.as_bytes()[..start].iter().filter(|&&byte| byte == b'\n').count();
        let line = excerpt(text.lines().nth(index).unwrap_or_default());
        Error::input(format!("line {} (`{line}`): {}", index + 1, error.message().trim()))
    };
    let version = toml::from_str::<Versioned>(&text).map_err(|error| wrong(&text, error))?.version;
    let text = super::FORMAT.upgrade(version.into(), text)?;
    let mut workload: Workload = toml::from_str(&text).map_err(|error| wrong(&text, error))?;
    if !workload.rules.is_empty() {
        // A rule's name and its words come back in reports, so they keep their letter case where they can.
        if let Ok(Cased { rules }) = toml::from_str(original)
            && rules.len() == workload.rules.len()
        {
            workload.rules = rules;
        }
        RuleText::locate(&mut workload.rules, "rules", &text, "");
    }
    Ok(workload)
}
