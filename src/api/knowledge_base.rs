//! A store with an ontology.

use std::time::Duration;

use owlplan_datalog::{Lease, Target};
use owlplan_input::Source;
use owlplan_rewriting::LIFTED_BY_OPTION;
use owlplan_sparql::Repeats;
use owlplan_system::{
    memory::Size,
    monitor::Monitor,
    resources::{Limits, Resources},
};
use oxrdf::Term;

use super::{input::Input, query::Query, store::Store, work::Worker};
use crate::{
    Cancellation, Effort, Error,
    data::Data,
    knowledge::{Given, KnowledgeBase, Options, cache::Thoroughness},
    planning::{Documents, OntologyInput, Settings},
    results::Violation,
    why::{Explanation, Inquiry},
};

/// The ontology of a [`KnowledgeBase`], and its options.
#[derive(Clone, Debug)]
#[must_use]
pub struct KnowledgeBaseBuilder {
    ontology: Option<Source>,
    imports: Vec<Source>,
    ignored: Vec<String>,
    rules: Vec<Source>,
    shacl_rules: bool,
    separate_graphs: bool,
    settings: Settings,
    limits: Limits,
    jobs: usize,
}

impl KnowledgeBaseBuilder {
    fn new(ontology: Option<Source>) -> Self {
        let settings = Settings {
            target: Target::Native,
            effort: Some(Effort::default()),
            ..Settings::default()
        };
        Self {
            ontology,
            imports: Vec::new(),
            ignored: Vec::new(),
            rules: Vec::new(),
            shacl_rules: false,
            separate_graphs: false,
            settings,
            limits: Limits::default(),
            jobs: 0,
        }
    }

    /// Adds a file that the ontology imports.
    pub fn import(mut self, ontology: Input) -> Self {
        self.imports.push(ontology.0);
        self
    }

    /// Says that an import does not matter if it is missing. An IRI that ends in `*` stands for all that start so.
    pub fn ignore_import(mut self, iri: &str) -> Self {
        self.ignored.push(iri.to_owned());
        self
    }

    /// Adds a file of rules, which are `CONSTRUCT` queries whose triples count as data.
    pub fn rules(mut self, rules: Input) -> Self {
        self.rules.push(rules.0);
        self
    }

    /// Sets whether the ontology's own SHACL rules are used. By default they are not.
    pub fn shacl_rules(mut self, shacl_rules: bool) -> Self {
        self.shacl_rules = shacl_rules;
        self
    }

    /// Sets whether the consistency check is skipped. By default it runs.
    pub fn assume_consistent(mut self, assume_consistent: bool) -> Self {
        self.settings.assume_consistent = assume_consistent;
        self
    }

    /// Sets whether a `SELECT` without `DISTINCT` repeats rows, as `--bags` does. By default it does not.
    pub fn bags(mut self, bags: bool) -> Self {
        self.settings.repeats = if bags { Repeats::Kept } else { Repeats::Dropped };
        self.settings.warns_of_repeats = bags;
        self
    }

    /// Sets whether the default graph is the triples with no graph name. By default it is the union of all graphs.
    pub fn separate_graphs(mut self, separate_graphs: bool) -> Self {
        self.separate_graphs = separate_graphs;
        self
    }

    /// Sets whether two IRIs differ unless `owl:sameAs` links them. By default they do, and
    /// `false` is `--no-unique-names`.
    pub fn unique_names(mut self, unique_names: bool) -> Self {
        self.settings.semantics.no_unique_names = !unique_names;
        self
    }

    /// Sets whether a value outside its range is an inconsistency. By default it gets a warning.
    pub fn check_datatypes(mut self, check_datatypes: bool) -> Self {
        self.settings.semantics.check_datatypes = check_datatypes;
        self
    }

    /// Sets how far to go in deciding what an axiom beyond Horn leaves open. That is done for the consistency check
    /// by [`Self::open`], and for a query when it is prepared. The default is [`Effort::Solve`].
    pub fn effort(mut self, effort: Effort) -> Self {
        self.settings.effort = Some(effort);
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

    /// Sets how many threads each call may use. The default is one for each core.
    pub fn jobs(self, jobs: usize) -> Self {
        Self { jobs, ..self }
    }

    /// Lets another thread stop all work on the knowledge base: the checks of [`Self::open`], and each
    /// query from then on.
    pub fn cancellation(mut self, cancellation: &Cancellation) -> Self {
        self.settings.resources = self.settings.resources.until(cancellation);
        self.limits.cancellation = cancellation.clone();
        self
    }

    /// Loads the ontology, and checks that the data is consistent with it.
    ///
    /// # Errors
    ///
    /// If the ontology cannot be read, or the data violates it.
    pub fn open(mut self, store: &Store) -> Result<KnowledgeBase, Error> {
        opened(&self.new_worker(), |monitor| self.open_checked(store, monitor))
    }

    /// Loads the ontology, and explains the first few ways in which the data violates it. If there is
    /// none, the explanation does not [hold](Explanation::holds).
    ///
    /// # Errors
    ///
    /// If the ontology cannot be read, or a limit is reached.
    pub fn why_inconsistent(mut self, store: &Store) -> Result<Explanation, Error> {
        let worker = self.new_worker();
        let explain = |monitor: &dyn Monitor| {
            let (base, violations) = self.assume_consistent(false).open_checked(store, monitor)?;
            let resources = &base.options.limits.start();
            Inquiry { base: &base, prefixes: &[], resources }
                .violations(without_options(violations))
        };
        Ok(worker.run(explain)?.0)
    }

    fn new_worker(&mut self) -> Worker {
        self.settings.names = Some(Lease::default());
        Worker { jobs: self.jobs, names: self.settings.names.clone() }
    }

    fn open_checked(
        self,
        store: &Store,
        monitor: &dyn Monitor,
    ) -> Result<(KnowledgeBase, Vec<Violation>), Error> {
        let Self {
            ontology,
            imports,
            ignored,
            rules,
            shacl_rules,
            separate_graphs,
            mut settings,
            limits,
            jobs,
        } = self;
        settings.prefixes = Some(store.prefixes.clone());
        let ontology = match (ontology, imports.first()) {
            (Some(main), _) => {
                OntologyInput::Files(Documents { main, imports, ignored, rules, shacl_rules })
            }
            (None, Some(import)) => return Err(import.error("there is no ontology to import it")),
            (None, None) => OntologyInput::None(rules),
        };
        let options = Options {
            follows_imports: false,
            jobs,
            ..Options::new(settings, limits, std::env::temp_dir())
        };
        let data = Data::Loaded(store.dataset.clone().separated(separate_graphs)?);
        KnowledgeBase::open_checked(ontology, &data, options, monitor)
    }
}

/// The knowledge base with its warnings, or else an error for its first violation.
fn opened(
    worker: &Worker,
    open: impl FnOnce(&dyn Monitor) -> Result<(KnowledgeBase, Vec<Violation>), Error> + Send,
) -> Result<KnowledgeBase, Error> {
    let ((mut base, violations), warnings) = worker.run(open)?;
    base.warnings = warnings.into();
    first_violation(violations, &base).map_or(Ok(base), Err)
}

pub(super) fn first_violation(violations: Vec<Violation>, base: &KnowledgeBase) -> Option<Error> {
    without_options(violations).first().map(|it| it.error(&base.ontology().name))
}

/// Violations that name no option of the command line.
fn without_options(mut violations: Vec<Violation>) -> Vec<Violation> {
    violations.iter_mut().for_each(|it| it.axiom = it.axiom.replace(LIFTED_BY_OPTION, ""));
    violations
}

impl KnowledgeBase {
    /// Starts to describe a knowledge base with this ontology.
    pub fn builder(ontology: Input) -> KnowledgeBaseBuilder {
        KnowledgeBaseBuilder::new(Some(ontology.0))
    }

    /// Starts to describe one with no ontology. Its data is a plain graph, in which OWL's terms mean nothing.
    pub fn without_ontology() -> KnowledgeBaseBuilder {
        KnowledgeBaseBuilder::new(None)
    }

    /// The same ontology and options on another store, or on this one after an append. The ontology
    /// is not read or saturated again.
    ///
    /// # Errors
    ///
    /// If the data violates the ontology.
    pub fn reopen(&self, store: &Store) -> Result<Self, Error> {
        let dataset = store.dataset.clone().separated(self.snapshot.dataset.is_separate)?;
        let (ontology, data) =
            (OntologyInput::Read(self.ontology().clone()), Data::Loaded(dataset));
        opened(&self.worker(), |monitor| {
            Self::open_checked(ontology, &data, self.options.clone(), monitor)
        })
    }

    /// Its store as it is now, with the updates that it has made.
    pub fn store(&self) -> Store {
        Store::of(self.snapshot.dataset.clone())
    }

    /// The names and namespaces of the prefixes that need no declaration: those of the ontology, and then those of
    /// the files that its store has just been loaded from. The first of each name counts.
    pub fn prefixes(&self) -> Vec<(String, String)> {
        [
            self.ontology().ontology.prefixes(),
            self.options.settings.prefixes.as_deref().unwrap_or_default(),
        ]
        .concat()
    }

    /// Rewrites and plans a SPARQL query, and builds the indices that its plan needs. Plans are kept,
    /// so a query that differs from an earlier one only in individuals or literals is not planned again.
    ///
    /// # Errors
    ///
    /// If the query is malformed or not supported, or the store is damaged.
    pub fn prepare(&self, query: Input) -> Result<Query, Error> {
        self.prepare_with(query, &Cancellation::default())
    }

    /// As [`Self::prepare`], unless another thread cancels the planning.
    ///
    /// # Errors
    ///
    /// As [`Self::prepare`], and with [`Fault::Cancelled`](crate::Fault::Cancelled).
    pub fn prepare_with(&self, query: Input, cancellation: &Cancellation) -> Result<Query, Error> {
        self.query(
            &query.0,
            &[],
            true,
            Thoroughness::Searched,
            &Resources::default().until(cancellation),
        )
    }

    /// As [`Self::prepare`], with values for some variables, which are named without `?`. Such a variable is that
    /// constant wherever it stands, and other values get the same plan. A blank node is the store's with that label.
    ///
    /// # Errors
    ///
    /// As [`Self::prepare`], and if the query has no such variable, or binds it with `AS`.
    pub fn prepare_bound(&self, query: Input, values: &[(&str, Term)]) -> Result<Query, Error> {
        self.query(&query.0, values, true, Thoroughness::Searched, &Resources::default())
    }

    /// As [`Self::prepare_bound`], with no reasoning: it matches the stated triples of the data and the ontology.
    ///
    /// # Errors
    ///
    /// As [`Self::prepare_bound`], and if the ontology cannot be read again.
    pub fn prepare_stated(&self, query: Input, values: &[(&str, Term)]) -> Result<Query, Error> {
        self.query(&query.0, values, false, Thoroughness::Searched, &Resources::default())
    }

    /// As [`Self::prepare`], but a new query gets a heuristic's plan at once. The search for the best
    /// one goes on in the background, for the next query of that shape.
    ///
    /// # Errors
    ///
    /// As [`Self::prepare`].
    pub fn prepare_quickly(&self, query: Input) -> Result<Query, Error> {
        self.query(&query.0, &[], true, Thoroughness::Quick, &Resources::default())
    }

    /// Explains a fact: one or more triple patterns, such as `:p1 :plays [ a :Violin ]`. The ontology's
    /// prefixes need no declaration, and variables stand for anything.
    ///
    /// # Errors
    ///
    /// If the fact is malformed, or a limit is reached. One that does not follow is no error.
    pub fn why(&self, fact: &str) -> Result<Explanation, Error> {
        let inquiry = Inquiry {
            base: self,
            prefixes: &self.prefixes(),
            resources: &self.options.limits.start(),
        };
        Ok(self.worker().run(|_| inquiry.fact(&Source::text("fact", fact)))?.0)
    }

    /// What a user should be told, such as that an axiom or some of the data is not used.
    pub fn warnings(&self) -> &[Error] {
        &self.warnings
    }

    pub(super) fn worker(&self) -> Worker {
        Worker { jobs: self.options.jobs, names: self.options.settings.names.clone() }
    }

    fn query(
        &self,
        source: &Source,
        bindings: &[(&str, Term)],
        infers: bool,
        thoroughness: Thoroughness,
        resources: &Resources,
    ) -> Result<Query, Error> {
        let (worker, given) =
            (self.worker(), Given { graphs: None, prefixes: &self.prefixes(), bindings });
        let (prepared, _) = worker
            .run(|_| self.inferring(infers)?.compile(source, given, thoroughness, resources))?;
        Ok(Query {
            worker,
            prepared,
            limits: self.options.limits.clone(),
            dataset: self.snapshot.dataset.clone(),
        })
    }
}
