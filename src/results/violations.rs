//! What the answers of the consistency check mean.

use itertools::Itertools;
use serde::Serialize;

use super::{Table, term::term};

/// An axiom that the data violates.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Violation {
    /// The axiom, in Manchester syntax.
    pub axiom: String,
    /// Those at fault, in N-Triples syntax.
    pub individuals: Vec<String>,
}

/// Each violation once, whatever the order of its individuals.
pub(crate) fn violations(table: &Table<'_>) -> Vec<Violation> {
    let violation = |row: &[&str]| Violation {
        axiom: match term(row[0]) {
            Some(oxrdf::Term::Literal(text)) => text.value().to_owned(),
            _ => row[0].to_owned(),
        },
        individuals: row[1..]
            .iter()
            .filter(|term| !term.is_empty())
            .unique()
            .map(ToString::to_string)
            .collect(),
    };
    let all = table.terms.chunks(4).map(violation).sorted();
    all.unique_by(|violation| {
        (violation.axiom.clone(), violation.individuals.iter().cloned().sorted().collect_vec())
    })
    .collect()
}
