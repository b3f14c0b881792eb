//! Writes triples and quads in the syntaxes that need a serializer.

use std::io::{self, Write};

use itertools::Itertools;
use owlplan_owl::prefixes::Prefix;
use oxrdf::{GraphName, Term, Triple};
use oxrdfio::{RdfFormat, RdfSerializer, WriterQuadSerializer};

use super::xml::{EscapedReturns, require_fit, unsupported};

pub(crate) struct RdfWriter<'o> {
    serializer: WriterQuadSerializer<Box<dyn Write + 'o>>,
    is_xml: bool,
}

impl<'o> RdfWriter<'o> {
    /// Turtle and TriG use the `prefixes`, of which the first of each name counts.
    pub fn new(format: RdfFormat, prefixes: &[Prefix], out: &'o mut dyn Write) -> Self {
        let (mut serializer, is_xml) =
            (RdfSerializer::from_format(format), format == RdfFormat::RdfXml);
        let is_name = |name: &str| {
            name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
                && !name.starts_with(|c: char| !c.is_ascii_alphabetic())
        };
        let usable = prefixes
            .iter()
            .filter(|(name, _)| is_name(name))
            .unique_by(|it| &it.0)
            .unique_by(|it| &it.1);
        for (name, iri) in usable.filter(|_| matches!(format, RdfFormat::Turtle | RdfFormat::TriG))
        {
            serializer = serializer.clone().with_prefix(name, iri).unwrap_or(serializer);
        }
        let out: Box<dyn Write> =
            if is_xml { Box::new(EscapedReturns(out)) } else { Box::new(out) };
        Self { serializer: serializer.for_writer(out), is_xml }
    }

    /// Takes a subject, a predicate, an object, and perhaps a graph.
    pub fn write(&mut self, terms: Vec<Option<Term>>) -> io::Result<()> {
        let mut terms = terms.into_iter().flatten();
        let (subject, predicate, object) = terms.next_tuple().expect("a triple has three terms");
        let triple = Triple::from_terms(subject, predicate, object).map_err(io::Error::other)?;
        if self.is_xml {
            require_fit(&triple.object)?;
            if !ends_in_a_name(triple.predicate.as_str()) {
                return Err(unsupported(format!(
                    "RDF/XML cannot hold the property {}",
                    triple.predicate
                )));
            }
        }
        self.serializer.serialize_quad(&triple.in_graph(match terms.next() {
            Some(Term::NamedNode(iri)) => iri.into(),
            Some(Term::BlankNode(node)) => node.into(),
            _ => GraphName::DefaultGraph,
        }))
    }

    pub fn finish(self) -> io::Result<()> {
        self.serializer.finish().map(drop)
    }
}

fn ends_in_a_name(iri: &str) -> bool {
    let mut end = iri.chars().rev().take_while(|&c| c.is_alphanumeric() || "_-.".contains(c));
    end.any(|c| c.is_alphabetic() || c == '_')
}
