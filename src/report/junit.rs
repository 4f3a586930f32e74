//! The report as JUnit XML: one test case for each group. A new problem fails; an accepted or
//! unrecoverable one is skipped.

use std::path::Path;

use super::{Overview, campaign_text};
use crate::escape::html;
use crate::triage::{Problem, Triage};

/// The XML of one campaign, and its numbers of tests, failures and skipped ones.
struct Suite(String, [usize; 3]);

pub fn page(triage: &Triage, folder: &Path) -> String {
    document(&[suite(triage, &triage.workload, folder)])
}

/// With a suite for each campaign.
pub fn overview(overview: &Overview, folder: &Path) -> String {
    let suites =
        overview.entries.iter().map(|it| suite(&it.triage, &it.setting.name(), &folder.join(&it.folder)));
    document(&Vec::from_iter(suites))
}

fn document(suites: &[Suite]) -> String {
    let counts = attributes([0, 1, 2].map(|at| suites.iter().map(|suite| suite.1[at]).sum()));
    let suites = String::from_iter(suites.iter().map(|suite| suite.0.as_str()));
    format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>\n{suites}</testsuites>\n")
}

fn attributes([tests, failures, skipped]: [usize; 3]) -> String {
    format!("tests=\"{tests}\" failures=\"{failures}\" errors=\"0\" skipped=\"{skipped}\"")
}

fn suite(triage: &Triage, name: &str, folder: &Path) -> Suite {
    let suite = html(&format!("avis.{}.{name}", triage.firmware.name));
    let case = |name: &str, content: &str| {
        format!("    <testcase classname=\"{suite}\" name=\"{}\">{content}</testcase>\n", html(name))
    };
    let skipped = |why: &str| format!("<skipped message=\"{}\"/>", html(why));
    // One case always passes, since some CI systems take a suite without any for a broken job.
    let mut cases = case("the flight without faults", "");
    for problem in &triage.problems {
        let content = if problem.accepted { skipped("in the baseline") } else { failure(problem, folder) };
        cases += &case(&problem.key, &content);
    }
    for problem in &triage.unrecoverable {
        cases += &case(&problem.key, &skipped(&format!("unrecoverable: {}", problem.title)));
    }
    let groups = triage.problems.len() + triage.unrecoverable.len();
    let failures = triage.problems.iter().filter(|problem| !problem.accepted).count();
    let counts = [groups + 1, failures, groups - failures];
    Suite(format!("  <testsuite name=\"{suite}\" {}>\n{cases}  </testsuite>\n", attributes(counts)), counts)
}

fn failure(problem: &Problem, folder: &Path) -> String {
    let facts = campaign_text::facts(problem).into_iter().map(|(label, fact)| format!("{label}: {fact}"));
    let lines: Vec<String> =
        facts.chain([campaign_text::replay_command(&problem.example, folder)]).map(|l| html(&l)).collect();
    let message = html(&campaign_text::sentence(problem));
    format!("<failure type=\"{}\" message=\"{message}\">{}</failure>", problem.verdict(), lines.join("\n"))
}
