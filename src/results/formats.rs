//! The W3C's formats for the results of a query.

use std::io::{self, Write};

use itertools::Itertools;
use owlplan_finish::{Answers, term};
use owlplan_sparql::Results;
use oxrdf::{Term, Variable};
use oxrdfio::RdfFormat;
use sparesults::{QueryResultsFormat, QueryResultsSerializer};

use super::{
    lines::{Layout, write_rows},
    rdf::RdfWriter,
    xml::{EscapedReturns, require_fit},
};

#[derive(Clone, Copy, Default, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub(crate) enum Format {
    #[default]
    Tsv,
    Csv,
    // No spreadsheet takes one of its cells for a formula.
    CsvSafe,
    Json,
    Xml,
}

impl Format {
    pub fn extension(self) -> &'static str {
        match self {
            Self::Tsv => "tsv",
            Self::Csv | Self::CsvSafe => "csv",
            Self::Json => "json",
            Self::Xml => "xml",
        }
    }

    fn serializer(self) -> QueryResultsSerializer {
        QueryResultsSerializer::from_format(match self {
            Self::Tsv => QueryResultsFormat::Tsv,
            Self::Csv | Self::CsvSafe => QueryResultsFormat::Csv,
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
    let mut writer = RdfWriter::new(format, &[], out);
    let count = for_each_row(answers, results, false, |terms| writer.write(terms))?;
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
    let count = for_each_row(answers, results, format == Format::Xml, |mut terms| {
        terms.iter_mut().flatten().filter(|_| format == Format::CsvSafe).for_each(defuse);
        let bindings = variables.iter().zip(&terms);
        writer.serialize(bindings.filter_map(|(variable, term)| Some((variable, term.as_ref()?))))
    })?;
    writer.finish().map(|_| count)
}

/// Puts an apostrophe before a text that a spreadsheet would evaluate. A number is left alone.
fn defuse(term: &mut Term) {
    let Term::Literal(literal) = term else { return };
    let text = literal.value();
    let is_number =
        text.parse::<f64>().is_ok() && text.ends_with(|c: char| c.is_ascii_digit() || c == '.');
    let is_formula = text.starts_with(['\t', '\r', '\n'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if is_formula && !is_number {
        *literal = format!("'{text}").into();
    }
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
            terms.iter().flatten().filter(|_| is_xml).try_for_each(require_fit)?;
            visit(terms)?;
            count += 1;
        }
    }
    Ok(count)
}
