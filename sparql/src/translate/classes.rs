//! Finds the class expressions that a pattern's triples spell out.

use owlplan_input::vocabulary::{OWL, RDF, RDFS, XSD};
use rustc_hash::FxHashMap;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use super::translator::{iri_term, literal_term};
use crate::{
    branch::{Class, Verb},
    respell::unmasked,
};

const CARDINALITIES: &str = "minCardinality maxCardinality cardinality minQualifiedCardinality maxQualifiedCardinality qualifiedCardinality";

/// For each triple whose object is a class expression, its verb, and `None` for each triple of such
/// an expression. Any other use of OWL's vocabulary stays a plain pattern.
pub(super) fn expressions(triples: &[&TriplePattern]) -> FxHashMap<usize, Option<Verb>> {
    let mut verbs = FxHashMap::default();
    for (at, triple) in triples.iter().enumerate() {
        let verb = match &triple.object {
            TermPattern::BlankNode(_) if has_property(triple, RDF, "type") => Verb::MemberOf,
            TermPattern::BlankNode(_) if has_property(triple, RDFS, "subClassOf") => {
                Verb::SubclassOf
            }
            _ => continue,
        };
        let mut reader = Reader { triples, used: vec![at], nodes: Vec::new() };
        if let Some(class) = reader.class(&triple.object).filter(|_| reader.is_closed()) {
            verbs.extend(reader.used.into_iter().map(|at| (at, None)));
            verbs.insert(at, Some(verb(class)));
        }
    }
    verbs
}

pub(super) fn has_property(triple: &TriplePattern, namespace: &str, name: &str) -> bool {
    matches!(&triple.predicate, NamedNodePattern::NamedNode(iri) if iri.as_str().strip_prefix(namespace) == Some(name))
}

fn is(term: &TermPattern, namespace: &str, name: &str) -> bool {
    matches!(term, TermPattern::NamedNode(iri) if iri.as_str().strip_prefix(namespace) == Some(name))
}

fn complement(class: Class) -> Class {
    if let Class::Complement(inner) = class { *inner } else { Class::Complement(class.into()) }
}

/// The class of one individual or literal.
fn value(term: &TermPattern) -> Option<Class> {
    match term {
        TermPattern::NamedNode(iri) => Some(Class::Value(iri_term(iri))),
        TermPattern::Literal(literal) => Some(Class::Value(literal_term(literal))),
        _ => None,
    }
}

struct Reader<'t> {
    triples: &'t [&'t TriplePattern],
    /// The numbers of the triples that have been read. None is read twice, so a cycle ends.
    used: Vec<usize>,
    /// The blank nodes of the expression.
    nodes: Vec<&'t TermPattern>,
}

impl<'t> Reader<'t> {
    fn class(&mut self, node: &'t TermPattern) -> Option<Class> {
        if let TermPattern::NamedNode(iri) = node {
            return match iri.as_str() {
                _ if is(node, RDFS, "Literal") => Some(Class::Intersection(Vec::new())),
                iri if iri.starts_with(XSD) => None,
                iri => Some(Class::Named(unmasked(iri).into_owned())),
            };
        }
        while let Some(kind) = self.take(node, RDF, "type") {
            (is(kind, OWL, "Class") || is(kind, OWL, "Restriction")).then_some(())?;
        }
        if let Some(list) = self.take(node, OWL, "intersectionOf") {
            return self.classes(list).map(Class::Intersection);
        }
        if let Some(list) = self.take(node, OWL, "unionOf") {
            return self.classes(list).map(Class::Union);
        }
        if let Some(class) = self.take(node, OWL, "complementOf") {
            return self.class(class).map(complement);
        }
        if let Some(list) = self.take(node, OWL, "oneOf") {
            return self
                .items(list)?
                .into_iter()
                .map(value)
                .collect::<Option<_>>()
                .map(Class::Union);
        }
        let mut property = self.take(node, OWL, "onProperty")?;
        let is_inverse = self.take(property, OWL, "inverseOf").map(|it| property = it).is_some();
        let TermPattern::NamedNode(property) = property else { return None };
        let property = unmasked(property.as_str()).into_owned();
        let at_least = |count, filler: Class| {
            let (property, filler) = (property.clone(), filler.into());
            match count {
                0 => Class::Named(format!("{OWL}Thing")),
                1 => Class::Some { property, is_inverse, filler },
                _ => Class::Several { count, property, is_inverse, filler },
            }
        };
        self.restriction(node, &at_least)
    }

    /// What a restriction asks for, in terms of having `at_least` so many values in a class.
    fn restriction(
        &mut self,
        node: &'t TermPattern,
        at_least: &dyn Fn(u32, Class) -> Class,
    ) -> Option<Class> {
        if let Some(class) = self.take(node, OWL, "someValuesFrom") {
            return Some(at_least(1, self.class(class)?));
        }
        if let Some(class) = self.take(node, OWL, "allValuesFrom") {
            return Some(complement(at_least(1, complement(self.class(class)?))));
        }
        if let Some(term) = self.take(node, OWL, "hasValue") {
            return Some(at_least(1, value(term)?));
        }
        let mut names = CARDINALITIES.split(' ');
        let (name, count) = names.find_map(|name| Some((name, self.take(node, OWL, name)?)))?;
        let TermPattern::Literal(count) = count else { return None };
        let count: u32 = count.value().parse().ok()?;
        let filler = match name.to_lowercase().contains("qualified") {
            true => self.take(node, OWL, "onClass").and_then(|it| self.class(it))?,
            false => Class::Intersection(Vec::new()),
        };
        let at_most = complement(at_least(count.checked_add(1)?, filler.clone()));
        Some(match &name[..3] {
            "min" => at_least(count, filler),
            "max" => at_most,
            _ => Class::Intersection(vec![at_least(count, filler), at_most]),
        })
    }

    fn classes(&mut self, list: &'t TermPattern) -> Option<Vec<Class>> {
        self.items(list)?.into_iter().map(|it| self.class(it)).collect()
    }

    /// The members of a list that is not empty.
    fn items(&mut self, mut cell: &'t TermPattern) -> Option<Vec<&'t TermPattern>> {
        let mut items = Vec::new();
        while !is(cell, RDF, "nil") {
            items.push(self.take(cell, RDF, "first")?);
            cell = self.take(cell, RDF, "rest")?;
        }
        Some(items).filter(|items| !items.is_empty())
    }

    /// The object of an unread triple with this blank subject and this property.
    fn take(
        &mut self,
        node: &'t TermPattern,
        namespace: &str,
        name: &str,
    ) -> Option<&'t TermPattern> {
        let fits = |&at: &usize| {
            let triple = self.triples[at];
            triple.subject == *node
                && has_property(triple, namespace, name)
                && !self.used.contains(&at)
        };
        let at = (0..self.triples.len())
            .find(fits)
            .filter(|_| matches!(node, TermPattern::BlankNode(_)))?;
        self.used.push(at);
        self.nodes.push(node);
        Some(&self.triples[at].object)
    }

    /// Whether no other triple mentions a node of the expression.
    fn is_closed(&self) -> bool {
        let others = self.triples.iter().enumerate().filter(|(at, _)| !self.used.contains(at));
        others.flat_map(|(_, it)| [&it.subject, &it.object]).all(|term| !self.nodes.contains(&term))
    }
}
