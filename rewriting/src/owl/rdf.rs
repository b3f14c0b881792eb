//! From an RDF graph to axioms. Declarations, annotations and plain assertions are sorted out
//! here; horned-owl reads the rest in canonical form, and what it leaves is reported.

use std::collections::HashSet;

use horned_owl::{
    io::{
        ParserConfiguration, RDFParserConfiguration,
        rdf::reader::{self, ConcreteRcRDFOntology, IncompleteParse, Term},
    },
    model::{self as owl, Build, Component},
    visitor::immutable::{Visit, Walk},
};
use itertools::Itertools;
use owlplan_input::{
    Diagnostic,
    vocabulary::{THING, TYPE, is_schema_class, is_schema_property},
};

use super::{
    Loaded, Text,
    canonical::Canonical,
    document::guarded,
    graph::{Graph, iri, is_blank, lengthen, shorten},
    text::{abbreviate, literal},
};
use crate::Unused;

/// What the terms of all the documents are, by declaration or else by use.
#[derive(Default)]
pub(super) struct Signature {
    /// The properties that axioms speak of.
    pub properties: HashSet<String>,
    annotation_properties: HashSet<String>,
    datatypes: HashSet<String>,
    /// Classes, ontologies, rules and the like.
    others: HashSet<String>,
}

impl Signature {
    pub fn add_graph(&mut self, graph: &Graph) -> Result<(), Diagnostic> {
        for [subject, predicate, object] in graph.triples() {
            let (set, terms) = match (predicate, object) {
                ("rdf:type", "owl:AnnotationProperty" | "owl:OntologyProperty") => {
                    (&mut self.annotation_properties, vec![subject])
                }
                ("rdf:type", "rdfs:Datatype") => (&mut self.datatypes, vec![subject]),
                ("rdf:type", kind) if kind.ends_with("Property") && is_schema_class(&iri(kind)) => {
                    (&mut self.properties, vec![subject])
                }
                ("rdf:type", kind) if is_schema_class(&iri(kind)) => {
                    (&mut self.others, vec![subject])
                }
                ("rdf:type", _) => (&mut self.others, vec![object]),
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
    }

    fn is_logical(&self, property: &str) -> bool {
        self.properties.contains(property)
            && !self.annotation_properties.contains(property)
            && !property.starts_with("rdfs:")
    }
}

impl Visit<Text> for &mut Signature {
    fn visit_class(&mut self, class: &owl::Class<Text>) {
        self.others.insert(shorten(&format!("<{}>", class.0)));
    }

    fn visit_object_property(&mut self, property: &owl::ObjectProperty<Text>) {
        self.properties.insert(shorten(&format!("<{}>", property.0)));
    }

    fn visit_data_property(&mut self, property: &owl::DataProperty<Text>) {
        self.properties.insert(shorten(&format!("<{}>", property.0)));
    }

    fn visit_annotation_property(&mut self, property: &owl::AnnotationProperty<Text>) {
        self.annotation_properties.insert(shorten(&format!("<{}>", property.0)));
    }
}

pub(super) fn read(
    graph: &Graph,
    signature: &Signature,
    loaded: &mut Loaded,
) -> Result<(), Diagnostic> {
    let build = Build::<Text>::new();
    let mut canonical = Canonical::new(graph, &build);
    for triple @ [subject, predicate, object] in graph.triples() {
        let name = || iri(subject);
        let declaration: Component<Text> = match (predicate, object) {
            ("rdf:type", "owl:Class" | "rdfs:Class" | "owl:DeprecatedClass")
                if !is_blank(subject) =>
            {
                owl::DeclareClass(build.class(name())).into()
            }
            ("rdf:type", "owl:ObjectProperty") if !is_blank(subject) => {
                owl::DeclareObjectProperty(build.object_property(name())).into()
            }
            ("rdf:type", "owl:DatatypeProperty") => {
                owl::DeclareDataProperty(build.data_property(name())).into()
            }
            ("rdf:type", "rdfs:Datatype") if !is_blank(subject) => {
                owl::DeclareDatatype(build.datatype(name())).into()
            }
            // This says nothing, but makes the property known.
            ("rdf:type", "rdf:Property") => {
                owl::EquivalentObjectProperties(vec![build.object_property(name()).into()]).into()
            }
            ("rdf:type", "owl:NamedIndividual") => {
                loaded.assertions.push([lengthen(subject), TYPE.into(), THING.into()]);
                continue;
            }
            ("rdf:type", class)
                if !is_blank(class) && class != "owl:Nothing" && !is_schema_class(&iri(class)) =>
            {
                loaded.assertions.push(triple.map(lengthen));
                owl::DeclareClass(build.class(iri(class))).into()
            }
            ("rdfs:subPropertyOf" | "rdfs:domain" | "rdfs:range", _)
                if signature.annotation_properties.contains(subject) =>
            {
                continue;
            }
            ("owl:equivalentClass", _) if signature.datatypes.contains(subject) => continue,
            ("rdf:first" | "rdf:rest" | "owl:imports" | "owl:versionIRI", _) => continue,
            _ if predicate == "rdf:type" || is_schema_property(&iri(predicate)) => {
                canonical.add(subject, predicate, object)?;
                continue;
            }
            _ => {
                let facet = predicate.starts_with("xsd:") || predicate == "rdf:langRange";
                if !facet && (!signature.is_entity(subject) || signature.is_logical(predicate)) {
                    loaded.assertions.push(triple.map(lengthen));
                }
                continue;
            }
        };
        loaded.components.insert(declaration);
    }
    let text = canonical.text(signature);
    let (ontology, incomplete): (ConcreteRcRDFOntology, _) = guarded(&graph.source, "", || {
        let format = Some(oxrdfio::RdfFormat::NTriples);
        reader::read(
            &mut text.as_bytes(),
            RDFParserConfiguration { common: ParserConfiguration::new(&build), format },
        )
    })?;
    loaded
        .components
        .extend(canonical.restore(ontology.into_iter().map(|annotated| annotated.component)));
    loaded.unused.extend(leftovers(incomplete).map(|triples| {
        Unused::incomplete(
            triples,
            format!("these triples of {} do not make up an OWL axiom", graph.source),
        )
    }));
    Ok(())
}

fn leftovers(incomplete: IncompleteParse<Text>) -> impl Iterator<Item = String> {
    let show = |term: &Term<Text>| match term {
        Term::OWL(term) => format!("<{}>", term.as_ref()),
        Term::RDF(term) => format!("<{}>", term.as_ref()),
        Term::RDFS(term) => format!("<{}>", term.as_ref()),
        Term::SWRL(term) => format!("<{}>", term.as_ref()),
        Term::FacetTerm(term) => format!("<{}>", term.as_ref()),
        Term::Iri(iri) => format!("<{iri}>"),
        Term::BNode(_) => "[…]".to_owned(),
        Term::Literal(value) => literal(value),
    };
    let simple =
        incomplete.simple.into_iter().map(move |triple| triple.triple().iter().map(show).join(" "));
    let nodes = incomplete.bnode.into_iter().map(move |node| {
        format!(
            "[ {} ]",
            node.iter()
                .map(|[_, predicate, object]| format!("{} {}", show(predicate), show(object)))
                .join("; ")
        )
    });
    simple.chain(nodes).map(|text| abbreviate(&text))
}
