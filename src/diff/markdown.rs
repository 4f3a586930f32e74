//! A comparison as Markdown, short enough for the comment of a pull request.

use super::{Diff, Shift, text};
use crate::escape::{code, code_block, markdown};

/// GitHub takes 65,536 characters in a comment.
const LONGEST: usize = 60_000;
const MOST_ROWS: usize = 10;

pub fn page(diff: &Diff) -> String {
    let mut blocks = vec![format!(
        "### Avis: {}\n\n{}\n",
        text::headline(diff),
        markdown(&text::overview(diff).join(" "))
    )];
    for (title, differences) in text::sections(diff) {
        let mut table =
            format!("\n**{title}**\n\n| faults | verdict | old build | new build |\n|---|---|---|---|\n");
        for difference in differences.iter().take(MOST_ROWS) {
            let [old, new] = difference.flights.each_ref().map(text::flight);
            let cells = [
                code(&text::trigger(difference)),
                code(&text::verdicts(difference)),
                markdown(&old),
                markdown(&new),
            ];
            // A bar ends a cell even inside code.
            let cells = cells.map(|cell| cell.replace('|', "\\|"));
            table += &format!("| {} |\n", cells.join(" | "));
        }
        table.extend(
            (differences.len() > MOST_ROWS)
                .then(|| format!("\nThe HTML report has all {}.\n", differences.len())),
        );
        blocks.push(table);
    }
    if let Some(regression) = diff.of(Shift::Regression).next() {
        let command = format!("avis replay {} --firmware PATH --bisect", regression.replay);
        blocks.push(format!(
            "\nTo find the commit, build and then run this under {}:\n\n{}",
            code("git bisect run"),
            code_block(&command)
        ));
    }
    let unconfirmed = Vec::from_iter(
        diff.unconfirmed().take(MOST_ROWS).map(|it| format!("{}: {}", text::trigger(it), text::verdicts(it))),
    );
    for (title, lines) in [("Differences that did not hold", unconfirmed), ("Changed code", text::code(diff))]
    {
        let list: String = lines.iter().map(|line| format!("- {}\n", markdown(line))).collect();
        blocks.extend(
            (!list.is_empty())
                .then(|| format!("\n<details><summary>{title}</summary>\n\n{list}\n</details>\n")),
        );
    }
    blocks.into_iter().fold(String::new(), |page, block| {
        if page.len() + block.len() <= LONGEST { page + &block } else { page }
    })
}
