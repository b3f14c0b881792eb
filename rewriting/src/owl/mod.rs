//! Reads OWL 2 in any syntax into horned-owl's axioms, with the imports.

mod canonical;
mod document;
mod extent;
mod frames;
mod graph;
mod horned;
mod imports;
mod keyword;
mod loaded;
mod obo;
mod owl_xml;
mod rdf;
mod signature;
mod term;
mod text;

use horned_owl::model::{AnnotationSubject, AnnotationValue, Component, Individual};
use owlplan_input::{Diagnostic, Source, is_iri, vocabulary::iri_of};

pub(crate) use self::{
    canonical::DATA_RANGE,
    loaded::Loaded,
    text::{Text, individual, literal, render},
};
use self::{document::Content, signature::Signature, term::Term};
use crate::Unused;

/// Reads `source`, the `extra` files, and everything that they import.
pub(crate) fn load(source: &Source, extra: &[Source]) -> Result<Loaded, Diagnostic> {
    let mut loaded = Loaded::default();
    let documents = imports::closure(source, extra, &mut loaded.unused)?;
    // One file may declare what another one uses.
    let mut signature = Signature::default();
    for document in &documents {
        match &document.content {
            Content::Graph(graph) => signature.add_graph(graph)?,
            Content::Components(components) => {
                components.iter().for_each(|component| signature.add_component(component))
            }
        }
    }
    for document in documents {
        loaded.unused.extend(document.unused);
        match document.content {
            Content::Graph(graph) => rdf::read(&graph, &signature, &mut loaded)?,
            Content::Components(components) => {
                for triple in
                    components.iter().filter_map(|component| annotation(component, &signature))
                {
                    match triple.iter().all(|term| is_well_formed(term)) {
                        true => loaded.assertions.push(triple),
                        false => loaded.unused.push(Unused::incomplete(
                            triple.join(" "),
                            "it has an IRI that is not valid",
                        )),
                    }
                }
                loaded.components.extend(components);
            }
        }
    }
    Ok(loaded)
}

/// The triple that `component` states, if it annotates an individual. That is data, as it is in
/// RDF.
fn annotation(component: &Component<Text>, signature: &Signature) -> Option<[String; 3]> {
    let Component::AnnotationAssertion(assertion) = component else { return None };
    let subject = match &assertion.subject {
        AnnotationSubject::IRI(iri) => format!("<{iri}>"),
        AnnotationSubject::AnonymousIndividual(node) => {
            individual(&Individual::Anonymous(node.clone()))
        }
    };
    let value = match &assertion.ann.av {
        AnnotationValue::Literal(value) => literal(value),
        AnnotationValue::IRI(iri) => format!("<{iri}>"),
        AnnotationValue::AnonymousIndividual(node) => {
            individual(&Individual::Anonymous(node.clone()))
        }
    };
    (!signature.is_entity(&Term::parse(&subject)))
        .then(|| [subject, format!("<{}>", assertion.ann.ap.0), value])
}

/// Whether the IRI of a term in N-Triples syntax, or the datatype of a literal, is a valid IRI.
fn is_well_formed(term: &str) -> bool {
    let iri = if term.starts_with('"') {
        term.rsplit_once("\"^^").map_or("", |(_, datatype)| datatype)
    } else {
        term
    };
    iri_of(iri).is_none_or(is_iri)
}
