//! I-DLV as a child process, by itself or inside DLV2.

mod annotation;
mod pitfalls;

use std::{
    ffi::OsString,
    fs,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    time::Duration,
};

use itertools::Itertools;
use owlplan_datalog::{Dependencies, Target};
use owlplan_engine::{Database, Engine, Error, Evaluation, Plan};
use owlplan_input::Diagnostic;
use owlplan_system::{files, process::Launch, resources::Resources, usage::Usage};

use crate::{handed::Arguments, numbered};

pub use self::{
    annotation::Annotated,
    pitfalls::{avoid_pitfalls, beyond_idlv},
};

/// A program derives this, so that an engine which stops early with status 0 is not believed.
const FINISHED: &str = "owlplan_finished";
/// How much of a line that is no atom is shown.
const SHOWN_BYTES: usize = 400;

/// An installed I-DLV. It is given only the facts that each plan can use.
#[derive(Clone)]
pub struct Idlv {
    path: PathBuf,
    /// The `owlplan` binary, to measure it with.
    pub meter: Option<PathBuf>,
}

impl Idlv {
    /// The one that is `given`, or else the one on the `PATH`.
    pub fn find(given: Option<&Path>) -> Result<Self, Diagnostic> {
        let wanted = given.unwrap_or(Path::new("idlv"));
        let in_this_folder = || which::which(Path::new(".").join(given?)).ok();
        let path = which::which(wanted).ok().or_else(in_this_folder).ok_or_else(|| {
            Diagnostic::new(wanted.display(), "I-DLV was not found, or is not executable")
                .hint("get it from https://github.com/DeMaCS-UNICAL/I-DLV, and give its path with --idlv or IDLV; or use --engine native")
        })?;
        Ok(Self { path, meter: None })
    }

    /// The executable.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Runs it, and visits each atom that it prints. Its output waits in `folder`.
    pub fn run(
        &self,
        options: &[&str],
        files: &[&Path],
        folder: &Path,
        timeout: Option<Duration>,
        mut visit: impl FnMut(&str) -> Result<(), Error>,
    ) -> Result<Option<Usage>, Error> {
        let arguments =
            options.iter().map(OsString::from).chain(files.iter().map(OsString::from)).collect();
        let launch = Launch {
            program: &self.path,
            arguments,
            environment: &[],
            meter: self.meter.as_deref(),
            timeout,
            folder,
        };
        let usage = launch.run()?;
        // It reports some errors, unsafe rules among them, only by printing them.
        let complaint = launch.complaint();
        if !complaint.is_empty()
            && (!complaint.contains("Warning") || complaint.to_lowercase().contains("error"))
        {
            return Err(Error::Engine(format!("I-DLV reported an error{complaint}")));
        }
        let unreadable = |error| Error::Engine(format!("I-DLV's output cannot be read: {error}"));
        let mut output = BufReader::new(fs::File::open(folder.join("stdout")).map_err(unreadable)?);
        let mut line = String::new();
        while output.read_line(&mut line).map_err(unreadable)? > 0 {
            match line.trim_end() {
                "" => {}
                banner if banner.starts_with("DLV") => {}
                model
                    if let Some(atoms) =
                        model.strip_prefix('{').and_then(|it| it.strip_suffix('}')) =>
                {
                    atoms_of(atoms).try_for_each(|atom| visit(&format!("{atom}.")))?
                }
                atom if is_atom(atom) || atom.starts_with("#query") => visit(atom)?,
                other => {
                    let shown = &other[..other.floor_char_boundary(SHOWN_BYTES)];
                    return Err(Error::Engine(format!("I-DLV reported an error: {shown}")));
                }
            }
            line.clear();
        }
        Ok(usage)
    }
}

/// The atoms of a model that DLV2 prints. A string may hold their separator, and has no escapes.
fn atoms_of(model: &str) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let atoms = model.split(move |next| {
        is_quoted ^= next == '"';
        next == ' ' && !is_quoted
    });
    atoms.map(|atom| atom.trim_end_matches(',')).filter(|atom| !atom.is_empty())
}

fn is_atom(line: &str) -> bool {
    line.starts_with(|c: char| c.is_ascii_lowercase())
        && !line.split('(').next().unwrap_or(line).contains([' ', ':'])
}

impl Engine for Idlv {
    fn target(&self) -> Target {
        Target::Idlv
    }

    fn evaluate(
        &self,
        plan: &Plan,
        database: &Database,
        resources: &Resources,
    ) -> Result<Evaluation, Error> {
        let dependencies = Dependencies::of(&plan.rules);
        if let Some((what, rule)) =
            plan.rules.iter().find_map(|it| Some((beyond_idlv(it, &dependencies)?, it)))
        {
            return Err(Error::Engine(format!(
                "I-DLV gets {what} wrong; use another engine for `{rule}`"
            )));
        }
        numbered::evaluate(plan, database, |mut handed, sink| {
            // Two names may have become one id.
            handed.rules.iter_mut().for_each(pitfalls::break_equality_cycles);
            let uses = plan.uses.iter().map(Vec::as_slice).chain(std::iter::repeat(&[][..]));
            let rules = handed.rules.iter().zip(uses);
            let rules = rules.map(|(rule, uses)| Annotated { rule, uses }).join("");
            // I-DLV prints no atoms if every rule is ground, and the second rule is not.
            let closing = format!("{FINISHED} :- X=1.\n{FINISHED}(X) :- {FINISHED}(X).\n");
            let path = handed.folder.join("program.asp");
            files::write(&path, rules + &closing)?;

            let cut_short = || {
                let program = self.path.display();
                Error::Engine(format!("{program} stopped before it had evaluated the program"))
            };
            let (mut finished, mut integers) = (false, Vec::new());
            let files = [&*path, handed.facts];
            let usage = self.run(
                &["--t", "--no-facts"],
                &files,
                handed.folder,
                resources.time_left(),
                |line| {
                    let atom = line.strip_suffix('.').ok_or_else(cut_short)?;
                    finished |= atom == FINISHED;
                    let mut parts = atom.trim_end_matches(')').split(['(', ',']);
                    let name = parts.next().unwrap_or_default();
                    if handed.is_text {
                        return sink(name, Arguments::Text(&atom[name.len()..]));
                    }
                    integers.clear();
                    integers.extend(parts.map(|term| term.parse().unwrap_or(-1)));
                    sink(name, Arguments::Integers(&integers))
                },
            )?;
            if finished {
                Ok(Evaluation { usage, ..Evaluation::default() })
            } else {
                Err(cut_short())
            }
        })
    }
}
