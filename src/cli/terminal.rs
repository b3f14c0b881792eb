//! Results go to standard output. Progress, warnings and errors go to standard error.

use std::{
    collections::HashSet,
    fmt,
    io::{self, Write},
    sync::Mutex,
    time::Duration,
};

use anstyle::{AnsiColor, Style};
use indicatif::{
    HumanCount, MultiProgress, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressState,
    ProgressStyle,
};
use itertools::Itertools;
use owlplan_input::json::to_json;
use owlplan_system::{
    locked,
    monitor::{Measure, Monitor, Progress},
};
use serde_json::{Value, json};

use crate::Error;

pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
/// The version of the `--json` summaries.
const FORMAT_VERSION: u32 = 1;

/// How many warnings of one kind are shown.
const SHOWN: usize = 2;

pub struct Terminal {
    quiet: bool,
    json: bool,
    bars: MultiProgress,
    warnings: Mutex<(Vec<String>, HashSet<String>)>,
}

/// Text from an input, with nothing in it that a terminal would obey.
pub fn plain(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}

impl Terminal {
    pub fn new(quiet: bool, json: bool) -> Self {
        let target =
            if quiet { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
        Self {
            quiet,
            json,
            bars: MultiProgress::with_draw_target(target),
            warnings: Mutex::default(),
        }
    }

    fn message(&self, label: &str, colour: AnsiColor, text: &str) {
        let style = colour.on_default().bold();
        // With standard error gone, there is no one left to tell.
        let _ = self
            .bars
            .suspend(|| writeln!(anstream::stderr(), "{style}{label}:{style:#} {}", plain(text)));
    }

    pub fn note(&self, text: &str) {
        if !self.quiet {
            self.message("note", AnsiColor::Cyan, text);
        }
    }

    pub fn error(&self, error: &impl fmt::Display) {
        self.message("error", AnsiColor::Red, &format!("{error:#}"));
    }

    /// An error that ends the command.
    pub fn fatal(&self, error: &Error) {
        self.error(error);
        let _ = self.summary(json!({ "error": format!("{error:#}") }), String::new);
    }

    /// Writes a result. A reader that has stopped reading is no fault.
    pub fn print(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        let mut out = io::BufWriter::new(anstream::stdout().lock());
        match write(&mut out).and_then(|()| out.flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::io("standard output", &error))
            }
            _ => Ok(()),
        }
    }

    /// The same for data, whose bytes must stay as they are.
    pub fn print_raw(
        &self,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        let mut out = io::BufWriter::new(io::stdout().lock());
        self.print(|_| write(&mut out).and_then(|()| out.flush()))
    }

    pub fn is_json(&self) -> bool {
        self.json
    }

    /// Prints what a command did, for a script or for a person.
    pub fn summary(&self, json: Value, text: impl FnOnce() -> String) -> Result<(), Error> {
        self.result(json, || if self.quiet { String::new() } else { text() })
    }

    /// As [`Self::summary`], for a command whose whole point is to print.
    pub fn result(&self, mut json: Value, text: impl FnOnce() -> String) -> Result<(), Error> {
        if !self.json {
            return self.print(|out| out.write_all(text().as_bytes()));
        }
        json["format_version"] = FORMAT_VERSION.into();
        json["warnings"] = locked(&self.warnings).0.iter().cloned().collect_vec().into();
        self.print(|out| out.write_all(to_json(&json).as_bytes()))
    }
}

impl Monitor for Terminal {
    fn warn(&self, warning: Error) {
        self.warn_of_all(vec![warning]);
    }

    /// Says each thing once, though `run` may read the data as its sample too.
    fn warn_of_all(&self, all: Vec<Error>) {
        let (kept, said) = &mut *locked(&self.warnings);
        let new = all
            .iter()
            .map(|it| format!("{it:#}"))
            .filter(|it| said.insert(it.clone()))
            .collect_vec();
        let shown = if new.len() > SHOWN + 1 { SHOWN } else { new.len() };
        let more =
            format!("\n  and {} more like these; --json has all the warnings", new.len() - shown);
        for (number, text) in (1..).zip(&new[..shown]) {
            let more = if number == shown && shown < new.len() { &*more } else { "" };
            self.message("warning", AnsiColor::Yellow, &format!("{text}{more}"));
        }
        kept.extend(new);
    }

    fn start(&self, label: &str, total: Option<u64>, measure: Measure) -> Progress<'_> {
        let template = match (total, measure) {
            (Some(_), Measure::Bytes) => "{msg:12} {bar:32} {bytes}/{total_bytes} ({eta})",
            (Some(_), Measure::Items) => "{msg:12} {bar:32} {human_pos}/{human_len}",
            (Some(_), Measure::Triples) => {
                "{msg:12} {bar:32} {human_pos}/{human_len} triples ({rate})"
            }
            (None, Measure::Triples) => "{msg:12} {human_pos} triples ({rate})",
            (None, Measure::Bytes) => "{msg:12} {spinner} {bytes}",
            (None, Measure::Items) => "{msg:12} {spinner} {elapsed}",
        };
        let bar = self
            .bars
            .add(total.map_or_else(ProgressBar::no_length, ProgressBar::new))
            .with_finish(ProgressFinish::AndClear);
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        bar.set_style(style.with_key("rate", |state: &ProgressState, out: &mut dyn fmt::Write| {
            // A bar that cannot be drawn is no reason to stop.
            let _ = write!(out, "{} a second", HumanCount(state.per_sec() as u64));
        }));
        bar.set_message(plain(label));
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(120));
        }
        Box::new(move |done| bar.inc(done))
    }
}
