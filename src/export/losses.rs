//! Reports what data holds that cannot be used, so that no answer is lost in silence.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_input::vocabulary::local_name;
use owlplan_rewriting::{Entity, Vocabulary};

use crate::{
    Error,
    reporter::{Reporter, count},
};

const DATA: &str = "the data";

pub(crate) fn same_as(triples: u64, strict: bool, reporter: &dyn Reporter) -> Result<(), Error> {
    let hint =
        "different names are taken to be different individuals, so give each individual one name";
    unused("owl:sameAs is not used, and it is in", hint, triples, strict, reporter)
}

pub(crate) fn axioms(triples: u64, strict: bool, reporter: &dyn Reporter) -> Result<(), Error> {
    let hint = "if the ontology lacks them, plan with that file as an --import instead; its assertions still count as data";
    unused(
        "axioms in the data are not used, and there are some in",
        hint,
        triples,
        strict,
        reporter,
    )
}

fn unused(
    cause: &str,
    hint: &str,
    triples: u64,
    strict: bool,
    reporter: &dyn Reporter,
) -> Result<(), Error> {
    let message = format!("answers may be missing: {cause} {}", count(triples, "triple"));
    let fault = Error::new(DATA, message).hint(hint);
    match triples {
        0 => {}
        _ if strict => return Err(fault),
        _ => reporter.warn(fault),
    }
    Ok(())
}

/// Warns of the classes and properties `found` in data that stand in for the ontology's, under
/// another namespace.
pub(crate) fn namespaces(
    found: &BTreeSet<Entity>,
    vocabulary: &Vocabulary,
    reporter: &dyn Reporter,
) {
    let key = |entity: &Entity| (local_name(entity.iri()).to_owned(), entity.arity());
    let absent =
        vocabulary.entities().filter(|entity| !found.contains(entity)).into_group_map_by(key);
    let twins = found
        .iter()
        .filter(|entity| !vocabulary.contains(entity))
        .filter_map(|entity| Some((entity, &absent.get(&key(entity))?[0])))
        .collect_vec();
    if let Some((theirs, ours)) = twins.first() {
        let message = format!(
            "only the namespace differs from the ontology in {}, such as <{}> and <{}>",
            count(twins.len(), "name"),
            theirs.iri(),
            ours.iri()
        );
        reporter.warn(
            Error::new(DATA, message)
                .hint("these are different IRIs, so the ontology says nothing about that data"),
        );
    }
}
