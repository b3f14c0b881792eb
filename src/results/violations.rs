//! What the answers of the consistency check mean.

use itertools::Itertools;
use owlplan_finish::{Answers, term};
use owlplan_store::Result;
use owlplan_system::monitor::{Monitor, count};
use serde::Serialize;

use crate::Error;

/// How many values outside one range are shown.
const SHOWN: usize = 3;
/// How many of a violation's triples a message has.
pub(crate) const SHOWN_TRIPLES: usize = 8;

/// An axiom that the data violates.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(crate) struct Violation {
    /// The axiom, in Manchester syntax.
    pub axiom: String,
    /// Those at fault, in N-Triples syntax.
    pub individuals: Vec<String>,
    /// For the first few, the triples that it follows from.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub triples: Vec<[String; 3]>,
    /// Its row of the consistency check, if it is one.
    #[serde(skip)]
    pub row: Vec<String>,
    /// The numbers of the axioms that it follows from with its triples, if it was found by cases.
    #[serde(skip)]
    pub axioms: Vec<u32>,
}

impl Violation {
    /// The error for a knowledge base with this violation of the ontology `name`.
    pub fn error(&self, name: &str) -> Error {
        let (axiom, individuals) = (&self.axiom, self.individuals.join(", "));
        let message =
            format!("the knowledge base is inconsistent: {axiom} is violated by {individuals}");
        let triples = self.triples.iter().take(SHOWN_TRIPLES).map(|it| it.join(" ")).join(" . ");
        let error = Error::new(name, message).of_inconsistency();
        match self.triples.len() {
            0 => error,
            1..=SHOWN_TRIPLES => error.hint(format!("that follows from {triples} .")),
            _ => error.hint(format!("that follows from {triples} . and more")),
        }
    }

    /// Those of pairs of names that are said to differ, and are the same individual.
    pub fn of_clashes(pairs: Vec<Vec<String>>) -> Vec<Self> {
        let violation = |names: Vec<String>| Self {
            axiom: "owl:differentFrom".into(),
            individuals: names.into_iter().dedup().collect(),
            ..Self::default()
        };
        pairs.into_iter().map(violation).sorted().dedup().collect()
    }
}

/// The places of the violations to explain: the first of each axiom, then the second, and so on.
pub(crate) fn foremost(violations: &[Violation], count: usize) -> Vec<usize> {
    let ranks = violations.chunk_by(|a, b| a.axiom == b.axiom).flat_map(|same| 0..same.len());
    ranks.zip(0..).k_smallest(count).map(|(_, at)| at).sorted().collect()
}

/// Warns of the values that the check of ranges has found.
pub(crate) fn warn_of_ranges(
    answers: Answers,
    monitor: &dyn Monitor,
) -> std::result::Result<(), Error> {
    let warning = |(axiom, values, examples): (String, u64, Vec<String>)| {
        let message = format!(
            "{} outside the range of this axiom, such as {}: {axiom}",
            count(values, "value") + if values == 1 { " is" } else { " are" },
            examples.join(", ")
        );
        Error::new("the data", message)
            .command_hint("--check-datatypes makes that an inconsistency")
    };
    monitor.warn_of_all(summarised(answers, SHOWN)?.into_iter().map(warning).collect());
    Ok(())
}

/// Each violation once, whatever the order of its individuals.
pub(crate) fn violations(found: impl IntoIterator<Item = Answers>) -> Result<Vec<Violation>> {
    let mut all = Vec::new();
    for mut answers in found {
        let (width, mut decoder) = (answers.width, answers.terms.decoder());
        while let Some(rows) = answers.next_rows()? {
            for row in rows.chunks_exact(width) {
                let row: Vec<_> =
                    row.iter().map(|&id| decoder.text(id).map(str::to_owned)).try_collect()?;
                let individuals =
                    row[1..].iter().unique().filter(|it| !it.is_empty()).cloned().collect();
                all.push(Violation {
                    axiom: axiom(&row[0]),
                    individuals,
                    row,
                    ..Violation::default()
                });
            }
        }
    }
    let unordered =
        |it: &Violation| (it.axiom.clone(), it.individuals.iter().cloned().sorted().collect_vec());
    Ok(all.into_iter().sorted().unique_by(unordered).collect())
}

/// Each violated axiom with the number of its violations, and the first term of at most `shown`.
fn summarised(mut answers: Answers, shown: usize) -> Result<Vec<(String, u64, Vec<String>)>> {
    let (width, mut decoder) = (answers.width, answers.terms.decoder());
    let (mut summary, mut last) = (Vec::<(String, u64, Vec<String>)>::new(), None);
    while let Some(rows) = answers.next_rows()? {
        for row in rows.chunks_exact(width) {
            if last.replace(row[0]) != Some(row[0]) {
                summary.push((axiom(decoder.text(row[0])?), 0, Vec::new()));
            }
            let (_, count, examples) = summary.last_mut().expect("the first row starts an axiom");
            *count += 1;
            if examples.len() < shown {
                examples.push(decoder.text(row[1])?.to_owned());
            }
        }
    }
    Ok(summary)
}

/// The text of the literal that names an axiom.
fn axiom(literal: &str) -> String {
    match term(literal) {
        Some(oxrdf::Term::Literal(text)) => text.value().to_owned(),
        _ => literal.to_owned(),
    }
}
