//! What Spark must know of an ontology to run its queries.

use owlplan_engine::spark::{Job, Query};
use owlplan_input::vocabulary::schema_patterns;
use owlplan_planner::saved::Manifest;
use owlplan_rewriting::Entity;

use super::query::Planned;
use crate::relations;

pub(crate) fn spark_job<'a>(manifest: &'a Manifest, plans: &[&'a Planned]) -> Job<'a> {
    let query = |&planned: &&'a Planned| Query {
        plan: &planned.plan,
        is_check: planned.is_check(),
        variables: &planned.results.variables,
        sizes: &planned.saved.plan.sizes,
    };
    let covered = |entity: Entity| {
        let key = format!("{}{}", entity.arity(), relations::name_of(&entity));
        (key, relations::found_by_rules(&entity, &manifest.vocabulary))
    };
    let needs_things = plans.iter().any(|planned| planned.reads_things());
    let [schema, axioms] = schema_patterns();
    Job {
        assertions: &manifest.assertions,
        queries: plans.iter().map(query).collect(),
        covered: manifest.vocabulary.entities().filter(|_| needs_things).map(covered).collect(),
        schema,
        axioms,
    }
}
