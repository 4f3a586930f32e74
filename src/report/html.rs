//! The report as one HTML file, from templates/report.html or, for several campaigns, overview.html.
//! It has no script and loads nothing.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use askama::Template;

use super::chart::{Chart, Mark};
use super::flight_text::{self, Event, Source};
use super::rule_plot::RulePlot;
use super::{Entry, Overview, campaign_text, cause_text, map, plot, rule_text};
use crate::triage::{Cause, Finding, Member, PICTURED, Problem, Triage};

/// With these bounds, and [`PICTURED`], the page stays small however large the campaign.
const MOST_ROWS: usize = 1000;
const MOST_MESSAGES: usize = 60;
const MOST_OTHERS: usize = 12;
const MOST_STEPS: usize = 60;
const MOST_GROUPS: usize = 100;

const MAP_ROW_HEIGHT_PX: usize = 22;
const MAP_LETTER_PX: usize = 7;

#[derive(Template)]
#[template(path = "report.html")]
struct Page<'a> {
    triage: &'a Triage,
    headline: String,
    map: Chart,
    map_height_px: usize,
    map_labels_px: usize,
    sections: Vec<Section<'a>>,
    unrecoverable: Vec<Card<'a>>,
}

#[derive(Template)]
#[template(path = "overview.html")]
struct OverviewPage<'a> {
    overview: &'a Overview,
    headline: String,
    sections: Vec<Section<'a>>,
}

/// One cause.
struct Section<'a> {
    cause: Cause<'a>,
    /// The command that replays its example.
    replay: String,
    /// Its example first. A cause far down the list has none.
    cards: Vec<Card<'a>>,
    /// Each group, with a link to its card and the name of its campaign among several.
    groups: Vec<(&'a Problem, Option<String>, String)>,
    /// Among several campaigns, how many of its scenarios each has.
    campaigns: Vec<(&'a Entry, u64)>,
    columns: Vec<&'a str>,
}

/// One problem in full.
struct Card<'a> {
    rank: String,
    folder: PathBuf,
    problem: &'a Problem,
    charts: Vec<Chart>,
    motors: Option<(Chart, Vec<String>)>,
    rule: Option<RulePlot>,
    timelines: Vec<Timeline>,
    others: &'a [Finding],
}

struct Timeline {
    title: &'static str,
    is_open: bool,
    events: Vec<Event>,
}

pub fn page<'a>(triage: &'a Triage, folder: &Path) -> String {
    let labels = triage.map.rows.iter().map(|row| row.target.device(row.instance).len());
    let causes = Cause::of(&[triage]);
    let card =
        |(rank, problem): (usize, &'a Problem)| card(format!("U{rank}"), problem, triage, folder.into());
    let page = Page {
        triage,
        headline: campaign_text::headline(&[triage], &causes),
        map: map::chart(&triage.map, &triage.fault_free.transitions),
        map_height_px: triage.map.rows.len() * MAP_ROW_HEIGHT_PX,
        map_labels_px: labels.max().unwrap_or_default() * MAP_LETTER_PX + 2,
        sections: sections(causes, &[triage], None, folder),
        unrecoverable: (1..).zip(&triage.unrecoverable).map(card).collect(),
    };
    page.to_string()
}

pub fn overview(overview: &Overview, folder: &Path) -> String {
    let (triages, causes) = (overview.triages(), Cause::of(&overview.triages()));
    let headline = campaign_text::headline(&triages, &causes);
    OverviewPage { overview, headline, sections: sections(causes, &triages, Some(overview), folder) }
        .to_string()
}

/// The cards go to the examples first. Among several campaigns, the other groups have theirs in their own reports.
fn sections<'a>(
    causes: Vec<Cause<'a>>,
    triages: &[&Triage],
    among: Option<&'a Overview>,
    folder: &Path,
) -> Vec<Section<'a>> {
    let name = |member: &Member| (member.campaign, member.rank);
    let mut others =
        Vec::from_iter(causes.iter().flat_map(|cause| &cause.members).filter(|_| among.is_none()));
    others.sort_by_key(|member| member.problem.picture.is_none());
    let mut carded = BTreeSet::new();
    for member in causes.iter().map(Cause::example).chain(others.into_iter().copied()) {
        if carded.len() < PICTURED {
            carded.insert(name(&member));
        }
    }
    let folder_of = |member: &Member| {
        among.map_or(folder.into(), |all| folder.join(&all.entries[member.campaign].folder))
    };
    let section = |(rank, cause): (usize, Cause<'a>)| {
        let example = cause.example();
        let rest = cause.members.iter().filter(|member| name(member) != name(&example));
        let (mut cards, mut groups) = (Vec::new(), Vec::new());
        for member in [&example].into_iter().chain(rest) {
            let entry = among.map(|overview| &overview.entries[member.campaign]);
            let mut link = entry.map(|entry| format!("./{}/{}", entry.folder.display(), super::HTML_FILE));
            if carded.contains(&name(member)) {
                let label =
                    if cards.is_empty() { rank.to_string() } else { format!("{rank}-{}", cards.len() + 1) };
                link = Some(format!("#problem-{label}"));
                cards.push(card(label, member.problem, triages[member.campaign], folder_of(member)));
            }
            groups.push((member.problem, link, entry.map(|entry| entry.setting.name()).unwrap_or_default()));
        }
        Section {
            replay: campaign_text::replay_command(&example.problem.example, &folder_of(&example)),
            cards,
            groups,
            campaigns: among.map(|overview| overview.scenarios_of(&cause)).unwrap_or_default(),
            columns: among.map(Overview::columns).unwrap_or_default(),
            cause,
        }
    };
    (1..).zip(causes).map(section).collect()
}

impl Section<'_> {
    fn campaigns_with_it(&self) -> usize {
        self.campaigns.iter().filter(|(_, scenarios)| *scenarios > 0).count()
    }
}

impl OverviewPage<'_> {
    fn causes_in(&self, campaign: &usize) -> usize {
        self.sections.iter().filter(|section| section.cause.is_in(*campaign)).count()
    }
}

fn card<'a>(rank: String, problem: &'a Problem, triage: &Triage, folder: PathBuf) -> Card<'a> {
    let picture = problem.picture.as_ref();
    Card {
        rank,
        folder,
        problem,
        charts: picture.map_or_else(Vec::new, |flight| plot::charts(problem, flight, &triage.fault_free)),
        motors: picture.and_then(|flight| plot::motors(problem, flight)),
        rule: picture
            .and_then(|flight| Some(RulePlot::new(flight.signals.as_ref()?, problem.example.violation.time))),
        timelines: timelines(problem),
        others: &problem.others[..problem.others.len().min(MOST_OTHERS)],
    }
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
