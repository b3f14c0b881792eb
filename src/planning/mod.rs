//! From an ontology and queries, or from a Datalog program, to compiled queries. Each is a draft while it is
//! rewritten, optimised and planned.

mod advice;
mod batch;
mod draft;
mod live;
pub(crate) mod names;
mod ontology;
mod optimise;
mod order;
mod restrictions;
mod settings;
pub(crate) mod statistics;
mod trial;

use std::collections::BTreeSet;

use owlplan_datalog::{Predicate, Program, Target};
use owlplan_engine::{Database, RelationKey};
use owlplan_input::Entity;
use owlplan_planner::Hints;
use owlplan_rewriting::Ontology;
use owlplan_stats::Statistics;
use owlplan_system::monitor::{Monitor, Silent, Warnings};
use rustc_hash::FxHashSet;

use self::{draft::Drafts, optimise::Basis, trial::Trial};
use crate::{
    Error,
    data::{losses, others::is_other},
};

pub use self::settings::Effort;
pub(crate) use self::{
    advice::{on_queries, on_saved, refuse_incomplete, warn_of_consistency},
    batch::{Batch, unplanned},
    live::LivePlanner,
    ontology::{Documents, OntologyInput, SharedOntology},
    settings::{Settings, Stage, Subject},
    statistics::Sample,
};

/// Reading a sample of this size takes a few seconds at most, even where it is compressed.
const SMALL_SAMPLE_BYTES: u64 = 8 << 20;

/// The whole pipeline. A query that fails at one stage is carried through the others as its error.
pub(crate) fn plan(
    subject: &Subject,
    sample: &Sample,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Batch, Error> {
    let small = sample
        .files_within(SMALL_SAMPLE_BYTES)
        .filter(|_| matches!(subject, Subject::Queries { .. }));
    let Some(sources) = small else {
        return Drafted::as_written(subject, settings, monitor)?.plan(sample, monitor);
    };
    // A small sample is read meanwhile. A large one would hold up the news of a fault in the ontology.
    let warnings = Warnings::default();
    let (drafted, statistics) = rayon::join(
        || Drafted::new(subject, settings, monitor),
        || statistics::gather(settings.reading(sources), &warnings),
    );
    let drafted = drafted?;
    warnings.into_inner().into_iter().for_each(|warning| monitor.warn(warning));
    drafted.plan(&Sample::Gathered(statistics?), monitor)
}

/// Programs after the stages that need no statistics. They tell what to load of the data, whose
/// statistics they can then be planned with.
pub(crate) struct Drafted<'s> {
    pub ontology: Option<SharedOntology>,
    drafts: Drafts,
    /// The programs that a run needs for the data itself.
    own: Drafts,
    /// Whether the passes that need no statistics have run.
    is_simplified: bool,
    hints: Hints,
    /// The facts that a plain Datalog program will run on, if they are at hand.
    data: Option<Database>,
    /// The classes and properties of the data that the statistics may leave out.
    in_data: BTreeSet<Entity>,
    settings: &'s Settings,
}

impl<'s> Drafted<'s> {
    pub fn new(
        subject: &Subject,
        settings: &'s Settings,
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        Self::as_written(subject, settings, monitor).map(Self::simplified)
    }

    /// The programs before any pass. [`Self::plan`] then simplifies them while it takes the sample.
    fn as_written(
        subject: &Subject,
        settings: &'s Settings,
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        let hints = settings.hints.as_ref().map(Hints::parse).transpose()?.unwrap_or_default();
        let (ontology, [drafts, own]) = match subject {
            Subject::Queries { ontology, queries } => {
                let shared = ontology.read(settings, monitor)?;
                let drafts = draft::rewrite(&shared.ontology, queries, settings, monitor);
                (Some(shared), drafts)
            }
            Subject::Program { source, goal } => {
                let draft = draft::parse(source, goal.as_deref(), monitor)?;
                (None, [vec![(source.stem(), Ok(draft))], Drafts::new()])
            }
        };
        let (is_simplified, data, in_data) = Default::default();
        Ok(Self { ontology, drafts, own, is_simplified, hints, data, in_data, settings })
    }

    /// Tells which classes and properties the data has, so that a misspelt one gets the nearest as its hint.
    pub fn for_entities(self, in_data: BTreeSet<Entity>) -> Self {
        Self { in_data, ..self }
    }

    /// Lets the passes try a plain Datalog program on the facts that it will run on.
    pub fn for_facts(self, data: Database) -> Self {
        Self { data: Some(data), ..self }
    }

    fn simplified(mut self) -> Self {
        if !std::mem::replace(&mut self.is_simplified, true) {
            draft::simplify(&mut self.drafts, self.settings);
            draft::simplify(&mut self.own, &self.settings.of_own_programs());
        }
        self
    }

    /// The statistics, and the drafts once they are simplified. Neither needs the other.
    fn sampled(self, sample: &Sample, monitor: &dyn Monitor) -> (Result<Statistics, Error>, Self) {
        let Some(SharedOntology { ontology, .. }) = self.ontology.clone() else {
            return (
                statistics::of_program(sample, draft::only_program(&self.drafts)),
                self.simplified(),
            );
        };
        let reading = self.settings.reading(&[]);
        let check =
            matches!(sample, Sample::None).then(|| draft::consistency(&self.drafts)).flatten();
        let check = check.as_ref().map(|(program, needs)| (program, needs));
        rayon::join(
            || statistics::of_ontology(sample, &ontology, check, reading, monitor),
            || self.simplified(),
        )
    }

    /// The remaining stages.
    pub fn plan(self, sample: &Sample, monitor: &dyn Monitor) -> Result<Batch, Error> {
        let (
            statistics,
            Self { ontology, mut drafts, mut own, hints, data, mut in_data, settings, .. },
        ) = self.sampled(sample, monitor);
        let (statistics, own_settings) = (statistics?, &settings.of_own_programs());
        let (ontology, is_exact) =
            (ontology.as_ref().map(|it| &*it.ontology), matches!(sample, Sample::Exact(_)));
        match ontology {
            Some(ontology) => {
                in_data.extend(statistics::entities(&statistics));
                advice::on_queries(ontology, &in_data, is_exact, draft::queries(&drafts), monitor);
                for (query, source) in draft::queries(&drafts) {
                    advice::on_schema_names(ontology, &in_data, is_exact, query, source, monitor);
                }
                advice::on_rules(ontology, &in_data, is_exact, monitor);
                if !is_exact {
                    losses::namespaces(&in_data, ontology.vocabulary(), monitor);
                }
                let care = statistics::care(&statistics, ontology);
                draft::take_care(&mut drafts, ontology, &care, settings);
                draft::take_care(&mut own, ontology, &care, own_settings);
            }
            None if drafts[0].1.is_err() => {}
            None => {
                advice::on_program(
                    &drafts[0].0,
                    draft::only_program(&drafts),
                    sample,
                    &statistics,
                    monitor,
                );
                if settings.target == Target::Idlv {
                    advice::on_idlv(&drafts[0].0, draft::only_program(&drafts), monitor);
                }
            }
        }
        let database = statistics::by_predicate(&statistics, ontology, is_exact);
        let unused = ontology.map(|it| draft::unused(it, drafts.iter().chain(&own)));
        let trial = ontology.is_none().then(|| Trial::new(sample, data));
        let basis = Basis { database: &database, ontology, trial: trial.as_ref() };
        let kind = match () {
            () if is_exact => "exact",
            () if statistics.predicates.is_empty() => "uniform",
            () if statistics.synthetic => "synthetic",
            () => "sample",
        };
        let finish =
            |mut drafts: Drafts, hints: &Hints, settings: &Settings, monitor: &dyn Monitor| {
                let plans = order::optimise_and_plan(&mut drafts, basis, hints, settings, monitor)?;
                Ok::<_, Error>(Batch::compile(drafts, plans, ontology, kind, settings))
            };
        let (batch, own) = rayon::join(
            || finish(drafts, &hints, settings, monitor),
            || finish(own, &Hints::default(), own_settings, &Silent),
        );
        let Some((ontology, unused)) = ontology.zip(unused) else { return batch };
        batch?.with_ontology(ontology, unused, statistics, own?.entries, settings)
    }

    /// Programs that read every stored predicate that the plans will, and have every constant.
    pub fn programs(&self) -> impl Iterator<Item = &Program> {
        self.ready().flat_map(|draft| [draft.so_far(), &draft.aside])
    }

    /// What a plain Datalog program gives, if it says so.
    pub fn outputs(&self) -> impl Iterator<Item = Predicate> {
        self.ready().flat_map(|draft| &draft.outputs).flatten().copied()
    }

    fn ready(&self) -> impl Iterator<Item = &draft::Draft> {
        self.drafts.iter().chain(&self.own).filter_map(|(_, draft)| draft.as_ref().ok())
    }

    /// Whether something may have to be decided on the data, which then must all be at hand.
    pub fn may_decide(&self, ontology: &Ontology) -> bool {
        let is_open = |draft: &draft::Draft| {
            draft.needs.may_be_open() && (draft.query.is_some() || draft.needs.is_weakened)
        };
        self.settings.decides()
            && (self.ready().any(is_open)
                || !self.settings.assume_consistent
                    && ontology.unused().iter().any(|it| it.decidable))
    }

    /// Whether a query needs to know which graph a triple is in, or may read more once the data is known.
    pub fn reads_all(&self) -> bool {
        draft::queries(&self.drafts).any(|(query, _)| query.reads_graphs())
            || self.ready().any(|it| it.needs.ignores_subclasses)
    }

    /// The classes and properties that the queries name, and all that their plans may read.
    pub fn inputs(&self, ontology: &Ontology) -> FxHashSet<RelationKey> {
        let mut inputs = FxHashSet::default();
        for draft in self.ready() {
            let (query, program) = (draft.query.as_ref().map(|(query, _)| query), draft.so_far());
            let named = query.into_iter().flat_map(|query| query.entities());
            inputs.extend(
                batch::inputs(ontology, query, program)
                    .into_values()
                    .chain(named)
                    .map(RelationKey::Rdf),
            );
            let others = program.predicates().filter(|&it| is_other(it));
            inputs.extend(others.map(RelationKey::Computed));
        }
        inputs
    }
}
