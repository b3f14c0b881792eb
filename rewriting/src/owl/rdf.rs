//! From an RDF graph to axioms. Declarations, annotations and plain assertions are sorted out
//! here; horned-owl reads the rest in canonical form, and what it leaves is reported.

use std::collections::HashSet;

use horned_owl::{
    io::{
        ParserConfiguration, RDFParserConfiguration,
        rdf::reader::{self, ConcreteRcRDFOntology, IncompleteParse, Term},
    },
    model::{self as owl, Build, Component},
};
use itertools::Itertools;
use owlplan_input::{
    Diagnostic,
    vocabulary::{THING, TYPE, is_schema_class, is_schema_property, is_structural},
};

use super::{
    Loaded, Text,
    canonical::Canonical,
    graph::{Graph, iri, is_blank, lengthen},
    horned::guarded,
    signature::Signature,
    text::{abbreviate, literal},
};
use crate::Unused;

/// The properties of RDFS that state no axiom. Any other that is left over is misspelt.
const RDFS_ANNOTATIONS: [&str; 5] =
    ["rdfs:label", "rdfs:comment", "rdfs:seeAlso", "rdfs:isDefinedBy", "rdfs:member"];

pub(super) fn read(
    graph: &Graph,
    signature: &Signature,
    loaded: &mut Loaded,
) -> Result<(), Diagnostic> {
    let build = Build::<Text>::new();
    let (mut canonical, mut listed) = (Canonical::new(graph, &build), HashSet::new());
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
            ("rdf:type", "rdf:Property") if is_structural(&name()) => continue,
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
            ("rdfs:domain" | "rdfs:range", _) if signature.only_annotates(subject) => continue,
            ("owl:equivalentClass", _) if signature.datatypes.contains(subject) => continue,
            ("rdf:first" | "rdf:rest" | "owl:imports" | "owl:versionIRI", _) => continue,
            _ if predicate == "rdf:type" || is_schema_property(&iri(predicate)) => {
                canonical.add(subject, predicate, object)?;
                continue;
            }
            _ if predicate.starts_with("rdfs:") && !RDFS_ANNOTATIONS.contains(&predicate) => {
                canonical.malformed.push(triple.join(" "));
                continue;
            }
            _ => {
                let facet = predicate.starts_with("xsd:") || predicate == "rdf:langRange";
                if !facet && (!signature.is_entity(subject) || signature.is_logical(predicate)) {
                    let triples = std::iter::once(triple).chain(graph.cells(object, &mut listed));
                    loaded.assertions.extend(triples.map(|triple| triple.map(lengthen)));
                }
                continue;
            }
        };
        loaded.components.insert(declaration);
    }
    let (text, malformed) = (canonical.text(signature), std::mem::take(&mut canonical.malformed));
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
    loaded.unused.extend(leftovers(incomplete).chain(malformed).map(|triples| {
        Unused::incomplete(
            abbreviate(&triples),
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
    simple.chain(nodes)
}
