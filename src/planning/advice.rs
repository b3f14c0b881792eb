//! Warnings about what would otherwise lose answers in silence.

use std::{collections::BTreeSet, fmt::Display};

use itertools::Itertools;
use owlplan_input::{
    Source,
    vocabulary::{OWL, is_schema_class, is_schema_property, local_name},
};
use owlplan_rewriting::{Effect, Entity, Ontology, Unused};
use owlplan_stats::Statistics;

use owlplan_system::monitor::{Monitor, count};

use super::draft::Drafts;
use crate::{Error, losses, relations::entity_of};

/// How many unused axioms are shown outside `owlplan check`.
const SHOWN: usize = 10;

fn incomplete(unused: &[Unused]) -> Vec<&Unused> {
    unused.iter().filter(|unused| unused.effect == Effect::Incomplete).collect()
}

/// Warns of what `file` says that is not used, and under `--strict` fails.
pub(crate) fn on_unused(
    all: &[Unused],
    file: &dyn Display,
    strict: bool,
    monitor: &dyn Monitor,
) -> Result<(), Error> {
    let unused = incomplete(all);
    for (_, unused) in unused
        .iter()
        .enumerate()
        .filter(|(at, unused)| *at < SHOWN || unused.axiom.starts_with("Import:"))
    {
        monitor.warn(Error::new(file, format!("not used in full: {unused}")));
    }
    if !unused.is_empty() {
        let message = format!(
            "answers may be missing: {} not used in full",
            count(unused.len(), "statement")
        );
        monitor.warn(
            Error::new(file, message)
                .hint("`owlplan check` lists all of them, and so does owlplan.json"),
        );
    }
    if strict { refuse_incomplete(all, file) } else { Ok(()) }
}

/// What `--strict` makes of an ontology that may lose answers.
pub(crate) fn refuse_incomplete(unused: &[Unused], file: &dyn Display) -> Result<(), Error> {
    match incomplete(unused).len() {
        0 => Ok(()),
        unused => Err(Error::new(
            file,
            format!(
                "--strict refuses an ontology with {} not used in full",
                count(unused, "statement")
            ),
        )),
    }
}

/// Warns of why a query may miss answers, and if `strict` fails.
pub(super) fn on_gaps(
    gaps: &[String],
    query: &Source,
    strict: bool,
    monitor: &dyn Monitor,
) -> Result<(), Error> {
    for warning in gaps.iter().map(|gap| query.error(format!("answers may be missing: {gap}"))) {
        if strict {
            return Err(warning);
        }
        monitor.warn(warning);
    }
    Ok(())
}

/// Warns of what a sample holds that would lose answers in the data, and if `strict` fails.
pub(super) fn on_sample(
    ontology: &Ontology,
    statistics: &Statistics,
    strict: bool,
    monitor: &dyn Monitor,
) -> Result<(), Error> {
    let same_as = format!("<{OWL}sameAs>");
    if let Some(same_as) = statistics.predicates.iter().find(|predicate| predicate.name == same_as)
    {
        losses::same_as(same_as.size, strict, monitor)?;
    }
    losses::namespaces(&sampled(statistics), ontology.vocabulary(), monitor);
    Ok(())
}

/// The classes and properties of real data.
fn sampled(statistics: &Statistics) -> BTreeSet<Entity> {
    let real = statistics.predicates.iter().filter(|_| !statistics.synthetic);
    real.filter_map(|predicate| entity_of(&predicate.name, predicate.arguments.len())).collect()
}

/// Warns of the names in queries that may be misspelt. The statistics are exact, or of a sample.
pub(super) fn on_queries(
    ontology: &Ontology,
    statistics: &Statistics,
    is_exact: bool,
    drafts: &Drafts,
    monitor: &dyn Monitor,
) {
    let known = ontology.vocabulary().entities().chain(sampled(statistics)).unique().collect_vec();
    let data = if is_exact { "data" } else { "sample" };
    for (query, source) in
        drafts.iter().filter_map(|(_, draft)| draft.as_ref().ok()?.query.as_ref())
    {
        for entity in
            query.entities().filter(|entity| !known.contains(entity) && !ontology.states(entity))
        {
            if is_schema_class(entity.iri())
                || is_schema_property(entity.iri()) && entity.arity() == 2
            {
                continue;
            }
            let message = format!(
                "neither the ontology nor the {data} has the {} <{}>",
                entity.kind(),
                entity.iri()
            );
            let warning = source.error(message).at(query.position(&entity));
            monitor.warn(match entity.nearest(&known) {
                Some(near) if same_name(&entity, near) => {
                    warning.hint(format!("only the namespace differs from <{}>", near.iri()))
                }
                Some(near) => warning.hint(format!("the nearest name is <{}>", near.iri())),
                None => warning,
            });
        }
    }
}

fn same_name(a: &Entity, b: &Entity) -> bool {
    local_name(a.iri()) == local_name(b.iri())
}
