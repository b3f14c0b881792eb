//! Reads OWL 2 in any syntax into horned-owl's axioms, with the imports.

mod canonical;
mod document;
mod extent;
mod frames;
mod graph;
mod horned;
mod imports;
mod keyword;
mod labels;
mod loaded;
mod obo;
mod owl_xml;
mod ranges;
mod rdf;
mod signature;
mod stated;
mod term;
mod text;

use horned_owl::model::Component;
use owlplan_input::{Diagnostic, Source, is_iri, vocabulary::iri_of};

pub use self::imports::locate_import;
use self::{
    document::{Content, Document},
    signature::Signature,
    term::Term,
};
pub(crate) use self::{
    imports::{bare, is_built_in},
    loaded::Loaded,
    ranges::{range_of, stood_for},
    text::{Text, individual, literal, render},
};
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
        loaded
            .provenance
            .add_document(&document.source, document.names.iter().chain(&document.imports));
        match document.content {
            Content::Graph(graph) => rdf::read(&graph, &signature, &mut loaded)?,
            Content::Components(components) => {
                for component in &components {
                    let triples = stated::triples(component, document.names.first());
                    // An annotation of an individual is data, as it is in RDF.
                    let is_annotation = matches!(component, Component::AnnotationAssertion(_));
                    for triple in triples {
                        let is_data =
                            is_annotation && !signature.is_entity(&Term::parse(&triple[0]));
                        match triple.iter().all(|term| is_well_formed(term)) {
                            true if is_data => loaded.assertions.push(triple),
                            false if is_data => loaded.unused.push(Unused::incomplete(
                                triple.join(" "),
                                "it has an IRI that is not valid",
                            )),
                            true if !triple.iter().any(|term| term.starts_with("_:")) => {
                                loaded.statements.push(triple)
                            }
                            _ => {}
                        }
                    }
                }
                loaded.components.extend(components);
            }
        }
    }
    loaded.provenance.add_axioms(&loaded.components);
    Ok(loaded)
}

/// A document in a syntax that is not RDF, as N-Triples under the same name.
pub fn to_rdf(source: &Source) -> Result<Source, Diagnostic> {
    let Document { content: Content::Components(components), unused, .. } =
        Document::read(source, 0)?
    else {
        return Ok(source.clone());
    };
    match unused.first() {
        Some(unused) => Err(source.error(unused).hint("give the file with --import")),
        None => horned::write(source, components),
    }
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
