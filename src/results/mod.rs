//! A query's answers: sorted, cut and written in one of the W3C's formats.

mod order;
mod term;
mod violations;

use std::io::{self, Write};

use itertools::Itertools;
use owlplan_rewriting::Results;
use oxrdf::{Term, Variable};
use sparesults::{QueryResultsFormat, QueryResultsSerializer};

pub use self::violations::Violation;
pub(crate) use self::violations::violations;
use self::{order::SortKey, term::term};

/// Rows of terms in N-Triples syntax, one after the other. An unbound variable's term is empty.
#[derive(Default)]
pub struct Table<'a> {
    pub terms: Vec<&'a str>,
    pub rows: usize,
}

impl<'a> Table<'a> {
    /// The distinct rows that the query's modifiers leave. Their text settles the order where
    /// `ORDER BY` does not, so every engine gives the same file.
    pub fn select(&self, results: &Results) -> Vec<&[&'a str]> {
        let width = results.variables.len();
        let mut rows = (0..self.rows).map(|row| &self.terms[row * width..][..width]).collect_vec();
        rows.sort_unstable();
        rows.dedup();
        for key in results.order.iter().rev() {
            let Some(column) =
                results.variables.iter().position(|variable| *variable == key.variable)
            else {
                continue;
            };
            let mut keyed = rows.iter().map(|row| (SortKey::of(row[column]), *row)).collect_vec();
            keyed
                .sort_by(|(a, _), (b, _)| if key.descending { b.compare(a) } else { a.compare(b) });
            rows = keyed.into_iter().map(|(_, row)| row).collect();
        }
        rows.into_iter()
            .skip(results.offset.unwrap_or(0))
            .take(results.limit.unwrap_or(usize::MAX))
            .collect()
    }
}

pub fn write(
    out: &mut dyn Write,
    format: QueryResultsFormat,
    results: &Results,
    rows: &[&[&str]],
) -> io::Result<()> {
    let serializer = QueryResultsSerializer::from_format(format);
    if results.ask {
        return writeln!(serializer.serialize_boolean_to_writer(out, !rows.is_empty())?);
    }
    if format == QueryResultsFormat::Tsv {
        // The terms are in this syntax already. sparesults would abbreviate numbers.
        writeln!(out, "{}", results.variables.iter().map(|name| format!("?{name}")).format("\t"))?;
        return rows.iter().try_for_each(|row| writeln!(out, "{}", row.iter().format("\t")));
    }
    let is_control =
        |c: char| c < ' ' && !"\t\n\r".contains(c) || matches!(c, '\u{fffe}' | '\u{ffff}');
    let unwritable = |text: &&&str| {
        text.contains('\\')
            && matches!(term(text), Some(Term::Literal(literal)) if literal.value().contains(is_control))
    };
    if format == QueryResultsFormat::Xml
        && let Some(text) = rows.iter().copied().flatten().find(unwritable)
    {
        return Err(io::Error::other(format!(
            "XML cannot hold the control character in {text}; use another --format"
        )));
    }
    let variables = results.variables.iter().map(Variable::new_unchecked).collect_vec();
    let mut writer = serializer.serialize_solutions_to_writer(out, variables.clone())?;
    for row in rows {
        let terms = row.iter().map(|text| term(text)).collect_vec();
        writer.serialize(
            variables
                .iter()
                .zip(&terms)
                .filter_map(|(variable, term)| Some((variable, term.as_ref()?))),
        )?;
    }
    writer.finish().map(drop)
}
