//! QGroundControl's JSON files: plans, and the mission, fence and rally files that came before them.

use serde_json::Value;

use super::contents::Contents;
use super::json::{self, error, list, number};
use super::qgc_places::{polygon, position};
use super::structure_scan;
use crate::Result;
use crate::text::excerpt;
use crate::workload::step::{Argument, Command, Keep, Zone};

/// The newest version of the mission, fence and rally sections.
const SECTION_VERSION: f64 = 2.0;

pub fn read(document: &Value) -> Result<Contents> {
    let mut contents = Contents::default();
    match document["filetype"].as_str().map(str::trim) {
        Some("geofence") => fence(document, &mut contents)?,
        Some("rallypoints") => rally(document, &mut contents)?,
        Some("plan") | None if document["mission"].is_object() => {
            version(document, 1.0)?;
            mission(&document["mission"], &mut contents)?;
            fence(&document["geofence"], &mut contents)?;
            rally(&document["rallypoints"], &mut contents)?;
        }
        Some("mission") | None if document["items"].is_array() => mission(document, &mut contents)?,
        _ => return Err(crate::Error::input("is JSON, but no plan of QGroundControl: it has no `mission`")),
    }
    Ok(contents)
}

fn version(section: &Value, newest: f64) -> Result<()> {
    if !section.is_object() && !section.is_null() {
        return Err(crate::Error::input("a section of the plan is no JSON object; save the plan again"));
    }
    match json::as_number(&section["version"]) {
        Some(version) if version > newest => Err(error(
            section,
            format_args!("this has version {version}, and Avis reads up to {newest}; update Avis"),
        )),
        _ => Ok(()),
    }
}

fn mission(section: &Value, contents: &mut Contents) -> Result<()> {
    version(section, SECTION_VERSION)?;
    // Version 1 keeps home as an item, and complex items in a list of their own.
    let home = &section["plannedhomeposition"];
    if !home.is_null() {
        let point = position(section, home.get("coordinate").unwrap_or(home))?;
        let (latitude, longitude) = point.latitude_deg.zip(point.longitude_deg).unwrap_or_default();
        let altitude = point.height_m.unwrap_or_default();
        contents.set_home(latitude, longitude, altitude).map_err(|wrong| error(section, wrong))?;
    }
    if let Some(item) = list(section, "complexItems")?.first() {
        return Err(error(item, WITHOUT_WAYPOINTS));
    }
    for item in list(section, "items")? {
        match item["complexitemtype"].as_str() {
            None => simple_item(item, contents)?,
            Some("structurescan") => structure_scan::expand(item, contents)?,
            Some("survey" | "corridorscan") => {
                let items = list(&item["transectstylecomplexitem"], "Items")?;
                if items.is_empty() {
                    return Err(error(item, WITHOUT_WAYPOINTS));
                }
                items.iter().try_for_each(|item| simple_item(item, contents))?;
            }
            Some(kind) => {
                let kind = excerpt(kind);
                return Err(error(
                    item,
                    format_args!("a multicopter cannot fly the pattern `{kind}`; use waypoints"),
                ));
            }
        }
    }
    Ok(())
}

const WITHOUT_WAYPOINTS: &str =
    "this survey was saved without its waypoints; open it in QGroundControl 3.4 or later, and save it again";

fn simple_item(item: &Value, contents: &mut Contents) -> Result<()> {
    let whole = |key, most: f64| {
        let value =
            Some(number(item, key)?).filter(|value| value.fract() == 0.0 && (0.0..=most).contains(value));
        value.ok_or_else(|| error(item, format_args!("`{key}` must be a whole number from 0 to {most}")))
    };
    let (id, frame) = (whole("command", u16::MAX.into())? as u16, whole("frame", u8::MAX.into())? as u8);
    // Older items have four parameters, at first under a key each, and then a coordinate.
    let named = ["param1", "param2", "param3", "param4"].into_iter().filter_map(|key| item.get(key));
    let mut values: Vec<&Value> = list(item, "params")?.iter().chain(named).collect();
    if values.len() == 4 {
        values.extend(list(item, "coordinate")?);
    }
    let argument = |value: &&Value| {
        json::as_number(value).map(Some).or(value.is_null().then_some(None)).map(Argument::from)
    };
    let params: Option<Vec<Argument>> = values.iter().map(argument).collect();
    let params = params.filter(|params| params.len() == 7);
    let params = params.ok_or_else(|| error(item, "`params` must be seven numbers or nulls; correct it"))?;
    let jump_id = json::as_number(item.get("dojumpid").unwrap_or(&item["id"])).map(|id| id as i64);
    let command = Command { id, params, frame: Some(frame), line: json::line(item) };
    contents.add(command, jump_id, json::flag(item, "autoContinue", Some(true))?)
}

fn fence(section: &Value, contents: &mut Contents) -> Result<()> {
    version(section, SECTION_VERSION)?;
    let keep = |zone| Ok(if json::flag(zone, "inclusion", None)? { Keep::In } else { Keep::Out });
    let mut add = |owner, zone: Zone| {
        zone.check().map_err(|wrong| error(owner, wrong)).map(|()| contents.zones.push(zone))
    };
    // Version 1 has one polygon to stay in, which is empty where there is no fence.
    let corners = polygon(section)?;
    if !corners.is_empty() {
        add(section, Zone { keep: Keep::In, corners, centre: None, radius_m: None })?;
    }
    for zone in list(section, "polygons")? {
        add(zone, Zone { keep: keep(zone)?, corners: polygon(zone)?, centre: None, radius_m: None })?;
    }
    for zone in list(section, "circles")? {
        let circle = &zone["circle"];
        let (centre, radius_m) = (Some(position(zone, &circle["center"])?), Some(number(circle, "radius")?));
        add(zone, Zone { keep: keep(zone)?, corners: Vec::new(), centre, radius_m })?;
    }
    if !contents.zones.is_empty() && !list(section, "breachReturn")?.is_empty() {
        contents.return_point = Some(position(section, &section["breachreturn"])?);
    }
    if !list(section, "parameters")?.is_empty() {
        contents
            .notes
            .push("The parameters inside the fence's file are not applied; pass them with --params.".into());
    }
    Ok(())
}

fn rally(section: &Value, contents: &mut Contents) -> Result<()> {
    version(section, SECTION_VERSION)?;
    for point in list(section, "points")? {
        contents.rally.push(position(section, point)?);
    }
    Ok(())
}
