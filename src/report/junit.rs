//! The report as JUnit XML: one test case for each group. A new problem fails; an accepted or
//! unrecoverable one is skipped.

use std::path::Path;

use super::campaign_text;
use crate::escape::html;
use crate::triage::{Problem, Triage};

pub fn page(triage: &Triage, folder: &Path) -> String {
    let suite = html(&format!("avis.{}.{}", triage.firmware.name, triage.workload));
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
    let counts = format!(
        "tests=\"{}\" failures=\"{failures}\" errors=\"0\" skipped=\"{}\"",
        groups + 1,
        groups - failures
    );
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>\n  \
         <testsuite name=\"{suite}\" {counts}>\n{cases}  </testsuite>\n</testsuites>\n"
    )
}

fn failure(problem: &Problem, folder: &Path) -> String {
    let facts = campaign_text::facts(problem).into_iter().map(|(label, fact)| format!("{label}: {fact}"));
    let lines: Vec<String> =
        facts.chain([campaign_text::replay_command(&problem.example, folder)]).map(|l| html(&l)).collect();
    let message = html(&campaign_text::sentence(problem));
    format!("<failure type=\"{}\" message=\"{message}\">{}</failure>", problem.verdict(), lines.join("\n"))
}
