//! The report as one HTML file, from templates/report.html. It has no script and loads nothing.

use std::path::Path;

use askama::Template;

use super::chart::{Chart, Mark};
use super::flight_text::{self, Event, Source};
use super::{campaign_text, map, plot};
use crate::triage::{Finding, PICTURED, Problem, Triage};

/// With these bounds, and [`PICTURED`], the page stays small however large the campaign.
const MOST_ROWS: usize = 1000;
const MOST_MESSAGES: usize = 60;
const MOST_OTHERS: usize = 12;

const MAP_ROW_HEIGHT_PX: usize = 22;
const MAP_LETTER_PX: usize = 7;

#[derive(Template)]
#[template(path = "report.html")]
struct Page<'a> {
    triage: &'a Triage,
    folder: &'a Path,
    map: Chart,
    map_height_px: usize,
    map_labels_px: usize,
    own: Vec<Card<'a>>,
    unrecoverable: Vec<Card<'a>>,
}

/// One problem in full.
struct Card<'a> {
    rank: String,
    problem: &'a Problem,
    charts: Vec<Chart>,
    motors: Option<(Chart, Vec<String>)>,
    timelines: Vec<Timeline>,
    others: &'a [Finding],
}

struct Timeline {
    title: &'static str,
    is_open: bool,
    events: Vec<Event>,
}

pub fn page(triage: &Triage, folder: &Path) -> String {
    let labels = triage.coverage.rows.iter().map(|row| row.target.device(row.instance).len());
    let page = Page {
        triage,
        folder,
        map: map::chart(&triage.coverage, &triage.fault_free.transitions),
        map_height_px: triage.coverage.rows.len() * MAP_ROW_HEIGHT_PX,
        map_labels_px: labels.max().unwrap_or_default() * MAP_LETTER_PX + 2,
        own: cards(&triage.problems, "", triage),
        unrecoverable: cards(&triage.unrecoverable, "U", triage),
    };
    page.to_string()
}

fn cards<'a>(problems: &'a [Problem], prefix: &str, triage: &Triage) -> Vec<Card<'a>> {
    let card = |(rank, problem): (usize, &'a Problem)| {
        let picture = problem.picture.as_ref();
        Card {
            rank: format!("{prefix}{rank}"),
            problem,
            charts: picture.map_or_else(Vec::new, |flight| plot::charts(problem, flight, &triage.fault_free)),
            motors: picture.and_then(|flight| plot::motors(problem, flight)),
            timelines: timelines(problem),
            others: &problem.others[..problem.others.len().min(MOST_OTHERS)],
        }
    };
    (1..).zip(problems).take(PICTURED).map(card).collect()
}

fn timelines(problem: &Problem) -> Vec<Timeline> {
    let events = campaign_text::timeline(problem);
    let (routine, since_fault) =
        events.split_at(events.iter().position(|event| event.source == Source::Fault).unwrap_or(0));
    let parts = [("From the fault on", true, since_fault), ("Before the fault", false, routine)];
    let timeline = |(title, is_open, events)| Timeline {
        title,
        is_open,
        events: flight_text::at_most(events, MOST_MESSAGES),
    };
    parts.into_iter().filter(|(.., events)| !events.is_empty()).map(timeline).collect()
}
