//! The knowledge base: an ontology, a snapshot of the data, and the kept plans. The command line, the
//! server and the library all open one, and get their answers through it.

pub(crate) mod cache;
pub(crate) mod closure;
mod decide;
mod findings;
mod snapshot;
mod support;
mod turns;
mod workload;

use std::{
    fmt,
    path::PathBuf,
    sync::{Arc, OnceLock},
};

use itertools::Itertools;
use owlplan_engine::{Database, Engine, Native};
use owlplan_input::Source;
use owlplan_sparql::Query;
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
    snapshot::Snapshot,
    support::Grounds,
    workload::{Workload, find_check},
};
use crate::{
    Error,
    compiled::{CompiledQuery, Entry},
    data::{Data, Dataset},
    planning::{LivePlanner, OntologyInput, Settings, SharedOntology},
    results::{self, Violation},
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
}

impl Options {
    /// For a workload that is all there is to answer.
    pub fn new(settings: Settings, limits: Limits, scratch: PathBuf) -> Self {
        Self { settings, limits, scratch, keeps_all_data: false, follows_imports: true }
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
    consistency: Option<CompiledQuery>,
    plans: OnceLock<Arc<PlanCache>>,
    decider: Decider,
    /// Those of opening it, for a user of the library.
    pub(crate) warnings: Vec<Error>,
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
        let snapshot = Snapshot::new(dataset, compiled, &options, monitor)?;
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
            consistency,
            plans: OnceLock::new(),
            decider: Decider::default(),
            warnings: Vec::new(),
        };
        Ok((base, entries))
    }

    /// Opens one whose queries are still to come, and gives it with what its data violates.
    pub(crate) fn open_checked(
        ontology: OntologyInput,
        data: &Data,
        options: Options,
        monitor: &dyn Monitor,
    ) -> Result<(Self, Vec<Violation>), Error> {
        let workload = Workload::ToPlan { ontology, queries: Vec::new(), sample: <_>::default() };
        let (base, _) =
            Self::open(workload, data, Options { keeps_all_data: true, ..options }, monitor)?;
        let checked = match base.check(&[], &Native, monitor)? {
            Ok(database) => base.decide_all(Vec::new(), &database, monitor)?,
            Err(violations) => Err(violations),
        };
        Ok((base, checked.err().unwrap_or_default()))
    }

    /// The same ontology and options on other data.
    pub(crate) fn on(
        &self,
        dataset: Dataset,
        monitor: &dyn Monitor,
    ) -> Result<(Self, Vec<Violation>), Error> {
        let ontology = OntologyInput::Read(self.ontology().clone());
        Self::open_checked(ontology, &Data::Loaded(dataset), self.options.clone(), monitor)
    }

    /// The facts that `engine` runs some queries on, with their indices, unless the data is inconsistent.
    pub(crate) fn check(
        &self,
        queries: &[&CompiledQuery],
        engine: &dyn Engine,
        monitor: &dyn Monitor,
    ) -> Result<Checked<Database>, Error> {
        let Self { snapshot, options: Options { settings, limits, .. }, .. } = self;
        if !settings.assume_consistent {
            let clashes = snapshot.clashes()?;
            if !clashes.is_empty() {
                return Ok(Err(self.with_triples(clashes)));
            }
            snapshot.warn_of_ranges(limits, monitor)?;
        }
        let all = self.consistency.iter().chain(queries.iter().copied()).collect_vec();
        let database = snapshot.prepare(&all, engine, monitor)?;
        let violations = match &self.consistency {
            Some(check) => {
                results::violations(check.answers(engine, &database, &limits.start())?.0)?
            }
            None => Vec::new(),
        };
        Ok(if violations.is_empty() { Ok(database) } else { Err(self.with_triples(violations)) })
    }

    /// Whether its data has any violation that its programs find.
    fn is_violated(&self, resources: &Resources) -> Result<bool, Error> {
        let Some(check) = self.consistency.as_ref() else {
            return Ok(!self.snapshot.clashes()?.is_empty());
        };
        let rows =
            check.outputs(&self.snapshot.prepare(&[check], &Native, &Silent)?, resources)?.outputs;
        Ok(rows.iter().flatten().any(|it| !it.is_empty()) || !self.snapshot.clashes()?.is_empty())
    }

    /// Whether its data is checked against all of the ontology.
    pub(crate) fn is_checked_in_full(&self) -> bool {
        !self.options.settings.assume_consistent
            && (self.snapshot.ontology.is_complete() || self.has_model())
            && self.snapshot.findings.tally.is_complete()
    }

    /// Compiles a query for the native engine, or takes the plan that is kept for its shape, and decides it. The thread must
    /// have the stack for the parsers.
    pub(crate) fn compile(
        &self,
        source: &Source,
        thoroughness: Thoroughness,
        resources: &Resources,
    ) -> Result<Prepared, Error> {
        let resources = &resources.until(&self.options.limits.cancellation);
        let mut prepared = self.plans().prepare(source, thoroughness, resources)?;
        self.decide_one(&mut prepared.query, &prepared.database, resources)?;
        let doubt =
            doubts([&prepared.query], &self.snapshot.ontology, self.options.settings.effort);
        prepared.warnings.extend(doubt.map(|mut it| {
            it.file = source.to_string();
            it
        }));
        Ok(prepared)
    }

    /// The same for a query that has been parsed, which is not decided.
    pub(crate) fn compile_parsed(
        &self,
        query: Query,
        source: &Source,
        resources: &Resources,
    ) -> Result<Prepared, Error> {
        self.plans().prepare_parsed(query, source, Thoroughness::Quick, resources)
    }

    /// The kept plans.
    pub(crate) fn plans(&self) -> &Arc<PlanCache> {
        self.plans.get_or_init(|| {
            let settings = Settings { strict: false, ..self.options.settings.clone() };
            let planner = LivePlanner::new(
                self.ontology().clone(),
                &self.snapshot.ontology.statistics,
                settings,
            );
            PlanCache::new(planner, self.snapshot.clone(), self.options.limits.memory)
        })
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
