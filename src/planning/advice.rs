//! Warnings about what would otherwise lose answers in silence.

use std::{collections::BTreeSet, fmt::Display};

use itertools::Itertools;
use owlplan_input::vocabulary::{is_schema_class, is_schema_property, local_name};
use owlplan_planner::saved::{CONSISTENCY, Entry, Manifest};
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

/// Warns of what `file` says that is not used.
pub(crate) fn on_unused(all: &[Unused], file: &dyn Display, monitor: &dyn Monitor) {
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
            "an inconsistency may go unnoticed: {} not used in full",
            count(unused.len(), "statement")
        );
        monitor.warn(
            Error::new(file, message)
                .hint("`owlplan check` lists all of them, and so does owlplan.json"),
        );
    }
}

/// Warns of what the ontology of some saved plans says that is not used, and of the queries that it
/// could add answers to. Under `--strict` those fail.
pub(crate) fn on_saved(
    entries: &mut [Entry],
    manifest: &Manifest,
    strict: bool,
    monitor: &dyn Monitor,
) {
    on_unused(&manifest.unused, &"the ontology", monitor);
    for (name, entry) in entries.iter_mut().filter(|(name, _)| name != CONSISTENCY) {
        let Some(query) = entry.iter().find_map(|saved| saved.plan.query.as_ref()) else {
            continue;
        };
        let all = || incomplete(&manifest.unused).into_iter().map(|it| it.axiom.clone()).collect();
        let unused = query.needs.as_ref().map_or_else(all, |needs| needs.unused.clone());
        if let Err(error) = on_gaps(&[], &unused, name, strict, monitor) {
            *entry = Err(error);
        }
    }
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

/// Warns of why a query may miss answers, by itself or by `unused` axioms, and if `strict` fails.
pub(super) fn on_gaps(
    gaps: &[String],
    unused: &[String],
    query: &dyn Display,
    strict: bool,
    monitor: &dyn Monitor,
) -> Result<(), Error> {
    let unused =
        (!unused.is_empty()).then(|| format!("some could follow from {}", losses::list(unused)));
    for gap in gaps.iter().chain(&unused) {
        let warning = Error::new(query, format!("answers may be missing: {gap}"));
        if strict {
            return Err(warning);
        }
        monitor.warn(warning);
    }
    Ok(())
}

/// Warns of the names in a sample that differ from the ontology's only in their namespace.
pub(super) fn on_sample(ontology: &Ontology, statistics: &Statistics, monitor: &dyn Monitor) {
    losses::namespaces(&sampled(statistics), ontology.vocabulary(), monitor);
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
