//! What Spark must know of an ontology to run its queries, and what is made of its findings.

pub(crate) mod oracle;
mod split;

use std::collections::BTreeMap;

use itertools::Itertools;
use owlplan_engine::spark::{Finished, Job, Query, Role};
use owlplan_input::vocabulary::{iri_of, schema_patterns};
use owlplan_planner::saved::Manifest;
use owlplan_rewriting::Entity;
use owlplan_store::Workspace;
use owlplan_system::monitor::{Monitor, RdfFiles, Silent};
use serde_json::{Value, json};

use super::{dataset::Dataset, evidence::Evidence, query::Planned};
use crate::{Error, losses::Tally, relations};

/// The programs of a job.
pub(crate) struct Programs<'m> {
    manifest: &'m Manifest,
    /// Each as the cluster is to run it, with its role and the steps that follow it there.
    all: Vec<(Planned, Role, Value)>,
}

impl<'m> Programs<'m> {
    /// Starts with those that a run needs for the data itself.
    pub fn new(manifest: &'m Manifest) -> Result<Self, Error> {
        let mut programs = Self { manifest, all: Vec::new() };
        let own = manifest
            .reasoning
            .iter()
            .flat_map(|it| [(&it.closure, Role::Closure), (&it.ranges, Role::Ranges)]);
        for (saved, role) in own.filter_map(|(saved, role)| Some((saved.clone()?, role))) {
            let mut planned = Planned::check(saved, manifest)?;
            // No query's file has such a name.
            planned.plan.name.insert(0, ' ');
            programs.all.push((planned, role, split::nothing()));
        }
        Ok(programs)
    }

    /// Adds a query or the check, and leaves it the steps that this machine is to do. If its rows stay
    /// `on_cluster`, there must be none.
    pub fn add(&mut self, planned: &mut Planned, on_cluster: bool) -> Result<(), Error> {
        let (whole, role) =
            (planned.clone(), if planned.is_check() { Role::Check } else { Role::Query });
        let steps = split::split(&mut planned.results, on_cluster).map_err(|step| {
            Error::new(&planned.saved.name, format!("Spark cannot by itself do the step `{step}`"))
                .hint("use `run --engine spark` without --partitioned")
        })?;
        planned.plan.outputs[0].arity = planned.results.arity();
        self.all.push((whole, role, steps));
        Ok(())
    }

    pub fn job(&self) -> Job<'_> {
        let Manifest { vocabulary, assertions, reasoning, .. } = self.manifest;
        let queries = self.all.iter().map(|(planned, role, steps)| {
            let mut own = steps.clone();
            (own["needs"], own["variables"]) =
                (json!(planned.needs), json!(planned.results.variables));
            let rows = planned.saved.plan.rules.iter().map(|rule| &*rule.rows).collect();
            Query { plan: &planned.plan, role: *role, arity: planned.results.arity(), rows, own }
        });
        let covered = |entity: Entity| {
            let key = format!("{}{}", entity.arity(), relations::name_of(&entity));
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
    pub fn ranges(&self) -> Option<&Planned> {
        self.all.iter().find(|(_, role, _)| *role == Role::Ranges).map(|(planned, ..)| planned)
    }
}

/// What the job has met in the data. Its triples about a schema are looked into here, as any data's are.
pub(crate) fn findings(
    finished: &Finished,
    manifest: &Manifest,
    workspace: &Workspace,
    monitor: &dyn Monitor,
) -> Result<(Tally, Evidence), Error> {
    let (met, schema) = (&finished.met, finished.schema());
    let relations = met
        .keys
        .keys()
        .filter_map(|key| Some((key.get(1..)?.to_owned(), key.get(..1)?.parse().ok()?)));
    let files = RdfFiles { sources: &schema, shared_blank_nodes: true, ..RdfFiles::default() };
    let dataset = Dataset::load(files, None, workspace, &Silent)?
        .standing_for(met.triples, relations.collect());
    let mut tally = dataset.inspect(&dataset.database(manifest, workspace)?, manifest, monitor)?;
    (tally.skipped, tally.same_as) = (met.invalid, met.same_as);
    if schema.is_empty() {
        tally.axioms = met.axioms;
    }
    let with_literals =
        met.keys.iter().filter(|(_, has)| **has).filter_map(|(key, _)| iri_of(key.get(1..)?));
    let evidence = Evidence {
        has_aliases: met.has_aliases,
        has_blank_nodes: met.has_blank_nodes,
        with_literals: with_literals.map_into().collect(),
    };
    evidence.warn(&manifest.vocabulary, monitor);
    Ok((tally, evidence))
}
