//! Reads OWL 2 in any syntax into horned-owl's axioms, with the imports. It also names an ontology's
//! predicates, and says what could not be read.
//!
//! ```
//! use owlplan_input::Source;
//!
//! let source = Source::text("a.ttl", "@prefix ex: <urn:x#> . ex:A <http://www.w3.org/2000/01/rdf-schema#subClassOf> ex:B .");
//! let loaded = owlplan_owl::load(&source, &[])?;
//! assert!(loaded.components.iter().any(|it| owlplan_owl::render(it) == "A SubClassOf B"));
//! assert_eq!(owlplan_owl::prefixes::of_files(&loaded.files), [("ex".into(), "urn:x#".into())]);
//! # Ok::<(), owlplan_input::Diagnostic>(())
//! ```

mod canonical;
mod digests;
mod document;
mod extent;
mod frames;
pub mod functional;
mod graph;
mod horned;
mod imports;
mod keyword;
mod labels;
mod loaded;
mod obo;
mod owl_xml;
pub mod prefixes;
mod ranges;
mod rdf;
mod signature;
mod stated;
mod structure;
mod term;
mod text;
mod unused;
mod vocabulary;

use horned_owl::model::Component;
use owlplan_input::{Diagnostic, Source, is_iri, vocabulary::iri_of};

pub use self::{
    digests::Digests,
    imports::locate_import,
    loaded::{Loaded, Shacl},
    ranges::{range_of, stood_for},
    structure::Structure,
    text::{Axiom, Text, individual, literal, manchester, render, with_names},
    unused::{Effect, Unused},
    vocabulary::{THING, Vocabulary},
};
use self::{
    document::{Content, Document},
    graph::Graph,
    signature::Signature,
    term::Term,
};

/// Reads `source`, the `extra` files, and everything that they import.
pub fn load(source: &Source, extra: &[Source]) -> Result<Loaded, Diagnostic> {
    let mut loaded = Loaded::default();
    let documents = imports::closure(source, extra, &mut loaded.unused)?;
    // One file may declare what another one uses.
    let mut signature = Signature::default();
    for document in &documents {
        match &document.content {
            Content::Graph(graph) => signature.add_graph(graph)?,
            Content::Components(components) => {
                components.iter().for_each(|it| signature.add_component(&it.component))
            }
        }
    }
    for document in documents {
        loaded.unused.extend(document.unused);
        loaded.files.push(document.source.clone());
        let earlier = std::mem::take(&mut loaded.components);
        loaded
            .digests
            .add_document(&document.source, document.names.iter().chain(&document.imports));
        match document.content {
            Content::Graph(graph) => rdf::read(&graph, &signature, &mut loaded)?,
            Content::Components(components) => {
                loaded.structure.add_document(
                    &document.source,
                    loaded.files.len() - 1,
                    &components,
                );
                let components = Vec::from_iter(components.into_iter().map(|it| it.component));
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
        if let file @ 1.. = loaded.files.len() - 1 {
            for component in std::mem::replace(&mut loaded.components, earlier) {
                if loaded.components.insert(component.clone()) {
                    loaded.imported.insert(component, file);
                }
            }
        }
    }
    loaded.digests.add_axioms(&loaded.components);
    Ok(loaded)
}

/// The same files as a plain graph: all their triples are assertions.
pub fn load_as_stated(source: &Source, extra: &[Source]) -> Result<Loaded, Diagnostic> {
    let mut loaded = Loaded::default();
    for (number, document) in
        imports::closure(source, extra, &mut loaded.unused)?.into_iter().enumerate()
    {
        let rdf = match document.content {
            Content::Graph(_) => document.source.clone(),
            Content::Components(components) => {
                loaded.unused.extend(document.unused);
                horned::write(&document.source, components)?
            }
        };
        let graph = Graph::as_stated(&rdf, number, &mut loaded.unused)?;
        loaded.assertions.extend(graph.triples().map(|triple| triple.map(Term::to_string)));
        loaded.files.push(document.source);
    }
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
        Some(unused) => Err(source.error(unused).command_hint("give the file with --import")),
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
