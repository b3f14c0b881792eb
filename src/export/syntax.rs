//! The syntaxes of RDF, for rows of ids that are triples or quads.

use std::io::{self, Write};

use itertools::Itertools;
use owlplan_finish::term;
use owlplan_owl::prefixes::Prefix;
use owlplan_store::Terms;
use oxrdfio::{JsonLdProfileSet, RdfFormat};

use crate::results::{Layout, RdfWriter, RowSource, write_rows};

/// A syntax of RDF.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub(crate) enum Syntax {
    #[cfg_attr(feature = "cli", value(alias = "nquads"))]
    Nq,
    #[cfg_attr(feature = "cli", value(alias = "ntriples"))]
    Nt,
    #[cfg_attr(feature = "cli", value(alias = "turtle"))]
    Ttl,
    Trig,
    #[cfg_attr(feature = "cli", value(aliases = ["rdfxml", "xml", "owl"]))]
    Rdf,
    #[cfg_attr(feature = "cli", value(alias = "json"))]
    Jsonld,
}

impl Syntax {
    /// That of a file with this extension.
    pub fn of_extension(extension: &str) -> Option<Self> {
        Some(match &*extension.to_ascii_lowercase() {
            "nq" | "nquads" => Self::Nq,
            "nt" | "ntriples" => Self::Nt,
            "ttl" | "turtle" | "n3" => Self::Ttl,
            "trig" => Self::Trig,
            "rdf" | "rdfs" | "owl" | "xml" => Self::Rdf,
            "jsonld" | "json" => Self::Jsonld,
            _ => return None,
        })
    }

    pub fn has_graphs(self) -> bool {
        matches!(self, Self::Nq | Self::Trig | Self::Jsonld)
    }

    /// Its serializer's format, unless the terms are in that syntax already.
    fn format(self) -> Option<RdfFormat> {
        match self {
            Self::Nq | Self::Nt => None,
            Self::Ttl => Some(RdfFormat::Turtle),
            Self::Trig => Some(RdfFormat::TriG),
            Self::Rdf => Some(RdfFormat::RdfXml),
            Self::Jsonld => Some(RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }),
        }
    }
}

/// A document that is being written.
pub(super) struct Output<'o> {
    pub syntax: Syntax,
    target: Target<'o>,
}

enum Target<'o> {
    Lines(&'o mut dyn Write),
    Document(Box<RdfWriter<'o>>),
}

impl<'o> Output<'o> {
    pub fn new(syntax: Syntax, prefixes: &[Prefix], out: &'o mut dyn Write) -> Self {
        let target = match syntax.format() {
            Some(format) => Target::Document(RdfWriter::new(format, prefixes, out).into()),
            None => Target::Lines(out),
        };
        Self { syntax, target }
    }

    /// Writes rows that have a subject, a predicate, an object and, if there are four `columns`, a graph. Gives
    /// their number.
    pub fn write(
        &mut self,
        rows: &mut (impl RowSource + Send),
        terms: &Terms,
        columns: usize,
    ) -> io::Result<u64> {
        let document = match &mut self.target {
            Target::Document(document) => document,
            Target::Lines(out) => {
                let term = |text: &[u8], line: &mut Vec<u8>| line.extend_from_slice(text);
                return write_rows(
                    rows,
                    terms,
                    Layout { start: "", separator: b' ', end: " .\n", columns, term },
                    out,
                );
            }
        };
        let (mut decoders, mut count) = ((0..columns).map(|_| terms.decoder()).collect_vec(), 0);
        while let Some(ids) = rows.next_rows()? {
            for row in ids.chunks_exact(columns) {
                let terms =
                    decoders.iter_mut().zip(row).map(|(decoder, &id)| decoder.text(id).map(term));
                document.write(terms.try_collect()?)?;
                count += 1;
            }
        }
        Ok(count)
    }

    pub fn finish(self) -> io::Result<()> {
        if let Target::Document(document) = self.target { document.finish() } else { Ok(()) }
    }
}
