//! Answers a batch of queries, into files.

use std::{
    path::{Path, PathBuf},
    time::Instant,
};

use itertools::Itertools;
use owlplan_engine::{Database, Engine, Evaluation, Limits, Native};
use owlplan_planner::saved::{CONSISTENCY, Entry, Manifest};
use owlplan_store::Workspace;
use owlplan_system::{
    files,
    monitor::{Measure, Monitor},
    usage::Usage,
};
use serde::{Deserialize, Serialize};

use super::{
    evidence::Evidence,
    members::with_members,
    query::Planned,
    results::{self, Format, Violation},
};
use crate::{Error, losses::Tally, planning::MEMBERS};

/// The queries of one run, and its consistency check.
pub(crate) struct Queries {
    pub check: Option<Planned>,
    /// The program that derives what the class queries read, if they share one.
    members: Option<Result<Planned, Error>>,
    /// Each with its name, and its plan or the reason that it has none.
    pub all: Vec<(String, Result<Planned, Error>)>,
}

/// Where the answers go, and how.
#[derive(Clone, Copy)]
pub(crate) struct Destination<'a> {
    pub folder: &'a Path,
    pub format: Format,
}

/// What one query gave.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Answered {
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
pub(crate) enum Outcome {
    Answers(Vec<(String, Result<Answered, Error>)>),
    Inconsistent(Vec<Violation>),
}

impl Queries {
    pub fn new(
        entries: Vec<Entry>,
        manifest: &Manifest,
        assume_consistent: bool,
    ) -> Result<Self, Error> {
        let mut all = Planned::all(entries, manifest);
        let check = match all.extract_if(.., |(name, _)| name == CONSISTENCY).last() {
            _ if assume_consistent => None,
            Some((_, check)) => Some(
                check.map_err(|error| error.hint("--assume-consistent runs without the check"))?,
            ),
            None if manifest.can_be_violated => {
                return Err(Error::new("consistency.asp", "it is missing from the plans")
                    .hint("plan again, or pass --assume-consistent"));
            }
            None => None,
        };
        let members = all.extract_if(.., |(name, _)| name == MEMBERS).last().map(|(_, it)| it);
        Ok(Self { check, members, all })
    }

    /// Fits the plans to the data.
    pub fn fit(
        &mut self,
        evidence: &Evidence,
        strict: bool,
        monitor: &dyn Monitor,
    ) -> Result<(), Error> {
        evidence.fit_all(&mut self.all, strict, monitor);
        self.check.iter_mut().try_for_each(|check| evidence.fit(check, strict, monitor))
    }

    /// The check, and the queries that have a plan.
    pub fn ready(&self) -> Vec<&Planned> {
        let queries = self.all.iter().map(|(_, it)| it).chain(&self.members).flatten();
        self.check.iter().chain(queries).collect()
    }

    /// The facts with all that the queries share. If that fails, so do the queries that read it.
    pub fn share(&mut self, database: Database, limits: Limits, monitor: &dyn Monitor) -> Database {
        let Some(members) = self.members.take() else { return database };
        let engine = Native { database, limits };
        let shared = members.and_then(|members| {
            let prepared = engine.prepare(&[&members.plan], monitor);
            let shared = prepared.and_then(|()| with_members(&engine, &members));
            shared.map_err(|error| error.of_plan(MEMBERS))
        });
        shared.unwrap_or_else(|error| {
            let reads_members = |it: &Planned| it.needs.reads_members;
            for (name, planned) in
                self.all.iter_mut().filter(|it| it.1.as_ref().is_ok_and(reads_members))
            {
                let mut own = error.clone();
                own.file.clone_from(name);
                *planned = Err(own);
            }
            engine.database
        })
    }

    /// Checks consistency, and then answers each query. One that fails does not stop the others.
    pub fn answer(
        &self,
        engine: &dyn Engine,
        tally: &Tally,
        destination: Destination<'_>,
        workspace: &Workspace,
        monitor: &dyn Monitor,
    ) -> Result<Outcome, Error> {
        let plans = self.ready().into_iter().map(|planned| &planned.plan).collect_vec();
        engine.prepare(&plans, monitor).map_err(|error| error.of_plan("the indices"))?;
        let progress = monitor.start("evaluating", Some(self.all.len() as u64), Measure::Items);
        if let Some(check) = &self.check {
            let violations = check.violations(engine, workspace)?;
            if !violations.is_empty() {
                return Ok(Outcome::Inconsistent(violations));
            }
        }
        let answer = |(name, planned): &(String, Result<Planned, Error>)| {
            let planned = planned.as_ref().map_err(Error::clone);
            let answered = planned.and_then(|it| destination.answer(it, engine, tally, workspace));
            progress(1);
            (name.clone(), answered)
        };
        Ok(Outcome::Answers(self.all.iter().map(answer).collect()))
    }
}

impl Destination<'_> {
    /// The file of the query with this name, which gives rows or else a `graph`.
    pub fn file(self, name: &str, graph: bool) -> PathBuf {
        self.folder.join(format!("{name}.{}", if graph { "nt" } else { self.format.extension() }))
    }

    /// Evaluates one query, and writes its answers.
    pub fn answer(
        self,
        planned: &Planned,
        engine: &dyn Engine,
        tally: &Tally,
        workspace: &Workspace,
    ) -> Result<Answered, Error> {
        let start = Instant::now();
        let (rows, Evaluation { left_in, facts, usage, seconds, .. }) =
            planned.answers(engine, workspace)?;
        let (file, answers) = match left_in {
            Some(left_in) => left_in,
            None => {
                let (file, mut answers) =
                    (self.file(&planned.saved.name, planned.results.graph), 0);
                files::write_with(&file, |out| {
                    results::write(rows, &planned.results, self.format, out)
                        .map(|rows| answers = rows)
                })?;
                (file, answers)
            }
        };
        Ok(Answered {
            answers,
            complete: planned.saved.plan.complete && tally.is_complete(),
            facts,
            seconds: seconds.unwrap_or_else(|| start.elapsed().as_secs_f64()),
            engine: usage,
            file,
        })
    }
}
