//! The RDF syntaxes that are parsed as one stream: Turtle, TriG, RDF/XML and JSON-LD.

use std::{
    io::{BufRead, BufReader, Read},
    sync::atomic::Ordering,
};

use oxrdfio::{JsonLdProfileSet, RdfFormat, RdfParseError, RdfParser};

use crate::{
    Diagnostic, Position, Source, Syntax,
    dialect::MAX_LINE,
    rdf_xml,
    terms::{self, Malformed},
    turtle,
    vocabulary::local_name,
    xml::PlainXml,
};

/// Takes each triple, and each fault after which the parser can go on, until it returns false.
pub(crate) type Sink<'s> = &'s mut dyn FnMut(Result<oxrdf::Quad, Diagnostic>) -> bool;

/// Parses a document into `sink`.
pub(crate) fn parse(
    source: &Source,
    syntax: Syntax,
    reader: impl Read,
    sink: Sink<'_>,
) -> Result<(), Diagnostic> {
    let (format, reader, line): (_, Box<dyn Read + '_>, _) = match syntax {
        Syntax::RdfXml => {
            let xml = PlainXml::new(source, reader).of_rdf();
            let line = xml.line.clone();
            (RdfFormat::RdfXml, Box::new(xml), Some(line))
        }
        Syntax::JsonLd => {
            (RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }, Box::new(reader), None)
        }
        Syntax::TriG => return turtle::parse(source, reader, sink),
        _ => {
            return Err(source
                .error("this is an ontology in a syntax that is not RDF, which is not read from a pipe")
                .hint("give it as a file"));
        }
    };

    // Unless they are lenient, one stops for good at a bad IRI, and the other drops it in silence.
    let parser = RdfParser::from_format(format)
        .lenient()
        .with_base_iri(source.base_iri())
        .map_err(|error| source.error(error))?;
    let mut located = false;
    let mut locate = |text: &str| match &line {
        Some(line) => Some(Position::line(line.load(Ordering::Relaxed))),
        // Only the first fault is shown.
        None if std::mem::replace(&mut located, true) => None,
        None => find(source, text),
    };
    for quad in parser.for_reader(reader) {
        let triple = match quad {
            // In JSON-LD a key that the context does not map is no property.
            Ok(quad) if syntax == Syntax::JsonLd && !quad.predicate.as_str().contains(':') => {
                continue;
            }
            Ok(quad) => rdf_xml::checked(quad).and_then(terms::checked).map_err(
                |Malformed { text, message }| {
                    source.error(message).at(locate(local_name(text.trim_end_matches('>'))))
                },
            ),
            Err(RdfParseError::Io(error)) => return Err(source.io(&error)),
            Err(RdfParseError::Syntax(error))
                if error.to_string().contains("LoadDocumentCallback") =>
            {
                return Err(source
                    .error("the context is at a URL, and nothing is fetched")
                    .at(locate("@context"))
                    .hint("put the context itself into the document"));
            }
            Err(RdfParseError::Syntax(error)) => {
                let text = error.to_string();
                let position = match error.location() {
                    Some(span) => Some(Position::new(span.start.line + 1, span.start.column + 1)),
                    None => line.as_ref().and_then(|_| locate(&text)),
                };
                let cause =
                    text.strip_prefix("Parser error").and_then(|rest| rest.split_once(": "));
                return Err(source.error(cause.map_or(&*text, |(_, cause)| cause)).at(position));
            }
        };
        if !sink(triple) {
            break;
        }
    }
    Ok(())
}

/// The first line that has `text`. The JSON-LD parser reads far ahead, and tells no position.
fn find(source: &Source, text: &str) -> Option<Position> {
    let reader = (!source.is_pipe()).then(|| source.open().ok())??.reader;
    let (mut reader, mut piece, mut line) = (BufReader::new(reader), Vec::new(), 1);
    while reader.by_ref().take(MAX_LINE as u64).read_until(b'\n', &mut piece).ok()? > 0 {
        if memchr::memmem::find(&piece, text.as_bytes()).is_some() {
            return Some(Position::line(line));
        }
        line += u64::from(piece.ends_with(b"\n"));
        piece.clear();
    }
    None
}
