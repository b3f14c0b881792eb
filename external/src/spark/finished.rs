//! What a job that has run leaves: its summary and its answers.

use std::{
    collections::BTreeMap,
    fs,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
};

use owlplan_datalog::{ANSWER, Target, output_name};
use owlplan_engine::{Database, Engine, Error, Evaluation, Plan};
use owlplan_input::{Diagnostic, Position, RdfFiles, Source};
use owlplan_store::{Id, Interner, Space, Table, sort_rows};
use owlplan_system::{
    monitor::{Monitor, count},
    resources::Resources,
};
use serde::Deserialize;

/// `summary.json`, which the driver writes last.
#[derive(Deserialize)]
pub(super) struct Summary {
    #[serde(flatten)]
    pub met: Met,
    error: Option<String>,
    first_invalid: Option<Invalid>,
    programs: BTreeMap<String, Evaluated>,
}

/// What the driver met in the data.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Met {
    /// The triples, with repeats.
    pub triples: u64,
    /// The bad statements that were skipped.
    pub invalid: u64,
    /// The triples that make two names one, if they are not used.
    pub same_as: u64,
    /// The triples whose key the job's `axioms` matches.
    pub axioms: u64,
    /// The key of each class and property, and whether it has a literal.
    pub keys: BTreeMap<String, bool>,
    /// Whether some individual has several names.
    pub has_aliases: bool,
    /// Whether there is a blank node.
    pub has_blank_nodes: bool,
    /// Some of the names that are said to differ, and do not.
    pub clashes: Vec<Vec<String>>,
}

#[derive(Deserialize)]
struct Invalid {
    file: String,
    line: Option<u64>,
    cause: String,
}

#[derive(Deserialize)]
struct Evaluated {
    #[serde(default)]
    answers: usize,
    #[serde(default)]
    seconds: f64,
    #[serde(default)]
    folder: PathBuf,
    error: Option<String>,
}

/// A job that has run. As an engine, it gives the answers that the job found.
pub struct Finished {
    /// What the driver met in the data.
    pub met: Met,
    programs: BTreeMap<String, Evaluated>,
    /// The local copy of the answers.
    fetched: PathBuf,
    /// If the answers are left in their parts, the plans whose answers were fetched anyway.
    only_fetched: Option<Vec<String>>,
}

impl Summary {
    pub fn read(fetched: &Path) -> Option<Self> {
        serde_json::from_slice(&fs::read(fetched.join("summary.json")).ok()?).ok()
    }

    /// Reports the bad statements of the data, as a local read would.
    pub fn finish(
        self,
        fetched: PathBuf,
        only_fetched: Option<Vec<String>>,
        data: RdfFiles<'_>,
        monitor: &dyn Monitor,
    ) -> Result<Finished, Diagnostic> {
        if let Some(Invalid { file, line, cause }) = self.first_invalid {
            let at = |message: String| Diagnostic::new(&file, message).at(line.map(Position::line));
            if !data.skip_invalid {
                return Err(at(cause).command_hint("--skip-invalid goes on past bad lines"));
            }
            let skipped = count(self.met.invalid, "invalid statement");
            monitor.warn(at(format!("skipped {skipped}, one of them here: {cause}")));
        }
        if let Some(error) = self.error {
            return Err(Diagnostic::new("Spark", error));
        }
        Ok(Finished { met: self.met, programs: self.programs, fetched, only_fetched })
    }
}

impl Finished {
    /// The files with the data's triples about a schema. There are none if those are very many.
    pub fn schema(&self) -> Vec<Source> {
        let parts = fs::read_dir(self.fetched.join("schema")).into_iter().flatten().flatten();
        let parts = parts.filter(|it| it.file_name().as_encoded_bytes().starts_with(b"part-"));
        parts.map(|part| Source::text("schema.nt", "").copied_to(part.path())).collect()
    }

    /// Whether the job got as far as this plan.
    pub fn has_run(&self, plan: &Plan) -> bool {
        self.programs.contains_key(&plan.name)
    }
}

impl Engine for Finished {
    fn target(&self) -> Target {
        Target::Spark
    }

    fn evaluate(&self, plan: &Plan, _: &Database, _: &Resources) -> Result<Evaluation, Error> {
        let failed = |message: String| Err(Error::Engine(message));
        let Some(Evaluated { answers, seconds, folder, error }) = self.programs.get(&plan.name)
        else {
            return failed("Spark did not run it".into());
        };
        let evaluation = Evaluation { seconds: Some(*seconds), ..Evaluation::default() };
        if let Some(error) = error {
            return failed(format!("Spark failed: {error}"));
        }
        if self.only_fetched.as_ref().is_some_and(|names| !names.contains(&plan.name)) {
            return Ok(Evaluation {
                left_in: Some((folder.clone(), *answers as u64)),
                ..evaluation
            });
        }
        // Several outputs come as one, whose first column tells them apart.
        let tags = usize::from(plan.outputs[0].name != ANSWER);
        let width = tags + plan.outputs[0].arity.max(1 - tags);
        let mut interner = Interner::default();
        let mut rows =
            match read_rows(&self.fetched.join("answers").join(&plan.name), width, &mut interner) {
                Ok(rows) if rows.len() == answers * width => rows,
                Ok(rows) => {
                    let found = rows.len() / width;
                    return failed(format!(
                        "Spark counted {answers} answers, but its files hold {found}"
                    ));
                }
                Err(error) => return failed(format!("Spark's answers cannot be read: {error}")),
            };
        let space = Space::unlimited();
        let (terms, ids) = interner.into_terms(&space)?;
        rows.iter_mut().for_each(|number| *number = ids[*number as usize]);
        sort_rows(&mut rows, width);
        if tags == 0 {
            let outputs = vec![vec![Table::of_sorted(&rows, width, &space)?]];
            return Ok(Evaluation { terms, outputs, ..evaluation });
        }
        let (mut outputs, mut rest) = (vec![Vec::new(); plan.outputs.len()], &rows[..]);
        while let Some(&tag) = rest.first() {
            let own = rest.chunks_exact(width).take_while(|row| row[0] == tag);
            let own = rest.split_off(..own.count() * width).unwrap_or_default().chunks_exact(width);
            let ids: Vec<_> = own.flat_map(|row| &row[usize::from(width > 1)..]).copied().collect();
            let name = output_name(Some(terms.decoder().text(tag)?));
            if let Some(at) = plan.outputs.iter().position(|output| output.name == name) {
                outputs[at].push(Table::of_sorted(&ids, (width - 1).max(1), &space)?);
            }
        }
        Ok(Evaluation { terms, outputs, ..evaluation })
    }
}

/// The first `width` terms of each line of a folder's part files, as numbers of `interner`.
fn read_rows(folder: &Path, width: usize, interner: &mut Interner) -> std::io::Result<Vec<Id>> {
    let mut rows = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_name().as_encoded_bytes().starts_with(b"part-") {
            for line in BufReader::new(fs::File::open(entry.path())?).lines() {
                rows.extend(
                    line?.split('\t').take(width).map(|term| interner.intern(term.as_bytes())),
                );
            }
        }
    }
    Ok(rows)
}
