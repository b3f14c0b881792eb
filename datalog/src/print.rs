//! Programs as text, in the syntax that I-DLV and clingo share.

use std::fmt::{self, Display, Formatter};

use itertools::Itertools;

use crate::{Atom, Comparison, Index, Operator, Predicate, Program, Rule, Term};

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

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Variable(name) if name.starts_with('_') => f.write_str("_"),
            Self::Variable(name) | Self::Symbol(name) => f.write_str(name),
            Self::Integer(value) => write!(f, "{value}"),
            Self::String(text) => write!(f, "\"{text}\""),
        }
    }
}

impl Display for Predicate {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.name, self.arity)
    }
}

/// As in the paper: `a[2]`, counting from 1.
impl Display for Index {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}[{}]", self.predicate.name, self.argument + 1)
    }
}

impl Display for Atom {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.terms[..] {
            [] => f.write_str(&self.name),
            _ => write!(f, "{}({})", self.name, self.terms.iter().format(",")),
        }
    }
}

impl Display for Operator {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Equal => "=",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
        })
    }
}

impl Display for Literal<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Positive(atom) => write!(f, "{atom}"),
            Self::Negated(atom) => write!(f, "not {atom}"),
            Self::Comparison(Comparison { left, operator, right }) => {
                write!(f, "{left}{operator}{right}")
            }
        }
    }
}

impl Display for Rule {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.is_fact() {
            true => write!(f, "{}.", self.head),
            false => write!(f, "{} :- {}.", self.head, self.literals().iter().format(", ")),
        }
    }
}

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.rules.iter().try_for_each(|rule| writeln!(f, "{rule}"))
    }
}
