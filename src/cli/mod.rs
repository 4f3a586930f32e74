//! The command line: one file for each command, and the exit status that they share.

mod bench;
mod check;
mod check_json;
mod combinations;
mod coverage;
mod diff;
mod files;
mod flown;
mod fly;
mod inspect;
mod options;
mod probe;
mod replay;
mod report;
mod search;
mod summary;
mod sweep;
mod terminal;
mod vehicle;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::{Error, Result};

const EXAMPLES: &str = "\
Examples:
  avis demo
  avis check --firmware ./arducopter
  avis fly --firmware ./arducopter --fail gyro:0@wp2
  avis help check

Exit status: 0 all safe, 1 something unsafe, 2 bad input, 3 Avis itself failed.";

const COMPLETION_EXAMPLES: &str = "\
Examples:
  avis completions bash > ~/.local/share/bash-completion/completions/avis
  avis completions fish > ~/.config/fish/completions/avis.fish";

const BAD_INPUT: u8 = 2;
const FAILED: u8 = 3;
/// What `git bisect run` takes for "this commit cannot be tested".
const SKIP_COMMIT: u8 = 125;

/// Finds the failures that make drone firmware crash or fly away.
#[derive(Debug, Parser)]
#[command(name = "avis", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Run a short check of the built-in firmware
    #[command(after_help = check::DEMO_EXAMPLES)]
    Demo(check::DemoArgs),
    /// Search for failures that make a firmware unsafe
    #[command(after_help = check::EXAMPLES)]
    Check(check::Args),
    /// Fly the same failures on two builds, and report what a change broke or fixed
    #[command(after_help = diff::EXAMPLES)]
    Diff(diff::Args),
    /// Fly once, with the faults that you name
    #[command(after_help = fly::EXAMPLES)]
    Fly(fly::Args),
    /// Fly a fault at many moments and in many kinds
    #[command(after_help = sweep::EXAMPLES)]
    Sweep(sweep::Args),
    /// Fly a finding again, to the bit, or on another build
    #[command(after_help = replay::EXAMPLES)]
    Replay(replay::Args),
    /// Show a firmware's family, version, sensors and hooks, and what is missing
    #[command(after_help = inspect::EXAMPLES)]
    Inspect(inspect::Args),
    /// Print the vehicle file that a parameter dump implies
    #[command(after_help = vehicle::EXAMPLES)]
    Vehicle(vehicle::Args),
    /// Compare search strategies on the same firmware and budget
    #[command(after_help = bench::EXAMPLES)]
    Bench(bench::Args),
    /// Show which of the firmware's code the flights of a campaign reached
    #[command(after_help = coverage::EXAMPLES)]
    Coverage(coverage::Args),
    /// Write the report of one campaign or of several as HTML, Markdown and JUnit XML
    #[command(after_help = report::EXAMPLES)]
    Report(report::Args),
    /// Print the completion script for a shell
    #[command(after_help = COMPLETION_EXAMPLES)]
    Completions { shell: clap_complete::Shell },
}

/// How a command ended that did its job.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Exit {
    Safe = 0,
    Unsafe = 1,
}

/// Runs the `avis` program on this process's arguments.
pub fn command_line() -> ExitCode {
    // A wrong flag is left to exit with 2 even beside --bisect: no commit would do better.
    let command = match Cli::try_parse() {
        Ok(cli) => cli.command,
        Err(error) => error.exit(),
    };
    let bisect = matches!(&command, Command::Replay(args) if args.bisect);
    // The panic has printed its place by then.
    let result = std::panic::catch_unwind(|| run(command))
        .unwrap_or_else(|_| Err(Error::internal("Avis stopped on a bug of its own, shown above")));
    ExitCode::from(match result {
        Ok(exit) => exit as u8,
        Err(error) => {
            terminal::note(&format!("error: {error}"));
            match error {
                _ if bisect => SKIP_COMMIT,
                Error::Input(_) => BAD_INPUT,
                Error::Internal(_) => FAILED,
            }
        }
    })
}

fn run(command: Command) -> Result<Exit> {
    match command {
        Command::Demo(args) => check::demo(args),
        Command::Check(args) => check::run(args),
        Command::Diff(args) => diff::run(args),
        Command::Fly(args) => fly::run(args),
        Command::Sweep(args) => sweep::run(args),
        Command::Replay(args) => replay::run(args),
        Command::Inspect(args) => inspect::run(args),
        Command::Vehicle(args) => vehicle::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Coverage(args) => coverage::run(args),
        Command::Report(args) => report::run(args),
        Command::Completions { shell } => {
            // The generator panics on a closed pipe, so it writes to memory.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "avis", &mut script);
            terminal::print(&String::from_utf8_lossy(&script)).map(|()| Exit::Safe)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_example_in_the_help_parses() {
        let cli = Cli::command();
        cli.clone().debug_assert();
        for command in cli.get_subcommands() {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let examples: Vec<&str> = help.lines().filter(|line| line.starts_with("  avis ")).collect();
            assert!(!examples.is_empty(), "{} has no example", command.get_name());
            for example in examples {
                let words = example.split(['>', '(']).next().unwrap().split_whitespace();
                assert!(Cli::try_parse_from(words).is_ok(), "{example}");
            }
        }
    }
}
