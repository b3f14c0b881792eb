//! One file of an ontology, in whatever syntax its content shows.

use std::collections::BTreeMap;

use horned_owl::{
    model::{AnnotatedComponent, AnnotationValue, AnonymousIndividual, Component, IRI, Literal},
    visitor::mutable::{VisitMut, WalkMut},
};
use owlplan_input::{Diagnostic, Position, Source, Syntax, intended, vocabulary::XSD};

use super::{extent, frames, graph::Graph, horned, labels, obo, owl_xml, text::Text};
use crate::Unused;

/// What a file says: triples if its syntax is one of RDF's, and otherwise axioms.
pub(super) enum Content {
    Graph(Graph),
    Components(Vec<AnnotatedComponent<Text>>),
}

pub(super) struct Document {
    pub source: Source,
    /// Its ontology IRI and version IRI.
    pub names: Vec<String>,
    pub imports: Vec<String>,
    pub content: Content,
    pub unused: Vec<Unused>,
}

impl Document {
    /// Reads the document. `number` keeps its blank nodes apart from those of other documents.
    pub fn read(source: &Source, number: usize) -> Result<Self, Diagnostic> {
        let source = source.rereadable()?;
        let stream = source.open()?;
        let syntax = Syntax::detect(&stream.head, source.extension().as_deref());
        let mut unused = Vec::new();
        if stream.head.trim_ascii().is_empty() {
            return Err(source.error("the file is empty"));
        }
        if syntax.is_rdf() {
            let graph = Graph::read(&source, number, &mut unused)?;
            extent::check(&graph)?;
            let names = graph.ontology_names();
            let imports = graph.imports();
            return Ok(Self { source, names, imports, content: Content::Graph(graph), unused });
        }
        let text = source.read()?;
        let mut components = match syntax {
            Syntax::OwlXml => horned::read(&source, &owl_xml::resolve(&source, &text)?, syntax)?,
            Syntax::Manchester => {
                let unquoted = labels::unquote(&source, &text)?;
                horned::read(&source, &frames::prepare(&source, &unquoted, syntax)?, syntax)?
            }
            Syntax::Obo => obo::read(&source, &text, &mut unused)?,
            _ => horned::read(&source, &frames::prepare(&source, &text, syntax)?, syntax)?,
        };
        components.sort();
        let mut names = Vec::new();
        let mut imports = Vec::new();
        let mut walk =
            WalkMut::new(Terms { number, syntax, invalid: None, misspelt: BTreeMap::new() });
        for AnnotatedComponent { component, .. } in &mut components {
            match component {
                Component::OntologyID(id) => {
                    names.extend(id.iri.iter().chain(&id.viri).map(ToString::to_string))
                }
                Component::Import(import) => imports.push(import.0.to_string()),
                // Real ontologies have all manner of text where an annotation's IRI belongs.
                Component::OntologyAnnotation(_) => {}
                Component::AnnotationAssertion(assertion) => {
                    walk.annotation_subject(&mut assertion.subject);
                    if !matches!(assertion.ann.av, AnnotationValue::IRI(_)) {
                        walk.annotation_value(&mut assertion.ann.av);
                    }
                }
                _ => walk.component(component),
            }
        }
        let Terms { invalid, misspelt, .. } = walk.into_visit();
        unused.extend(
            misspelt.iter().map(|(iri, meant)| {
                Unused::misspelt(format!("the axioms with <{iri}>"), iri, meant)
            }),
        );
        if let Some(iri) = invalid {
            let position = text.find(&iri).map(|offset| Position::of_offset(&text, offset));
            return Err(source.error(format!("`{iri}` is not a valid IRI")).at(position));
        }
        Ok(Self { source, names, imports, content: Content::Components(components), unused })
    }
}

/// Visits the terms of a document that is not RDF. It makes the labels of blank nodes unique to the
/// document, repairs floats, and looks for IRIs with a character that would break out of a string
/// in a Datalog program.
struct Terms {
    number: usize,
    syntax: Syntax,
    /// The first IRI with such a character.
    invalid: Option<String>,
    /// Each near miss of a standard term, with that term.
    misspelt: BTreeMap<String, String>,
}

impl VisitMut<Text> for Terms {
    fn visit_anonymous_individual(&mut self, node: &mut AnonymousIndividual<Text>) {
        let label = xxhash_rust::xxh3::xxh3_64(node.0.trim_start_matches("_:").as_bytes());
        node.0 = format!("_:o{}_{label:x}", self.number).into();
    }

    /// The reader keeps the `f` that marks a float in Manchester syntax.
    fn visit_literal(&mut self, literal: &mut Literal<Text>) {
        if let Literal::Datatype { literal, datatype_iri } = literal
            && self.syntax == Syntax::Manchester
            && datatype_iri.strip_prefix(XSD) == Some("float")
            && literal
                .strip_suffix(['f', 'F'])
                .is_some_and(|number| number.ends_with(|c: char| c.is_ascii_digit()))
        {
            literal.pop();
        }
    }

    fn visit_iri(&mut self, iri: &mut IRI<Text>) {
        self.misspelt.extend(intended(iri).map(|meant| (iri.to_string(), meant)));
        if iri.contains(|c: char| c <= ' ' || "<>\"{}|^`\\".contains(c)) {
            self.invalid.get_or_insert_with(|| iri.to_string());
        }
    }
}
