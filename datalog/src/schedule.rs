//! Where comparisons, negated atoms and aggregates stand among the atoms of a body.

use itertools::Itertools;

use crate::{Aggregate, Atom, Comparison, Operator, Rule, Term};

/// One part of a body.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs)]
pub enum Literal<'a> {
    Positive(&'a Atom),
    Negated(&'a Atom),
    Comparison(Comparison),
    Aggregate(&'a Aggregate),
}

impl Rule {
    /// The body in the order of evaluation: each comparison, negated atom and aggregate comes right after
    /// the atoms that bind it. Any that nothing binds come last.
    pub fn literals(&self) -> Vec<Literal<'_>> {
        self.literals_given(&[])
    }

    /// The same for an element, where some variables are bound from the start.
    pub fn literals_given(&self, given: &[Term]) -> Vec<Literal<'_>> {
        let (mut literals, _, unbound) = self.schedule(given);
        literals.extend(unbound);
        literals
    }

    /// A variable that nothing binds.
    pub(crate) fn unsafe_variable(&self) -> Option<Term> {
        let (_, outer, _) = self.schedule(&[]);
        self.scopes().find_map(|scope| {
            let (_, bound, _) = scope.schedule(&outer);
            scope
                .outer_terms()
                .find_map(|term| term.leaves().iter().copied().find(|it| !is_known(it, &bound)))
        })
    }

    /// The literals that can be evaluated, the variables that they bind, and the other literals.
    fn schedule(&self, given: &[Term]) -> (Vec<Literal<'_>>, Vec<Term>, Vec<Literal<'_>>) {
        let compared = self.comparisons.iter().copied().map(Literal::Comparison);
        let others = self
            .negated
            .iter()
            .map(Literal::Negated)
            .chain(self.aggregates().iter().map(Literal::Aggregate));
        let mut waiting = compared.chain(others).collect_vec();
        let (mut literals, mut bound) = (Vec::new(), given.to_vec());
        for atom in std::iter::once(None).chain(self.body.iter().map(Some)) {
            literals.extend(atom.map(Literal::Positive));
            atom.into_iter().flat_map(|it| &it.terms).for_each(|term| term.bind(&mut bound));
            while let Some(at) = waiting.iter().position(|&literal| self.is_ready(literal, &bound))
            {
                match waiting[at] {
                    Literal::Comparison(it) => {
                        [it.left, it.right].iter().for_each(|it| it.bind(&mut bound))
                    }
                    Literal::Aggregate(aggregate) => bound.extend(aggregate.result()),
                    _ => {}
                }
                literals.push(waiting.remove(at));
            }
        }
        (literals, bound, waiting)
    }

    fn is_ready(&self, literal: Literal<'_>, bound: &[Term]) -> bool {
        let known = |term: &Term| is_known(term, bound);
        match literal {
            Literal::Positive(atom) | Literal::Negated(atom) => atom.terms.iter().all(known),
            Literal::Comparison(Comparison { left, operator: Operator::Equal, right }) => {
                let can_match = |term: &Term| known(term) || !term.has_arithmetic();
                known(&left) && can_match(&right) || known(&right) && can_match(&left)
            }
            Literal::Comparison(Comparison { left, right, .. }) => known(&left) && known(&right),
            Literal::Aggregate(aggregate) => {
                let mut guards = aggregate.guards.iter().map(|(_, term)| term);
                self.globals(aggregate).iter().all(known)
                    && guards.all(|it| known(it) || aggregate.result() == Some(*it))
            }
        }
    }
}

fn is_known(term: &Term, bound: &[Term]) -> bool {
    term.leaves().iter().all(|leaf| leaf.is_constant() || bound.contains(leaf))
}
