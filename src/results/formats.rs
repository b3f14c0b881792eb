//! The W3C's formats for the results of a query.

use std::io::{self, Write};

use itertools::Itertools;
use owlplan_finish::{Answers, term};
use owlplan_sparql::Results;
use oxrdf::{Term, Triple, Variable};
use oxrdfio::{RdfFormat, RdfSerializer};
use sparesults::{QueryResultsFormat, QueryResultsSerializer};

use super::lines::{Layout, write_rows};

#[derive(Clone, Copy, Default, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub(crate) enum Format {
    #[default]
    Tsv,
    Csv,
    Json,
    Xml,
}

impl Format {
    pub fn extension(self) -> &'static str {
        match self {
            Self::Tsv => "tsv",
            Self::Csv => "csv",
            Self::Json => "json",
            Self::Xml => "xml",
        }
    }

    fn serializer(self) -> QueryResultsSerializer {
        QueryResultsSerializer::from_format(match self {
            Self::Tsv => QueryResultsFormat::Tsv,
            Self::Csv => QueryResultsFormat::Csv,
            Self::Json => QueryResultsFormat::Json,
            Self::Xml => QueryResultsFormat::Xml,
        })
    }
}

/// Writes the answers as they come, and gives their number.
pub(crate) fn write(
    mut answers: Answers,
    results: &Results,
    format: Format,
    out: &mut dyn Write,
) -> io::Result<u64> {
    if results.ask {
        let holds = answers.next_rows()?.is_some();
        writeln!(format.serializer().serialize_boolean_to_writer(out, holds)?)?;
        return Ok(holds.into());
    }
    if format != Format::Tsv && !results.graph {
        return serialize(answers, results, format, out);
    }
    // The terms are in this syntax already. sparesults would abbreviate numbers.
    let (separator, end) = if results.graph { (b' ', " .\n") } else { (b'\t', "\n") };
    if !results.graph {
        writeln!(out, "{}", results.variables.iter().map(|name| format!("?{name}")).format("\t"))?;
    }
    let term = |text: &[u8], line: &mut Vec<u8>| line.extend_from_slice(text);
    let layout = Layout { start: "", separator, end, columns: results.variables.len(), term };
    let terms = answers.terms.clone();
    write_rows(&mut answers, &terms, layout, out)
}

/// Writes the answers of `CONSTRUCT` or `DESCRIBE`, and gives their number.
pub(crate) fn write_triples(
    answers: Answers,
    results: &Results,
    format: RdfFormat,
    out: &mut dyn Write,
) -> io::Result<u64> {
    if matches!(format, RdfFormat::NTriples | RdfFormat::Turtle) {
        return write(answers, results, Format::Tsv, out);
    }
    let is_xml = format == RdfFormat::RdfXml;
    let out = if is_xml { &mut EscapedReturns(out) } else { out };
    let mut writer = RdfSerializer::from_format(format).for_writer(out);
    let count = for_each_row(answers, results, is_xml, |terms| {
        let (subject, predicate, object) =
            terms.into_iter().flatten().collect_tuple().expect("a triple has three terms");
        let triple = Triple::from_terms(subject, predicate, object).map_err(io::Error::other)?;
        if is_xml && !ends_in_a_name(triple.predicate.as_str()) {
            let message = format!(
                "RDF/XML cannot hold the property {}; ask for another format",
                triple.predicate
            );
            return Err(io::Error::new(io::ErrorKind::Unsupported, message));
        }
        writer.serialize_triple(&triple)
    })?;
    writer.finish().map(|_| count)
}

fn serialize(
    answers: Answers,
    results: &Results,
    format: Format,
    out: &mut dyn Write,
) -> io::Result<u64> {
    let variables = results.variables.iter().map(Variable::new_unchecked).collect_vec();
    let out = if format == Format::Xml { &mut EscapedReturns(out) } else { out };
    let mut writer = format.serializer().serialize_solutions_to_writer(out, variables.clone())?;
    let count = for_each_row(answers, results, format == Format::Xml, |terms| {
        let bindings = variables.iter().zip(&terms);
        writer.serialize(bindings.filter_map(|(variable, term)| Some((variable, term.as_ref()?))))
    })?;
    writer.finish().map(|_| count)
}

/// Visits the terms of each row, and gives the number of rows.
pub(crate) fn for_each_row(
    mut answers: Answers,
    results: &Results,
    is_xml: bool,
    mut visit: impl FnMut(Vec<Option<Term>>) -> io::Result<()>,
) -> io::Result<u64> {
    let mut decoders = results.variables.iter().map(|_| answers.terms.decoder()).collect_vec();
    let (width, mut count) = (answers.width, 0);
    while let Some(rows) = answers.next_rows()? {
        for row in rows.chunks_exact(width) {
            let terms =
                decoders.iter_mut().zip(row).map(|(decoder, &id)| decoder.text(id).map(term));
            let terms: Vec<_> = terms.try_collect()?;
            if let Some(term) = terms.iter().flatten().find(|it| is_xml && !fits_xml(it)) {
                let message = format!(
                    "XML cannot hold the control character in {term}; ask for another format"
                );
                return Err(io::Error::new(io::ErrorKind::Unsupported, message));
            }
            visit(terms)?;
            count += 1;
        }
    }
    Ok(count)
}

/// A parser reads a raw carriage return as a line feed, and sparesults leaves it raw.
struct EscapedReturns<'o>(&'o mut dyn Write);

impl Write for EscapedReturns<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut pieces = Itertools::intersperse(bytes.split(|&byte| byte == b'\r'), b"&#13;");
        pieces.try_for_each(|piece| self.0.write_all(piece)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

fn ends_in_a_name(iri: &str) -> bool {
    let mut end = iri.chars().rev().take_while(|&c| c.is_alphanumeric() || "_-.".contains(c));
    end.any(|c| c.is_alphabetic() || c == '_')
}

fn fits_xml(term: &Term) -> bool {
    let is_control =
        |c: char| c < ' ' && !"\t\n\r".contains(c) || matches!(c, '\u{fffe}' | '\u{ffff}');
    !matches!(term, Term::Literal(literal) if literal.value().contains(is_control))
}
