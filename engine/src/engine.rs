//! What all the engines have in common: their interface, their results and their errors.

use std::{collections::BTreeMap, fmt, path::PathBuf, time::Duration};

use owlplan_datalog::{Index, Predicate};
use owlplan_input::{Diagnostic, Fault};
use owlplan_store::{Budget, Cause, Table, Terms};
use owlplan_system::{memory::Size, monitor::Monitor, process, usage::Usage};

use crate::Plan;

/// Something that evaluates plans on data that it has been given.
pub trait Engine: Sync {
    /// Does beforehand what the plans of a batch share, such as building their indices.
    fn prepare(&self, _plans: &[&Plan], _monitor: &dyn Monitor) -> Result<(), Error> {
        Ok(())
    }

    /// How long one plan may take, if that is limited.
    fn timeout(&self) -> Option<Duration> {
        None
    }

    /// Derives the plan's outputs.
    fn evaluate(&self, plan: &Plan) -> Result<Evaluation, Error>;

    /// The same, within a budget in place of its own limits, if it can keep to one.
    fn evaluate_within(&self, plan: &Plan, _budget: &Budget) -> Result<Evaluation, Error> {
        self.evaluate(plan)
    }
}

/// What one evaluation may use.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The memory of the whole process.
    pub memory: Size,
    /// The time, if it is limited.
    pub timeout: Option<Duration>,
}

impl Default for Limits {
    fn default() -> Self {
        Self { memory: Size::default_limit(), timeout: None }
    }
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
    /// The time of its joins, added up over the threads.
    pub time: Duration,
}

/// Why a plan has no result.
#[derive(Clone, Debug)]
pub enum Error {
    /// It was stopped at its time limit.
    TimedOut,
    /// It would have passed this limit on memory.
    OutOfMemory(Size),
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
            Self::OutOfMemory(_) => Diagnostic::new(name, &self)
                .hint("--memory raises the limit")
                .because(Fault::OutOfMemory),
            Self::TimedOut => Diagnostic::new(name, self).because(Fault::TimedOut),
            _ => Diagnostic::new(name, self),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TimedOut => f.write_str("timed out"),
            Self::OutOfMemory(limit) => write!(f, "it needs more memory than the limit of {limit}"),
            Self::File(diagnostic) => diagnostic.fmt(f),
            Self::Engine(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for Error {}

impl From<owlplan_store::Error> for Error {
    fn from(error: owlplan_store::Error) -> Self {
        match error.cause() {
            Cause::OutOfMemory(limit) => Self::OutOfMemory(*limit),
            Cause::File(diagnostic) => Self::File(diagnostic.clone()),
        }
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
            process::Failure::TimedOut => Self::TimedOut,
            process::Failure::Failed(message) => Self::Engine(message),
        }
    }
}
