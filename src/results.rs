//! A query's answers: sorted, cut and written in one of the W3C's formats.

use std::{
    cmp::Ordering,
    io::{self, Write},
    str::FromStr,
};

use itertools::Itertools;
use owlplan_input::vocabulary::{XSD, iri_of};
use owlplan_rewriting::Results;
use oxrdf::{BlankNode, Literal, NamedNode, Term, Variable};
use oxsdatatypes::{Date, DateTime, Decimal};
use sparesults::{QueryResultsFormat, QueryResultsSerializer};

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

/// The term whose text this is. It was checked when it was read.
pub fn term(text: &str) -> Option<Term> {
    if let Some(label) = text.strip_prefix("_:") {
        return Some(BlankNode::new_unchecked(label).into());
    }
    if let Some(iri) = iri_of(text) {
        return Some(NamedNode::new_unchecked(iri).into());
    }
    let (quoted, suffix) = text.split_at(text.rfind('"')? + 1);
    let plain = Literal::from_str(quoted).ok()?;
    Some(Term::Literal(
        match (suffix.strip_prefix('@'), suffix.strip_prefix("^^").and_then(iri_of)) {
            (Some(language), _) => {
                Literal::new_language_tagged_literal_unchecked(plain.value(), language)
            }
            (_, Some(datatype)) => {
                Literal::new_typed_literal(plain.value(), NamedNode::new_unchecked(datatype))
            }
            _ => plain,
        },
    ))
}

/// SPARQL's order, made total: unbound, blank nodes, IRIs, numbers, instants, booleans, other literals.
struct SortKey {
    rank: u8,
    number: f64,
    /// Tells apart the numbers that are equal as floats.
    exact: Option<Decimal>,
    text: String,
}

impl SortKey {
    fn of(text: &str) -> Self {
        let key =
            |rank, number, exact, text: &str| Self { rank, number, exact, text: text.to_owned() };
        let literal = match term(text) {
            None => return key(0, 0.0, None, ""),
            Some(Term::BlankNode(node)) => return key(1, 0.0, None, node.as_str()),
            Some(Term::NamedNode(iri)) => return key(2, 0.0, None, iri.as_str()),
            Some(Term::Literal(literal)) => literal,
        };
        let value = literal.value();
        let instant = |time: DateTime| {
            let epoch = DateTime::from_str("1970-01-01T00:00:00Z").ok()?;
            Some(key(4, 0.0, Some(time.checked_sub(epoch)?.as_seconds()), ""))
        };
        let by_value = match literal.datatype().as_str().strip_prefix(XSD) {
            Some("dateTime" | "dateTimeStamp") => value.parse().ok().and_then(instant),
            Some("date") => {
                value.parse::<Date>().ok().and_then(|date| instant(date.try_into().ok()?))
            }
            Some("boolean") => Some(key(5, f64::from(matches!(value, "true" | "1")), None, "")),
            Some(name) if is_numeric(name) => {
                value.parse().ok().map(|number| key(3, number, value.parse().ok(), ""))
            }
            _ => None,
        };
        by_value.unwrap_or_else(|| key(6, 0.0, None, value))
    }

    fn compare(&self, other: &Self) -> Ordering {
        self.rank
            .cmp(&other.rank)
            .then(self.number.total_cmp(&other.number))
            .then((self.exact, &self.text).cmp(&(other.exact, &other.text)))
    }
}

fn is_numeric(datatype: &str) -> bool {
    datatype.ends_with("nteger")
        || datatype.starts_with("unsigned")
        || ["decimal", "double", "float", "long", "int", "short", "byte"].contains(&datatype)
}
