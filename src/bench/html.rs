//! A comparison as one page that works offline: the tables, and curves of bugs against flights.

use super::Comparison;
use super::comparison::Point;
use super::tables::Table;
use crate::escape::html;
use crate::report::STYLE;

/// They differ for the colour-blind too, and on a light and a dark page.
const INKS: [&str; 7] = ["#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8a8f98"];
const OWN_STYLE: &str = "\
.curves { display: grid; grid-template-columns: repeat(auto-fit, minmax(280px, 1fr)); gap: 16px; }
.curves svg { display: block; width: 100%; }
.table { overflow-x: auto; }
.table td, .table th { white-space: nowrap; }";

/// The plot's edges in a picture of 440 by 290.
const LEFT: f64 = 34.0;
const RIGHT: f64 = 420.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = 250.0;

/// The stroke of the strategy in this place. Colours repeat with dashes.
fn stroke(at: usize) -> (&'static str, bool) {
    (INKS[at % INKS.len()], at / INKS.len() % 2 == 1)
}

/// Round numbers from 0 that cut a range into five parts or fewer.
fn ticks(most: u64) -> impl Iterator<Item = u64> {
    let steps = (0..18).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_u64.pow(power)));
    let step = steps.into_iter().find(|step| step * 5 >= most).unwrap_or(most);
    (0..=most / step).map(move |count| count * step)
}

fn table(Table { title, rows }: &Table) -> String {
    let row = |cells: &[String], tag: &str| {
        let cell = |(column, text): (usize, &String)| {
            format!("<{tag}{}>{}</{tag}>", if column > 0 { " class=\"number\"" } else { "" }, html(text))
        };
        format!("<tr>{}</tr>", cells.iter().enumerate().map(cell).collect::<String>())
    };
    let (head, body) =
        (row(&rows[0], "th"), rows[1..].iter().map(|cells| row(cells, "td")).collect::<String>());
    format!(
        "<h2>{}</h2>\n<div class=\"card table\"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>\n",
        html(title)
    )
}

impl Comparison {
    /// The whole comparison as a page that needs no other file.
    pub fn html(&self) -> String {
        let mut curves = self.figure("Distinct groups", |at| at.distinct);
        if self.planted_total > 0 {
            curves += &self.figure("Planted bugs", |at| at.planted_found);
        }
        let key = |(at, name): (usize, &str)| {
            let (ink, dashed) = stroke(at);
            let dashes = if dashed { ";border-top-style:dashed" } else { "" };
            format!("<li><i style=\"--ink:{ink}{dashes}\"></i>{}</li>", html(name))
        };
        let legend: String =
            self.strategies.iter().map(|standing| standing.name.as_str()).enumerate().map(key).collect();
        let notes: String =
            self.notes().iter().map(|note| format!("<p class=\"warning\">{}</p>", html(note))).collect();
        let tables: String = self.tables().iter().map(table).collect();
        let (firmware, setting) = (html(&self.firmware), html(&self.setting()));
        format!(
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>Strategies on {firmware}</title>\n<style>{STYLE}{OWN_STYLE}</style>\n<main>\n\
             <header><p class=\"eyebrow\">Avis bench</p><h1>Strategies on {firmware}</h1><p>{setting}</p></header>\n\
             {notes}<div class=\"card\"><div class=\"curves\">{curves}</div><ul class=\"legend\">{legend}</ul></div>\n\
             {tables}</main>\n</html>\n"
        )
    }

    fn figure(&self, title: &str, value: fn(Point) -> f64) -> String {
        let flights = self.flights();
        let highest =
            self.strategies.iter().map(|standing| value(standing.after(flights))).fold(0.0, f64::max);
        let top = highest as u64 + 1;
        let x = |at: u64| LEFT + (RIGHT - LEFT) * at as f64 / flights as f64;
        let y = |found: f64| BOTTOM - (BOTTOM - TOP) * found / top as f64;
        let mut marks = format!(
            "<rect class=\"plot\" x=\"{LEFT}\" y=\"{TOP}\" width=\"{}\" height=\"{}\"/>\
             <text x=\"{}\" y=\"284\" text-anchor=\"middle\">flights</text>",
            RIGHT - LEFT,
            BOTTOM - TOP,
            (LEFT + RIGHT) / 2.0
        );
        for tick in ticks(flights) {
            marks += &format!("<text x=\"{:.1}\" y=\"266\" text-anchor=\"middle\">{tick}</text>", x(tick));
        }
        for tick in ticks(top) {
            let level = y(tick as f64);
            marks += &format!(
                "<line class=\"grid\" x1=\"{LEFT}\" x2=\"{RIGHT}\" y1=\"{level:.1}\" y2=\"{level:.1}\"/>\
                 <text x=\"28\" y=\"{:.1}\" text-anchor=\"end\">{tick}</text>",
                level + 4.0
            );
        }
        for (at, standing) in self.strategies.iter().enumerate().rev() {
            let ends = standing.curve.iter().skip(1).map(|point| point.flights).chain([flights]);
            let step = |(&point, end): (&Point, u64)| {
                format!("{:.1},{2:.1} {:.1},{2:.1} ", x(point.flights), x(end), y(value(point)))
            };
            let points: String = standing.curve.iter().zip(ends).map(step).collect();
            let (ink, dashed) = stroke(at);
            let dashes = if dashed { ";stroke-dasharray:5 4" } else { "" };
            let name = html(&standing.name);
            marks += &format!(
                "<polyline style=\"--ink:{ink}{dashes}\" points=\"{points}\"><title>{name}</title></polyline>"
            );
        }
        format!(
            "<figure><figcaption>{title}</figcaption>\
             <svg viewBox=\"0 0 440 290\" role=\"img\" aria-label=\"{title} against flights\">{marks}</svg></figure>"
        )
    }
}
