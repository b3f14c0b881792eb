//! What both query parsers produce: a union of branches, each a conjunction of patterns.

use owlplan_datalog::{Atom, Term};

use super::results::Results;
use crate::{Entity, constant::UNBOUND};

/// The most triple patterns in one branch.
pub(super) const MAX_PATTERNS: usize = 100;
/// The most branches once unions, alternatives and `||` are multiplied out.
pub(super) const MAX_BRANCHES: usize = 4096;

/// A query as its parser returns it.
pub(super) struct Parsed {
    pub results: Results,
    pub branches: Vec<Branch>,
    /// The facts of its `VALUES` tables.
    pub rows: Vec<Atom>,
}

/// A triple pattern: a class with its member, or a property with its subject and object.
#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    pub entity: Entity,
    /// The subject and the object. For a class, both are the member.
    pub terms: [Term; 2],
}

/// One conjunctive query of a union.
#[derive(Clone, Debug, Default)]
pub(crate) struct Branch {
    /// The value of each selected variable.
    pub head: Vec<Term>,
    pub patterns: Vec<Pattern>,
    /// An atom for each `VALUES` table that it joins.
    pub tables: Vec<Atom>,
    /// The pairs of terms that a filter requires to be equal.
    pub equal: Vec<(Term, Term)>,
    /// The pairs of terms that a filter requires to differ.
    pub distinct: Vec<(Term, Term)>,
}

impl Branch {
    /// Whether `term` has a value in every match.
    pub(super) fn binds(&self, term: Term) -> bool {
        term.is_constant()
            || self.patterns.iter().any(|pattern| pattern.terms.contains(&term))
            || self.tables.iter().any(|atom| atom.terms.contains(&term))
    }

    /// Sets the head to `variables`, with [`UNBOUND`] for those that this branch does not bind.
    pub(super) fn select(&mut self, variables: &[Term]) {
        let value = |&variable: &Term| {
            if self.binds(variable) { variable } else { Term::String(UNBOUND.into()) }
        };
        self.head = variables.iter().map(value).collect();
    }
}
