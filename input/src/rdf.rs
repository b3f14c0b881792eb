//! The RDF syntaxes that are parsed as one stream: Turtle, TriG, RDF/XML and JSON-LD.

use std::{io::Read, sync::atomic::Ordering};

use oxrdfio::{JsonLdProfileSet, RdfFormat, RdfParseError, RdfParser};

use crate::{Diagnostic, Position, Source, Syntax, xml::PlainXml};

/// Hands each triple to `sink` until that returns false. It also gets each syntax error after
/// which the parser can go on.
pub(crate) fn parse(
    source: &Source,
    syntax: Syntax,
    reader: impl Read,
    sink: &mut dyn FnMut(Result<oxrdf::Triple, Diagnostic>) -> bool,
) -> Result<(), Diagnostic> {
    let (format, reader, line): (_, Box<dyn Read + '_>, _) = match syntax {
        Syntax::RdfXml => {
            let xml = PlainXml::new(source, reader);
            let line = xml.line.clone();
            (RdfFormat::RdfXml, Box::new(xml), Some(line))
        }
        Syntax::JsonLd => {
            (RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }, Box::new(reader), None)
        }
        Syntax::TriG => (RdfFormat::TriG, Box::new(reader), None),
        _ => {
            return Err(source
                .error("this is an ontology in a syntax that is not RDF")
                .hint("data is N-Triples, Turtle, N-Quads, TriG, RDF/XML or JSON-LD"));
        }
    };
    let parser = RdfParser::from_format(format).with_base_iri(source.base_iri());
    for quad in parser.map_err(|error| source.error(error))?.for_reader(reader) {
        let triple = match quad {
            Ok(quad) => Ok(quad.into()),
            Err(RdfParseError::Io(error)) => return Err(source.io(&error)),
            Err(RdfParseError::Syntax(error)) => {
                let position = match (error.location(), &line) {
                    (Some(span), _) => {
                        Some(Position::new(span.start.line + 1, span.start.column + 1))
                    }
                    (None, line) => {
                        line.as_ref().map(|line| Position::line(line.load(Ordering::Relaxed)))
                    }
                };
                let text = error.to_string();
                let cause =
                    text.strip_prefix("Parser error").and_then(|rest| rest.split_once(": "));
                let diagnostic =
                    source.error(cause.map_or(&*text, |(_, cause)| cause)).at(position);
                if syntax != Syntax::TriG {
                    return Err(diagnostic);
                }
                Err(diagnostic)
            }
        };
        if !sink(triple) {
            break;
        }
    }
    Ok(())
}
