//! What Spark must know of an ontology to run its queries, and what is made of its findings.

pub(crate) mod oracle;
mod split;

use std::collections::BTreeMap;

use itertools::Itertools;
use owlplan_engine::Plan;
use owlplan_external::spark::{Finished, Job, Query, Role};
use owlplan_input::{
    Entity, RdfFiles,
    vocabulary::{iri_of, schema_patterns},
};
use owlplan_rewriting::needs::ANY_PROPERTY;
use owlplan_store::Workspace;
use owlplan_system::monitor::{Monitor, Silent};
use serde_json::{Value, json};

use crate::{
    Error,
    compiled::{CompiledOntology, CompiledQuery},
    data::{Dataset, relations},
    knowledge::Findings,
    plan_files::tagged,
};

/// The programs of a job.
pub(crate) struct Programs<'o> {
    ontology: &'o CompiledOntology,
    /// Each as the cluster is to run it, with its role and the job's further fields for it.
    all: Vec<(Plan, Role, Value)>,
}

impl<'o> Programs<'o> {
    /// Starts with those that are run for the data itself.
    pub fn new(ontology: &'o CompiledOntology) -> Self {
        let mut programs = Self { ontology, all: Vec::new() };
        let closure = ontology.reasoning.as_ref().and_then(|it| own(&it.closure));
        for (query, role) in [(closure, Role::Closure), (programs.ranges(), Role::Ranges)] {
            query.iter().for_each(|query| programs.push(query, role, split::nothing()));
        }
        programs
    }

    /// Adds a query or the check, and leaves it the steps that this machine is to do. If its rows stay
    /// `on_cluster`, there must be none.
    pub fn add(&mut self, query: &mut CompiledQuery, on_cluster: bool) -> Result<(), Error> {
        if query.reads_graphs() {
            let refusal = Error::new(
                query.name(),
                "Spark knows no named graphs, so it refuses GRAPH and FROM",
            );
            return Err(refusal.hint("use another engine"));
        }
        let own: Vec<_> = self.ontology.own_programs().chain([&*query]).collect();
        own.iter().try_for_each(|it| {
            it.plan.require_datalog().map_err(|error| error.of_plan(query.name()))
        })?;
        let reads_all =
            |it: &&CompiledQuery| it.needs.computed.iter().any(|it| it.of.contains(ANY_PROPERTY));
        if own.iter().any(|it| reads_all(it) || it.needs.waits_for_merges()) {
            let message = "Spark refuses a rule that hands the values of any property to a test, or a negation to a merge or a built-in";
            return Err(Error::new(query.name(), message).hint("use another engine"));
        }
        let mut results = tagged::results(&query.results);
        let steps = split::split(&mut results, on_cluster).map_err(|step| {
            Error::new(query.name(), format!("Spark cannot by itself do the step `{step}`"))
                .hint("use `run --engine spark` without --partitioned")
        })?;
        self.push(query, if query.is_check() { Role::Check } else { Role::Query }, steps);
        (query.plan.outputs, query.results) = (results.outputs(), results);
        Ok(())
    }

    fn push(&mut self, query: &CompiledQuery, role: Role, mut fields: Value) {
        (fields["needs"], fields["variables"]) =
            (json!(query.needs), json!(query.results.variables));
        self.all.push((tagged::plan(&query.plan, &query.results), role, fields));
    }

    pub fn job(&self) -> Job<'_> {
        let CompiledOntology { vocabulary, assertions, reasoning, .. } = self.ontology;
        let queries =
            self.all.iter().map(|(plan, role, own)| Query { plan, role: *role, own: own.clone() });
        let covered = |entity: Entity| {
            let key = format!("{}{}", entity.arity(), entity.term());
            (key, relations::found_by_rules(&entity, vocabulary))
        };
        let reasoning = reasoning.as_ref().map(|it| {
            json!({ "no_unique_names": it.semantics.no_unique_names, "different": it.different, "closes_only_blank_nodes": it.closes_only_blank_nodes })
        });
        let (covered, [schema, axioms]) =
            (vocabulary.entities().map(covered).collect::<BTreeMap<_, _>>(), schema_patterns());
        let shared = json!({ "assertions": assertions, "covered": covered, "schema": schema, "axioms": axioms, "reasoning": reasoning });
        Job { shared, queries: queries.collect() }
    }

    /// The check of ranges, if there is one.
    pub fn ranges(&self) -> Option<CompiledQuery> {
        own(&self.ontology.reasoning.as_ref()?.ranges)
    }
}

/// One of an ontology's own programs, under a name that no query's file has.
fn own(program: &Option<CompiledQuery>) -> Option<CompiledQuery> {
    let mut program = program.clone()?;
    program.plan.name.insert(0, ' ');
    Some(program)
}

/// What the job has met in the data. Its triples about a schema are looked into here, as any data's are.
pub(crate) fn findings(
    finished: &Finished,
    ontology: &CompiledOntology,
    workspace: &Workspace,
    monitor: &dyn Monitor,
) -> Result<Findings, Error> {
    let (met, schema) = (&finished.met, finished.schema());
    let relations = met
        .keys
        .keys()
        .filter_map(|key| Entity::of_relation(key.get(1..)?, key.get(..1)?.parse().ok()?));
    let files = RdfFiles { sources: &schema, shared_blank_nodes: true, ..RdfFiles::default() };
    let dataset = Dataset::load(files, None, workspace, &Silent)?
        .standing_for(met.triples, relations.collect());
    let mut tally = dataset.inspect(&dataset.database(ontology, workspace)?, ontology, monitor)?;
    (tally.skipped, tally.same_as) = (met.invalid, met.same_as);
    if schema.is_empty() {
        tally.axioms = met.axioms;
    }
    let with_literals =
        met.keys.iter().filter(|(_, has)| **has).filter_map(|(key, _)| iri_of(key.get(1..)?));
    Ok(Findings {
        defers: false,
        tally,
        has_aliases: met.has_aliases,
        has_blank_nodes: met.has_blank_nodes,
        with_literals: with_literals.map_into().collect(),
    })
}
