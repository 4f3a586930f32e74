//! The report as Markdown. Each cause's section stands alone, to be pasted into a tracker.

use super::flight_text::capitalised;
use super::{Overview, campaign_text, cause_text, rule_text};
use crate::escape::{code, code_block, markdown};
use crate::triage::{Cause, Code, RuleCount, Triage};

const MOST_STEPS: usize = 40;

pub fn page(triage: &Triage) -> String {
    let causes = Cause::of(&[triage]);
    let mut text = heading(&[triage], &causes, &campaign_text::overview(triage));
    text.extend(causes.iter().map(|cause| section(cause, triage, None)));
    if !triage.unrecoverable.is_empty() {
        text += &format!("\n## Unrecoverable\n\n{}\n\n", campaign_text::UNRECOVERABLE);
    }
    for problem in &triage.unrecoverable {
        let (title, trigger) =
            (markdown(&capitalised(&problem.title)), code(&campaign_text::trigger(&problem.example)));
        text += &format!("- {title}: {} scenarios, such as {trigger}\n", problem.scenarios);
    }
    text += &rules(&triage.rules);
    text.extend(triage.code.iter().map(untested));
    if !triage.notes.is_empty() {
        text += "\n## Notes\n\n";
        text.extend(triage.notes.iter().map(|text| note(text)));
    }
    text
}

pub fn overview(overview: &Overview) -> String {
    let (triages, causes) = (overview.triages(), Cause::of(&overview.triages()));
    let mut text = heading(&triages, &causes, &overview.sentence());
    text.extend(overview.left_out.iter().map(|why| format!("\n{}\n", markdown(why))));
    let rows = overview.entries.iter().enumerate().map(|(at, entry)| {
        let found = causes.iter().filter(|cause| cause.is_in(at)).count() as u64;
        let figures =
            [entry.summary.scenarios, entry.summary.unsafe_scenarios, found].map(|it| it.to_string());
        [&[markdown(&entry.setting.name())], &figures[..], &[code(&entry.summary.digest.to_string())]]
            .concat()
    });
    text += &table(&["campaign", "scenarios", "unsafe", "causes", "digest"], rows);
    text.extend(causes.iter().map(|cause| section(cause, triages[cause.example().campaign], Some(overview))));
    text += &rules(&overview.rules());
    text.extend(overview.code.iter().map(untested));
    text + "\nEach campaign's folder has its own report, with its unrecoverable findings and its notes.\n"
}

fn heading(triages: &[&Triage], causes: &[Cause], sentence: &str) -> String {
    let (name, headline) = (markdown(&triages[0].firmware.name), campaign_text::headline(triages, causes));
    let mut text = format!("# Avis on {name}: {headline}\n\n{}\n", markdown(sentence));
    if triages.iter().any(|triage| !triage.complete) {
        text += &format!("\n{}\n", campaign_text::INCOMPLETE);
    }
    text
}

/// The cells are Markdown already.
fn table(headings: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let line = |cells: Vec<String>| {
        format!("| {} |\n", Vec::from_iter(cells.iter().map(|cell| cell.replace('|', "\\|"))).join(" | "))
    };
    let top = line(headings.iter().map(|heading| markdown(heading)).collect());
    format!("\n{top}|{}\n{}", "---|".repeat(headings.len()), String::from_iter(rows.map(line)))
}

fn untested(reached: &Code) -> String {
    let mut text = format!("\n## Code reached\n\n{}\n", cause_text::reached(reached));
    if !reached.never_entered.is_empty() {
        text += &format!("\n{}\n\n", cause_text::NEVER_ENTERED);
        text.extend(reached.never_entered.iter().map(|name| format!("- {}\n", code(name))));
    }
    text
}

fn rules(counts: &[RuleCount]) -> String {
    let list: String =
        rule_text::remarks(counts).iter().map(|remark| format!("- {}\n", markdown(remark))).collect();
    if list.is_empty() { list } else { format!("\n## Rules and promises\n\n{list}") }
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

/// `triage` is the campaign of its example.
fn section(cause: &Cause, triage: &Triage, among: Option<&Overview>) -> String {
    let problem = cause.example().problem;
    let known = if cause.is_accepted() { " (in the baseline)" } else { "" };
    let (verdicts, title) = (capitalised(&cause_text::verdicts(cause)), markdown(cause.title()));
    let mut text =
        format!("\n## {verdicts} when {title}{known}\n\n{}\n\n", markdown(&campaign_text::sentence(problem)));
    for (label, fact) in cause_text::facts(cause) {
        text += &format!("- **{}:** {}\n", capitalised(label), markdown(&fact));
    }
    let firmware = &triage.firmware;
    text += &format!(
        "- **Firmware:** {} in simulation, hash {}\n",
        markdown(&firmware.name),
        code(&firmware.hash)
    );
    let workload =
        among.map_or(triage.workload.clone(), |all| all.entries[cause.example().campaign].setting.name());
    text += &format!("- **Workload:** {}, seed {}\n", markdown(&workload), triage.seed);
    text.extend(among.map(|overview| settings(cause, overview)));
    let file = problem.example.replay.rsplit('/').next().unwrap_or_default();
    let version = env!("CARGO_PKG_VERSION");
    text += &format!("\nTo fly it again with Avis {version}, take {} and your SITL build:\n\n", code(file));
    text += &code_block(&format!("avis replay {file} --firmware PATH"));
    let mut folded = |title: &str, content: String| {
        text += &format!("\n<details><summary>{title}</summary>\n\n{content}\n</details>\n");
    };
    let (timeline, steps) = (campaign_text::short_timeline(problem), cause_text::steps(problem));
    if !timeline.is_empty() {
        folded("Timeline", code_block(&timeline));
    }
    if !steps.is_empty() {
        let lines =
            steps.iter().take(MOST_STEPS).map(|step| crate::escape::printable(&cause_text::step_line(step)));
        let more = (steps.len() > MOST_STEPS).then(|| format!("and {} more", steps.len() - MOST_STEPS));
        let lines = Vec::from_iter(lines.chain(more)).join("\n");
        folded("What the firmware did", format!("{}\n\n{}", cause_text::STEPS, code_block(&lines)));
    }
    let rows = cause.members.iter().map(|member| {
        let (problem, folder) =
            (member.problem, among.map(|all| all.entries[member.campaign].folder.as_path()));
        let replay = folder.unwrap_or("".as_ref()).join(&problem.example.replay);
        let known = if problem.accepted { " (in the baseline)" } else { "" };
        let (trigger, replay) =
            (code(&campaign_text::trigger(&problem.example)), code(&replay.to_string_lossy()));
        vec![code(&problem.key) + known, problem.scenarios.to_string(), trigger, replay]
    });
    folded(
        "Problems",
        table(&["group", "scenarios", "trigger", "replay file"], rows).trim_start().to_owned(),
    );
    text
}

/// The workloads and settings under which a cause fires.
fn settings(cause: &Cause, overview: &Overview) -> String {
    let columns = overview.columns();
    let rows = overview.scenarios_of(cause).into_iter().map(|(entry, scenarios)| {
        let workload = markdown(&format!("{}{}", entry.setting.workload, entry.setting.rest));
        let values = columns.iter().map(|name| entry.setting.value(name));
        let found = if scenarios > 0 { scenarios.to_string() } else { "not found".to_owned() };
        [workload].into_iter().chain(values).chain([found]).collect()
    });
    table(&[&["workload"], &columns[..], &["scenarios"]].concat(), rows)
}
