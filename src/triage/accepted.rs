//! The accepted list, which users pass as `--baseline`: the groups that a team knows of,
//! so that a CI job fails only on new ones.

use std::collections::BTreeSet;
use std::path::Path;

use super::Triage;
use super::group::TargetLoss;
use crate::flight::Phase;
use crate::monitor::Verdict;
use crate::versioned::Format;
use crate::{Error, Result};

const MARK: &str = "avis-baseline";
const FORMAT: Format = Format { noun: "baseline", migrations: &[] };

/// The keys of the accepted groups.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct AcceptedList(BTreeSet<String>);

impl AcceptedList {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&crate::text::read(path)?).map_err(|error| error.within(path.display()))
    }

    pub(crate) fn parse(text: &str) -> Result<Self> {
        let header = lines(text).next().map(|(_, line)| line).unwrap_or_default();
        let version = header.strip_prefix(MARK).and_then(|version| version.trim().parse().ok());
        let version = version.ok_or_else(|| {
            Error::input(format!(
                "a baseline starts with the line `{MARK} {}`; copy baseline.txt from a campaign's folder",
                FORMAT.version()
            ))
        })?;
        let text = FORMAT.upgrade(version, text.to_owned())?;
        let key = |(number, line): (u64, String)| match is_key(&line) {
            true => Ok(line),
            false => Err(Error::input(format!(
                "line {number}: `{line:.80}` is no group; write one on each line, as in gyro:primary/waypoint/crash"
            ))),
        };
        lines(&text).skip(1).map(key).collect::<Result<_>>().map(Self)
    }

    pub fn has(&self, key: &str) -> bool {
        self.0.contains(key)
    }

    /// Marks the problems that it accepts. Returns its keys that the campaign did not meet.
    pub fn apply(&self, triage: &mut Triage) -> Vec<String> {
        let mut unmet = self.0.clone();
        triage.problems.iter_mut().for_each(|problem| problem.accepted = unmet.remove(&problem.key));
        unmet.into_iter().collect()
    }

    /// The file that accepts every problem of some campaigns. It is sorted, to keep its diffs small.
    pub fn text_for(triages: &[&Triage]) -> String {
        let line = |problem: &super::Problem| format!("{}  # {}\n", problem.key, problem.title);
        let lines: BTreeSet<String> = triages.iter().flat_map(|triage| &triage.problems).map(line).collect();
        let help =
            "# Groups that `avis check --baseline` accepts. Delete a line to make its group fail again.";
        format!("{MARK} {}\n{help}\n{}", FORMAT.version(), String::from_iter(lines))
    }
}

/// Those that say something, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (u64, String)> {
    let content = |line: &str| line.split('#').next().unwrap_or_default().trim().to_lowercase();
    (1..).zip(text.lines().map(content)).filter(|(_, line)| !line.is_empty())
}

/// Whether some group could have this key. A mistyped one would accept nothing, in silence.
fn is_key(text: &str) -> bool {
    fn names<T: serde::de::DeserializeOwned>(word: &str) -> bool {
        serde_json::from_value::<T>(word.into()).is_ok()
    }
    let is_verdict = |text: &str| match text.split_once(':') {
        Some((verdict, rule)) => verdict == Verdict::BrokenRule.name() && crate::rulebook::is_name(rule),
        None => names::<Verdict>(text) && text != Verdict::BrokenRule.name(),
    };
    matches!(text.split('/').collect::<Vec<_>>()[..], [losses, phase, verdict]
        if (losses == "none" || losses.split('+').all(TargetLoss::is_key)) && names::<Phase>(phase) && is_verdict(verdict))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    const FILE: &str = "# ours\n\navis-baseline 1\r\n  Gyro:primary/waypoint/crash # known\n\
        baro:all=stuck+compass:primary-and-backup/takeoff/fly-away";

    #[test]
    fn comments_blank_lines_and_case_do_not_matter() {
        let keys =
            ["baro:all=stuck+compass:primary-and-backup/takeoff/fly-away", "gyro:primary/waypoint/crash"];
        assert_eq!(AcceptedList::parse(FILE), Ok(AcceptedList(keys.map(String::from).into())));
    }

    #[test]
    fn a_wrong_file_names_its_cause() {
        for (text, cause) in [
            ("", "starts with"),
            ("gyro:primary/waypoint/crash", "starts with"),
            ("avis-baseline 2", "upgrade Avis"),
            ("avis-baseline 1\n\ngyro:0/waypoint/crash", "line 3: `gyro:0/waypoint/crash`"),
            ("avis-baseline 1\ngyro:all/wp2/crash", "line 2"),
            ("avis-baseline 1\ngyro:all/land/crash gps:all/land/crash", "line 2"),
        ] {
            let error = AcceptedList::parse(text).unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }

    #[test]
    fn a_damaged_key_is_never_taken_for_another() {
        let (whole, mut random) = (AcceptedList::parse(FILE).unwrap(), Random::new(5, 0));
        for _ in 0..5000 {
            let mut text: Vec<char> = FILE.chars().collect();
            text[random.below(FILE.len() as u64) as usize] =
                ['/', ':', '+', '=', '#', '\n', 'é', 'a'][random.below(8) as usize];
            if let Ok(accepted) = AcceptedList::parse(&String::from_iter(text)) {
                assert!(accepted.0.is_subset(&whole.0), "{accepted:?}");
            }
        }
    }
}
