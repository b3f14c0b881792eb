//! Runs each variant of one suite, a round at a time.

use std::{
    collections::BTreeMap,
    ffi::OsString,
    path::{Path, PathBuf},
};

use itertools::Itertools;
use owlplan_rewriting::constant::decode;
use serde::Deserialize;

use super::{
    Options, Record,
    record::Trials,
    suite::{Answers, Suite, read_answers},
};
use crate::{process::Launch, run::Answered, usage::Usage};

/// One run of I-DLV on all the facts.
pub(super) struct Case {
    pub trials: Trials,
    /// Whether I-DLV is asked for the program's goal, as the baseline is.
    pub by_goal: bool,
    pub files: Vec<PathBuf>,
}

pub(super) struct Bench<'a> {
    pub suite: &'a Suite,
    pub options: &'a Options,
    pub folder: &'a Path,
    pub cases: Vec<Case>,
    /// For each query, and last for the work that they share.
    pub pipeline: Vec<Trials>,
    pub expected: BTreeMap<String, Answers>,
}

impl Bench<'_> {
    pub fn steps(&self) -> usize {
        self.cases.len() + 1
    }

    /// Runs everything once that has not failed yet.
    pub fn round(&mut self, progress: &dyn Fn(u64)) {
        for case in &mut self.cases {
            if case.trials.is_ok() {
                let (mut answers, files) =
                    (Answers::new(), case.files.iter().map(PathBuf::as_path).collect_vec());
                let options: &[_] =
                    if case.by_goal { &["--query"] } else { &["--t", "--no-facts"] };
                let usage = self.options.idlv.run(options, &files, self.folder, |atom| {
                    if matches!(atom.split(['(', '.']).next(), Some("answer")) || case.by_goal {
                        answers.insert(atom.split('"').skip(1).step_by(2).map(decode).join("\t"));
                    }
                });
                case.trials.add(
                    usage.map(|usage| (usage.unwrap_or_default(), answers)),
                    &mut self.expected,
                );
            }
            progress(1);
        }
        if self.pipeline.last().is_some_and(Trials::is_ok)
            && let Err(message) = self.run_pipeline()
        {
            self.pipeline.iter_mut().for_each(|trials| trials.fail(&message));
        }
        progress(1);
    }

    /// `owlplan run`, as a user would call it.
    fn run_pipeline(&mut self) -> Result<(), String> {
        #[derive(Deserialize)]
        struct Summary {
            queries: Vec<serde_json::Value>,
            owlplan: Usage,
        }
        let Suite { ontology, queries, sample, data, .. } = self.suite;
        let (out, timeout) =
            (self.folder.join("answers"), self.options.timeout.as_secs_f64().to_string());
        let mut arguments = ["run", "--json", "--engine", "idlv", "--timeout", &timeout]
            .map(OsString::from)
            .to_vec();
        arguments.push(ontology.into());
        let paths = [("--idlv", self.options.idlv.path()), ("--data", data), ("--out", &out)]
            .into_iter()
            .chain(sample.as_deref().map(|sample| ("--sample", sample)));
        arguments.extend(
            paths
                .chain(queries.iter().filter_map(|query| Some(("--queries", query.path()?))))
                .flat_map(|(flag, path)| [flag.into(), path.into()]),
        );
        let (binary, folder) = (&self.options.binary, self.folder);
        let status = Launch {
            program: binary,
            arguments,
            environment: &[],
            meter: Some(binary),
            timeout: None,
            folder,
        }
        .run();
        let summary = std::fs::read(folder.join("stdout"))
            .ok()
            .and_then(|text| serde_json::from_slice::<Summary>(&text).ok());
        let Some(summary) = summary else {
            return Err(status.err().unwrap_or_else(|| "owlplan printed no summary".into()));
        };
        let mut engines = 0.0;
        for (trials, query) in self.pipeline.iter_mut().zip(summary.queries) {
            let answered = Answered::deserialize(&query)
                .map_err(|_| query["error"].as_str().unwrap_or("failed").to_owned());
            let result = answered.and_then(|answered| {
                Ok((
                    answered.engine.unwrap_or_default(),
                    read_answers(&answered.file).map_err(|error| error.to_string())?,
                ))
            });
            engines += result.as_ref().map_or(0.0, |(usage, _)| usage.cpu_s);
            trials.add(result, &mut self.expected);
        }
        // All that is not a query's engine: planning, export, the consistency check and decoding.
        let cpu_s =
            status.ok().flatten().map_or(summary.owlplan.cpu_s, |whole| whole.cpu_s - engines);
        let shared = self.pipeline.last_mut().expect("it has a row for the shared work");
        shared.add(Ok((Usage { cpu_s, ..summary.owlplan }, Answers::new())), &mut self.expected);
        Ok(())
    }

    pub fn finish(self) -> impl Iterator<Item = Record> {
        self.cases.into_iter().map(|case| case.trials).chain(self.pipeline).map(Trials::finish)
    }
}
