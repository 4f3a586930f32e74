//! The manual's links lead somewhere, the flags that it names exist, and its pages stay short.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::support::avis;

const MOST_WORDS: usize = 2500;
const FIRST_PAGES: [&str; 3] = ["README.md", "docs/tutorial.md", "docs/concepts.md"];
const MOST_WORDS_OF_FIRST_PAGES: usize = 4000;
/// A flag that follows one of these on its line is that program's.
const OTHER_PROGRAMS: [&str; 10] =
    ["cargo ", "pip ", "perf ", "git ", "genhtml ", "sbatch ", ".ci/run ", "cc ", "mavproxy", "--args "];

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn pages() -> Vec<(PathBuf, String)> {
    let docs = root().join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let paths = docs.filter(|path| path.extension().is_some_and(|it| it == "md"));
    let paths = paths.chain(["README.md", "CONTRIBUTING.md"].map(|name| root().join(name)));
    paths.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

/// As GitHub makes them of headings.
fn anchors(text: &str) -> Vec<String> {
    let prose = text.split("```").step_by(2).flat_map(str::lines);
    let headings = prose.filter(|line| line.starts_with('#')).map(|line| line.trim_start_matches('#').trim());
    let anchor = |heading: &str| {
        heading.to_lowercase().replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "")
    };
    headings.map(|heading| anchor(heading).replace(' ', "-")).collect()
}

#[test]
fn every_link_leads_somewhere_and_the_readme_names_every_page() {
    let (pages, mut dead, mut count) = (pages(), Vec::new(), 0);
    for (page, text) in &pages {
        let links = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };
            let has_anchor =
                || anchors(&std::fs::read_to_string(&target).unwrap()).iter().any(|it| it == anchor);
            if !(target.exists() && (anchor.is_empty() || has_anchor())) {
                dead.push(format!("{}: {link}", page.display()));
            }
            count += 1;
        }
    }
    assert!(dead.is_empty() && count > 100, "{dead:#?}");
    let readme = std::fs::read_to_string(root().join("README.md")).unwrap();
    for (page, _) in pages.iter().filter(|(page, _)| !page.ends_with("README.md")) {
        assert!(readme.contains(&format!("({})", page.strip_prefix(root()).unwrap().display())), "{page:?}");
    }
}

fn flags_in(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|c: char| !(c.is_ascii_alphanumeric() || c == '-'));
    words.filter(|word| word.strip_prefix("--").is_some_and(|rest| rest.starts_with(char::is_lowercase)))
}

#[test]
fn every_flag_that_the_manual_names_exists_and_every_flag_is_named() {
    let overview = avis(&["--help"]).exits(0).stdout;
    let listed = overview.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    let commands = listed
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|it| !["", "help"].contains(it));
    let helps = Vec::from_iter(commands.map(|command| (command, avis(&[command, "--help"]).exits(0).stdout)));
    let all =
        BTreeSet::from_iter(helps.iter().flat_map(|(_, help)| flags_in(help)).chain(flags_in(&overview)));
    let (pages, mut wrong, mut named) = (pages(), Vec::new(), BTreeSet::from(["--help", "--version"]));
    for (page, text) in &pages {
        // A piece is one command: a line, or the part of one between backticks.
        for piece in text.split(['\n', '`']) {
            let end = OTHER_PROGRAMS.iter().filter_map(|program| piece.find(program)).min();
            let piece = &piece[..end.unwrap_or(piece.len())];
            let help = helps.iter().find(|(command, _)| piece.contains(&format!("avis {command} ")));
            for flag in flags_in(piece) {
                named.insert(flag);
                if !help.map_or(all.contains(flag), |(_, help)| flags_in(help).any(|known| known == flag)) {
                    wrong.push(format!("{}: {flag} in `{piece}`", page.display()));
                }
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
    assert_eq!(Vec::from_iter(all.difference(&named)), [&""; 0]);
}

#[test]
fn the_pages_stay_short() {
    let words = |text: &str| text.split_whitespace().count();
    let (first, others): (Vec<_>, Vec<_>) =
        pages().into_iter().partition(|(page, _)| FIRST_PAGES.iter().any(|name| *page == root().join(name)));
    assert!(
        first.len() == 3
            && first.iter().map(|(_, text)| words(text)).sum::<usize>() <= MOST_WORDS_OF_FIRST_PAGES
    );
    for (page, text) in others {
        assert!(words(&text) <= MOST_WORDS, "{page:?} has {} words", words(&text));
    }
}
