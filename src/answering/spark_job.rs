//! What Spark must know of an ontology to run its queries.

use owlplan_datalog::Predicate;
use owlplan_engine::spark::{Job, Query};
use owlplan_input::vocabulary::{THING, schema_patterns};
use owlplan_planner::saved::Manifest;
use owlplan_rewriting::Entity;

use super::query::Planned;
use crate::{
    Error,
    relations::{self, Meaning},
};

/// Refuses a query that Spark cannot answer. If its rows stay `on_cluster`, nothing can finish them.
pub(crate) fn fit_for_spark(
    planned: &Planned,
    manifest: &Manifest,
    on_cluster: bool,
) -> Result<(), Error> {
    let is_unread = |(predicate, name): (&Predicate, &String)| {
        name != THING && Meaning::of(name, predicate.arity, &manifest.vocabulary).entity.is_none()
    };
    let refuse = |what, hint| {
        Err(Error::new(&planned.saved.name, format!("Spark cannot {what}")).hint(hint))
    };
    if planned.plan.inputs.iter().any(is_unread) {
        refuse(
            "answer a pattern with a variable class or property, or one about the schema",
            "use another engine",
        )
    } else if on_cluster && planned.results.finish.is_some() {
        refuse(
            "by itself do what is left after the program, such as OPTIONAL or COUNT",
            "use `run --engine spark` without --partitioned",
        )
    } else {
        Ok(())
    }
}

pub(crate) fn spark_job<'a>(manifest: &'a Manifest, plans: &[&'a Planned]) -> Job<'a> {
    let query = |&planned: &&'a Planned| Query {
        plan: &planned.plan,
        is_check: planned.is_check(),
        variables: match planned.results.finish {
            Some(_) => (1..=planned.results.arity()).map(|column| column.to_string()).collect(),
            None => planned.results.variables.clone(),
        },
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
