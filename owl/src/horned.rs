//! Runs horned-owl's readers, and gives their faults a position.

use std::panic::{AssertUnwindSafe, catch_unwind};

use horned_owl::{
    error::{HornedError, Location},
    io::{ParserConfiguration, obo, ofn, omn, owx, rdf},
    model::{AnnotatedComponent, AnonymousIndividual, MutableOntology},
    ontology::{component_mapped::ArcComponentMappedOntology, set::SetOntology},
    visitor::mutable::{VisitMut, WalkMut},
};
use owlplan_input::{Diagnostic, Position, Source, Syntax};

use super::text::Text;

/// Reads `text`, which is in a syntax that is not RDF.
pub(super) fn read(
    source: &Source,
    text: &str,
    syntax: Syntax,
) -> Result<Vec<AnnotatedComponent<Text>>, Diagnostic> {
    let ontology: SetOntology<Text> = guarded(source, text, || {
        let (mut bytes, configuration) = (text.as_bytes(), ParserConfiguration::default());
        let read = match syntax {
            Syntax::OwlXml => owx::reader::read(&mut bytes, configuration),
            Syntax::Functional => ofn::reader::read(&mut bytes, configuration),
            Syntax::Manchester => omn::reader::read(&mut bytes, configuration),
            _ => obo::reader::read(&mut bytes, configuration),
        };
        read.map(|(ontology, _)| ontology)
    })?;
    Ok(ontology.into_iter().collect())
}

/// The components of `source` as N-Triples.
pub(super) fn write(
    source: &Source,
    components: Vec<AnnotatedComponent<Text>>,
) -> Result<Source, Diagnostic> {
    let mut ontology = ArcComponentMappedOntology::new_arc();
    /// The writer puts `_:` before a label itself.
    struct Labels;
    impl VisitMut<Text> for Labels {
        fn visit_anonymous_individual(&mut self, node: &mut AnonymousIndividual<Text>) {
            node.0 = node.0.trim_start_matches("_:").into();
        }
    }
    for mut component in components {
        WalkMut::new(Labels).annotated_component(&mut component);
        ontology.insert(component);
    }
    let triples =
        guarded(source, "", || rdf::writer::write_to_rdf_format(Vec::new(), &ontology, "nt"))?;
    Ok(source.with_text(triples))
}

/// Runs one of horned-owl's readers on `text`, and turns its error or its panic into a diagnostic.
/// The inputs that are known to make it panic are refused earlier, with a better message.
pub(super) fn guarded<T>(
    source: &Source,
    text: &str,
    read: impl FnOnce() -> Result<T, HornedError>,
) -> Result<T, Diagnostic> {
    let result = catch_unwind(AssertUnwindSafe(read))
        .map_err(|_| source.error("the OWL reader failed on this file"))?;
    result.map_err(|error| {
        let (message, location) = match error {
            HornedError::ParserError(error, location) => (error.to_string(), location),
            HornedError::ValidityError(message, location) => (message, location),
            other => (other.to_string(), Location::Unknown),
        };
        let offset = match location {
            Location::BytePosition(offset) => Some(offset),
            Location::ByteSpan(span) => Some(span.start),
            Location::Unknown => None,
        };
        // A grammar error quotes the line and ends in `= expected …`. Only that ending is kept.
        let cause = message
            .rsplit_once("\n  = ")
            .or_else(|| message.rsplit_once(" = ").filter(|_| message.contains("-->")));
        let position = offset
            .filter(|_| !text.is_empty())
            .map(|offset| Position::of_offset(text, offset as usize));
        source.error(cause.map_or(&*message, |(_, cause)| cause)).at(position)
    })
}
