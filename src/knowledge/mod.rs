//! The knowledge base: an ontology, a snapshot of the data, and the kept plans. The command line, the
//! server and the library all open one, and get their answers through it.

pub(crate) mod cache;
pub(crate) mod closure;
mod consistency;
mod decide;
mod findings;
mod gained;
mod instances;
mod kept_inputs;
mod later;
mod merging;
mod parts;
mod snapshot;
mod support;
mod turns;
mod workload;

use std::{
    fmt,
    path::PathBuf,
    sync::{Arc, OnceLock},
};

use owlplan_input::Source;
use owlplan_owl::prefixes::Prefix;
use owlplan_sparql::{Context, Graphs, Query};
use owlplan_store::Workspace;
use owlplan_system::{
    monitor::{Monitor, Silent},
    resources::{Limits, Resources},
};

use self::{
    cache::{PlanCache, Prepared, Thoroughness},
    decide::{Decider, doubts},
};
pub(crate) use self::{
    findings::Findings,
    merging::Merging,
    snapshot::Snapshot,
    support::Grounds,
    workload::{Workload, find_check},
};
use crate::{
    Error,
    compiled::{CompiledQuery, Entry},
    data::Data,
    planning::{LivePlanner, OntologyInput, Settings, SharedOntology, statistics::with_assertions},
    results::Violation,
};

/// How a knowledge base is opened and used.
#[derive(Clone, Debug)]
pub(crate) struct Options {
    /// How queries are planned. Without `assume_consistent`, there is a consistency check.
    pub settings: Settings,
    /// For each query, and for each check with all its rounds.
    pub limits: Limits,
    /// The folder for temporary files.
    pub scratch: PathBuf,
    /// Whether files are loaded whole, and not only as far as the queries of the workload read them.
    pub keeps_all_data: bool,
    /// Whether the ontologies that the data imports are read too.
    pub follows_imports: bool,
    /// For a user of the library, the number of threads of each call, or 0 for one on each core.
    pub jobs: usize,
}

impl Options {
    /// For a workload that is all there is to answer.
    pub fn new(settings: Settings, limits: Limits, scratch: PathBuf) -> Self {
        Self { settings, limits, scratch, keeps_all_data: false, follows_imports: true, jobs: 0 }
    }

    pub fn workspace(&self) -> Workspace {
        Workspace { memory: self.limits.memory, scratch: self.scratch.clone() }
    }
}

/// The data of a [`Store`](crate::Store) under an ontology. Any number of threads may use it at once.
pub struct KnowledgeBase {
    pub(crate) snapshot: Arc<Snapshot>,
    pub(crate) options: Options,
    /// The ontology as it was read, if queries may yet come or violations may have to be explained.
    ontology: Option<SharedOntology>,
    consistency: Option<Arc<CompiledQuery>>,
    plans: OnceLock<Arc<PlanCache>>,
    decider: Decider,
    /// What its data violates, once that is known.
    violations: OnceLock<Arc<[Violation]>>,
    /// Whether its data was consistent before the last change, and had the same individuals.
    was_consistent: bool,
    parts: OnceLock<parts::Parts>,
    stated: OnceLock<Box<Self>>,
    /// Those of opening it, for a user of the library.
    pub(crate) warnings: Arc<[Error]>,
    /// For such a user too, the merge that an update has started.
    pub(crate) merging: Option<Merging>,
}

/// What comes with the text of a query.
#[derive(Clone, Copy, Default)]
pub(crate) struct Given<'g> {
    /// These take the place of the graphs that it names.
    pub graphs: Option<&'g Graphs>,
    /// These need no declaration.
    pub prefixes: &'g [Prefix],
    /// The values of some variables.
    pub bindings: &'g [(&'g str, oxrdf::Term)],
}

/// What the data violates, in place of a result.
pub(crate) type Checked<T> = Result<T, Vec<Violation>>;

impl KnowledgeBase {
    /// Opens the data, and gives the compiled queries of the workload, which are fitted to it. Nothing is
    /// [checked](Self::check) yet.
    pub(crate) fn open(
        workload: Workload,
        data: &Data,
        options: Options,
        monitor: &dyn Monitor,
    ) -> Result<(Self, Vec<Entry>), Error> {
        let (mut entries, compiled, dataset, ontology) =
            workload.compile(data, &options, monitor)?;
        let strict = options.settings.strict;
        let mut consistency = find_check(&entries, &compiled, options.settings.assume_consistent)?;
        let snapshot = Snapshot::new(dataset, compiled.into(), &options, monitor)?;
        snapshot.findings.report(&snapshot.ontology.vocabulary, strict, monitor)?;
        snapshot.findings.fit_all(&mut entries, strict, monitor);
        consistency
            .iter_mut()
            .try_for_each(|check| snapshot.findings.fit(check, strict, &Silent))?;
        let is_open = entries.iter().flat_map(|(_, it)| it).any(|it| it.parsed.is_some());
        let ontology = ontology
            .filter(|_| options.keeps_all_data || !options.settings.assume_consistent || is_open);
        let base = Self {
            snapshot: snapshot.into(),
            options,
            ontology,
            consistency: consistency.map(Arc::new),
            plans: OnceLock::new(),
            decider: Decider::default(),
            violations: OnceLock::new(),
            was_consistent: false,
            parts: OnceLock::new(),
            stated: OnceLock::new(),
            warnings: Arc::default(),
            merging: None,
        };
        Ok((base, entries))
    }

    /// Opens one whose queries are still to come.
    pub(crate) fn open_unchecked(
        ontology: OntologyInput,
        data: &Data,
        options: Options,
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        let workload = Workload::ToPlan { ontology, queries: Vec::new(), sample: <_>::default() };
        Ok(Self::open(workload, data, Options { keeps_all_data: true, ..options }, monitor)?.0)
    }

    /// The same, with what its data violates.
    pub(crate) fn open_checked(
        ontology: OntologyInput,
        data: &Data,
        options: Options,
        monitor: &dyn Monitor,
    ) -> Result<(Self, Vec<Violation>), Error> {
        let base = Self::open_unchecked(ontology, data, options, monitor)?;
        let violations = base.violations(&base.options.limits.start(), monitor)?.to_vec();
        Ok((base, violations))
    }

    /// Compiles a query for the native engine, or takes the plan that is kept for its shape, and decides it.
    /// The thread must have the stack for the parsers.
    pub(crate) fn compile(
        &self,
        source: &Source,
        Given { graphs, prefixes, bindings }: Given<'_>,
        thoroughness: Thoroughness,
        resources: &Resources,
    ) -> Result<Prepared, Error> {
        let (resources, text) =
            (&resources.until(&self.options.limits.cancellation), source.read()?);
        let parse = |context: Context<'_>| {
            Query::parse_text(
                source,
                text.clone(),
                Context { graphs, prefixes, bindings, ..context },
            )
        };
        let query = self.plans().parse(&text, parse)?;
        let Some(graphs) = &query.results.from else {
            return self.compile_decided(query, source, thoroughness, resources);
        };
        let (part, absent) = (self.within(graphs)?, self.absent(graphs, &source.to_string())?);
        if let Some(violation) = part.violations(resources, &Silent)?.first() {
            return Err(parts::within(violation).error(&source.to_string()));
        }
        let mut prepared = part.compile_decided(query, source, thoroughness, resources)?;
        prepared.warnings.extend(absent);
        Ok(prepared)
    }

    /// The same for a query that has been parsed, and reads its own default graph.
    pub(crate) fn compile_decided(
        &self,
        query: Query,
        source: &Source,
        thoroughness: Thoroughness,
        resources: &Resources,
    ) -> Result<Prepared, Error> {
        let mut prepared =
            self.plans().prepare(query, source, &self.snapshot, thoroughness, resources)?;
        self.decide_one(&mut prepared.query, &prepared.database, resources)?;
        let doubt =
            doubts([&prepared.query], &self.snapshot.ontology, self.options.settings.effort);
        prepared.warnings.extend(doubt.map(|mut it| {
            it.file = source.to_string();
            it
        }));
        Ok(prepared)
    }

    /// The same for one that is not to be decided.
    pub(crate) fn compile_parsed(
        &self,
        query: Query,
        source: &Source,
        resources: &Resources,
    ) -> Result<Prepared, Error> {
        self.plans().prepare(query, source, &self.snapshot, Thoroughness::Quick, resources)
    }

    /// Whether it has an ontology or rules.
    pub(crate) fn infers(&self) -> bool {
        !self.snapshot.ontology.vocabulary.is_plain()
            || !self.ontology().ontology.rules().is_empty()
    }

    /// Itself if it `infers`, and else the plain graph of what its data and its ontology state.
    pub(crate) fn inferring(&self, infers: bool) -> Result<&Self, Error> {
        if infers || !self.infers() {
            return Ok(self);
        }
        let open = || {
            let (dataset, ontology) =
                (&self.snapshot.dataset, OntologyInput::Read(self.ontology().stated()?));
            let settings = Settings { strict: false, ..self.options.settings.clone() };
            let data = Data::Loaded(dataset.anew(dataset.whole.clone())?);
            Self::open_unchecked(
                ontology,
                &data,
                Options { settings, ..self.options.clone() },
                &Silent,
            )
            .map(Box::new)
        };
        match self.stated.get() {
            Some(stated) => Ok(stated),
            None => open().map(|opened| &**self.stated.get_or_init(|| opened)),
        }
    }

    /// The kept plans.
    pub(crate) fn plans(&self) -> &Arc<PlanCache> {
        self.plans.get_or_init(|| {
            let settings = Settings { strict: false, ..self.options.settings.clone() };
            let statistics =
                with_assertions(self.snapshot.dataset.statistics(), &self.ontology().ontology);
            let planner = LivePlanner::new(self.ontology().clone(), &statistics, settings);
            PlanCache::new(planner, statistics, self.options.limits.memory)
        })
    }

    /// Whether it keeps any plan.
    pub(crate) fn has_plans(&self) -> bool {
        self.plans.get().is_some_and(|plans| plans.size().0 > 0)
    }

    pub(crate) fn ontology(&self) -> &SharedOntology {
        self.ontology.as_ref().expect("it was opened for queries to come")
    }
}

impl fmt::Debug for KnowledgeBase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.ontology.as_ref().map_or("", |it| &it.name);
        f.debug_tuple("KnowledgeBase")
            .field(&name)
            .field(&self.snapshot.dataset.store.folder())
            .finish()
    }
}
