//! Warnings about what would otherwise lose answers in silence.

use std::{collections::BTreeSet, fmt::Display};

use itertools::Itertools;
use owlplan_input::vocabulary::{OWL, local_name};
use owlplan_rewriting::{Effect, Entity, Ontology, Unused};
use owlplan_stats::Statistics;

use super::{Settings, draft::Drafts};
use crate::{
    Error,
    export::losses,
    reporter::{Reporter, count},
    sample,
};

/// How many unused axioms are shown outside `owlplan check`.
const SHOWN: usize = 10;

fn incomplete(unused: &[Unused]) -> Vec<&Unused> {
    unused.iter().filter(|unused| unused.effect == Effect::Incomplete).collect()
}

/// Warns of what `file` says that is not used, and under `--strict` fails.
pub fn on_unused(
    all: &[Unused],
    file: &dyn Display,
    strict: bool,
    reporter: &dyn Reporter,
) -> Result<(), Error> {
    let unused = incomplete(all);
    for (_, unused) in unused
        .iter()
        .enumerate()
        .filter(|(at, unused)| *at < SHOWN || unused.axiom.starts_with("Import:"))
    {
        reporter.warn(Error::new(file, format!("not used in full: {unused}")));
    }
    if !unused.is_empty() {
        let message = format!(
            "answers may be missing: {} not used in full",
            count(unused.len(), "statement")
        );
        reporter.warn(
            Error::new(file, message)
                .hint("`owlplan check` lists all of them, and so does owlplan.json"),
        );
    }
    if strict { refuse_incomplete(all, file) } else { Ok(()) }
}

/// What `--strict` makes of an ontology that may lose answers.
pub fn refuse_incomplete(unused: &[Unused], file: &dyn Display) -> Result<(), Error> {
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

pub(super) fn on_sample(
    ontology: &Ontology,
    statistics: &Statistics,
    drafts: &Drafts,
    settings: &Settings,
    reporter: &dyn Reporter,
) -> Result<(), Error> {
    let real = statistics.predicates.iter().filter(|_| !statistics.synthetic);
    if let Some(same_as) = real.clone().find(|predicate| predicate.name == format!("<{OWL}sameAs>"))
    {
        losses::same_as(same_as.size, settings.strict, reporter)?;
    }
    let sampled: BTreeSet<_> = real.filter_map(sample::entity).collect();
    let vocabulary = ontology.vocabulary();
    let known = vocabulary.entities().chain(sampled.iter().cloned()).unique().collect_vec();
    for (query, source) in
        drafts.iter().filter_map(|(_, draft)| draft.as_ref().ok()?.query.as_ref())
    {
        for entity in query.entities().filter(|entity| !known.contains(entity)) {
            let message = format!(
                "neither the ontology nor the sample has the {} <{}>",
                entity.kind(),
                entity.iri()
            );
            let warning = source.error(message).at(query.position(entity));
            reporter.warn(match entity.nearest(&known) {
                Some(near) if same_name(entity, near) => {
                    warning.hint(format!("only the namespace differs from <{}>", near.iri()))
                }
                Some(near) => warning.hint(format!("the nearest name is <{}>", near.iri())),
                None => warning,
            });
        }
    }
    losses::namespaces(&sampled, vocabulary, reporter);
    Ok(())
}

fn same_name(a: &Entity, b: &Entity) -> bool {
    local_name(a.iri()) == local_name(b.iri())
}
