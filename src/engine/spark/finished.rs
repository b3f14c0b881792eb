//! What a job that has run leaves: its summary and its answers.

use std::{
    collections::BTreeMap,
    fs,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
};

use owlplan_input::Position;
use serde::Deserialize;

use crate::{
    Error,
    engine::{Evaluator, Rows},
    export::{Data, Dictionary, Exported},
    reporter::{Reporter, count},
    store::{CONSISTENCY, Saved},
};

/// `summary.json`, which the driver writes last.
#[derive(Deserialize)]
pub(super) struct Summary {
    triples: u64,
    invalid: u64,
    first_invalid: Option<Invalid>,
    same_as: u64,
    axioms: u64,
    programs: BTreeMap<String, Evaluated>,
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

pub(crate) struct Finished {
    programs: BTreeMap<String, Evaluated>,
    /// The local copy of the answers.
    fetched: PathBuf,
    partitioned: bool,
    dictionary: Dictionary,
}

impl Summary {
    pub fn read(fetched: &Path) -> Option<Self> {
        serde_json::from_slice(&fs::read(fetched.join("summary.json")).ok()?).ok()
    }

    /// Reports the faults of the data, as an export would.
    pub fn finish(
        self,
        fetched: PathBuf,
        partitioned: bool,
        data: Data<'_>,
        reporter: &dyn Reporter,
    ) -> Result<(Finished, Exported), Error> {
        if let Some(Invalid { file, line, cause }) = self.first_invalid {
            let at = |message: String| Error::new(&file, message).at(line.map(Position::line));
            if !data.skip_invalid {
                return Err(at(cause).hint("--skip-invalid goes on past bad lines"));
            }
            reporter.warn(at(format!(
                "skipped {}, one of them here: {cause}",
                count(self.invalid, "invalid statement")
            )));
        }
        let exported = Exported {
            triples: self.triples,
            skipped: self.invalid,
            same_as: self.same_as,
            axioms: self.axioms,
            facts: Vec::new(),
        };
        exported.report(data.strict, reporter)?;
        Ok((
            Finished {
                programs: self.programs,
                fetched,
                partitioned,
                dictionary: Dictionary::default(),
            },
            exported,
        ))
    }
}

impl Evaluator for Finished {
    fn evaluate(&mut self, saved: &Saved) -> Result<Rows, String> {
        let Evaluated { answers, seconds, folder, error } =
            self.programs.remove(&saved.name).ok_or("Spark did not run it")?;
        let mut rows = Rows { seconds: Some(seconds), ..Rows::default() };
        match error {
            Some(error) => return Err(format!("Spark failed: {error}")),
            None if self.partitioned && saved.name != CONSISTENCY => {
                return Ok(Rows { count: answers, left_in: Some(folder), ..rows });
            }
            None => self.dictionary = Dictionary::default(),
        }
        let width = saved.plan.query.as_ref().map_or(0, |query| query.results.variables.len());
        let mut read = || {
            for entry in fs::read_dir(self.fetched.join("answers").join(&saved.name))? {
                let entry = entry?;
                if entry.file_name().as_encoded_bytes().starts_with(b"part-") {
                    for line in BufReader::new(fs::File::open(entry.path())?).lines() {
                        rows.numbers.extend(
                            line?.split('\t').take(width).map(|term| self.dictionary.number(term)),
                        );
                        rows.count += 1;
                    }
                }
            }
            Ok(())
        };
        read()
            .map_err(|error: std::io::Error| format!("Spark's answers cannot be read: {error}"))?;
        if rows.count == answers {
            Ok(rows)
        } else {
            Err(format!("Spark counted {answers} answers, but its files hold {}", rows.count))
        }
    }

    fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }
}
