//! Finds the class expressions that a pattern's triples spell out.

use owlplan_input::vocabulary::{OWL, RDF, RDFS, XSD};
use rustc_hash::FxHashMap;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use super::translator::{iri_term, literal_term};
use crate::{
    branch::{Class, Verb},
    respell::unmasked,
};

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
        let mut property = self.take(node, OWL, "onProperty")?;
        let is_inverse = self.take(property, OWL, "inverseOf").map(|it| property = it).is_some();
        let TermPattern::NamedNode(property) = property else { return None };
        let property = unmasked(property.as_str()).into_owned();
        Some(Class::Some { property, is_inverse, filler: self.filler(node)?.into() })
    }

    /// What a restriction asks one value to be.
    fn filler(&mut self, node: &'t TermPattern) -> Option<Class> {
        let is_one =
            |term: &TermPattern| matches!(term, TermPattern::Literal(it) if it.value() == "1");
        if let Some(class) = self.take(node, OWL, "someValuesFrom") {
            self.class(class)
        } else if let Some(value) = self.take(node, OWL, "hasValue") {
            match value {
                TermPattern::NamedNode(iri) => Some(Class::Value(iri_term(iri))),
                TermPattern::Literal(literal) => Some(Class::Value(literal_term(literal))),
                _ => None,
            }
        } else if let Some(count) = self.take(node, OWL, "minCardinality") {
            is_one(count).then(|| Class::Intersection(Vec::new()))
        } else {
            self.take(node, OWL, "minQualifiedCardinality").filter(|count| is_one(count))?;
            let class = self.take(node, OWL, "onClass")?;
            self.class(class)
        }
    }

    fn classes(&mut self, mut cell: &'t TermPattern) -> Option<Vec<Class>> {
        let mut classes = Vec::new();
        while !is(cell, RDF, "nil") {
            let first = self.take(cell, RDF, "first")?;
            classes.push(self.class(first)?);
            cell = self.take(cell, RDF, "rest")?;
        }
        Some(classes).filter(|classes| !classes.is_empty())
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
