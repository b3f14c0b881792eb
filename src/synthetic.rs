//! Makes up a database that is consistent with an ontology.

use std::collections::BTreeSet;

use owlplan_datalog::Program;
use owlplan_input::{Triple, vocabulary::TYPE};
use owlplan_rewriting::Ontology;

use crate::{engine::clingo, export};

/// The members of each class in a generated database, unless the user says otherwise.
pub const GENERATED_SIZE: usize = 10;

/// A seeded database that is consistent with the ontology, as triples.
pub fn generate(
    ontology: &Ontology,
    size: usize,
    seed: u64,
) -> Result<BTreeSet<[String; 3]>, String> {
    let consistency = ontology.rewriter().consistency().map_err(|limit| limit.to_string())?;
    consistent_sample(ontology, consistency.as_ref(), size, seed)
}

/// Generates triples, and drops those about individuals that violate an axiom until none does.
pub(crate) fn consistent_sample(
    ontology: &Ontology,
    consistency: Option<&Program>,
    size: usize,
    seed: u64,
) -> Result<BTreeSet<[String; 3]>, String> {
    let mut triples = owlplan_stats::generate(ontology, size, seed);
    let Some(consistency) = consistency else { return Ok(triples) };
    let program = consistency.to_string();
    loop {
        let facts = export::all_facts(
            ontology.vocabulary(),
            triples.iter().chain(ontology.assertions()).map(Triple::of),
        );
        let violations = clingo::text_answers(&program, facts)?;
        let Some(first) = violations.first() else { return Ok(triples) };
        let at_fault: BTreeSet<_> = violations
            .iter()
            .flat_map(|row| &row[1..])
            .filter(|term| !term.starts_with('"'))
            .collect();
        // As little goes as will do: a link between two that are at fault, then all their links, then their types.
        let before = triples.len();
        let pairs = violations
            .iter()
            .filter(|row| row[2] < row[3] || row[3].is_empty())
            .map(|row| [&row[1], if row[3].is_empty() { &row[2] } else { &row[3] }]);
        let pairs: BTreeSet<_> = pairs.collect();
        triples.retain(|[subject, _, object]| {
            !pairs.contains(&[subject, object]) && !pairs.contains(&[object, subject])
        });
        if triples.len() < before {
            continue;
        }
        triples.retain(|[subject, predicate, object]| {
            predicate == TYPE || !at_fault.contains(subject) && !at_fault.contains(object)
        });
        if triples.len() == before {
            triples.retain(|[subject, ..]| !at_fault.contains(subject));
        }
        // What is left is a clash at one of the ontology's own individuals, which may come from anywhere.
        if triples.len() == before {
            triples = triples.into_iter().skip(1).step_by(2).collect();
        }
        if before == 0 {
            return Err(format!("the ontology is inconsistent by itself: {}", first[0]));
        }
    }
}
