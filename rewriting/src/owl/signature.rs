//! Which terms are properties, classes and so on. RDF leaves that to be told from their use.

use std::collections::HashSet;

use horned_owl::{
    model::{self as owl, Component},
    visitor::immutable::{Visit, Walk},
};
use owlplan_input::{
    Diagnostic,
    vocabulary::{is_schema_class, is_schema_property},
};

use super::{
    Text,
    graph::{Graph, iri, shorten},
};

/// What the terms of all the documents are, by declaration or else by use.
#[derive(Default)]
pub(super) struct Signature {
    /// The properties that axioms speak of.
    pub properties: HashSet<String>,
    annotation_properties: HashSet<String>,
    pub datatypes: HashSet<String>,
    /// Classes, ontologies, rules and the like.
    others: HashSet<String>,
    /// Those that are declared as object or data properties.
    declared: HashSet<String>,
    /// A class may be an individual too.
    individuals: HashSet<String>,
}

impl Signature {
    pub fn add_graph(&mut self, graph: &Graph) -> Result<(), Diagnostic> {
        for [subject, predicate, object] in graph.triples() {
            let (set, terms) = match (predicate, object) {
                ("rdf:type", "owl:AnnotationProperty" | "owl:OntologyProperty") => {
                    (&mut self.annotation_properties, vec![subject])
                }
                ("rdf:type", "rdfs:Datatype") => (&mut self.datatypes, vec![subject]),
                ("rdf:type", "owl:ObjectProperty" | "owl:DatatypeProperty") => {
                    self.declared.insert(subject.to_owned());
                    (&mut self.properties, vec![subject])
                }
                ("rdf:type", kind) if kind.ends_with("Property") && is_schema_class(&iri(kind)) => {
                    (&mut self.properties, vec![subject])
                }
                ("rdf:type", kind) if is_schema_class(&iri(kind)) => {
                    (&mut self.others, vec![subject])
                }
                ("rdf:type", _) => {
                    self.individuals.insert(subject.to_owned());
                    (&mut self.others, vec![object])
                }
                (
                    "rdfs:subPropertyOf"
                    | "owl:equivalentProperty"
                    | "owl:inverseOf"
                    | "owl:propertyDisjointWith",
                    _,
                ) => (&mut self.properties, vec![subject, object]),
                ("rdfs:domain" | "rdfs:range", _) => {
                    self.others.insert(object.to_owned());
                    (&mut self.properties, vec![subject])
                }
                ("owl:onProperty" | "owl:assertionProperty" | "swrl:propertyPredicate", _) => {
                    self.others.insert(subject.to_owned());
                    (&mut self.properties, vec![object])
                }
                ("owl:propertyChainAxiom", _) => {
                    (&mut self.properties, [vec![subject], graph.list(subject, object)?].concat())
                }
                ("owl:hasKey", _) => (&mut self.properties, graph.list(subject, object)?),
                ("rdfs:subClassOf" | "owl:equivalentClass" | "owl:disjointWith", _) => {
                    (&mut self.others, vec![subject, object])
                }
                ("owl:sameAs" | "owl:differentFrom", _) => continue,
                _ if is_schema_property(&iri(predicate)) => (&mut self.others, vec![subject]),
                _ => continue,
            };
            set.extend(terms.into_iter().map(str::to_owned));
        }
        Ok(())
    }

    pub fn add_component(&mut self, component: &Component<Text>) {
        Walk::new(&mut *self).component(component);
    }

    /// Whether a statement about it with an unknown property is an annotation, and not data.
    pub fn is_entity(&self, term: &str) -> bool {
        [&self.properties, &self.annotation_properties, &self.datatypes, &self.others]
            .iter()
            .any(|set| set.contains(term))
            && !self.individuals.contains(term)
    }

    /// Whether it is declared for annotations alone. Its domain and range then mean nothing.
    pub fn only_annotates(&self, property: &str) -> bool {
        self.annotation_properties.contains(property) && !self.declared.contains(property)
    }

    /// Whether its statements are data, whatever their subject.
    pub fn is_logical(&self, property: &str) -> bool {
        self.properties.contains(property)
            && !self.only_annotates(property)
            && !property.starts_with("rdfs:")
    }
}

impl Visit<Text> for &mut Signature {
    fn visit_class(&mut self, class: &owl::Class<Text>) {
        self.others.insert(term(&class.0));
    }

    fn visit_named_individual(&mut self, individual: &owl::NamedIndividual<Text>) {
        self.individuals.insert(term(&individual.0));
    }

    fn visit_object_property(&mut self, property: &owl::ObjectProperty<Text>) {
        self.properties.insert(term(&property.0));
    }

    fn visit_data_property(&mut self, property: &owl::DataProperty<Text>) {
        self.properties.insert(term(&property.0));
    }

    fn visit_annotation_property(&mut self, property: &owl::AnnotationProperty<Text>) {
        self.annotation_properties.insert(term(&property.0));
    }
}

fn term(iri: &str) -> String {
    shorten(&format!("<{iri}>"))
}
