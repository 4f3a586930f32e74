//! Follows docs/tutorial.md as far as the built-in firmware goes, and holds it to the output that it shows.

use crate::support::Folder;

const PAGE: &str = include_str!("../../docs/tutorial.md");

/// The language and the text of each fenced block.
fn blocks() -> impl Iterator<Item = (&'static str, &'static str)> {
    PAGE.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

/// A folder with the files that the page has its reader save. Each has its name in its first line.
fn with_saved_files() -> Folder {
    let folder = Folder::new();
    for (_, text) in blocks().filter(|(language, _)| *language != "console") {
        folder.write(text.lines().next().unwrap().strip_prefix("# ").unwrap(), text);
    }
    folder
}

/// Each command that needs neither real firmware nor gdb, with the lines of output below it.
fn steps() -> Vec<(&'static str, Vec<&'static str>)> {
    let mut steps: Vec<(&str, Vec<&str>)> = Vec::new();
    for line in blocks().filter(|(language, _)| *language == "console").flat_map(|(_, text)| text.lines()) {
        match line.strip_prefix("$ ") {
            Some(command) => steps.push((command, Vec::new())),
            None => steps.last_mut().unwrap().1.push(line),
        }
    }
    steps.retain(|(command, _)| !command.contains("./arducopter") && !command.contains("--gdb"));
    steps
}

/// The lines come in the page's order. `...` stands for other lines, or for the rest of one.
fn assert_shows(command: &str, output: &str, shown: &[&str]) {
    let mut printed = output.lines();
    for &line in shown.iter().filter(|line| **line != "...") {
        let found = match line.strip_suffix("...") {
            Some(start) => printed.any(|it| it.starts_with(start)),
            None => printed.any(|it| it == line),
        };
        assert!(found, "the tutorial shows\n{line}\nbut `{command}` printed\n{output}");
    }
}

#[test]
fn the_commands_print_what_the_tutorial_shows() {
    let (folder, steps) = (with_saved_files(), steps());
    for start in ["avis check", "avis replay", "avis vehicle", "avis fly", "echo $?"] {
        assert!(steps.iter().any(|(command, _)| command.starts_with(start)), "no step runs `{start}`");
    }
    let mut status = None;
    for (command, shown) in steps {
        let words: Vec<&str> = command.split(' ').collect();
        let run = match words[..] {
            ["echo", "$?"] => {
                assert_eq!(status, Some(shown[0].parse::<i32>().unwrap()));
                continue;
            }
            // One worker flies nothing ahead in vain, and the result is the same.
            ["avis", "check", ..] => folder.avis(&[&words[1..], &["--jobs", "1"][..]].concat()),
            ["avis", ..] => folder.avis(&words[1..]),
            _ => folder.run(words[0], &words[1..]).exits(0),
        };
        assert!(matches!(run.code, Some(0 | 1)), "`{command}`: {run:?}");
        assert_shows(command, &run.stdout, &shown);
        status = run.code;
    }
}

#[test]
fn the_example_of_the_concepts_page_is_what_its_command_finds() {
    let page = include_str!("../../docs/concepts.md");
    let command = page.lines().find_map(|line| line.strip_prefix("    avis ")).unwrap();
    let found = Folder::new().avis(&Vec::from_iter(command.split(' ').chain(["--json"]))).exits(1).json();
    let group = &found["groups"][0];
    for name in [&group["key"], &group["faults"][0], &found["findings"][0]["violation"]["rule"]] {
        assert!(page.contains(&format!("`{}`", name.as_str().unwrap())), "{name}");
    }
}
