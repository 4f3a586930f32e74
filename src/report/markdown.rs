//! The report as Markdown. Each problem's section stands alone, to be pasted into a tracker.

use super::campaign_text;
use super::flight_text::capitalised;
use crate::escape::{code, code_block, markdown};
use crate::triage::{Problem, Triage};

pub fn page(triage: &Triage) -> String {
    let (name, overview) = (markdown(&triage.firmware.name), markdown(&campaign_text::overview(triage)));
    let mut text = format!("# Avis on {name}: {}\n\n{overview}\n", campaign_text::headline(triage));
    if !triage.complete {
        text += &format!("\n{}\n", campaign_text::INCOMPLETE);
    }
    for problem in &triage.problems {
        text += &section(problem, triage);
    }
    if !triage.unrecoverable.is_empty() {
        text += &format!("\n## Unrecoverable\n\n{}\n\n", campaign_text::UNRECOVERABLE);
    }
    for problem in &triage.unrecoverable {
        let (title, trigger) =
            (markdown(&capitalised(&problem.title)), code(&campaign_text::trigger(&problem.example)));
        text += &format!("- {title}: {} scenarios, such as {trigger}\n", problem.scenarios);
    }
    if !triage.notes.is_empty() {
        text += "\n## Notes\n\n";
        text.extend(triage.notes.iter().map(|text| note(text)));
    }
    text
}

fn note(text: &str) -> String {
    match campaign_text::folded(text) {
        Some((start, rest)) => format!(
            "- {} …\n  <details><summary>The rest</summary>\n\n  {}\n\n  </details>\n",
            markdown(start),
            markdown(rest)
        ),
        None => format!("- {}\n", markdown(text)),
    }
}

fn section(problem: &Problem, triage: &Triage) -> String {
    let known = if problem.accepted { " (in the baseline)" } else { "" };
    let (verdict, title) = (capitalised(problem.verdict().name()), markdown(&problem.title));
    let mut text =
        format!("\n## {verdict} when {title}{known}\n\n{}\n\n", markdown(&campaign_text::sentence(problem)));
    for (label, fact) in campaign_text::facts(problem) {
        text += &format!("- **{}:** {}\n", capitalised(label), markdown(&fact));
    }
    let firmware = &triage.firmware;
    text += &format!(
        "- **Firmware:** {} in simulation, hash {}\n",
        markdown(&firmware.name),
        code(&firmware.hash)
    );
    text += &format!("- **Workload:** {}, seed {}\n", markdown(&triage.workload), triage.seed);
    let file = problem.example.replay.rsplit('/').next().unwrap_or_default();
    let version = env!("CARGO_PKG_VERSION");
    text += &format!("\nTo fly it again with Avis {version}, take {} and your SITL build:\n\n", code(file));
    text += &code_block(&format!("avis replay {file} --firmware PATH"));
    let timeline = campaign_text::short_timeline(problem);
    if !timeline.is_empty() {
        text += &format!("\n<details><summary>Timeline</summary>\n\n{}\n</details>\n", code_block(&timeline));
    }
    text
}
