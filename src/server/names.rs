//! What the page shows and completes: prefixes, names and examples.

use std::collections::BTreeMap;

use itertools::Itertools;
use owlplan_input::{
    Source,
    vocabulary::{OWL, USUAL_PREFIXES, iri_of, local_name},
};
use owlplan_owl::prefixes::Prefix;
use serde_json::{Value, json};

use crate::KnowledgeBase;

/// The classes and properties of the ontology and the data, and a prefix for each of their namespaces.
pub fn of(base: &KnowledgeBase, examples: &[Source]) -> Value {
    let ontology = &base.snapshot.ontology;
    let declared = ontology.vocabulary.entities().map(|it| (it.iri().to_owned(), it.arity()));
    let statistics = &base.plans().statistics;
    let used = statistics.predicates.iter();
    let used = used.filter_map(|it| Some((iri_of(&it.name)?.to_owned(), it.arguments.len())));
    let names = declared.chain(used).sorted().dedup().collect_vec();
    let namespaces = names.iter().map(|(iri, _)| &iri[..iri.len() - local_name(iri).len()]);

    let of_arity = |arity| names.iter().filter(|it| it.1 == arity).map(|it| &it.0).collect_vec();
    let largest = statistics.predicates.iter().filter(|it| it.arguments.len() == 1);
    let largest = largest.filter(|it| iri_of(&it.name).is_some_and(|iri| !iri.starts_with(OWL)));
    // An ontology may have many individuals of its own, such as SHACL's shapes.
    let largest = largest.max_by_key(|it| (!it.name.contains("//www.w3.org/"), it.size));
    json!({
        "prefixes": prefixes(base.ontology().ontology.prefixes(),  namespaces.unique()),
        "classes": of_arity(1),
        "properties": of_arity(2),
        "example": largest.and_then(|it| iri_of(&it.name)),
        "stated": BTreeMap::from_iter(statistics.predicates.iter().filter_map(|it| Some((iri_of(&it.name)?, it.size)))),
        "queries": examples.iter().filter_map(|it| Some(json!({ "name": it.stem(), "text": it.read().ok()? }))).collect_vec(),
    })
}

/// Those that are `declared`, the usual ones, and a numbered one for each other namespace.
fn prefixes<'n>(
    declared: &[Prefix],
    namespaces: impl Iterator<Item = &'n str>,
) -> BTreeMap<String, String> {
    let declared = declared.iter().cloned().sorted_by_key(|(it, _)| it.is_empty());
    let usual = USUAL_PREFIXES.map(|(prefix, namespace)| (prefix.to_owned(), namespace.to_owned()));
    let mut all = BTreeMap::new();
    let mut add = |(prefix, namespace): (String, String)| {
        let is_new = !namespace.is_empty() && !all.values().contains(&namespace);
        let numbered = (1..).map(|number| format!("ns{number}"));
        let free = std::iter::once(prefix).chain(numbered).find(|it| !all.contains_key(it));
        all.extend(free.filter(|_| is_new).map(|prefix| (prefix, namespace)));
    };
    usual.into_iter().chain(declared).for_each(&mut add);
    namespaces.for_each(|namespace| add((String::new(), namespace.to_owned())));
    all
}
