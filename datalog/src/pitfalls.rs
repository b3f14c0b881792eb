//! Respells the rules that I-DLV gets wrong without a word. Their meaning stays, on every engine.

use itertools::Itertools;

use crate::{Aggregate, Atom, Comparison, Dependencies, Function, Operator, Program, Rule, Term};

impl Program {
    /// Respells all that I-DLV would get wrong.
    pub fn avoid_pitfalls(&mut self) {
        let has_aggregates = self.rules.iter().any(|rule| !rule.aggregates().is_empty());
        let dependencies = has_aggregates.then(|| Dependencies::of(&self.rules));
        for rule in &mut self.rules {
            rule.break_equality_cycles();
            rule.pad_elements();
            if rule.needs_substitution() {
                rule.substitute_equals();
            }
            if !rule.negated.is_empty() {
                rule.drop_repeats();
            }
            // In a cycle, `not` means more than the opposite test.
            if dependencies.as_ref().is_some_and(|it| it.unstratified(rule).is_none()) {
                rule.move_guards();
            }
        }
    }
}

impl Rule {
    /// What it has that I-DLV gets wrong however it is spelt, if anything.
    pub fn beyond_idlv(&self, dependencies: &Dependencies) -> Option<&'static str> {
        let is_recursive =
            |it: &Atom| dependencies.on_one_cycle(self.head.predicate(), it.predicate());
        let is_read = |variable: &Term| self.body.iter().any(|it| it.terms.contains(variable));
        self.aggregates().iter().find_map(|aggregate| {
            let (globals, elements) = (self.globals(aggregate), &aggregate.elements);
            let is_plain = globals.is_empty() && elements.iter().all(|it| it.negated.is_empty());
            match () {
                () if self.body.iter().any(is_recursive) => {
                    Some("an aggregate in a recursive rule")
                }
                () if !globals.iter().all(is_read) => {
                    Some("an aggregate that reads a computed variable")
                }
                () if elements.len() > 1 && !is_plain => {
                    Some("an aggregate of several elements with `not` or an outer variable")
                }
                () => None,
            }
        })
    }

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

    /// I-DLV counts a fact as often as it is written, unless an element has a condition beside its atom.
    fn pad_elements(&mut self) {
        let is_whole = |it: &Rule| {
            it.single_atom()
                .is_some_and(|atom| atom.variables().all(|term| it.head.terms.contains(&term)))
        };
        for aggregate in self.extension.iter_mut().flat_map(|it| &mut it.aggregates) {
            if matches!(aggregate.function, Function::Count | Function::Sum)
                && aggregate.elements.iter().any(is_whole)
            {
                for element in &mut aggregate.elements {
                    let first = element.body.iter().flat_map(Atom::variables).next();
                    element.comparisons.extend(first.map(Comparison::trivial));
                }
            }
        }
    }

    /// Beside `not`, I-DLV derives nothing from `p(_,Y), p(_,Y)`, and may crash on a repeated negation.
    fn drop_repeats(&mut self) {
        let projected = |(at, atom): &(usize, &Atom)| {
            let is_lone = |term: Term| term.variable().is_some() && self.is_singleton(term);
            let terms = atom.terms.iter().map(|&it| (!is_lone(it)).then_some(it)).collect_vec();
            if terms.contains(&None) { Ok((atom.name, terms)) } else { Err(*at) }
        };
        let body =
            self.body.iter().enumerate().unique_by(projected).map(|(_, it)| it.clone()).collect();
        (self.body, self.negated) = (body, self.negated.iter().unique().cloned().collect());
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

    /// Puts the opposite test in place of `not`, and tests a count outside its aggregate. I-DLV overlooks
    /// some `not`s there, and misreads a negative bound.
    fn move_guards(&mut self) {
        let mut fresh = self.fresh_variables();
        let is_read =
            |term: &Term| term.is_constant() || self.body.iter().any(|it| it.terms.contains(term));
        for aggregate in self.extension.iter_mut().flat_map(|it| &mut it.aggregates) {
            let Aggregate { function, guards, is_negated, .. } = aggregate;
            let [(operator, bound)] = &mut guards[..] else { continue };
            if std::mem::take(is_negated) {
                *operator = operator.negated();
            }
            let is_test = *operator != Operator::Equal || is_read(bound);
            if *function == Function::Count && is_test && !matches!(bound, Term::Integer(0..)) {
                let count = fresh.next().expect("variables do not run out");
                // I-DLV would put an equality back.
                let both = [Operator::LessOrEqual, Operator::GreaterOrEqual];
                let tests = if *operator == Operator::Equal { &both[..] } else { &[*operator] };
                self.comparisons.extend(tests.iter().map(|&operator| Comparison {
                    left: count,
                    operator,
                    right: *bound,
                }));
                (*operator, *bound) = (Operator::Equal, count);
            }
        }
    }
}
