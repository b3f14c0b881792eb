//! The prefixes and names that the editor completes.

use std::{collections::BTreeMap, sync::LazyLock};

use itertools::Itertools;
use owlplan_input::vocabulary::{OWL, USUAL_PREFIXES, iri_of, local_name};
use regex::Regex;
use serde_json::{Value, json};

use crate::KnowledgeBase;

/// A prefix and its namespace, in any syntax of OWL.
static DECLARATION: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r#"(?i)(?:prefix(?: name="|[\s(:]+?)|xmlns:?|!ENTITY\s+)([a-z][a-z0-9_-]*)?[:"]?\s*(?:IRI)?=?\s*[<"']([^<>"'\s]+)"#;
    Regex::new(pattern).expect("it is valid")
});

/// The classes and properties of the ontology and the data, and a prefix for each of their namespaces.
pub fn of(base: &KnowledgeBase) -> Value {
    let manifest = &base.plans.knowledge.manifest;
    let declared = manifest.vocabulary.entities().map(|it| (it.iri().to_owned(), it.arity()));
    let used = manifest.statistics.predicates.iter();
    let used = used.filter_map(|it| Some((iri_of(&it.name)?.to_owned(), it.arguments.len())));
    let names = declared.chain(used).sorted().dedup().collect_vec();
    let namespaces = names.iter().map(|(iri, _)| &iri[..iri.len() - local_name(iri).len()]);
    let source = Some(base.loaded.source()).filter(|it| !it.is_pipe());
    let text = source.and_then(|it| it.read().ok()).unwrap_or_default();
    let of_arity = |arity| names.iter().filter(|it| it.1 == arity).map(|it| &it.0).collect_vec();
    let largest = manifest.statistics.predicates.iter().filter(|it| it.arguments.len() == 1);
    let largest = largest.filter(|it| iri_of(&it.name).is_some_and(|iri| !iri.starts_with(OWL)));
    json!({
        "prefixes": prefixes(&text, namespaces.unique()),
        "classes": of_arity(1),
        "properties": of_arity(2),
        "example": largest.max_by_key(|it| it.size).and_then(|it| iri_of(&it.name)),
    })
}

/// Those that `text` declares, the usual ones, and a numbered one for each other namespace.
fn prefixes<'n>(text: &str, namespaces: impl Iterator<Item = &'n str>) -> BTreeMap<String, String> {
    let declared = DECLARATION.captures_iter(text);
    let declared =
        declared.map(|it| (it.get(1).map_or("", |it| it.as_str()).to_owned(), it[2].to_owned()));
    let declared =
        declared.filter(|(_, iri)| iri.contains(':')).sorted_by_key(|(it, _)| it.is_empty());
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prefixes_are_found_in_each_syntax() {
        for text in [
            "@prefix ex: <urn:a#> .",
            "PREFIX ex:<urn:a#>",
            "Prefix(ex:=<urn:a#>)",
            "Prefix: ex: <urn:a#>",
            r#"<rdf:RDF xmlns="urn:a#" xmlns:ex="urn:a#">"#,
            r#"<Prefix name="ex" IRI="urn:a#"/>"#,
            r#"<!ENTITY ex "urn:a#"> xmlns:ex="&ex;""#,
        ] {
            let found = prefixes(text, ["urn:a#", "urn:b#", "urn:c#"].into_iter());
            let own = ["ex", "", "ns1"].map(|prefix| &*found[prefix]);
            assert_eq!((own, found.len()), (["urn:a#", "urn:b#", "urn:c#"], 7), "{text}");
        }
    }
}
