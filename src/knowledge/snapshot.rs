//! One version of the data under an ontology: with the individuals merged that are the same, and ready for
//! compiled queries.

use std::{
    collections::BTreeMap,
    sync::{Arc, OnceLock},
};

use itertools::Itertools;
use owlplan_datalog::Target;
use owlplan_engine::{Database, Engine, History, Native};
use owlplan_finish::Answers;
use owlplan_input::{Entity, vocabulary::iri_of};
use owlplan_store::{Change, Id, Result as StoreResult, Store, Touched};
use owlplan_system::{
    monitor::{Monitor, Silent},
    resources::Limits,
};

use super::{
    Options,
    closure::{Closed, close},
    findings::Findings,
    kept_inputs::KeptInputs,
};
use crate::{
    Error,
    compiled::{CompiledOntology, CompiledQuery, SOMEONE},
    data::{
        Dataset,
        inputs::with_inputs,
        is_inspected,
        losses::DATA,
        relations::{Meaning, owl_property, thing},
    },
    results::{self, Violation},
};

const UNMERGED: &str = "answers may be missing: it would take too many rules to find all the \
    individuals that are the same";

pub(crate) struct Snapshot {
    pub dataset: Dataset,
    pub ontology: Arc<CompiledOntology>,
    pub findings: Findings,
    /// The data with the ontology's assertions, its aliases, and the results of built-ins.
    pub database: Database,
    /// The literals that built-ins gave.
    results: Arc<[Id]>,
    /// The pairs of names that joined two individuals, in their order.
    merges: Arc<[[Id; 2]]>,
    /// Whether some of those are not stated.
    pub has_derived_merges: bool,
    history: OnceLock<History>,
    /// Whether the ids that all this has stay the same when its default graph changes.
    is_sealed: bool,
    /// The facts that the kept plans run on.
    pub(super) inputs: KeptInputs,
}

impl Snapshot {
    /// Adds the ontology's assertions to the data, and closes that.
    pub(super) fn new(
        dataset: Dataset,
        ontology: Arc<CompiledOntology>,
        options: &Options,
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        let (data, limits) = (dataset.database(&ontology, &options.workspace())?, &options.limits);
        let mut tally = dataset.inspect(&data, &ontology, monitor)?;
        let stored =
            dataset.store.relations().iter().filter(|it| it.has_literals()).map(|it| it.name());
        let asserted =
            ontology.assertions.iter().filter(|it| it[2].starts_with('"')).map(|it| &*it[1]);
        let with_literals = stored.chain(asserted).filter_map(iri_of).map(str::to_owned).collect();
        let has_blank_nodes = data.terms().has_any_starting_with(b'_')?;
        let Closed { database, results, merges, has_derived_merges } = match &ontology.reasoning {
            Some(reasoning) => {
                let closure = reasoning.closure_for(has_blank_nodes);
                if closure.is_some_and(|it| it.needs.is_weakened) {
                    tally.lose(
                        Error::new(DATA, UNMERGED).command_hint("`owlplan check` names the axioms"),
                    );
                }
                close(data, closure, reasoning, &ontology.vocabulary, &limits.start())?
            }
            None => Closed {
                database: data,
                results: Vec::new(),
                merges: Vec::new(),
                has_derived_merges: false,
            },
        };
        let has_aliases = !database.aliases().pairs().is_empty();
        let findings = Findings {
            tally,
            has_aliases,
            has_blank_nodes,
            with_literals,
            defers: options.settings.effort.is_some(),
        };
        Ok(Self {
            dataset,
            ontology,
            findings,
            database,
            results: results.into(),
            merges: merges.into(),
            has_derived_merges,
            history: OnceLock::new(),
            is_sealed: false,
            inputs: KeptInputs::default(),
        })
    }

    /// The snapshot after a change, which has given the store `whole`, with the same individuals merged. There
    /// is none if the change is to a `sameAs` or to a schema, or brings the first blank node.
    pub(super) fn after(&self, whole: Arc<Store>, change: &Change) -> Result<Option<Self>, Error> {
        let is_sealed = self.is_sealed || self.database.has_more_than_its_store();
        let store = match (self.is_sealed, is_sealed) {
            (false, true) => {
                self.dataset.store.sealed(self.database.terms().clone()).with(change)?.into()
            }
            (false, false) if !self.dataset.is_separate => whole.clone(),
            _ => self.dataset.store.with(change)?.into(),
        };
        let mut findings = self.findings.clone();
        for Touched { name, arity, .. } in store.touched()? {
            let Some(entity) = Entity::of_relation(name, arity) else { continue };
            if is_inspected(&entity, &self.ontology.vocabulary) {
                return Ok(None);
            }
            let has_literals = store.relation(name, arity).is_some_and(|it| it.has_literals());
            findings.with_literals.extend(has_literals.then(|| entity.iri().to_owned()));
        }
        if !findings.has_blank_nodes && store.terms().has_any_starting_with(b'_')? {
            return Ok(None);
        }
        findings.tally.triples = whole.rows();
        Ok(Some(Self {
            database: self.database.on(store.clone())?,
            dataset: self.dataset.later(whole, store),
            ontology: self.ontology.clone(),
            findings,
            results: self.results.clone(),
            merges: self.merges.clone(),
            has_derived_merges: self.has_derived_merges,
            history: OnceLock::new(),
            is_sealed,
            inputs: KeptInputs::default(),
        }))
    }

    /// The program that finds the individuals to merge and the built-ins to call, if it can find any.
    pub(super) fn closure(&self) -> Option<&CompiledQuery> {
        self.ontology.reasoning.as_ref()?.closure_for(self.findings.has_blank_nodes)
    }

    /// How its individuals came to be merged.
    pub fn history(&self) -> &History {
        self.history.get_or_init(|| History::new(self.merges.to_vec()))
    }

    /// The facts that some fitted queries run on, for an engine with this `target`.
    pub fn facts_for(&self, queries: &[&CompiledQuery], target: Target) -> Result<Database, Error> {
        let plans = queries.iter().map(|it| (&it.plan, &it.needs)).collect_vec();
        with_inputs(self.database.clone(), &plans, &self.ontology.vocabulary, &self.results, target)
    }

    /// The same, with an individual that has no name if the data has none at all: a domain is never empty.
    pub fn database_for(
        &self,
        queries: &[&CompiledQuery],
        target: Target,
    ) -> Result<Database, Error> {
        let database = self.facts_for(queries, target)?;
        let has_individuals = |entity: &Entity| {
            let Meaning { is_data, things, .. } = Meaning::of(entity, &self.ontology.vocabulary);
            is_data || !things.is_empty()
        };
        let mut stored = self
            .dataset
            .store
            .relations()
            .iter()
            .filter_map(|it| Entity::of_relation(it.name(), it.arity()));
        match self.ontology.reasoning.is_none()
            || stored.any(|it| has_individuals(&it))
            || database.entities().iter().any(has_individuals)
        {
            true => Ok(database),
            false => Ok(database.with_facts([(thing().into(), vec![SOMEONE])])?),
        }
    }

    /// The same, with the indices that `engine` needs for the queries.
    pub fn prepare(
        &self,
        queries: &[&CompiledQuery],
        engine: &dyn Engine,
        monitor: &dyn Monitor,
    ) -> Result<Database, Error> {
        let database = self.database_for(queries, engine.target())?;
        let prepared =
            engine.prepare(&queries.iter().map(|it| &it.plan).collect_vec(), &database, monitor);
        prepared.map(|()| database).map_err(|error| error.of_plan("the indices"))
    }

    /// The individuals that are said to differ, and are the same.
    pub(super) fn clashes(&self) -> Result<Vec<Violation>, Error> {
        let Some(reasoning) = &self.ontology.reasoning else { return Ok(Vec::new()) };
        let database = &self.database;
        let (terms, aliases, mut pairs) = (database.terms(), database.aliases(), Vec::new());
        for table in database.triples(&owl_property("differentFrom"))? {
            table.scan(|ids| -> StoreResult<()> {
                let is_one =
                    |&[a, b]: &[Id; 2]| aliases.representative(a) == aliases.representative(b);
                pairs.extend(ids.as_chunks().0.iter().copied().filter(is_one));
                Ok(())
            })?;
        }
        for list in reasoning.different.iter().filter(|_| !aliases.pairs().is_empty()) {
            let mut first = BTreeMap::new();
            for id in list.iter().unique().filter_map(|name| terms.id(name).transpose()) {
                let id = id?;
                let known = *first.entry(aliases.representative(id)).or_insert(id);
                pairs.extend((known != id).then_some([known, id]));
            }
        }
        let mut decoder = terms.decoder();
        let mut names = |pair: [Id; 2]| {
            pair.iter().map(|&id| decoder.text(id).map(str::to_owned)).try_collect()
        };
        Ok(Violation::of_clashes(pairs.into_iter().map(&mut names).collect::<StoreResult<_>>()?))
    }

    /// Warns of the values that are outside their ranges, unless the consistency check looks for those.
    pub(super) fn warn_of_ranges(
        &self,
        limits: &Limits,
        monitor: &dyn Monitor,
    ) -> Result<(), Error> {
        self.outside_ranges(limits)?.map_or(Ok(()), |it| results::warn_of_ranges(it, monitor))
    }

    /// The answers of the check of ranges, if there is one.
    pub(super) fn outside_ranges(&self, limits: &Limits) -> Result<Option<Answers>, Error> {
        let Some(mut check) = self.ontology.reasoning.as_ref().and_then(|it| it.ranges.clone())
        else {
            return Ok(None);
        };
        self.findings.fit(&mut check, false, &Silent)?;
        let database = self.prepare(&[&check], &Native, &Silent)?;
        Ok(Some(check.answers(&Native, &database, &limits.start())?.0))
    }
}
