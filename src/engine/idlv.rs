//! I-DLV, as a child process.

use std::{
    ffi::OsString,
    fs,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    time::Duration,
};

use super::Rows;
use crate::{Error, process::Launch, usage::Usage};

/// A program derives this, so that an engine which stops early with status 0 is not believed.
const FINISHED: &str = "owlplan_finished";

/// An installed I-DLV.
pub struct Idlv {
    path: PathBuf,
    /// The `owlplan` binary, to measure it with.
    pub meter: Option<PathBuf>,
    pub timeout: Option<Duration>,
}

impl Idlv {
    /// The one that is `given`, or else the one on the `PATH`.
    pub fn find(given: Option<&Path>) -> Result<Self, Error> {
        let wanted = given.unwrap_or(Path::new("idlv"));
        let path = which::which(wanted)
            .ok()
            .or_else(|| which::which(Path::new(".").join(wanted)).ok().filter(|_| given.is_some()));
        let path = path.ok_or_else(|| {
            Error::new(wanted.display(), "I-DLV was not found, or is not executable")
                .hint("get it from https://github.com/DeMaCS-UNICAL/I-DLV, and give its path with --idlv or IDLV; or use --engine clingo")
        })?;
        Ok(Self { path, meter: None, timeout: None })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Runs it, and visits each line that it prints. Its output waits in `folder`.
    pub(crate) fn run(
        &self,
        options: &[&str],
        files: &[&Path],
        folder: &Path,
        mut visit: impl FnMut(&str),
    ) -> Result<Option<Usage>, String> {
        let arguments =
            options.iter().map(OsString::from).chain(files.iter().map(OsString::from)).collect();
        let launch = Launch {
            program: &self.path,
            arguments,
            environment: &[],
            meter: self.meter.as_deref(),
            timeout: self.timeout,
            folder,
        };
        let usage = launch.run()?;
        // It reports some errors, unsafe rules among them, only by printing them.
        let complaint = launch.complaint();
        if !complaint.is_empty()
            && (!complaint.contains("Warning") || complaint.to_lowercase().contains("error"))
        {
            return Err(format!("I-DLV reported an error{complaint}"));
        }
        let unreadable = |error: std::io::Error| format!("I-DLV's output cannot be read: {error}");
        let (mut output, mut line) = (
            BufReader::new(fs::File::open(folder.join("stdout")).map_err(unreadable)?),
            String::new(),
        );
        while output.read_line(&mut line).map_err(unreadable)? > 0 {
            match line.trim_end() {
                "" => {}
                asked if asked.starts_with("#query") => visit(asked),
                atom if atom.starts_with(|c: char| c.is_ascii_lowercase())
                    && !atom.split('(').next().unwrap_or(atom).contains([' ', ':']) =>
                {
                    visit(atom)
                }
                other => {
                    return Err(format!(
                        "I-DLV reported an error: {}",
                        &other[..other.floor_char_boundary(400)]
                    ));
                }
            }
            line.clear();
        }
        Ok(usage)
    }

    pub(super) fn numbered_answers(
        &self,
        program: &str,
        facts: &Path,
        folder: &Path,
    ) -> Result<Rows, String> {
        // I-DLV prints no atoms if every rule is ground, and the second rule is not.
        let path = folder.join("program.asp");
        fs::write(&path, format!("{program}{FINISHED} :- X=1.\n{FINISHED}(X) :- {FINISHED}(X).\n"))
            .map_err(|error| error.to_string())?;
        let (mut rows, mut finished, mut whole) = (Rows::default(), false, true);
        let usage = self.run(&["--t", "--no-facts"], &[&path, facts], folder, |line| {
            let atom = line.strip_suffix('.');
            whole &= atom.is_some();
            finished |= atom == Some(FINISHED);
            let Some(rest) = atom.and_then(|atom| atom.strip_prefix(owlplan_datalog::ANSWER))
            else {
                return;
            };
            if let Some(terms) = rest.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
                rows.numbers.extend(terms.split(',').map(|term| term.parse().unwrap_or(0)));
            }
            rows.count += usize::from(rest.is_empty() || rest.starts_with('('));
        })?;
        if finished && whole {
            Ok(Rows { usage, ..rows })
        } else {
            Err(format!("{} stopped before it had evaluated the program", self.path.display()))
        }
    }
}
