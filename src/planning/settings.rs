//! What is planned, and how.

use std::time::Duration;

use owlplan_datalog::{Lease, Pass, Passes, Target};
use owlplan_input::{RdfFiles, Source};
use owlplan_owl::prefixes::Prefix;
use owlplan_planner::Strategy;
use owlplan_rewriting::Semantics;
use owlplan_sparql::Repeats;
use owlplan_system::{
    memory::Size,
    resources::{Limits, Resources, Spent},
};

use super::ontology::OntologyInput;

/// What is planned.
#[derive(Clone)]
pub(crate) enum Subject {
    Queries { ontology: OntologyInput, queries: Vec<Source> },
    Program { source: Source, goal: Option<String> },
}

/// A point at which the program can be written out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    /// Before any pass.
    Rewrite,
    After(Pass),
}

/// How far to go in deciding, on the data, a query that an axiom beyond the rewriting could add rows to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Effort {
    /// Give the rows of the rewriting, and mark the query
    None,
    /// Call it complete if an upper bound in Datalog has no more rows
    Bounds,
    /// Also decide the rows between the bounds, by cases
    #[default]
    Solve,
}

/// How it is planned.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub repeats: Repeats,
    pub semantics: Semantics,
    pub target: Target,
    pub strategy: Strategy,
    pub hints: Option<Source>,
    /// How long each search may take, before its best so far is taken.
    pub time_limit: Duration,
    /// How long the planning of each program may take, whose stages take turns with those of the others.
    pub timeout: Option<Duration>,
    /// What all of the planning may use.
    pub resources: Resources,
    /// If prefixes need no declaration in a query, those that count after the ontology's.
    pub prefixes: Option<Vec<Prefix>>,
    /// Whether the plans become files, which I-DLV must get right whatever their target.
    pub is_for_files: bool,
    pub passes: Passes,
    pub shared_schema: bool,
    /// How much room the indices of the shared schema may take in a store.
    pub index_memory: Option<Size>,
    /// If there is one, the queries are marked and warned of once they have met the data, and not when they are planned.
    pub effort: Option<Effort>,
    pub strict: bool,
    pub skip_invalid: bool,
    pub shared_blank_nodes: bool,
    /// Leaves the consistency program out, for a run that will not use it.
    pub assume_consistent: bool,
    /// Whether the plans are run at once and natively, so that one may derive what others read.
    pub may_share: bool,
    /// Whether rows repeat without the user having asked for that, who should then hear where it costs some.
    pub warns_of_repeats: bool,
    pub dump_after: Vec<Stage>,
    pub dump_facts: bool,
    /// For a user of the library, what keeps the names of the ontology and the programs.
    pub names: Option<Lease>,
}

impl Settings {
    pub const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(3);

    /// The settings for the programs that a run needs for the data itself, which run natively
    /// unless they run on Spark.
    pub fn of_own_programs(&self) -> Self {
        let target = if self.target == Target::Spark { Target::Spark } else { Target::Native };
        let Self { time_limit, timeout, is_for_files, .. } = *self;
        Self {
            target,
            time_limit,
            timeout,
            is_for_files,
            resources: self.resources.clone(),
            ..Self::default()
        }
    }

    /// Whether what the rewriting leaves open is decided on the data.
    pub fn decides(&self) -> bool {
        self.effort > Some(Effort::None)
    }

    /// Whether only the native engine will see the plans.
    pub(super) fn is_run_natively(&self) -> bool {
        self.target == Target::Native && !self.is_for_files
    }

    /// For the next stage of a program that has `spent` some already.
    pub(super) fn resources_after(&self, spent: Spent) -> Resources {
        self.resources.for_planning(self.timeout, spent)
    }

    /// Some files of a sample, with how they are to be read.
    pub(super) fn reading<'s>(&self, sources: &'s [Source]) -> RdfFiles<'s> {
        let Self { skip_invalid, shared_blank_nodes, .. } = *self;
        RdfFiles { sources, skip_invalid, shared_blank_nodes }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            repeats: Repeats::Dropped,
            semantics: Semantics::default(),
            target: Target::Idlv,
            strategy: Strategy::Auto,
            hints: None,
            time_limit: Self::DEFAULT_TIME_LIMIT,
            timeout: None,
            resources: Limits::default().start(),
            prefixes: None,
            is_for_files: false,
            passes: Passes::all(),
            shared_schema: false,
            index_memory: None,
            effort: None,
            strict: false,
            skip_invalid: false,
            shared_blank_nodes: false,
            assume_consistent: false,
            may_share: false,
            warns_of_repeats: false,
            dump_after: Vec::new(),
            dump_facts: false,
            names: None,
        }
    }
}
