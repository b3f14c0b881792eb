//! Which terms are properties, classes and so on. An RDF graph need not declare that, so it is also
//! inferred from how each term is used.

use std::collections::HashSet;

use horned_owl::{
    model::{self as owl, Component},
    visitor::immutable::{Visit, Walk},
};
use owlplan_input::{
    Diagnostic,
    vocabulary::{RDFS, is_schema_class, is_schema_property},
};

use super::{
    graph::Graph,
    keyword::Keyword::*,
    term::Term::{self, W3c},
    text::Text,
};

/// What the terms of all the documents are, by declaration or else by use.
#[derive(Default)]
pub(super) struct Signature {
    /// The properties that axioms speak of.
    pub properties: HashSet<Term>,
    /// Those of `properties` that are declared as object or data properties.
    declared_properties: HashSet<Term>,
    annotation_properties: HashSet<Term>,
    datatypes: HashSet<Term>,
    /// Classes, ontologies, rules and any other part of the schema.
    others: HashSet<Term>,
    /// The members of classes. A term may be both a class and an individual.
    individuals: HashSet<Term>,
}

impl Signature {
    pub fn add_graph(&mut self, graph: &Graph) -> Result<(), Diagnostic> {
        for [subject, predicate, object] in graph.triples() {
            match predicate {
                W3c(Type) => self.add_typed(subject, object),
                W3c(SubPropertyOf | EquivalentProperty | InverseOf | PropertyDisjointWith) => {
                    add(&mut self.properties, [subject, object]);
                }
                W3c(Domain | Range) => {
                    add(&mut self.properties, [subject]);
                    add(&mut self.others, [object]);
                }
                W3c(OnProperty | AssertionProperty | PropertyPredicate) => {
                    add(&mut self.others, [subject]);
                    add(&mut self.properties, [object]);
                }
                W3c(PropertyChainAxiom) => {
                    add(&mut self.properties, [subject]);
                    add(&mut self.properties, graph.list(subject, object)?);
                }
                W3c(HasKey) => add(&mut self.properties, graph.list(subject, object)?),
                W3c(SubClassOf | EquivalentClass | DisjointWith) => {
                    add(&mut self.others, [subject, object])
                }
                W3c(SameAs | DifferentFrom) => {}
                _ if is_schema_property(predicate.as_str()) => add(&mut self.others, [subject]),
                _ => {}
            }
        }
        Ok(())
    }

    /// Takes in `subject rdf:type class`.
    fn add_typed(&mut self, subject: &Term, class: &Term) {
        let kind = match class {
            W3c(AnnotationProperty | OntologyProperty) => &mut self.annotation_properties,
            W3c(Datatype) => &mut self.datatypes,
            W3c(ObjectProperty | DatatypeProperty) => {
                add(&mut self.declared_properties, [subject]);
                &mut self.properties
            }
            _ if !is_schema_class(class.as_str()) => {
                add(&mut self.others, [class]);
                &mut self.individuals
            }
            _ if class.as_str().ends_with("Property") => &mut self.properties,
            _ => &mut self.others,
        };
        add(kind, [subject]);
    }

    pub fn add_component(&mut self, component: &Component<Text>) {
        Walk::new(&mut *self).component(component);
    }

    /// Whether `term` is a part of the schema and not an individual. A statement about it with an
    /// unknown property is then an annotation, and not data.
    pub fn is_entity(&self, term: &Term) -> bool {
        [&self.properties, &self.annotation_properties, &self.datatypes, &self.others]
            .iter()
            .any(|set| set.contains(term))
            && !self.individuals.contains(term)
    }

    /// Whether `property` is declared as an annotation property only. Its domain and range then
    /// mean nothing.
    pub fn only_annotates(&self, property: &Term) -> bool {
        self.annotation_properties.contains(property)
            && !self.declared_properties.contains(property)
    }

    /// Whether axioms use `property`, so that its statements are data even if they are about a
    /// class.
    pub fn is_logical(&self, property: &Term) -> bool {
        self.properties.contains(property)
            && !self.only_annotates(property)
            && property.name_in(RDFS).is_none()
    }
}

impl Visit<Text> for &mut Signature {
    fn visit_class(&mut self, class: &owl::Class<Text>) {
        self.others.insert(Term::iri(&class.0));
    }

    fn visit_named_individual(&mut self, individual: &owl::NamedIndividual<Text>) {
        self.individuals.insert(Term::iri(&individual.0));
    }

    fn visit_object_property(&mut self, property: &owl::ObjectProperty<Text>) {
        self.properties.insert(Term::iri(&property.0));
    }

    fn visit_data_property(&mut self, property: &owl::DataProperty<Text>) {
        self.properties.insert(Term::iri(&property.0));
    }

    fn visit_annotation_property(&mut self, property: &owl::AnnotationProperty<Text>) {
        self.annotation_properties.insert(Term::iri(&property.0));
    }
}

fn add<'a>(set: &mut HashSet<Term>, terms: impl IntoIterator<Item = &'a Term>) {
    set.extend(terms.into_iter().cloned());
}
