//! A store with an ontology.

use std::{fmt, sync::Arc, time::Duration};

use itertools::Itertools;
use owlplan_datalog::Target;
use owlplan_engine::{Engine, Limits, Native};
use owlplan_input::Source;
use owlplan_planner::saved::Manifest;
use owlplan_rewriting::{Ontology, Repeats, Semantics};
use owlplan_store::Workspace;
use owlplan_system::{memory::Size, monitor::Monitor};

use super::{input::Input, query::Query, store::Store, work};
use crate::{
    Error,
    answering::{Knowledge, Planned, statistics_of},
    planning::{self, Drafted, Sample, Settings},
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
    store: Store,
    ontology: Arc<Ontology>,
    source: Source,
    statistics: Sample,
    knowledge: Knowledge,
    repeats: Repeats,
    limits: Limits,
    warnings: Vec<Error>,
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
        let (opened, warnings) = work::run(|monitor| self.open_with(store, monitor))?;
        Ok(KnowledgeBase { warnings, ..opened })
    }

    fn open_with(self, store: &Store, monitor: &dyn Monitor) -> Result<KnowledgeBase, Error> {
        let Self { ontology: source, imports, assume_consistent, repeats, semantics, limits } =
            self;
        let ontology = Arc::new(planning::load_ontology(&source, &imports, semantics, monitor)?);
        let statistics = Sample::Exact(statistics_of(&store.dataset.store));
        let settings = Settings { assume_consistent, ..native_settings() };
        let drafted = Drafted::of_queries(ontology.clone(), &source, &[], &settings, monitor);
        let (manifest, check) = only_plan(drafted, &statistics, monitor)?;

        let workspace = Workspace { memory: limits.memory, scratch: std::env::temp_dir() };
        let knowledge =
            Knowledge::open(&store.dataset, &manifest, &workspace, limits, false, monitor)?;
        let (store, warnings) = (store.clone(), Vec::new());
        let opened = KnowledgeBase {
            store,
            ontology,
            source,
            statistics,
            knowledge,
            repeats,
            limits,
            warnings,
        };
        if assume_consistent {
            return Ok(opened);
        }
        let mut violations = opened.knowledge.clashes()?;
        if let Some(mut check) = check {
            let engine = opened.engine_for(&mut check, monitor)?;
            violations.extend(check.violations(&engine, &workspace)?);
        }
        match violations.first() {
            None => opened.knowledge.check_ranges(monitor).map(|()| opened),
            Some(first) => Err(opened.source.error(format!(
                "the knowledge base is inconsistent: {} is violated by {}",
                first.axiom,
                first.individuals.iter().format(", ")
            ))),
        }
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

    /// Rewrites and plans a SPARQL query, and builds the indices that its plan needs.
    ///
    /// # Errors
    ///
    /// If the query is malformed or not supported, or the store is damaged.
    pub fn prepare(&self, query: Input) -> Result<Query, Error> {
        let ((planned, engine), warnings) = work::run(|monitor| {
            let settings = Settings {
                assume_consistent: true,
                closes: false,
                repeats: self.repeats,
                ..native_settings()
            };
            let drafted = Drafted::of_queries(
                self.ontology.clone(),
                &self.source,
                &[query.0],
                &settings,
                monitor,
            );
            let (_, planned) = only_plan(drafted, &self.statistics, monitor)?;
            let mut planned = planned.expect("a query has a plan or an error");
            self.engine_for(&mut planned, monitor).map(|engine| (planned, engine))
        })?;
        let is_complete = planned.saved.plan.complete && self.knowledge.tally.is_complete();
        Ok(Query { planned, engine, is_complete, warnings, store: self.store.clone() })
    }

    /// What a user should be told, such as that an axiom or some of the data is not used.
    pub fn warnings(&self) -> &[Error] {
        &self.warnings
    }

    fn engine_for(&self, planned: &mut Planned, monitor: &dyn Monitor) -> Result<Native, Error> {
        self.knowledge.evidence.fit(planned, false, monitor)?;
        let engine =
            Native { database: self.knowledge.database_for(&[planned])?, limits: self.limits };
        let prepared = engine.prepare(&[&planned.plan], monitor);
        prepared.map(|()| engine).map_err(|error| error.of_plan(&planned.saved.name))
    }
}

impl fmt::Debug for KnowledgeBase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("KnowledgeBase").field(&self.source.to_string()).field(&self.store).finish()
    }
}

fn native_settings() -> Settings {
    Settings { target: Target::Native, ..Settings::default() }
}

/// Plans a batch of at most one program.
fn only_plan(
    drafted: Drafted<'_>,
    statistics: &Sample,
    monitor: &dyn Monitor,
) -> Result<(Manifest, Option<Planned>), Error> {
    let batch = drafted.plan(statistics, monitor)?;
    let manifest = batch.manifest.expect("an ontology has a manifest");
    let planned = Planned::all(batch.entries, &manifest).pop().map(|(_, planned)| planned);
    Ok((manifest, planned.transpose()?))
}
