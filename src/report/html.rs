//! The report as one HTML file. It has no script and loads nothing.

use std::path::Path;

use super::flight_text::{self, Event, Source, capitalised, count};
use super::{STYLE, campaign_text, map, plot};
use crate::escape::html;
use crate::triage::{PICTURED, Problem, Triage};

/// With these bounds, and [`PICTURED`], the page stays small however large the campaign.
const MOST_ROWS: usize = 1000;
const MOST_MESSAGES: usize = 60;
const MOST_OTHERS: usize = 12;

/// Should any text ever escape its quoting, the browser still runs and fetches nothing.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

pub fn page(triage: &Triage, folder: &Path) -> String {
    let (name, headline) = (html(&triage.firmware.name), html(&campaign_text::headline(triage)));
    let mut body = format!(
        r#"<header><p class="eyebrow">Avis report</p><h1>{name}: {headline}</h1><p>{}</p></header>"#,
        html(&campaign_text::overview(triage))
    );
    if !triage.complete {
        body += &format!(r#"<p class="warning">{}</p>"#, html(campaign_text::INCOMPLETE));
    }
    body += &ranking(&triage.problems, folder);
    body += &format!(
        r#"<section id="map"><h2>What was tried</h2><div class="card">{}</div></section>"#,
        map::figure(&triage.coverage, &triage.fault_free.transitions)
    );
    let cards = |problems: &[Problem], prefix: &str| -> String {
        let numbered = (1..).zip(problems).take(PICTURED);
        numbered.map(|(rank, problem)| card(problem, &format!("{prefix}{rank}"), triage, folder)).collect()
    };
    if !triage.problems.is_empty() {
        body +=
            &format!(r#"<section id="problems"><h2>Problems</h2>{}</section>"#, cards(&triage.problems, ""));
    }
    if !triage.unrecoverable.is_empty() {
        let (why, cards) = (html(campaign_text::UNRECOVERABLE), cards(&triage.unrecoverable, "U"));
        body +=
            &format!(r#"<section id="unrecoverable"><h2>Unrecoverable</h2><p>{why}</p>{cards}</section>"#);
    }
    body += &footer(triage);
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
         <title>Avis: {name}, {headline}</title>\n<style>\n{STYLE}</style></head>\n\
         <body><main>{body}</main></body></html>\n"
    )
}

fn badges(problem: &Problem) -> String {
    let known = if problem.accepted { r#" <span class="badge known">in the baseline</span>"# } else { "" };
    format!(r#"<span class="badge {0}">{0}</span>{known}"#, problem.verdict())
}

fn ranking(problems: &[Problem], folder: &Path) -> String {
    if problems.is_empty() {
        return String::new();
    }
    let row = |(rank, problem): (usize, &Problem)| {
        let title = html(&capitalised(&problem.title));
        let what = match rank <= PICTURED {
            true => format!(r##"<a href="#problem-{rank}">{title}</a>"##),
            false => {
                format!(
                    "{title}<br><code>{}</code>",
                    html(&campaign_text::replay_command(&problem.example, folder))
                )
            }
        };
        let seeds =
            problem.seeds.map_or("–".to_owned(), |seeds| format!("{} of {}", seeds.fired, seeds.tried));
        format!(
            r#"<tr><td class="number">{rank}</td><td>{}</td><td>{what}</td><td class="number wide">{}</td><td class="number wide">{seeds}</td></tr>"#,
            badges(problem),
            problem.scenarios
        )
    };
    let rows: String = (1..).zip(problems).take(MOST_ROWS).map(row).collect();
    let rest = match problems.len().saturating_sub(MOST_ROWS) {
        0 => String::new(),
        rest => format!("<p>The Markdown report has {} more.</p>", rest),
    };
    format!(
        r#"<section id="ranking"><h2>By harm</h2><div class="card"><table><thead><tr><th></th><th>Verdict</th><th>Cause</th><th class="number wide">Scenarios</th><th class="number wide">Seeds</th></tr></thead><tbody>{rows}</tbody></table>{rest}</div></section>"#
    )
}

fn card(problem: &Problem, rank: &str, triage: &Triage, folder: &Path) -> String {
    let mut card = format!(
        "\n<article class=\"card\" id=\"problem-{rank}\"><h3><span class=\"rank\">{rank}</span> {} {}</h3><p class=\"lead\">{}</p>",
        html(&capitalised(&problem.title)),
        badges(problem),
        html(&campaign_text::sentence(problem))
    );
    if let Some(picture) = &problem.picture {
        card += &plot::charts(problem, picture, &triage.fault_free);
    }
    let facts = campaign_text::facts(problem).into_iter().chain([("group", problem.key.clone())]);
    let fact = |(label, fact): (&str, String)| {
        format!(r#"<dt>{label}</dt><dd class="{label}">{}</dd>"#, html(&fact))
    };
    card += &format!("<dl>{}</dl>", facts.map(fact).collect::<String>());
    card += &format!(
        r#"<pre class="command">{}</pre>"#,
        html(&campaign_text::replay_command(&problem.example, folder))
    );
    let events = campaign_text::timeline(problem);
    let (routine, since_fault) =
        events.split_at(events.iter().position(|event| event.source == Source::Fault).unwrap_or(0));
    card += &timeline("From the fault on", since_fault, " open");
    card += &timeline("Before the fault", routine, "");
    card + &others(problem, folder) + "</article>"
}

fn timeline(title: &str, events: &[Event], open: &str) -> String {
    if events.is_empty() {
        return String::new();
    }
    let row = |event: &Event| {
        let (time_s, source, text) = (event.time.seconds(), event.source.name(), html(&event.text));
        format!(
            r#"<tr class="by-{source}"><td class="number">{time_s:.3} s</td><td class="wide">{source}</td><td>{text}</td></tr>"#
        )
    };
    let rows: String = flight_text::at_most(events, MOST_MESSAGES).iter().map(row).collect();
    format!(
        r#"<details{open}><summary>{title}</summary><div class="scroll"><table class="timeline">{rows}</table></div></details>"#
    )
}

fn others(problem: &Problem, folder: &Path) -> String {
    let shown = &problem.others[..problem.others.len().min(MOST_OTHERS)];
    if shown.is_empty() {
        return String::new();
    }
    let row = |finding| {
        let (trigger, command) =
            (html(&campaign_text::trigger(finding)), html(&campaign_text::replay_command(finding, folder)));
        format!(
            "<li><code>{trigger}</code>: {}<br><code class=\"quiet\">{command}</code></li>",
            html(&finding.violation.what)
        )
    };
    let rows: String = shown.iter().map(row).collect();
    format!(
        "<details><summary>{} in this group</summary><ul>{rows}</ul></details>",
        count(shown.len() as u64, "more trigger")
    )
}

fn footer(triage: &Triage) -> String {
    let notes: String = triage.notes.iter().map(|note| format!("<li>{}</li>", html(note))).collect();
    let notes =
        if notes.is_empty() { notes } else { format!("<section><h2>Notes</h2><ul>{notes}</ul></section>") };
    format!(
        "{notes}<footer>Avis {}. Firmware hash <code>{}</code>. Campaign digest <code>{}</code>.</footer>",
        env!("CARGO_PKG_VERSION"),
        html(&triage.firmware.hash),
        triage.digest
    )
}
