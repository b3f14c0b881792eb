//! What is planned, and how.

use std::time::Duration;

use owlplan_datalog::{Pass, Passes, Target};
use owlplan_input::Source;
use owlplan_planner::Strategy;
use owlplan_rewriting::{Repeats, Semantics};
use owlplan_system::{
    memory::Size,
    monitor::RdfFiles,
    watch::{Spent, Watch},
};

/// What is planned.
#[derive(Clone, Debug)]
pub(crate) enum Subject {
    Ontology { source: Source, imports: Vec<Source>, queries: Vec<Source> },
    Program { source: Source, goal: Option<String> },
}

/// A point at which the program can be written out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    /// Before any pass.
    Rewrite,
    After(Pass),
}

/// What the planning of a program may take before it fails.
#[derive(Clone, Debug)]
pub(crate) enum Bounds {
    /// The same for each program, whose stages take turns with those of the others.
    Each { time: Option<Duration>, memory: Size },
    /// For all of it, and running already.
    Running(Watch),
}

impl Bounds {
    /// For the next stage of a program that has `spent` some already.
    pub(super) fn watch(&self, spent: Spent) -> Watch {
        match self {
            Self::Each { time, memory } => {
                Watch::resumed(*time, spent, Some(*memory), <_>::default())
            }
            Self::Running(watch) => watch.clone(),
        }
    }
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
    pub bounds: Bounds,
    pub passes: Passes,
    pub shared_schema: bool,
    /// How much room the indices of the shared schema may take in a store.
    pub index_memory: Option<Size>,
    pub strict: bool,
    pub skip_invalid: bool,
    pub shared_blank_nodes: bool,
    /// Leaves the consistency program out, for a run that will not use it.
    pub assume_consistent: bool,
    /// Whether the plans are run at once and natively, so that one may derive what others read.
    pub may_share: bool,
    pub dump_after: Vec<Stage>,
    pub dump_facts: bool,
}

impl Settings {
    pub const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(3);

    /// The settings for the programs that a run needs for the data itself, which run natively
    /// unless they run on Spark.
    pub fn of_own_programs(&self) -> Self {
        let target = if self.target == Target::Spark { Target::Spark } else { Target::Native };
        Self { target, time_limit: self.time_limit, bounds: self.bounds.clone(), ..Self::default() }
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
            bounds: Bounds::Each { time: None, memory: Size::default_limit() },
            passes: Passes::all(),
            shared_schema: false,
            index_memory: None,
            strict: false,
            skip_invalid: false,
            shared_blank_nodes: false,
            assume_consistent: false,
            may_share: false,
            dump_after: Vec::new(),
            dump_facts: false,
        }
    }
}
