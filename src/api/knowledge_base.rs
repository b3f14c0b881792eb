//! A store with an ontology.

use std::{fmt, sync::Arc, time::Duration};

use itertools::Itertools;
use owlplan_datalog::Target;
use owlplan_engine::Limits;
use owlplan_input::Source;
use owlplan_rewriting::{Repeats, Semantics};
use owlplan_store::Workspace;
use owlplan_system::{
    memory::Size,
    monitor::{Monitor, Warnings},
    watch::Watch,
};

use super::{input::Input, query::Query, store::Store, work};
use crate::{
    Error,
    answering::{
        Knowledge, Planned,
        cache::{Effort, PlanCache},
        results::Violation,
        statistics_of,
    },
    planning::{self, Drafted, Sample, Saturated, Settings},
};

/// The ontology of a [`KnowledgeBase`], and its options.
#[derive(Clone, Debug)]
#[must_use]
pub struct KnowledgeBaseBuilder {
    ontology: Source,
    imports: Vec<Source>,
    assume_consistent: bool,
    repeats: Repeats,
    semantics: Semantics,
    limits: Limits,
}

/// The data of a [`Store`] under an ontology. Any number of threads may use it at once.
pub struct KnowledgeBase {
    pub(crate) store: Store,
    pub(crate) loaded: Loaded,
    pub(crate) plans: Arc<PlanCache>,
    warnings: Vec<Error>,
}

/// An ontology that has been read, with the options that go with it.
#[derive(Clone)]
pub(crate) struct Loaded {
    options: KnowledgeBaseBuilder,
    pub saturated: Saturated,
}

impl KnowledgeBaseBuilder {
    /// Adds a file that the ontology imports.
    pub fn import(mut self, ontology: Input) -> Self {
        self.imports.push(ontology.0);
        self
    }

    /// Sets whether the consistency check is skipped. By default it runs.
    pub fn assume_consistent(self, assume_consistent: bool) -> Self {
        Self { assume_consistent, ..self }
    }

    /// Sets whether a `SELECT` without `DISTINCT` repeats rows, as `--bags` does. By default it does not.
    pub fn bags(self, bags: bool) -> Self {
        Self { repeats: if bags { Repeats::Kept } else { Repeats::Dropped }, ..self }
    }

    /// Sets whether two IRIs differ unless `owl:sameAs` links them. By default they do, and
    /// `false` is `--no-unique-names`.
    pub fn unique_names(mut self, unique_names: bool) -> Self {
        self.semantics.no_unique_names = !unique_names;
        self
    }

    /// Sets whether a value outside its range is an inconsistency. By default it gets a warning.
    pub fn check_datatypes(mut self, check_datatypes: bool) -> Self {
        self.semantics.check_datatypes = check_datatypes;
        self
    }

    /// Limits the memory of each evaluation of a query. The default is half of the machine's.
    pub fn memory(mut self, bytes: u64) -> Self {
        self.limits.memory = Size(bytes);
        self
    }

    /// Limits the time of each evaluation of a query. By default there is no limit.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.limits.timeout = Some(timeout);
        self
    }

    /// Loads the ontology, and checks that the data is consistent with it.
    ///
    /// # Errors
    ///
    /// If the ontology cannot be read, or the data violates it.
    pub fn open(self, store: &Store) -> Result<KnowledgeBase, Error> {
        let (loaded, warnings) = work::run(|monitor| self.load(monitor))?;
        let mut opened = loaded.open(store)?;
        opened.warnings.splice(0..0, warnings);
        Ok(opened)
    }

    pub(crate) fn load(self, monitor: &dyn Monitor) -> Result<Loaded, Error> {
        let ontology =
            planning::load_ontology(&self.ontology, &self.imports, self.semantics, monitor)?;
        Ok(Loaded { options: self, saturated: Saturated::new(ontology) })
    }
}

impl Loaded {
    fn open(&self, store: &Store) -> Result<KnowledgeBase, Error> {
        let (opened, warnings) = work::run(|monitor| self.pair_with(store, monitor))?;
        let opened = opened.map_err(|violations| self.inconsistent(&violations[0]))?;
        Ok(KnowledgeBase { warnings, ..opened })
    }

    pub fn source(&self) -> &Source {
        &self.options.ontology
    }

    pub fn inconsistent(&self, Violation { axiom, individuals }: &Violation) -> Error {
        let individuals = individuals.iter().format(", ");
        let message =
            format!("the knowledge base is inconsistent: {axiom} is violated by {individuals}");
        self.options.ontology.error(message)
    }

    /// The knowledge base, or else all that the data violates.
    pub fn pair_with(
        &self,
        store: &Store,
        monitor: &dyn Monitor,
    ) -> Result<Result<KnowledgeBase, Vec<Violation>>, Error> {
        let KnowledgeBaseBuilder { assume_consistent, limits, .. } = self.options;
        let settings =
            Settings { assume_consistent, target: Target::Native, ..Settings::default() };
        let ontology = self.saturated.ontology.clone();
        let drafted = Drafted::of_queries(ontology, &[], &settings, monitor);
        let batch = drafted.plan(&Sample::Exact(statistics_of(&store.dataset.store)), monitor)?;
        let manifest = batch.manifest.expect("an ontology has a manifest");
        let check =
            Planned::all(batch.entries, &manifest).pop().map(|(_, check)| check).transpose()?;

        let workspace = Workspace { memory: limits.memory, scratch: std::env::temp_dir() };
        let knowledge =
            Knowledge::open(&store.dataset, &manifest, &workspace, limits, false, monitor)?;
        let violations =
            if assume_consistent { Vec::new() } else { knowledge.check(check, monitor)? };
        if !violations.is_empty() {
            return Ok(Err(violations));
        }
        let plans = PlanCache::new(&self.saturated, knowledge, limits);
        Ok(Ok(KnowledgeBase {
            store: store.clone(),
            loaded: self.clone(),
            plans,
            warnings: Vec::new(),
        }))
    }
}

impl KnowledgeBase {
    /// Starts to describe a knowledge base with this ontology.
    pub fn builder(ontology: Input) -> KnowledgeBaseBuilder {
        KnowledgeBaseBuilder {
            ontology: ontology.0,
            imports: Vec::new(),
            assume_consistent: false,
            repeats: Repeats::Dropped,
            semantics: Semantics::default(),
            limits: Limits::default(),
        }
    }

    /// The same ontology and options on another store, or on this one after an append. The ontology
    /// is not read or saturated again.
    ///
    /// # Errors
    ///
    /// If the data violates the ontology.
    pub fn reopen(&self, store: &Store) -> Result<Self, Error> {
        self.loaded.open(store)
    }

    /// Rewrites and plans a SPARQL query, and builds the indices that its plan needs. Plans are kept,
    /// so a query that differs from an earlier one only in individuals or literals is not planned again.
    ///
    /// # Errors
    ///
    /// If the query is malformed or not supported, or the store is damaged.
    pub fn prepare(&self, query: Input) -> Result<Query, Error> {
        self.prepare_on_pool(&query.0, Effort::Searched)
    }

    /// As [`Self::prepare`], but a new query gets a heuristic's plan at once. The search for the best
    /// one goes on in the background, for the next query of that shape.
    ///
    /// # Errors
    ///
    /// As [`Self::prepare`].
    pub fn prepare_quickly(&self, query: Input) -> Result<Query, Error> {
        self.prepare_on_pool(&query.0, Effort::Quick)
    }

    /// What a user should be told, such as that an axiom or some of the data is not used.
    pub fn warnings(&self) -> &[Error] {
        &self.warnings
    }

    fn prepare_on_pool(&self, source: &Source, effort: Effort) -> Result<Query, Error> {
        work::run(|_| self.prepare_here(source, effort)).map(|(query, _)| query)
    }

    /// For a thread of a pool that has the stack for it.
    pub(crate) fn prepare_here(&self, source: &Source, effort: Effort) -> Result<Query, Error> {
        self.prepare_under(source, effort, &Watch::default())
    }

    /// The same, unless `watch` stops it.
    pub(crate) fn prepare_under(
        &self,
        source: &Source,
        effort: Effort,
        watch: &Watch,
    ) -> Result<Query, Error> {
        let warnings = Warnings::default();
        let prepared =
            self.plans.prepare(source, self.loaded.options.repeats, effort, watch, &warnings)?;
        let is_complete =
            prepared.planned.saved.plan.complete && self.plans.knowledge.tally.is_complete();
        Ok(Query {
            prepared,
            is_complete,
            warnings: warnings.into_inner(),
            store: self.store.clone(),
        })
    }
}

impl fmt::Debug for KnowledgeBase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ontology = self.loaded.options.ontology.to_string();
        f.debug_tuple("KnowledgeBase").field(&ontology).field(&self.store).finish()
    }
}
