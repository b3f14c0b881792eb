//! What Spark must know of an ontology to run its queries.

use itertools::Itertools;
use owlplan_datalog::{Atom, Origin, Predicate, Rule};
use owlplan_engine::spark::{Job, Query};
use owlplan_input::vocabulary::{THING, schema_patterns};
use owlplan_planner::saved::{CONSISTENCY, Manifest};
use owlplan_rewriting::{Entity, Names, Semantics, needs::Rows};
use owlplan_system::monitor::Monitor;

use super::query::Planned;
use crate::{
    Error,
    relations::{self, Meaning},
};

/// Refuses a query that Spark cannot answer. If its rows stay `on_cluster`, nothing can finish them.
pub(crate) fn fit_for_spark(
    planned: &mut Planned,
    manifest: &Manifest,
    on_cluster: bool,
    monitor: &dyn Monitor,
) -> Result<(), Error> {
    without_values(planned, monitor);
    let is_unread = |(predicate, name): (&Predicate, &String)| {
        name != THING && Meaning::of(name, predicate.arity, &manifest.vocabulary).entity.is_none()
    };
    let refuse = |what, hint| {
        Err(Error::new(&planned.saved.name, format!("Spark cannot {what}")).hint(hint))
    };
    let semantics = manifest.reasoning.as_ref().map(|it| it.semantics).unwrap_or_default();
    if semantics != Semantics::default() {
        refuse("follow --no-unique-names or --check-datatypes", "use another engine")
    } else if planned.needs.names == Names::Read
        || planned.needs.computed.iter().any(|it| it.rows == Rows::Literals)
    {
        refuse(
            "run a plan that was made for owl:sameAs, or for literals in the place of individuals",
            "plan it with --target spark",
        )
    } else if planned.plan.inputs.iter().any(is_unread) {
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

/// Spark does not look into literals. So a literal of the program matches only itself, no value is in a
/// range, and no built-in has a result.
fn without_values(planned: &mut Planned, monitor: &dyn Monitor) {
    let Planned { plan, needs, saved, .. } = planned;
    let literals = plan
        .rules
        .iter()
        .flat_map(Rule::terms)
        .filter(|&it| relations::spelling(it).starts_with('"'));
    let literals = literals.unique().collect_vec();
    for computed in &needs.computed {
        plan.inputs.remove(&computed.predicate());
        let itself = |&literal| {
            Rule::new(Atom::new(&*computed.name, [literal; 2]), Vec::new(), Origin::default())
        };
        plan.rules.extend(literals.iter().filter(|_| computed.rows == Rows::Spellings).map(itself));
    }
    if !needs.computed.is_empty() && saved.name != CONSISTENCY {
        saved.plan.complete = false;
        let message =
            "answers may be missing: Spark compares literals as they are spelt, and not by value";
        monitor.warn(Error::new(&saved.name, message));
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
