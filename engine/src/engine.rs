//! What all the engines have in common: their interface, their results and their errors.

use std::{collections::BTreeMap, fmt, path::PathBuf, time::Duration};

use owlplan_datalog::{Index, Predicate, Target};
use owlplan_input::Diagnostic;
use owlplan_store::{Cause, Table, Terms};
use owlplan_system::{
    monitor::Monitor,
    process,
    resources::{Resources, Stop},
    usage::Usage,
};

use crate::{Database, Plan};

/// Something that evaluates plans. Every engine gives the same rows, or refuses the plan by name.
pub trait Engine: Sync {
    /// The cost model that its plans are made with.
    fn target(&self) -> Target;

    /// Does beforehand what the plans of a batch share, such as building their indices.
    fn prepare(&self, _: &[&Plan], _: &Database, _: &dyn Monitor) -> Result<(), Error> {
        Ok(())
    }

    /// Derives the plan's outputs.
    fn evaluate(
        &self,
        plan: &Plan,
        database: &Database,
        resources: &Resources,
    ) -> Result<Evaluation, Error>;
}

/// What an engine derived, and what that took.
#[derive(Default)]
pub struct Evaluation {
    /// The text of the ids.
    pub terms: Terms,
    /// For each output of the plan, tables whose union is its rows. A predicate with no argument has
    /// one column, whose value means nothing.
    pub outputs: Vec<Vec<Table>>,
    /// How many facts the engine was given.
    pub facts: Option<u64>,
    /// What the engine used, if it was a process of its own.
    pub usage: Option<Usage>,
    /// The engine's own time, if it ran before it was asked.
    pub seconds: Option<f64>,
    /// Where the answers are and their number, if they were not fetched.
    pub left_in: Option<(PathBuf, u64)>,
    /// What the native engine did.
    pub trace: Option<Trace>,
}

/// What the native engine did for one plan.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// For each rule of the plan.
    pub rules: Vec<RuleTrace>,
    /// The number of rows of each predicate in the end, if the plan [is analysed](Plan::is_analysed).
    pub sizes: BTreeMap<Predicate, u64>,
    /// Each index that it had, with its bytes. One on a first argument takes none, since a relation
    /// is kept in that order anyway.
    pub indices: BTreeMap<Index, u64>,
    /// The most bytes that derived rows and their indices took at once.
    pub peak_bytes: u64,
    /// The rows that its joins went through, with some for each round.
    pub visited: u64,
}

/// What the native engine did for one rule, over all rounds.
#[derive(Clone, Debug, Default)]
pub struct RuleTrace {
    /// For each literal, how many matches of the body reached and passed it.
    pub rows: Vec<u64>,
    /// For each of them, whether the body may have more, since the engine skips those that it does not need.
    pub is_partial: Vec<bool>,
    /// The time of its joins, added up over the threads.
    pub time: Duration,
}

/// Why a plan has no result.
#[derive(Clone, Debug)]
pub enum Error {
    /// It ran out of time or memory, or was cancelled.
    Stopped(Stop),
    /// A file cannot be read or written, or is damaged.
    File(Diagnostic),
    /// The engine cannot run the plan, or it failed.
    Engine(String),
}

impl Error {
    /// What the user is told about the plan with this name.
    pub fn of_plan(self, name: &str) -> Diagnostic {
        match self {
            Self::File(diagnostic) => diagnostic,
            Self::Stopped(stop) => stop.of(name),
            Self::Engine(_) => Diagnostic::new(name, self),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stopped(stop) => stop.fmt(f),
            Self::File(diagnostic) => diagnostic.fmt(f),
            Self::Engine(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for Error {}

impl From<owlplan_store::Error> for Error {
    fn from(error: owlplan_store::Error) -> Self {
        match error.cause() {
            Cause::Stopped(stop) => Self::Stopped(*stop),
            Cause::File(diagnostic) => Self::File(diagnostic.clone()),
        }
    }
}

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::File(diagnostic)
    }
}

impl From<process::Failure> for Error {
    fn from(failure: process::Failure) -> Self {
        match failure {
            process::Failure::TimedOut => Self::Stopped(Stop::Time),
            process::Failure::Failed(message) => Self::Engine(message),
        }
    }
}
