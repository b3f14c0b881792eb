//! The classes and properties that a query names as terms, as `?c rdfs:subClassOf :Boat` does.

use owlplan_input::{
    Entity,
    vocabulary::{OWL, RDFS},
};
use spargebra::{
    algebra::{GraphPattern, PropertyPathExpression as Path},
    term::{NamedNode, NamedNodePattern, TermPattern},
};

use crate::{respell::unmasked, rule::all_parts};

/// Each of them, after the property that it stands at.
pub(super) fn of(pattern: &GraphPattern) -> Vec<(Entity, Entity)> {
    let mut edges = Vec::new();
    for part in all_parts(pattern) {
        match part {
            GraphPattern::Bgp { patterns } => {
                edges.extend(patterns.iter().filter_map(|it| match &it.predicate {
                    NamedNodePattern::NamedNode(property) => {
                        Some((property, [&it.subject, &it.object]))
                    }
                    NamedNodePattern::Variable(_) => None,
                }))
            }
            GraphPattern::Path { subject, path, object } => {
                edges.extend(repeated(path).map(|it| (it, [subject, object])))
            }
            _ => {}
        }
    }
    let mut named = Vec::new();
    for (property, ends) in edges {
        let kind = match (property.as_str().strip_prefix(RDFS), property.as_str().strip_prefix(OWL))
        {
            (Some("subClassOf"), _) | (_, Some("equivalentClass" | "disjointWith")) => {
                Entity::Class
            }
            (Some("subPropertyOf"), _) | (_, Some("equivalentProperty" | "inverseOf")) => {
                Entity::Property
            }
            _ => continue,
        };
        named.extend(ends.into_iter().filter_map(|end| match end {
            TermPattern::NamedNode(iri) if !iri.as_str().starts_with(OWL) => Some((
                Entity::Property(property.as_str().into()),
                kind(unmasked(iri.as_str()).into()),
            )),
            _ => None,
        }));
    }
    named
}

/// The one property of a path.
fn repeated(path: &Path) -> Option<&NamedNode> {
    match path {
        Path::NamedNode(property) => Some(property),
        Path::Reverse(it) | Path::ZeroOrMore(it) | Path::OneOrMore(it) | Path::ZeroOrOne(it) => {
            repeated(it)
        }
        _ => None,
    }
}
