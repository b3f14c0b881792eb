//! Rewrites the schema triples of a graph into the exact shapes that horned-owl's RDF reader matches.
//!
//! That reader wants every property declared with one kind, every expression on a blank node with
//! one type and nothing else, and IRIs in some places where OWL allows more. So:
//!
//! - every property is declared an object property, and data ranges become classes, which suits a
//!   normal form that treats both alike;
//! - a definition written on a named class moves to an equivalent blank node;
//! - inverses, literals and anonymous individuals get stand-in IRIs, which `restore` undoes;
//! - axioms that it does not know, such as `owl:AllDisjointClasses`, are built here.

use std::{collections::HashSet, fmt::Write};

use horned_owl::{
    model::{
        self as owl, AnonymousIndividual, Build, Component, Individual, ObjectPropertyExpression,
    },
    visitor::mutable::{VisitMut, WalkMut},
};
use indexmap::IndexSet;
use itertools::Itertools;
use owlplan_input::Diagnostic;

use super::{
    Text,
    graph::{Graph, iri, is_blank, lengthen},
    signature::Signature,
};

/// Stands for any data range with facets or a complement.
pub(crate) const DATA_RANGE: &str = "urn:owlplan:restrictedDatatype";
const INVERSE: &str = "urn:owlplan:inverse:";
const TERM: &str = "urn:owlplan:term:";

const CONNECTIVES: [&str; 4] =
    ["owl:intersectionOf", "owl:unionOf", "owl:complementOf", "owl:oneOf"];
const RESTRICTIONS: [&str; 4] =
    ["owl:someValuesFrom", "owl:allValuesFrom", "owl:hasValue", "owl:hasSelf"];
/// The types that say nothing that the rest of a node does not.
const IMPLICIT_TYPES: [&str; 13] = [
    "owl:Class",
    "rdfs:Class",
    "owl:Restriction",
    "owl:DataRange",
    "rdfs:Datatype",
    "owl:ObjectProperty",
    "owl:AnnotationProperty",
    "owl:OntologyProperty",
    "owl:DeprecatedProperty",
    "owl:Ontology",
    "owl:Annotation",
    "rdf:List",
    "swrl:AtomList",
];

pub(super) struct Canonical<'a> {
    graph: &'a Graph,
    build: &'a Build<Text>,
    text: String,
    components: Vec<Component<Text>>,
    terms: IndexSet<String>,
    inverses: IndexSet<String>,
    defined: HashSet<&'a str>,
    blanks: usize,
    /// Triples that make up no axiom, and that the reader was not given.
    pub malformed: Vec<String>,
}

fn is_restriction(predicate: &str) -> bool {
    RESTRICTIONS.contains(&predicate)
        || predicate.starts_with("owl:") && predicate.ends_with("ardinality")
}

impl<'a> Canonical<'a> {
    pub fn new(graph: &'a Graph, build: &'a Build<Text>) -> Self {
        let (text, components, terms, inverses, defined) = Default::default();
        Self {
            graph,
            build,
            text,
            components,
            terms,
            inverses,
            defined,
            blanks: 0,
            malformed: Vec::new(),
        }
    }

    pub fn add(
        &mut self,
        subject: &'a str,
        predicate: &'a str,
        object: &'a str,
    ) -> Result<(), Diagnostic> {
        let graph = self.graph;
        match (predicate, object) {
            (
                "rdf:type",
                "owl:AllDifferent" | "owl:AllDisjointClasses" | "owl:AllDisjointProperties",
            ) => {}
            ("rdf:type", _) if IMPLICIT_TYPES.contains(&object) => {}
            ("owl:members" | "owl:distinctMembers", _) => {
                self.members(subject, graph.list(subject, object)?)
            }
            ("owl:onDatatype" | "owl:withRestrictions" | "owl:datatypeComplementOf", _) => {}
            ("owl:inverseOf", _) if self.is_inverse(subject) => {}
            _ if CONNECTIVES.contains(&predicate)
                || is_restriction(predicate)
                || matches!(predicate, "owl:onProperty" | "owl:onClass" | "owl:onDataRange") =>
            {
                if self.defined.insert(subject) {
                    self.define(subject)?;
                }
            }
            ("owl:equivalentClass", _) => {
                let (subject, object) = (self.node(subject), self.node(object));
                self.equate(&subject, &object);
            }
            ("owl:inverseOf", _) if is_blank(object) => {
                let (subject, object) = (self.node(subject), self.inverse_of(object));
                self.write(&subject, "owl:equivalentProperty", &object);
            }
            ("owl:propertyChainAxiom", _) => self.chain(subject, graph.list(subject, object)?),
            (
                "owl:hasKey" | "owl:disjointUnionOf" | "swrl:body" | "swrl:head" | "swrl:arguments",
                _,
            ) => {
                let members = graph
                    .list(subject, object)?
                    .into_iter()
                    .map(|member| self.node(member))
                    .collect();
                let (subject, list) = (self.node(subject), self.list(members));
                self.write(&subject, predicate, &list);
            }
            _ => {
                let typed =
                    predicate == "rdf:type" && (is_blank(object) || object == "owl:Nothing");
                let related = matches!(predicate, "owl:sameAs" | "owl:differentFrom");
                let subject =
                    if typed || related { self.individual(subject) } else { self.node(subject) };
                let (predicate, object) = match (predicate, object) {
                    ("rdf:type", "swrl:DatavaluedPropertyAtom") => {
                        (predicate, "swrl:IndividualPropertyAtom".into())
                    }
                    ("owl:targetValue" | "owl:targetIndividual", _) => {
                        ("owl:targetIndividual", self.individual(object))
                    }
                    (
                        "owl:sourceIndividual"
                        | "swrl:argument1"
                        | "swrl:argument2"
                        | "owl:sameAs"
                        | "owl:differentFrom",
                        _,
                    ) => (predicate, self.individual(object)),
                    _ => (predicate, self.node(object)),
                };
                self.write(&subject, predicate, &object);
            }
        }
        Ok(())
    }

    /// The canonical graph, in N-Triples.
    pub fn text(&mut self, signature: &Signature) -> String {
        let named = signature
            .properties
            .iter()
            .filter(|property| !is_blank(property) && !property.starts_with('"'));
        for property in named.cloned().chain(std::mem::take(&mut self.inverses)) {
            self.write(&property, "rdf:type", "owl:ObjectProperty");
        }
        std::mem::take(&mut self.text)
    }

    /// The axioms that were read and those that were built here, without stand-ins.
    pub fn restore(mut self, read: impl Iterator<Item = Component<Text>>) -> Vec<Component<Text>> {
        let mut components = std::mem::take(&mut self.components);
        components.extend(
            read.filter(|component| !matches!(component, Component::DeclareObjectProperty(_))),
        );
        let mut walk = WalkMut::new(self);
        components.iter_mut().for_each(|component| walk.component(component));
        components
    }

    fn write(&mut self, subject: &str, predicate: &str, object: &str) {
        let [subject, predicate, object] = [subject, predicate, object].map(lengthen);
        writeln!(self.text, "{subject} {predicate} {object} .").expect("a string takes any text");
    }

    fn blank(&mut self) -> String {
        self.blanks += 1;
        format!("_:n{}", self.blanks)
    }

    /// A new list each time, since the reader uses one up.
    fn list(&mut self, members: Vec<String>) -> String {
        members.iter().rev().fold("rdf:nil".to_owned(), |rest, member| {
            let cell = self.blank();
            self.write(&cell, "rdf:first", member);
            self.write(&cell, "rdf:rest", &rest);
            cell
        })
    }

    fn is_inverse(&self, term: &str) -> bool {
        is_blank(term) && self.graph.value(term, "owl:inverseOf").is_some()
    }

    fn inverse_of(&mut self, property: &str) -> String {
        let inverse = match self.node(property) {
            node if let Some(twice) = iri(&node).strip_prefix(INVERSE) => {
                return format!("<{twice}>");
            }
            node => format!("<{INVERSE}{}>", iri(&node)),
        };
        self.inverses.insert(inverse.clone());
        inverse
    }

    /// A class, property or rule as the reader needs it.
    fn node(&mut self, term: &str) -> String {
        let graph = self.graph;
        let has = |predicate| graph.value(term, predicate).is_some();
        match graph.value(term, "owl:inverseOf") {
            Some(property) if is_blank(term) => self.inverse_of(property),
            _ if is_blank(term) && (has("owl:onDatatype") || has("owl:datatypeComplementOf")) => {
                format!("<{DATA_RANGE}>")
            }
            _ if graph.is_a(term, "swrl:Imp") => {
                format!("_:rule{}", self.terms.insert_full(term.to_owned()).0)
            }
            _ if graph.is_a(term, "swrl:Variable") => self.individual(term),
            _ => term.to_owned(),
        }
    }

    fn individual(&mut self, term: &str) -> String {
        match is_blank(term) || term.starts_with('"') {
            true => format!("<{TERM}{}>", self.terms.insert_full(term.to_owned()).0),
            false => term.to_owned(),
        }
    }

    fn equate(&mut self, a: &str, b: &str) {
        match (is_blank(a), is_blank(b)) {
            (true, _) => self.write(a, "owl:equivalentClass", b),
            (_, true) => self.write(b, "owl:equivalentClass", a),
            _ => self.components.push(
                owl::EquivalentClasses(
                    [b, a].map(|class| self.build.class(iri(class)).into()).into(),
                )
                .into(),
            ),
        }
    }

    /// Writes the definitions on `node`. A blank node with several is their intersection.
    fn define(&mut self, node: &'a str) -> Result<(), Diagnostic> {
        let about = self.graph.about(node).collect_vec();
        let definitions = about
            .iter()
            .filter(|(predicate, _)| CONNECTIVES.contains(predicate) || is_restriction(predicate))
            .collect_vec();
        let in_place = is_blank(node) && definitions.len() == 1;
        let (mut connectives, mut restrictions) = (Vec::new(), Vec::new());
        for &&(predicate, object) in &definitions {
            let target = if in_place { node.to_owned() } else { self.blank() };
            if is_restriction(predicate) {
                self.restriction(node, &target, predicate, object);
                restrictions.push(target);
            } else {
                let object = match predicate {
                    "owl:complementOf" => self.node(object),
                    _ => {
                        let member =
                            if predicate == "owl:oneOf" { Self::individual } else { Self::node };
                        let members = self
                            .graph
                            .list(node, object)?
                            .into_iter()
                            .map(|term| member(self, term))
                            .collect();
                        self.list(members)
                    }
                };
                self.write(&target, predicate, &object);
                self.write(&target, "rdf:type", "owl:Class");
                connectives.push(target);
            }
        }
        if definitions.is_empty() {
            // It is incomplete, and the reader will say so.
            about
                .iter()
                .filter(|(predicate, _)| predicate.starts_with("owl:on"))
                .for_each(|(predicate, object)| self.write(node, predicate, object));
        } else if !is_blank(node) {
            if !restrictions.is_empty() {
                let all = self.blank();
                self.intersect(&all, restrictions);
                connectives.push(all);
            }
            connectives.iter().for_each(|definition| self.equate(definition, node));
        } else if !in_place {
            self.intersect(node, [connectives, restrictions].concat());
        }
        Ok(())
    }

    fn intersect(&mut self, node: &str, parts: Vec<String>) {
        let list = self.list(parts);
        self.write(node, "owl:intersectionOf", &list);
        self.write(node, "rdf:type", "owl:Class");
    }

    fn restriction(&mut self, node: &str, target: &str, predicate: &str, object: &str) {
        let graph = self.graph;
        self.write(target, "rdf:type", "owl:Restriction");
        for (_, property) in
            graph.about(node).filter(|(predicate, _)| *predicate == "owl:onProperty")
        {
            let property = self.node(property);
            self.write(target, "owl:onProperty", &property);
        }
        let (predicate, object) = match predicate {
            "owl:hasValue" => (predicate, self.individual(object)),
            "owl:hasSelf" if !object.starts_with("\"true\"") && !object.starts_with("\"1\"") => {
                return;
            }
            _ if RESTRICTIONS.contains(&predicate) => (predicate, self.node(object)),
            _ => {
                let filler =
                    graph.value(node, "owl:onClass").or(graph.value(node, "owl:onDataRange"));
                let filler = self.node(filler.unwrap_or("owl:Thing"));
                self.write(target, "owl:onClass", &filler);
                match predicate.get(4..7) {
                    Some("min") => ("owl:minQualifiedCardinality", object.to_owned()),
                    Some("max") => ("owl:maxQualifiedCardinality", object.to_owned()),
                    _ => ("owl:qualifiedCardinality", object.to_owned()),
                }
            }
        };
        self.write(target, predicate, &object);
    }

    /// The reader panics on a member that it does not take for a property.
    fn chain(&mut self, sup: &str, members: Vec<&str>) {
        let build = self.build;
        let mut property = |term: &str| {
            let node = self.node(term);
            (!is_blank(&node) && !node.starts_with('"'))
                .then(|| ObjectPropertyExpression::from(build.object_property(iri(&node))))
        };
        match (property(sup), members.iter().copied().map(property).collect()) {
            (Some(sup), Some(chain)) => {
                let sub = owl::SubObjectPropertyExpression::ObjectPropertyChain(chain);
                self.components.push(owl::SubObjectPropertyOf { sub, sup }.into());
            }
            _ => {
                let show = |term| if is_blank(term) { "[…]" } else { term };
                let members = members.into_iter().map(show).join(" ");
                self.malformed.push(format!("{} owl:propertyChainAxiom ( {members} )", show(sup)));
            }
        }
    }

    fn members(&mut self, node: &str, members: Vec<&str>) {
        let (graph, build) = (self.graph, self.build);
        let different = graph.is_a(node, "owl:AllDifferent");
        let members = members
            .into_iter()
            .map(|member| if different { self.individual(member) } else { self.node(member) })
            .collect_vec();
        let names = members.iter().map(|member| iri(member));
        let axiom = if different {
            owl::DifferentIndividuals(
                names.map(|name| build.named_individual(name).into()).collect(),
            )
            .into()
        } else if graph.is_a(node, "owl:AllDisjointProperties") {
            owl::DisjointObjectProperties(
                names.map(|name| build.object_property(name).into()).collect(),
            )
            .into()
        } else if !graph.is_a(node, "owl:AllDisjointClasses") {
            return self.write(
                node,
                "owl:members",
                members.first().map_or("rdf:nil", String::as_str),
            );
        } else if members.iter().any(|member| is_blank(member)) {
            return members
                .iter()
                .array_combinations()
                .for_each(|[a, b]| self.write(a, "owl:disjointWith", b));
        } else {
            owl::DisjointClasses(names.map(|name| build.class(name).into()).collect()).into()
        };
        self.components.push(axiom);
    }
}

impl VisitMut<Text> for Canonical<'_> {
    fn visit_object_property_expression(
        &mut self,
        expression: &mut ObjectPropertyExpression<Text>,
    ) {
        if let Some(property) =
            expression.as_property().and_then(|property| property.strip_prefix(INVERSE))
        {
            *expression = ObjectPropertyExpression::InverseObjectProperty(
                self.build.object_property(property),
            );
        }
    }

    fn visit_individual(&mut self, individual: &mut Individual<Text>) {
        if let Some(term) = individual
            .strip_prefix(TERM)
            .and_then(|number| self.terms.get_index(number.parse().ok()?))
        {
            *individual = AnonymousIndividual(term.as_str().into()).into();
        }
    }
}
