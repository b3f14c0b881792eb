//! What the answers of the consistency check mean.

use itertools::Itertools;
use owlplan_finish::{Answers, term};
use owlplan_store::Result;
use serde::Serialize;

/// An axiom that the data violates.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(crate) struct Violation {
    /// The axiom, in Manchester syntax.
    pub axiom: String,
    /// Those at fault, in N-Triples syntax.
    pub individuals: Vec<String>,
}

/// Each violation once, whatever the order of its individuals.
pub(crate) fn violations(mut answers: Answers) -> Result<Vec<Violation>> {
    let (width, mut decoder) = (answers.width, answers.terms.decoder());
    let mut all = Vec::new();
    while let Some(rows) = answers.next_rows()? {
        for row in rows.chunks_exact(width) {
            let axiom = decoder.text(row[0])?;
            let axiom = match term(axiom) {
                Some(oxrdf::Term::Literal(text)) => text.value().to_owned(),
                _ => axiom.to_owned(),
            };
            let terms = row[1..].iter().unique().map(|&id| decoder.text(id).map(str::to_owned));
            let individuals = terms.filter_ok(|term| !term.is_empty()).try_collect()?;
            all.push(Violation { axiom, individuals });
        }
    }
    let unordered =
        |it: &Violation| (it.axiom.clone(), it.individuals.iter().cloned().sorted().collect_vec());
    Ok(all.into_iter().sorted().unique_by(unordered).collect())
}
