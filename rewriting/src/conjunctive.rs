//! A conjunctive query over concepts and roles.

use itertools::Itertools;
use owlplan_datalog::Term;

use crate::tbox::{Atom, Body, Conjunction, Role};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Conjunctive {
    pub head: Vec<Term>,
    pub body: Body,
    /// The atoms of `VALUES` tables.
    pub tables: Vec<owlplan_datalog::Atom>,
}

impl Conjunctive {
    pub fn is_named(&self, term: Term) -> bool {
        term.is_constant()
            || self.head.contains(&term)
            || self.tables.iter().any(|atom| atom.terms.contains(&term))
    }

    /// The variables that may match implied individuals.
    pub fn existential(&self) -> Vec<Term> {
        self.body
            .atoms
            .iter()
            .flat_map(Atom::terms)
            .filter(|&term| !self.is_named(term))
            .sorted()
            .dedup()
            .collect()
    }

    /// Removes a variable, and returns its concepts and the edges that lead to it.
    pub fn take(&mut self, variable: Term) -> (Conjunction, Vec<(Term, Role)>) {
        let (mut concepts, mut edges) = (Vec::new(), Vec::new());
        for atom in self.body.atoms.extract_if(.., |atom| atom.terms().contains(&variable)) {
            match atom {
                Atom::Concept(concept, _) => concepts.push(concept),
                Atom::Role(role, from, to) if to == variable => edges.push((from, role)),
                Atom::Role(role, _, to) => edges.push((to, role.inverse())),
            }
        }
        (concepts, edges)
    }

    pub fn link(&mut self, role: Role, from: Term, to: Term) {
        let (from, to) = if role.is_inverse() { (to, from) } else { (from, to) };
        self.body.atoms.insert(Atom::Role(role.property(), from, to));
    }

    /// Makes the terms of each pair one, unless they cannot be.
    pub fn equate(mut self, mut pairs: Vec<(Term, Term)>) -> Option<Self> {
        while let Some((a, b)) = pairs.pop() {
            let kept = self.unify(&[a, b])?;
            pairs
                .iter_mut()
                .flat_map(|(c, d)| [c, d])
                .filter(|term| [a, b].contains(term))
                .for_each(|term| *term = kept);
        }
        Some(self)
    }

    /// Makes `terms` one term and returns it, unless they cannot be equal.
    pub fn unify(&mut self, terms: &[Term]) -> Option<Term> {
        let kept =
            *terms.iter().min_by_key(|&&term| (!term.is_constant(), !self.is_named(term), term))?;
        if terms.iter().any(|&term| term.is_constant() && term != kept) {
            return None;
        }
        let map = |term| if terms.contains(&term) { kept } else { term };
        let tables = self.tables.iter_mut().flat_map(|atom| &mut atom.terms);
        let compared = self.body.distinct.iter_mut().flat_map(|(a, b)| [a, b]);
        self.head.iter_mut().chain(tables).chain(compared).for_each(|term| *term = map(*term));
        self.body.atoms = self.body.atoms.iter().map(|atom| atom.map(map)).collect();
        self.body.distinct.iter().all(|(a, b)| a != b).then_some(kept)
    }
}
