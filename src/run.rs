//! From plans and data to files of answers.

use std::{
    path::{Path, PathBuf},
    sync::Mutex,
    time::Instant,
};

use itertools::Itertools;
use serde::{Deserialize, Serialize};
pub use sparesults::QueryResultsFormat as Format;

pub use crate::results::Violation;
use crate::{
    Error,
    engine::{Engine, Evaluator, Local, Rows, spark},
    export::{self, Data, Demand, Dictionary, Exported},
    files::{self, Scratch},
    names,
    reporter::{Measure, Reporter},
    results::{self, Table, violations},
    store::{CONSISTENCY, Entry, Manifest, Saved},
    usage::Usage,
};

const FORMATS: [(Format, &str); 4] =
    [(Format::Tsv, "tsv"), (Format::Csv, "csv"), (Format::Json, "json"), (Format::Xml, "xml")];

/// One run of a batch of plans.
pub struct Run<'a> {
    pub manifest: &'a Manifest,
    pub data: Data<'a>,
    pub engine: &'a Engine,
    pub format: Format,
    pub assume_consistent: bool,
    pub folder: &'a Path,
}

/// What one query gave.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Answered {
    pub answers: u64,
    pub complete: bool,
    /// How many facts the engine was given.
    pub facts: Option<u64>,
    pub seconds: f64,
    /// What the engine used, if it was a process of its own.
    pub engine: Option<Usage>,
    pub file: PathBuf,
}

/// How a run ended.
pub enum Outcome {
    Answers(Vec<(String, Result<Answered, Error>)>, Exported),
    Inconsistent(Vec<Violation>),
}

/// Removes the answers of earlier runs to these queries, so that a failure leaves none looking current.
pub fn remove_answers(
    folder: &Path,
    queries: &[owlplan_input::Source],
    plans: &[Entry],
    format: Format,
) -> Result<(), Error> {
    let names = names::of_queries(queries)
        .into_iter()
        .map(|(name, _)| name)
        .chain(plans.iter().map(|(name, _)| name.clone()));
    names.into_iter().try_for_each(|name| files::remove(&answer_path(folder, &name, format)))
}

fn answer_path(folder: &Path, name: &str, format: Format) -> PathBuf {
    let (_, extension) = FORMATS.iter().find(|(known, _)| *known == format).unwrap_or(&FORMATS[0]);
    folder.join(format!("{name}.{extension}"))
}

impl Run<'_> {
    /// Checks consistency, and then answers each query.
    pub fn execute(
        &self,
        mut plans: Vec<Entry>,
        reporter: &dyn Reporter,
    ) -> Result<Outcome, Error> {
        let check = plans
            .extract_if(.., |(name, _)| name == CONSISTENCY)
            .last()
            .filter(|_| !self.assume_consistent);
        let check = match check {
            Some((_, saved)) => Some(
                saved
                    .and_then(|saved| saved.query(self.manifest).map(drop).map(|()| saved))
                    .map_err(|error| error.hint("--assume-consistent runs without the check"))?,
            ),
            None if self.manifest.can_be_violated && !self.assume_consistent => {
                return Err(Error::new("consistency.asp", "it is missing from the plans")
                    .hint("plan again, or pass --assume-consistent"));
            }
            None => None,
        };
        let all = check
            .iter()
            .map(|saved| (saved.name.clone(), Ok(saved.clone())))
            .chain(plans)
            .collect_vec();
        let demands = Demand::of_all(self.manifest, &all);
        let ready = all
            .iter()
            .zip(&demands)
            .filter_map(|((_, saved), demand)| Some((saved.as_ref().ok()?, demand.as_ref().ok()?)))
            .collect_vec();
        let scratch = Scratch::inside(self.folder)?;
        let (mut evaluator, exported) = self.prepare(&ready, scratch.path(), reporter)?;
        let progress = reporter.start("evaluating", Some(all.len() as u64), Measure::Items);
        let (mut answers, mut facts) = (Vec::new(), exported.facts.iter().copied());
        for ((name, saved), demand) in all.iter().zip(&demands) {
            let start = Instant::now();
            let saved = demand.as_ref().and(saved.as_ref()).map_err(Error::clone);
            let facts = saved.is_ok().then(|| facts.next()).flatten();
            let evaluated = saved.and_then(|saved| {
                Ok((saved, evaluator.evaluate(saved).map_err(|message| Error::new(name, message))?))
            });
            if name == CONSISTENCY {
                let (saved, rows) = evaluated?;
                let violations = violations(&self.table(saved, &rows, evaluator.dictionary())?);
                if !violations.is_empty() {
                    return Ok(Outcome::Inconsistent(violations));
                }
            } else {
                let answered = evaluated.and_then(|(saved, rows)| {
                    let (answers, file) = self.write(saved, &rows, evaluator.dictionary())?;
                    let (complete, seconds) = (
                        saved.plan.complete && exported.is_complete(),
                        rows.seconds.unwrap_or(start.elapsed().as_secs_f64()),
                    );
                    Ok(Answered { answers, complete, facts, seconds, engine: rows.usage, file })
                });
                answers.push((name.clone(), answered));
            }
            progress(1);
        }
        Ok(Outcome::Answers(answers, exported))
    }

    /// Hands the data over to the engine.
    fn prepare<'s>(
        &'s self,
        plans: &[(&Saved, &Demand)],
        scratch: &'s Path,
        reporter: &dyn Reporter,
    ) -> Result<(Box<dyn Evaluator + 's>, Exported), Error> {
        let idlv = match self.engine {
            Engine::Spark(cluster) => {
                let plans = plans.iter().map(|&(saved, _)| saved).collect_vec();
                let (finished, exported) = spark::submit(
                    cluster,
                    self.manifest,
                    &plans,
                    self.data,
                    (scratch, self.folder),
                    reporter,
                )?;
                return Ok((Box::new(finished), exported));
            }
            Engine::Idlv(idlv) => Some(idlv),
            Engine::Clingo => None,
        };
        let numbers = Mutex::default();
        let outputs = plans
            .iter()
            .map(|&(saved, demand)| (export::path(scratch, &saved.name), demand))
            .collect_vec();
        let exported =
            export::export(self.manifest, &outputs, self.data, Some(&numbers), reporter)?;
        Ok((
            Box::new(Local {
                idlv,
                dictionary: numbers.into_inner().unwrap_or_default().dictionary,
                folder: scratch,
            }),
            exported,
        ))
    }

    fn table<'d>(
        &self,
        saved: &Saved,
        rows: &Rows,
        dictionary: &'d Dictionary,
    ) -> Result<Table<'d>, Error> {
        let width = saved.query(self.manifest)?.results.variables.len();
        let terms: Option<Vec<_>> =
            rows.numbers.iter().map(|&number| dictionary.term(number)).collect();
        let terms = terms.filter(|terms| terms.len() == rows.count * width);
        Ok(Table {
            terms: terms.ok_or_else(|| {
                Error::new(&saved.name, "the engine gave answers that do not fit the query")
            })?,
            rows: rows.count,
        })
    }

    fn write(
        &self,
        saved: &Saved,
        rows: &Rows,
        dictionary: &Dictionary,
    ) -> Result<(u64, PathBuf), Error> {
        if let Some(folder) = &rows.left_in {
            return Ok((rows.count as u64, folder.clone()));
        }
        let (results, table) =
            (&saved.query(self.manifest)?.results, self.table(saved, rows, dictionary)?);
        let (rows, path) =
            (table.select(results), answer_path(self.folder, &saved.name, self.format));
        files::write_with(&path, |out| results::write(out, self.format, results, &rows))?;
        Ok((rows.len() as u64, path))
    }
}
