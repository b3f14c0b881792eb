//! One file of an ontology, in whatever syntax its content shows.

use horned_owl::{
    io::{ParserConfiguration, obo, ofn, omn, owx},
    model::{AnonymousIndividual, Component, IRI},
    ontology::set::SetOntology,
    visitor::mutable::{VisitMut, WalkMut},
};
use owlplan_input::{Diagnostic, Position, Source, Syntax};

use super::{Text, graph::Graph, horned};
use crate::Unused;

pub(super) enum Content {
    Graph(Graph),
    Components(Vec<Component<Text>>),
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
        let source = &source.rereadable()?;
        let stream = source.open()?;
        let syntax = Syntax::detect(&stream.head, source.extension().as_deref());
        let mut unused = Vec::new();
        let text = match syntax {
            _ if stream.head.trim_ascii().is_empty() => {
                return Err(source.error("the file is empty"));
            }
            Syntax::OwlXml => super::owl_xml::resolve(source, &source.read()?)?,
            Syntax::Obo => super::obo::screen(source, &source.read()?, &mut unused),
            Syntax::Functional | Syntax::Manchester => {
                let text = source.read()?;
                horned::screen(source, &text)?;
                text
            }
            _ => {
                let graph = Graph::read(source, number)?;
                let (names, imports) = graph.header();
                return Ok(Self {
                    source: source.clone(),
                    names,
                    imports,
                    content: Content::Graph(graph),
                    unused,
                });
            }
        };
        let ontology: SetOntology<Text> = horned::guarded(source, &text, || {
            let (mut bytes, configuration) = (text.as_bytes(), ParserConfiguration::default());
            let read = match syntax {
                Syntax::OwlXml => owx::reader::read(&mut bytes, configuration),
                Syntax::Functional => ofn::reader::read(&mut bytes, configuration),
                Syntax::Manchester => omn::reader::read(&mut bytes, configuration),
                _ => obo::reader::read(&mut bytes, configuration),
            };
            read.map(|(ontology, _)| ontology)
        })?;
        let mut components: Vec<_> =
            ontology.into_iter().map(|annotated| annotated.component).collect();
        components.sort();
        let (mut names, mut imports) = (Vec::new(), Vec::new());
        let mut walk = WalkMut::new(Terms { number, invalid: None });
        for component in &mut components {
            match component {
                Component::OntologyID(id) => {
                    names.extend(id.iri.iter().chain(&id.viri).map(ToString::to_string))
                }
                Component::Import(import) => imports.push(import.0.to_string()),
                // Real ontologies have all manner of text where an annotation's IRI belongs.
                Component::OntologyAnnotation(_) => {}
                Component::AnnotationAssertion(assertion) => {
                    walk.annotation_subject(&mut assertion.subject)
                }
                _ => walk.component(component),
            }
        }
        if let Some(iri) = walk.into_visit().invalid {
            let position = text.find(&iri).map(|offset| Position::of_offset(&text, offset));
            return Err(source.error(format!("`{iri}` is not a valid IRI")).at(position));
        }
        Ok(Self {
            source: source.clone(),
            names,
            imports,
            content: Content::Components(components),
            unused,
        })
    }
}

/// Scopes blank nodes, and finds IRIs that could be taken for program text.
struct Terms {
    number: usize,
    invalid: Option<String>,
}

impl VisitMut<Text> for Terms {
    fn visit_anonymous_individual(&mut self, node: &mut AnonymousIndividual<Text>) {
        let label = xxhash_rust::xxh3::xxh3_64(node.0.trim_start_matches("_:").as_bytes());
        node.0 = format!("_:o{}_{label:x}", self.number).into();
    }

    fn visit_iri(&mut self, iri: &mut IRI<Text>) {
        if iri.contains(|c: char| c <= ' ' || "<>\"{}|^`\\".contains(c)) {
            self.invalid.get_or_insert_with(|| iri.to_string());
        }
    }
}
