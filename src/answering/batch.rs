//! Answers a batch of queries, into files.

use std::{
    collections::BTreeMap,
    io::{self, Write},
    path::{Path, PathBuf},
    time::Instant,
};

use itertools::Itertools;
use owlplan_engine::{Database, Engine, Evaluation};
use owlplan_system::{
    files,
    monitor::{Measure, Monitor},
    resources::Limits,
    usage::Usage,
};
use serde::{Deserialize, Serialize};

use super::members::with_members;
use crate::{
    Error,
    compiled::{CONSISTENCY, CompiledQuery, Entry, MEMBERS},
    knowledge::{Checked, KnowledgeBase},
    results::{self, Format},
};

/// The extension of a file of undecided rows.
pub(crate) const UNDECIDED: &str = "undecided.tsv";

/// Where the answers go, and how.
#[derive(Clone, Copy)]
pub(crate) struct Destination<'a> {
    pub folder: &'a Path,
    pub format: Format,
    /// Whether the undecided rows of each query are written too.
    pub has_undecided: bool,
}

/// What one query gave.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Answered {
    pub answers: u64,
    pub complete: bool,
    /// For one that is not complete, how many rows are undecided, if that is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub undecided: Option<Option<usize>>,
    /// How many facts the engine was given.
    pub facts: Option<u64>,
    pub seconds: f64,
    /// What the engine used, if it was a process of its own.
    pub engine: Option<Usage>,
    pub file: PathBuf,
}

/// Each query's name, and what it gave or why it failed.
pub(crate) type Answers = Vec<(String, Result<Answered, Error>)>;

/// Checks consistency, and then answers each query. One that fails does not stop the others.
pub(crate) fn answer(
    base: &KnowledgeBase,
    mut entries: Vec<Entry>,
    engine: &dyn Engine,
    destination: Destination<'_>,
    monitor: &dyn Monitor,
) -> Result<Checked<Answers>, Error> {
    entries.retain(|(name, _)| name != CONSISTENCY);
    let limits = &base.options.limits;
    let of_default_graph =
        entries.iter().flat_map(|(_, it)| it).filter(|it| it.results.from.is_none());
    let mut database = match base.check(&of_default_graph.collect_vec(), engine, monitor)? {
        Ok(database) => database,
        Err(violations) => return Ok(Err(violations)),
    };
    if let Some((_, members)) = entries.extract_if(.., |(name, _)| name == MEMBERS).last() {
        let derive = |it: CompiledQuery| {
            with_members(database.clone(), &it.plan, &limits.start())
                .map_err(|it| it.of_plan(MEMBERS))
        };
        match members.and_then(derive) {
            Ok(with_members) => database = with_members,
            Err(error) => {
                for (name, entry) in entries
                    .iter_mut()
                    .filter(|(_, it)| it.as_ref().is_ok_and(|it| it.needs.reads_members))
                {
                    let mut own = error.clone();
                    own.file.clone_from(name);
                    *entry = Err(own);
                }
            }
        }
    }
    let queries = entries.iter_mut().flat_map(|(_, it)| it).filter(|it| it.results.from.is_none());
    if let Err(violations) = base.decide_all(queries.collect(), &database, monitor)? {
        return Ok(Err(violations));
    }
    let mut own = BTreeMap::new();
    for (name, entry) in &mut entries {
        let Some(query) = entry.as_mut().ok().filter(|it| it.results.from.is_some()) else {
            continue;
        };
        match base.check_graphs_of(query, engine, &limits.start(), monitor) {
            Ok(Ok(database)) => drop(own.insert(name.clone(), database)),
            Ok(Err(violations)) => *entry = Err(violations[0].error(name)),
            Err(error) => *entry = Err(error),
        }
    }
    let refusals =
        base.report_doubts(&entries.iter().flat_map(|(_, it)| it).collect_vec(), monitor);
    for ((_, entry), refusal) in entries.iter_mut().filter(|(_, it)| it.is_ok()).zip(refusals) {
        refusal.into_iter().for_each(|error| *entry = Err(error));
    }
    let database = |query: &CompiledQuery| own.get(query.name()).unwrap_or(&database).clone();
    Ok(Ok(destination.answer_all(entries, engine, &database, limits, monitor)))
}

impl Destination<'_> {
    /// The file of the query with this name, which gives rows or else a `graph`.
    pub fn file(self, name: &str, graph: bool) -> PathBuf {
        self.folder.join(format!("{name}.{}", if graph { "nt" } else { self.format.extension() }))
    }

    /// The file for the undecided rows of the query with this name.
    pub fn undecided_file(self, name: &str) -> PathBuf {
        self.folder.join(format!("{name}.{UNDECIDED}"))
    }

    /// Evaluates each query, and writes its answers.
    pub fn answer_all(
        self,
        entries: Vec<Entry>,
        engine: &dyn Engine,
        database: &dyn Fn(&CompiledQuery) -> Database,
        limits: &Limits,
        monitor: &dyn Monitor,
    ) -> Answers {
        let progress = monitor.start("evaluating", Some(entries.len() as u64), Measure::Items);
        let answer = |query: CompiledQuery| {
            let start = Instant::now();
            let (rows, evaluation) = query.answers(engine, &database(&query), &limits.start())?;
            let file = self.file(query.name(), query.results.graph);
            let answered = Answered::write(file, &evaluation, query.is_complete, start, |out| {
                results::write(rows, &query.results, self.format, out)
            })?;
            if self.has_undecided {
                write_undecided(&query, &self.undecided_file(query.name()))?;
            }
            Ok(Answered {
                undecided: (!query.is_complete).then(|| query.undecided_count()),
                ..answered
            })
        };
        entries
            .into_iter()
            .map(|(name, query)| (name, query.and_then(answer)))
            .inspect(|_| progress(1))
            .collect()
    }
}

/// Writes the undecided rows of a query as TSV, if it is known to have some.
pub(crate) fn write_undecided(query: &CompiledQuery, file: &Path) -> Result<(), Error> {
    let undecided = query.decision.as_ref().and_then(|it| it.undecided.as_ref());
    let Some(undecided) = undecided.filter(|it| it.count > 0) else { return files::remove(file) };
    let header = query.results.variables.iter().map(|it| format!("?{it}")).join("\t");
    let rows = undecided
        .rows
        .iter()
        .map(|row| row.iter().map(|term| term.replace('\t', "\\t")).join("\t"));
    files::write(file, [header].into_iter().chain(rows).map(|line| line + "\n").collect::<String>())
}

impl Answered {
    /// Writes `file`, unless the engine has left the answers elsewhere. `fill` gives their number.
    pub fn write(
        file: PathBuf,
        evaluation: &Evaluation,
        complete: bool,
        start: Instant,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<u64>,
    ) -> Result<Self, Error> {
        let (file, mut answers) = evaluation.left_in.clone().unwrap_or((file, 0));
        if evaluation.left_in.is_none() {
            files::write_with(&file, |out| fill(out).map(|rows| answers = rows))?;
        }
        let seconds = evaluation.seconds.unwrap_or_else(|| start.elapsed().as_secs_f64());
        Ok(Self {
            answers,
            complete,
            undecided: None,
            facts: evaluation.facts,
            seconds,
            engine: evaluation.usage,
            file,
        })
    }
}
