//! A conjunctive query over concepts and roles.

use itertools::Itertools;
use owlplan_datalog::Term;

use crate::tbox::{Atom, Body, Conjunction, Role};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Conjunctive {
    pub head: Vec<Term>,
    pub body: Body,
    /// The atoms of `VALUES` tables, and of the query's other predicates.
    pub tables: Vec<owlplan_datalog::Atom>,
    /// Further variables that may not match an implied individual.
    pub named: Vec<Term>,
}

impl Conjunctive {
    /// Whether `term` can only match a named individual or a literal: it is a constant, it is
    /// used elsewhere, or a table binds it.
    pub fn is_named(&self, term: Term) -> bool {
        term.is_constant()
            || self.head.contains(&term)
            || self.named.contains(&term)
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

    /// Removes the atoms with `variable`. Returns its concepts, and for each of its edges the term
    /// at the other end with the role from that term to `variable`.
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

    /// Adds the atom `role(from, to)`, turned round if the role is an inverse.
    pub fn link(&mut self, role: Role, from: Term, to: Term) {
        let (from, to) = if role.is_inverse() { (to, from) } else { (from, to) };
        self.body.atoms.insert(Atom::Role(role.property(), from, to));
    }

    /// Removes the atom that [`Self::link`] adds.
    pub fn unlink(&mut self, role: Role, from: Term, to: Term) {
        self.body.atoms.remove(&Atom::Role(role, from, to));
        self.body.atoms.remove(&Atom::Role(role.inverse(), to, from));
    }

    /// The query with the two terms of each pair made the same term, unless that is contradictory.
    pub fn equate(self, pairs: Vec<(Term, Term)>) -> Option<Self> {
        let tests = self.body.same.len();
        self.identify(pairs).filter(|query| query.body.same.len() == tests)
    }

    /// The query with the two terms of each pair made the same individual, unless that is contradictory.
    pub fn identify(mut self, mut pairs: Vec<(Term, Term)>) -> Option<Self> {
        while let Some((a, b)) = pairs.pop() {
            let kept = self.unify(&[a, b])?;
            pairs
                .iter_mut()
                .flat_map(|(c, d)| [c, d])
                .filter(|term| [a, b].contains(term) && !term.is_constant())
                .for_each(|term| *term = kept);
        }
        Some(self)
    }

    /// Replaces all of `terms` by one of them, and returns it: a constant if there is one, or else
    /// a named variable if there is one. Two names stay, and must turn out to be the same individual.
    /// Fails on any other two constants, and on a broken inequality.
    pub fn unify(&mut self, terms: &[Term]) -> Option<Term> {
        let kept =
            *terms.iter().min_by_key(|&&term| (!term.is_constant(), !self.is_named(term), term))?;
        for &other in terms.iter().filter(|&&term| term.is_constant() && term != kept).unique() {
            (other.is_individual() && kept.is_individual()).then_some(())?;
            self.body.same.push((kept, other));
        }
        let map =
            |term: Term| if terms.contains(&term) && !term.is_constant() { kept } else { term };
        let tables = self.tables.iter_mut().flat_map(|atom| &mut atom.terms);
        let compared = self.body.distinct.iter_mut().flat_map(|(a, b)| [a, b]);
        (self.head.iter_mut().chain(&mut self.named).chain(tables).chain(compared))
            .for_each(|term| *term = map(*term));
        self.body.atoms = self.body.atoms.iter().map(|atom| atom.map(map)).collect();
        self.body.distinct.iter().all(|(a, b)| a != b).then_some(kept)
    }
}
