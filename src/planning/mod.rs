//! The main job, from an ontology and queries, or from a Datalog program, to plans.

mod advice;
mod batch;
mod draft;
mod live;
pub(crate) mod names;
mod optimise;
mod order;
mod settings;
pub(crate) mod statistics;
mod trial;

use std::sync::Arc;

use owlplan_datalog::{Predicate, Program, Target};
use owlplan_engine::Database;
use owlplan_input::Source;
use owlplan_planner::Hints;
use owlplan_rewriting::{Entity, Ontology, Semantics};
use owlplan_stats::Statistics;
use owlplan_system::monitor::{Measure, Monitor, Silent, Warnings};

pub(crate) use self::{
    advice::{on_saved, refuse_incomplete},
    batch::Batch,
    draft::MEMBERS,
    live::{LivePlanner, Saturated},
    settings::{Bounds, Settings, Stage, Subject},
    statistics::Sample,
};
use self::{draft::Drafts, optimise::Evidence, trial::Trial};
use crate::Error;

/// The whole pipeline. A query that fails at one stage is carried through the others as its error.
pub(crate) fn plan(
    subject: &Subject,
    sample: &Sample,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Batch, Error> {
    let small = sample.small_files().filter(|_| matches!(subject, Subject::Ontology { .. }));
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
    ontology: Option<Arc<Ontology>>,
    drafts: Drafts,
    /// The programs that a run needs for the data itself.
    own: Drafts,
    /// Whether the passes that need no statistics have run.
    is_simplified: bool,
    hints: Hints,
    /// The facts that a plain Datalog program will run on, if they are at hand.
    data: Option<Database>,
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
        let drafted = match subject {
            Subject::Ontology { source, imports, queries } => {
                let ontology = load_ontology(source, imports, settings.semantics, monitor)?;
                let drafts = draft::rewrite(&ontology, queries, settings, monitor);
                Self::of(Some(Arc::new(ontology)), drafts, settings)
            }
            Subject::Program { source, goal } => {
                let drafts =
                    vec![(source.stem(), Ok(draft::parse(source, goal.as_deref(), monitor)?))];
                Self::of(None, [drafts, Drafts::new()], settings)
            }
        };
        Ok(Self { hints, ..drafted })
    }

    /// Rewrites queries over an ontology that is loaded.
    pub fn of_queries(
        ontology: Arc<Ontology>,
        queries: &[Source],
        settings: &'s Settings,
        monitor: &dyn Monitor,
    ) -> Self {
        let drafts = draft::rewrite(&ontology, queries, settings, monitor);
        Self::of(Some(ontology), drafts, settings).simplified()
    }

    fn of(
        ontology: Option<Arc<Ontology>>,
        [drafts, own]: [Drafts; 2],
        settings: &'s Settings,
    ) -> Self {
        let (hints, data) = Default::default();
        Self { ontology, drafts, own, is_simplified: false, hints, data, settings }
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
        let Some(ontology) = self.ontology.clone() else {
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
        let (statistics, Self { ontology, mut drafts, mut own, hints, data, settings, .. }) =
            self.sampled(sample, monitor);
        let (statistics, own_settings) = (statistics?, &settings.of_own_programs());
        let (ontology, is_exact) = (ontology.as_deref(), matches!(sample, Sample::Exact(_)));
        match ontology {
            Some(ontology) => {
                advice::on_queries(ontology, &statistics, is_exact, &drafts, monitor);
                if !is_exact {
                    advice::on_sample(ontology, &statistics, monitor);
                }
                let care = statistics::care(&statistics, ontology);
                draft::take_care(&mut drafts, ontology, &care, settings);
                draft::take_care(&mut own, ontology, &care, own_settings);
            }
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
        let evidence = Evidence { database: &database, ontology, trial: trial.as_ref() };
        let finish =
            |mut drafts: Drafts, hints: &Hints, settings: &Settings, monitor: &dyn Monitor| {
                let plans =
                    order::optimise_and_plan(&mut drafts, evidence, hints, settings, monitor)?;
                Ok::<_, Error>(Batch::annotate(
                    drafts,
                    plans,
                    ontology,
                    &statistics,
                    is_exact,
                    settings,
                ))
            };
        let (batch, own) = rayon::join(
            || finish(drafts, &hints, settings, monitor),
            || finish(own, &Hints::default(), own_settings, &Silent),
        );
        let Some((ontology, unused)) = ontology.zip(unused) else { return batch };
        batch?.with_manifest(ontology, unused, statistics, own?.entries)
    }

    pub fn ontology(&self) -> Option<&Ontology> {
        self.ontology.as_deref()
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

    /// The classes and properties that the queries name, or that the plans may read.
    pub fn entities(&self) -> Vec<Entity> {
        let Some(ontology) = self.ontology() else { return Vec::new() };
        let of_draft = |draft: &draft::Draft| {
            let query = draft.query.as_ref().map(|(query, _)| query);
            let named = query.into_iter().flat_map(|query| query.entities());
            batch::inputs(ontology, query, draft.so_far())
                .into_values()
                .chain(named)
                .collect::<Vec<_>>()
        };
        self.ready().flat_map(of_draft).collect()
    }
}

/// Loads an ontology, and warns of what it says that is not used.
pub(crate) fn load_ontology(
    source: &Source,
    imports: &[Source],
    semantics: Semantics,
    monitor: &dyn Monitor,
) -> Result<Ontology, Error> {
    let progress = monitor.start("loading the ontology", None, Measure::Items);
    let ontology = Ontology::load_under(source, imports, semantics)?;
    drop(progress);
    advice::on_unused(ontology.unused(), source, monitor);
    Ok(ontology)
}
