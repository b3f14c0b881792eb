//! The main job, from inputs to plans.

mod advice;
mod batch;
mod draft;

use std::time::Duration;

use owlplan_datalog::{Pass, Passes};
use owlplan_input::Source;
use owlplan_rewriting::Ontology;

pub use self::{
    advice::{on_unused, refuse_incomplete},
    batch::Batch,
};
use crate::{
    Error,
    planner::{Hints, Strategy},
    reporter::{Measure, Reporter},
    sample::{self, Sample},
};

/// What is planned.
#[derive(Clone, Debug)]
pub enum Subject {
    Ontology { source: Source, imports: Vec<Source>, queries: Vec<Source> },
    Program { source: Source, goal: Option<String> },
}

/// A point at which the program can be written out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Before any pass.
    Rewrite,
    After(Pass),
}

/// How it is planned.
#[derive(Clone, Debug)]
pub struct Settings {
    pub sample: Sample,
    pub strategy: Strategy,
    pub hints: Option<Source>,
    pub time_limit: Duration,
    pub passes: Passes,
    pub shared_schema: bool,
    pub strict: bool,
    pub skip_invalid: bool,
    /// Leaves the consistency program out, for a run that will not use it.
    pub assume_consistent: bool,
    pub dump_after: Vec<Stage>,
    pub dump_facts: bool,
}

impl Settings {
    pub const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(3);
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            sample: Sample::None,
            strategy: Strategy::Auto,
            hints: None,
            time_limit: Self::DEFAULT_TIME_LIMIT,
            passes: Passes::all(),
            shared_schema: false,
            strict: false,
            skip_invalid: false,
            assume_consistent: false,
            dump_after: Vec::new(),
            dump_facts: false,
        }
    }
}

/// The whole pipeline. A query that fails at one stage is carried through the others as its error.
pub fn plan(
    subject: &Subject,
    settings: &Settings,
    reporter: &dyn Reporter,
) -> Result<Batch, Error> {
    let hints = settings.hints.as_ref().map(Hints::parse).transpose()?.unwrap_or_default();
    let (ontology, statistics, mut drafts) = match subject {
        Subject::Ontology { source, imports, queries } => {
            let ontology = load(source, imports, settings.strict, reporter)?;
            let drafts = draft::rewrite(&ontology, source, queries, settings, reporter);
            let statistics = sample::of_ontology(
                &settings.sample,
                &ontology,
                draft::consistency(&drafts),
                settings.skip_invalid,
                reporter,
            )?;
            advice::on_sample(&ontology, &statistics, &drafts, settings, reporter)?;
            (Some(ontology), statistics, drafts)
        }
        Subject::Program { source, goal } => {
            let draft = draft::parse(source, goal.as_deref(), reporter)?;
            let statistics = sample::of_program(&settings.sample, &draft.program)?;
            (None, statistics, vec![(source.stem(), Ok(draft))])
        }
    };
    let database = sample::database(&statistics, ontology.as_ref());
    draft::optimise(&mut drafts, &database, settings, reporter);
    let plans = draft::plan(&drafts, &hints, settings, reporter)?;
    Ok(Batch::annotate(drafts, plans, ontology.as_ref(), statistics, settings))
}

fn load(
    source: &Source,
    imports: &[Source],
    strict: bool,
    reporter: &dyn Reporter,
) -> Result<Ontology, Error> {
    let progress = reporter.start("loading the ontology", None, Measure::Items);
    let ontology = Ontology::load(source, imports)?;
    drop(progress);
    on_unused(ontology.unused(), source, strict, reporter).map(|()| ontology)
}
