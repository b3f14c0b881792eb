//! A query's rows as a table for people, with terms as short as Turtle has them.

use std::io::{self, Write};

use itertools::Itertools;
use owlplan_finish::Answers;
use owlplan_input::vocabulary::XSD;
use owlplan_owl::prefixes::{Prefix, shortest};
use owlplan_sparql::Results;
use oxrdf::{Literal, Term};
use unicode_width::UnicodeWidthStr;

use super::terminal::plain;
use crate::results::for_each_row;

/// The columns are as wide as these first rows need, so that the others need not wait.
const MEASURED_ROWS: usize = 1000;
/// A longer cell pushes the rest of its row aside, and is not cut.
const MAX_WIDTH: usize = 72;

/// Writes the table, and gives the number of its rows. The first prefix of each name counts.
pub fn write(
    mut answers: Answers,
    results: &Results,
    prefixes: &[Prefix],
    out: &mut dyn Write,
) -> io::Result<u64> {
    if results.ask {
        let holds = answers.next_rows()?.is_some();
        return writeln!(out, "{holds}").map(|()| holds.into());
    }
    let prefixes = prefixes.iter().unique_by(|(name, _)| name).collect_vec();
    let header = results.variables.iter().map(|name| plain(&format!("?{name}"))).collect();
    let mut table = Table { waiting: vec![header], widths: None, out };
    let rows = for_each_row(answers, results, false, |terms| {
        let cell = |term: &Option<Term>| {
            term.as_ref().map_or_else(String::new, |it| plain(&short(it, &prefixes)))
        };
        table.waiting.push(terms.iter().map(cell).collect());
        if table.waiting.len() > MEASURED_ROWS { table.flush() } else { Ok(()) }
    })?;
    table.flush().map(|()| rows)
}

struct Table<'o> {
    /// The lines that are still to be written. At first, the header is one of them.
    waiting: Vec<Vec<String>>,
    widths: Option<Vec<usize>>,
    out: &'o mut dyn Write,
}

impl Table<'_> {
    fn flush(&mut self) -> io::Result<()> {
        let widths = self.widths.get_or_insert_with(|| {
            let widest =
                |at: usize| self.waiting.iter().map(|row| row[at].width().min(MAX_WIDTH)).max();
            let widths = (0..self.waiting[0].len()).filter_map(widest).collect_vec();
            self.waiting.insert(1, widths.iter().map(|&width| "─".repeat(width)).collect());
            widths
        });
        for row in self.waiting.drain(..) {
            let padded = |(cell, width): (&String, &usize)| {
                cell.clone() + &" ".repeat(width.saturating_sub(cell.width()))
            };
            writeln!(self.out, "{}", row.iter().zip(&*widths).map(padded).join("  ").trim_end())?;
        }
        Ok(())
    }
}

fn short(term: &Term, prefixes: &[&Prefix]) -> String {
    match term {
        Term::NamedNode(iri) => shortest(iri.as_str(), prefixes),
        Term::Literal(literal) if is_bare(literal) => literal.value().to_owned(),
        Term::Literal(literal)
            if literal.language().is_none() && literal.datatype() != oxrdf::vocab::xsd::STRING =>
        {
            format!(
                "{}^^{}",
                Literal::from(literal.value()),
                shortest(literal.datatype().as_str(), prefixes)
            )
        }
        other => other.to_string(),
    }
}

/// Whether its text alone reads as the same literal.
fn is_bare(literal: &Literal) -> bool {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let (text, unsigned) =
        (literal.value(), literal.value().strip_prefix('-').unwrap_or(literal.value()));
    match literal.datatype().as_str().strip_prefix(XSD) {
        Some("integer") => is_digits(unsigned),
        Some("decimal") => unsigned
            .split_once('.')
            .is_some_and(|(whole, rest)| is_digits(whole) && is_digits(rest)),
        Some("boolean") => matches!(text, "true" | "false"),
        _ => false,
    }
}
