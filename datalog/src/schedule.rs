//! Where comparisons and negated atoms stand among the atoms of a body.

use itertools::Itertools;

use crate::{Atom, Comparison, Operator, Rule, Term};

/// One part of a body.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs)]
pub enum Literal<'a> {
    Positive(&'a Atom),
    Negated(&'a Atom),
    Comparison(Comparison),
}

impl Rule {
    /// The body in the order of evaluation: each comparison and negated atom comes right after the
    /// atoms that bind it. Any that nothing binds come last.
    pub fn literals(&self) -> Vec<Literal<'_>> {
        let (mut literals, _, unbound) = self.schedule();
        literals.extend(unbound);
        literals
    }

    /// A variable that nothing binds.
    pub(crate) fn unsafe_variable(&self) -> Option<Term> {
        let (_, bound, _) = self.schedule();
        self.terms().find(|term| !term.is_constant() && !bound.contains(term))
    }

    /// The literals that can be evaluated, the variables that they bind, and the other literals.
    fn schedule(&self) -> (Vec<Literal<'_>>, Vec<Term>, Vec<Literal<'_>>) {
        let compared = self.comparisons.iter().copied().map(Literal::Comparison);
        let mut waiting = compared.chain(self.negated.iter().map(Literal::Negated)).collect_vec();
        let (mut literals, mut bound) = (Vec::new(), Vec::new());
        for atom in std::iter::once(None).chain(self.body.iter().map(Some)) {
            literals.extend(atom.map(Literal::Positive));
            bound.extend(atom.into_iter().flat_map(Atom::variables));
            while let Some(at) = waiting.iter().position(|literal| literal.is_ready(&bound)) {
                if let Literal::Comparison(comparison) = waiting[at] {
                    bound.extend([comparison.left, comparison.right]);
                }
                literals.push(waiting.remove(at));
            }
        }
        (literals, bound, waiting)
    }
}

impl Literal<'_> {
    fn is_ready(self, bound: &[Term]) -> bool {
        let known = |term: &Term| term.is_constant() || bound.contains(term);
        match self {
            Self::Positive(atom) | Self::Negated(atom) => atom.terms.iter().all(known),
            Self::Comparison(Comparison { left, operator: Operator::Equal, right }) => {
                known(&left) || known(&right)
            }
            Self::Comparison(Comparison { left, right, .. }) => known(&left) && known(&right),
        }
    }
}
