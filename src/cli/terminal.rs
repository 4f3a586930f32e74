//! Standard output and error: colour, closed pipes, the progress bar and Ctrl-C.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use clap::builder::styling::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use crate::escape::{json, printable, printable_lines};
use crate::monitor::Verdict;
use crate::{Error, Result};

/// Writes to standard output. A reader that has gone is no error, and changes no exit status.
pub fn print(text: &str) -> Result<()> {
    let mut output = io::stdout().lock();
    match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::internal(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn print_json(document: &impl Serialize) -> Result<()> {
    print(&json(document)?)
}

/// Writes a line to standard error.
pub fn note(text: &str) {
    // If that fails there is nowhere left to say so.
    let _ = writeln!(io::stderr(), "{}", printable_lines(text));
}

/// Tells what Avis added to the inputs, changed or left out.
pub fn print_notes(notes: &[String]) {
    notes.iter().for_each(|text| note(&format!("note: {}", printable(text))));
}

/// Lines for standard output. All text is made printable as it is added.
#[derive(Debug)]
pub struct Page {
    text: String,
    colour: bool,
}

impl Page {
    pub fn new() -> Self {
        let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
        let is_dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        Self { text: String::new(), colour: io::stdout().is_terminal() && !is_set("NO_COLOR") && !is_dumb }
    }

    pub fn line(&mut self, text: &str) {
        self.styled(Style::new(), text, "");
    }

    /// A line that starts in bold.
    pub fn heading(&mut self, head: &str, rest: &str) {
        self.styled(Style::new().bold(), head, rest);
    }

    /// A line that starts in the colour of a verdict.
    pub fn verdict(&mut self, verdict: Verdict, head: &str, rest: &str) {
        let colour = if verdict.is_safe() { AnsiColor::Green } else { AnsiColor::Red };
        self.styled(colour.on_default().bold(), head, rest);
    }

    fn styled(&mut self, style: Style, head: &str, rest: &str) {
        let style = if self.colour { style } else { Style::new() };
        self.text += &format!("{style}{}{style:#}{}\n", printable(head), printable(rest));
    }

    pub fn print(&self) -> Result<()> {
        print(&self.text)
    }
}

/// A bar on standard error, which draws nothing unless that is a terminal.
pub fn progress_bar(length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:24} {percent:>3}% {elapsed:>3}  {wide_msg}");
    ProgressBar::new(length).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

/// From this call on, the first Ctrl-C sets the flag and the second ends the process.
pub fn interrupt() -> &'static AtomicBool {
    static PRESSED: AtomicBool = AtomicBool::new(false);
    static INSTALL: Once = Once::new();
    const KILLED_BY_SIGINT: i32 = 130;
    INSTALL.call_once(|| {
        let installed = ctrlc::set_handler(|| {
            if PRESSED.swap(true, Ordering::Relaxed) {
                std::process::exit(KILLED_BY_SIGINT);
            }
            note("\nStopping, and keeping what was found. Press Ctrl-C again to quit at once.");
        });
        if let Err(error) = installed {
            note(&format!("warning: Ctrl-C will quit without a summary: {error}"));
        }
    });
    &PRESSED
}
