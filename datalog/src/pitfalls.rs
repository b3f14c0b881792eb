//! Respells the rules that I-DLV gets wrong without a word. Their meaning stays, on every engine.

use crate::{Comparison, Dependencies, Operator, Program, Rule, Term};

impl Program {
    /// Respells all that I-DLV would get wrong.
    pub fn avoid_pitfalls(&mut self) {
        let has_aggregates = self.rules.iter().any(|rule| !rule.aggregates().is_empty());
        let dependencies = has_aggregates.then(|| Dependencies::of(&self.rules));
        for rule in &mut self.rules {
            rule.break_equality_cycles();
            if rule.needs_substitution() {
                rule.substitute_equals();
            }
            // In a cycle, `not` means more than the opposite test.
            if dependencies.as_ref().is_some_and(|it| it.unstratified(rule).is_none()) {
                rule.negate_guards();
            }
        }
    }
}

impl Rule {
    /// Drops each equality that follows from those before it. I-DLV derives nothing from a body with a
    /// cycle of equalities, and does not say so.
    pub fn break_equality_cycles(&mut self) {
        let mut links = Vec::<(Term, Term)>::new();
        self.comparisons.retain(|&Comparison { left, operator, right }| {
            let root =
                |term| links.iter().fold(term, |at, &(from, to)| if at == from { to } else { at });
            let roots = (root(left), root(right));
            let is_settled =
                left.is_constant() && right.is_constant() || left.has_arithmetic() && left == right;
            if operator == Operator::Equal && !is_settled {
                links.push(roots);
                return roots.0 != roots.1;
            }
            true
        });
        if let Some(extension) = &mut self.extension {
            extension.parts_mut().2.into_iter().for_each(Self::break_equality_cycles);
        }
    }

    fn needs_substitution(&self) -> bool {
        !self.is_plain() && self.comparisons.iter().any(|it| it.operator == Operator::Equal)
    }

    /// Applies each equality of a variable with another or with an integer. I-DLV does that too, but turns
    /// `W=X, V=W+1` into the tuple `V=(X,1)`.
    fn substitute_equals(&mut self) {
        let binding = |(at, &Comparison { left, operator, right }): (usize, &Comparison)| {
            let mut ways = [(left, right), (right, left)].into_iter();
            let way = ways
                .find(|it| matches!(it, (Term::Variable(_), Term::Variable(_) | Term::Integer(_))));
            Some((at, way.filter(|_| operator == Operator::Equal)?))
        };
        while let Some((at, (old, new))) = self.comparisons.iter().enumerate().find_map(binding) {
            self.comparisons.remove(at);
            self.map_terms(|term| if term == old { new } else { term });
        }
    }

    /// Puts the opposite test in place of `not`. I-DLV overlooks `not` before `!=`, and before a count of nothing.
    fn negate_guards(&mut self) {
        for aggregate in self.extension.iter_mut().flat_map(|it| &mut it.aggregates) {
            if let ([(operator, _)], true) = (&mut aggregate.guards[..], aggregate.is_negated) {
                (*operator, aggregate.is_negated) = (operator.negated(), false);
            }
        }
    }
}
