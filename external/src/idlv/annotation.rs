//! A rule with the annotations that make I-DLV follow its plan. Other engines read them as comments.

use std::fmt;

use owlplan_datalog::{Literal, Operator, Rule};

/// Prints a rule in planned order, after its annotations.
pub struct Annotated<'a> {
    /// The rule.
    pub rule: &'a Rule,
    /// For each positive atom, the argument whose index serves it.
    pub uses: &'a [Option<usize>],
}

impl fmt::Display for Annotated<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { rule, uses } = self;
        if rule.body.len() > 1 && rule.is_planned() && !assigns_early(rule) {
            writeln!(f, "%@rule_ordering(@value=0).")?;
        }
        for (at, (atom, argument)) in rule.body.iter().zip(*uses).enumerate() {
            if let Some(argument) = argument.filter(|_| takes_index_annotation(rule, at)) {
                writeln!(f, "%@rule_atom_indexed(@atom={atom},@arguments={{{argument}}}).")?;
            }
        }
        writeln!(f, "{rule}")
    }
}

/// Held to an order in which an atom follows an aggregate's result, I-DLV loses answers.
fn assigns_early(rule: &Rule) -> bool {
    let is_other =
        |it: &Literal<'_>| !matches!(it, Literal::Aggregate(it) if it.result().is_some());
    !rule.aggregates().is_empty()
        && rule
            .literals()
            .into_iter()
            .skip_while(is_other)
            .any(|it| matches!(it, Literal::Positive(_)))
}

/// I-DLV loses answers if the atom's first argument is unbound, and an annotation would also reach
/// a repeat of the atom. It warns if it has rewritten the atom: to project a variable that occurs
/// once, or to apply an equality. A first atom has no join for an index to serve.
fn takes_index_annotation(rule: &Rule, at: usize) -> bool {
    let atom = &rule.body[at];
    let first_is_bound = atom.terms[0].is_constant()
        || rule.body[..at].iter().any(|before| before.terms.contains(&atom.terms[0]));
    at > 0
        && rule.is_plain()
        && first_is_bound
        && rule.premises().filter(|other| *other == atom).count() == 1
        && !atom.terms.iter().any(|&term| rule.is_singleton(term))
        && rule.comparisons.iter().all(|comparison| comparison.operator != Operator::Equal)
}
